"""Sets, gets and pushes."""

from __future__ import annotations

from typing import Iterable, Iterator, Tuple

from .controls import Control, Controls, Knob
from .faults import Faults
from .link import Outbox, Refusal
from .listeners import Listeners, Watch, take
from .steps import Steps
from .undo import UndoStep
from .writes import Write

# A handle and a control.
Value = Tuple[int, int]

NEVER_SET = (0, None)


def last_set(found: Control) -> tuple[int, Write | None]:
    return found.entry.last_sets.get(found.attribute, NEVER_SET)


def is_lagging(found: Control, raw: float) -> bool:
    _, write = last_set(found)
    return write is not None and write.is_lagging(raw)


def readings_of(knobs: Iterable[Knob]) -> Iterator[tuple[float, str, int]]:
    """Ends at the first that cannot be read just now. The proxy then asks for each by itself."""
    try:
        for knob in knobs:
            raw = knob.raw()
            if is_lagging(knob, raw):
                return
            yield raw, knob.text(raw), int(knob.is_automated())
    except Exception:
        return


class Values:
    def __init__(
        self,
        listeners: Listeners,
        controls: Controls,
        undo: UndoStep,
        out: Outbox,
        faults: Faults,
    ) -> None:
        self._listeners, self._out = listeners, out
        self._find, self._knobs_of = controls.find, controls.knobs_of
        self._undo, self._faults = undo, faults
        # With the attributes that are listened to.
        self._followed: dict[Value, tuple[tuple[str, ...], Watch]] = {}
        self.changed: dict[Value, None] = {}

    def set(self, seq: int, handle: int, control: int, raw: float) -> None:
        found = self._find(handle, control)
        if seq > last_set(found)[0]:
            self._write(seq, found, found.raw(), raw, is_of_fade=False)

    def glide(
        self,
        seq: int,
        handle: int,
        control: int,
        raw: float,
        first: int,
        slack: float,
        start: float | None = None,
    ) -> None:
        found = self._find(handle, control)
        last, write = last_set(found)
        if seq <= last:
            return
        before = found.raw()
        if write is not None and last >= first:
            if found.entry.is_of_plug_in:
                slack = write.snapping_slack(before, slack)
            if write.is_undone(before, slack) and not found.is_automated():
                raise Refusal("taken")
        elif start is not None:
            if abs(before - start) > slack and not found.is_automated():
                raise Refusal("taken")
            slack = 0.0
        self._write(seq, found, before, raw, is_of_fade=True).slack = slack

    def _write(
        self, seq: int, found: Control, before: float, raw: float, is_of_fade: bool
    ) -> Write:
        wanted = found.checked(raw)
        self._undo.note_write(is_of_fade)
        found.write(wanted)
        write = Write(before, wanted, found.raw())
        found.entry.last_sets[found.attribute] = seq, write
        return write

    def get(self, seq: int, handle: int, control: int) -> None:
        found = self._find(handle, control)
        raw = found.raw()
        # With no answer, the proxy asks again.
        if not is_lagging(found, raw):
            last, write = last_set(found)
            around = (0.0, 0.0) if write is None else (write.before, write.left(raw))
            self._out.send(
                "/value", seq, raw, found.text(raw), last, *around, int(found.is_automated())
            )

    def readings(self, seq: int, handle: int) -> Steps:
        """A save asks this of every device, in place of a `get` for each parameter."""
        yield from self._out.send_items(seq, readings_of(self._knobs_of(handle)))

    def listen(self, seq: int, handle: int, control: int) -> None:
        self._push((handle, control))

    def unlisten(self, seq: int, handle: int, control: int) -> None:
        self._drop((handle, control))

    def push_changes(self) -> Steps:
        for value in take(self.changed):
            try:
                self._push(value)
            except Refusal:
                self._drop(value)
            except Exception:
                self._faults.note("reading a value that has changed")
            yield None

    def _push(self, value: Value) -> None:
        found = self._find(*value)
        # A track gets the channels of its meter only with an instrument.
        if value not in self._followed or self._followed[value][0] != found.listened_to():
            self._follow(value, found)
        raw = found.raw()
        if found.is_borrowed() or is_lagging(found, raw):
            self.changed[value] = None
        else:
            self.changed.pop(value, None)
            self._out.send("/push", *value, raw, found.text(raw))

    def _follow(self, value: Value, found: Control) -> None:
        self._drop(value)
        watch, attributes = Watch(self.changed, value), found.listened_to()
        try:
            for attribute in attributes:
                self._listeners.add(watch, found.entry.thing, attribute)
        except Exception:
            self._listeners.close(watch)
            raise
        self._followed[value] = attributes, watch

    def _drop(self, value: Value) -> None:
        self.changed.pop(value, None)
        if value in self._followed:
            self._listeners.close(self._followed.pop(value)[1])

"""Sets, gets and pushes."""

from __future__ import annotations

from typing import Tuple

from .controls import FIRST_SEND, Controls, Knob, State
from .handles import Entry, Handles
from .link import Outbox, Refusal
from .listeners import Listeners, Watch, take
from .steps import Steps

# A handle and a control.
Value = Tuple[int, int]

NEVER_SET = (0, 0.0, 0.0)


class Values:
    def __init__(
        self, handles: Handles, listeners: Listeners, controls: Controls, out: Outbox
    ) -> None:
        self._handles, self._listeners, self._out = handles, listeners, out
        self._find = controls.find
        self._followed: dict[Value, tuple[Entry, Watch]] = {}
        self.changed: dict[Value, None] = {}

    def set(self, seq: int, handle: int, control: int, raw: float) -> None:
        self.glide(seq, handle, control, raw, seq, 0.0)

    def glide(
        self, seq: int, handle: int, control: int, raw: float, first: int, slack: float
    ) -> None:
        found = self._find(handle, control)
        last, _, left = found.entry.last_sets.get(found.attribute, NEVER_SET)
        if seq > last:
            before = found.raw()
            if last >= first and abs(before - left) > slack:
                raise Refusal("taken")
            found.write(raw)
            found.entry.last_sets[found.attribute] = (seq, before, found.raw())

    def get(self, seq: int, handle: int, control: int) -> None:
        found = self._find(handle, control)
        last_set = found.entry.last_sets.get(found.attribute, NEVER_SET)
        self._out.send("/value", seq, *found.read(), *last_set)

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
            yield None

    def _push(self, value: Value) -> None:
        found = self._find(*value)
        # When a return is deleted, a send's index comes to mean another parameter.
        if value not in self._followed or self._followed[value][0] is not found.entry:
            self._follow(value, found)
        if found.is_borrowed():
            self.changed[value] = None
        else:
            self.changed.pop(value, None)
            self._out.send("/push", *value, *found.read())

    def _follow(self, value: Value, found: Knob | State) -> None:
        self._drop(value)
        watch = Watch(self.changed, value)
        self._listeners.add(watch, found.entry.thing, found.attribute)
        self._followed[value] = found.entry, watch
        handle, control = value
        if control >= FIRST_SEND and isinstance(found, Knob):
            mixer = self._handles.container(handle).mixer_device
            self._listeners.add_if_offered(watch, mixer, "sends")

    def _drop(self, value: Value) -> None:
        self.changed.pop(value, None)
        if value in self._followed:
            self._listeners.close(self._followed.pop(value)[1])

"""Sets, gets and pushes."""

from __future__ import annotations

from typing import Tuple

from . import parameters
from .handles import Entry, Handles
from .link import Outbox, Refusal
from .listeners import Listeners, Watch, is_gone, take
from .parameters import Parameter
from .steps import Steps
from .sweep import Sweep

# A handle and a control.
Value = Tuple[int, int]

ITSELF, VOLUME, PAN, FIRST_SEND = -1, 0, 1, 2


class Values:
    def __init__(self, handles: Handles, listeners: Listeners, sweep: Sweep, out: Outbox) -> None:
        self._handles, self._listeners, self._sweep, self._out = handles, listeners, sweep, out
        self._followed: dict[Value, tuple[Entry, Watch]] = {}
        self.changed: dict[Value, None] = {}

    def _find(self, handle: int, control: int) -> Entry:
        if control == ITSELF:
            return self._handles.find(handle)
        mixer = self._handles.container(handle).mixer_device
        parameter = None
        if control in (VOLUME, PAN):
            parameter = mixer.volume if control == VOLUME else mixer.panning
        elif 0 <= control - FIRST_SEND < len(mixer.sends):
            parameter = mixer.sends[control - FIRST_SEND]
        if parameter is None or is_gone(parameter):
            raise Refusal("gone")
        return self._handles.enter(parameter)

    def set(self, seq: int, handle: int, control: int, raw: float) -> None:
        entry = self._find(handle, control)
        parameter = entry.get(Parameter)
        if seq > entry.last_set[0]:
            before = float(parameter.value)
            parameters.write(parameter, raw)
            entry.last_set = (seq, before, float(parameter.value))

    def get(self, seq: int, handle: int, control: int) -> None:
        entry = self._find(handle, control)
        present = parameters.read(entry.get(Parameter), entry.is_foreign)
        self._out.send("/value", seq, *present, *entry.last_set)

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
        entry = self._find(*value)
        parameter = entry.get(Parameter)
        # A send's place can come to hold another parameter, when a return is deleted.
        if value not in self._followed or self._followed[value][0] is not entry:
            self._follow(value, entry)
        if self._sweep.holds(parameter):
            self.changed[value] = None
        else:
            self.changed.pop(value, None)
            self._out.send("/push", *value, *parameters.read(parameter, entry.is_foreign))

    def _follow(self, value: Value, entry: Entry) -> None:
        self._drop(value)
        watch = Watch(self.changed, value)
        self._listeners.add(watch, entry.thing, "value")
        self._followed[value] = entry, watch
        handle, control = value
        if control >= FIRST_SEND:
            mixer = self._handles.container(handle).mixer_device
            self._listeners.add_if_offered(watch, mixer, "sends")

    def _drop(self, value: Value) -> None:
        self.changed.pop(value, None)
        if value in self._followed:
            self._listeners.close(self._followed.pop(value)[1])

    def drop_all(self) -> Steps:
        for value in list(self._followed):
            self._drop(value)
            yield None

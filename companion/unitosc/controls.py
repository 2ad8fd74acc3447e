"""What the protocol calls a value: a parameter's, or a track's switch, colour or meter."""

from __future__ import annotations

import Live

from . import parameters
from .handles import Entry, Handles
from .link import Refusal
from .listeners import is_gone
from .parameters import Parameter
from .sweep import Sweep

ITSELF, VOLUME, PAN, FIRST_SEND = -1, 0, 1, 2
STATES = {100: "mute", 101: "solo", 102: "arm", 103: "color", 104: "output_meter_level"}
SWITCHES = ("mute", "solo", "arm")


class Knob:
    """A parameter of a device or of a mixer."""

    attribute = "value"

    def __init__(self, entry: Entry, sweep: Sweep) -> None:
        self.entry, self._parameter, self._sweep = entry, entry.get(Parameter), sweep

    def is_borrowed(self) -> bool:
        return self._sweep.holds(self._parameter)

    def raw(self) -> float:
        return float(self._parameter.value)

    def read(self) -> tuple[float, str]:
        return parameters.read(self._parameter, self.entry.is_foreign)

    def write(self, raw: float) -> None:
        parameters.write(self._parameter, raw)


class State:
    """An attribute of a track or a chain. A sweep's mute does not show in it."""

    def __init__(self, entry: Entry, attribute: str, sweep: Sweep) -> None:
        self.entry, self.attribute, self._sweep = entry, attribute, sweep

    def is_borrowed(self) -> bool:
        return False

    def raw(self) -> float:
        thing = self.entry.thing
        value = self._sweep.as_found(thing, self.attribute, getattr(thing, self.attribute))
        return float(value) if isinstance(value, (int, float)) else 0.0

    def read(self) -> tuple[float, str]:
        return self.raw(), ""

    def write(self, raw: float) -> None:
        if self.attribute not in SWITCHES or raw not in (0, 1):
            raise Refusal("range")
        if self.attribute == "mute" and self._sweep.holds(self.entry.thing):
            self._sweep.hand_over_mute(bool(raw))
        setattr(self.entry.thing, self.attribute, bool(raw))


class Controls:
    def __init__(self, song: Live.Song.Song, handles: Handles, sweep: Sweep) -> None:
        self._song, self._handles, self._sweep = song, handles, sweep

    def find(self, handle: int, control: int) -> Knob | State:
        if control == ITSELF:
            return Knob(self._handles.find(handle), self._sweep)
        container = self._handles.container(handle)
        if control in STATES:
            if not self._has(container, STATES[control]):
                raise Refusal("absent")
            return State(self._handles.find(handle), STATES[control], self._sweep)
        mixer = container.mixer_device
        parameter = None
        if control in (VOLUME, PAN):
            parameter = mixer.volume if control == VOLUME else mixer.panning
        elif 0 <= control - FIRST_SEND < len(mixer.sends):
            parameter = mixer.sends[control - FIRST_SEND]
        if parameter is None or is_gone(parameter):
            raise Refusal("gone")
        return Knob(self._handles.enter(parameter), self._sweep)

    def _has(self, container: Live.Track.Track | Live.Chain.Chain, attribute: str) -> bool:
        """Live raises on an attribute that does not apply, so `hasattr` cannot tell."""
        if not isinstance(container, Live.Track.Track):
            return attribute in ("mute", "solo", "color")
        if container == self._song.master_track:
            return attribute not in SWITCHES
        return attribute != "arm" or container.can_be_armed

"""What the protocol calls a value: a parameter's, a track's, or the song's own."""

from __future__ import annotations

from itertools import takewhile
from typing import Iterable, Union

import Live

from . import parameters
from .faults import Faults
from .handles import SONG, Entry, Handles
from .link import Refusal
from .listeners import is_gone
from .parameters import Parameter
from .sweep import PLAYING, Sweep

ITSELF, VOLUME, PAN = -1, 0, 1
STATES = {100: "mute", 101: "solo", 102: "arm", 103: "color", 104: "meter"}
TEMPO, TRANSPORT = 200, 201
SLOWEST, FASTEST = 20.0, 999.0
SWITCHES = ("mute", "solo", "arm")
CHANNELS = ("output_meter_left", "output_meter_right")


class Knob:
    """A parameter of a device or of a mixer."""

    attribute = "value"

    def __init__(self, entry: Entry, sweep: Sweep, faults: Faults) -> None:
        self.entry, self._parameter = entry, entry.get(Parameter)
        self._sweep, self._faults = sweep, faults

    def listened_to(self) -> tuple[str, ...]:
        return (self.attribute,)

    def is_borrowed(self) -> bool:
        return self._sweep.holds(self._parameter)

    def is_automated(self) -> bool:
        """Whether automation is playing it. A hand on it would have overridden that."""
        return bool(self._parameter.automation_state == PLAYING)

    def raw(self) -> float:
        return float(self._parameter.value)

    def text(self, raw: float) -> str:
        """Empty if Live raises on it. The raw value is still of use."""

        def ask() -> str:
            return parameters.present_text(self._parameter, self.entry.is_foreign(), raw)

        return self._faults.attempt("asking for a text", ask, "")

    def checked(self, raw: float) -> float:
        return parameters.checked(self._parameter, raw)

    def write(self, raw: float) -> None:
        self._parameter.value = raw


class State:
    """An attribute of a track, a chain or the song. A sweep's mute does not show in it."""

    def __init__(self, entry: Entry, attribute: str, sweep: Sweep) -> None:
        self.entry, self.attribute, self._sweep = entry, attribute, sweep

    def listened_to(self) -> tuple[str, ...]:
        return (self.attribute,)

    def is_borrowed(self) -> bool:
        return False

    def is_automated(self) -> bool:
        return False

    def raw(self) -> float:
        thing = self.entry.thing
        value = self._sweep.as_found(thing, self.attribute, getattr(thing, self.attribute))
        return float(value) if isinstance(value, (int, float)) else 0.0

    def text(self, raw: float) -> str:
        return ""

    def checked(self, raw: float) -> float:
        if self.attribute not in SWITCHES or raw not in (0, 1):
            raise Refusal("range")
        return raw

    def write(self, raw: float) -> None:
        if self.attribute == "mute" and self._sweep.holds(self.entry.thing):
            self._sweep.hand_over_mute(bool(raw))
        setattr(self.entry.thing, self.attribute, bool(raw))


class Meter(State):
    """The louder of a track's two channels, at this moment.

    Live's `output_meter_level` would hold each peak for a second, and show MIDI as if it were
    sound. A track that puts out MIDI has no channels, and counts as silent.
    """

    def _channels(self) -> tuple[str, ...]:
        return CHANNELS if self.entry.get(Live.Track.Track).has_audio_output else ()

    def listened_to(self) -> tuple[str, ...]:
        return ("has_audio_output", *self._channels())

    def raw(self) -> float:
        levels = (float(getattr(self.entry.thing, channel)) for channel in self._channels())
        return max(levels, default=0.0)


class Tempo(State):
    def checked(self, raw: float) -> float:
        if not SLOWEST <= raw <= FASTEST:
            raise Refusal("range")
        return raw

    def write(self, raw: float) -> None:
        self.entry.get(Live.Song.Song).tempo = raw


class Transport(State):
    """Whether the song plays. Switching it on continues from where the song was stopped."""

    def checked(self, raw: float) -> float:
        if raw not in (0, 1):
            raise Refusal("range")
        return raw

    def write(self, raw: float) -> None:
        present = self.raw()
        _, last = self.entry.last_sets.get(self.attribute, (0, None))
        if last is not None and last.is_lagging(present):
            present = last.wanted
        # These are buttons in Live, and a second press has a meaning of its own: stopping a song
        # that stands still takes it back to its start.
        if raw == present:
            return
        song = self.entry.get(Live.Song.Song)
        if raw:
            song.continue_playing()
        else:
            song.stop_playing()


Control = Union[Knob, State]


class Controls:
    def __init__(
        self, song: Live.Song.Song, handles: Handles, sweep: Sweep, faults: Faults
    ) -> None:
        self._song, self._handles, self._sweep, self._faults = song, handles, sweep, faults

    def find(self, handle: int, control: int) -> Control:
        if control == ITSELF:
            return Knob(self._handles.find(handle), self._sweep, self._faults)
        if (handle, control) == (SONG, TEMPO):
            return Tempo(self._handles.enter(self._song), "tempo", self._sweep)
        if (handle, control) == (SONG, TRANSPORT):
            return Transport(self._handles.enter(self._song), "is_playing", self._sweep)
        container = self._handles.container(handle)
        if control in STATES:
            attribute = STATES[control]
            if not self._has(container, attribute):
                raise Refusal("absent")
            kind = Meter if attribute == "meter" else State
            return kind(self._handles.find(handle), attribute, self._sweep)
        if control in (VOLUME, PAN):
            parameter = parameters.of_mixer(container, "volume" if control == VOLUME else "panning")
            if is_gone(parameter):
                raise Refusal("absent")
        else:
            parameter = self._send(container, control)
        return Knob(self._handles.enter(parameter), self._sweep, self._faults)

    def knobs_of(self, handle: int) -> Iterable[Knob]:
        """The parameters of a device, as it was last described, up to one that is gone."""
        entry = self._handles.find(handle)
        entry.get(Live.Device.Device)
        present = takewhile(lambda it: not is_gone(it), entry.parameters)
        return (Knob(self._handles.enter(it), self._sweep, self._faults) for it in present)

    def _send(self, track: Live.Track.Track | Live.Chain.Chain, to: int) -> Parameter:
        """A send goes by the handle of its return, since its index changes as returns are moved."""
        wanted = self._handles.container(to)
        if isinstance(track, Live.Track.Track) and track != self._song.master_track:
            sends: Iterable[Parameter] = track.mixer_device.sends
            for each, send in zip(self._song.return_tracks, sends):
                if each == wanted and not is_gone(send):
                    return send
        raise Refusal("gone")

    def _has(self, container: Live.Track.Track | Live.Chain.Chain, attribute: str) -> bool:
        """Live raises on an attribute that does not apply, so `hasattr` cannot tell."""
        if not isinstance(container, Live.Track.Track):
            return attribute in ("mute", "solo", "color")
        if container == self._song.master_track:
            return attribute not in SWITCHES
        return attribute != "arm" or container.can_be_armed

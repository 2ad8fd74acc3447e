"""The muted sweep, for plug-ins that give no text but the present one."""

from __future__ import annotations

from typing import Iterator

import Live

from . import parameters
from .handles import Entry, Handles
from .link import Outbox, Refusal
from .listeners import is_gone
from .parameters import Parameter
from .steps import Steps
from .undo import UndoStep
from .writes import Write

# Of `automation_state`.
PLAYING, OVERRIDDEN = 1, 2
WRITES_A_STEP = 4
# A plug-in lists at most 128 parameters, after Device On.
MOST_NEIGHBOURS = 129


def holders_of(device: Live.Device.Device | None) -> list[object]:
    """The chains and racks around a device, and its track."""
    holders: list[object] = []
    holder = None if device is None else device.canonical_parent
    while isinstance(holder, (Live.Chain.Chain, Live.Device.Device, Live.Track.Track)):
        holders.append(holder)
        holder = None if isinstance(holder, Live.Track.Track) else holder.canonical_parent
    return holders


class Moved:
    """A parameter that the sweep has moved, and how to put it back."""

    def __init__(self, parameter: Parameter, value: float) -> None:
        self.parameter = parameter
        self.original = value
        self.last = Write(value, value, value)
        self.was_automated = parameter.automation_state == PLAYING

    def is_taken(self) -> bool:
        """Whether a person has moved it since. Automation that still plays does not count."""
        parameter = self.parameter
        return self.last.is_undone(parameter.value) and parameter.automation_state != PLAYING


class Loan:
    def __init__(self, entry: Entry, track: Live.Track.Track | Live.Chain.Chain | None) -> None:
        parameter = entry.get(Parameter)
        self.entry, self.track = entry, track
        self.was_muted = track is None or track.mute
        self._muting = Write(1.0, 1.0, 1.0)
        self.own = Moved(parameter, parameter.value)
        self.dragged: dict[int, Moved] = {}
        self._holders = holders_of(entry.device)

    def has_left_its_mute(self) -> bool:
        return self.track is not None and holders_of(self.entry.device) != self._holders

    def is_taken(self) -> bool:
        if is_gone(self.own.parameter) or self.own.is_taken():
            return True
        return self.track is not None and (is_gone(self.track) or not self._is_still_muted())

    def mute(self) -> None:
        if self.track is not None and not self.was_muted:
            self.track.mute = True
            self._muting = Write(0.0, 1.0, float(self.track.mute))

    def _is_still_muted(self) -> bool:
        present = float(self.track is not None and self.track.mute)
        return self._muting.is_lagging(present) or bool(present)

    def write(self, raws: tuple[float, ...]) -> list[tuple[float, str]]:
        """Nobody can act during the writes, so whatever else moves was dragged along by them."""
        own, device = self.own.parameter, self.entry.device
        neighbours = tuple(device.parameters)[:MOST_NEIGHBOURS] if device is not None else ()
        before = [neighbour.value for neighbour in neighbours]
        shown = []
        try:
            for raw in raws:
                shown.append(self._show(raw))
        finally:
            for other, value in zip(neighbours, before):
                if not is_gone(other) and other.value != value and other != own:
                    moved = self.dragged.setdefault(other._live_ptr, Moved(other, value))
                    if moved.last.is_undone(value):
                        moved.original = value
                    moved.last = Write(value, other.value, other.value)
        return shown

    def _show(self, raw: float) -> tuple[float, str]:
        """Writes one value, and gives what Live then holds and shows."""
        own = self.own.parameter
        before = own.value
        parameters.write(own, raw)
        held = own.value
        self.own.last = Write(before, raw, held)
        if self.own.last.is_lagging(held):
            held = raw
        return float(held), parameters.present_text(own, self.entry.is_foreign(), held)

    def put_back(self) -> None:
        """If a value cannot be put back the mute still is, since silence is the worse fault."""
        try:
            self._put_values_back()
        finally:
            track = self.track
            if not self.was_muted and track is not None and not is_gone(track):
                if self._is_still_muted():
                    track.mute = False

    def _put_values_back(self) -> None:
        # The borrowed parameter comes first and last, since putting back the others may drag it.
        everything = [self.own, *self.dragged.values(), self.own]
        plan = [
            (moved, moved.is_taken(), moved.parameter.value)
            for moved in everything
            if not is_gone(moved.parameter)
        ]
        for moved, is_taken, present in plan:
            parameter, wanted = moved.parameter, present if is_taken else moved.original
            is_playing = parameter.automation_state == PLAYING
            value = parameter.value
            is_elsewhere = value != wanted or moved.last.is_lagging(value)
            if is_elsewhere and parameter.is_enabled and not is_playing:
                parameters.write(parameter, wanted)
                moved.last = Write(value, wanted, parameter.value)
            if moved.was_automated and not is_taken and parameter.automation_state == OVERRIDDEN:
                parameter.re_enable_automation()


class Sweep:
    def __init__(self, song: Live.Song.Song, handles: Handles, undo: UndoStep, out: Outbox) -> None:
        self._song, self._handles, self._undo, self._out = song, handles, undo, out
        self._loan: Loan | None = None
        self._why_ended = "taken"

    def holds(self, thing: Live.LomObject.LomObject) -> bool:
        """Whether this parameter's value, or this track's mute, is the sweep's for now."""
        loan = self._loan
        return loan is not None and (
            thing == loan.own.parameter or thing == loan.track or thing._live_ptr in loan.dragged
        )

    def as_found(self, thing: Live.LomObject.LomObject, name: str, present: object) -> object:
        """What an attribute that reads as `present` would be without the sweep."""
        loan = self._loan
        if loan is None or name not in ("value", "mute") or not self.holds(thing):
            return present
        if name == "mute":
            return bool(loan.was_muted)
        return loan.dragged.get(thing._live_ptr, loan.own).original

    def hand_over_mute(self, is_muted: bool) -> None:
        """The track's mute is about to be set. If that lets sound through, the sweep ends."""
        if self._loan is not None and is_muted:
            self._loan.was_muted = True
        else:
            self.give_back()

    def _is_recording(self) -> bool:
        song = self._song
        return song.record_mode or song.session_record or song.session_record_status != 0

    def borrow(self, seq: int, handle: int, track_handle: int) -> None:
        entry = self._handles.find(handle)
        track = self._handles.container(track_handle) if track_handle else None
        self.check()
        if self._loan is None or self._loan.entry is not entry:
            self.give_back()
            if self._is_recording():
                raise Refusal("recording")
            if not entry.get(Parameter).is_enabled:
                raise Refusal("disabled")
            if track is not None and track == self._song.master_track:
                raise Refusal("no_mute")
            self._loan = Loan(entry, track)
            self._undo.note_write()
            self._loan.mute()
        self._out.send("/end", seq, 0)

    def try_values(self, seq: int, *raws: float) -> Steps:
        return self._out.send_items(seq, self._shown(raws))

    def _shown(self, raws: tuple[float, ...]) -> Iterator[tuple[float, str]]:
        for at in range(0, len(raws), WRITES_A_STEP):
            self.check()
            if self._loan is None:
                raise Refusal(self._why_ended)
            yield from self._loan.write(raws[at : at + WRITES_A_STEP])

    def finish(self, seq: int) -> None:
        loan = self._loan
        self.give_back()
        if loan is None:
            self._out.send("/end", seq, 0)
        else:
            parameter = loan.entry.get(Parameter)
            raw = float(parameter.value)
            text = parameters.present_text(parameter, loan.entry.is_foreign(), raw)
            self._out.send("/value", seq, raw, text, 0, 0.0, 0.0, 0)

    def check(self) -> None:
        if self._loan is None:
            return
        # A slow sweep pauses between its writes, and is still one undo step.
        self._undo.note_write()
        try:
            if self._is_recording():
                self.give_back("recording")
            elif self._loan.is_taken():
                self.give_back()
            elif self._loan.has_left_its_mute():
                self.give_back("gone")
        except Exception:
            # Otherwise it would raise in every turn, and the track would stay muted.
            self.give_back("raised")
            raise

    def give_back(self, why: str = "taken") -> None:
        loan, self._loan = self._loan, None
        if loan is not None:
            self._why_ended = why
            loan.put_back()

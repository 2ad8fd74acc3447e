"""Gathers writes into steps of Live's undo history.

Live makes an entry for each write to another parameter, so a morph would take hundreds of undos.
A step is opened before a write, and closed once the writes have paused. Steps cannot be nested,
so two things that happen at once share one.
"""

from __future__ import annotations

import Live

from .faults import Faults

# A fader that has been still for this long has been let go.
PAUSE_SECONDS = 0.5
# A modulator never pauses, and an open step also takes in what a person does in Live meanwhile.
LONGEST_MOVE_SECONDS = 30.0


class UndoStep:
    def __init__(self, song: Live.Song.Song, faults: Faults) -> None:
        self._song, self._faults = song, faults
        self._is_open = False
        self._since_write = self._since_fade = 0.0

    def note_write(self, is_of_fade: bool = False) -> None:
        """Call it before the write. A fade keeps its step however long it takes."""
        if is_of_fade or not self._is_open:
            self._since_fade = 0.0
        self._since_write = 0.0
        if not self._is_open:
            self._is_open = True
            self._faults.attempt("opening an undo step", lambda: self._song.begin_undo_step(), None)

    def pass_time(self, seconds: float) -> None:
        self._since_write += seconds
        self._since_fade += seconds
        if self._since_write >= PAUSE_SECONDS or self._since_fade >= LONGEST_MOVE_SECONDS:
            self.close()

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._faults.attempt("closing an undo step", lambda: self._song.end_undo_step(), None)

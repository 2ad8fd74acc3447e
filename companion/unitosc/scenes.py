"""Launches scenes."""

from __future__ import annotations

import Live

from .handles import Handles
from .link import Outbox


class Launcher:
    def __init__(self, handles: Handles, out: Outbox) -> None:
        self._handles, self._out = handles, out
        self._last_seq = 0

    def fire(self, seq: int, handle: int) -> None:
        """A request that comes twice or late is ignored, since it would start the clips again."""
        if seq > self._last_seq:
            self._last_seq = seq
            self._handles.find(handle).get(Live.Scene.Scene).fire()
            self._out.send("/end", seq, 0)

"""The exceptions that the script meets in Live, kept for Live's log and for the proxy."""

from __future__ import annotations

import os
import sys
import traceback
from typing import Callable, TypeVar

from .link import Log, Refusal

Result = TypeVar("Result")

# A fault that keeps coming back in new words must not fill the disk or the proxy's log.
MOST_KEPT = 100


class Faults:
    def __init__(self, log: Log) -> None:
        self._log = log
        self.count = 0
        self.latest = ""
        # Each different fault, oldest first.
        self.texts: list[str] = []

    def note(self, doing: str) -> None:
        """Call it in an `except` block. `doing` completes the words "while ..."."""
        error = sys.exc_info()[1]
        frames = traceback.extract_tb(sys.exc_info()[2])
        place = f"{os.path.basename(frames[-1].filename)}:{frames[-1].lineno}"
        words = " ".join(str(error).split())[:300]
        self.count += 1
        self.latest = f"{type(error).__name__}: {words} (at {place}, while {doing})"
        if self.latest not in self.texts and len(self.texts) < MOST_KEPT:
            self.texts.append(self.latest)
            self._log(traceback.format_exc())

    def attempt(self, doing: str, work: Callable[[], Result], otherwise: Result) -> Result:
        """For work on one object, whose exception must not cost the objects around it."""
        try:
            return work()
        except Refusal:
            raise
        except Exception:
            self.note(doing)
            return otherwise

"""Answers about the set in which something was left blank, since Live raised on it."""

from __future__ import annotations

from time import perf_counter
from typing import Callable

from .faults import Faults, Result
from .listeners import Watch, take

RENEW_SECONDS = 10.0


class Flaws:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._flawed: dict[Watch, None] = {}
        self._renew_at = 0.0

    def attempt(
        self, answer: Watch, doing: str, read: Callable[[], Result], blank: Result
    ) -> Result:
        faults_before = self._faults.count
        result = self._faults.attempt(doing, read, blank)
        if self._faults.count > faults_before:
            if not self._flawed:
                self._renew_at = perf_counter() + RENEW_SECONDS
            self._flawed[answer] = None
        return result

    def renew(self) -> None:
        """Calls them out of date after a while. Live may have raised only while it was loading."""
        if self._flawed and perf_counter() >= self._renew_at:
            for answer in take(self._flawed):
                answer.fire()

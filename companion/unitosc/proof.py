"""Proves that the script can serve in this Live, by trying a session of its own.

It lists, reads and listens as a proxy would, and changes nothing. It goes to the main track, which
every set has. So it tells a script that fails on everything from one that has met one odd object.
"""

from __future__ import annotations

from time import perf_counter

import Live

from .browse import ITEM_WIDTH
from .controls import VOLUME
from .faults import Faults
from .handles import SONG
from .link import Outbox
from .osc import Arg, Message
from .session import Session
from .steps import run

FOREVER = float("inf")
# However many faults there are, the proof is repeated at most this often.
REPEAT_SECONDS = 1.0


class Unable(Exception):
    """Its argument is the request that has failed."""


class Answers(Outbox):
    """Keeps what would have been sent."""

    def __init__(self) -> None:
        self.messages: list[Message] = []

    def send(self, address: str, *args: Arg) -> None:
        self.messages.append((address, list(args)))

    def flush(self, even_if_empty: bool = False) -> None:
        pass


class Trial:
    def __init__(self, song: Live.Song.Song, faults: Faults) -> None:
        self._answers, self._faults = Answers(), faults
        self._session = Session(song, self._answers, faults)

    def serve(self) -> None:
        self._session.start()
        others = self._ask("/part", "/list", SONG, "others")
        main, name, *_ = others[-ITEM_WIDTH:]
        if not name:
            raise Unable("/list")
        self._ask("/part", "/describe", main)
        if not self._ask("/value", "/get", main, VOLUME)[2]:
            raise Unable("/get")
        self._ask("/push", "/listen", main, VOLUME)
        # These lists may be long or empty, so it is enough that they begin well.
        self._begin("/list", main, "devices")
        self._begin("/list", SONG, "tracks")

    def end(self) -> None:
        run(self._session.end(), FOREVER)

    def _ask(self, answer: str, address: str, *args: Arg) -> list[Arg]:
        """The arguments of the answer."""
        self._answers.messages.clear()
        run(self._session.request(address, [1, *args]), FOREVER)
        self._session.work(FOREVER, 0.0)
        for heard, heard_args in self._answers.messages:
            if heard == answer:
                return heard_args
        raise Unable(address)

    def _begin(self, address: str, *args: Arg) -> None:
        self._answers.messages.clear()
        faults_before = self._faults.count
        run(self._session.request(address, [1, *args]), FOREVER)
        self._session.work(0.0, 0.0)
        heard = [heard for heard, _ in self._answers.messages]
        is_empty = "/end" in heard and "/part" not in heard
        if "/failed" in heard or (is_empty and self._faults.count > faults_before):
            raise Unable(address)


def why_unable(song: Live.Song.Song, faults: Faults) -> str:
    """Empty if the script can serve."""
    faults_before = faults.count
    try:
        trial = Trial(song, faults)
        try:
            trial.serve()
        finally:
            trial.end()
    except Unable as request:
        return faults.latest if faults.count > faults_before else f"{request} got no answer"
    except Exception:
        faults.note("opening a session")
        return faults.latest
    return ""


class Proof:
    """It is made at first, again after each fault, and again for as long as it fails."""

    def __init__(self, song: Live.Song.Song, faults: Faults) -> None:
        self._song, self._faults = song, faults
        self._verdict: str | None = None
        self._faults_seen, self._repeat_at = 0, 0.0

    def why_unable(self) -> str:
        is_in_doubt = self._verdict or self._faults.count > self._faults_seen
        if self._verdict is None or (is_in_doubt and perf_counter() >= self._repeat_at):
            self._verdict = why_unable(self._song, self._faults)
            if self._faults.count > self._faults_seen:
                self._repeat_at = perf_counter() + REPEAT_SECONDS
            self._faults_seen = self._faults.count
        return self._verdict

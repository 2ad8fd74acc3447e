"""One turn of the script: datagrams, who may hold the session, and how long it may take."""

from __future__ import annotations

from collections import deque
from time import perf_counter

import Live

from . import osc
from .faults import Faults
from .handles import random_number
from .link import RELEASE, VERSION, Address, Link, Log, Outbox
from .proof import Proof, why_unable
from .report import Calls, report
from .session import Session
from .steps import Steps, run

# A turn takes a little longer: each kind of work may run one step over, and then answers are sent.
TURN_SECONDS = 0.003
SILENCE_SECONDS = 3.0
BUSY_SECONDS = 1.5
# A longer wait for a turn means that Live stalled, so it does not count as the proxy's silence.
STALL_SECONDS = 0.25
# Sessions whose listeners are still being removed. With this many, no new one is opened.
MOST_ENDED = 16
WRITE = "/set"


class Server:
    def __init__(self, song: Live.Song.Song, log: Log, faults: Faults) -> None:
        self.calls = Calls()
        self._song, self._faults, self._link = song, faults, Link(log)
        self._instance = random_number(31)
        self._session: Session | None = None
        self._datagram: Steps | None = None
        self._report: Steps | None = None
        self._ended: deque[Steps] = deque()
        self._last_turn, self._silence = perf_counter(), 0.0
        self._is_in_turn = False
        self._proof = Proof(song, faults)
        self._link.open(self._last_turn)

    def turn(self) -> None:
        # A plug-in that opens a dialog during a write may let the timer fire inside a turn.
        if self._is_in_turn:
            return
        self._is_in_turn = True
        try:
            self._turn(perf_counter())
        finally:
            self._is_in_turn = False

    def _turn(self, now: float) -> None:
        deadline = now + TURN_SECONDS
        elapsed = min(now - self._last_turn, STALL_SECONDS)
        self._silence += elapsed
        self._last_turn = now
        if not self._link.open(now):
            return
        if self._receive(deadline) and self._silence > SILENCE_SECONDS:
            self._end_session()
        if self._session is not None:
            self._serve(self._session, deadline, elapsed)
        if self._ended and run(self._ended[0], deadline):
            self._ended.popleft()
        if self._report is not None and run(self._report, deadline):
            self._report = None

    def _serve(self, session: Session, deadline: float, elapsed: float) -> None:
        self._faults.attempt("taking a turn", lambda: session.work(deadline, elapsed), None)
        # In the same datagram as the failures, so that the proxy can do that work by AbletonOSC.
        unable = self._proof.why_unable()
        if unable:
            session.out.send("/broken", unable)
            self._end_session()
        else:
            session.end_turn()

    def _answer_doctor(self, out: Outbox) -> None:
        unable = why_unable(self._song, self._faults)
        if unable:
            out.send("/broken", unable)
        else:
            out.send("/serves", *self._faults.texts[-3:])
        out.flush()

    def close(self) -> None:
        """There is no later turn, so this alone is not sliced."""
        try:
            if self._session is not None:
                self._session.out.send("/bye")
            self._end_session()
        finally:
            self._link.close()
        while self._ended:
            run(self._ended.popleft(), float("inf"))

    def _receive(self, deadline: float) -> bool:
        """Whether the socket was drained. The rest waits in it, in order."""
        while perf_counter() < deadline:
            if self._datagram is None:
                received = self._link.receive()
                if received is None:
                    return True
                self._datagram = self._handle(*received)
            if run(self._datagram, deadline):
                self._datagram = None
        return False

    def _handle(self, datagram: bytes, sender: Address) -> Steps:
        messages = osc.parse(datagram)
        address, args = messages[0] if messages else ("", [])
        header = [arg for arg in args if isinstance(arg, int)]
        if address != "/to" or len(header) < 2:
            return
        # For what is said outside a session.
        outside = Outbox(self._link, sender, header[1], is_numbered=False)
        addresses = [address for address, _ in messages[1:]]
        if "/prove" in addresses:
            # A doctor of any version is to learn which script this is.
            outside.send("/release", RELEASE)
        if header[0] != VERSION or len(header) != 3:
            outside.flush(even_if_empty=True)
            return
        if "/prove" in addresses:
            self._answer_doctor(outside)
            return
        session = self._admit(outside, is_hello="/hello" in addresses)
        outside.flush()
        if session is not None:
            # No answer overtakes the news of a change that came before its request.
            yield from session.tell_changes()
        writes_left = addresses.count(WRITE)
        is_among_writes = False
        for address, args in messages[1:]:
            if address == "/report":
                left_out = [arg for arg in args if isinstance(arg, str)]
                self._report = report(self._song, self.calls, left_out, outside)
            elif session is not None and address == "/bye":
                self._end_session()
                return
            elif session is not None and address not in ("/hello", "/ping"):
                yield from session.request(address, args)
            if address == WRITE:
                writes_left -= 1
                is_among_writes = writes_left > 0
            # The writes of a cue come in one datagram, and must land in one turn.
            if not is_among_writes:
                yield None
        if session is not None:
            session.note_handled(header[2])

    def _admit(self, sender: Outbox, is_hello: bool) -> Session | None:
        """The sender's session, if it has one or may open one."""
        session = self._session
        is_holder = session is not None and session.out.address == sender.address
        if session is None or not is_holder or session.out.session != sender.session:
            is_held = session is not None and not is_holder and self._silence < BUSY_SECONDS
            if not is_hello or is_held or len(self._ended) >= MOST_ENDED:
                sender.send("/busy" if is_hello else "/unknown")
                return None
            unable = self._proof.why_unable()
            if unable:
                sender.send("/broken", unable)
                return None
            self._end_session()
            out = Outbox(self._link, sender.address, sender.session, is_numbered=True)
            session = self._session = Session(self._song, out, self._faults)
            session.start()
        self._silence = 0.0
        if is_hello:
            session.out.send("/hello", self._instance)
            session.tell_tempo()
        return session

    def _end_session(self) -> None:
        session, self._session = self._session, None
        if session is not None:
            self._ended.append(session.end())
            session.out.flush()

"""Everything that the script holds for one proxy, and the requests that it takes from it."""

from __future__ import annotations

import re
from collections import deque
from time import perf_counter
from typing import Callable

import Live

from .browse import Browser
from .controls import Controls
from .events import Events
from .faults import Faults
from .flaws import Flaws
from .handles import Handles
from .link import Outbox, Refusal
from .listeners import Listeners, Watch, take
from .osc import Arg
from .scenes import Launcher
from .steps import Steps, run
from .sweep import Sweep
from .undo import UndoStep
from .values import Values

MOST_JOBS = 1024
MOST_LISTENERS = 50_000
JOBS = ("/list", "/describe", "/raws", "/readings", "/texts")
TAGS = {int: "i", float: "f", str: "s"}


class Session:
    def __init__(self, song: Live.Song.Song, out: Outbox, faults: Faults) -> None:
        self.out, self._song, self._faults = out, song, faults
        self._handles, self._listeners = Handles(), Listeners(MOST_LISTENERS)
        self._flaws = Flaws(faults)
        self._browser = Browser(song, self._handles, self._listeners, out, self._flaws)
        self._undo = UndoStep(song, faults)
        self._sweep = Sweep(song, self._handles, self._undo, out)
        controls = Controls(song, self._handles, self._sweep, faults)
        self._values = Values(self._listeners, controls, self._undo, out, faults)
        self._events = Events(song, self._sweep, out, faults)
        self._jobs: deque[Steps] = deque()
        self._handled, self._owes_done = 0, False
        self._tempo_changed: dict[str, None] = {}
        self._faults_told = 0
        marks = self._browser.changed, self._values.changed, self._tempo_changed
        # While all of these are empty, a turn has nothing to do.
        self._queues = (*marks, self._jobs, self._listeners.closed)
        # Each with a pattern for the types of its arguments.
        self._requests: dict[str, tuple[str, Callable[..., Steps | None]]] = {
            "/list": ("iis", self._browser.list),
            "/describe": ("ii", self._browser.describe),
            "/raws": ("ii", self._browser.raws),
            "/readings": ("ii", self._values.readings),
            "/texts": ("ii[if]*", self._browser.texts),
            "/set": ("iii[if]", self._values.set),
            "/glide": ("iii[if]i[if][if]?", self._values.glide),
            "/get": ("iii", self._values.get),
            "/listen": ("iii", self._values.listen),
            "/unlisten": ("iii", self._values.unlisten),
            "/borrow": ("iii", self._sweep.borrow),
            "/try": ("i[if]*", self._sweep.try_values),
            "/return": ("i", self._sweep.finish),
            "/fire": ("ii", Launcher(self._handles, out).fire),
            "/events": ("ii", self._events.switch),
        }

    def start(self) -> None:
        watch = Watch(self._tempo_changed, "tempo")
        for name in ("tempo", "signature_numerator", "signature_denominator"):
            self._listeners.add(watch, self._song, name)

    def tell_tempo(self) -> None:
        song = self._song
        signature = song.signature_numerator, song.signature_denominator
        self.out.send("/tempo", float(song.tempo), *signature)

    def tell_changes(self) -> Steps:
        return self._browser.tell_changes()

    def request(self, address: str, args: list[Arg]) -> Steps:
        if not args or not isinstance(args[0], int):
            return
        steps = self._attempt(args[0], address, args)
        if address not in JOBS:
            yield from steps
        elif len(self._jobs) < MOST_JOBS:
            self._jobs.append(steps)
        else:
            self.out.send("/failed", args[0], "full")

    def _attempt(self, seq: int, address: str, args: list[Arg]) -> Steps:
        try:
            pattern, handler = self._requests.get(address, ("", None))
            tags = "".join(TAGS[type(arg)] for arg in args)
            if handler is None or not re.fullmatch(pattern, tags):
                raise Refusal("error")
            yield from handler(*args) or ()
        except Refusal as refusal:
            self.out.send("/failed", seq, str(refusal))
        except Exception:
            self.out.send("/failed", seq, "raised")
            self._faults.note(f"answering {address}")

    def note_handled(self, last: int) -> None:
        self._handled, self._owes_done = max(self._handled, last), True

    def work(self, deadline: float, elapsed: float) -> None:
        """What a turn does after the requests. `elapsed` is the time since the turn before."""
        self._undo.pass_time(elapsed)
        self._sweep.check()
        if any(self._queues):
            run(self._news(), deadline)
            self._run_jobs(deadline)
            run(self.tell_changes(), deadline)
            run(self._listeners.tidy(), deadline)
        self._flaws.renew()
        self._events.work(deadline)

    def end_turn(self) -> None:
        for text in self._faults.texts[self._faults_told :]:
            self.out.send("/fault", text)
        self._faults_told = len(self._faults.texts)
        if self._owes_done:
            self._owes_done = False
            self.out.send("/done", self._handled, len(self._jobs))
        self.out.flush()

    def _run_jobs(self, deadline: float) -> None:
        while self._jobs:
            job = self._jobs.popleft()
            if run(job, deadline):
                self._owes_done = True
            else:
                # To the back, so that a long job does not hold up the short ones.
                self._jobs.append(job)
            if perf_counter() >= deadline:
                return

    def _news(self) -> Steps:
        yield from self.tell_changes()
        for _ in take(self._tempo_changed):
            self.tell_tempo()
        yield from self._values.push_changes()

    def end(self) -> Steps:
        """Gives back what is borrowed at once. The steps that it returns drop the rest."""
        try:
            self._sweep.give_back()
        except Exception:
            self._faults.note("undoing a sweep")
        self._undo.close()
        return self._drop_all()

    def _drop_all(self) -> Steps:
        self._jobs.clear()
        yield from self._events.close()
        yield from self._listeners.close_all()
        yield from self._handles.forget_all()

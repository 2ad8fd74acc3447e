"""What Live calls."""

from __future__ import annotations

from typing import Callable

import Live
from _Framework.ControlSurface import ControlSurface

from .faults import Faults
from .server import Server

TIMER_MS = 10


class Unitosc(ControlSurface):
    def __init__(self, c_instance: object) -> None:
        super().__init__(c_instance)
        self._faults = Faults(self._log)
        self._timer: Live.Base.Timer | None = None
        self._server = Server(self.song(), self._log, self._faults)
        self._guard("starting the timer", self._start_timer)

    def _start_timer(self) -> None:
        self._timer = Live.Base.Timer(callback=self._on_timer, interval=TIMER_MS, repeat=True)
        self._timer.start()

    def _on_timer(self) -> None:
        self._server.calls.timers += 1
        self._guard("taking a turn", self._server.turn)

    def update_display(self) -> None:
        """Every 100 ms. It serves too, since the timer is unreliable in some versions of Live."""
        super().update_display()
        self._server.calls.displays += 1
        self._guard("taking a turn", self._server.turn)

    def disconnect(self) -> None:
        if self._timer is not None:
            self._guard("stopping the timer", self._timer.stop)
        self._guard("closing", self._server.close)
        super().disconnect()

    def _guard(self, doing: str, work: Callable[[], None]) -> None:
        """One exception would stop the timer for good."""
        try:
            work()
        except Exception:
            self._faults.note(doing)

    def _log(self, text: str) -> None:
        self.log_message("unitosc: " + text)

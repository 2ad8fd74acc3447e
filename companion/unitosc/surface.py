"""What Live calls."""

from __future__ import annotations

import traceback
from typing import Callable

import Live
from _Framework.ControlSurface import ControlSurface

from .server import Server

TIMER_MS = 10
MOST_LOGGED = 100


class Unitosc(ControlSurface):
    def __init__(self, c_instance: object) -> None:
        super().__init__(c_instance)
        self._logged = 0
        self._timer: Live.Base.Timer | None = None
        self._server = Server(self.song(), self._log)
        self._guard(self._start_timer)

    def _start_timer(self) -> None:
        self._timer = Live.Base.Timer(callback=self._on_timer, interval=TIMER_MS, repeat=True)
        self._timer.start()

    def _on_timer(self) -> None:
        self._server.calls.timers += 1
        self._guard(self._server.turn)

    def update_display(self) -> None:
        """Every 100 ms. It serves too, since the timer is unreliable in some versions of Live."""
        super().update_display()
        self._server.calls.displays += 1
        self._guard(self._server.turn)

    def disconnect(self) -> None:
        if self._timer is not None:
            self._guard(self._timer.stop)
        self._guard(self._server.close)
        super().disconnect()

    def _guard(self, work: Callable[[], None]) -> None:
        """One exception would stop the timer for good."""
        try:
            work()
        except Exception:
            self._log(traceback.format_exc())

    def _log(self, text: str) -> None:
        """A fault that comes back every turn must not fill the disk."""
        self._logged += 1
        if self._logged <= MOST_LOGGED:
            self.log_message("unitosc: " + text)

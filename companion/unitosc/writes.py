"""Whether a value is still as the script has written it, or somebody has moved it since.

A reading can differ from what was written with no hand involved. A plug-in may round the value,
and a busy Live may go on giving the old value for a moment.
"""

from __future__ import annotations

from time import perf_counter

from .osc import single

LONGEST_LAG_SECONDS = 0.05


class Write:
    def __init__(self, before: float, wanted: float, after: float) -> None:
        """`before` and `after` were read just before and just after `wanted` was written."""
        self.before, self.wanted, self._after = before, wanted, after
        self._has_shown = after != before or single(wanted) == single(before)
        # How far the earlier writes of its fade have been seen to be rounded.
        self.slack = 0.0
        self._lags_until = perf_counter() + LONGEST_LAG_SECONDS

    def is_lagging(self, present: float) -> bool:
        """Whether this reading may still be the value from before the write."""
        self.left(present)
        return not self._has_shown and perf_counter() < self._lags_until

    def left(self, present: float) -> float:
        """What Live has made of the write. That is `present`, unless it has been moved since."""
        if single(present) == single(self.wanted):
            self._after, self._has_shown = present, True
        elif not self._has_shown and present != self.before:
            is_own = perf_counter() < self._lags_until and self._could_round_to(present)
            self._after, self._has_shown = present if is_own else self.wanted, True
        return self._after

    def _could_round_to(self, present: float) -> bool:
        """Rounding leads no further from the write than the slack, or than the value before it."""
        return abs(present - self.wanted) <= max(self.slack, abs(self.before - self.wanted))

    def snapping_slack(self, present: float, least: float) -> float:
        """How far a plug-in may move this write to one of its steps.

        One that has gone back to where it was has steps, and the next may lie as far beyond a
        later write.
        """
        gap = abs(self.wanted - present) if present == self.before else 0.0
        return max(least, self.slack, 2 * gap)

    def is_undone(self, present: float, slack: float = 0.0) -> bool:
        """Whether somebody has moved it. A plug-in may round it by `slack` at any later time."""
        return abs(present - self.left(present)) > slack

"""Live's interface stands still while the script runs, so long work is done in slices."""

from __future__ import annotations

from time import perf_counter
from typing import Iterator, Optional

# A generator that yields wherever it may be interrupted. Anything in the set may be gone when it
# goes on.
Steps = Iterator[Optional[bool]]

# Yielded to wait for the next turn.
PAUSE = True

# Each kind of work gets this long even in a full turn, so that none starves.
LEAST_SECONDS = 0.0002


def run(steps: Steps, deadline: float) -> bool:
    """Whether they came to their end."""
    deadline = max(deadline, perf_counter() + LEAST_SECONDS)
    return not any(pause or perf_counter() >= deadline for pause in steps)

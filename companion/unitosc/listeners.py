"""Every listener that the script has in Live.

Live forbids changes from inside a listener, so a listener only leaves a mark for the next turn.
"""

from __future__ import annotations

from typing import Any, Iterator, TypeVar

from .link import Refusal
from .steps import Steps

Key = TypeVar("Key")


def is_gone(thing: object) -> bool:
    """A deleted object equals `None`, and every read of it raises."""
    return thing == None  # noqa: E711


def take(marks: dict[Key, None]) -> Iterator[Key]:
    """The marks that there are now, oldest first. Those not reached stay."""
    for key in list(marks):
        if key in marks:
            del marks[key]
            yield key


class Watch:
    """Listeners that leave the same mark.

    Live keeps only a weak reference to the owner of a listener. So this class must not have
    `__slots__`, and `Listeners` keeps each watch alive for as long as Live may call it.
    """

    def __init__(self, marks: dict[Any, None], key: object) -> None:
        self.marks: dict[Any, None] | None = marks
        self.key = key
        self.has_fired = False
        # Each object and attribute that it listens to.
        self.targets: list[tuple[object, str]] = []

    def fire(self) -> None:
        self.has_fired = True
        if self.marks is not None:
            self.marks[self.key] = None


class Listeners:
    def __init__(self, most: int) -> None:
        self._room = most
        self._open: dict[Watch, None] = {}
        self.closed: list[Watch] = []

    def add(self, watch: Watch, thing: object, name: str) -> None:
        if self._room <= 0:
            raise Refusal("full")
        getattr(thing, f"add_{name}_listener")(watch.fire)
        watch.targets.append((thing, name))
        self._open[watch] = None
        self._room -= 1

    def add_if_offered(self, watch: Watch, thing: object, name: str) -> bool:
        """Like `add`, but false if this kind of object or version of Live has no such listener."""
        try:
            self.add(watch, thing, name)
        except (AttributeError, RuntimeError):
            return False
        return True

    def close(self, watch: Watch) -> None:
        """The watch leaves no more marks, and `tidy` removes its listeners from Live later."""
        watch.marks = watch.key = None
        if watch in self._open:
            del self._open[watch]
            self.closed.append(watch)

    def tidy(self) -> Steps:
        while self.closed:
            watch = self.closed[-1]
            thing, name = watch.targets.pop()
            if not watch.targets:
                self.closed.pop()
            self._room += 1
            try:
                if not is_gone(thing):
                    getattr(thing, f"remove_{name}_listener")(watch.fire)
            except Exception:
                pass  # Live has dropped it already, and the rest must still go.
            yield None

    def close_all(self) -> Steps:
        for watch in list(self._open):
            self.close(watch)
            yield None
        yield from self.tidy()

"""Numbered events, for as long as the proxy wants them.

The set is mirrored as clients were last told it, so that each event's indices follow from the
events before it.
"""

from __future__ import annotations

from collections import deque
from time import perf_counter
from typing import Any, Sequence

import Live

from .faults import Faults
from .link import Outbox, Refusal
from .listeners import Listeners, Watch, is_gone, take
from .osc import Arg
from .steps import Steps, run
from .subjects import KINDS, Event, Signal
from .sweep import Sweep

MOST_LISTENERS = 25_000
RATE_LIMIT_SECONDS = 0.05
POSITION_SECONDS = 0.5


class Node:
    """A thing in the set, at the index that clients know it by."""

    __slots__ = ("index", "kind", "name", "parent", "pointer", "rows", "thing", "watches")

    def __init__(self, thing: Any, kind: str, parent: Node | None) -> None:
        self.thing, self.kind, self.parent, self.pointer = thing, kind, parent, thing._live_ptr
        is_named = any(signal.name == "name" for signal in KINDS[kind].signals)
        self.name = thing.name if is_named else None
        # -1 once it has left the set.
        self.index = 0
        self.watches: list[Watch] = []
        self.rows: list[Row] = []

    def path(self) -> tuple[int, ...]:
        return () if self.parent is None else (*self.parent.path(), self.index)

    def is_present(self) -> bool:
        return not self._has_left() and not is_gone(self.thing)

    def _has_left(self) -> bool:
        return self.index < 0 or (self.parent is not None and self.parent._has_left())


class Row:
    """One of a node's lists."""

    def __init__(self, owner: Node, name: str, kind: str) -> None:
        self.owner, self.name, self.kind = owner, name, kind
        self.nodes: list[Node] = []


class Reading:
    """What clients last heard of a signal."""

    __slots__ = ("holder", "node", "signal", "told")

    def __init__(self, node: Node, signal: Signal) -> None:
        self.node, self.signal, self.holder = node, signal, signal.holder(node.thing)
        self.told: object = None


def unmoved(old: Sequence[Node], new: Sequence[Node]) -> set[Node]:
    """Those that keep their order. Of two that have changed places, the further one has moved."""
    in_old, in_new = ({node: at for at, node in enumerate(row)} for row in (old, new))
    kept, i, j = set(), 0, 0
    while i < len(old) and j < len(new):
        ahead, behind = in_new.get(old[i], -1) - j, in_old.get(new[j], -1) - i
        if ahead == 0:
            kept.add(old[i])
            i, j = i + 1, j + 1
        elif ahead < 0 or ahead > behind >= 0:
            i += 1
        else:
            j += 1
    return kept


class Events:
    # It goes on across sessions and sets, or the proxy might take a new event for a duplicate.
    _number = 0

    def __init__(self, song: Live.Song.Song, sweep: Sweep, out: Outbox, faults: Faults) -> None:
        self._song, self._sweep, self._out, self._faults = song, sweep, out, faults
        self._listeners = Listeners(MOST_LISTENERS)
        self._root: Node | None = None
        self._counts = dict.fromkeys(KINDS, 0)
        self._new: dict[str, deque[Node]] = {kind: deque() for kind in KINDS}
        self._left: list[Node] = []
        self._rows: dict[Row, None] = {}
        self._prompt: dict[Reading, None] = {}
        self._limited: dict[Reading, None] = {}
        self._queues = (self._rows, self._prompt, self._limited, self._left, *self._new.values())
        self._start = self._limited_due = self._position_due = perf_counter()
        self._position = 0.0
        self._pass: Steps | None = None

    def switch(self, seq: int, is_on: int) -> None:
        if is_on and self._root is None:
            self._position = float(self._song.current_song_time)
            self._root = self._node(self._song, "song", None)
        elif not is_on and self._root is not None:
            self._leave(self._root)
            self._root = None

    def work(self, deadline: float) -> None:
        if self._pass is None and any(self._queues):
            self._pass = self._catch_up()
        if self._pass is not None and run(self._pass, deadline):
            self._pass = None
        # The position is polled, since its listener would fire at every frame.
        if self._root is not None and perf_counter() >= self._position_due:
            self._position_due = perf_counter() + POSITION_SECONDS
            before, self._position = self._position, float(self._song.current_song_time)
            if self._position != before:
                self._send("/live/transport/position", self._position)

    def close(self) -> Steps:
        self.switch(0, 0)
        # A comparison under way must finish, or its new nodes would never be detached.
        yield from self._pass or ()
        yield from self._catch_up()
        yield from self._listeners.close_all()

    def _send(self, address: str, *args: Arg) -> None:
        if self._root is not None:
            self._out.send(
                "/live/seq", Events._number, perf_counter() - self._start, address, *args
            )
            Events._number = (Events._number + 1) % 2**31

    def _catch_up(self) -> Steps:
        """Lists first, since the other events need their indices."""
        yield from self._compare_all()
        yield from self._tell_all(self._prompt)
        if self._limited and perf_counter() >= self._limited_due:
            self._limited_due = perf_counter() + RATE_LIMIT_SECONDS
            yield from self._tell_all(self._limited)
        while self._left or any(self._new.values()):
            if self._left:
                yield from self._detach(self._left.pop())
            else:
                node = next(filter(None, self._new.values())).popleft()
                yield from self._guarded(self._attach(node))
            yield None
            # News does not wait for a large set to be walked.
            is_due = self._limited and perf_counter() >= self._limited_due
            if self._root is not None and (self._rows or self._prompt or is_due):
                return

    def _guarded(self, steps: Steps) -> Steps:
        """One odd object must not end the events of the others."""
        try:
            yield from steps
        except Refusal:
            pass  # The limit on listeners has been reached.
        except Exception:
            self._faults.note("watching for events")

    def _node(self, thing: Live.LomObject.LomObject, kind: str, parent: Node | None) -> Node:
        node = Node(thing, kind, parent)
        self._new[kind].append(node)
        self._counts[kind] += 1
        return node

    def _leave(self, node: Node) -> None:
        node.index = -1
        self._left.append(node)

    def _detach(self, node: Node) -> Steps:
        self._counts[node.kind] -= 1
        node.index = -1
        while node.rows:
            self._left += node.rows.pop().nodes
        while node.watches:
            self._listeners.close(node.watches.pop())
        return self._listeners.tidy()

    def _listen(self, node: Node, watch: Watch, thing: object, name: str) -> bool:
        node.watches.append(watch)
        return self._listeners.add_if_offered(watch, thing, name)

    def _attach(self, node: Node) -> Steps:
        if not node.is_present():
            return
        for signal in KINDS[node.kind].signals:
            reading = Reading(node, signal)
            watch = Watch(self._limited if signal.is_rate_limited else self._prompt, reading)
            holder = reading.holder
            if is_gone(holder) or not self._listen(node, watch, holder, signal.name):
                continue
            reading.told = self._read(reading)
            # It may have been renamed since its addition was told.
            if signal.name == "name" and reading.told != node.name:
                reading.told = node.name
                watch.fire()
        for name, kind in KINDS[node.kind].lists:
            row = Row(node, name, kind)
            if node.is_present() and self._listen(node, Watch(self._rows, row), node.thing, name):
                node.rows.append(row)
                yield from self._compare(row, [])

    def _tell_all(self, marks: dict[Reading, None]) -> Steps:
        for reading in take(marks):
            yield from self._guarded(self._tell(reading))

    def _read(self, reading: Reading) -> object:
        """What the sweep holds is read as it was found, and again when it is given back."""
        holder, signal = reading.holder, reading.signal
        if self._sweep.holds(holder):
            self._limited[reading] = None
        return self._sweep.as_found(holder, signal.name, signal.read(holder))

    def _tell(self, reading: Reading) -> Steps:
        if reading.node.is_present() and not is_gone(reading.holder):
            old, new = reading.told, self._read(reading)
            reading.told = new
            if new != old:
                for address, args in reading.signal.tell(reading.holder, old, new):
                    self._send(address, *reading.node.path(), *args)
        yield None

    def _compare_all(self) -> Steps:
        """One edit in Live can change many lists. Its events are one batch."""
        events: list[Event] = []
        # Outer lists first, so that the inner ones' events have the new indices.
        for row in sorted(take(self._rows), key=lambda row: list(KINDS).index(row.kind)):
            if row.owner.is_present():
                yield from self._guarded(self._compare(row, events))
        if len(events) > 1:
            batch = (Events._number,)
            events = [("/live/batch/start", batch), *events, ("/live/batch/end", batch)]
        for address, args in events:
            self._send(address, *args)
            yield None

    def _compare(self, row: Row, events: list[Event]) -> Steps:
        """A move is told as a removal and an addition."""
        kind, path = KINDS[row.kind], row.owner.path()
        known = {node.pointer: node for node in row.nodes}
        found: dict[Node, tuple[int, Event | None]] = {}
        things = tuple(getattr(row.owner.thing, row.name))
        for index, thing in enumerate(thing for thing in things if not is_gone(thing)):
            node = known.get(thing._live_ptr)
            if node is None or is_gone(node.thing):
                has_room = self._counts[row.kind] < kind.most
                node = self._node(thing, row.kind, row.owner) if has_room else None
            if node is not None:
                found[node] = index, kind.added(thing) if kind.added else None
            yield None
        kept = unmoved(row.nodes, list(found))
        for node in reversed(row.nodes):
            if node not in kept and kind.removed:
                events.append((kind.removed, (*path, node.index)))
            if node not in found:
                self._leave(node)
        for node, (index, added) in found.items():
            node.index = index
            if node not in kept and added:
                events.append((added[0], (*path, index, *added[1])))
        row.nodes = list(found)

"""Numbers that stand for tracks, chains, devices, parameters and scenes, wherever those move."""

from __future__ import annotations

import os
from typing import TypeVar

import Live

from . import parameters
from .link import Refusal
from .listeners import is_gone
from .steps import Steps
from .writes import Write

Kind = TypeVar("Kind")

SONG = 0
# What `/changed` names when something else is selected.
SELECTION = 1
# What it names when the scenes or their names have changed.
SCENES = 2
MOST_HANDLES = 100_000


def random_number(bits: int) -> int:
    return int.from_bytes(os.urandom(4), "big") >> (32 - bits)


class Entry:
    def __init__(self, handle: int, thing: Live.LomObject.LomObject) -> None:
        self.handle, self.thing, self.pointer = handle, thing, thing._live_ptr
        # By attribute: the number of its last set, and what that wrote.
        self.last_sets: dict[str, tuple[int, Write]] = {}
        # Of a device, as it was last described.
        self.parameters: tuple[parameters.Parameter, ...] = ()
        # The rest is for parameters.
        self.device: Live.Device.Device | None = None
        self.is_of_plug_in = False
        # Its place among the macros of a rack.
        self.macro: int | None = None

    def is_foreign(self) -> bool:
        """Whether a question about its texts may reach code that is not Live's."""
        if self.macro is None or self.device is None:
            return self.is_of_plug_in
        # A macro can be mapped at any time, so this is never remembered.
        return parameters.macros_mapped(self.device)[self.macro]

    def get(self, kind: type[Kind]) -> Kind:
        if is_gone(self.thing) or not isinstance(self.thing, kind):
            raise Refusal("gone")
        return self.thing


class Handles:
    def __init__(self) -> None:
        # A handle from an earlier session should stand for nothing.
        self._next = 2**30 + random_number(29)
        self._by_handle: dict[int, Entry] = {}
        self._by_pointer: dict[int, Entry] = {}

    def __len__(self) -> int:
        return len(self._by_handle)

    def enter(self, thing: Live.LomObject.LomObject) -> Entry:
        entry = self._by_pointer.get(thing._live_ptr)
        # A new object may have the pointer of a deleted one.
        if entry is None or is_gone(entry.thing):
            if len(self) >= MOST_HANDLES:
                raise Refusal("full")
            entry = Entry(self._next, thing)
            self._by_handle[entry.handle] = self._by_pointer[entry.pointer] = entry
            self._next += 1
        return entry

    def find(self, handle: int) -> Entry:
        entry = self._by_handle.get(handle)
        if entry is None or is_gone(entry.thing):
            raise Refusal("gone")
        return entry

    def container(self, handle: int) -> Live.Track.Track | Live.Chain.Chain:
        thing = self.find(handle).thing
        if not isinstance(thing, (Live.Track.Track, Live.Chain.Chain)):
            raise Refusal("gone")
        return thing

    def entries(self) -> list[Entry]:
        return list(self._by_handle.values())

    def forget(self, entry: Entry) -> None:
        del self._by_handle[entry.handle]
        if self._by_pointer.get(entry.pointer) is entry:
            del self._by_pointer[entry.pointer]

    def forget_all(self) -> Steps:
        entries = self.entries()
        while entries:
            self.forget(entries.pop())
            yield None

"""The jobs that read the set, and `/changed` when their answers go out of date."""

from __future__ import annotations

from functools import partial
from typing import Callable, Union, cast

import Live

from . import parameters
from .descriptions import Descriptions, Items
from .flaws import Flaws
from .handles import MOST_HANDLES, SCENES, SELECTION, SONG, Handles
from .link import Outbox, Refusal
from .listeners import Listeners, Watch, is_gone, take
from .parameters import Parameter
from .steps import Steps

Child = Union["Live.Track.Track", "Live.Chain.Chain", "Live.Device.Device", "Live.Scene.Scene"]

# With fewer handles than this, deleted things are not looked for.
LEAST_PRUNED = 2000
NO_LOOKS = (0, 0)
# An item of a list has a handle, a name, whether it is a rack, and the two looks.
ITEM_WIDTH = 5
RAWS_IN_A_PART = 32


def is_rack(thing: object) -> bool:
    return isinstance(thing, Live.Device.Device) and (
        thing.can_have_chains or thing.can_have_drum_pads
    )


def looks_of(thing: Child) -> tuple[int, int]:
    """A track's colour and number of devices, by which it is known again in another session."""
    if not isinstance(thing, Live.Track.Track):
        return NO_LOOKS
    return int(thing.color or 0), len(thing.devices)


class Browser:
    """Each listener is added before what it covers is read, so that no change is missed.

    What raises is left blank and keeps its place, so that its neighbours keep their indices.
    """

    def __init__(
        self,
        song: Live.Song.Song,
        handles: Handles,
        listeners: Listeners,
        out: Outbox,
        flaws: Flaws,
    ) -> None:
        self._song, self._handles, self._listeners, self._out = song, handles, listeners, out
        self._answers: dict[int, dict[str, Watch]] = {}
        self.changed: dict[int, None] = {}
        self._prune_at = LEAST_PRUNED
        self._attempt = flaws.attempt
        self._descriptions = Descriptions(song, handles, listeners, flaws, out)

    def list(self, seq: int, handle: int, what: str) -> Steps:
        if what.startswith("selected_"):
            key = f"{what} {handle}"
            return self._answer(seq, SELECTION, key, lambda it: self._selected(it, handle, what))
        subject = SCENES if what == "scenes" else handle
        return self._answer(seq, subject, what, lambda watch: self._children(watch, handle, what))

    def describe(self, seq: int, handle: int) -> Steps:
        is_device = isinstance(self._handles.find(handle).thing, Live.Device.Device)
        read = self._descriptions.of_device if is_device else self._descriptions.of_mixer
        yield from self._answer(seq, handle, "parameters", lambda watch: read(watch, seq, handle))

    def raws(self, seq: int, handle: int) -> Steps:
        """A recall asks this of every device, so the parameters last described are read as held."""
        entry = self._handles.find(handle)
        entry.get(Live.Device.Device)
        held = entry.parameters
        for offset in range(0, len(held), RAWS_IN_A_PART):
            try:
                raws = [float(it.value) for it in held[offset : offset + RAWS_IN_A_PART]]
            except Exception:
                # One is gone or raises. With too few values, the proxy asks for each by itself.
                self._out.send("/end", seq, offset)
                return
            self._out.send("/part", seq, offset, *raws)
            yield None
        self._out.send("/end", seq, len(held))

    def texts(self, seq: int, handle: int, *raws: float) -> Steps:
        entry = self._handles.find(handle)
        texts = (parameters.text_of(entry.get(Parameter), entry.is_foreign(), raw) for raw in raws)
        yield from self._out.send_items(seq, ((text,) for text in texts))

    def tell_changes(self) -> Steps:
        for handle in take(self.changed):
            # A job that still runs fires its watch again when it has answered.
            if any(watch.has_fired for watch in self._answers.get(handle, {}).values()):
                self._drop_answers(handle)
                self._out.send("/changed", handle)
            yield None

    def _drop_answers(self, handle: int) -> None:
        for watch in self._answers.pop(handle, {}).values():
            self._listeners.close(watch)

    def _answer(self, seq: int, handle: int, what: str, read: Callable[[Watch], Items]) -> Steps:
        yield from self._prune()
        watch = Watch(self.changed, handle)
        try:
            yield from self._out.send_items(seq, read(watch))
        except Exception:
            self._listeners.close(watch)
            raise
        answers = self._answers.setdefault(handle, {})
        if what in answers:
            self._listeners.close(answers[what])
        answers[what] = watch
        if watch.has_fired:
            watch.fire()

    def _prune(self) -> Steps:
        """Forgets what was deleted, each time the table has grown by a quarter."""
        if len(self._handles) >= self._prune_at:
            # Other jobs run between these steps, and must not start a second walk.
            self._prune_at = MOST_HANDLES + 1
            for entry in self._handles.entries():
                if is_gone(entry.thing):
                    self._drop_answers(entry.handle)
                    self._handles.forget(entry)
                yield None
            self._prune_at = min(max(len(self._handles) * 5 // 4, LEAST_PRUNED), MOST_HANDLES)

    def _children(self, watch: Watch, handle: int, what: str) -> Items:
        song, listen = self._song, self._listeners.add
        children: tuple[Child, ...]
        if (handle, what) == (SONG, "tracks"):
            listen(watch, song, "tracks")
            children = tuple(song.tracks)
        elif (handle, what) == (SONG, "others"):
            listen(watch, song, "return_tracks")
            children = (*song.return_tracks, song.master_track)
        elif (handle, what) == (SONG, "scenes"):
            listen(watch, song, "scenes")
            children = tuple(song.scenes)
        else:
            read = partial(self._contents, watch, handle, what)
            children = self._attempt(watch, f"listing {what}", read, ())
        for child in children:
            if not is_gone(child):
                name = self._attempt(watch, "reading a name", partial(self._name, watch, child), "")
                has_chains = self._attempt(
                    watch, "looking for chains", partial(is_rack, child), False
                )
                looks = self._attempt(watch, "reading a colour", partial(looks_of, child), NO_LOOKS)
                yield (self._handles.enter(child).handle, name, int(has_chains), *looks)

    def _contents(self, watch: Watch, handle: int, what: str) -> tuple[Child, ...]:
        if what == "devices":
            container = self._handles.container(handle)
            self._listeners.add(watch, container, "devices")
            return tuple(container.devices)
        if what != "chains" or not is_rack(self._handles.find(handle).thing):
            raise Refusal("gone")
        rack = cast("Live.RackDevice.RackDevice", self._handles.find(handle).thing)
        self._listeners.add(watch, rack, "chains")
        has_returns = self._listeners.add_if_offered(watch, rack, "return_chains")
        return (*rack.chains, *(rack.return_chains if has_returns else ()))

    def _name(self, watch: Watch, thing: Child) -> str:
        self._listeners.add(watch, thing, "name")
        return thing.name

    def _selected(self, watch: Watch, handle: int, what: str) -> Items:
        view: object = self._song.view
        if what == "selected_device":
            view = self._handles.find(handle).get(Live.Track.Track).view
        elif what not in ("selected_track", "selected_parameter"):
            raise Refusal("error")
        self._listeners.add(watch, view, what)
        selected = getattr(view, what)
        if is_gone(selected):
            return
        if what != "selected_parameter":
            yield self._handles.enter(selected).handle, "", 0, 0, 0
            return
        owner = selected.canonical_parent
        if isinstance(owner, Live.Device.Device):
            siblings = tuple(owner.parameters)
        else:
            owner = owner.canonical_parent
            if not isinstance(owner, (Live.Track.Track, Live.Chain.Chain)):
                return
            siblings = tuple(parameter for parameter, _ in self._descriptions.controls(owner))
        for index, sibling in enumerate(siblings):
            if sibling == selected:
                yield self._handles.enter(owner).handle, "", index, 0, 0

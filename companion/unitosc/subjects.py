"""What is watched on each kind of thing, and the events that it gives. See docs/events.md."""

from __future__ import annotations

from typing import Any, Callable, List, NamedTuple, Optional, Tuple

import Live

from .osc import Arg

# An address and the arguments that follow the thing's indices.
Event = Tuple[str, Tuple[Arg, ...]]
# The index and pointer of the slot that plays.
Playing = Optional[Tuple[int, int]]


class Signal(NamedTuple):
    """A listenable attribute. `tell` makes events of its holder and its old and new reading."""

    name: str
    read: Callable[[Any], Any]
    tell: Callable[[Any, Any, Any], List[Event]]
    is_rate_limited: bool = False
    # What has the attribute, if anything does.
    holder: Callable[[Any], Any] = lambda thing: thing


class Kind(NamedTuple):
    signals: Tuple[Signal, ...]
    # The lists that it has, each with the name of its items' kind.
    lists: Tuple[Tuple[str, str], ...] = ()
    added: Optional[Callable[[Any], Event]] = None
    removed: Optional[str] = None
    # No more are watched, since each costs Live memory and time.
    most: int = 1000


def _plain(name: str, address: str, kind: type) -> Signal:
    return Signal(
        name,
        lambda thing: kind(getattr(thing, name)),
        lambda thing, old, new: [(address, (new,))],
        is_rate_limited=kind is float,
    )


def _named(address: str) -> Callable[[Any], Event]:
    return lambda thing: (address, (thing.name,))


def _volume(track: Live.Track.Track) -> object:
    return track.mixer_device.volume


def _if_armable(track: Live.Track.Track) -> object:
    return track if track.can_be_armed else None


def _playing(track: Live.Track.Track) -> Playing:
    index, slots = track.playing_slot_index, track.clip_slots
    return (index, slots[index]._live_ptr) if 0 <= index < len(slots) else None


def _tell_playing(track: Live.Track.Track, old: Playing, new: Playing) -> list[Event]:
    # A new scene above the clip changes its index, and nothing starts or stops.
    if old and new and old[1] == new[1]:
        return []
    changes = (("/live/clip/stopped", old), ("/live/clip/triggered", new))
    return [(address, (slot[0],)) for address, slot in changes if slot]


def _tell_triggered(scene: Live.Scene.Scene, old: bool, new: bool) -> list[Event]:
    return [("/live/scene/triggered", ())] if new else []


def _tell_clip(slot: Live.ClipSlot.ClipSlot, old: bool, new: bool) -> list[Event]:
    return [("/live/clip/added", (slot.clip.name,)) if new else ("/live/clip/deleted", ())]


def _slot_created(slot: Live.ClipSlot.ClipSlot) -> Event:
    state = bool(slot.has_clip), bool(slot.has_stop_button), int(slot.playing_status)
    return "/live/clip_slot/created", state


# In the order in which a set is walked, and in which its changes are told.
KINDS = {
    "song": Kind(
        signals=(
            _plain("is_playing", "/live/transport/play", bool),
            _plain("tempo", "/live/transport/tempo", float),
        ),
        lists=(("tracks", "track"), ("scenes", "scene")),
    ),
    "track": Kind(
        signals=(
            _plain("name", "/live/track/renamed", str),
            _plain("mute", "/live/track/mute", bool),
            _plain("solo", "/live/track/solo", bool),
            _plain("arm", "/live/track/arm", bool)._replace(holder=_if_armable),
            _plain("value", "/live/track/volume", float)._replace(holder=_volume),
            Signal("playing_slot_index", _playing, _tell_playing),
        ),
        lists=(("devices", "device"), ("clip_slots", "slot")),
        added=_named("/live/track/added"),
        removed="/live/track/deleted",
    ),
    "scene": Kind(
        signals=(
            _plain("name", "/live/scene/renamed", str),
            Signal("is_triggered", lambda scene: scene.is_triggered, _tell_triggered),
        ),
        added=_named("/live/scene/added"),
        removed="/live/scene/removed",
    ),
    "device": Kind(
        signals=(_plain("name", "/live/device/renamed", str),),
        lists=(("parameters", "parameter"),),
        added=_named("/live/device/added"),
        removed="/live/device/deleted",
        most=2000,
    ),
    "slot": Kind(
        signals=(Signal("has_clip", lambda slot: slot.has_clip, _tell_clip),),
        added=_slot_created,
        most=4000,
    ),
    "parameter": Kind(signals=(_plain("value", "/live/device/param", float),), most=4000),
}

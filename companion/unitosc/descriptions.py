"""The parameters of a device or of a mixer, as `/describe` lists them."""

from __future__ import annotations

from functools import partial
from typing import Iterator, NamedTuple, Tuple, Union

import Live

from . import parameters
from .flaws import Flaws
from .handles import Handles
from .link import Outbox
from .listeners import Listeners, Watch, is_gone
from .osc import Arg, single
from .parameters import Parameter

Items = Iterator[Tuple[Arg, ...]]
Container = Union["Live.Track.Track", "Live.Chain.Chain"]
Controls = Tuple[Tuple[Parameter, str], ...]

# The name, range and kind of a parameter that cannot be read. No value lies in that range.
UNREADABLE = ("", 1.0, 0.0, 0)
NO_CONTROLS: Controls = ()


class Facts(NamedTuple):
    name: str = ""
    class_name: str = ""
    macros_mapped: Tuple[bool, ...] = ()
    listed: Tuple[Parameter, ...] = ()


class Descriptions:
    def __init__(
        self,
        song: Live.Song.Song,
        handles: Handles,
        listeners: Listeners,
        flaws: Flaws,
        out: Outbox,
    ) -> None:
        self._song, self._handles, self._listeners = song, handles, listeners
        self._attempt, self._out = flaws.attempt, out

    def of_device(self, watch: Watch, seq: int, handle: int) -> Items:
        device = self._handles.find(handle).get(Live.Device.Device)
        facts = self._attempt(
            watch, "reading a device", partial(self._facts, watch, device), Facts()
        )
        # A rack's macros follow Device On, so the first has the index 1.
        macros = dict(enumerate(facts.macros_mapped[:30], 1))
        mapped = sum(1 << index for index, is_mapped in macros.items() if is_mapped)
        self._out.send("/device", seq, facts.name, facts.class_name, mapped)
        is_plug_in = parameters.is_foreign(facts.class_name)
        # Live's own devices never rename their parameters.
        name_watch = watch if is_plug_in or macros else None
        doing = f"reading a parameter of {facts.name}"
        described = []
        for index, parameter in enumerate(facts.listed):
            if not is_gone(parameter):
                described.append(parameter)
                entry = self._handles.enter(parameter)
                entry.device, entry.is_of_plug_in = device, is_plug_in
                entry.macro = index - 1 if index in macros else None
                read = partial(self._item, name_watch, parameter, None)
                yield (entry.handle, *self._attempt(watch, doing, read, UNREADABLE))
        self._handles.find(handle).parameters = tuple(described)

    def _facts(self, watch: Watch, device: Live.Device.Device) -> Facts:
        self._listeners.add(watch, device, "name")
        self._listeners.add(watch, device, "parameters")
        if isinstance(device, Live.RackDevice.RackDevice):
            self._listeners.add_if_offered(watch, device, "macros_mapped")
        mapped = parameters.macros_mapped(device)
        return Facts(device.name, device.class_name, mapped, tuple(device.parameters))

    def of_mixer(self, watch: Watch, seq: int, handle: int) -> Items:
        container = self._handles.container(handle)
        kind = "MixerDevice" if isinstance(container, Live.Track.Track) else "ChainMixerDevice"
        self._out.send("/device", seq, kind, kind, 0)
        doing = "reading a mixer"
        controls = partial(self._watched_controls, watch, container)
        for parameter, name in self._attempt(watch, doing, controls, NO_CONTROLS):
            if not is_gone(parameter):
                item = self._attempt(
                    watch, doing, partial(self._item, None, parameter, name), UNREADABLE
                )
                yield (self._handles.enter(parameter).handle, *item)

    def controls(self, container: Container) -> Controls:
        """The parameters of a mixer, each with the name that the proxy knows it by."""
        volume, pan = (parameters.of_mixer(container, name) for name in ("volume", "panning"))
        if is_gone(volume) or is_gone(pan):
            return NO_CONTROLS
        if container == self._song.master_track:
            main = self._song.master_track.mixer_device
            rest = [(main.cue_volume, "Cue"), (main.crossfader, "Crossfader")]
        else:
            sends = parameters.of_mixer(container, "sends") or ()
            rest = [(send, "Send " + chr(ord("A") + n)) for n, send in enumerate(sends)]
        return ((volume, "Volume"), (pan, "Pan"), *rest)

    def _watched_controls(self, watch: Watch, container: Container) -> Controls:
        controls = self.controls(container)
        if controls and container != self._song.master_track:
            self._listeners.add_if_offered(watch, container.mixer_device, "sends")
        return controls

    def _item(
        self, name_watch: Watch | None, parameter: Parameter, name: str | None
    ) -> tuple[str, float, float, int]:
        if name_watch is not None:
            self._listeners.add(name_watch, parameter, "name")
        low, high = single(parameter.min), single(parameter.max)
        return name or parameter.name, low, high, int(parameter.is_quantized)

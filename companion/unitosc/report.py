"""The self-test behind `unitosc doctor --report`. It changes nothing."""

from __future__ import annotations

import sys
import traceback
from time import perf_counter
from typing import Iterator, Union

import Live

from . import parameters
from .link import RELEASE, VERSION, Outbox
from .listeners import is_gone
from .steps import PAUSE, Steps

TIMED_SECONDS = 1.0
TIMED_TEXTS = 200
MOST_DEVICES = 5000
MOST_PLUG_INS = 100
PARAMETERS_TRIED = 8
POSITIONS = (0.2, 0.5, 0.8)

# A line of the report, or else a point of interruption as in `Steps`.
Findings = Iterator[Union[str, bool]]


class Calls:
    """How often Live has called the timer and `update_display`."""

    timers = displays = 0


def report(song: Live.Song.Song, calls: Calls, left_out: list[str], out: Outbox) -> Steps:
    count = 0
    for findings in (_versions(), _rates(calls), _cost(song), _plug_ins(song, left_out)):
        for found in _guarded(findings):
            if isinstance(found, str):
                # At once, so that after a crash the last line tells what was being asked.
                out.send("/line", found)
                out.flush()
                count += 1
            yield found is PAUSE
    out.send("/end", 0, count)
    out.flush()


def _guarded(findings: Findings) -> Findings:
    try:
        yield from findings
    except Exception:
        yield from traceback.format_exc().splitlines()


def _versions() -> Findings:
    live = Live.Application.get_application()
    yield f"Live: {live.get_major_version()}.{live.get_minor_version()}.{live.get_bugfix_version()}"
    yield f"Python: {sys.version.split()[0]} on {sys.platform}"
    yield f"Companion: {RELEASE}"
    yield f"Protocol: {VERSION}"


def _rates(calls: Calls) -> Findings:
    start, timers, displays = perf_counter(), calls.timers, calls.displays
    while perf_counter() - start < TIMED_SECONDS:
        yield PAUSE
    seconds = perf_counter() - start
    yield f"Timer: {(calls.timers - timers) / seconds:.1f} calls a second, of 100 asked for"
    yield f"Display: {(calls.displays - displays) / seconds:.1f} calls a second"


def _cost(song: Live.Song.Song) -> Findings:
    volume, costs = song.master_track.mixer_device.volume, []
    for step in range(TIMED_TEXTS):
        raw = volume.min + (volume.max - volume.min) * step / TIMED_TEXTS
        start = perf_counter()
        parameters.text_of(volume, False, raw)
        costs.append((perf_counter() - start) * 1e6)
        yield False
    costs.sort()
    yield f"A text of the main volume: median {costs[len(costs) // 2]:.0f} us, most {costs[-1]:.0f}"


def _devices(song: Live.Song.Song) -> Iterator[Live.Device.Device | None]:
    """With a `None` for each track and chain, so that the walk can be interrupted there."""
    waiting: list[Live.Track.Track | Live.Chain.Chain]
    waiting = [song.master_track, *song.return_tracks, *song.tracks]
    while waiting:
        container = waiting.pop()
        for device in () if is_gone(container) else tuple(container.devices):
            if not is_gone(device):
                if isinstance(device, Live.RackDevice.RackDevice) and device.can_have_chains:
                    waiting += device.chains
                yield device
        yield None


def _plug_ins(song: Live.Song.Song, left_out: list[str]) -> Findings:
    seen: set[str] = set()
    for count, device in enumerate(_devices(song)):
        if count >= MOST_DEVICES or len(seen) >= MOST_PLUG_INS:
            yield "The rest of the set was not looked at"
            break
        if device is not None:
            yield from _guarded(_device(device, seen, left_out))
        yield False
    yield f"Plug-ins and Max devices: {len(seen)}"


def _device(device: Live.Device.Device, seen: set[str], left_out: list[str]) -> Findings:
    if parameters.is_foreign(device.class_name) and device.name not in seen:
        seen.add(device.name)
        if device.name.strip() in left_out or device.class_display_name.strip() in left_out:
            yield f"{device.name}: left out, since Live once died while it was asked"
        else:
            yield from _plug_in(device)


def _plug_in(device: Live.Device.Device) -> Findings:
    name, listed = device.name, tuple(device.parameters)
    tried = [p for p in listed if not p.is_quantized and p.min < p.max][:PARAMETERS_TRIED]
    yield f"Asking {name} ({device.class_name}, {len(listed)} parameters)"
    heeded, longest = 0, 0.0
    for parameter in tried:
        texts = set()
        for position in POSITIONS:
            if not is_gone(parameter):
                raw = parameter.min + (parameter.max - parameter.min) * position
                start = perf_counter()
                texts.add(parameters.text_of(parameter, True, raw))
                longest = max(longest, perf_counter() - start)
            yield False
        heeded += len(texts) > 1
    verdict = "not asked"
    if tried:
        verdict = "heeds the argument" if heeded else "ignores the argument"
    yield f"{name}: {verdict} ({heeded} of {len(tried)} parameters; most {longest * 1e6:.0f} us)"

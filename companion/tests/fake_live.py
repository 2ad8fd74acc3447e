"""A fake of Live's Python API, with its traps.

A test builds and edits a set of `Thing`s. The script only ever meets `Wrapper`s of them. Whatever
it does that would raise in Live, or crash it, is noted in `World.faults`.
"""

import re
import struct
import sys
import weakref
from types import ModuleType, SimpleNamespace

LISTENABLE = {
    "Song": "tracks return_tracks scenes tempo is_playing signature_numerator "
    "signature_denominator",
    "View": "selected_track selected_device selected_parameter",
    "Track": "name devices mute solo arm clip_slots playing_slot_index color "
    "has_audio_output output_meter_level output_meter_left output_meter_right",
    "Chain": "name devices mute solo",
    "MixerDevice": "sends",
    "ChainMixerDevice": "sends",
    "Device": "name parameters",
    "RackDevice": "name parameters chains return_chains macros_mapped",
    "DeviceParameter": "name value",
    "Scene": "name is_triggered",
    "ClipSlot": "has_clip",
    "Clip": "",
}


class World:
    """What is the same for every object. Each access by the script takes `cost` on the clock.

    For `lag` seconds after a write, a read still gives the value before it.
    """

    @classmethod
    def reset(cls):
        cls.now, cls.cost = 0.0, 0.0
        cls.faults, cls.writes, cls.timers, cls.launched = [], [], [], []
        cls.listeners, cls.asked = 0, 0
        cls.lag, cls.stale = 0.0, {}
        cls.undo_entries, cls.is_undo_step_used = 0, False
        cls.is_notifying = cls.is_in_undo_step = False

    @classmethod
    def refuse(cls, text, kind=RuntimeError):
        cls.faults.append(text)
        raise kind(text)


World.reset()


def single(number):
    return struct.unpack("f", struct.pack("f", number))[0]


class Refused:
    """An attribute that Live has by name and raises on, where the script cannot ask beforehand."""

    def __init__(self, text="not available"):
        self.text = text


class Thing:
    def __init__(self, kind, **fields):
        vars(self).update(fields, kind=kind, pointer=id(self), is_deleted=False, callbacks={})

    def __setattr__(self, name, value):
        is_new = vars(self).get(name) != value
        vars(self)[name] = value
        outer, World.is_notifying = World.is_notifying, True
        for reference in list(self.callbacks.get(name, ())) if is_new else ():
            callback = reference()
            if callback is None:
                World.faults.append("the owner of a listener was not kept alive")
            else:
                callback()
        World.is_notifying = outer

    def remove(self, name, item):
        item.delete()
        setattr(self, name, [other for other in getattr(self, name) if other is not item])

    def delete(self):
        self.is_deleted = True
        World.listeners -= sum(map(len, self.callbacks.values()))
        self.callbacks.clear()
        owned = [value for name, value in vars(self).items() if name != "canonical_parent"]
        for value in owned:
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, Thing):
                    part.delete()


class Vector:
    def __init__(self, items):
        self._items = tuple(items)

    def __len__(self):
        return len(self._items)

    def __getitem__(self, index):
        return wrap(self._items[index])


class Wrapper:
    def __init__(self, thing):
        vars(self)["_thing"] = thing

    def __eq__(self, other):
        if other is None:
            return self._thing.is_deleted
        return isinstance(other, Wrapper) and other._thing is self._thing

    def _alive(self):
        World.now += World.cost
        if self._thing.is_deleted:
            World.refuse("a deleted object was used", TypeError)
        return self._thing

    def __getattr__(self, name):
        thing = self._alive()
        if name == "_live_ptr":
            return thing.pointer
        if name.endswith("_listener"):
            verb, attribute = name[: -len("_listener")].split("_", 1)
            if verb == "add":
                if attribute not in LISTENABLE[thing.kind].split():
                    raise AttributeError(name)
                getattr(self, attribute)
            return lambda callback: _listen(thing, attribute, verb == "add", callback)
        if name not in vars(thing):
            World.refuse(f"this {thing.kind} has no {name}")
        if isinstance(vars(thing)[name], Refused):
            raise RuntimeError(vars(thing)[name].text)
        until, before = World.stale.get((thing, name), (0.0, None))
        return before if World.now < until else wrap(vars(thing)[name])

    def __setattr__(self, name, value):
        thing = self._alive()
        if World.is_notifying:
            World.refuse("a change from inside a listener")
        if name not in ("value", "mute", "solo", "arm", "tempo") or name not in vars(thing):
            World.refuse(f"{name} was set")
        if name == "tempo" and not 20 <= value <= 999:
            World.refuse(f"the tempo was set to {value}")
        if name == "value":
            if not thing.is_enabled or not _holds(thing, value):
                World.refuse(f"{value} was written to {thing.name}")
            value = single(thing.snap(value))
            thing.automation_state = 2 if thing.automation_state else 0
        World.writes.append((thing, value))
        World.undo_entries += not (World.is_in_undo_step and World.is_undo_step_used)
        World.is_undo_step_used = True
        World.stale[thing, name] = World.now + World.lag, vars(thing)[name]
        setattr(thing, name, value)
        if name == "value":
            thing.drag(value)


def _listen(thing, attribute, is_added, callback):
    # Live refers weakly to a method's owner, which raises for a class with `__slots__`.
    callback = weakref.WeakMethod(callback)
    callbacks = thing.callbacks.setdefault(attribute, [])
    if is_added == (callback in callbacks):
        World.refuse("a listener was added twice, or removed when it was not there")
    (callbacks.append if is_added else callbacks.remove)(callback)
    World.listeners += 1 if is_added else -1


def _holds(parameter, raw):
    return parameter.min <= raw <= parameter.max and (not parameter.is_quantized or raw % 1 == 0)


class ParameterMethods:
    def __str__(self):
        return self._alive().show(self._thing.value)

    def str_for_value(self, raw):
        thing = self._alive()
        World.asked += 1
        position = (raw - thing.min) / ((thing.max - thing.min) or 1)
        is_near_an_end = thing.is_plug_in and not 0.009 < position < 0.991
        if is_near_an_end or not _holds(thing, raw):
            World.faults.append(f"Live crashed on the text of {raw}")
        return thing.show(thing.value if thing.is_deaf else raw)

    def re_enable_automation(self):
        self._alive().automation_state = 1


class SongMethods:
    def begin_undo_step(self):
        if World.is_in_undo_step:
            World.refuse("undo steps were nested")
        World.is_in_undo_step, World.is_undo_step_used = True, False

    def end_undo_step(self):
        World.is_in_undo_step = False

    def continue_playing(self):
        self._set_playing(True)

    def stop_playing(self):
        """A second stop goes back to the start."""
        if not self._alive().is_playing:
            self._thing.current_song_time = 0.0
        self._set_playing(False)

    def _set_playing(self, is_playing):
        song = self._alive()
        World.stale[song, "is_playing"] = World.now + World.lag, song.is_playing
        song.is_playing = is_playing


class SceneMethods:
    def fire(self):
        World.launched.append(self._alive().name)


CLASSES = {kind: type(kind, (Wrapper,), {}) for kind in LISTENABLE}
CLASSES["RackDevice"] = type("RackDevice", (CLASSES["Device"],), {})
CLASSES["DeviceParameter"] = type("DeviceParameter", (ParameterMethods, Wrapper), {})
CLASSES["Scene"] = type("Scene", (SceneMethods, Wrapper), {})
CLASSES["Song"] = type("Song", (SongMethods, Wrapper), {})


def wrap(value):
    if isinstance(value, Thing):
        return CLASSES[value.kind](value)
    return Vector(value) if isinstance(value, list) else value


class Timer:
    def __init__(self, callback, interval, repeat=False):
        self._callback = callback

    def callback(self):
        """One exception stops it for good."""
        try:
            self._callback()
        except Exception as error:
            World.faults.append(f"the timer has stopped on {error!r}")
            self.stop()

    def start(self):
        World.timers.append(self)

    def stop(self):
        World.timers.remove(self)


class ControlSurface:
    def __init__(self, c_instance):
        self.song, self.log_message = c_instance.song, c_instance.log_message

    def update_display(self):
        pass

    def disconnect(self):
        pass


def _module(name, **members):
    sys.modules[name] = ModuleType(name)
    vars(sys.modules[name]).update(members)


_version = SimpleNamespace(
    get_major_version=lambda: 12, get_minor_version=lambda: 1, get_bugfix_version=lambda: 5
)
_module(
    "Live",
    Base=SimpleNamespace(Timer=Timer),
    Application=SimpleNamespace(get_application=lambda: _version),
    **{kind: SimpleNamespace(**{kind: made}) for kind, made in CLASSES.items()},
)
_module("_Framework")
_module("_Framework.ControlSurface", ControlSurface=ControlSurface)


def hertz(raw):
    return f"{20 * 1000**raw:.0f} Hz"


def decibels(raw):
    """The law of Live's faders, as it is above -18 dB."""
    return f"{40 * raw - 34:.2f} dB" if raw else "-inf dB"


def parameter(name, value=0.5, show=hertz, low=0.0, high=1.0, **more):
    fields = dict(is_quantized=False, is_enabled=True, automation_state=0)
    fields.update(is_plug_in=False, is_deaf=False, drag=lambda raw: None, snap=lambda raw: raw)
    fields.update(more, name=name, value=single(value), show=show, min=low, max=high)
    return Thing("DeviceParameter", **fields)


def choice(name, *items):
    more = dict(is_quantized=True, value_items=list(items))
    return parameter(name, 0, lambda raw: items[int(raw)], 0.0, len(items) - 1.0, **more)


def device(name, *parameters, class_name="Filter", kind="Device", **more):
    fields = dict(name=name, class_name=class_name, class_display_name=name, **more)
    fields.update(can_have_chains=kind == "RackDevice", can_have_drum_pads=False)
    fields.update(canonical_parent=None)
    return Thing(kind, parameters=[choice("Device On", "Off", "On"), *parameters], **fields)


def plug_in(name, *parameters):
    made = device(name, *parameters, class_name="PluginDevice")
    for each in made.parameters:
        each.is_plug_in = True
    return made


def rack(name, *chains, returns=()):
    lists = dict(chains=list(chains), return_chains=list(returns))
    macros = [parameter(f"Macro {n}", 64, "{:.0f}".format, high=127.0) for n in range(1, 17)]
    kind = dict(class_name="AudioEffectGroupDevice", kind="RackDevice")
    return device(name, *macros, macros_mapped=(False,) * 16, **kind, **lists)


def map_macro(rack, index):
    """To a plug-in, which then gets the macro's questions."""
    macro = rack.parameters[1 + index]
    macro.is_plug_in, macro.show = True, lambda raw: hertz(raw / 127)
    rack.macros_mapped = tuple(was or at == index for at, was in enumerate(rack.macros_mapped))


def midi_rack(name, *devices):
    """Its chain has a mixer with nothing in it."""
    bare = chain("Chain", *devices)
    for control in ("volume", "panning", "sends"):
        setattr(bare.mixer_device, control, Refused())
    made = rack(name, bare)
    made.class_name = "MidiEffectGroupDevice"
    return made


def with_program(plug_in):
    """Adds a parameter that moves the others, as a plug-in's choice of program does."""
    knobs, program = plug_in.parameters[1:], choice("Program", "Init", "Bright", "Dark")

    def load(raw):
        for knob in knobs:
            knob.value = (0.5, 0.875, 0.125)[int(raw)]

    program.drag = load
    plug_in.parameters = [*plug_in.parameters, program]
    return program


def mixer(kind="MixerDevice", sends=2, **more):
    volume, pan = (
        parameter("Track Volume", 0.85, decibels),
        parameter("Track Panning", 0, str, -1.0),
    )
    sends = [parameter("Send", 0, decibels) for _ in range(sends)]
    return Thing(kind, volume=volume, panning=pan, sends=sends, **more)


def chain(name, *devices):
    fields = dict(name=name, devices=list(devices), mute=False, solo=False)
    return Thing("Chain", mixer_device=mixer("ChainMixerDevice", 0), **fields)


def slot():
    return Thing("ClipSlot", has_clip=False, has_stop_button=True, playing_status=0)


def scene(name):
    return Thing("Scene", name=name, is_triggered=False)


def track(name, *devices, can_be_armed=True, has_audio_output=True):
    """A group and a return cannot be armed. A MIDI track with no instrument puts out no audio."""
    fields = dict(name=name, devices=list(devices), mute=False, solo=False, mixer_device=mixer())
    fields.update(clip_slots=[slot()], playing_slot_index=-1, can_be_armed=can_be_armed)
    fields.update(color=0xFF8000, output_meter_level=0.0, view=Thing("View", selected_device=None))
    fields.update(has_audio_output=has_audio_output)
    if has_audio_output:
        fields.update(output_meter_left=0.0, output_meter_right=0.0)
    return Thing("Track", **fields, **({"arm": False} if can_be_armed else {}))


def song(*tracks):
    crossfader = parameter("Crossfade", low=-1.0)
    strip = mixer(sends=0, cue_volume=parameter("Preview"), crossfader=crossfader)
    return Thing(
        "Song",
        tracks=list(tracks),
        return_tracks=[track(name, can_be_armed=False) for name in ("A-Hall", "B-Echo")],
        master_track=Thing("Track", name="Main", color=0, devices=[], mixer_device=strip),
        scenes=[scene("Intro")],
        view=Thing("View", selected_track=None, selected_parameter=None),
        signature_numerator=4,
        signature_denominator=4,
        tempo=120.0,
        is_playing=False,
        current_song_time=0.0,
        record_mode=False,
        session_record=False,
        session_record_status=0,
    )


def arrange_tracks(song, tracks):
    """Live keeps the number in a default name, such as 2-Conga, in step with the track's place."""
    for gone in set(song.tracks) - set(tracks):
        gone.delete()
    song.tracks = list(tracks)
    for place, each in enumerate(tracks, 1):
        each.name = re.sub(r"^\d+(?=[- ])", str(place), each.name)


def keep_returns(song, *order):
    """Drags or deletes returns. Their sends go with them, and their letters change."""
    lists = [(each.mixer_device, "sends") for each in (*song.tracks, *song.return_tracks)]
    for owner, name in [*lists, (song, "return_tracks")]:
        old = getattr(owner, name)
        for gone in (item for at, item in enumerate(old) if at not in order):
            gone.delete()
        setattr(owner, name, [old[at] for at in order])
    for letter, each in zip("ABCDEFGHIJKL", song.return_tracks):
        each.name = letter + each.name[1:]


def small_song():
    synth = plug_in("Synth", parameter("Cutoff", is_deaf=True), parameter("Linked"))
    split = rack("Split", chain("Low", device("Tone", parameter("Tilt"))), returns=[chain("Fx")])
    bass = device("Filter", parameter("Frequency"), choice("Type", "Low", "Band", "High"))
    return song(track("Bass", bass, split), track("Lead", synth))

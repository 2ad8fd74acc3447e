"""The `live` and `look` lines of a transcript, done to the fake Live. See transcripts/README.md."""

import fake_live as live
from fake_live import Refused, World

SONG_PROPERTIES = {
    "numerator": "signature_numerator",
    "playing": "is_playing",
    "position": "current_song_time",
    "recording": "record_mode",
}
TRACK_PROPERTIES = {"left": "output_meter_left", "right": "output_meter_right"}


def percent(raw):
    return f"{100 * raw:.1f} %"


def empty_song():
    song = live.song()
    song.return_tracks, song.scenes = [], []
    song.master_track.view = live.Thing("View", selected_device=None)
    return song


class Editor:
    def __init__(self, song):
        self.song = song

    def find(self, path):
        thing = self.song
        for name in path.split(">") if path != "Song" else ():
            thing = children_of(thing)[name]
        return thing

    def look(self, path, what):
        thing = self.find(path)
        if what == "automated":
            return thing.automation_state == 1
        if what == "launched":
            return ",".join(World.launched)
        counts = {"writes": len(World.writes), "undo_steps": World.undo_entries}
        return counts[what] if what in counts else getattr(thing, SONG_PROPERTIES.get(what, what))

    def add(self, kind, path, *choices):
        above, _, name = path.rpartition(">")
        parent = self.find(above or "Song")
        if kind in ("track", "group", "midi_track", "return"):
            is_armable = kind in ("track", "midi_track")
            thing = live.track(name, can_be_armed=is_armable, has_audio_output=kind != "midi_track")
            thing.color = 0
            thing.mixer_device = live.mixer(sends=len(self.song.return_tracks))
            row = "return_tracks" if kind == "return" else "tracks"
        elif kind == "chain":
            thing, row = live.chain(name), "chains"
            if parent.class_name == "MidiEffectGroupDevice":
                thing = live.midi_rack("").chains[0]
                thing.name = name
        elif kind in ("knob", "choice"):
            thing = live.choice(name, *choices) if choices else live.parameter(name, show=percent)
            thing.is_plug_in, row = parent.class_name == "PluginDevice", "parameters"
        else:
            make = dict(
                device=live.device, plug_in=live.plug_in, rack=live.rack, midi_rack=live.midi_rack
            )
            thing, row = make[kind](name), "devices"
            thing.parameters, thing.chains = thing.parameters[:1], []
        thing.canonical_parent = parent
        if "mixer_device" in vars(thing):
            thing.mixer_device.canonical_parent = thing
        setattr(parent, row, [*getattr(parent, row), thing])
        if kind == "return":
            for each in (*self.song.tracks, *self.song.return_tracks):
                each.mixer_device.sends = [*each.mixer_device.sends, live.parameter("Send", 0)]

    def delete(self, path):
        thing = self.find(path)
        returns = self.song.return_tracks
        if thing in returns:
            live.keep_returns(self.song, *(at for at, it in enumerate(returns) if it is not thing))
        else:
            thing.canonical_parent.remove(row_of(thing), thing)

    def move(self, path, index, holder=None):
        thing = self.find(path)
        row, old = row_of(thing), thing.canonical_parent
        new = thing.canonical_parent = old if holder is None else self.find(holder)
        setattr(old, row, [other for other in getattr(old, row) if other is not thing])
        others = getattr(new, row)
        setattr(new, row, [*others[:index], thing, *others[index:]])

    def scenes(self, *names):
        existing = {scene.name: scene for scene in self.song.scenes}
        for name in set(existing) - set(names):
            existing[name].delete()
        self.song.scenes = [existing.get(name) or live.scene(name) for name in names]

    def rename(self, path, name):
        self.find(path).name = name

    def turn(self, path, raw):
        self.find(path).value = live.single(raw)

    def set(self, path, what, value):
        names = SONG_PROPERTIES if path == "Song" else TRACK_PROPERTIES
        setattr(self.find(path), names.get(what, what), value)

    def select(self, path):
        thing = self.find(path)
        if thing.kind == "Track":
            self.song.view.selected_track = thing
        elif thing.kind == "DeviceParameter":
            if "canonical_parent" not in vars(thing):
                thing.canonical_parent = self.find(path.rpartition(">")[0]).mixer_device
            self.song.view.selected_parameter = thing
        else:
            thing.canonical_parent.view.selected_device = thing

    def make(self, path, trait):
        thing = self.find(path)
        if trait == "disabled":
            thing.is_enabled = False
        elif trait == "deaf":
            thing.is_deaf = True
        elif trait == "late":
            World.lag = 0.005
        elif trait == "stepped":
            thing.snap = lambda raw: round(4 * raw) / 4
        elif trait == "automated":
            thing.automation_state = 1
        elif trait == "mapped":
            rack = thing.canonical_parent
            live.map_macro(rack, rack.parameters.index(thing) - 1)
            thing.show = percent
        elif trait == "linked":
            _, first, second, *_ = thing.parameters
            first.drag = lambda raw: setattr(second, "value", max(second.value, raw))
        elif trait == "raising":
            thing.hidden = thing.value, thing.min
            thing.value = thing.min = Refused()
        elif trait == "sound":
            thing.value, thing.min = thing.hidden
        else:
            raise ValueError(f"no such trait: {trait}")


def row_of(thing):
    return "tracks" if thing.kind == "Track" else "devices"


def children_of(thing):
    if thing.kind == "Song":
        children = [*thing.tracks, *thing.return_tracks, thing.master_track]
        return {child.name: child for child in children}
    if thing.kind in ("Track", "Chain"):
        mixer = {"Volume": thing.mixer_device.volume, "Pan": thing.mixer_device.panning}
        return {**mixer, **{device.name: device for device in thing.devices}}
    return {child.name: child for child in (*thing.parameters, *thing.chains)}

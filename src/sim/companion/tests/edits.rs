//! The `live` and `look` lines of a transcript, done to the simulated Live.

use rosc::OscType;

use crate::sim::{Device, Live, Parameter, Scene, Selection, Song, Track};

pub fn empty_song() -> Song {
    let mut song = Song::new(Vec::new());
    song.returns.clear();
    song.scenes.clear();
    song.main.color = 0;
    song
}

pub fn look(live: &mut Live, path: &str, what: &str) -> OscType {
    let song = &mut live.song;
    match what {
        "value" => OscType::Float(parameter(song, path).value as f32),
        "mute" => song.track_at(path).mute.into(),
        "launched" => song.launched.join(",").into(),
        "position" => OscType::Float(song.beats as f32),
        "automated" => {
            let id = parameter(song, path).id;
            live.is_automated(id).into()
        }
        "writes" => ((live.writes.len() + live.mute_writes.len()) as i32).into(),
        "undo_steps" => (live.companion.undo_step_count() as i32).into(),
        _ => panic!("cannot look at {what}"),
    }
}

pub fn edit(live: &mut Live, words: &[&str]) {
    if let ["make", path, "automated"] = *words {
        let Parameter { id, value, .. } = *parameter(&mut live.song, path);
        return live.automate(id, move |_| value);
    }
    live.by_hand(|song| match *words {
        ["scenes", ref names @ ..] => arrange_scenes(song, names),
        ["add", kind, path, ref choices @ ..] => add(song, kind, path, choices),
        ["delete", path] => {
            let id = id_of(song, path);
            assert!(song.delete(id));
        }
        ["move", path, index] => {
            let id = id_of(song, path);
            assert!(song.move_to(id, index.parse().unwrap()));
        }
        ["move", path, index, holder] => {
            let (id, holder) = (id_of(song, path), id_of(song, holder));
            assert!(song.move_device(id, holder, index.parse().unwrap()));
        }
        ["rename", path, name] => {
            let id = id_of(song, path);
            if !song.rename(id, name) {
                parameter(song, path).name = name.into();
            }
        }
        ["select", path] => select(song, path),
        ["turn", path, raw] => parameter(song, path).turn(raw.parse().unwrap()),
        ["set", path, what, value] => set(song, path, what, value),
        ["make", path, "linked"] => {
            let device = song.device_at(path);
            let push_up = |all: &mut [Parameter]| all[2].value = all[2].value.max(all[1].value);
            *device = device.clone().with_reaction(push_up);
        }
        ["make", path, quality] => make(parameter(song, path), quality),
        _ => panic!("no such edit: {words:?}"),
    });
}

fn arrange_scenes(song: &mut Song, names: &[&str]) {
    let scene = |name: &&str| {
        let existing = song.scenes.iter().find(|scene| scene.name == *name);
        existing.cloned().unwrap_or_else(|| Scene::new(name))
    };
    song.scenes = names.iter().map(scene).collect();
}

fn parameter<'a>(song: &'a mut Song, path: &str) -> &'a mut Parameter {
    match path.rsplit_once('>') {
        Some((strip, "Volume")) => &mut song.track_at(strip).volume,
        Some((strip, "Pan")) => &mut song.track_at(strip).panning,
        _ => song.parameter_at(path),
    }
}

/// The id of a track, a chain, a device or a parameter.
fn id_of(song: &mut Song, path: &str) -> u64 {
    let Some((above, name)) = path.rsplit_once('>') else {
        return song.track_at(path).id();
    };
    // Along a path, tracks or chains take turns with devices.
    let is_in_a_strip = above.matches('>').count() % 2 == 0;
    match is_in_a_strip {
        true if !["Volume", "Pan"].contains(&name) => song.device_at(path).id,
        false if song.device_at(above).index_of(name).is_none() => song.track_at(path).id(),
        _ => parameter(song, path).id,
    }
}

fn add(song: &mut Song, kind: &str, path: &str, choices: &[&str]) {
    let (above, name) = path.rsplit_once('>').unwrap_or(("", path));
    let mut add_track = |track: Track| {
        song.insert_track(usize::MAX, track);
        song.track_at(name).color = 0;
    };
    let device = |class| Device::new(name, class, vec![Parameter::switch("Device On", false)]);
    match kind {
        "track" => add_track(Track::new(name, Vec::new())),
        "group" => add_track(Track::group(name, Vec::new())),
        "midi_track" => add_track(Track::midi(name, Vec::new())),
        "return" => {
            song.add_return(name, Vec::new());
            song.track_at(name).color = 0;
        }
        "device" => song.track_at(above).devices.push(device("Filter")),
        "plug_in" => song.track_at(above).devices.push(device("PluginDevice")),
        "rack" => song
            .track_at(above)
            .devices
            .push(device("AudioEffectGroupDevice")),
        "midi_rack" => song
            .track_at(above)
            .devices
            .push(device("MidiEffectGroupDevice")),
        "chain" => {
            let rack = song.device_at(above);
            let mut chain = Track::chain(name, Vec::new());
            chain.has_mixer = rack.class_name != "MidiEffectGroupDevice";
            rack.chains.push(chain);
        }
        "knob" => {
            let knob = Parameter::new(name, 0.0, 1.0, 0.5, |raw| format!("{:.1} %", 100.0 * raw));
            song.device_at(above).parameters.push(knob);
        }
        "choice" => {
            let choice = Parameter::choice(name, choices, 0);
            song.device_at(above).parameters.push(choice);
        }
        _ => panic!("cannot add a {kind}"),
    }
}

fn select(song: &mut Song, path: &str) {
    let id = id_of(song, path);
    let is_device = song.device_by_id(id).is_some();
    let Selection {
        track,
        device,
        parameter,
        ..
    } = &mut song.selection;
    match path.contains('>') {
        false => *track = Some(id),
        true if is_device => *device = Some(id),
        true => *parameter = Some(id),
    }
}

fn set(song: &mut Song, path: &str, what: &str, value: &str) {
    let switch = || value.parse::<bool>().unwrap();
    let number = || value.parse::<f64>().unwrap();
    match what {
        "tempo" => song.tempo = number(),
        "numerator" => song.signature[0] = number() as i32,
        "playing" => song.is_playing = switch(),
        "position" => song.beats = number(),
        "recording" => song.record_mode = switch(),
        "mute" => song.track_at(path).mute = switch(),
        "solo" => song.track_at(path).solo = switch(),
        "arm" => song.track_at(path).arm = switch(),
        "color" => song.track_at(path).color = number() as i32,
        "left" => song.track_at(path).meter = number(),
        "right" => song.track_at(path).meter_right = number(),
        _ => panic!("cannot set {what}"),
    }
}

fn make(parameter: &mut Parameter, quality: &str) {
    match quality {
        "disabled" => parameter.enabled = false,
        "deaf" => parameter.is_deaf = true,
        "late" => parameter.reads_late = true,
        "stepped" => parameter.snap_steps = 4,
        "mapped" => parameter.is_mapped = true,
        "raising" => parameter.raises = true,
        "sound" => parameter.raises = false,
        _ => panic!("no such trait: {quality}"),
    }
}

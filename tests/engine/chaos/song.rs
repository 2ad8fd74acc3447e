//! The set that each show begins with, and the devices that hands add to it.

use fastrand::Rng;
use unitosc::unstable::sim::{Device, Parameter, Scene, Song, Track, devices};

/// Only a few parameters are kept, so that requests often meet on the same one.
fn keep(mut device: Device, names: &[&str]) -> Device {
    let is_kept = |it: &Parameter| it.name == "Device On" || names.contains(&it.name.as_str());
    device.parameters.retain(is_kept);
    device
}

fn filter() -> Device {
    let names = ["Frequency", "Resonance", "Filter Type"];
    keep(devices::auto_filter(), &names)
}

/// A plug-in whose `Voices` snaps to eight values.
fn synth() -> Device {
    let mut synth = keep(devices::synth_plugin(), &["Level"]);
    let show = |raw: f64| format!("{}", 1.0 + (raw * 7.0).round());
    let mut voices = Parameter::new("Voices", 0.0, 1.0, 0.0, show);
    voices.snap_steps = 7;
    synth.parameters.push(voices);
    synth
}

/// A plug-in that both back ends must sweep: `Damping` quickly, and the others slowly.
fn echo() -> Device {
    let mut echo = keep(devices::echo_plugin(), &["Cutoff", "Damping", "Feedback"]);
    for parameter in &mut echo.parameters[1..] {
        parameter.is_deaf = true;
        parameter.lag_ticks = usize::from(parameter.name != "Damping");
    }
    echo
}

pub fn any_device(dice: &mut Rng) -> Device {
    [filter, synth, echo][dice.usize(..3)]()
}

/// A value that the parameter can hold. Faders stay where their decibels are linear in it.
pub fn any_value(parameter: &Parameter, dice: &mut Rng) -> f64 {
    let raw = match parameter.snap_steps {
        _ if parameter.quantized => dice.u32(..=parameter.max as u32).into(),
        0 if parameter.text_at(0.0) == "-inf dB" => 0.5 + 0.4 * dice.f64(),
        0 => 0.1 + 0.8 * dice.f64(),
        steps => f64::from(dice.u32(..=steps)) / f64::from(steps),
    };
    f64::from(raw as f32)
}

/// Most names are Live's own, which it renumbers, and there are twins among tracks and devices.
/// The values all differ, so that a value tells whose it is.
pub fn new(dice: &mut Rng) -> Song {
    let chain = Track::chain("Dry", vec![keep(devices::compressor(), &["Ratio"])]);
    let rack = keep(devices::effect_rack("Rack", vec![chain]), &[]);
    let mut tracks = vec![
        Track::new("#-Audio", vec![filter()]),
        Track::new("#-Conga", vec![synth()]),
        Track::new("#-Audio", vec![filter(), filter()]),
        Track::new("#-Audio", Vec::new()),
        Track::new("Vox", Vec::new()),
        Track::new("Vox", Vec::new()),
        Track::new("Bass", vec![filter(), echo()]),
        Track::new("Keys", vec![echo(), synth(), rack]),
    ];
    tracks.rotate_left(dice.usize(..8));
    tracks[dice.usize(..8)].mute = dice.bool();
    let mut song = Song::new(tracks);
    song.scenes = ["Intro", "Verse 1", "Verse 2", "Outro"]
        .map(Scene::new)
        .into();
    song.add_return("Wedge", vec![filter()]);
    for track in song.tracks.iter_mut().chain(&mut song.returns) {
        let of_devices = track.devices.iter_mut();
        let of_devices = of_devices.flat_map(|device| &mut device.parameters[1..]);
        let of_mixer = track.sends.iter_mut().chain([&mut track.volume]);
        for parameter in of_mixer.chain(of_devices) {
            parameter.value = any_value(parameter, dice);
        }
    }
    song
}

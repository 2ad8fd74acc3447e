//! Made-up devices that gather the awkward behaviour of real ones.

use super::parts::{amount, device, direct, menu, stepped};
use crate::sim::law::{amplitude, linear, logarithmic, piecewise, power, reciprocal};
use crate::sim::parameter::{knob, ranged};
use crate::sim::text::{self, decimals, digits, frequency, nearest, offset, percent, time};
use crate::sim::{Device, Parameter, Track};

/// "F On" and "L On" add parameters in the middle of the list, and "Attack" can be listed twice.
pub fn simpler() -> Device {
    let attack = || knob("Attack", 0.2, logarithmic(0.1, 20_000.0), time());
    let parameters = vec![
        direct("Transpose", [-48.0, 48.0], 0.0, offset(" st")),
        direct("Detune", [-50.0, 50.0], 0.0, offset(" ct")),
        Parameter::switch("F On", false),
        Parameter::switch("L On", false),
        attack(),
        knob("Release", 0.35, logarithmic(1.0, 60_000.0), time()),
        direct("Volume", [-36.0, 36.0], -12.0, digits(3, " dB")),
    ];
    let filter = vec![
        knob("Filter Freq", 1.0, logarithmic(30.0, 22_000.0), frequency()),
        ranged(
            "Filter Res",
            [0.0, 1.25],
            0.0,
            linear(0.0, 125.0),
            percent(),
        ),
    ];
    let lfo = vec![
        knob("L Rate", 0.5, logarithmic(0.01, 30.0), frequency()),
        attack(),
    ];
    device("Simpler", "OriginalSimpler", parameters)
        .with_section("F On", filter)
        .with_section("L On", lfo)
}

/// A macro with one mapping shows that parameter's text. "Macro 4" is held by an outer rack.
pub fn rack() -> Device {
    const RAW: [f64; 2] = [0.0, 127.0];
    let mut parameters = vec![
        ranged(
            "Macro 1",
            RAW,
            64.0,
            logarithmic(200.0, 8000.0),
            frequency(),
        ),
        ranged("Macro 2", RAW, 0.0, linear(0.0, -24.0), digits(3, " dB")),
    ];
    parameters.extend((3..=8).map(|n| direct(&format!("Macro {n}"), RAW, 0.0, nearest(""))));
    parameters[3].enabled = false;
    parameters.push(direct("Chain Selector", RAW, 0.0, nearest("")));
    device("Audio Effect Rack", "AudioEffectGroupDevice", parameters)
}

pub fn effect_rack(name: &str, chains: Vec<Track>) -> Device {
    let mut rack = rack();
    rack.name = name.to_owned();
    rack.chains = chains;
    rack
}

/// Each chain is a pad.
pub fn drum_rack(name: &str, pads: Vec<Track>) -> Device {
    let mut rack = effect_rack(name, pads);
    rack.class_name = "DrumGroupDevice".to_owned();
    rack
}

/// Its chains have no volume, pan or sends.
pub fn midi_rack(name: &str, chains: Vec<Track>) -> Device {
    let mut rack = effect_rack(name, chains);
    rack.class_name = "MidiEffectGroupDevice".to_owned();
    for chain in &mut rack.chains {
        chain.has_mixer = false;
    }
    rack
}

/// Texts and raw ranges seen across Live's other devices.
pub fn odd_displays() -> Device {
    let hold = |ms: f64| time()(if ms < 59_999.0 { ms } else { f64::INFINITY });
    let gate = |ratio| format!("1 : {}", text::with_digits(ratio, 3).replace("inf", "Inf"));
    let morph = |quarters: f64| {
        let pair = (quarters as usize).min(3);
        let names = ["lp/bp", "bp/hp", "hp/notch", "notch/lp"];
        format!("{:.0} {}", (quarters - pair as f64) * 100.0, names[pair])
    };
    let send = |share: f64| format!("{:.0}% [{:.1} dB]", share * 100.0, 30.0 * share.log10());
    let parameters = vec![
        knob(
            "Cutoff",
            0.5,
            logarithmic(30.0, 22_000.0),
            text::scaled("", "k"),
        ),
        direct("Tone", [1.477, 3.477], 2.5, |decades| {
            frequency()(10f64.powf(decades))
        }),
        knob("Hold", 0.3, logarithmic(10.0, 60_000.0), hold),
        knob("Density", 0.5, power(0.0, 100.0, 0.415), percent()),
        knob("Gate Ratio", 0.5, reciprocal(1.0, f64::INFINITY), gate),
        ranged(
            "Crossfade",
            [-1.0, 1.0],
            0.0,
            linear(-50.0, 50.0),
            text::sides('A', "0", 'B'),
        ),
        knob("Blend", 0.5, linear(0.0, 100.0), text::balance("/")),
        knob("Mix", 0.0, linear(0.0, 100.0), text::balance(" / ")),
        knob("Morph", 0.0, linear(0.0, 4.0), morph),
        direct("Send", [0.0, 1.0], 0.5, send),
        menu("Interval", "1/4|1/2|1 Bar|2 Bar|4 Bar", 2),
        stepped(
            "Length",
            0.0,
            2.0,
            f64::round,
            "1/16|1/8 T|1/8|1/4|1/4d|1/2|1 Bar|2 Bars",
        ),
    ];
    device("Odd Displays", "MxDeviceAudioEffect", parameters)
}

/// Plug-ins work in single precision and often print all six decimals.
fn six_decimals(suffix: &'static str) -> impl text::Style {
    move |number| format!("{:.6}{suffix}", number as f32)
}

/// Choices over 0..1 by truncation, so the last one shows only at exactly 1.
fn truncated_choices(name: &str, choices: &str) -> Parameter {
    let steps = menu(name, choices, 0);
    direct(name, [0.0, 1.0], 0.0, move |raw| {
        steps.text_at(raw * steps.max)
    })
}

/// Choices over 0..1 by rounding, so the first and last get half a share.
fn rounded_choices(name: &str, choices: &str) -> Parameter {
    let steps = menu(name, choices, 0);
    direct(name, [0.0, 1.0], 0.0, move |raw| {
        steps.text_at((raw * steps.max).round())
    })
}

pub fn synth_plugin() -> Device {
    let scales = "Major|Minor|Dorian|Phrygian|Lydian|Mixolydian|Locrian|Harmonic|Melodic|Blues|\
        Pentatonic|Whole Tone|Diminished|Augmented|Bhairav|Hirajoshi|In-Sen|Iwato|Kumoi|Pelog|\
        Spanish|Persian|Enigmatic|Chromatic";
    let parameters = vec![
        knob(
            "Cutoff",
            0.7,
            logarithmic(20.0, 20_000.0),
            six_decimals(" Hz"),
        ),
        knob("Attack", 0.25, linear(0.1, 100.0), six_decimals(" ms")),
        knob("Level", 0.5, amplitude(0.0, 2.0), decimals(2, " dB")),
        knob(
            "Phase",
            0.0,
            |travel| travel * 360.0 % 360.0,
            six_decimals(" deg"),
        ),
        knob("Drive", 0.0, linear(0.0, 10.0), six_decimals("")),
        knob("Voices", 0.5, linear(1.0, 16.0), nearest("")),
        truncated_choices("Wave", "Sine|Triangle|Saw|Square|Noise"),
        rounded_choices("Scale", scales),
    ];
    device("Prism Synth", "PluginDevice", parameters)
}

/// It has 80 parameters, whose long names begin alike, and whose texts are long too.
pub fn large_plugin() -> Device {
    let controls = [
        "Filter Cutoff",
        "Filter Key Center",
        "Highpass Cutoff",
        "Formant Frequency",
        "Ring Modulator Frequency",
        "Noise Color",
        "Sync Frequency",
        "Crossover Frequency",
    ];
    let mut parameters = Vec::new();
    for oscillator in 1..=10 {
        for control in controls {
            let name = format!("Oscillator {oscillator} {control}");
            let law = logarithmic(20.0, 20_000.0);
            parameters.push(knob(&name, 0.9, law, six_decimals(" Hz")));
        }
    }
    device("Monolith Synth", "PluginDevice", parameters)
}

/// Choosing a "Program" moves all the other parameters, and "Octave" snaps to its five steps.
pub fn program_plugin() -> Device {
    let mut octave = knob("Octave", 0.5, linear(-2.0, 2.0), nearest(""));
    octave.snap_steps = 4;
    let parameters = vec![
        rounded_choices("Program", "Init|Bright|Dark"),
        knob("Cutoff", 0.5, logarithmic(20.0, 20_000.0), frequency()),
        amount("Drive", 0.0),
        octave,
    ];
    let programs = [[0.5, 0.0, 0.5], [0.875, 0.25, 0.75], [0.25, 0.75, 0.0]];
    device("Atlas Keys", "PluginDevice", parameters)
        .with_programs(1, programs.map(Vec::from).into())
}

/// Its "Cutoff" has the name, index and raw range of the synth's, and another law.
pub fn echo_plugin() -> Device {
    let low_cut = |hertz: f64| {
        if hertz < 21.0 {
            "Off".to_owned()
        } else {
            format!("{hertz:.1} Hz")
        }
    };
    let parameters = vec![
        knob(
            "Cutoff",
            0.5,
            power(100.0, 12_000.0, 2.0),
            decimals(1, " Hz"),
        ),
        knob("Time", 0.3, power(1.0, 2000.0, 3.0), six_decimals(" ms")),
        knob("Low Cut", 0.0, logarithmic(20.0, 2000.0), low_cut),
        knob(
            "Damping",
            0.2,
            logarithmic(18_000.0, 500.0),
            decimals(0, " Hz"),
        ),
        knob(
            "Tilt",
            0.5,
            piecewise([-12.0, -6.0, 0.0, 0.0, 6.0, 12.0]),
            decimals(1, " dB"),
        ),
        amount("Feedback", 0.4),
        rounded_choices("Sync", "Off|On"),
        truncated_choices("Division", "1/32|1/16|1/8 T|1/8|1/4|1/4d|1/2|1 Bar"),
    ];
    device("Canyon Echo", "PluginDevice", parameters)
}

//! Excerpts of Live's own devices. Laws, raw ranges and texts are Live's; most indices are not.

use super::parts::{amount, device, direct, menu, stepped};
use crate::sim::law::{self, amplitude, cubic, linear, logarithmic, piecewise, power, reciprocal};
use crate::sim::parameter::{knob, ranged};
use crate::sim::text::{self, decimals, digits, frequency, nearest, offset, percent, time};
use crate::sim::{Device, Parameter};

const SYNCED_RATES: &str =
    "8|6|4|3|2|1.5|1|3/4|1/2|3/8|1/3|5/16|1/4|3/16|1/6|1/8|1/12|1/16|1/24|1/32|1/48|1/64";

fn decibels() -> impl text::Style {
    digits(3, " dB")
}

/// Live 12's.
pub fn auto_filter() -> Device {
    let types = "Low-pass|High-pass|Band-pass|Notch|Morph|DJ|Comb|Resampling|Notch+LP|Vowel";
    let holds = "1 / 64|1 / 32|1 / 16|1 / 8|1 / 4|1 / 2|1";
    let parameters = vec![
        knob(
            "Frequency",
            0.899657,
            logarithmic(20.0, 20_000.0),
            frequency(),
        ),
        amount("Resonance", 0.0),
        amount("Filter Morph", 0.0),
        menu("Filter Type", types, 0),
        menu("Filter Slope", "12dB|24dB", 1),
        direct("Pitch", [-36.0, 36.0], 0.0, nearest(" st")),
        knob("LFO Amount", 0.0, power(0.0, 100.0, 2.0), percent()),
        knob("LFO Freq", 0.359952, logarithmic(0.1, 60.0), frequency()),
        stepped("LFO Rate", 0.0, 4.0, f64::round, SYNCED_RATES),
        direct("LFO 16th", [1.0, 64.0], 16.0, nearest("  / 16")),
        knob("LFO Phase", 0.0111111, linear(0.0, 360.0), digits(2, "°")),
        stepped("LFO S&H", -6.0, -4.0, f64::round, holds),
        knob("Env Release", 0.474156, power(0.0, 3000.0, 3.33), time()),
        knob("Output", 1.0, amplitude(0.0, 1.0), digits(2, " dB")),
        amount("Dry/Wet", 1.0),
    ];
    device("Auto Filter", "AutoFilter2", parameters)
}

/// Live 11's, modelled from its published range: the raw frequency is a MIDI note.
pub fn auto_filter_11() -> Device {
    let hertz = |note: f64| 440.0 * ((note - 69.0) / 12.0).exp2();
    let parameters = vec![
        menu("Filter Type", "Lowpass|Highpass|Bandpass|Notch", 0),
        Parameter::new("Frequency", 20.0, 135.0, 135.0, move |note| {
            frequency()(hertz(note))
        }),
        ranged(
            "Resonance",
            [0.0, 1.25],
            0.14,
            linear(0.0, 125.0),
            percent(),
        ),
    ];
    device("Auto Filter", "AutoFilter", parameters)
}

pub fn compressor() -> Device {
    let parameters = vec![
        knob("Threshold", 0.85, law::volume(), decibels()),
        knob(
            "Ratio",
            0.75,
            reciprocal(1.0, f64::INFINITY),
            digits(3, " : 1"),
        ),
        direct("Expansion Ratio", [1.0, 2.0], 1.15, |ratio| {
            format!("1 : {ratio:.2}")
        }),
        knob("Attack", 0.4, logarithmic(0.01, 1000.0), time()),
        knob("Release", 0.156993, cubic(1.0, 3000.0), time()),
        Parameter::switch("Auto Release On/Off", false),
        direct("Output", [-36.0, 36.0], 0.0, decibels()),
        Parameter::switch("Makeup", false),
        amount("Dry/Wet", 1.0),
        menu("Model", "Peak|RMS|Expand", 1),
        direct("Knee", [0.0, 18.0], 6.0, digits(2, " dB")),
        menu("LookAhead", "0 ms|1 ms|10 ms", 0),
        knob("S/C Gain", 0.4, law::sidechain_gain(), decibels()),
    ];
    device("Compressor", "Compressor2", parameters)
}

pub fn eq_eight() -> Device {
    let shapes =
        "High Pass 48dB|High Pass 12dB|Low Shelf|Bell|Notch|High Shelf|Low Pass 12dB|Low Pass 48dB";
    let mut parameters = vec![
        direct("Output", [-12.0, 12.0], 0.0, decibels()),
        ranged("Scale", [-2.0, 2.0], 1.0, linear(-200.0, 200.0), percent()),
        Parameter::switch("Adaptive Q", true),
    ];
    for (band, shape, position) in [(1, 2, 0.142747), (2, 3, 0.389248)] {
        let name = |control: &str| format!("{band} {control} A");
        parameters.extend([
            Parameter::switch(&name("Filter On"), true),
            menu(&name("Filter Type"), shapes, shape),
            knob(
                &name("Frequency"),
                position,
                logarithmic(10.0, 22_000.0),
                frequency(),
            ),
            direct(&name("Gain"), [-15.0, 15.0], 0.0, decibels()),
            knob(
                &name("Q"),
                0.376666,
                logarithmic(0.1, 18.0),
                decimals(2, ""),
            ),
        ]);
    }
    device("EQ Eight", "Eq8", parameters)
}

pub fn delay() -> Device {
    let parameters = vec![
        menu("Smoothing", "Repitch|Fade|Jump", 0),
        Parameter::switch("L Sync", true),
        knob("L Time", 0.595385, power(1.0, 5000.0, 5.0), time()),
        knob("R Time", 0.595385, power(1.0, 5000.0, 5.0), time()),
        menu("L 16th", "1|2|3|4|5|6|8|16", 2),
        knob("L Offset", 0.5, linear(-33.333, 33.333), percent()),
        knob("Feedback", 0.526316, linear(0.0, 95.0), percent()),
        knob(
            "Filter Freq",
            0.50895,
            logarithmic(50.0, 18_000.0),
            frequency(),
        ),
        knob("Filter Width", 0.882353, linear(0.5, 9.0), digits(3, " ")),
        knob("LFO Freq", 0.471666, logarithmic(0.01, 40.0), frequency()),
        knob("LFO Time", 0.19739, power(100.0, 200_000.0, 3.33), time()),
        stepped("LFO Synced", 0.0, 4.0, f64::round, SYNCED_RATES),
        amount("Dry/Wet", 0.5),
    ];
    device("Delay", "Delay", parameters)
}

pub fn reverb() -> Device {
    let parameters = vec![
        knob("Predelay", 0.258977, logarithmic(0.5, 250.0), time()),
        knob(
            "Input Freq",
            0.477294,
            logarithmic(50.0, 18_000.0),
            frequency(),
        ),
        knob(
            "ER Spin Rate",
            0.485693,
            logarithmic(0.074, 1.3),
            frequency(),
        ),
        knob("ER Shape", 0.5, linear(0.0, 1.0), digits(3, " ")),
        knob("Decay Time", 0.314135, logarithmic(200.0, 60_000.0), time()),
        knob("Diffusion", 0.624609, linear(0.1, 96.0), percent()),
        Parameter::switch("Freeze On", false),
        knob(
            "Room Size",
            0.791515,
            logarithmic(0.2222, 500.0),
            decimals(2, " "),
        ),
        menu("Density", "Sparse|Low|Mid|High", 1),
        knob(
            "Reflect Level",
            0.493563,
            amplitude(0.03, 1.995262),
            digits(2, " dB"),
        ),
        amount("Dry/Wet", 0.55),
    ];
    device("Reverb", "Reverb", parameters)
}

pub fn utility() -> Device {
    let gain = piecewise([
        f64::NEG_INFINITY,
        -29.6,
        -17.5,
        -8.75,
        0.0,
        8.75,
        17.5,
        26.25,
        35.0,
    ]);
    let parameters = vec![
        menu("Channel Mode", "Left|Stereo|Right|Swap", 1),
        ranged(
            "Stereo Width",
            [0.0, 2.0],
            1.0,
            power(0.0, 400.0, 2.0),
            percent(),
        ),
        Parameter::switch("Mono", false),
        knob("Bass Freq", 0.380211, logarithmic(50.0, 500.0), frequency()),
        ranged(
            "Balance",
            [-1.0, 1.0],
            0.0,
            linear(-50.0, 50.0),
            text::sides('L', "C", 'R'),
        ),
        ranged("Output", [-1.0, 1.0], 0.0, gain, decibels()),
        Parameter::switch("Mute", false),
    ];
    device("Utility", "StereoGain", parameters)
}

pub fn glue_compressor() -> Device {
    let range = piecewise([0.0, 1.93, 4.16, 6.78, 9.99, 14.1, 19.9, 29.5, 70.0]);
    let parameters = vec![
        direct("Threshold", [-40.0, 0.0], 0.0, decibels()),
        ranged("Range", [0.0, 70.0], 70.0, range, decibels()),
        direct("Output", [0.0, 20.0], 0.0, decibels()),
        stepped("Attack", 0.0, 3.0, f64::floor, ".01|.1|.3|1|3|10|30"),
        stepped("Ratio", 0.0, 1.0, f64::floor, "2|4|10"),
        stepped("Release", 0.0, 3.0, f64::floor, ".1|.2|.4|.6|.8|1.2|A"),
        amount("Dry/Wet", 1.0),
        Parameter::switch("Peak Clip In", false),
        knob(
            "S/C EQ Q",
            0.408567,
            logarithmic(0.1, 12.0),
            decimals(2, ""),
        ),
    ];
    device("Glue Compressor", "GlueCompressor", parameters)
}

pub fn resonators() -> Device {
    let parameters = vec![
        direct("I Note", [12.0, 84.0], 48.0, text::note),
        direct("I Note Scale Degrees", [-21.0, 21.0], 0.0, offset(" sd")),
        direct("I Tune", [-50.0, 50.0], 0.0, |cents| {
            (cents as i64).to_string()
        }),
        direct("II Pitch", [-24.0, 24.0], 0.0, offset(" st")),
    ];
    device("Resonators", "Resonator", parameters)
}

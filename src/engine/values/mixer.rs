//! A track's mixer and the song's own controls in real units. Live gives no text for them, so their
//! laws are built in.

use std::fmt::Write;

use arrayvec::ArrayString;

use crate::curve::fader::Fader;
use crate::curve::{Aim, RawRange, Reach};
use crate::live::{Mixer, SongControl, State};
use crate::protocol::{ClientError, PAN_SIDE, Subject, mixer_amount};
use crate::units::{Quantity, Requested, Unit};

/// The level of a meter in dBFS, at raw 0 and at raw 1.
const METER_FLOOR: f64 = -70.0;
const METER_TOP: f64 = 6.0;

const TEMPO: Mixer = Mixer::Song(SongControl::Tempo);
/// The range of Live's tempo, in beats per minute.
const SLOWEST: f32 = 20.0;
const FASTEST: f32 = 999.0;

fn fader(mixer: Mixer) -> Option<Fader> {
    match mixer {
        Mixer::Volume => Some(Fader::Volume),
        Mixer::Send(..) => Some(Fader::Send),
        _ => None,
    }
}

pub fn range(mixer: Mixer) -> RawRange {
    let (min, max, quantized) = match mixer {
        Mixer::Pan => (-1.0, 1.0, false),
        Mixer::State(State::Color) => (0.0, 0xff_ffff as f32, true),
        Mixer::State(state) => (0.0, 1.0, state.is_switch()),
        Mixer::Song(SongControl::Tempo) => (SLOWEST, FASTEST, false),
        Mixer::Song(SongControl::Playing) => (0.0, 1.0, true),
        Mixer::Volume | Mixer::Send(..) => (0.0, 1.0, false),
    };
    RawRange {
        min,
        max,
        quantized,
    }
}

/// The range in words, for the warning that a value was clamped.
pub fn limits(mixer: Mixer) -> String {
    match fader(mixer) {
        Some(fader) => format!("-inf to {} dB", fader.top_db()),
        None if mixer == Mixer::Pan => "50L to 50R".into(),
        None if mixer == TEMPO => format!("{SLOWEST} to {FASTEST} BPM"),
        None => "0 to 1".into(),
    }
}

pub fn quantity(mixer: Mixer, raw: f32) -> Quantity {
    let (value, unit) = match (fader(mixer), mixer) {
        (Some(fader), _) => (fader.decibels(raw.into()), Unit::Decibel),
        (_, Mixer::State(State::Meter)) => (
            METER_FLOOR + (METER_TOP - METER_FLOOR) * f64::from(raw),
            Unit::Decibel,
        ),
        (_, TEMPO) => (raw.into(), Unit::Bpm),
        (_, Mixer::State(_) | Mixer::Song(_)) => (raw.into(), Unit::None),
        _ => (f64::from(raw) * PAN_SIDE, Unit::Pan),
    };
    // Float32 noise would otherwise show as -5.9999995. Adding zero turns -0 into 0.
    Quantity {
        value: (value * 1e3).round() / 1e3 + 0.0,
        step: 1e-3,
        unit,
    }
}

pub fn text(mixer: Mixer, raw: f32) -> ArrayString<24> {
    let Quantity { value, unit, .. } = quantity(mixer, raw);
    let mut text = ArrayString::new();
    let hundredths = (value * 100.0).round();
    let _ = match (unit, value.round()) {
        _ if mixer == Mixer::State(State::Color) => write!(text, "#{:06X}", raw as u32),
        _ if mixer == Mixer::State(State::Meter) => write!(text, "{value:.1} dB"),
        (Unit::Bpm, _) => write!(text, "{value:.2} BPM"),
        (Unit::None, 0.0) => write!(text, "Off"),
        (Unit::None, _) => write!(text, "On"),
        (Unit::Pan, 0.0) => write!(text, "C"),
        (Unit::Pan, side) => write!(text, "{}{}", side.abs(), if side < 0.0 { 'L' } else { 'R' }),
        _ if hundredths % 10.0 == 0.0 => write!(text, "{:.1} dB", hundredths / 100.0 + 0.0),
        _ => write!(text, "{value:.2} dB"),
    };
    text
}

/// The number that a client has asked for, in the control's own unit.
pub fn amount(mixer: Mixer, requested: &Requested) -> Result<f64, ClientError> {
    let subject = match mixer {
        Mixer::Volume | Mixer::Send(..) => Subject::Volume,
        Mixer::Pan => Subject::Pan,
        TEMPO => Subject::Tempo,
        Mixer::State(_) | Mixer::Song(_) => Subject::Mute,
    };
    mixer_amount(subject, requested)
}

/// The amount at which a nudge lands. Adding to minus infinity would get nowhere, so a nudge up
/// from silence counts from the quietest level.
pub fn nudged(mixer: Mixer, raw: f32, delta: f64) -> f64 {
    let from = quantity(mixer, raw).value;
    if delta > 0.0 && fader(mixer).is_some() {
        from.max(Fader::FLOOR_DB) + delta
    } else {
        from + delta
    }
}

/// The raw value for an amount in the control's own unit, clamped to its range.
pub fn aim(mixer: Mixer, amount: f64) -> Aim {
    let (raw, beyond) = match fader(mixer) {
        Some(fader) => (fader.raw(amount), amount - fader.top_db()),
        None if mixer == Mixer::Pan => (amount / PAN_SIDE, amount.abs() - PAN_SIDE),
        None => {
            let RawRange { min, max, .. } = range(mixer);
            (
                amount,
                (f64::from(min) - amount).max(amount - f64::from(max)),
            )
        }
    };
    let reach = if beyond > 0.005 {
        Reach::Clamped
    } else {
        Reach::Exact
    };
    Aim {
        raw: range(mixer).legal(raw),
        reach,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mixer_has_texts_although_live_gives_none() {
        assert_eq!(text(Mixer::Volume, 0.85).as_str(), "0.0 dB");
        assert_eq!(text(Mixer::Pan, -0.5).as_str(), "25L");
        assert_eq!(text(Mixer::State(State::Mute), 1.0).as_str(), "On");
        assert_eq!(text(TEMPO, 92.5).as_str(), "92.50 BPM");
    }
}

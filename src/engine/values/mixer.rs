//! Volume, sends and pan in real units. Live gives no text for them, so their laws are built in.

use std::fmt::Write;

use arrayvec::ArrayString;

use crate::curve::fader::Fader;
use crate::curve::{Aim, RawRange, Reach};
use crate::engine::backend::Mixer;
use crate::protocol::{ClientError, ErrorCode};
use crate::units::{Quantity, SILENCE_DB, Style, Unit, Wanted};

const PAN_SIDE: f64 = 50.0;

fn fader(mixer: Mixer) -> Option<Fader> {
    match mixer {
        Mixer::Volume => Some(Fader::Volume),
        Mixer::Send(_) => Some(Fader::Send),
        _ => None,
    }
}

pub fn range(mixer: Mixer) -> RawRange {
    let min = if fader(mixer).is_some() { 0.0 } else { -1.0 };
    RawRange {
        min,
        max: 1.0,
        quantized: false,
    }
}

pub fn limits(mixer: Mixer) -> String {
    fader(mixer).map_or("50L to 50R".into(), |fader| {
        format!("-inf to {} dB", fader.top_db())
    })
}

pub fn quantity(mixer: Mixer, raw: f32) -> Quantity {
    let (value, unit) = match fader(mixer) {
        Some(fader) => (fader.decibels(raw.into()), Unit::Decibel),
        None => (f64::from(raw) * PAN_SIDE, Unit::Pan),
    };
    // Float32 noise would otherwise show as -5.9999995. Adding zero turns -0 into 0.
    Quantity {
        value: (value * 1e3).round() / 1e3 + 0.0,
        step: 1e-3,
        unit,
    }
}

pub fn text(mixer: Mixer, raw: f32) -> ArrayString<24> {
    let (Quantity { value, unit, .. }, mut text) = (quantity(mixer, raw), ArrayString::new());
    let hundredths = (value * 100.0).round();
    let _ = match (unit, value.round()) {
        (Unit::Pan, 0.0) => write!(text, "C"),
        (Unit::Pan, side) => write!(text, "{}{}", side.abs(), if side < 0.0 { 'L' } else { 'R' }),
        _ if hundredths % 10.0 == 0.0 => write!(text, "{:.1} dB", hundredths / 100.0 + 0.0),
        _ => write!(text, "{value:.2} dB"),
    };
    text
}

/// A level in dB, or a pan from -50 to 50.
pub fn amount(mixer: Mixer, wanted: &Wanted) -> Result<f64, ClientError> {
    let is_fader = fader(mixer).is_some();
    let style = if is_fader {
        Style::default()
    } else {
        Style::pan()
    };
    let (name, example) = if is_fader {
        ("a level", "-6 dB")
    } else {
        ("pan", "25L, C or -25")
    };
    match style
        .read_wanted(wanted.form, &wanted.text)
        .map(|q| (q.value, q.unit))
    {
        Some((value, _)) if value == f64::INFINITY || !is_fader && value.is_infinite() => None,
        Some((value, Unit::None)) => Some(value),
        Some((value, Unit::Decibel)) if is_fader => Some(value),
        Some((value, Unit::Pan)) if !is_fader => Some(value),
        Some((value, Unit::Percent)) if !is_fader => Some(value * PAN_SIDE / 100.0),
        Some(_) => {
            let message =
                format!("{wanted} is not {name}; write it like {example}, or use raw or norm");
            return Err(ErrorCode::WrongUnit.because(message));
        }
        None => match wanted.text.to_ascii_lowercase().as_str() {
            "left" | "l" if !is_fader => Some(-PAN_SIDE),
            "right" | "r" if !is_fader => Some(PAN_SIDE),
            "off" if is_fader => Some(SILENCE_DB),
            _ => None,
        },
    }
    .ok_or_else(|| {
        ErrorCode::BadValue.because(format!("{wanted} is not {name}; write it like {example}"))
    })
}

/// Where a nudge lands. Up from silence, it counts from the quietest level.
pub fn nudged(mixer: Mixer, raw: f32, delta: f64) -> f64 {
    let from = quantity(mixer, raw).value;
    delta
        + if delta > 0.0 {
            from.max(Fader::FLOOR_DB)
        } else {
            from
        }
}

pub fn aim(mixer: Mixer, amount: f64) -> Aim {
    let (raw, beyond) = match fader(mixer) {
        Some(fader) => (fader.raw(amount), amount - fader.top_db()),
        None => (amount / PAN_SIDE, amount.abs() - PAN_SIDE),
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

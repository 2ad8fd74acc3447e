//! The values that a track's mixer takes, which are known without asking Live.

use super::address::Subject;
use super::error::{ClientError, ErrorCode};
use crate::units::{SILENCE_DB, Style, Unit, Wanted};

/// A pan runs from minus this to plus this.
pub const PAN_SIDE: f64 = 50.0;

/// A level in dB, a pan from -50 to 50, or a switch's 0 or 1. A nudge may have -1 too.
pub fn mixer_amount(subject: Subject, wanted: &Wanted) -> Result<f64, ClientError> {
    if matches!(subject, Subject::Mute | Subject::Solo | Subject::Arm) {
        let step = wanted
            .amount()
            .filter(|&amount| amount == (-1.0, Unit::None))
            .map(|(step, _)| step);
        return wanted.switch().map(f64::from).or(step).ok_or_else(|| {
            ErrorCode::BadValue.because(format!(
                "{wanted} is neither on nor off; send 1, 0 or toggle"
            ))
        });
    }
    let is_fader = subject != Subject::Pan;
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

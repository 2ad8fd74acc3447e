//! The values that a track's mixer and the song's own controls take, which are known without asking
//! Live.

use super::address::Subject;
use super::error::{ClientError, ErrorCode};
use crate::units::{Quantity, Requested, SILENCE_DB, Style, Unit};

/// A pan runs from minus this to plus this.
pub const PAN_SIDE: f64 = 50.0;

/// A level in dB, a pan from -50 to 50, a tempo in BPM, or a switch's 0 or 1. A nudge may have -1
/// too.
pub fn mixer_amount(subject: Subject, requested: &Requested) -> Result<f64, ClientError> {
    match subject {
        Subject::Pan => pan(requested),
        Subject::Tempo => tempo(requested),
        _ if subject.is_switch() => switch(requested),
        _ => level(requested),
    }
}

fn switch(requested: &Requested) -> Result<f64, ClientError> {
    match requested.switch() {
        Some(on) => Ok(on.into()),
        None if requested.amount() == Some((-1.0, Unit::None)) => Ok(-1.0),
        None => Err(ErrorCode::BadValue.because(format!(
            "{requested} is neither on nor off; send 1, 0 or toggle"
        ))),
    }
}

fn level(requested: &Requested) -> Result<f64, ClientError> {
    let refuse = |code| Err(refusal(code, requested, "a level", "-6 dB"));
    match Style::default().read_wanted(requested.form, &requested.text) {
        Some(Quantity { value, unit, .. }) => match unit {
            _ if value == f64::INFINITY => refuse(ErrorCode::BadValue),
            Unit::None | Unit::Decibel => Ok(value),
            _ => refuse(ErrorCode::WrongUnit),
        },
        None if requested.text.eq_ignore_ascii_case("off") => Ok(SILENCE_DB),
        None => refuse(ErrorCode::BadValue),
    }
}

fn pan(requested: &Requested) -> Result<f64, ClientError> {
    let refuse = |code| Err(refusal(code, requested, "pan", "25L, C or -25"));
    match Style::pan().read_wanted(requested.form, &requested.text) {
        Some(Quantity { value, unit, .. }) => match unit {
            _ if value.is_infinite() => refuse(ErrorCode::BadValue),
            Unit::None | Unit::Pan => Ok(value),
            Unit::Percent => Ok(value * PAN_SIDE / 100.0),
            _ => refuse(ErrorCode::WrongUnit),
        },
        None => match requested.text.to_ascii_lowercase().as_str() {
            "left" | "l" => Ok(-PAN_SIDE),
            "right" | "r" => Ok(PAN_SIDE),
            _ => refuse(ErrorCode::BadValue),
        },
    }
}

fn tempo(requested: &Requested) -> Result<f64, ClientError> {
    let refuse = |code| Err(refusal(code, requested, "a tempo", "128 BPM"));
    match requested.amount() {
        Some((value, Unit::None | Unit::Bpm)) if value.is_finite() => Ok(value),
        Some((_, Unit::None | Unit::Bpm)) | None => refuse(ErrorCode::BadValue),
        Some(_) => refuse(ErrorCode::WrongUnit),
    }
}

#[cold]
fn refusal(code: ErrorCode, requested: &Requested, name: &str, example: &str) -> ClientError {
    let other_way = match code {
        ErrorCode::WrongUnit => ", or use raw or norm",
        _ => "",
    };
    code.because(format!(
        "{requested} is not {name}; write it like {example}{other_way}"
    ))
}

#[cfg(test)]
mod tests {
    use super::ErrorCode::{BadValue, WrongUnit};
    use super::Subject::{Mute, Pan, Tempo, Volume};
    use super::*;

    #[test]
    fn each_control_takes_its_own_values() {
        for (subject, text, amount) in [
            (Volume, "-6 dB", Ok(-6.0)),
            (Volume, "-inf", Ok(f64::NEG_INFINITY)),
            (Volume, "Off", Ok(SILENCE_DB)),
            (Volume, "inf dB", Err(BadValue)),
            (Volume, "left", Err(BadValue)),
            (Volume, "25L", Err(WrongUnit)),
            (Pan, "25L", Ok(-25.0)),
            (Pan, "C", Ok(0.0)),
            (Pan, "50 %", Ok(25.0)),
            (Pan, "Right", Ok(50.0)),
            (Pan, "-inf", Err(BadValue)),
            (Pan, "3 dB", Err(WrongUnit)),
            (Tempo, "200 BPM", Ok(200.0)),
            (Tempo, "92.5bpm", Ok(92.5)),
            (Tempo, "-20", Ok(-20.0)),
            (Tempo, "2 Hz", Err(WrongUnit)),
            (Tempo, "fast", Err(BadValue)),
            (Tempo, "inf", Err(BadValue)),
            (Mute, "on", Ok(1.0)),
            (Mute, "-1", Ok(-1.0)),
            (Mute, "2", Err(BadValue)),
        ] {
            let read = mixer_amount(subject, &Requested::from_text(text).unwrap());
            assert_eq!(read.map_err(|error| error.code), amount, "{text}");
        }
    }
}

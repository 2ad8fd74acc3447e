//! Compares what has been read in Live with what a file says.

use super::found::ValueEntry;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::values;
use crate::live::{Parameter, Reading};
use crate::snapshot::{Section, Value};
use crate::units::Style;

/// Whether Live shows what the file says.
pub fn shows(
    calibrator: &mut Calibrator,
    parameter: &Parameter,
    reading: &Reading,
    value: &Value,
) -> bool {
    let calibration = parameter
        .of_device()
        .and_then(|parameter| calibrator.profile_showing(parameter, reading));
    let curve = calibration.as_ref().map(|calibration| calibration.curve());
    matches!(value, Value::Text(text) if text == reading.text.trim())
        || values::is_already(parameter, curve, reading, value)
}

/// Whether an entry's reading differs from the file. A saved raw value is compared exactly, and any
/// other value by what Live shows. An entry with no reading does not differ.
pub fn differs(calibrator: &mut Calibrator, section: &Section, entry: &ValueEntry) -> bool {
    entry.reading.is_some_and(|reading| match entry.saved_raw {
        Some(raw) => raw != reading.raw,
        None => {
            let (_, value) = &section.values[entry.at];
            !shows(calibrator, &entry.parameter, &reading, value)
        }
    })
}

/// Whether a text is a word such as `Saw`, and nothing that can be read as a number.
fn is_word(text: &str) -> bool {
    text.trim().starts_with(char::is_alphabetic) && Style::default().read(text).is_none()
}

/// Whether the file has a word for a parameter that Live does not flag as stepped. Most plug-ins do
/// not flag their lists, so this may be one.
pub fn may_be_list(parameter: &Parameter, value: &Value) -> bool {
    let is_worded = match value {
        Value::Text(text) => is_word(text),
        Value::Switch(_) => true,
        Value::Number(_) => false,
    };
    is_worded
        && parameter
            .of_device()
            .is_some_and(|it| !it.range().quantized)
}

/// Whether a value is a switch or a list, which changes at once and may change the rest of its
/// device.
///
/// An unflagged parameter counts only if both the file and Live have a word for it. One word alone
/// may be the end of a knob's range, as `Off` often is.
pub fn is_list(section: &Section, entry: &ValueEntry) -> bool {
    let (Some(parameter), Some(reading)) = (entry.parameter.of_device(), entry.reading) else {
        return false;
    };
    let name = parameter.name().trim();
    let is_program = ["program", "preset"]
        .iter()
        .any(|word| name.eq_ignore_ascii_case(word));
    let (_, value) = &section.values[entry.at];
    let is_between_words = may_be_list(&entry.parameter, value) && is_word(&reading.text);
    section.device.is_some()
        && name != "Device On"
        && (parameter.range().quantized || is_program || is_between_words)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{device_section, entry, knob, switch};
    use super::*;

    #[test]
    fn a_saved_value_is_compared_by_its_raw_value_alone() {
        let section = device_section(&[("Frequency", "400 Hz")]);
        let differs_at = |raw, text| {
            let mut entry = entry(0, knob("Frequency"), raw, text);
            entry.saved_raw = Some(0.5);
            differs(&mut Calibrator::default(), &section, &entry)
        };
        assert!(!differs_at(0.5, ""));
        assert!(differs_at(0.5001, "400 Hz"));
    }

    #[test]
    fn a_typed_value_is_compared_by_what_live_shows_however_it_is_spelt() {
        let differs_from = |typed| {
            let section = device_section(&[("Frequency", typed)]);
            let entry = entry(0, knob("Frequency"), 0.5, "1.20 kHz");
            differs(&mut Calibrator::default(), &section, &entry)
        };
        assert!(!differs_from("1.20 kHz"));
        assert!(!differs_from("1200 Hz"));
        assert!(differs_from("1300 Hz"));
    }

    /// Whether a parameter is a list, given its text in the file and its text in Live.
    fn is_list_between(parameter: Parameter, in_file: &str, in_live: &str) -> bool {
        let section = device_section(&[("Any", in_file)]);
        is_list(&section, &entry(0, parameter, 0.0, in_live))
    }

    #[test]
    fn what_live_flags_as_stepped_is_a_list_except_device_on() {
        assert!(is_list_between(switch("Sync"), "On", "Off"));
        assert!(!is_list_between(switch("Device On"), "On", "Off"));
    }

    #[test]
    fn an_unflagged_parameter_is_a_list_if_it_goes_from_word_to_word_or_is_a_program() {
        assert!(is_list_between(knob("Wave"), "Saw", "Sine"));
        assert!(is_list_between(knob("Program"), "12", "3"));
        assert!(!is_list_between(knob("Glide"), "Off", "20 ms"));
        assert!(!is_list_between(knob("Glide"), "20 ms", "Off"));
    }
}

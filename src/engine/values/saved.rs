//! Converts between the values in Live and those in a snapshot.

use super::{mixer, on_mixer, on_raw_range, range_of};
use crate::curve::{Curve, Goal};
use crate::live::{Mixer, Parameter, Reading};
use crate::osc::Arg;
use crate::snapshot::{Seal, Section, Value};
use crate::units::{Requested, Style, Unit};

pub fn seal(parameter: &Parameter, key: &str, text: &str) -> Option<Seal> {
    let class = parameter
        .of_device()
        .map_or("", |parameter| &parameter.device.identity.class);
    Some(Seal::new(class, range_of(parameter).ok()?, key, text))
}

fn to_save(parameter: &Parameter, reading: &Reading) -> Value {
    match (parameter, reading.text.trim()) {
        (Parameter::Mixer(_, Mixer::State(_)), _) => Value::Switch(reading.raw != 0.0),
        (Parameter::Mixer(_, control), _) => {
            Value::Text(mixer::text(*control, reading.raw).as_str().into())
        }
        (_, "") => Value::Text(format!("{} raw", reading.raw)),
        (_, text) => Value::Text(text.into()),
    }
}

/// Adds a reading to a section as a save keeps it: as a text, and with its raw value.
pub fn add_to_section(section: &mut Section, key: &str, parameter: &Parameter, reading: &Reading) {
    let value = to_save(parameter, reading);
    if let Value::Text(text) = &value {
        let seal = seal(parameter, key, text);
        section.raws.extend(seal.map(|seal| (seal, reading.raw)));
    }
    section.values.push((key.into(), value));
}

/// A saved value as the argument of a set.
pub fn word_for(value: &Value) -> Arg<'_> {
    match value {
        Value::Text(text) => Arg::Str(text),
        Value::Number(number) => Arg::Double(*number),
        Value::Switch(is_on) => Arg::Str(if *is_on { "on" } else { "off" }),
    }
}

/// Whether the parameter has the saved value already, so that a recall need not write it. In doubt,
/// the answer is no.
pub fn is_already(
    parameter: &Parameter,
    curve: Option<&Curve>,
    reading: &Reading,
    value: &Value,
) -> bool {
    let (Ok(requested), Ok(range)) = (Requested::parse(&[word_for(value)]), range_of(parameter))
    else {
        return false;
    };
    let raw = reading.raw;
    let text = reading.text.trim();
    match (requested.amount(), parameter, curve) {
        (Some((number, unit @ (Unit::Raw | Unit::Norm))), ..) => {
            on_raw_range(range, number, unit, None).is_ok_and(|target| target.aim.raw == raw)
        }
        (_, Parameter::Mixer(_, control), _) => on_mixer(*control, &requested, None)
            .is_ok_and(|target| (target.aim.raw - raw).abs() < 1e-5),
        _ if !text.is_empty() && text.eq_ignore_ascii_case(&requested.text) => true,
        (_, _, Some(curve)) => curve.read(&requested, None).is_ok_and(|read| {
            !read.clamped && !matches!(read.goal, Goal::Raw(_)) && curve.shows(read.goal, text)
        }),
        // With no profile, the same number in the same unit saves a sweep.
        (amount, _, None) => {
            amount
                .zip(Style::default().read(text))
                .is_some_and(|((number, unit), shown)| {
                    [Unit::None, shown.unit].contains(&unit)
                        && (number == shown.value
                            || (number - shown.value).abs() < shown.step / 100.0)
                })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::NodeId;

    #[test]
    fn a_saved_value_needs_no_write_until_its_parameter_moves() {
        let volume = Parameter::Mixer(NodeId(1), Mixer::Volume);
        let saved = to_save(&volume, &Reading::new(0.85, ""));
        let is_there = |raw| is_already(&volume, None, &Reading::new(raw, ""), &saved);
        assert_eq!([0.85, 0.8].map(is_there), [true, false]);
    }
}

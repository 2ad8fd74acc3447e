//! Which values of a section differ from the file, and when each of them is to be written.

use crate::engine::commands::Parts;
use crate::engine::scheduler::recalling::{Change, Rank};
use crate::engine::scheduler::survey::{Binding, Entry};
use crate::engine::values;
use crate::live::{Mixer, Parameter, Reading, State};
use crate::protocol::Subject;
use crate::snapshot::{Section, Value, control_of};
use crate::units::{Requested, Style};

fn requested(value: &Value) -> Option<Requested> {
    Requested::parse(&[values::word_for(value)]).ok()
}

fn is_on(value: &Value) -> bool {
    requested(value).and_then(|it| it.switch()) == Some(true)
}

/// Whether it has a mute or a solo that is on.
pub fn silences(section: &Section) -> bool {
    let is_silencing = |(key, value): &(String, Value)| {
        matches!(control_of(key), Some((Subject::Mute | Subject::Solo, _))) && is_on(value)
    };
    section.device.is_none() && section.values.iter().any(is_silencing)
}

/// Whether Live shows what the file says.
pub fn shows(parts: &mut Parts, parameter: &Parameter, reading: &Reading, value: &Value) -> bool {
    let calibration = parameter
        .of_device()
        .and_then(|parameter| parts.calibrator.profile_showing(parameter, reading));
    let curve = calibration.as_ref().map(|calibration| calibration.curve());
    matches!(value, Value::Text(text) if text == reading.text.trim())
        || values::is_already(parameter, curve, reading, value)
}

/// Whether its reading is another than the file's value.
pub fn differs(parts: &mut Parts, section: &Section, entry: &Entry) -> bool {
    entry.reading.is_some_and(|reading| match entry.saved_raw {
        Some(raw) => raw != reading.raw,
        None => {
            let (_, value) = &section.values[entry.at];
            !shows(parts, &entry.parameter, &reading, value)
        }
    })
}

fn is_word(text: &str) -> bool {
    text.trim().starts_with(char::is_alphabetic) && Style::default().read(text).is_none()
}

/// Whether it is to show a word although Live has not flagged it as stepped, as in most plug-ins.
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

/// Whether it is a switch or a list, which changes at once and may change the rest of its device.
/// One word alone may be the end of a range, as `Off` often is.
pub fn is_list(section: &Section, entry: &Entry) -> bool {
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

/// Whether the fader of a mixer is going up. `None` if it stays, or if that is not known.
fn is_fading_in(section: &Section, binding: &Binding) -> Option<bool> {
    let is_volume = |entry: &&Entry| {
        let (key, _) = &section.values[entry.at];
        matches!(control_of(key), Some((Subject::Volume, _)))
    };
    let entry = binding.entries.iter().find(is_volume)?;
    let typed = || {
        let requested = requested(&section.values[entry.at].1)?;
        let target = values::on_mixer(Mixer::Volume, &requested, None).ok()?;
        Some(target.aim.raw)
    };
    let (from, to) = (entry.reading?.raw, entry.saved_raw.or_else(typed)?);
    (from != to).then_some(from < to)
}

/// Silence comes first and sound last. In a morph, a mute switches where its track is quietest.
fn rank(section: &Section, binding: &Binding, entry: &Entry, is_morph: bool) -> Rank {
    let Parameter::Mixer(_, Mixer::State(state @ (State::Mute | State::Solo))) = entry.parameter
    else {
        return match is_list(section, entry) {
            true => Rank::List,
            false => Rank::Value,
        };
    };
    let by_fade = is_fading_in(section, binding).filter(|_| is_morph && state == State::Mute);
    match by_fade.unwrap_or_else(|| is_on(&section.values[entry.at].1)) {
        true => Rank::First,
        false => Rank::Last,
    }
}

/// The write for an entry. `place` is the index of its section, and how many values precede that.
pub fn change_for(
    section: &Section,
    (index, values_before): (usize, usize),
    binding: &Binding,
    entry: &Entry,
    is_morph: bool,
) -> Change {
    Change {
        section: index,
        at: entry.at,
        number: values_before + entry.at,
        trail: binding.trail.clone(),
        parameter: entry.parameter.clone(),
        raw: entry.saved_raw,
        before: entry.reading.map_or(0.0, |reading| reading.raw),
        is_before_sure: false,
        rank: rank(section, binding, entry, is_morph),
        label: None,
    }
}

//! Makes the write for a value that differs from the file, and decides when in the recall it is
//! due.

use super::progress::{ValueChange, WriteOrder};
use crate::engine::jobs::snapshot::matching::{Binding, ValueEntry, is_list};
use crate::engine::values;
use crate::live::{Mixer, Parameter, State};
use crate::protocol::Subject;
use crate::snapshot::{Section, Value, control_of};
use crate::units::Requested;

fn requested(value: &Value) -> Option<Requested> {
    Requested::parse(&[values::word_for(value)]).ok()
}

fn is_on(value: &Value) -> bool {
    requested(value).and_then(|it| it.switch()) == Some(true)
}

/// Whether a section is a mixer's, with a mute or a solo that is on.
pub fn silences(section: &Section) -> bool {
    let is_silencing = |(key, value): &(String, Value)| {
        matches!(control_of(key), Some((Subject::Mute | Subject::Solo, _))) && is_on(value)
    };
    section.device.is_none() && section.values.iter().any(is_silencing)
}

/// Whether the fader of a mixer is going up. `None` if it stays, or if that is not known.
fn is_fading_in(section: &Section, binding: &Binding) -> Option<bool> {
    let is_volume = |entry: &&ValueEntry| {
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

/// What silences a track comes first, and what lets sound through comes last. In a morph, a track
/// whose fader moves is muted or unmuted at its quieter end: first if it fades in, and last if it
/// fades out.
fn order(section: &Section, binding: &Binding, entry: &ValueEntry, is_morph: bool) -> WriteOrder {
    let Parameter::Mixer(_, Mixer::State(state @ (State::Mute | State::Solo))) = entry.parameter
    else {
        return match is_list(section, entry) {
            true => WriteOrder::List,
            false => WriteOrder::Value,
        };
    };
    let by_fade = is_fading_in(section, binding).filter(|_| is_morph && state == State::Mute);
    match by_fade.unwrap_or_else(|| is_on(&section.values[entry.at].1)) {
        true => WriteOrder::First,
        false => WriteOrder::Last,
    }
}

/// The write for an entry. `index` is that of its section, and `values_before` is how many values
/// the file has before that section.
pub fn change_for(
    section: &Section,
    (index, values_before): (usize, usize),
    binding: &Binding,
    entry: &ValueEntry,
    is_morph: bool,
) -> ValueChange {
    ValueChange {
        section: index,
        at: entry.at,
        number: values_before + entry.at,
        trail: binding.trail.clone(),
        parameter: entry.parameter.clone(),
        raw: entry.saved_raw,
        before: entry.reading.map_or(0.0, |reading| reading.raw),
        is_before_sure: false,
        order: order(section, binding, entry, is_morph),
        label: None,
    }
}

//! The write for a value that differs from the file, and when in a recall it is to be made.

use super::progress::{Change, Rank};
use crate::engine::jobs::snapshot::matching::{Binding, Entry, is_list};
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

/// Whether it has a mute or a solo that is on.
pub fn silences(section: &Section) -> bool {
    let is_silencing = |(key, value): &(String, Value)| {
        matches!(control_of(key), Some((Subject::Mute | Subject::Solo, _))) && is_on(value)
    };
    section.device.is_none() && section.values.iter().any(is_silencing)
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

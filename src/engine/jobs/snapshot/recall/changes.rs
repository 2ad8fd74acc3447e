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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::jobs::snapshot::matching::testing::{
        binding, device_section, entry, knob, mixer_section, on_mixer, switch,
    };

    /// When a mute or a solo is written, on a track whose fader is at 0 dB and is to go to
    /// `volume`.
    fn order_of(state: State, value: &str, volume: &str, is_morph: bool) -> WriteOrder {
        let key = if state == State::Mute { "mute" } else { "solo" };
        let section = mixer_section(&[("volume", volume), (key, value)]);
        let binding = binding(vec![
            entry(0, on_mixer(Mixer::Volume), 0.85, ""),
            entry(1, on_mixer(Mixer::State(state)), 0.0, ""),
        ]);
        order(&section, &binding, &binding.entries[1], is_morph)
    }

    #[test]
    fn what_silences_is_written_first_and_what_lets_sound_through_last() {
        for state in [State::Mute, State::Solo] {
            assert_eq!(order_of(state, "on", "-20 dB", false), WriteOrder::First);
            assert_eq!(order_of(state, "off", "3 dB", false), WriteOrder::Last);
        }
    }

    #[test]
    fn in_a_morph_a_mute_changes_at_the_quieter_end_and_a_solo_does_not() {
        assert_eq!(
            order_of(State::Mute, "on", "-20 dB", true),
            WriteOrder::Last
        );
        assert_eq!(
            order_of(State::Mute, "off", "3 dB", true),
            WriteOrder::First
        );
        assert_eq!(
            order_of(State::Solo, "on", "-20 dB", true),
            WriteOrder::First
        );
    }

    #[test]
    fn a_switch_is_written_before_the_knobs_of_its_device() {
        let section = device_section(&[("Rate", "2 Hz"), ("Sync", "On")]);
        let binding = binding(vec![
            entry(0, knob("Rate"), 0.0, "1 Hz"),
            entry(1, switch("Sync"), 0.0, "Off"),
        ]);
        let order_at = |at: usize| order(&section, &binding, &binding.entries[at], false);
        assert_eq!(
            [order_at(0), order_at(1)],
            [WriteOrder::Value, WriteOrder::List]
        );
        assert!(WriteOrder::List < WriteOrder::Value);
    }

    #[test]
    fn only_a_mixer_with_a_mute_or_a_solo_that_is_on_silences() {
        assert!(silences(&mixer_section(&[("mute", "off"), ("solo", "on")])));
        assert!(!silences(&mixer_section(&[("mute", "off")])));
        assert!(!silences(&device_section(&[("mute", "on")])));
    }
}

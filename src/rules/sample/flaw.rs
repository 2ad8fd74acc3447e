//! Finds messages that the proxy would refuse whatever the client sends, and whatever is in the set.

use super::marks::{filled, has_mark};
use crate::osc::Arg;
use crate::protocol::{
    Action, Address, ClientError, Command, ErrorCode, Incoming, Subject, mixer_amount,
};
use crate::snapshot::Name;
use crate::source::nearest;
use crate::units::{Requested, Scale, Unit};

const USUAL_UNITS: [&str; 20] = [
    "Hz", "kHz", "dB", "ms", "s", "%", "st", "ct", "oct", "raw", "norm", "index", "text", "bars",
    "beats", "percent", "seconds", "hertz", "decibels", "BPM",
];

/// Units that devices show, and that mean nothing to the proxy but themselves.
const DISPLAY_UNITS: [&str; 39] = [
    "x", "sd", "q", "v", "mv", "m", "cm", "mm", "ft", "in", "l", "r", "a", "b", "c", "t", "d",
    "bit", "bits", "voice", "voices", "sample", "samples", "smp", "smps", "step", "steps", "tick",
    "ticks", "lu", "lufs", "dbu", "dbv", "dbtp", "dbr", "ohm", "ips", "rpm", "th",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Address,
    Arguments,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    pub part: Part,
    pub cause: String,
    pub help: String,
    /// If not, the set may still have something that the message suits.
    pub is_certain: bool,
}

impl Flaw {
    pub fn certain(part: Part, cause: String, refusal: ClientError) -> Self {
        Self {
            part,
            cause: format!("this rule can never work: {cause}"),
            help: refusal.message,
            is_certain: true,
        }
    }
}

pub fn readable(text: &str) -> String {
    filled(text, "{..}")
}

/// A track could be called "set", so this is no more than a doubt.
pub fn verb_as_track(address: &str) -> Option<Flaw> {
    let track = address.split('/').nth(3)?;
    let is_path = matches!(Address::parse(address), Some(Address::Path(_)));
    let shown = readable(address);
    (is_path && Action::parse(track).is_some()).then(|| Flaw {
        part: Part::Address,
        cause: format!("in `{shown}`, `{track}` is taken for a track's name"),
        help: format!(
            "after `{track}`, the names go in `args`. To have them in the address, leave \
             `{track}` out"
        ),
        is_certain: false,
    })
}

/// A device may show a unit of its own, so this is no more than a doubt. `is_fed` is whether
/// the client gives the value.
pub fn strange_unit(command: &Command, is_fed: bool) -> Option<Flaw> {
    let after_names = command.words.get(command.fewest_names()..)?;
    let (word, is_surely_unit) = match (command.action.takes_value(), after_names) {
        (true, [.., number, Arg::Str(word)]) if number.number().is_some() => (*word, is_fed),
        (true, [.., Arg::Str(word), number]) if number.number().is_some() => (*word, false),
        (true, [Arg::Str(text)]) => {
            let (number, word) = text.split_at(text.find(char::is_alphabetic)?);
            (number.trim().parse::<f64>().map(|_| word).ok()?, false)
        }
        (false, [Arg::Str(word)]) if command.action.is_about_one_parameter() => (*word, false),
        _ => return None,
    };
    let is_usual = |part: &str| {
        Scale::known(part).is_some() || DISPLAY_UNITS.contains(&part.to_lowercase().as_str())
    };
    if is_usual(word.trim().split('/').next()?) || word.parse::<f64>().is_ok() {
        return None;
    }
    // Elsewhere it may be the end of a name or of a choice, unless it looks like a slip.
    let initial = |text: &str| text.chars().next().map(|first| first.to_ascii_lowercase());
    let alike = USUAL_UNITS
        .into_iter()
        .filter(|unit| initial(unit) == initial(word));
    let meant = nearest(word, alike).filter(|unit| word.len().abs_diff(unit.len()) <= 1);
    let help = match meant {
        Some(unit) => format!("did you mean `{unit}`?"),
        None if is_surely_unit => "write one such as Hz, dB, ms, %, st, raw or norm.".into(),
        None => return None,
    };
    Some(Flaw {
        part: Part::Arguments,
        cause: format!("unknown unit `{word}`"),
        help: format!("{help} If the parameter shows this unit, leave it out"),
        is_certain: false,
    })
}

/// Such a message would go to Live, which knows only `/live`.
pub fn misspelt_root(address: &str) -> Option<Flaw> {
    let root = address.split('/').nth(1)?;
    let meant =
        nearest(root, ["unit", "live"]).filter(|meant| *meant != root && !has_mark(root))?;
    Some(Flaw {
        part: Part::Address,
        cause: format!(
            "this rule can never work: Live has no `{}`",
            readable(address)
        ),
        help: format!("did you mean /{meant}? For another receiver, add a `target`"),
        is_certain: true,
    })
}

/// Why the proxy would refuse a message whatever is in the set, if it would.
pub fn judge(incoming: &Incoming) -> Result<(), ClientError> {
    match incoming {
        Incoming::Command(command) => {
            command.fade.transpose()?;
            judge_value(command)
        }
        Incoming::Save { name, .. } | Incoming::DeleteSnapshot(name) => Name::parse(name)
            .map(drop)
            .map_err(|cause| ErrorCode::BadValue.because(cause)),
        _ => Ok(()),
    }
}

/// A name may be split over several words, so the value may begin at any word after the first names.
fn judge_value(command: &Command) -> Result<(), ClientError> {
    let subject = command.subject;
    if !command.action.takes_value() || matches!(subject, Subject::Device | Subject::Crossfader) {
        return Ok(());
    }
    if subject.is_switch() && command.action == Action::Nudge && command.ends_on("toggle") {
        return Ok(());
    }
    let judge_from = |names: usize| {
        let requested = Requested::parse(&command.words[names..])
            .map_err(|bad| ErrorCode::BadValue.because(bad.to_string()))?;
        match requested.amount() {
            Some((_, Unit::Raw | Unit::Norm)) => Ok(()),
            _ => mixer_amount(subject, &requested).map(drop),
        }
    };
    if subject.is_of_song() {
        return judge_from(0);
    }
    let last = command.in_address.unwrap_or(command.words.len() - 1);
    let mut later = command.fewest_names() + 1..=last;
    match later.any(|names| judge_from(names).is_ok()) {
        true => Ok(()),
        false => judge_from(command.fewest_names()),
    }
}

//! Finds messages that the proxy would refuse whatever the client sends, and whatever is in the set.

use super::sample::{ANY, ANY_NUMBER, REST, Sample, filled, has_mark};
use super::value::Constant;
use crate::osc::{Arg, Message};
use crate::protocol::{
    Action, Address, ClientError, Command, ErrorCode, Incoming, Subject, is_unit, mixer_amount,
};
use crate::snapshot::Name;
use crate::source::nearest;
use crate::units::{Scale, Unit, Wanted};

/// What a client may put where a rule leaves it the last word: a value, a unit or a duration.
const FILLINGS: [&str; 3] = ["1", "s", "1 s"];
/// Enough further arguments for any command.
const MOST_FURTHER: usize = 4;

const USUAL_UNITS: [&str; 19] = [
    "Hz", "kHz", "dB", "ms", "s", "%", "st", "ct", "oct", "raw", "norm", "index", "text", "bars",
    "beats", "percent", "seconds", "hertz", "decibels",
];

/// Units that devices show, and that mean nothing to the proxy but themselves.
const DISPLAY_UNITS: [&str; 40] = [
    "x", "sd", "bpm", "q", "v", "mv", "m", "cm", "mm", "ft", "in", "l", "r", "a", "b", "c", "t",
    "d", "bit", "bits", "voice", "voices", "sample", "samples", "smp", "smps", "step", "steps",
    "tick", "ticks", "lu", "lufs", "dbu", "dbv", "dbtp", "dbr", "ohm", "ips", "rpm", "th",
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
    fn certain(part: Part, cause: String, refusal: ClientError) -> Self {
        Self {
            part,
            cause: format!("this rule can never work: {cause}"),
            help: refusal.message,
            is_certain: true,
        }
    }
}

fn readable(text: &str) -> String {
    filled(text, "{..}")
}

impl Sample {
    /// The same with an address that the proxy takes, or else why there is none.
    pub fn workable(&self) -> Result<Self, Flaw> {
        if !is_unit(&self.address) {
            return misspelt_root(&self.address).map_or(Ok(self.clone()), Err);
        }
        let mut first = None;
        for address in self.addresses() {
            let sample = Self {
                address,
                ..self.clone()
            };
            match sample.refusal() {
                None => return Ok(sample),
                Some(refusal) => first = first.or(Some(refusal)),
            }
        }
        let shown = readable(&self.address);
        Err(match first {
            Some(refusal) => {
                let cause = format!("{shown} cannot take these arguments");
                Flaw::certain(Part::Arguments, cause, refusal)
            }
            None => {
                let cause = format!("`{shown}` is no /unit address");
                Flaw::certain(Part::Address, cause, ClientError::unknown_address(&shown))
            }
        })
    }

    pub(super) fn flaw(&self) -> Option<Flaw> {
        match self.workable() {
            Ok(sample) if is_unit(&sample.address) => {
                sample.verb_as_track().or_else(|| sample.strange_unit())
            }
            Ok(_) => None,
            Err(flaw) => Some(flaw),
        }
    }

    /// With `word` for a mark in the last argument, 1 for any other, and `further` arguments for
    /// the rest.
    fn concrete(&self, word: &str, further: usize) -> Vec<u8> {
        let one = Constant::Plain(Arg::Int(1));
        let args = self.args.iter().enumerate().flat_map(|(at, arg)| {
            let word = if at + 1 == self.args.len() { word } else { "1" };
            match arg.arg().text() {
                Some(REST) => vec![one.clone(); further],
                Some(ANY_NUMBER) => vec![one.clone()],
                Some(ANY) if word == "1" => vec![one.clone()],
                Some(text) => vec![Constant::Text(filled(text, word))],
                None => vec![arg.clone()],
            }
        });
        let sample = Self {
            address: filled(&self.address, "1"),
            args: args.collect(),
            ..*self
        };
        sample.encode()
    }

    fn has_rest(&self) -> bool {
        self.args.iter().any(|arg| arg.arg().text() == Some(REST))
    }

    /// `None` if there is anything that a client could send to make it work.
    fn refusal(&self) -> Option<ClientError> {
        let most_further = if self.has_rest() { MOST_FURTHER } else { 0 };
        let mut first = None;
        for word in FILLINGS {
            for further in (0..=most_further).rev() {
                let bytes = self.concrete(word, further);
                let message = Message::parse(&bytes).ok()?;
                match Incoming::parse(&message).and_then(|incoming| judge(&incoming)) {
                    Ok(()) => return self.lacks_name(),
                    Err(refusal) => first = first.or(Some(refusal)),
                }
            }
        }
        self.lacks_name().or(first)
    }

    /// With a name left out, a value and its unit make up the number of words.
    fn lacks_name(&self) -> Option<ClientError> {
        let bytes = self.concrete("1", 0);
        let Ok(Incoming::Command(command)) = Incoming::parse(&Message::parse(&bytes).ok()?) else {
            return None;
        };
        let is_short = !self.has_rest() && !command.leaves_value(command.fewest_names());
        is_short.then(|| command.usage())
    }

    /// A track could be called "set", so this is no more than a doubt.
    fn verb_as_track(&self) -> Option<Flaw> {
        let track = self.address.split('/').nth(3)?;
        let is_path = matches!(Address::parse(&self.address), Some(Address::Path(_)));
        (is_path && Action::parse(track).is_some()).then(|| Flaw {
            part: Part::Address,
            cause: format!("in `{}`, `{track}` is taken for a track's name", readable(&self.address)),
            help: format!("after `{track}`, the names go in `args`. To have them in the address, leave `{track}` out"),
            is_certain: false,
        })
    }

    /// A device may show a unit of its own, so this is no more than a doubt.
    fn strange_unit(&self) -> Option<Flaw> {
        let bytes = self.concrete("1", 1);
        let Ok(Incoming::Command(command)) = Incoming::parse(&Message::parse(&bytes).ok()?) else {
            return None;
        };
        let after_names = command.words.get(command.fewest_names()..)?;
        let is_fed = self.args.iter().any(|arg| match arg.arg() {
            Arg::Str(text) => has_mark(text),
            other => matches!(other, Arg::Float(_)),
        });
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
}

/// Such a message would go to Live, which knows only `/live`.
fn misspelt_root(address: &str) -> Option<Flaw> {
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

fn judge(incoming: &Incoming) -> Result<(), ClientError> {
    match incoming {
        Incoming::Command(command) => {
            command.fade.transpose()?;
            judge_value(command)
        }
        Incoming::Save { name, .. } => Name::parse(name)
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
    let is_switch = matches!(subject, Subject::Mute | Subject::Solo | Subject::Arm);
    if is_switch && command.action == Action::Nudge && command.ends_on("toggle") {
        return Ok(());
    }
    let judge_from = |names: usize| {
        let wanted = Wanted::parse(&command.words[names..])
            .map_err(|bad| ErrorCode::BadValue.because(bad.to_string()))?;
        match wanted.amount() {
            Some((_, Unit::Raw | Unit::Norm)) => Ok(()),
            _ => mixer_amount(subject, &wanted).map(drop),
        }
    };
    let last = command.in_address.unwrap_or(command.words.len() - 1);
    let mut later = command.fewest_names() + 1..=last;
    match later.any(|names| judge_from(names).is_ok()) {
        true => Ok(()),
        false => judge_from(command.fewest_names()),
    }
}

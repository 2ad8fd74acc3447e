//! From a message with marks in it to those that it can be in this set.
//!
//! A *mark* stands for what the client will fill in; see `rules::sample`.

use super::probes::Probes;
use crate::client::{AskError, Entry, request};
use crate::osc::{Arg, Message};
use crate::protocol::{Action, Command, Incoming, Place, Recalled, SceneChoice, Sign, Subject};
use crate::rules::Constant;
use crate::rules::sample::{ANY, ANY_NUMBER, REST, Sample, filled, has_mark};
use crate::units::Scale;

/// For one message of one rule.
const MAX_CANDIDATES: usize = 2048;
/// The numbers that are tried inside a name, as in `Macro {n}`.
const NUMBERS: usize = 17;
/// The numbers that are tried for a value that the client gives. Some lists have no 1.
const VALUES: [i32; 2] = [1, 4];

/// How much of a message its rule settles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Known {
    All,
    /// The client gives the number, and the rule its unit.
    Unit,
    /// The client gives the whole value.
    Names,
    /// The client chooses the parameter too.
    Device,
}

/// All that one message of a rule can be in this set. The rule works if one of the candidates
/// does, and a candidate works if one of its messages does.
pub struct Expansion {
    pub candidates: Vec<Vec<Vec<u8>>>,
    pub known: Known,
    /// The client, its bank or the selection chooses among the candidates.
    pub is_open: bool,
}

fn text_of(word: &Constant) -> &str {
    word.arg().text().unwrap_or_default()
}

fn word_for(place: &Place) -> Constant {
    match place {
        Place::Index(index) => Constant::Plain(Arg::Int((*index).into())),
        Place::Path(path) => Constant::Text(path.clone()),
    }
}

/// A sign stands for whatever the bank or the selection brings there, so it is as open as a mark.
fn without_sign(word: Constant, is_track: bool) -> Constant {
    let text = text_of(&word);
    let numbered = if text.starts_with('@') {
        filled(text, "1")
    } else {
        text.into()
    };
    match Sign::split(&numbered) {
        Some((sign, path)) => {
            let is_numbered = is_track && sign != Sign::Selected;
            let mark = if is_numbered { ANY_NUMBER } else { ANY };
            let path = text.split_once('>').filter(|_| path.is_some());
            Constant::Text(path.map_or(mark.into(), |(_, path)| format!("{mark}>{path}")))
        }
        None => word,
    }
}

/// What a name with marks in it can be among these entries.
fn spellings(name: &str, entries: &[Entry]) -> Vec<Constant> {
    let entries = entries.iter().filter(|entry| !entry.place.is_chain());
    let (first, path) = name
        .split_once('>')
        .map_or((name, None), |(first, path)| (first, Some(path)));
    if [ANY, ANY_NUMBER].contains(&first) && !path.is_some_and(has_mark) {
        let entries = entries.filter(|entry| first == ANY || entry.place.index().is_some());
        return Vec::from_iter(entries.map(|entry| match path {
            Some(path) => Constant::Text(format!("{}>{path}", entry.place)),
            None => word_for(&entry.place),
        }));
    }
    let pattern = filled(name, ANY).to_lowercase();
    let start = pattern.split(ANY).next().unwrap_or_default();
    let end = pattern.rsplit(ANY).next().unwrap_or_default();
    let fits = |entry: &&Entry| {
        let name = entry.name.trim().to_lowercase();
        name.starts_with(start) && name.ends_with(end)
    };
    let named = Vec::from_iter(entries.filter(fits).map(|entry| word_for(&entry.place)));
    if !named.is_empty() {
        return named;
    }
    // Only the proxy knows what else a name may be. The likeliest comes first, for its error.
    let numbers = (1..NUMBERS).chain([0]).map(|number| number.to_string());
    let words = numbers.chain(name.starts_with('@').then(|| "A".into()));
    words
        .map(|word| Constant::Text(filled(name, &word)))
        .collect()
}

/// The ways to fill in the names, level by level.
fn find_names(
    names: &[Constant],
    subject: Subject,
    probes: &mut Probes,
) -> Result<Vec<Vec<Constant>>, AskError> {
    let mut found: Vec<Vec<Constant>> = vec![Vec::new()];
    for (level, name) in names.iter().enumerate() {
        let choices = if !has_mark(text_of(name)) {
            vec![vec![name.clone()]; found.len()]
        } else if subject == Subject::Send && level == 1 {
            vec![vec![Constant::Plain(Arg::Int(0))]; found.len()]
        } else {
            let owners = found.iter().map(|words| {
                words
                    .iter()
                    .map(|word| Place::of_word(word.arg()))
                    .collect()
            });
            let lists = probes.list(&Vec::from_iter(owners))?;
            Vec::from_iter(
                lists
                    .iter()
                    .map(|entries| spellings(text_of(name), entries)),
            )
        };
        let longer = found.iter().zip(choices).flat_map(|(words, choices)| {
            choices
                .into_iter()
                .map(move |choice| [&words[..], &[choice]].concat())
        });
        let mut longer = Vec::from_iter(longer.take(MAX_CANDIDATES));
        if longer.is_empty() {
            // Asking for the first has the proxy say what is wrong.
            let first = Constant::Plain(Arg::Int(0));
            longer = Vec::from_iter(
                found
                    .iter()
                    .map(|words| [&words[..], std::slice::from_ref(&first)].concat()),
            );
        }
        found = longer;
    }
    Ok(found)
}

/// Gives the further arguments marks, and a duration numbers, so that the grammar can read it.
fn readable(sample: &Sample) -> Vec<u8> {
    let mut is_in_duration = false;
    let mut settle = |text: &str| {
        let at = text.to_ascii_lowercase().rfind("over").filter(|&at| {
            let is_gap = |letter: Option<char>| letter.is_none_or(|letter| " /".contains(letter));
            is_gap(text[..at].chars().next_back()) && is_gap(text[at + 4..].chars().next())
        });
        let (value, duration) = text.split_at(if is_in_duration {
            0
        } else {
            at.unwrap_or(text.len())
        });
        is_in_duration |= at.is_some() && !text.starts_with('/');
        format!("{value}{}", filled(duration, "1").replace(REST, "1"))
    };
    let mut sample = sample.clone();
    sample.address = settle(&sample.address);
    for arg in &mut sample.args {
        if let Constant::Text(text) = arg {
            *text = settle(text);
        }
    }
    let rest = sample.args.iter().position(|arg| text_of(arg) == REST);
    let with_further = |count: usize| {
        let mut longer = sample.clone();
        if let Some(at) = rest {
            longer
                .args
                .splice(at..=at, vec![Constant::Text(ANY.into()); count]);
        }
        longer.encode()
    };
    let is_whole = |bytes: &Vec<u8>| {
        let message = Message::parse(bytes).ok();
        match message.as_ref().map(Incoming::parse) {
            Some(Ok(Incoming::Command(command))) => {
                // An address that can take a value is taken to get one, and a lone unit is none.
                let lacks_value = match &command.words[command.fewest_names()..] {
                    [Arg::Str(word)] if command.action.takes_value() => {
                        Scale::known(word).is_some()
                    }
                    _ => command.in_address == Some(command.words.len()),
                };
                !lacks_value
            }
            Some(other) => other.is_ok(),
            None => false,
        }
    };
    (0..=4)
        .map(with_further)
        .find(is_whole)
        .unwrap_or_else(|| with_further(0))
}

impl Expansion {
    /// `None` if the rule settles nothing that the set could lack.
    pub fn of(sample: &Sample, probes: &mut Probes) -> Result<Option<Self>, AskError> {
        let bytes = readable(sample);
        let Ok(message) = Message::parse(&bytes) else {
            return Ok(None);
        };
        let has_rest = sample.args.iter().any(|arg| text_of(arg) == REST);
        match Incoming::parse(&message) {
            Ok(Incoming::Command(command)) => Self::of_command(&command, has_rest, probes),
            Ok(Incoming::Save { scope, .. }) => Self::of_command(&scope, has_rest, probes),
            Ok(Incoming::Recall {
                which: Recalled::Named(name),
                ..
            }) if !has_mark(&name) && !has_rest => Ok(Some(Self {
                candidates: vec![vec![bytes.clone()]],
                known: Known::All,
                is_open: false,
            })),
            Ok(Incoming::FireScene(choice)) => {
                // If the client chooses the scene, all that can be checked is that scenes can be
                // launched at all.
                let is_open =
                    has_rest || matches!(&choice, SceneChoice::Name(name) if has_mark(name));
                let message = match is_open {
                    true => request::fire_scene(&Place::at(0)).message,
                    false => bytes.clone(),
                };
                Ok(Some(Self {
                    candidates: vec![vec![message]],
                    known: Known::All,
                    is_open,
                }))
            }
            _ => Ok(None),
        }
    }

    fn of_command(
        command: &Command,
        has_rest: bool,
        probes: &mut Probes,
    ) -> Result<Option<Self>, AskError> {
        let subject = command.subject;
        let depth = subject.depth().min(command.words.len());
        let words = command.words.iter().copied().map(Constant::of).enumerate();
        let words = Vec::from_iter(words.map(|(at, word)| match at < depth {
            true => without_sign(word, at == 0),
            false => word,
        }));
        let (names, value) = words.split_at(depth);
        let is_free = |word: &Constant| [ANY, ANY_NUMBER].contains(&text_of(word));
        let marks = value.iter().filter(|word| has_mark(text_of(word))).count();
        let known = match marks {
            _ if subject == Subject::Device && names.get(2).is_some_and(is_free) => Known::Device,
            0 => Known::All,
            1 if !value.iter().all(is_free) => Known::Unit,
            _ => Known::Names,
        };
        let names = if known == Known::Device {
            &names[..2]
        } else {
            names
        };
        if names.iter().all(is_free) && known == Known::Device {
            return Ok(None);
        }
        let fade = command.fade.filter(Result::is_ok);
        let about = |action: Action, words: &[Constant]| {
            Command::about(action, subject, words.iter().map(Constant::arg)).encode()
        };
        let messages = |names: Vec<Constant>| {
            if known == Known::Device {
                return vec![about(Action::Describe, &names)];
            }
            let with_number = |number: i32| {
                let value = value.iter().map(|word| match text_of(word) {
                    ANY | ANY_NUMBER => Constant::Plain(Arg::Int(number)),
                    text if has_mark(text) => Constant::Text(filled(text, &number.to_string())),
                    _ => word.clone(),
                });
                let words = Vec::from_iter(names.iter().cloned().chain(value));
                let words = words.iter().map(Constant::arg).collect();
                Command {
                    words,
                    fade,
                    ..command.clone()
                }
                .encode()
            };
            let fixed = value.iter().take_while(|word| !has_mark(text_of(word)));
            let fixed = Vec::from_iter(names.iter().chain(fixed).cloned());
            let mut messages = match known {
                Known::Unit => VALUES.map(with_number).to_vec(),
                // The other marks stand for a unit, or for names if the first ones are split.
                Known::Names if command.action.takes_value() => {
                    let words = fixed.iter().map(Constant::arg).chain([Arg::Int(1)]);
                    vec![Command::about(command.action, subject, words).encode()]
                }
                Known::Names => vec![about(command.action, &fixed)],
                _ => vec![with_number(1)],
            };
            if subject == Subject::Device && (has_rest || marks > 1) {
                messages.push(about(Action::List, &fixed));
            }
            messages
        };
        Ok(Some(Self {
            is_open: names.iter().any(|name| has_mark(text_of(name))),
            candidates: find_names(names, subject, probes)?
                .into_iter()
                .map(messages)
                .collect(),
            known,
        }))
    }
}

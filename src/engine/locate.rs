//! Finds what a command's words name. A name may be split over several words and may hold
//! numbers, so each way of dividing the words is tried until one fits the set.

use std::fmt::Write;

use arrayvec::{ArrayString, ArrayVec};

use super::command::{Action, Command, Subject};
use super::live::{Link, Question, Since, Spot};
use super::set::KnownSet;
use super::trouble::{Stall, Trouble};
use crate::osc::Arg;
use crate::units::{Lookup, Names, Scale};

#[derive(Clone, Copy, Debug)]
pub struct Located {
    /// For a command about a whole device, its first parameter.
    pub spot: Spot,
    pub whole_device: bool,
    /// How many words the names took.
    pub used: usize,
    pub before_parameter: usize,
    /// If not, this is only where it was last seen.
    pub fresh: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Track,
    Device(i32),
    Parameter(i32, i32),
}

impl Level {
    fn noun_and_code(self) -> (&'static str, &'static str) {
        match self {
            Self::Track => ("track", "unknown_track"),
            Self::Device(_) => ("device", "unknown_device"),
            Self::Parameter(..) => ("parameter", "unknown_parameter"),
        }
    }
}

/// An index, and the word after the last one that named it.
type Candidate = (Lookup, usize);

struct Search<'a, 'b> {
    command: &'a Command<'b>,
    set: &'a mut KnownSet,
    link: &'a mut Link,
    fresh: bool,
    before_parameter: usize,
}

pub fn whole_number(word: Arg) -> Option<i32> {
    let number = word.number().filter(|_| !matches!(word, Arg::Bool(_)))?;
    (number.fract() == 0.0 && (0.0..1e9).contains(&number)).then_some(number as i32)
}

fn join(words: &[Arg]) -> Option<ArrayString<256>> {
    let mut name = ArrayString::new();
    for &word in words {
        let space = if name.is_empty() { "" } else { " " };
        match word.text() {
            Some(text) => write!(name, "{space}{text}").ok()?,
            None => write!(name, "{space}{}", whole_number(word)?).ok()?,
        }
    }
    Some(name)
}

pub fn locate(command: &Command, set: &mut KnownSet, link: &mut Link) -> Result<Located, Stall> {
    let mut search = Search {
        command,
        set,
        link,
        fresh: true,
        before_parameter: 0,
    };
    let found = search.level(Level::Track, 0);
    match found {
        Err(Stall::Refused(_)) if !search.fresh => Err(Stall::Live),
        _ => found,
    }
}

impl Search<'_, '_> {
    /// The last word that a name at this level may take, leaving enough for the rest.
    fn last_end(&self, level: Level) -> usize {
        let command = self.command;
        let names_after = match (level, command.subject, command.action) {
            (Level::Track, Subject::Device, Action::Describe | Action::Calibrate) => 1,
            (Level::Device(_), _, Action::Describe | Action::Calibrate) => 0,
            (Level::Track, Subject::Device, _) => 2,
            (Level::Track, Subject::Send, _) | (Level::Device(_), ..) => 1,
            _ => 0,
        };
        let words = command.words.len() - usize::from(command.takes_value());
        command
            .in_address
            .unwrap_or(words)
            .saturating_sub(names_after)
    }

    /// The last known names at a level. They are asked for if missing or stale.
    fn names(&mut self, level: Level) -> Option<&Names> {
        let question = match level {
            Level::Track => {
                let (names, fresh) = self.set.track_names(self.link);
                self.fresh &= fresh;
                return names;
            }
            Level::Device(track) => {
                self.fresh &= self.link.keep_fresh(Question::DeviceNames(track));
                Question::DeviceNames(track)
            }
            Level::Parameter(track, device) => {
                self.fresh &= KnownSet::watch_parameters(self.link, (track, device));
                Question::ParameterNames(track, device)
            }
        };
        self.link.facts.last(question).map(|fact| &fact.names)
    }

    fn count(&mut self, level: Level) -> Option<usize> {
        if level != Level::Track {
            return self.names(level).map(|names| names.all().len());
        }
        self.fresh &= self.link.keep_fresh(Question::TrackCount);
        self.link
            .facts
            .number(Question::TrackCount)
            .map(|count| count as usize)
    }

    fn level(&mut self, level: Level, start: usize) -> Result<Located, Stall> {
        let words = &self.command.words;
        let first = *words.get(start).ok_or_else(|| self.command.usage())?;
        let may_be_name = first.text().is_some()
            || whole_number(first).is_some()
                && start + 1 < self.last_end(level)
                && words[start + 1].text().is_some();
        // "1 Frequency A" is more likely a parameter than index 1 and a value.
        let name_first = first.text().is_some() || matches!(level, Level::Parameter(..));
        let mut refusal = None;
        for by_name in [name_first, !name_first] {
            let found = match by_name {
                true if may_be_name => self.by_name(level, start),
                true => None,
                false => self.by_index(level, start),
            };
            match found {
                Some(Err(Stall::Refused(trouble))) => refusal = refusal.or(Some(trouble)),
                Some(found) => return found,
                None => {}
            }
        }
        Err(refusal.unwrap_or_else(|| self.unknown(level, start)).into())
    }

    fn by_index(&mut self, level: Level, start: usize) -> Option<Result<Located, Stall>> {
        let word = self.command.words[start];
        let index = whole_number(word)
            .or_else(|| word.text()?.trim().parse::<u16>().ok().map(i32::from))?;
        match self.count(level) {
            Some(count) if index as usize >= count => return None,

            // With nothing known yet, go on in hope: the device is then learned in the same tick.
            _ => {}
        }
        Some(self.descend(level, index, start + 1))
    }

    fn by_name(&mut self, level: Level, start: usize) -> Option<Result<Located, Stall>> {
        let (command, last_end) = (self.command, self.last_end(level));
        let Some(names) = self.names(level) else {
            self.look_ahead(level);
            return Some(Err(Stall::Live));
        };
        let candidate = |end: usize| match command.words[start..end] {
            [Arg::Str(name)] => Some((names.find(name), end)),
            [_] => None,
            _ if !leaves_value(command, end) => None,
            ref several => Some((names.find(&join(several)?), end)),
        };
        let longest_first = (start + 1..=last_end).rev().filter_map(candidate);
        let candidates: ArrayVec<Candidate, 4> = longest_first
            .filter(|(found, _)| *found != Lookup::Missing)
            .take(4)
            .collect();
        let mut refusal = None;
        for (lookup, end) in candidates {
            let found = match lookup {
                Lookup::Found(index) => self.descend(level, index as i32, end),
                Lookup::Ambiguous(a, b) => return Some(Err(self.ambiguous(level, a, b).into())),
                Lookup::Missing => continue,
            };
            match found {
                Err(Stall::Refused(_)) => refusal = refusal.or(Some(found)),
                _ => return Some(found),
            }
        }
        refusal
    }

    /// While the tracks' names are awaited, a small set's devices can come in the same tick.
    fn look_ahead(&mut self, level: Level) {
        const SMALL_SET: f64 = 24.0;
        let is_known = self.link.facts.has(Question::TrackCount, Since::default());
        let tracks = self
            .link
            .facts
            .number(Question::TrackCount)
            .filter(|&count| count <= SMALL_SET);
        if level == Level::Track && self.command.subject == Subject::Device && is_known {
            for track in 0..tracks.unwrap_or(0.0) as i32 {
                self.link
                    .need(Question::DeviceNames(track), Since::default());
            }
        }
    }

    fn descend(&mut self, level: Level, index: i32, next: usize) -> Result<Located, Stall> {
        let (command, mut used) = (self.command, next);
        if matches!(level, Level::Device(_)) {
            self.before_parameter = next;
        }
        let about_device = matches!(command.action, Action::Describe | Action::Calibrate);
        let spot = match (level, command.subject) {
            (Level::Track, Subject::Device) => return self.level(Level::Device(index), next),
            (Level::Track, Subject::Volume) => Spot::Volume(index),
            (Level::Track, Subject::Pan) => Spot::Pan(index),
            (Level::Track, Subject::Send) => {
                used += 1;
                Spot::Send(index, self.send(next)?)
            }
            (Level::Device(track), _) if about_device && next == command.words.len() => {
                self.names(Level::Parameter(track, index))
                    .ok_or(Stall::Live)?;
                Spot::Parameter(track, index, 0)
            }
            (Level::Device(track), _) => return self.level(Level::Parameter(track, index), next),
            (Level::Parameter(track, device), _) => Spot::Parameter(track, device, index),
        };
        let left = command.words.len() - used;
        let fits = match command.in_address {
            Some(in_address) => in_address <= used + 1,
            None if command.takes_value() => leaves_value(command, used),
            None => left <= usize::from(!about_device),
        };
        if !fits {
            return Err(command.usage().into());
        }
        let whole_device = matches!(level, Level::Device(_));
        Ok(Located {
            spot,
            whole_device,
            used,
            before_parameter: self.before_parameter,
            fresh: self.fresh,
        })
    }

    /// By index, or by the letter that Live shows.
    fn send(&mut self, at: usize) -> Result<i32, Stall> {
        let word = *self
            .command
            .words
            .get(at)
            .ok_or_else(|| self.command.usage())?;
        let send = whole_number(word).or(match word.text().map(str::as_bytes) {
            Some(&[letter]) if letter.is_ascii_alphabetic() => {
                Some((letter.to_ascii_uppercase() - b'A').into())
            }
            _ => word
                .text()
                .and_then(|text| text.parse::<u8>().ok())
                .map(i32::from),
        });
        match send.map_or(Some(false), |send| self.set.has_send(self.link, send)) {
            Some(true) => Ok(send.unwrap_or_default()),
            None => Err(Stall::Live),
            Some(false) => {
                let message = format!(
                    "there is no send {word}; sends count from 0 (or A), one for each return track"
                );
                Err(Trouble::new("unknown_send", message).into())
            }
        }
    }

    fn ambiguous(&mut self, level: Level, first: usize, second: usize) -> Trouble {
        let noun = level.noun_and_code().0;
        let names = self.names(level).cloned().unwrap_or_default();
        let (a, b) = (names.name(first), names.name(second));
        let message =
            format!("that could be {noun} {first} {a:?} or {noun} {second} {b:?}; send its index");
        Trouble::new("ambiguous", message)
    }

    fn unknown(&mut self, level: Level, start: usize) -> Trouble {
        let (noun, code) = level.noun_and_code();
        let words = &self.command.words[start..self.last_end(level).max(start + 1)];
        let count = self.count(level).unwrap_or(0);
        let message = match words[0] {
            _ if count == 0 => format!("there is no {noun} there at all"),
            Arg::Str(first) => {
                let several = words
                    .iter()
                    .take_while(|word| word.text().is_some())
                    .count();
                let whole =
                    join(&words[..several]).filter(|_| matches!(level, Level::Parameter(..)));
                let name: String = whole.as_deref().unwrap_or(first).chars().take(60).collect();
                let nearest = self.names(level).map(|names| names.nearest(&name, 3));
                format!(
                    "no {noun} is called {name:?}; the nearest are {}",
                    nearest.unwrap_or_default()
                )
            }
            other => format!(
                "there is no {noun} {other}; send a name, or an index from 0 to {}",
                count - 1
            ),
        };
        Trouble::new(code, message)
    }
}

/// A lone unit is no value, so a number just before it is no part of a name.
fn leaves_value(command: &Command, end: usize) -> bool {
    let is_unit = |word: &Arg| {
        word.text()
            .is_some_and(|text| !text.is_empty() && Scale::known(text).is_some())
    };
    let steals_number = command.words[end - 1].text().is_none() && command.in_address.is_none();
    match &command.words[end..] {
        _ if !command.takes_value() => true,
        [] => false,
        [only] => !(steals_number && is_unit(only)),
        _ => true,
    }
}

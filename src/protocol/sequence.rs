//! `/live/seq NUMBER TIMESTAMP ADDRESS ARGS...`: duplicates, gaps, wrapping and restarts.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::FixedState;

use super::address::{Action, is_unit};
use super::command::hash_words;
use super::error::{ClientError, ErrorCode};
use super::incoming::Incoming;
use crate::osc::{self, Arg, Message};

pub const WRAPPER: &str = "/live/seq";

/// How far behind a number may lie and still belong to the same run.
const WINDOW: i64 = 100;
const MODULUS: i64 = 1 << 31;

pub struct Sequenced {
    pub number: i64,
    /// The event, unwrapped.
    pub message: Vec<u8>,
}

impl Sequenced {
    pub fn usage() -> ClientError {
        ErrorCode::BadMessage.because(format!(
            "expected {WRAPPER} NUMBER TIMESTAMP ADDRESS ARGS..."
        ))
    }

    pub fn of(wrapper: &Message) -> Option<Self> {
        let mut args = wrapper.args();
        let number = args.next()?.number().filter(|n| n.fract() == 0.0)? as i64;
        args.next()?.number()?;
        let address = args
            .next()?
            .text()
            .filter(|a| a.starts_with('/') && *a != WRAPPER)?;
        let args: Vec<Arg> = args.collect();
        // Arguments of any type go on as they came, which rosc cannot promise.
        let mut message = Vec::new();
        osc::encode_into(&mut message, address, &args);
        (wrapper.address == WRAPPER && !args.contains(&Arg::Broken)).then(|| Self {
            number: number.rem_euclid(MODULUS),
            message,
        })
    }
}

/// How far `number` lies after `other`, across the wrap. Negative if before.
pub fn distance(number: i64, other: i64) -> i64 {
    (number - other + MODULUS / 2).rem_euclid(MODULUS) - MODULUS / 2
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// With the count of numbers skipped.
    Ahead(i64),
    Late,
    Duplicate,
    Restart,
}

#[derive(Default)]
pub struct Stream {
    newest: Option<i64>,
    /// Recent numbers, each with a hash of its content.
    seen: VecDeque<(i64, u64)>,
}

impl Stream {
    pub fn take(&mut self, number: i64, content: &[u8]) -> Arrival {
        let content = FixedState::default().hash_one(content);
        let ahead = self.newest.map_or(1, |newest| distance(number, newest));
        let earlier = self
            .seen
            .iter()
            .rev()
            .find(|(seen, _)| ahead <= 0 && *seen == number);
        let arrival = match earlier {
            _ if ahead < -WINDOW => Arrival::Restart,
            Some(&(_, same)) if same == content => return Arrival::Duplicate,
            Some(_) => Arrival::Restart,
            None if ahead > 0 => Arrival::Ahead(ahead - 1),
            None => Arrival::Late,
        };
        if arrival == Arrival::Restart {
            self.seen.clear();
        }
        if arrival != Arrival::Late {
            self.newest = Some(number);
        }
        if self.seen.len() > 2 * WINDOW as usize {
            self.seen.pop_front();
        }
        self.seen.push_back((number, content));
        arrival
    }
}

pub enum Rejection {
    Duplicate,
    /// A newer set of the same thing came first.
    Overtaken,
}

/// Follows the messages that one client wraps.
#[derive(Default)]
pub struct SequenceFilter {
    stream: Stream,
    /// Recent sets: what they set, and their number.
    sets: VecDeque<(u64, i64)>,
}

/// What a message sets, if it is a set. Its value is taken to be its last argument.
fn target(message: &Message, is_ruled: bool) -> Option<u64> {
    if is_unit(message.address) && !is_ruled {
        let Ok(Incoming::Command(mut command)) = Incoming::parse(message) else {
            return None;
        };
        let ends_in_text = command
            .words
            .iter()
            .rev()
            .take(2)
            .all(|word| word.text().is_some());
        if let Some(last) = command.words.last_mut().filter(|_| ends_in_text) {
            *last = Arg::Int(0);
        }
        return (command.action == Action::Set).then(|| command.control_key());
    }
    let args: Vec<Arg> = message.args().collect();
    let (_, names) = args
        .split_last()
        .filter(|_| is_ruled || message.address.contains("/set/"))?;
    let mut hasher = FixedState::default().build_hasher();
    hasher.write(message.address.as_bytes());
    hash_words(names, &mut hasher);
    Some(hasher.finish())
}

impl SequenceFilter {
    /// Why a message is to be dropped, if it is.
    pub fn rejection(
        &mut self,
        number: i64,
        message: &Message,
        is_ruled: bool,
    ) -> Option<Rejection> {
        match self.stream.take(number, message.bytes) {
            Arrival::Duplicate => return Some(Rejection::Duplicate),
            Arrival::Restart => self.sets.clear(),
            _ => {}
        }
        let target = target(message, is_ruled)?;
        let overtakes =
            |&(other, newer): &(u64, i64)| other == target && distance(newer, number) > 0;
        if self.sets.iter().any(overtakes) {
            return Some(Rejection::Overtaken);
        }
        if self.sets.len() > WINDOW as usize {
            self.sets.pop_front();
        }
        self.sets.push_back((target, number));
        None
    }
}

#[cfg(test)]
mod tests {
    use super::Arrival::*;
    use super::*;

    #[test]
    fn tells_wraps_gaps_duplicates_and_restarts_apart() {
        let mut stream = Stream::default();
        let top = MODULUS - 1;
        let arrivals = [
            (top, "a", Ahead(0)),
            (1, "c", Ahead(1)),
            (0, "b", Late),
            (top, "a", Duplicate),
            (0, "other", Restart),
            (1, "c", Ahead(0)),
            (500, "d", Ahead(498)),
            (400, "e", Late),
            (399, "f", Restart),
        ];
        for (number, content, expected) in arrivals {
            assert_eq!(
                stream.take(number, content.as_bytes()),
                expected,
                "{number} {content}"
            );
        }
    }
}

//! What controllers have sent, sorted by address.

use std::collections::VecDeque;
use std::time::Instant;

use arrayvec::ArrayVec;

use crate::osc::{Arg, Message};
use crate::protocol::is_from_controller;

const MAX_TRACES: usize = 256;
const MAX_MOVES: usize = 1024;
const MAX_ARGS: usize = 8;

/// The last parts of addresses that say no more than "a finger is on it" or "I am still here".
const NO_CONTROLS: [&str; 3] = ["/z", "/touch", "/ping"];

/// One message.
#[derive(Clone, Debug)]
pub struct Move {
    /// Counts the moves of the whole recording.
    pub number: u64,
    pub at: Instant,
    /// One for each argument. A text has 0.
    pub values: ArrayVec<f32, MAX_ARGS>,
}

/// The latest messages that have one address, and differ only in their numbers.
#[derive(Debug)]
pub struct Trace {
    pub address: String,
    /// One for each argument. A number has `None`.
    pub texts: Vec<Option<String>>,
    /// For each argument, whether it has ever come as a float.
    pub was_float: Vec<bool>,
    pub moves: VecDeque<Move>,
}

#[derive(Debug, Default)]
pub struct Recording {
    /// The one that was heard last is last.
    traces: Vec<Trace>,
    last_number: u64,
}

impl Trace {
    fn new(message: &Message) -> Self {
        let texts = message.args().map(|arg| arg.text().map(String::from));
        Self {
            address: message.address.into(),
            texts: texts.collect(),
            was_float: vec![false; message.arg_count()],
            moves: VecDeque::new(),
        }
    }

    fn takes(&self, message: &Message) -> bool {
        let texts = self.texts.iter().map(Option::as_deref);
        self.address == message.address && texts.eq(message.args().map(Arg::text))
    }
}

/// `None` if an argument is neither a text nor an ordinary number, or if there are too many.
fn values_of(message: &Message) -> Option<ArrayVec<f32, MAX_ARGS>> {
    let mut values = ArrayVec::new();
    for arg in message.args() {
        let value = match arg {
            Arg::Str(_) => 0.0,
            // Adding zero turns -0 into 0.
            _ => arg.number()? as f32 + 0.0,
        };
        values.try_push(value).ok().filter(|()| value.is_finite())?;
    }
    Some(values)
}

impl Recording {
    /// Gives the number of the move, unless this is no message of a control.
    pub fn add(&mut self, at: Instant, message: &[u8]) -> Option<u64> {
        let message = Message::parse(message).ok().filter(is_from_controller)?;
        if NO_CONTROLS.iter().any(|end| message.address.ends_with(end)) {
            return None;
        }
        let values = values_of(&message)?;
        let known = self.traces.iter().rposition(|trace| trace.takes(&message));
        let mut trace = known.map_or_else(|| Trace::new(&message), |at| self.traces.remove(at));
        for (was_float, arg) in trace.was_float.iter_mut().zip(message.args()) {
            *was_float |= matches!(arg, Arg::Float(_) | Arg::Double(_));
        }
        if trace.moves.len() == MAX_MOVES {
            trace.moves.pop_front();
        }
        self.last_number += 1;
        let number = self.last_number;
        trace.moves.push_back(Move { number, at, values });
        if self.traces.len() == MAX_TRACES {
            self.traces.remove(0);
        }
        self.traces.push(trace);
        Some(number)
    }

    pub fn latest_address(&self) -> Option<&str> {
        self.traces.last().map(|trace| trace.address.as_str())
    }

    pub(super) fn traces(&self) -> &[Trace] {
        &self.traces
    }

    /// The move with that number and its trace, if it is still kept.
    pub(super) fn find(&self, number: u64) -> Option<(&Trace, &Move)> {
        self.traces.iter().find_map(|trace| {
            let at = trace.moves.binary_search_by_key(&number, |one| one.number);
            Some((trace, &trace.moves[at.ok()?]))
        })
    }
}

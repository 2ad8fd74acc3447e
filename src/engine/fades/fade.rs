//! One fade, from its first write to its last.

use std::time::{Duration, Instant};

use super::Ramp;
use crate::curve::{Curve, RawRange};
use crate::engine::backend::{Glide, Parameter, Pulse};
use crate::engine::ids::Mark;
use crate::engine::request::Request;
use crate::engine::values::{Target, Trail};
use crate::osc::Arg;
use crate::protocol::{Action, Length, StoredCommand};

/// What a fade is to do.
pub struct Order {
    pub request: Request,
    pub command: StoredCommand,
    /// How many of the command's words are names.
    pub names: usize,
    pub from: f32,
    /// If not, `from` is the value of a write that may have been lost.
    pub is_start_confirmed: bool,
    pub target: Target,
    pub owes_warning: bool,
    pub ramp: Ramp,
    pub grain: Grain,
}

/// How finely a parameter moves.
#[derive(Clone, Copy)]
pub enum Grain {
    /// It changes once, half way.
    Choice,
    /// Live may round a write by this much.
    Range { slack: f32 },
}

impl Grain {
    pub fn of(parameter: &Parameter, range: RawRange, curve: Option<&Curve>) -> Self {
        if range.quantized || curve.is_some_and(Curve::is_worded) {
            return Self::Choice;
        }
        let steps = curve
            .and_then(Curve::choices)
            .map_or(200, |steps| steps.len().max(2) - 1);
        let slack = match parameter {
            Parameter::Mixer(..) => 1e-6,
            Parameter::Device(_) => (range.span() / steps as f64).max(range.may_step().into()),
        };
        Self::Range {
            slack: slack as f32,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// Nothing has been written to its parameter yet.
    Starting,
    /// With the last raw value that was written.
    Gliding(f32),
    /// Its end has been written, after this mark.
    Landing(Mark),
    /// Its parameter has moved, and is looked for by its trail.
    Lost,
}

pub struct Fade {
    order: Order,
    parameter: Parameter,
    trail: Trail,
    phase: Phase,
    /// The furthest that it has taken its parameter, once a write is known to have reached that.
    reached: Option<f32>,
    /// The earliest time for its next write.
    next_write: Instant,
}

impl Fade {
    pub fn new(order: Order, parameter: Parameter, trail: Trail, first_write: Instant) -> Self {
        Self {
            order,
            parameter,
            trail,
            phase: Phase::Starting,
            reached: None,
            next_write: first_write,
        }
    }

    pub fn order(&self) -> &Order {
        &self.order
    }

    pub fn parameter(&self) -> &Parameter {
        &self.parameter
    }

    pub fn trail(&self) -> &Trail {
        &self.trail
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn next_write(&self) -> Instant {
        self.next_write
    }

    pub fn length(&self) -> Length {
        self.order.ramp.length()
    }

    pub fn set_pulse(&mut self, now: Instant, pulse: Pulse) {
        self.order.ramp.set_pulse(now, pulse);
    }

    /// Where it has last put its parameter.
    pub fn standing(&self) -> Option<f32> {
        match self.phase {
            Phase::Gliding(raw) => Some(raw),
            Phase::Landing(_) => Some(self.order.target.aim.raw),
            Phase::Starting | Phase::Lost => None,
        }
    }

    /// The write for this moment, unless it would change nothing. Within `near` of its end, it ends.
    pub fn glide(&self, now: Instant, near: Duration, slack: f32) -> Option<Glide> {
        let Order {
            from, target, ramp, ..
        } = &self.order;
        let (from, to) = (f64::from(*from), f64::from(target.aim.raw));
        let is_end = ramp.until(now, 1.0) <= near.as_secs_f64();
        let raw = if is_end {
            to
        } else {
            from + (to - from) * ramp.done(now)
        } as f32;
        let is_needless = !is_end && (self.standing() == Some(raw) || raw == target.aim.raw);
        (!is_needless).then_some(Glide {
            raw,
            is_first: self.phase == Phase::Starting,
            slack,
        })
    }

    pub fn note_written(&mut self, raw: f32, mark: Mark, next_write: Instant) {
        // No write follows one that is in doubt, so a second one shows that the first has arrived.
        if self.standing().is_some() || self.reached.is_some() {
            self.reached = Some(raw);
        }
        self.phase = if raw == self.order.target.aim.raw {
            Phase::Landing(mark)
        } else {
            Phase::Gliding(raw)
        };
        self.next_write = next_write;
    }

    pub fn lose(&mut self) {
        self.phase = Phase::Lost;
    }

    /// Until a write has reached its parameter, its start may have been read on a track that had
    /// just taken the place. It then starts from `present`.
    pub fn found_at(mut self, parameter: Parameter, trail: Trail, present: f32) -> Self {
        if self.reached.is_none() {
            self.order.from = present;
        }
        Self {
            parameter,
            trail,
            phase: Phase::Starting,
            ..self
        }
    }

    /// Whether its own writes can have left the parameter there. Its last ones may have gone astray.
    pub fn may_have_left(&self, raw: f32) -> bool {
        let from = self.order.from;
        let Grain::Range { slack } = self.order.grain else {
            return [from, self.order.target.aim.raw].contains(&raw);
        };
        let Some(reached) = self.reached else {
            return true;
        };
        !self.order.is_start_confirmed
            || (from.min(reached) - slack..=from.max(reached) + slack).contains(&raw)
    }

    /// A plain set of its end, by the names that it has now, in case that must be made anew.
    pub fn setter(&self) -> Vec<u8> {
        let target = &self.order.target;
        let command = self.order.command.command();
        let own = match &target.amount {
            Some((amount, unit)) => [Arg::Double(*amount), Arg::Str(unit.name())],
            None => [Arg::Float(target.aim.raw), Arg::Str("raw")],
        };
        let value = if command.action == Action::Set {
            &command.words[self.order.names..]
        } else {
            &own
        };
        self.trail.setter(&self.parameter, value)
    }
}

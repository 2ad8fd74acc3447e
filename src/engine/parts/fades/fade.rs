//! One fade, from its first write to its last.

use std::time::{Duration, Instant};

use super::Ramp;
use crate::context::Mark;
use crate::curve::{Curve, RawRange};
use crate::engine::hand_check::HandCheck;
use crate::engine::request::Request;
use crate::engine::values::Target;
use crate::live::hand::{Expected, Rounding};
use crate::live::{Glide, Mixer, Parameter, TempoAndBar};
use crate::osc::{self, Arg};
use crate::profile::Kind;
use crate::protocol::{Action, Length, StoredCommand};

/// What a fade is to do.
pub struct FadePlan {
    pub request: Request,
    pub command: StoredCommand,
    /// How many of the command's words are names.
    pub names: usize,
    /// The raw value at which the fade starts.
    pub from: f32,
    pub target: Target,
    /// The target seems to be beyond the range. The client is warned once Live has confirmed that.
    pub owes_warning: bool,
    pub ramp: Ramp,
    pub granularity: Granularity,
}

/// How finely a parameter moves.
#[derive(Clone, Copy)]
pub enum Granularity {
    /// A switch or a list, which changes once, half way through the fade.
    Choice,
    /// A range, through which the fade glides.
    Range(Rounding),
}

impl Granularity {
    pub fn of(parameter: &Parameter, range: RawRange, curve: Option<&Curve>) -> Self {
        if range.quantized || curve.is_some_and(Curve::is_worded) {
            return Self::Choice;
        }
        Self::Range(Self::rounding_of(parameter, range, curve))
    }

    /// How far Live may round a written value. A reading that is further off than that shows a
    /// hand.
    pub fn rounding_of(parameter: &Parameter, range: RawRange, curve: Option<&Curve>) -> Rounding {
        let steps = curve
            .and_then(Curve::choices)
            .map_or(200, |steps| steps.len().max(2) - 1);
        let slack = match parameter {
            // Live shows the tempo in hundredths, and a hand moves it by at least one of those.
            Parameter::Mixer(_, Mixer::Song(_)) => 0.006,
            Parameter::Mixer(..) => 1e-6,
            Parameter::Device(_) => (range.span() / steps as f64).max(range.may_step().into()),
        };
        let may_snap = parameter
            .of_device()
            .is_some_and(|it| it.device.kind != Kind::Native);
        match range.quantized {
            true => Rounding::default(),
            false => Rounding {
                slack: slack as f32,
                may_snap,
            },
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum FadePhase {
    /// Nothing has been written to its parameter yet.
    Starting,
    /// The fade is under way, and this is the last raw value that was written.
    Gliding(f32),
    /// Its end has been written, after this mark.
    Landing(Mark),
    /// Its parameter has moved, and is being looked for.
    Lost,
}

pub struct Fade {
    plan: FadePlan,
    parameter: Parameter,
    /// The epoch in which its parameter was last found.
    epoch: u64,
    phase: FadePhase,
    /// The values that the fade's own writes can have left in Live. `None` until a write is known
    /// to have reached the parameter.
    expected: Option<Expected>,
    /// A choice is written only once, half way. Until then it is checked for a hand, like any write
    /// that waits.
    hand_check: Option<HandCheck>,
    /// The raw value at which its parameter is known to be at rest, until the next write.
    rests_at: Option<f32>,
    /// The fade writes nothing until this time, because a set is about to take over.
    held_until: Option<Instant>,
    /// The earliest time for its next write.
    next_write: Instant,
    /// Since when Live has been running with its parameter out of reach.
    out_of_reach_since: Option<Instant>,
}

impl Fade {
    pub fn new(plan: FadePlan, parameter: Parameter, epoch: u64, first_write: Instant) -> Self {
        let hand_check = plan.request.hand_check;
        let was_at_rest =
            hand_check.is_some_and(|hand_check| hand_check.start.is_moving == Some(false));
        Self {
            rests_at: was_at_rest.then_some(plan.from),
            plan,
            parameter,
            epoch,
            phase: FadePhase::Starting,
            expected: None,
            hand_check: None,
            held_until: None,
            next_write: first_write,
            out_of_reach_since: None,
        }
    }

    pub fn plan(&self) -> &FadePlan {
        &self.plan
    }

    pub fn parameter(&self) -> &Parameter {
        &self.parameter
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub fn hand_check(&self) -> Option<HandCheck> {
        self.hand_check
    }

    pub fn set_hand_check(&mut self, hand_check: Option<HandCheck>) {
        self.hand_check = hand_check;
    }

    /// Whether its parameter is known to be the one that its words meant when they came.
    pub fn is_sure(&self) -> bool {
        self.plan.request.meant.is_none_or(|meant| meant.is_sure)
    }

    pub fn note_sure(&mut self) {
        if let Some(meant) = &mut self.plan.request.meant {
            meant.is_sure = true;
        }
    }

    pub(super) fn cut_short(&mut self, now: Instant) {
        self.plan.ramp.end(now);
    }

    pub fn phase(&self) -> FadePhase {
        self.phase
    }

    pub fn next_write(&self) -> Instant {
        self.next_write
    }

    pub fn length(&self) -> Length {
        self.plan.ramp.length()
    }

    pub fn set_tempo_and_bar(&mut self, now: Instant, tempo_and_bar: TempoAndBar) {
        self.plan.ramp.set_tempo_and_bar(now, tempo_and_bar);
    }

    /// The raw value at which the fade has last put its parameter.
    pub fn standing(&self) -> Option<f32> {
        match self.phase {
            FadePhase::Gliding(raw) => Some(raw),
            FadePhase::Landing(_) => Some(self.plan.target.aim.raw),
            FadePhase::Starting | FadePhase::Lost => None,
        }
    }

    /// The write for this moment, unless it would change nothing or the fade is held. If no more
    /// than `near` is left of the fade, the write goes straight to the target.
    pub fn glide(&self, now: Instant, near: Duration, rounding: Rounding) -> Option<Glide> {
        let FadePlan {
            from, target, ramp, ..
        } = &self.plan;
        let (from, to) = (f64::from(*from), f64::from(target.aim.raw));
        let is_end = ramp.until(now, 1.0) <= near.as_secs_f64();
        let raw = if is_end {
            to
        } else {
            from + (to - from) * ramp.done(now)
        } as f32;
        let is_needless = !is_end && (self.standing() == Some(raw) || raw == target.aim.raw);
        let is_held = self.held_until.is_some_and(|until| now < until);
        (!is_needless && !is_held).then_some(Glide {
            raw,
            is_first: self.phase == FadePhase::Starting,
            starts_from: self.rests_at,
            rounding: self
                .rests_at
                .map_or(rounding, |_| rounding.without_read_back()),
        })
    }

    pub fn note_written(&mut self, raw: f32, mark: Mark, next_write: Instant) {
        if let Some(expected) = &mut self.expected {
            expected.note_write(raw);
        }
        self.phase = if raw == self.plan.target.aim.raw {
            FadePhase::Landing(mark)
        } else {
            FadePhase::Gliding(raw)
        };
        self.next_write = next_write;
        self.rests_at = None;
    }

    /// Notes that Live has handled the fade's last write, and that no hand had come before it.
    pub fn note_kept(&mut self) {
        if let (Some(raw), Granularity::Range(rounding)) = (self.standing(), self.plan.granularity)
        {
            // That write may still have been lost, and then the value is where it began.
            self.expected.get_or_insert_with(|| {
                let mut expected = Expected::new(rounding.without_read_back());
                expected.note_write(self.plan.from);
                expected.note_write(raw);
                expected
            });
            self.note_sure();
        }
    }

    /// Its next write takes over from whatever has moved the parameter.
    pub fn take_over(&mut self) {
        self.rests_at = None;
        self.phase = FadePhase::Starting;
    }

    pub fn hold_until(&mut self, until: Instant) {
        self.held_until = Some(until);
    }

    pub fn lose(&mut self) {
        self.phase = FadePhase::Lost;
    }

    /// How long its parameter has been out of reach while Live was running.
    pub fn out_of_reach_for(&mut self, now: Instant, does_live_run: bool) -> Duration {
        self.out_of_reach_since.take_if(|_| !does_live_run);
        now - *self.out_of_reach_since.get_or_insert(now)
    }

    /// Notes that its parameter is still in the same place in a new epoch.
    pub fn note_unmoved(&mut self, epoch: u64) {
        self.epoch = epoch;
    }

    /// The same fade on its parameter as that has been found again, standing at `present`. If no
    /// write has reached the parameter yet, the fade starts from there.
    pub fn found_at(mut self, parameter: Parameter, epoch: u64, present: f32) -> Self {
        if self.expected.is_none() {
            self.plan.from = present;
        }
        self.hand_check = self
            .hand_check
            .and_then(|hand_check| hand_check.moved_to(parameter.id()));
        if let Some(meant) = &mut self.plan.request.meant {
            meant.id = parameter.id();
        }
        Self {
            parameter,
            epoch,
            phase: FadePhase::Starting,
            rests_at: self.expected.as_ref().map(|_| present),
            out_of_reach_since: None,
            ..self
        }
    }

    /// Whether a hand has moved its parameter while that was being looked for.
    pub fn is_taken(&self, present: f32) -> bool {
        let expected = self.expected.as_ref();
        expected.is_some_and(|expected| expected.is_by_hand(present))
    }

    /// A message that sets the fade's target with no fade, in case the last write must be done
    /// again.
    pub fn setter(&self) -> Vec<u8> {
        let target = &self.plan.target;
        let command = self.plan.command.command();
        let (names, given) = command.words.split_at(self.plan.names);
        let own = match &target.amount {
            Some((amount, unit)) => [Arg::Double(*amount), Arg::Str(unit.name())],
            None => [Arg::Float(target.aim.raw), Arg::Str("raw")],
        };
        let value = if command.action == Action::Set {
            given
        } else {
            &own
        };
        let address = command.subject.getter().replace("/get", "/set");
        osc::encode(&address, &[names, value].concat())
    }
}

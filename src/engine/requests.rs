//! `/unit` commands that cannot be done at once wait here, in order.
//!
//! A waiting request keeps its message and is worked out afresh at each attempt, so it always
//! acts on the set as it is then.

use std::collections::VecDeque;

use std::time::{Duration, Instant};

use super::command::{Action, Command, Parsed, Subject};
use super::live::{FRESH, Since, Spot};
use super::locate::whole_number;
use super::monitor::Outcome;
use super::shift::Shift;

use super::trouble::{Origin, Stall, Trouble};
use super::{Dropped, Engine, Peer};
use crate::osc::Message;
use crate::units::Unit;

const MAX_WAITING: usize = 1024;
const MAX_MESSAGE: usize = 2048;
/// How long Live may fail to give what a request needs.
pub const PATIENCE: Duration = Duration::from_millis(3500);
/// How long a request may wait for its turn.
const LONGEST_TURN: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub origin: Origin,
    pub by_rule: bool,
    /// The command's `control_key`.
    pub key: u64,
    /// `None` for `/unit/refresh` and `/unit/sync`.
    pub action: Option<Action>,
    /// Its place among all that has arrived.
    pub stamp: u64,
    pub arrived: Instant,
    /// When it was last seen to be getting somewhere.
    pub hopeful: Instant,
    /// What counts as an answer given after it arrived.
    pub since: Since,
    pub spot: Option<Spot>,
    pub awaits_sweep: bool,
    /// It has had the gaps between a parameter's choices searched.
    pub went_deeper: bool,
    /// For a nudge that is tried again, where it was going.
    pub amount: Option<(f64, Unit)>,
    /// It was written once, by a profile that proved wrong.
    pub was_written: bool,
    /// For a whole device, the next parameter.
    pub next: usize,
}

impl Request {
    /// Starts a new stage of a long request.
    pub fn restart(&mut self, now: Instant) {
        (self.arrived, self.hopeful, self.since.at) = (now, now, Some(now));
    }

    fn is_ordered(&self) -> bool {
        !matches!(
            self.action,
            None | Some(Action::Describe | Action::Calibrate)
        )
    }

    pub fn is_nudge(&self) -> bool {
        self.action == Some(Action::Nudge)
    }

    fn is_set(&self) -> bool {
        self.action == Some(Action::Set)
    }
}

#[derive(Default)]
pub struct Requests {
    waiting: VecDeque<(Request, Vec<u8>)>,
    stamps: u64,
    /// The place in the ledger after a client last changed something in Live.
    pub last_change: u64,
    /// Whether a set wants a sweep, which goes before those of `calibrate`.
    pub set_awaits_sweep: bool,
}

impl Requests {
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn next_stamp(&mut self) -> u64 {
        self.stamps += 1;
        self.stamps
    }

    pub fn has_from(&self, origin: (Peer, u64)) -> bool {
        self.waiting
            .iter()
            .any(|(request, _)| (request.origin.peer, request.origin.control) == origin)
    }

    /// Whether a waiting request may need the sweep of that spot.
    pub fn has_any_about(&self, swept: Spot) -> bool {
        self.waiting.iter().any(|(request, _)| {
            let is_on_device = |spot: Spot| spot.device() == swept.device();
            request.action.is_some() && request.spot.is_none_or(is_on_device)
        })
    }

    /// Puts a set back at the head of the line.
    pub fn retry(&mut self, mut request: Request, message: &[u8], now: Instant) {
        request.restart(now);
        if self.waiting.len() < MAX_WAITING {
            self.waiting.push_front((request, message.to_vec()));
        }
    }

    /// Whether an earlier request of the same client may be about the same parameter. Sets need
    /// not wait for each other, since the newest wins.
    fn is_behind(&self, request: &Request) -> bool {
        let holds_up = |(earlier, _): &(Request, _)| {
            earlier.origin.peer == request.origin.peer
                && earlier.is_ordered()
                && earlier.spot.is_none_or(|spot| Some(spot) == request.spot)
                && !(earlier.is_set() && request.is_set())
        };
        request.is_ordered() && self.waiting.iter().any(holds_up)
    }

    /// Queues a request. A set takes the place of an earlier one that nothing depends on.
    fn queue(&mut self, mut request: Request, message: Vec<u8>) -> Option<Dropped> {
        let same_client = |earlier: &Request| earlier.origin.peer == request.origin.peer;
        let is_same = |earlier: &Request| {
            earlier.key == request.key || earlier.spot.is_some() && earlier.spot == request.spot
        };
        let may_be_same =
            |earlier: &Request| earlier.spot.zip(request.spot).is_none_or(|(a, b)| a == b);
        let matters = |(earlier, _): &(Request, _)| {
            same_client(earlier)
                && earlier.is_ordered()
                && if earlier.is_set() {
                    is_same(earlier)
                } else {
                    may_be_same(earlier)
                }
        };
        let last = self
            .waiting
            .iter()
            .rposition(matters)
            .filter(|_| request.is_set());
        let replaced = last
            .filter(|&at| self.waiting[at].0.is_set())
            .and_then(|at| self.waiting.remove(at));
        if let Some((earlier, _)) = &replaced {
            (request.arrived, request.hopeful, request.since) =
                (earlier.arrived, earlier.hopeful, earlier.since);
        } else if self.waiting.len() >= MAX_WAITING {
            return Some(Dropped::Overflow);
        }
        self.waiting.push_back((request, message));
        replaced.map(|_| Dropped::Superseded)
    }
}

pub fn command_of(message: &[u8]) -> Option<Command<'_>> {
    match Parsed::of(&Message::parse(message).ok()?) {
        Ok(Parsed::Command(command)) => Some(command),
        _ => None,
    }
}

impl Engine {
    pub(super) fn submit(
        &mut self,
        origin: Origin,
        key: u64,
        by_rule: bool,
        command: Option<&Command>,
        message: &Message,
    ) {
        let now = self.link.now;
        let mut request = Request {
            origin,
            by_rule,
            key,
            action: command.map(|command| command.action),
            stamp: self.requests.next_stamp(),
            arrived: now,
            hopeful: now,
            since: Since {
                seq: self.requests.last_change,
                at: Some(now),
            },
            spot: None,
            awaits_sweep: false,
            went_deeper: false,
            amount: None,
            was_written: false,
            next: 0,
        };
        if message.bytes.len() > MAX_MESSAGE {
            let cause = format!("a /unit message may have at most {MAX_MESSAGE} bytes");
            return self.error(&origin, &Trouble::new("bad_message", cause));
        }
        if self.closing {
            return self.error(&origin, &Trouble::new("busy", "unitosc is shutting down"));
        }
        if !self.attempt(&mut request, command, message.bytes) {
            self.monitor
                .record(now, origin.peer, message.bytes, &[], Outcome::Waiting);
            self.enqueue(request, message.bytes.to_vec());
            self.wake_soon();
        }
    }

    fn enqueue(&mut self, request: Request, message: Vec<u8>) {
        let Some(reason) = self.requests.queue(request, message) else {
            return;
        };
        self.link.stats.drop_one(reason);
        if reason == Dropped::Overflow {
            let cause =
                format!("{MAX_WAITING} requests are already waiting for Live; send fewer at once");
            self.error(&request.origin, &Trouble::new("busy", cause));
        }
    }

    pub(super) fn advance_requests(&mut self) {
        if self.requests.is_empty() {
            return;
        }
        let mut sets = self
            .requests
            .waiting
            .iter()
            .filter(|(request, _)| request.is_ordered());
        self.requests.set_awaits_sweep = sets.any(|(request, _)| request.awaits_sweep);
        for (mut request, message) in std::mem::take(&mut self.requests.waiting) {
            if !self.attempt(&mut request, command_of(&message).as_ref(), &message) {
                self.enqueue(request, message);
            }
        }
    }

    /// True once the request is done with, one way or the other.
    fn attempt(
        &mut self,
        request: &mut Request,
        command: Option<&Command>,
        message: &[u8],
    ) -> bool {
        let now = self.link.now;
        request.awaits_sweep = false;
        let result = match command {
            // After a long silence, an answer must not set off what the client has given up on.
            _ if now - request.hopeful >= PATIENCE => Err(Trouble::timeout().into()),
            Some(command) => self.run(request, command, message),
            None if message.starts_with(b"/unit/sync") => self.sync(request),
            None => self.refresh_controls(request),
        };
        let trouble = match result {
            Ok(()) => return true,
            Err(Stall::Refused(trouble)) => trouble,
            Err(_) if now - request.arrived >= LONGEST_TURN => Trouble::new(
                "busy",
                "other calibrations or moving controls left no room for a minute; try again",
            ),
            Err(stall) => {
                let is_in_line = matches!(stall, Stall::Turn) && self.link.silence() < FRESH;
                if is_in_line || self.link.is_backlogged() {
                    request.hopeful = now;
                }
                return false;
            }
        };
        if request.was_written {
            let cause = || {
                format!(
                    "the profile proved wrong, and could not be renewed: {}",
                    trouble.message
                )
            };
            self.warn(&request.origin, "inexact", cause);
        } else {
            self.error(&request.origin, &trouble);
        }
        true
    }

    fn run(
        &mut self,
        request: &mut Request,
        command: &Command,
        message: &[u8],
    ) -> Result<(), Stall> {
        request.spot = None;
        let place = self.place_for(request, command)?;
        request.spot = Some(place.spot);
        if self.requests.is_behind(request) || self.sweeps.holds(place.spot) && request.is_ordered()
        {
            return Err(Stall::Turn);
        }
        match command.action {
            Action::Set | Action::Nudge => self.set_value(request, command, &place, message),
            Action::Get => self.answer_get(request, command, &place),
            Action::StartListen => self.start_listening(request, command, &place, message),
            Action::StopListen => {
                self.stop_listening(request.origin.peer, place.spot);
                Ok(())
            }
            Action::Describe => self.describe(request, command, &place),
            Action::Calibrate => self.calibrate(request, command, &place),
        }
    }

    /// Answers once everything that the client sent before is done with.
    fn sync(&mut self, request: &mut Request) -> Result<(), Stall> {
        let is_earlier = |other: &Request| {
            other.origin.peer == request.origin.peer && other.stamp < request.stamp
        };
        let mut is_busy = self
            .requests
            .waiting
            .iter()
            .any(|(other, _)| is_earlier(other));
        self.each_wish(|engine, spot, _| {
            let wish = engine
                .controls
                .get(spot)
                .and_then(|control| control.under_way());
            if wish.is_some_and(|wish| is_earlier(&wish.request)) {
                engine.await_landing(spot);
                is_busy = true;
            }
        });
        if is_busy {
            // What it waits for has its own time limit.
            request.restart(self.link.now);
            return Err(Stall::Turn);
        }
        self.reply(request.origin.peer, "/unit/synced", &[]);
        Ok(())
    }

    pub(super) fn refuse_waiting(&mut self, is_refused: impl Fn(&[u8]) -> bool, trouble: &Trouble) {
        for (request, message) in std::mem::take(&mut self.requests.waiting) {
            if is_refused(&message) {
                self.error(&request.origin, trouble);
            } else {
                self.requests.waiting.push_back((request, message));
            }
        }
    }

    /// A waiting request's indices were meant for the set before the change.
    pub(super) fn refuse_displaced(&mut self, shift: Shift) {
        let is_displaced = |message: &[u8]| {
            command_of(message).is_some_and(|command| {
                let index = |at: usize| command.words.get(at).copied().and_then(whole_number);
                shift.displaces(
                    index(0),
                    index(1).filter(|_| command.subject == Subject::Device),
                )
            })
        };
        let cause = "tracks or devices were moved while this waited for Live; send it again";
        self.refuse_waiting(is_displaced, &Trouble::new("busy", cause));
    }
}

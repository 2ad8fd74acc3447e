//! The parts of the engine. Each owns one kind of state and keeps its fields to itself.
//!
//! The parts do not call each other: the jobs take a request from one part to the next. `Movers` is
//! the exception, and answers the questions that concern the calibrator, the writer and the fades
//! together.
//!
//! A method whose name begins with `await_` never blocks. It returns `Ok` if there is nothing to
//! wait for. Otherwise it returns `Blocked::Waiting`, and the running task is woken when it is
//! worth trying again.

pub mod calibration;
pub mod clients;
pub mod fades;
mod movers;
pub mod observer;
pub mod scheduler;
pub mod song;
pub mod timetable;
pub mod watches;
pub mod writer;

use std::sync::Arc;
use std::time::Instant;

use self::clients::Clients;
pub use self::movers::Movers;
use self::observer::Observer;
use self::scheduler::Scheduler;
use self::song::Song;
use self::timetable::Timetable;
use self::watches::Watches;
use crate::live::Live;
use crate::rules::RuleSet;

/// All the parts. A function that needs most of them takes this, and any other takes just those
/// that it needs, so that its signature shows what it can touch.
pub struct Parts {
    pub live: Live,
    pub song: Song,
    pub movers: Movers,
    pub scheduler: Scheduler,
    pub clients: Clients,
    pub watches: Watches,
    pub timetable: Timetable,
    pub observer: Observer,
    pub rules: Arc<RuleSet>,
}

impl Parts {
    pub fn new(live: Live) -> Self {
        Self {
            live,
            song: Song::default(),
            movers: Movers::default(),
            scheduler: Scheduler::default(),
            clients: Clients::default(),
            watches: Watches::default(),
            timetable: Timetable::default(),
            observer: Observer::default(),
            rules: Arc::default(),
        }
    }

    /// The pairs of `/unit/stats` that describe the present state. The counters come from `Stats`.
    pub fn state(&self, now: Instant) -> Vec<(String, f64)> {
        let status = self.live.status(now);
        let flag = |is_on: bool| f64::from(u8::from(is_on));
        let state = [
            ("live_answers", flag(status.answers == Some(true))),
            ("companion", flag(status.has_companion)),
            ("reply_port_taken", flag(status.is_reply_port_taken)),
            ("clients", self.clients.count() as f64),
            ("rules", self.rules.len() as f64),
            ("tick_ms", status.period.as_secs_f64() * 1e3),
            ("tick_locked", flag(status.is_locked)),
        ];
        Vec::from(state.map(|(name, value)| (name.into(), value)))
    }
}

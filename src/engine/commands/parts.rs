//! The engine's parts, side by side. Each keeps its state to itself.

use std::sync::Arc;

use super::closing::Closing;
use super::snapshot::Recalls;
use crate::context::Context;
use crate::engine::calibration::Calibrator;
use crate::engine::clients::Clients;
use crate::engine::fades::Fades;
use crate::engine::observer::Observer;
use crate::engine::scheduler::Scheduler;
use crate::engine::song::Song;
use crate::engine::timetable::Timetable;
use crate::engine::watches::Watches;
use crate::engine::writer::Writer;
use crate::live::Live;
use crate::rules::RuleSet;
use crate::snapshot::Shelf;

pub struct Parts {
    pub(in crate::engine) cx: Context,
    pub(in crate::engine) live: Live,
    pub(in crate::engine) clients: Clients,
    pub(in crate::engine) scheduler: Scheduler,
    pub(in crate::engine) song: Song,
    pub(in crate::engine) calibrator: Calibrator,
    pub(in crate::engine) writer: Writer,
    pub(in crate::engine) fades: Fades,
    pub(in crate::engine) timetable: Timetable,
    pub(in crate::engine) watches: Watches,
    pub(in crate::engine) observer: Observer,
    pub(in crate::engine) rules: Arc<RuleSet>,
    pub(in crate::engine) shelf: Arc<Shelf>,
    pub(in crate::engine) recalls: Recalls,
    /// For a message that is being put together.
    pub(in crate::engine) scratch: Vec<u8>,
    pub(in crate::engine) closing: Option<Closing>,
}

impl Parts {
    pub fn new(cx: Context, live: Live) -> Self {
        Self {
            cx,
            live,
            clients: Clients::default(),
            scheduler: Scheduler::default(),
            song: Song::default(),
            calibrator: Calibrator::default(),
            writer: Writer::default(),
            watches: Watches::default(),
            observer: Observer::default(),
            rules: Arc::default(),
            shelf: Arc::default(),
            recalls: Recalls::default(),
            fades: Fades::default(),
            timetable: Timetable::default(),
            scratch: Vec::new(),
            closing: None,
        }
    }

    /// The pairs of `/unit/stats`.
    pub fn stats(&self) -> Vec<(String, f64)> {
        let status = self.live.status(self.cx.now());
        let state = [
            (
                "live_answers",
                u8::from(status.answers == Some(true)).into(),
            ),
            ("companion", u8::from(status.has_companion).into()),
            (
                "reply_port_taken",
                u8::from(status.is_reply_port_taken).into(),
            ),
            ("clients", self.clients.count() as f64),
            ("rules", self.rules.len() as f64),
            ("tick_ms", status.period.as_secs_f64() * 1e3),
            ("tick_locked", u8::from(status.is_locked).into()),
        ];
        let state = state.into_iter().map(|(name, value)| (name.into(), value));
        state.chain(self.cx.statistics()).collect()
    }
}

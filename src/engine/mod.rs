//! The proxy, with no sockets and no clock.
//!
//! Its owner feeds it packets with the time, empties `outbox` and `next_effect` after each call,
//! and calls `advance` when `deadline` comes. `docs/architecture.md` has a map of the parts.

mod backend;
mod calibration;
mod clients;
mod commands;
mod context;
mod fades;
mod hand;
mod ids;
mod monitor;
mod observer;
mod outbox;
mod request;
mod scheduler;
mod song;
mod stats;
mod timers;
mod timetable;
mod values;
mod watches;
mod writer;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

pub use commands::inbound::Transit;
pub use context::{Effect, Notice};
pub use ids::Ticket;
pub use monitor::{ClientView, Clip, CompanionFault, DeviceView, Outcome, Overview, Traffic};
pub use outbox::{Destination, Outbox, Peer, Via};
pub use stats::{Dropped, Stats, Timing};

use self::backend::Backend;
use self::commands::closing::{self, Closing};
use self::commands::inbound::Inbound;
use self::commands::snapshot::save;
use self::commands::{Parts, events, fade, feedback, landing, requests, subscribe, timed};
use self::context::Context;
use self::stats::Count;
use self::timers::Task;
use crate::config::{self, Config};
use crate::osc;
use crate::profile::{Journal, Library};
use crate::protocol::{ObservedEvent, Sequenced, Throttled};
use crate::rules::RuleSet;
use crate::snapshot::Shelf;

/// After so many tasks in one call, the sockets get a turn.
const MOST_TASKS: usize = 256;
const MOST_DEVICE_VIEWS: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub calibration: config::Calibration,
    pub tick: config::Tick,
    /// Whether to look for the companion. It counts only when the engine is made.
    pub has_companion: bool,
}

impl From<&Config> for Settings {
    fn from(config: &Config) -> Self {
        Self {
            calibration: config.calibration,
            tick: config.tick,
            has_companion: config.companion.enabled,
        }
    }
}

pub struct Engine {
    parts: Parts,
    inbound: Inbound,
}

impl Engine {
    pub fn new(now: Instant, settings: Settings) -> Self {
        let mut cx = Context::new(now);
        let backend = Backend::new(&mut cx, settings.tick.burst, settings.has_companion);
        let mut engine = Self {
            parts: Parts::new(cx, backend),
            inbound: Inbound::default(),
        };
        engine.set_settings(settings);
        engine
    }

    pub fn set_settings(&mut self, settings: Settings) {
        self.parts.calibrator.configure(settings.calibration);
        self.parts.writer.configure(settings.tick);
        self.parts.fades.set_burst(settings.tick.burst);
        self.parts
            .backend
            .stock_mut()
            .set_burst(settings.tick.burst);
    }

    pub fn set_rules(&mut self, now: Instant, rules: Arc<RuleSet>) {
        let parts = self.at(now);
        parts.watches.rebind_controls(&mut parts.cx, |example| {
            subscribe::find_control(&rules, example)
        });
        parts.rules = rules;
        self.settle();
    }

    pub fn set_library(&mut self, library: Arc<Library>) {
        self.parts.calibrator.set_library(library);
    }

    pub fn set_snapshots(&mut self, shelf: Arc<Shelf>) {
        self.parts.shelf = shelf;
    }

    pub fn snapshot_written(&mut self, now: Instant, ticket: Ticket, result: Result<(), String>) {
        save::note_written(self.at(now), ticket, result);
    }

    /// The raw values that the latest recall has replaced, in the order of its writes.
    pub fn replaced_by_recall(&self) -> impl Iterator<Item = f32> {
        self.parts.recalls.replaced().iter().map(|&(_, raw)| raw)
    }

    pub fn set_private_listener(&mut self, listener: Via) {
        self.parts.clients.set_private_listener(listener);
    }

    /// While watched, the engine records traffic and keeps asking whether Live is there.
    pub fn set_watched(&mut self, watched: bool) {
        self.parts.cx.monitor().set_watched(watched);
        self.parts.backend.note_client(&mut self.parts.cx);
    }

    /// While there is a refusal, AbletonOSC is out of reach, and a client's own message for it gets
    /// that packet in reply.
    pub fn set_passing_refusal(&mut self, now: Instant, refusal: Option<Vec<u8>>) {
        let parts = self.at(now);
        parts.passing_refusal = refusal;
        parts.backend.note_client(&mut parts.cx);
    }

    pub fn outbox(&mut self) -> &mut Outbox {
        self.parts.cx.outbox()
    }

    pub fn next_effect(&mut self) -> Option<Effect> {
        let effect = self.parts.cx.next_effect()?;
        // AbletonOSC is not missed where the companion has done all the work from the start.
        let Parts { cx, backend, .. } = &self.parts;
        if !matches!(effect, Effect::Notice(Notice::LiveSilent))
            || !backend.is_split()
            || backend.stock().heard_within(Duration::MAX, cx.now())
        {
            return Some(effect);
        }
        if self.parts.passing_refusal.is_some() {
            return self.next_effect();
        }
        let text = "working with the companion alone; only /live messages would need AbletonOSC";
        Some(Effect::Notice(Notice::Info(text.into())))
    }

    pub fn next_traffic(&mut self) -> Option<Traffic> {
        self.parts.cx.monitor().next_row()
    }

    pub fn counters(&mut self) -> &mut Stats {
        self.parts.cx.stats()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.parts.cx.deadline()
    }

    /// The pairs of `/unit/stats`.
    pub fn stats(&self) -> Vec<(String, f64)> {
        self.parts.stats()
    }

    pub fn overview(&mut self, now: Instant) -> Overview {
        let parts = self.at(now);
        let known = parts
            .song
            .known_devices()
            .into_iter()
            .take(MOST_DEVICE_VIEWS);
        let devices = known.map(|([track, index], device)| DeviceView {
            track,
            index,
            name: device.identity.device.clone(),
            parameters: device.ranges.len(),
            calibrations: (0..device.ranges.len())
                .filter_map(|at| parts.calibrator.profile(&device, at))
                .collect(),
        });
        Overview {
            devices: devices.collect(),
            live_answers: parts.backend.status(now).answers,
            stock_answers: parts.backend.stock().status(now).answers,
            companion_fault: parts.backend.companion_fault().cloned(),
            clients: parts.clients.views(now, &events::interests(parts)),
            stats: parts.stats(),
        }
    }

    /// For a client whose time tags are not trusted.
    pub fn handle_client(&mut self, now: Instant, peer: Peer, packet: &[u8]) -> Transit {
        self.handle_client_with_clock(now, None, peer, packet)
    }

    /// `clock` is the time of day at `now`, by which a bundle's time tag counts.
    pub fn handle_client_with_clock(
        &mut self,
        now: Instant,
        clock: Option<SystemTime>,
        peer: Peer,
        packet: &[u8],
    ) -> Transit {
        self.at(now).cx.stats().count(Count::FromClients);
        let parts = &mut self.parts;
        let transit = self
            .inbound
            .take(parts, peer, packet, clock)
            .unwrap_or_else(|malformed| {
                parts.cx.stats().drop_one(malformed.into());
                parts
                    .cx
                    .show(peer, packet, &[], Outcome::Dropped(malformed.into()));
                Transit::Dropped
            });
        parts.writer.send(&mut parts.cx, &mut parts.backend, false);
        parts.backend.note_client(&mut parts.cx);
        self.settle();
        transit
    }

    pub fn handle_live(&mut self, now: Instant, packet: &[u8]) {
        let parts = self.at(now);
        parts.backend.receive_from_stock(&mut parts.cx, packet);
        self.settle();
    }

    pub fn handle_companion(&mut self, now: Instant, packet: &[u8]) {
        let parts = self.at(now);
        parts.backend.receive_from_companion(&mut parts.cx, packet);
        self.settle();
    }

    /// Takes the plug-ins that were being asked for texts when Live died.
    pub fn set_fragile(&mut self, names: Vec<String>) {
        if let Some(companion) = self.parts.backend.companion_mut() {
            companion.set_fragile(names);
        }
    }

    pub fn fragile_written(&mut self, now: Instant) {
        let parts = self.at(now);
        if let Some(companion) = parts.backend.companion_mut() {
            companion.note_fragile_written(&mut parts.cx);
        }
    }

    pub fn handle_observer(&mut self, now: Instant, packet: &[u8]) {
        let Parts {
            cx,
            backend,
            observer,
            ..
        } = self.at(now);
        let backend = backend.stock_mut();
        let walked = osc::walk(packet, |wrapper| match Sequenced::of(&wrapper) {
            None => cx.stats().drop_one(Dropped::NotOsc),
            Some(event) => observer.take(
                cx,
                observer::Sender::Other,
                &event,
                backend.swept_until(),
                |cx, event| match event {
                    ObservedEvent::Change(change) => backend.note_change(cx, change),
                    ObservedEvent::Throttled(Throttled::Tempo) => backend.note_tempo_change(),
                    _ => {}
                },
            ),
        });
        if let Err(malformed) = walked {
            cx.stats().drop_one(malformed.into());
        }
        self.settle();
    }

    /// Takes a packet from one of the `[targets]`.
    pub fn handle_target(&mut self, now: Instant, from: SocketAddr, packet: &[u8]) {
        let Parts { cx, watches, .. } = self.at(now);
        let _ = osc::walk(packet, |report| watches.note_report(cx, from, &report));
    }

    pub fn client_disconnected(&mut self, now: Instant, peer: Peer) {
        events::remove_client(self.at(now), peer);
        self.settle();
    }

    /// Takes the journal of a sweep that was killed, and undoes it.
    pub fn recover(&mut self, journal: Journal) {
        self.parts.backend.recover(&mut self.parts.cx, journal);
    }

    pub fn journal_written(&mut self, now: Instant) {
        let parts = self.at(now);
        parts.calibrator.journal_written(&mut parts.cx);
    }

    /// Lands what is held or fading, undoes a sweep and removes the listeners. Keep the engine
    /// running until `is_closed`.
    pub fn close(&mut self, now: Instant) {
        closing::begin(self.at(now));
        self.advance(now);
    }

    pub fn is_closed(&self) -> bool {
        let Parts {
            cx,
            backend,
            calibrator,
            closing,
            ..
        } = &self.parts;
        closing.as_ref().is_some_and(Closing::is_done)
            && !calibrator.is_sweeping()
            && !backend.status(cx.now()).is_undoing
    }

    /// While it closes, when it last got anywhere. A sweep is undone only if Live answers, so its
    /// owner should not wait for long after that.
    pub fn closing_progress(&self) -> Option<Instant> {
        self.parts.closing.as_ref().map(Closing::last_progress)
    }

    /// `clock` is the time of day at `now`. Timed cues go by it, since `now` may stand still while
    /// the computer sleeps.
    pub fn set_clock(&mut self, now: Instant, clock: SystemTime) {
        let Parts { cx, timetable, .. } = self.at(now);
        timetable.set_clock(cx, clock);
    }

    /// Does what is due.
    pub fn advance(&mut self, now: Instant) {
        self.at(now);
        let parts = &mut self.parts;
        for _ in 0..MOST_TASKS {
            let Some(task) = parts.cx.take_due_task() else {
                break;
            };
            Self::run(parts, &mut self.inbound, task);
            events::route(parts);
        }
        self.settle();
    }

    fn run(parts: &mut Parts, inbound: &mut Inbound, task: Task) {
        let Parts {
            cx,
            backend,
            writer,
            scheduler,
            ..
        } = parts;
        match task {
            Task::Turn => {
                backend.stock_mut().begin_turn(cx);
                writer.send(cx, backend, true);
                fade::take_turn(parts);
            }
            Task::Send => writer.send(cx, backend, false),
            Task::Sweep => {
                // A request that is looking for its parameter again may turn out to need the sweep.
                let is_waiting = |task| match task {
                    Task::Request(ticket) => {
                        scheduler.contains(ticket) || scheduler.has_unresolved()
                    }
                    Task::Timed(number) => parts.timetable.contains(number),
                    _ => false,
                };
                parts.calibrator.advance(cx, backend, is_waiting);
            }
            Task::Write(id) => landing::advance_write(parts, id),
            Task::Request(ticket) => requests::resume(parts, ticket),
            Task::Timed(number) => timed::advance(inbound, parts, number),
            Task::Fade(id) => _ = fade::advance(parts, id, false),
            Task::Watch(id) => feedback::advance_watch(parts, id),
            Task::Observer => parts.observer.advance(cx, backend.stock().swept_until()),
            Task::Replies => parts.clients.send_backlogs(cx),
            Task::Clients => events::remove_silent_clients(parts),
            Task::Closing => closing::advance(parts),
            Task::Backend(chore) => backend.run(cx, chore),
        }
    }

    fn at(&mut self, now: Instant) -> &mut Parts {
        self.parts.cx.set_time(now);
        &mut self.parts
    }

    /// Ends every call: passes on what has happened, and sends what has been asked for.
    fn settle(&mut self) {
        events::route(&mut self.parts);
        self.parts.backend.flush(&mut self.parts.cx);
    }
}

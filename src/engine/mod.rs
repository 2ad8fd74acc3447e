//! The proxy, with no sockets and no clock.
//!
//! Its owner feeds it packets with the time, empties `outbox` and `next_effect` after each call,
//! and calls `advance` when `deadline` comes. `docs/architecture.md` has a map of the parts.

mod calibration;
mod clients;
mod commands;
mod fades;
mod observer;
mod request;
mod scheduler;
mod song;
#[cfg(test)]
mod testing;
mod timetable;
mod values;
mod vigil;
mod watches;
mod writer;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

pub use self::commands::inbound::Transit;
pub use crate::context::{
    ClientView, Clip, CompanionFault, Destination, DeviceView, Dropped, Effect, Notice, Outbox,
    Outcome, Overview, Peer, Stats, Ticket, Timing, Traffic, Via,
};

use self::commands::closing::{self, Closing};
use self::commands::inbound::Inbound;
use self::commands::snapshot::save;
use self::commands::{Parts, events, fade, feedback, landing, requests, subscribe, timed};
use crate::config::{self, Config};
use crate::context::{Context, Count, Task};
use crate::live::Live;
use crate::osc;
use crate::profile::{Journal, Library};
use crate::protocol::Sequenced;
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
        let live = Live::new(&mut cx, settings.tick.burst, settings.has_companion);
        let mut engine = Self {
            parts: Parts::new(cx, live),
            inbound: Inbound::default(),
        };
        engine.set_settings(settings);
        engine
    }

    pub fn set_settings(&mut self, settings: Settings) {
        self.parts.calibrator.configure(settings.calibration);
        self.parts.writer.configure(settings.tick);
        self.parts.fades.set_burst(settings.tick.burst);
        self.parts.live.set_burst(settings.tick.burst);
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
        self.parts.live.note_client(&mut self.parts.cx);
    }

    /// While there is a refusal, AbletonOSC is out of reach, and a client's own message for it gets
    /// that packet in reply.
    pub fn set_passing_refusal(&mut self, now: Instant, refusal: Option<Vec<u8>>) {
        let parts = self.at(now);
        parts.live.pass_through().set_refusal(refusal);
        parts.live.note_client(&mut parts.cx);
    }

    pub fn outbox(&mut self) -> &mut Outbox {
        self.parts.cx.outbox()
    }

    pub fn next_effect(&mut self) -> Option<Effect> {
        self.parts.cx.next_effect()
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
        let devices = devices.collect();
        let interests = events::interests(parts);
        Overview {
            devices,
            live_answers: parts.live.status(now).answers,
            stock_answers: parts.live.status(now).stock_answers,
            companion_fault: parts.live.companion_fault().cloned(),
            clients: parts.clients.views(now, &interests),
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
        parts.writer.send(&mut parts.cx, &mut parts.live, false);
        parts.live.note_client(&mut parts.cx);
        self.settle();
        transit
    }

    pub fn handle_live(&mut self, now: Instant, packet: &[u8]) {
        let parts = self.at(now);
        parts.live.receive_from_stock(&mut parts.cx, packet);
        self.settle();
    }

    pub fn handle_companion(&mut self, now: Instant, packet: &[u8]) {
        let parts = self.at(now);
        parts.live.receive_from_companion(&mut parts.cx, packet);
        self.settle();
    }

    /// Takes the plug-ins that were being asked for texts when Live died.
    pub fn set_fragile(&mut self, names: Vec<String>) {
        self.parts.live.set_fragile(names);
    }

    pub fn fragile_written(&mut self, now: Instant) {
        let parts = self.at(now);
        parts.live.note_fragile_written(&mut parts.cx);
    }

    pub fn handle_observer(&mut self, now: Instant, packet: &[u8]) {
        let Parts {
            cx, live, observer, ..
        } = self.at(now);
        let walked = osc::walk(packet, |wrapper| match Sequenced::of(&wrapper) {
            None => cx.stats().drop_one(Dropped::NotOsc),
            Some(event) => observer.take(
                cx,
                observer::Sender::Other,
                &event,
                live.swept_until(),
                |cx, event| live.note_observed(cx, event),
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
        self.parts.live.recover(&mut self.parts.cx, journal);
    }

    /// Takes the last `Effect::Listeners` of the proxy that ran before this one.
    pub fn inherit_listeners(&mut self, file: Vec<u8>) {
        self.parts.live.inherit_listeners(&mut self.parts.cx, file);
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
            live,
            calibrator,
            closing,
            ..
        } = &self.parts;
        closing.as_ref().is_some_and(Closing::is_done)
            && !calibrator.is_sweeping()
            && !live.status(cx.now()).is_undoing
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
            live,
            writer,
            scheduler,
            ..
        } = parts;
        match task {
            Task::Turn => {
                live.begin_turn(cx);
                writer.send(cx, live, true);
                fade::take_turn(parts);
            }
            Task::Send => writer.send(cx, live, false),
            Task::Sweep => {
                // A request that is looking for its parameter again may turn out to need the sweep.
                let is_waiting = |task| match task {
                    Task::Request(ticket) => {
                        scheduler.contains(ticket) || scheduler.has_unresolved()
                    }
                    Task::Timed(number) => parts.timetable.contains(number),
                    _ => false,
                };
                parts.calibrator.advance(cx, live, is_waiting);
            }
            Task::Write(id) => landing::advance_write(parts, id),
            Task::Request(ticket) => requests::resume(parts, ticket),
            Task::Timed(number) => timed::advance(inbound, parts, number),
            Task::Fade(id) => _ = fade::advance(parts, id, false),
            Task::Watch(id) => feedback::advance_watch(parts, id),
            Task::Observer => parts.observer.advance(cx, live.swept_until()),
            Task::Replies => parts.clients.send_backlogs(cx),
            Task::Clients => events::remove_silent_clients(parts),
            Task::Closing => closing::advance(parts),
            Task::Live(chore) => live.run(cx, chore),
        }
    }

    fn at(&mut self, now: Instant) -> &mut Parts {
        self.parts.cx.set_time(now);
        &mut self.parts
    }

    /// Ends every call: passes on what has happened, and sends what has been asked for.
    fn settle(&mut self) {
        events::route(&mut self.parts);
        self.parts.live.flush(&mut self.parts.cx);
    }
}

//! The proxy, with no sockets and no clock.
//!
//! Its owner feeds it packets together with the time, empties `outbox` and `next_effect` after each
//! call, and calls `advance` when `deadline` comes. `Engine` owns the `parts`, which hold the
//! state. It only hands each packet and each due task to the one of the `jobs` that it is for.
//! `docs/architecture.md` has a map.

mod hand_check;
mod jobs;
mod parts;
mod request;
#[cfg(test)]
mod testing;
mod values;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

pub use self::jobs::packet::Transit;
pub use crate::context::{
    ClientView, Clip, CompanionFault, Destination, DeviceView, Dropped, Effect, Notice, Outbox,
    Outcome, Overview, Peer, Stats, Ticket, Timing, Traffic, Via,
};

use self::jobs::closing::Closing;
use self::jobs::inbound::Inbound;
use self::jobs::set::fade::FadeRunner;
use self::jobs::set::landing;
use self::jobs::snapshot::Snapshots;
use self::jobs::{events, feedback, packet, presence, resume, timed};
use self::parts::{Parts, observer};
use crate::config::{self, Config};
use crate::context::{Count, Shared, Task};
use crate::live::Live;
use crate::osc;
use crate::profile::{Journal, Library};
use crate::protocol::Sequenced;
use crate::rules::RuleSet;
use crate::snapshot::Shelf;

/// `advance` returns after this many tasks, so that its owner can serve the sockets in between.
const MOST_TASKS: usize = 256;
/// The dashboard shows at most this many devices.
const MOST_DEVICE_VIEWS: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub calibration: config::Calibration,
    pub tick: config::Tick,
    /// Whether to look for the companion. A change after `Engine::new` has no effect.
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
    shared: Shared,
    parts: Parts,
    // The jobs that have state of their own.
    inbound: Inbound,
    snapshots: Snapshots,
    closing: Option<Closing>,
}

impl Engine {
    pub fn new(now: Instant, settings: Settings) -> Self {
        let mut shared = Shared::new(now);
        let cx = &mut shared.context(now, Task::Input);
        let live = Live::new(cx, settings.tick.burst, settings.has_companion);
        let mut engine = Self {
            shared,
            parts: Parts::new(live),
            inbound: Inbound::default(),
            snapshots: Snapshots::default(),
            closing: None,
        };
        engine.set_settings(settings);
        engine
    }

    // What its owner has read from files.

    pub fn set_settings(&mut self, settings: Settings) {
        let Parts { live, movers, .. } = &mut self.parts;
        movers.calibrator.configure(settings.calibration);
        movers.writer.configure(settings.tick);
        movers.fades.set_burst(settings.tick.burst);
        live.set_burst(settings.tick.burst);
    }

    pub fn set_rules(&mut self, now: Instant, rules: Arc<RuleSet>) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts
            .watches
            .rebind_controls(cx, |example| feedback::find_control(&rules, example));
        self.parts.rules = rules;
        self.settle();
    }

    pub fn set_library(&mut self, library: Arc<Library>) {
        self.parts.movers.calibrator.set_library(library);
    }

    pub fn set_snapshots(&mut self, shelf: Arc<Shelf>) {
        self.snapshots.set_shelf(shelf);
    }

    /// Takes the names of the plug-ins that were being asked for texts when Live crashed.
    pub fn set_fragile(&mut self, names: Vec<String>) {
        self.parts.live.set_fragile(names);
    }

    /// Takes the journal of a sweep during which the proxy was killed, and undoes that sweep.
    pub fn recover(&mut self, journal: Journal) {
        let cx = &mut self.shared.context(self.shared.now(), Task::Input);
        self.parts.live.recover(cx, journal);
    }

    /// Takes the last `Effect::Listeners` of the proxy that ran before this one.
    pub fn inherit_listeners(&mut self, file: Vec<u8>) {
        let cx = &mut self.shared.context(self.shared.now(), Task::Input);
        self.parts.live.inherit_listeners(cx, file);
    }

    // What its owner has written to disk.

    pub fn snapshot_written(&mut self, now: Instant, ticket: Ticket, result: Result<(), String>) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.snapshots.note_written(cx, ticket, result);
    }

    pub fn journal_written(&mut self, now: Instant) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts.movers.calibrator.journal_written(cx);
    }

    pub fn fragile_written(&mut self, now: Instant) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts.live.note_fragile_written(cx);
    }

    // What its owner knows of the sockets and the clock.

    pub fn set_private_listener(&mut self, listener: Via) {
        self.parts.clients.set_private_listener(listener);
    }

    /// Says whether somebody has the dashboard open. If so, the engine records traffic and keeps
    /// asking whether Live is there.
    pub fn set_watched(&mut self, watched: bool) {
        let cx = &mut self.shared.context(self.shared.now(), Task::Input);
        cx.monitor().set_watched(watched);
        self.parts.live.note_client(cx);
    }

    /// With `Some`, AbletonOSC is out of reach, and each of a client's own `/live` messages gets
    /// that packet in reply. `None` lets them pass again.
    pub fn set_passing_refusal(&mut self, now: Instant, refusal: Option<Vec<u8>>) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts.live.pass_through().set_refusal(refusal);
        self.parts.live.note_client(cx);
    }

    /// `clock` is the time of day at `now`. Timed cues go by it, since `now` may stand still while
    /// the computer sleeps.
    pub fn set_clock(&mut self, now: Instant, clock: SystemTime) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts.timetable.set_clock(cx, clock);
    }

    pub fn client_disconnected(&mut self, now: Instant, peer: Peer) {
        let cx = &mut self.shared.context(now, Task::Input);
        presence::remove_client(cx, &mut self.parts, peer);
        self.settle();
    }

    // Packets.

    /// Takes a packet from a client whose time tags are not trusted, so its bundles play at once.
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
        let cx = &mut self.shared.context(now, Task::Input);
        let parts = &mut self.parts;
        cx.stats().count(Count::FromClients);
        let taken = packet::take(cx, parts, &mut self.inbound, peer, packet, clock);
        let transit = taken.unwrap_or_else(|malformed| {
            cx.stats().drop_one(malformed.into());
            cx.show(peer, packet, &[], Outcome::Dropped(malformed.into()));
            Transit::Dropped
        });
        parts.movers.writer.send(cx, &mut parts.live, false);
        parts.live.note_client(cx);
        self.settle();
        transit
    }

    pub fn handle_live(&mut self, now: Instant, packet: &[u8]) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts.live.receive_from_stock(cx, packet);
        self.settle();
    }

    pub fn handle_companion(&mut self, now: Instant, packet: &[u8]) {
        let cx = &mut self.shared.context(now, Task::Input);
        self.parts.live.receive_from_companion(cx, packet);
        self.settle();
    }

    /// Takes a packet from another script in Live that reports what happens there.
    pub fn handle_observer(&mut self, now: Instant, packet: &[u8]) {
        let cx = &mut self.shared.context(now, Task::Input);
        let Parts { live, observer, .. } = &mut self.parts;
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
        let cx = &mut self.shared.context(now, Task::Input);
        let _ = osc::walk(packet, |report| {
            self.parts.watches.note_report(cx, from, &report)
        });
    }

    // Time.

    pub fn deadline(&self) -> Option<Instant> {
        self.shared.deadline()
    }

    /// Does what is due.
    pub fn advance(&mut self, now: Instant) {
        self.shared.set_time(now);
        for _ in 0..MOST_TASKS {
            let Some(task) = self.shared.take_due_task() else {
                break;
            };
            self.run(task);
        }
        self.settle();
    }

    fn run(&mut self, task: Task) {
        let Self {
            shared,
            parts,
            inbound,
            snapshots,
            closing,
        } = self;
        let cx = &mut shared.context(shared.now(), task);
        let Parts {
            live,
            movers,
            scheduler,
            clients,
            timetable,
            observer,
            ..
        } = parts;
        match task {
            Task::Input => {}
            Task::Turn => {
                live.begin_turn(cx);
                movers.writer.send(cx, live, true);
                FadeRunner::of(parts).take_turn(cx);
            }
            Task::Send => movers.writer.send(cx, live, false),
            Task::Sweep => {
                // A request that is looking for its parameter again may turn out to need the sweep.
                let is_waiting = |task| match task {
                    Task::Request(ticket) => {
                        scheduler.contains(ticket) || scheduler.has_unresolved()
                    }
                    Task::Timed(number) => timetable.contains(number),
                    _ => false,
                };
                movers.calibrator.advance(cx, live, is_waiting);
            }
            Task::Write(id) => landing::advance(cx, live, movers, clients, id),
            Task::Request(ticket) => resume::resume(cx, parts, inbound.cues(), snapshots, ticket),
            Task::Timed(number) => timed::advance(cx, parts, inbound, snapshots, number),
            Task::Fade(id) => _ = FadeRunner::of(parts).advance(cx, id, false),
            Task::Watch(id) => feedback::advance_watch(cx, parts, id),
            Task::Observer => observer.advance(cx, live.swept_until()),
            Task::Replies => clients.send_backlogs(cx),
            Task::Clients => presence::remove_silent_clients(cx, parts),
            Task::Closing => {
                if let Some(closing) = closing {
                    closing.advance(cx, parts);
                }
            }
            Task::Live(chore) => live.run(cx, chore),
        }
        events::route(&mut cx.for_task(Task::Input), parts);
    }

    /// Ends every call: passes on what has happened, and sends what has been asked for.
    fn settle(&mut self) {
        let cx = &mut self.shared.context(self.shared.now(), Task::Input);
        events::route(cx, &mut self.parts);
        while let Some(ticket) = self.parts.scheduler.next_ended() {
            self.inbound.cues().forget(ticket);
            self.snapshots.forget(ticket);
        }
        self.parts.live.flush(cx);
    }

    // What comes out.

    pub fn outbox(&mut self) -> &mut Outbox {
        self.shared.outbox()
    }

    pub fn next_effect(&mut self) -> Option<Effect> {
        self.shared.next_effect()
    }

    pub fn next_traffic(&mut self) -> Option<Traffic> {
        self.shared.monitor().next_row()
    }

    pub fn counters(&mut self) -> &mut Stats {
        self.shared.stats()
    }

    /// The pairs of `/unit/stats`.
    pub fn stats(&self) -> Vec<(String, f64)> {
        [
            self.parts.state(self.shared.now()),
            self.shared.statistics(),
        ]
        .concat()
    }

    /// What the dashboard shows.
    pub fn overview(&mut self, now: Instant) -> Overview {
        self.shared.set_time(now);
        let stats = self.stats();
        let Parts {
            live,
            song,
            movers,
            clients,
            watches,
            observer,
            ..
        } = &mut self.parts;
        let known = song.known_devices().into_iter().take(MOST_DEVICE_VIEWS);
        let devices = known.map(|([track, index], device)| DeviceView {
            track,
            index,
            name: device.identity.device.clone(),
            parameters: device.ranges.len(),
            calibrations: (0..device.ranges.len())
                .filter_map(|at| movers.calibrator.profile(&device, at))
                .collect(),
        });
        let status = live.status(now);
        Overview {
            devices: devices.collect(),
            live_answers: status.answers,
            stock_answers: status.stock_answers,
            companion_fault: live.companion_fault().cloned(),
            clients: clients.views(now, &presence::interests(live, watches, observer)),
            stats,
        }
    }

    // Stopping.

    /// Lands what is held or fading, undoes a sweep and removes the listeners. Keep the engine
    /// running until `is_closed`.
    pub fn close(&mut self, now: Instant) {
        let cx = &mut self.shared.context(now, Task::Closing);
        let closing = self
            .closing
            .get_or_insert_with(|| Closing::begin(cx, &mut self.parts));
        closing.advance(cx, &mut self.parts);
        self.advance(now);
    }

    pub fn is_closed(&self) -> bool {
        self.closing.as_ref().is_some_and(Closing::is_done)
            && !self.parts.movers.calibrator.is_sweeping()
            && !self.parts.live.status(self.shared.now()).is_undoing
    }

    /// While the engine closes, the time of its last progress. A sweep can be undone only if Live
    /// answers, so the owner should give up soon after that time.
    pub fn closing_progress(&self) -> Option<Instant> {
        self.closing.as_ref().map(Closing::last_progress)
    }
}

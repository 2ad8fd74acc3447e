//! The proxy, with no sockets and no clock.
//!
//! Its owner feeds it packets with the time, empties `outbox` and `next_effect` after each call,
//! and calls `advance` when `deadline` comes.

mod aim;
mod clients;
mod command;
mod control;
mod feedback;
mod inbound;
mod live;
mod locate;
mod mixer;
mod monitor;
mod observer;
mod outbox;
mod pass;
mod place;
mod present;
mod profiles;
mod queries;
mod raw_faders;
mod read_back;
mod replies;
mod requests;
mod sequence;
mod set;
mod shift;
mod stats;
mod sweep;
mod trouble;
mod writes;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use inbound::Transit;
pub use monitor::{ClientView, Clip, DeviceView, Outcome, Snapshot, Traffic};
pub use outbox::{Destination, Outbox, Peer, Via};
pub use stats::{Dropped, Stats};

use self::live::{FRESH, Link, Listeners, NOMINAL_TICK};
use self::trouble::{Origin, Trouble};
use crate::config::{self, Config};
use crate::profile::{Journal, Library, Save};
use crate::rules::{Rewrite, RuleSet};

/// Hashed with a fixed seed, so that a simulation runs the same way every time.
type Table<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;

const MAX_EFFECTS: usize = 1024;
/// How often work that waits for Live is looked at.
const BUSY_POLL: Duration = Duration::from_millis(10);
/// After this long without an answer, Live is reported gone.
const GONE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub calibration: config::Calibration,
    pub tick: config::Tick,
}

impl From<&Config> for Settings {
    fn from(config: &Config) -> Self {
        Self {
            calibration: config.calibration,
            tick: config.tick,
        }
    }
}

/// Work for another thread.
#[derive(Clone, Debug)]
pub enum Effect {
    Save(Save),
    /// Write the journal, or remove it. Then call `journal_written`.
    Journal(Option<Journal>),
    Notice(Notice),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    LiveAnswers,
    LiveSilent,
    SetLoaded,
    ClientAppeared(Peer),
    ClientLeft(Peer),
    Info(String),
    Warning(String),
}

pub struct Engine {
    settings: Settings,
    rules: Arc<RuleSet>,
    rewrite: Rewrite,
    link: Link,
    listeners: Listeners,
    set: set::KnownSet,
    shortcuts: place::Shortcuts,
    profiles: profiles::Profiles,
    clients: clients::Clients,
    requests: requests::Requests,
    controls: control::Controls,
    raw_faders: raw_faders::RawFaders,
    sweeps: sweep::Sweeps,
    feedback: feedback::Feedback,
    observer: observer::Observer,
    thinning: trouble::Thinning,
    monitor: monitor::Monitor,
    effects: VecDeque<Effect>,
    /// Reused for what is passed on of a mixed bundle.
    remainder: Vec<u8>,
    live_answers: Option<bool>,
    wake: Option<Instant>,
    /// When held values next leave, and when they last did.
    flush: (Option<Instant>, Option<Instant>),
    last_tidied: Instant,
    closing: bool,
}

impl Engine {
    pub fn new(now: Instant, settings: Settings) -> Self {
        let mut engine = Self {
            settings,
            rules: Arc::default(),
            rewrite: Rewrite::default(),
            link: Link::new(now, settings.tick.burst),
            listeners: Listeners::default(),
            set: Default::default(),
            shortcuts: Default::default(),
            profiles: Default::default(),
            clients: Default::default(),
            requests: Default::default(),
            controls: Default::default(),
            raw_faders: Default::default(),
            sweeps: Default::default(),
            feedback: Default::default(),
            observer: Default::default(),
            thinning: Default::default(),
            monitor: Default::default(),
            effects: VecDeque::new(),
            remainder: Vec::new(),
            live_answers: None,
            wake: Some(now),
            flush: (None, None),
            last_tidied: now,
            closing: false,
        };
        engine.link.probe();
        engine
    }

    pub fn set_settings(&mut self, settings: Settings) {
        self.settings = settings;
        self.link.burst = settings.tick.burst;
    }

    pub fn set_rules(&mut self, now: Instant, rules: Arc<RuleSet>) {
        self.link.now = now;
        self.rules = rules;
        self.rebind_rule_controls();
    }

    pub fn set_library(&mut self, library: Arc<Library>) {
        self.profiles.replace_library(library);
    }

    pub fn set_private_listener(&mut self, listener: Via) {
        self.clients.private = Some(listener);
    }

    /// While watched, the engine records traffic and keeps asking whether Live is there.
    pub fn set_watched(&mut self, watched: bool) {
        self.monitor.watched = watched;
        self.wake_at(self.link.now);
    }

    pub fn outbox(&mut self) -> &mut Outbox {
        &mut self.link.out
    }

    pub fn next_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }

    pub fn next_traffic(&mut self) -> Option<Traffic> {
        self.monitor.rows.pop_front()
    }

    pub fn counters(&mut self) -> &mut Stats {
        &mut self.link.stats
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.wake
    }

    /// The pairs of `/unit/stats`.
    pub fn stats(&self) -> Vec<(String, f64)> {
        let clock = &self.link.clock;
        let state = [
            (
                "live_answers",
                u8::from(self.live_answers == Some(true)).into(),
            ),
            ("clients", self.clients.count() as f64),
            ("rules", self.rules.len() as f64),
            ("tick_ms", clock.period().as_secs_f64() * 1e3),
            (
                "tick_locked",
                u8::from(clock.is_locked(self.link.now)).into(),
            ),
        ];
        let state = state.into_iter().map(|(name, value)| (name.into(), value));
        state.chain(self.link.stats.pairs()).collect()
    }

    pub fn client_disconnected(&mut self, now: Instant, peer: Peer) {
        self.link.now = now;
        self.part(peer);
        self.wake_at(now);
    }

    /// Lands what is held, undoes a sweep and removes the listeners. Keep the engine running
    /// until `is_closed`, or for a second or two.
    pub fn close(&mut self, now: Instant) {
        self.link.now = now;
        self.closing = true;
        self.flush_everything();
        self.abandon_sweep();
        self.refuse_waiting(|_| true, &Trouble::new("busy", "unitosc is shutting down"));
        self.feedback = Default::default();
        self.listeners.stop_all(&mut self.link);
        self.wake_at(now);
    }

    pub fn is_closed(&self) -> bool {
        self.closing && self.sweeps.is_idle()
    }

    fn emit(&mut self, effect: Effect) {
        if self.effects.len() < MAX_EFFECTS {
            self.effects.push_back(effect);
        }
    }

    fn notify(&mut self, notice: Notice) {
        self.emit(Effect::Notice(notice));
    }

    fn notify_trouble(&mut self, origin: &Origin, trouble: &Trouble) {
        let Origin { peer, address, .. } = origin;
        let Trouble { code, message } = trouble;
        self.notify(Notice::Warning(format!(
            "{address} from {peer}: {code}: {message}"
        )));
    }

    fn wake_at(&mut self, at: Instant) {
        self.wake = Some(self.wake.map_or(at, |wake| wake.min(at)));
    }

    fn wake_soon(&mut self) {
        self.wake_at(self.link.now + BUSY_POLL);
    }

    /// Does what is due.
    pub fn advance(&mut self, now: Instant) {
        self.link.now = now;
        self.wake = None;
        if let Some(due) = self.flush.0.filter(|&due| due <= now) {
            self.link.clock.woke_late(now - due);
            self.flush = (None, Some(now));
            self.before_tick();
        }
        self.hand_out_verdicts();
        self.advance_sweeps();
        self.advance_wishes();
        self.advance_requests();
        self.advance_feedback();
        self.advance_observer();
        self.send_questions();
        if self.listeners.unsettled {
            let reserved = self.reserved();
            self.listeners.maintain(&mut self.link, reserved);
        }
        self.watch_live();
        self.plan_flush();
    }

    /// Room in the tick that only moving controls may take.
    fn reserved(&self) -> usize {
        self.controls.moving().min(self.link.burst * 3 / 4)
    }

    fn send_questions(&mut self) {
        if self.link.facts.queued() > 0 {
            self.link.send_questions(self.reserved());
            self.wake_soon();
        }
    }

    /// Questions go first, so that their answers mark the start of the tick.
    fn before_tick(&mut self) {
        if self.link.facts.is_warm(self.link.now) {
            self.link.refresh_some();
            self.send_questions();
        }
        if self.controls.moving() > 0 || self.raw_faders.is_holding() {
            self.link.probe_if_quiet_for(NOMINAL_TICK * 3 / 2);
        }
        self.flush_for_tick();
        self.flush_raw_faders(|_| true);
    }

    fn plan_flush(&mut self) {
        let now = self.link.now;
        let is_needed = || {
            self.link.facts.is_warm(now)
                || self.controls.moving() > 0
                || self.raw_faders.is_holding()
        };
        if self.flush.0.is_none() && is_needed() {
            // Never twice for one tick, even if its estimate has just moved.
            let clock = &self.link.clock;
            let rest = if clock.is_locked(now) {
                clock.period() / 3
            } else {
                Duration::ZERO
            };
            let after = self.flush.1.map_or(now, |last| now.max(last + rest));
            self.flush.0 = Some(clock.next_flush(after));
        }
        if let Some(due) = self.flush.0 {
            self.wake_at(due);
        }
    }

    /// Notices when Live comes and goes, and sets the pace of polling.
    fn watch_live(&mut self) {
        let now = self.link.now;
        let busy = !self.requests.is_empty()
            || self.controls.awaits_live()
            || !self.sweeps.is_idle()
            || self.feedback.is_waiting
            || self.listeners.unsettled
            || self.link.ledger.awaits_verdict();
        let played =
            self.clients.last_heard.is_some_and(|at| now - at < GONE) || self.monitor.watched;
        let silence = self.link.silence();
        if busy || self.link.facts.is_warm(now) {
            self.link.probe_if_overdue();
        } else if played && self.link.last_heard.is_none_or(|at| now - at >= GONE) {
            self.link.probe_if_quiet_for(FRESH);
        } else if !silence.is_zero() && self.live_answers == Some(true) && silence < GONE {
            // One lost answer is not yet a Live that has gone.
            self.link.probe_if_overdue();
        }
        if silence >= GONE && self.live_answers.replace(false) != Some(false) {
            self.notify(Notice::LiveSilent);
        }
        if busy {
            self.wake_at(
                now + if silence < FRESH {
                    BUSY_POLL
                } else {
                    NOMINAL_TICK
                },
            );
        } else if played || !silence.is_zero() && self.live_answers != Some(false) {
            self.wake_at(now + FRESH / 2);
        }
        if now - self.last_tidied >= clients::CLIENT_LIFE / 10 {
            self.last_tidied = now;
            self.part_with_silent_clients();
        }
        if !self.clients.table.is_empty() {
            self.wake_at(self.last_tidied + clients::CLIENT_LIFE / 10);
        }
    }
}

//! The proxy's side of the companion, the project's own optional script inside Live.
//! `companion/README.md` has the protocol, and explains *session*, *handle* and *job*.
//!
//! `Companion` owns the session with the script and all that has been learnt in it. It looks for
//! the script while somebody uses the proxy, and gives it up when it falls silent. All ids and
//! values are forgotten with their session. Unlike with AbletonOSC, nothing has to be guessed: the
//! script gives stable handles, says what has changed, and can tell the text of a value without a
//! write.
//!
//! `seam` turns each call of `Script` into a call of one of the parts, which send their requests
//! through `session`. `replies` hands each answer back to the part that has asked.

mod answer;
mod asked_texts;
mod faults;
mod follows;
mod fragile;
mod job_slot;
mod replies;
mod scenes;
mod seam;
mod session;
mod sweep;
#[cfg(test)]
pub mod testing;
mod things;
mod throttle;
mod values;
mod whole_devices;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::asked_texts::AskedTexts;
use self::faults::Faults;
use self::follows::FollowedValues;
pub use self::follows::property_of;
use self::fragile::Fragile;
pub use self::replies::receive;
use self::scenes::CompanionScenes;
use self::session::{RequestKind, Session};
use self::sweep::CompanionSweep;
use self::things::Things;
use self::values::{AddressedValue, Values};
use self::whole_devices::WholeDevices;
use super::{Event, MessageSummary, Position, TempoAndBar};
use crate::context::{
    Blocked, CompanionFault, Context, Mark, NodeId, Notice, ParameterId, PropertyId,
};
use crate::osc::Arg;
use crate::profile::Kind;

/// The script is given up when it has not answered for this long. Live itself can stall for
/// seconds, as when it loads a kit.
const LONGEST_SILENCE: Duration = Duration::from_secs(5);
/// The shorter limit for when AbletonOSC answers, which shows that Live has not stalled.
const LONGEST_SILENCE_IN_RUNNING_LIVE: Duration = Duration::from_millis(1500);
/// The script is looked for until this long after a client was last heard.
const SEARCH_LIFE: Duration = Duration::from_secs(3);
/// The request to send events has no answer, so it is repeated this often in case it was lost.
const EVENTS_REPEAT: Duration = Duration::from_secs(3);
/// Requests for listeners leave this much of the session's room free, so that subscribing to a
/// whole song does not hold up a fader.
const KEPT_FOR_SETS: usize = 256;

/// All that is known only for one session, and is forgotten when that ends.
#[derive(Default)]
struct SessionState {
    things: Things,
    scenes: CompanionScenes,
    values: Values,
    whole_devices: WholeDevices,
    follows: FollowedValues,
    sweep: Option<CompanionSweep>,
    tempo_and_bar: Option<TempoAndBar>,
    /// Whether the script was last told to send events, and when.
    sends_events: Option<(bool, Instant)>,
}

pub struct Companion {
    session: Session,
    known: SessionState,
    fragile: Fragile,
    faults: Faults,
    asked_texts: AskedTexts,
    /// Some client wants the script's sequenced events.
    wants_events: bool,
    /// The last session ended while values were followed. AbletonOSC may be unable to reach those,
    /// so the search for the script goes on even while no client is heard.
    is_missed: bool,
    last_client: Instant,
    /// The script that answers speaks another version of the protocol.
    is_outdated: bool,
    events: VecDeque<Event>,
}

impl Companion {
    pub fn new(now: Instant) -> Self {
        Self {
            session: Session::new(now, 0),
            known: SessionState::default(),
            fragile: Fragile::default(),
            faults: Faults::default(),
            asked_texts: AskedTexts::default(),
            wants_events: false,
            is_missed: false,
            last_client: now,
            is_outdated: false,
            events: VecDeque::new(),
        }
    }

    /// The session's id and the script's number for the open song, or `None` until the script has
    /// answered.
    pub fn connection(&self) -> Option<(i32, i32)> {
        Some((self.session.id(), self.session.instance()?))
    }

    pub fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    pub fn fault(&self) -> Option<&CompanionFault> {
        self.faults.latest()
    }

    /// Whether the script has owed an answer for suspiciously long.
    pub fn is_silent(&self, now: Instant) -> bool {
        self.session.silence(now) >= LONGEST_SILENCE_IN_RUNNING_LIVE
    }

    /// Has the companion's marks go on from this mark of AbletonOSC's.
    pub fn skip_to(&mut self, mark: Mark) {
        self.session.skip_to(mark.0);
    }

    /// Notes that somebody uses the proxy, which is a reason to look for the script.
    pub fn note_client(&mut self, cx: &mut Context) {
        self.last_client = cx.now();
        if self.connection().is_none() {
            self.session.search(cx);
        }
    }

    /// Does the work of `Chore::Companion`: gives up a silent script, keeps the session alive, or
    /// looks for the script. `is_needed` says that AbletonOSC follows values for somebody, and
    /// `is_only_stock_heard` that it has kept answering while the companion was silent.
    pub fn tend(&mut self, cx: &mut Context, is_needed: bool, is_only_stock_heard: bool) {
        let patience = if is_only_stock_heard {
            LONGEST_SILENCE_IN_RUNNING_LIVE
        } else {
            LONGEST_SILENCE
        };
        if self.session.silence(cx.now()) >= patience {
            if self
                .known
                .sweep
                .as_ref()
                .is_some_and(CompanionSweep::is_asking)
            {
                self.fragile.bar_asking(cx);
            }
            self.end_session(cx);
        } else if self.session.is_used_up() || self.known.things.is_full() {
            // A new session starts again with low numbers and empty tables.
            self.end_session(cx);
        }
        if self.connection().is_some() {
            self.session.keep_alive(cx);
        } else if is_needed
            || self.is_missed
            || self.wants_events
            || cx.monitor().is_watched()
            || cx.now() - self.last_client < SEARCH_LIFE
        {
            self.session.search(cx);
            cx.retry_at(cx.now() + Duration::from_secs(1));
        }
    }

    fn end_session(&mut self, cx: &mut Context) {
        if self.connection().is_some() {
            cx.notify(Notice::Info("the companion has gone".into()));
            self.is_missed = !self.known.follows.is_empty();
        }
        self.fragile.end_asking(cx);
        self.session = Session::new(cx.now(), self.session.next_seq());
        self.known = SessionState::default();
        // Opening another song ends the script and starts a new one, so look for that at once.
        self.note_client(cx);
    }

    pub fn close(&mut self, cx: &mut Context) {
        if self.connection().is_some() {
            self.session.say(cx, "/bye");
        }
        self.fragile.end_asking(cx);
    }

    /// Sends all the requests that have been queued.
    pub fn flush(&mut self, cx: &mut Context) {
        if self.connection().is_none() {
            return;
        }
        let is_due = |(is_on, at): (bool, Instant)| {
            is_on != self.wants_events || is_on && cx.now() - at >= EVENTS_REPEAT
        };
        if self.known.sends_events.map_or(self.wants_events, is_due) {
            self.known.sends_events = Some((self.wants_events, cx.now()));
            self.session.ask(
                cx,
                RequestKind::Nothing,
                "/events",
                [Arg::Int(self.wants_events.into())],
            );
        }
        self.known
            .follows
            .send_queued(cx, &mut self.session, KEPT_FOR_SETS);
        self.session.send(cx);
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub fn set_events_wanted(&mut self, is_wanted: bool) {
        self.wants_events = is_wanted;
    }

    pub fn set_fragile(&mut self, names: Vec<String>) {
        self.fragile.set_barred(names);
    }

    pub fn note_fragile_written(&mut self, cx: &mut Context) {
        self.fragile.note_written(cx);
    }

    /// Forgets all listings and descriptions, because something may have changed without the
    /// script's report of it having come.
    pub fn void_all(&mut self, cx: &mut Context) {
        self.known.things.void(cx, None);
        self.known.scenes.void(cx);
        self.events.push_back(Event::StructureChanged);
    }

    pub fn parameter_of(&self, summary: &MessageSummary) -> Option<ParameterId> {
        self.known.things.parameter_of(summary)
    }

    pub fn position_of(&self, id: ParameterId) -> Option<Position<'_>> {
        self.known.things.position_of(id)
    }

    pub fn unfollow(&mut self, property: PropertyId) {
        self.known.follows.unfollow(property);
    }

    pub fn awaits(&self, property: PropertyId) -> bool {
        self.known.follows.awaits(property)
    }

    /// Whether a macro of `device` may be mapped to something on `other`. That is assumed if
    /// `device` is a rack, and `other` is any device or chain on the same track.
    pub fn may_control(&self, device: NodeId, other: NodeId) -> bool {
        let things = &self.known.things;
        let track = things.track_of(device);
        things
            .known_device(device)
            .is_some_and(|device| device.kind == Kind::Rack)
            && track != Some(other)
            && track == things.track_of(other)
    }

    /// Adds to an id the address by which the script knows that value.
    fn addressed(&self, id: ParameterId) -> Result<AddressedValue, Blocked> {
        Ok((id, self.known.things.address(id).ok_or(Blocked::Moved)?))
    }
}

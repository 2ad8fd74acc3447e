//! The back end for the optional script inside Live. `companion/README.md` has its protocol.
//!
//! Nothing is guessed here: the script gives stable handles, says what has changed, and tells the
//! text of any value without a write.

mod answer;
mod faults;
mod follows;
mod fragile;
mod replies;
mod seam;
mod session;
mod sweep;
mod things;
mod throttle;
mod values;
mod whole_devices;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::faults::Faults;
use self::follows::Follows;
pub use self::follows::property_of;
use self::fragile::Fragile;
pub use self::replies::receive;
use self::session::{Ask, Session};
use self::sweep::Sweep;
use self::things::Things;
use self::values::{Addressed, Values};
use self::whole_devices::WholeDevices;
use super::{Event, MessageSummary, Position, Pulse};
use crate::context::{
    Blocked, CompanionFault, Context, Mark, NodeId, Notice, ParameterId, PropertyId, Set,
};
use crate::osc::Arg;
use crate::profile::Kind;

/// It is given up after this long in silence.
const LOST: Duration = Duration::from_secs(5);
/// The same if AbletonOSC answers, so that Live is known to run.
const LOST_IN_RUNNING_LIVE: Duration = Duration::from_millis(1500);
/// It is looked for until this long after a client was last heard.
const SEARCH_LIFE: Duration = Duration::from_secs(3);
/// Listeners leave this much of the session's room to sets.
const KEPT_FOR_SETS: usize = 256;

/// All that ends with a session.
#[derive(Default)]
struct Knowledge {
    things: Things,
    values: Values,
    whole_devices: WholeDevices,
    follows: Follows,
    sweep: Option<Sweep>,
    pulse: Option<Pulse>,
    /// Whether the script was last told to send events, and when.
    sends_events: Option<(bool, Instant)>,
}

pub struct Companion {
    session: Session,
    known: Knowledge,
    fragile: Fragile,
    faults: Faults,
    /// The parameters, by their device's key and their index, that give their present text
    /// whatever value is asked about.
    deaf: Set<(u64, usize)>,
    /// The keys of the plug-ins and racks that have been seen to give the text that was asked for.
    hearing: Set<u64>,
    wants_events: bool,
    /// The last session ended with subscriptions, which AbletonOSC may be unable to take over.
    is_missed: bool,
    last_client: Instant,
    /// The script that answers speaks another version.
    is_outdated: bool,
    events: VecDeque<Event>,
}

impl Companion {
    pub fn new(now: Instant) -> Self {
        Self {
            session: Session::new(now, 0),
            known: Knowledge::default(),
            fragile: Fragile::default(),
            faults: Faults::default(),
            deaf: Set::default(),
            hearing: Set::default(),
            wants_events: false,
            is_missed: false,
            last_client: now,
            is_outdated: false,
            events: VecDeque::new(),
        }
    }

    /// While it answers, its session's number and that of the set that is open.
    pub fn connection(&self) -> Option<(i32, i32)> {
        Some((self.session.id(), self.session.instance()?))
    }

    pub fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    pub fn fault(&self) -> Option<&CompanionFault> {
        self.faults.latest()
    }

    pub fn is_silent(&self, now: Instant) -> bool {
        self.session.silence(now) >= LOST_IN_RUNNING_LIVE
    }

    /// Has its marks go on from those of the other back end.
    pub fn skip_to(&mut self, mark: Mark) {
        self.session.skip_to(mark.0);
    }

    pub fn note_client(&mut self, cx: &mut Context) {
        self.last_client = cx.now();
        if self.connection().is_none() {
            self.session.search(cx);
        }
    }

    /// Looks for the script, or keeps the session alive. `is_needed` if something is subscribed, and
    /// `live_runs` if AbletonOSC has been answering.
    pub fn tend(&mut self, cx: &mut Context, is_needed: bool, live_runs: bool) {
        let patience = if live_runs {
            LOST_IN_RUNNING_LIVE
        } else {
            LOST
        };
        if self.session.silence(cx.now()) >= patience {
            if self.known.sweep.as_ref().is_some_and(Sweep::is_asking) {
                self.fragile.bar_asking(cx);
            }
            self.end_session(cx);
        } else if self.session.is_used_up() || self.known.things.is_full() {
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
        self.known = Knowledge::default();
        // A set that is being opened brings a new script at once.
        self.note_client(cx);
    }

    pub fn close(&mut self, cx: &mut Context) {
        if self.connection().is_some() {
            self.session.say(cx, "/bye");
        }
        self.fragile.end_asking(cx);
    }

    pub fn flush(&mut self, cx: &mut Context) {
        if self.connection().is_none() {
            return;
        }
        // It has no answer, so it is repeated in case it was lost.
        let is_due = |(is_on, at): (bool, Instant)| {
            is_on != self.wants_events || is_on && cx.now() - at >= SEARCH_LIFE
        };
        if self.known.sends_events.map_or(self.wants_events, is_due) {
            self.known.sends_events = Some((self.wants_events, cx.now()));
            self.session.ask(
                cx,
                Ask::Nothing,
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

    /// Something may have changed that the script has not yet told.
    pub fn void_all(&mut self, cx: &mut Context) {
        self.known.things.void(cx, None);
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

    /// Whether this device is a rack, and the other device or chain is on its track. A macro may
    /// then be mapped to it.
    pub fn may_control(&self, device: NodeId, other: NodeId) -> bool {
        let things = &self.known.things;
        let track = things.track_of(device);
        things
            .known_device(device)
            .is_some_and(|device| device.kind == Kind::Rack)
            && track != Some(other)
            && track == things.track_of(other)
    }

    fn addressed(&self, id: ParameterId) -> Result<Addressed, Blocked> {
        Ok((id, self.known.things.address(id).ok_or(Blocked::Moved)?))
    }
}

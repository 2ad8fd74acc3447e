//! Clients' own messages for Live, which always go to AbletonOSC.

mod in_transit;

use std::collections::VecDeque;
use std::time::Duration;

use self::in_transit::{InTransit, Passed};
use super::companion::{Companion, property_of};
use super::model::{Event, Held, Outline};
use super::stock::Stock;
use crate::context::{AWAITS_TURN, Blocked, Context, ParameterId, Peer, PropertyId, Set};
use crate::osc::{self, Arg, Message};

/// Which passed messages must be done before a request. Those of its client that could bear on
/// anything always must.
#[derive(Clone, Copy, Debug)]
pub struct Precedents {
    pub peer: Peer,
    /// Any client's moves of this parameter.
    pub parameter: Option<ParameterId>,
    /// Its client's moves of other faders too, as in a cue.
    pub includes_all_faders: bool,
}

/// What is kept about passed messages.
#[derive(Default)]
pub struct Passing {
    in_transit: InTransit,
    refusal: Option<Vec<u8>>,
}

impl Passing {
    pub fn is_refused(&self) -> bool {
        self.refusal.is_some()
    }

    /// The proxy has itself sent writes to AbletonOSC, which the companion must not overtake.
    pub fn note_own_writes(&mut self, cx: &Context, stock: &Stock) {
        self.in_transit.note(cx, stock, Passed::Own);
    }

    /// AbletonOSC has said something. True if it has now done a change of structure.
    pub fn note_progress(&mut self, cx: &mut Context, stock: &Stock) -> bool {
        self.in_transit.note_progress(cx, stock)
    }
}

pub struct PassThrough<'a> {
    passing: &'a mut Passing,
    stock: &'a mut Stock,
    /// While it is the active script.
    companion: Option<&'a Companion>,
    events: &'a mut VecDeque<Event>,
}

impl<'a> PassThrough<'a> {
    pub(super) fn new(
        passing: &'a mut Passing,
        stock: &'a mut Stock,
        companion: Option<&'a Companion>,
        events: &'a mut VecDeque<Event>,
    ) -> Self {
        Self {
            passing,
            stock,
            companion,
            events,
        }
    }

    /// The packet that a client gets in reply, while AbletonOSC is out of reach.
    pub fn refusal(&self) -> Option<&[u8]> {
        self.passing.refusal.as_deref()
    }

    pub fn set_refusal(&mut self, refusal: Option<Vec<u8>>) {
        self.passing.refusal = refusal;
    }

    /// Sends on a client's own packet for Live.
    pub fn pass(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]) {
        self.stock.pass(cx, peer, packet);
        if self.companion.is_none() {
            return;
        }
        let _ = osc::walk(packet, |message| {
            let outline = self.outline(&message);
            self.passing
                .in_transit
                .note_message(cx, self.stock, peer, &outline);
            if let Some(id) = outline.parameter {
                self.events
                    .push_back(Event::SetByClient(property_of(id), Some(id)));
            }
        });
    }

    /// What a message is about, by the ids of the active script.
    pub fn outline(&self, message: &Message) -> Outline {
        let mut outline = self.stock.outline(message);
        if let Some(companion) = self.companion {
            outline.parameter = companion.parameter_of(&outline);
        }
        outline
    }

    /// Whether a message could see, or be undone by, a write that is held back.
    pub fn must_follow(&self, message: &Message, held: Held, is_same_client: bool) -> bool {
        self.stock.must_follow(message, held, is_same_client)
    }

    /// Waits until the active script cannot overtake these messages. AbletonOSC never can.
    pub fn await_passed(
        &mut self,
        cx: &mut Context,
        precedents: Precedents,
    ) -> Result<(), Blocked> {
        if self.companion.is_none() {
            return Ok(());
        }
        if self.stock.heard_within(Duration::from_secs(1), cx.now())
            && self.stock.has_fade_in_doubt()
        {
            cx.retry_at(cx.now() + self.stock.period() / 4);
            return Err(AWAITS_TURN);
        }
        let Precedents {
            peer,
            parameter,
            includes_all_faders,
        } = precedents;
        let mut all = [Passed::Own, Passed::Change(peer)]
            .into_iter()
            .chain(includes_all_faders.then_some(Passed::Fader(peer)))
            .chain(parameter.map(Passed::Parameter));
        all.try_for_each(|passed| self.passing.in_transit.await_passed(cx, self.stock, passed))
    }

    /// Follows what a client's own message for Live sets.
    pub fn follow_setter(&mut self, cx: &mut Context, setter: &Message) -> PropertyId {
        self.stock.follow_setter(cx, setter)
    }

    pub fn latest_of_setter(&self, property: PropertyId) -> Option<Arg<'_>> {
        self.stock.latest_of_setter(property)
    }

    /// The clients that have listeners in AbletonOSC.
    pub fn subscribers(&self) -> Set<Peer> {
        self.stock.subscribers()
    }

    pub fn remove_client(&mut self, peer: Peer) {
        self.stock.remove_client(peer);
    }
}

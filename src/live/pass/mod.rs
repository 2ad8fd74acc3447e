//! Clients' own messages for Live, which go to AbletonOSC whichever script is active.
//!
//! Each client is to get what it would get if it had AbletonOSC to itself. `audience` gives it its
//! own replies, `aliasing` its own listeners, and `reload` holds back a reload that would fail half
//! way. `in_transit` keeps the companion from overtaking what has been passed.
//!
//! The link is shared with the stock script, which is told of each message that is passed, and
//! takes its share of each reply first.

mod aliasing;
mod audience;
mod in_transit;
mod reload;
mod summary;

use std::collections::VecDeque;
use std::time::Duration;

use self::aliasing::{bundle_with_aliases, may_need_alias, start_with_alias};
use self::audience::Audience;
use self::in_transit::InTransit;
pub use self::in_transit::Precedents;
use self::reload::Reload;
use super::companion::{Companion, property_of};
use super::link::Forward;
use super::link::route::Route;
use super::model::{Event, Held, MessageSummary};
use super::stock::{self, Remainder, Stock};
use crate::context::{AWAITS_TURN, Blocked, Context, Count, Peer, PropertyId, Set};
use crate::osc::{self, Arg, Malformed, Message};

/// All that is kept about clients' own traffic from one call to the next.
#[derive(Default)]
pub struct Passing {
    /// The clients that have sent anything for Live itself, and so expect its errors.
    senders: Set<Peer>,
    /// Who gets the reply that is being routed. It is kept so that a reply needs no allocation.
    audience: Audience,
    reload: Reload,
    in_transit: InTransit,
    refusal: Option<Vec<u8>>,
    events: VecDeque<Event>,
}

impl Passing {
    pub fn is_refused(&self) -> bool {
        self.refusal.is_some()
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }
}

/// `Passing`, joined for one call with the scripts whose work its messages cross.
pub struct PassThrough<'a> {
    passing: &'a mut Passing,
    stock: &'a mut Stock,
    /// While it is the active script.
    companion: Option<&'a Companion>,
}

impl<'a> PassThrough<'a> {
    pub(super) fn new(
        passing: &'a mut Passing,
        stock: &'a mut Stock,
        companion: Option<&'a Companion>,
    ) -> Self {
        Self {
            passing,
            stock,
            companion,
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
    pub fn pass(&mut self, cx: &mut Context, client: Peer, packet: &[u8]) {
        self.send(cx, client, packet);
        if self.companion.is_none() {
            return;
        }
        let _ = osc::walk(packet, |message| {
            let summary = self.summarize(&message);
            let Passing {
                in_transit, events, ..
            } = &mut *self.passing;
            in_transit.note_message(cx, self.stock.link(), client, &summary);
            if let Some(id) = summary.parameter {
                events.push_back(Event::SetByClient(property_of(id), Some(id)));
            }
        });
    }

    fn send(&mut self, cx: &mut Context, client: Peer, packet: &[u8]) {
        if osc::is_bundle(packet) {
            self.send_bundle(cx, client, packet);
        } else if let Some(route) = Route::parse(packet) {
            self.send_message(cx, client, &route);
        }
    }

    fn send_message(&mut self, cx: &mut Context, client: Peer, route: &Route) {
        if !self.prepare(cx, route) {
            return self
                .passing
                .reload
                .hold_back(cx, self.stock, client, route.message.bytes);
        }
        let edited = start_with_alias(self.stock.link(), client, route);
        let edited = edited.as_deref().and_then(Route::parse);
        Forward::new(self.stock.link_mut(), client).message(cx, edited.as_ref().unwrap_or(route));
        stock::note_passed(self.stock, cx, route);
        self.passing.senders.insert(client);
    }

    fn send_bundle(&mut self, cx: &mut Context, client: Peer, bundle: &[u8]) {
        let mut may_go = true;
        let mut listens = false;
        let _ = osc::walk(bundle, |message| {
            let route = Route::of(&message);
            may_go &= self.prepare(cx, &route);
            listens |= may_need_alias(&route);
        });
        if !may_go {
            return self
                .passing
                .reload
                .hold_back(cx, self.stock, client, bundle);
        }
        let edited = listens.then(|| bundle_with_aliases(self.stock.link(), client, bundle));
        let edited = edited.flatten();
        Forward::new(self.stock.link_mut(), client).bundle(cx, edited.as_deref().unwrap_or(bundle));
        let _ = osc::walk(bundle, |message| {
            stock::note_passed(self.stock, cx, &Route::of(&message));
        });
        self.passing.senders.insert(client);
    }

    /// Sends what must reach Live before a message. False if it is a reload that must not follow.
    fn prepare(&mut self, cx: &mut Context, route: &Route) -> bool {
        let may_go = !route.is_reload() || reload::is_safe(self.stock);
        if may_go {
            stock::prepare_for_passed(self.stock, cx, route);
        }
        may_go
    }

    /// Stops more of an earlier proxy's listeners, if a reload waits for that.
    pub(super) fn clear_way_for_reload(&mut self, cx: &mut Context) {
        self.passing.reload.clear_way(cx, self.stock);
    }

    /// Passes or refuses a reload that has waited, once it is known what became of those listeners.
    pub(super) fn resume_reload(&mut self, cx: &mut Context) {
        if let Some((client, packet)) = self.passing.reload.take_due(self.stock) {
            self.send(cx, client, &packet);
        }
    }

    /// Takes a packet from AbletonOSC. The stock script and each client get their share of it.
    pub(super) fn receive(&mut self, cx: &mut Context, packet: &[u8]) {
        cx.stats().count(Count::FromLive);
        let received = if osc::is_bundle(packet) {
            self.receive_bundle(cx, packet)
        } else {
            self.receive_message(cx, packet)
        };
        match received {
            Ok(()) => self.stock.note_packet(cx),
            Err(malformed) => cx.stats().drop_one(malformed.into()),
        }
    }

    fn receive_message(&mut self, cx: &mut Context, packet: &[u8]) -> Result<(), Malformed> {
        self.find_audience(cx, &Message::parse(packet)?);
        self.passing
            .audience
            .deliver(cx, packet, &mut self.passing.events);
        Ok(())
    }

    /// AbletonOSC sends no bundles, but another script may. One stays whole if it is all for the
    /// same clients.
    #[cold]
    fn receive_bundle(&mut self, cx: &mut Context, bundle: &[u8]) -> Result<(), Malformed> {
        let mut parts = Vec::new();
        osc::walk(bundle, |message| {
            self.find_audience(cx, &message);
            parts.push((message.bytes, std::mem::take(&mut self.passing.audience)));
        })?;
        if parts.iter().all(|(_, audience)| *audience == parts[0].1) {
            let audience = parts
                .pop()
                .map_or(Audience::everyone(), |(_, audience)| audience);
            parts = vec![(bundle, audience)];
        }
        for (bytes, mut audience) in parts {
            audience.deliver(cx, bytes, &mut self.passing.events);
        }
        Ok(())
    }

    fn find_audience(&mut self, cx: &mut Context, message: &Message) {
        let Passing {
            audience,
            senders,
            reload,
            ..
        } = &mut *self.passing;
        let remainder = stock::take_message(self.stock, cx, message);
        if matches!(remainder, Remainder::Startup) {
            reload.forget();
        }
        audience.gather(cx, self.stock.link_mut(), senders, remainder);
        // This may end listeners, so it comes after their clients have been looked up.
        self.stock.close_entries(cx);
    }

    /// AbletonOSC has said something. True if it has now done a change of structure that was passed
    /// while the companion was active.
    pub(super) fn note_progress(&mut self, cx: &mut Context) -> bool {
        self.passing.in_transit.note_progress(cx, self.stock.link())
    }

    /// The proxy has itself sent writes to AbletonOSC, which the companion must not overtake either.
    pub(super) fn note_own_writes(&mut self, cx: &Context) {
        if self.companion.is_some() {
            self.passing
                .in_transit
                .note_own_writes(cx, self.stock.link());
        }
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
        // A fade from before the switch may yet have to put back a value by way of AbletonOSC.
        if self.stock.heard_within(Duration::from_secs(1), cx.now())
            && self.stock.has_fade_in_doubt()
        {
            cx.retry_at(cx.now() + self.stock.period() / 4);
            return Err(AWAITS_TURN);
        }
        self.passing
            .in_transit
            .await_passed(cx, self.stock.link_mut(), precedents)
    }

    /// What a message is about, by the ids of the active script.
    pub fn summarize(&self, message: &Message) -> MessageSummary {
        let mut summary = summary::summarize(self.stock, message);
        if let Some(companion) = self.companion {
            summary.parameter = companion.parameter_of(&summary);
        }
        summary
    }

    /// Whether a message could see, or be undone by, a write that is held back.
    pub fn must_follow(&self, message: &Message, held: Held, is_same_client: bool) -> bool {
        summary::must_follow(self.stock, message, held, is_same_client)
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
        self.stock.link().listeners().subscribers()
    }

    pub fn remove_client(&mut self, client: Peer) {
        self.stock.link_mut().listeners_mut().remove_client(client);
        self.passing.senders.remove(&client);
    }
}

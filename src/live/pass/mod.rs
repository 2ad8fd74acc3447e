//! Clients' own `/live` messages, which are *passed* to AbletonOSC whichever script is active.
//!
//! The promise is that each client gets what it would get if it had AbletonOSC to itself.
//! `audience` gives it its own replies, `aliasing` its own listeners, and `reload` holds back a
//! reload that would fail half way. `in_transit` keeps the companion from overtaking what has been
//! passed. `Passing` owns the state of all these.
//!
//! The stock script uses the same link. So it is told of each message that is passed, and it sees
//! each reply before the clients do.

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

/// All that is kept about passed messages from one call to the next.
#[derive(Default)]
pub struct Passing {
    /// The clients that have passed any message. They get the errors whose cause is not known.
    senders: Set<Peer>,
    /// Who gets the reply that is being handled. It is kept here so that its memory is used again.
    audience: Audience,
    reload: Reload,
    in_transit: InTransit,
    /// See `PassThrough::refusal`.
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

/// `Passing` together with the scripts that a passed message affects, borrowed for one call.
pub struct PassThrough<'a> {
    passing: &'a mut Passing,
    stock: &'a mut Stock,
    /// The companion, if it is the active script.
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

    /// While AbletonOSC is out of reach, the error with which a client's `/live` message is
    /// answered.
    pub fn refusal(&self) -> Option<&[u8]> {
        self.passing.refusal.as_deref()
    }

    pub fn set_refusal(&mut self, refusal: Option<Vec<u8>>) {
        self.passing.refusal = refusal;
    }

    /// Sends a client's message or bundle on to AbletonOSC.
    pub fn pass(&mut self, cx: &mut Context, client: Peer, packet: &[u8]) {
        if !self.passing.reload.queue_behind(self.stock, client, packet) {
            self.pass_now(cx, client, packet);
        }
    }

    fn pass_now(&mut self, cx: &mut Context, client: Peer, packet: &[u8]) {
        self.send(cx, client, packet);
        // The stock script has been told by `send`. The rest is what the companion needs to know.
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

    /// Sends what must reach Live before a client's message, and says whether that message may
    /// follow. Only a reload may be told no.
    fn prepare(&mut self, cx: &mut Context, route: &Route) -> bool {
        let may_go = !route.is_reload() || reload::is_safe(self.stock);
        if may_go {
            stock::prepare_for_passed(self.stock, cx, route);
        }
        may_go
    }

    /// Takes a waiting reload a step further. Once it has been passed or refused, passes the
    /// packets that were queued behind it.
    pub(super) fn resume_reload(&mut self, cx: &mut Context) {
        if let Some((client, packet)) = self.passing.reload.advance(cx, self.stock) {
            self.pass_now(cx, client, &packet);
        }
        for (client, packet) in self.passing.reload.take_queued(self.stock) {
            self.pass(cx, client, &packet);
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

    /// AbletonOSC sends no bundles, but a fork of it may. The bundle stays whole if all its
    /// messages are for the same clients. Otherwise they are delivered one by one.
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

    /// Lets the stock script take its share of a message, and notes in `audience` which clients are
    /// to get it.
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
        // Closing entries can complete the stop of a listener. So it is done after that listener's
        // clients have been looked up, or they would miss its last push.
        self.stock.close_entries(cx);
    }

    /// Call this after each packet from AbletonOSC. True if AbletonOSC has just carried out a
    /// passed message that may move or select things, so that the companion must read the song
    /// again.
    pub(super) fn note_progress(&mut self, cx: &mut Context) -> bool {
        self.passing.in_transit.note_progress(cx, self.stock.link())
    }

    /// Notes that the proxy has sent writes of its own to AbletonOSC, which the companion must not
    /// overtake either.
    pub(super) fn note_own_writes(&mut self, cx: &Context) {
        if self.companion.is_some() {
            self.passing
                .in_transit
                .note_own_writes(cx, self.stock.link());
        }
    }

    /// Waits until the active script cannot overtake these passed messages. With the stock script
    /// there is no wait, because its messages travel in the same stream.
    pub fn await_passed(
        &mut self,
        cx: &mut Context,
        precedents: Precedents,
    ) -> Result<(), Blocked> {
        if self.companion.is_none() {
            return Ok(());
        }
        // A fade that ran before the companion took over may have overwritten a hand's move. The
        // stock script would put that value back, and must do so before the companion writes.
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

    /// Whether a write that is held for the next turn must be sent before this message, because the
    /// message could read its value or be undone by it.
    pub fn must_follow(&self, message: &Message, held: Held, is_same_client: bool) -> bool {
        summary::must_follow(self.stock, message, held, is_same_client)
    }

    /// Starts to follow the property that a `/live/.../set/...` message sets, to give feedback on
    /// it.
    pub fn follow_setter(&mut self, cx: &mut Context, setter: &Message) -> PropertyId {
        self.stock.follow_setter(cx, setter)
    }

    /// The latest value of a property that `follow_setter` follows.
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
        self.passing.reload.remove_client(client);
    }
}

//! Sends one client's packet on to AbletonOSC and enters its messages in the ledger, with the
//! markers that it takes to tell later which replies are that client's.

use super::Link;
use super::draft::send_to_live;
use super::ledger::{Expects, Owner};
use super::query::Query;
use super::route::{Route, Verb};
use crate::context::{Context, Peer};
use crate::osc;

pub struct Forward<'a> {
    link: &'a mut Link,
    client: Peer,
}

/// Whether a marker must follow this message, to show when Live has handled it. A message with `*`
/// has any number of replies. A stop, and the start of the beat's listener, have none, yet
/// `Listeners` must learn when they take effect.
fn is_open_ended(route: &Route) -> bool {
    match route.verb {
        Verb::Set => false,
        Verb::StopListen => true,
        _ => route.is_wide() || route.verb == Verb::StartListen && route.property == "beat",
    }
}

impl<'a> Forward<'a> {
    pub fn new(link: &'a mut Link, client: Peer) -> Self {
        Self { link, client }
    }

    /// Sends on a message, unless it would stop a listener that others need.
    pub fn message(mut self, cx: &mut Context, route: &Route) {
        self.start_datagram(cx, route, false, route.fader().is_some());
        let reaches_live = !self.is_withheld(route);
        if reaches_live {
            send_to_live(cx, route.message.bytes, 1);
        }
        self.enter(cx, route, reaches_live);
        if is_open_ended(route) {
            self.link.send_marker(cx, false);
        }
    }

    /// Sends on a bundle. It leaves byte for byte, unless a marker must be put into it or a stop
    /// must be left out.
    #[cold]
    pub fn bundle(mut self, cx: &mut Context, bundle: &[u8]) {
        let mut are_faders = true;
        let _ = osc::walk(bundle, |message| {
            are_faders &= Route::of(&message).fader().is_some();
        });
        let mut is_first = true;
        let mut is_edited = false;
        let mut owes_marker = false;
        let _ = osc::walk(bundle, |message| {
            let route = Route::of(&message);
            if is_first {
                is_first = false;
                self.start_datagram(cx, &route, true, are_faders);
                self.link.draft.begin(bundle);
            } else if owes_marker || self.link.is_ambiguous(cx.now(), &route) {
                self.link.append_marker(cx, false);
                is_edited = true;
            }
            // The markers have made the bundle too long, so it goes on in another datagram.
            if is_edited && !self.link.draft.has_room_for(message.bytes.len()) {
                self.link.draft.send_as_bundle(cx);
                self.link.follows_fader = false;
                self.link.draft.begin(bundle);
                self.link.ledger.start_datagram(true);
            }
            let reaches_live = !self.is_withheld(&route);
            if reaches_live {
                self.link.draft.add_encoded(message.bytes);
            }
            is_edited |= !reaches_live;
            owes_marker = is_open_ended(&route);
            self.enter(cx, &route, reaches_live);
        });
        if is_edited {
            self.link.draft.send_as_bundle(cx);
        } else {
            self.link.draft.send_original(cx, bundle);
        }
        if owes_marker {
            self.link.send_marker(cx, false);
        }
    }

    /// Whether a message is a stop that must not reach Live, because others need that listener.
    fn is_withheld(&self, route: &Route) -> bool {
        // A stop on a track that does not exist must raise, as it would for a client alone.
        let may_exist = || match (route.track(), self.link.cache.last(Query::TrackCount)) {
            (Some(track), Some(count)) => track < count.number() as i32,
            _ => true,
        };
        route.verb == Verb::StopListen
            && self
                .link
                .listeners
                .is_needed_by_others(self.client, route, may_exist)
    }

    /// Sends what the proxy has drafted, and a marker if one must go before the client's datagram.
    /// `first` is that datagram's first message, and `is_fader` says that it holds only moves of
    /// faders.
    fn start_datagram(&mut self, cx: &mut Context, first: &Route, is_bundle: bool, is_fader: bool) {
        let link = &mut *self.link;
        link.send(cx);
        link.ledger.start_datagram(is_bundle);
        // After an exception, `Listeners` must know which starts and stops were lost. So a datagram
        // that may hold any is separated even from the same client's earlier messages.
        let may_listen =
            matches!(first.verb, Verb::StartListen | Verb::StopListen) || is_bundle && !is_fader;
        if link.needs_marker(cx.now(), Some(self.client), is_fader)
            || may_listen && link.ledger.is_unfenced()
            || link.is_ambiguous(cx.now(), first)
        {
            link.send_marker(cx, false);
            link.ledger.start_datagram(is_bundle);
        }
        // `enter` clears this at the first message that is not the move of a fader.
        link.follows_fader = true;
    }

    /// Enters one of the client's messages in the ledger, with the replies that it should get.
    fn enter(&mut self, cx: &mut Context, route: &Route, reaches_live: bool) {
        let owner = Owner::Client(self.client);
        let address = route.message.address;
        self.link.follows_fader &= route.fader().is_some();
        let expects = match route.verb {
            Verb::StartListen => return self.link.enter_start(cx, owner, route),
            Verb::Get | Verb::Other if route.is_wide() => Expects::Many {
                pattern: address.into(),
                topic: route.topic,
            },
            Verb::Get => Expects::answer(route.topic),
            Verb::Set if route.location().is_some() => Expects::Write,
            _ => Expects::Nothing,
        };
        let seq = self.link.enter(cx, owner, address, expects);
        if route.verb == Verb::StopListen {
            self.link
                .listeners
                .note_stop(seq, self.client, route, reaches_live);
        }
    }
}

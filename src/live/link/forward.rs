//! Sends on one client's packet, with the markers that it takes to tell whose the replies are.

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

/// Whether only a marker after it can show when Live is past this message.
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

    /// Sends on a message, unless it is a stop of a listener that others need.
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

    /// Sends on a bundle as it is, unless a marker must go inside or a stop be left out.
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

    fn start_datagram(&mut self, cx: &mut Context, first: &Route, is_bundle: bool, is_fader: bool) {
        let link = &mut *self.link;
        link.send(cx);
        link.ledger.start_datagram(is_bundle);
        // It must be clear which starts and stops of listeners an exception has cut off.
        let may_listen =
            matches!(first.verb, Verb::StartListen | Verb::StopListen) || is_bundle && !is_fader;
        if link.needs_marker(cx.now(), Some(self.client), is_fader)
            || may_listen && link.ledger.is_unfenced()
            || link.is_ambiguous(cx.now(), first)
        {
            link.send_marker(cx, false);
            link.ledger.start_datagram(is_bundle);
        }
        link.follows_fader = true;
    }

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

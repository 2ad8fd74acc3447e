//! Adds an alias to a client's `start_listen`, and takes it out of the pushes again.
//! `link::aliases` says what an alias is and why it is needed.

use crate::context::Peer;
use crate::live::link::Link;
use crate::live::link::aliases::{WORD, alias};
use crate::live::link::route::{Route, Verb};
use crate::osc::{self, Message};

/// Whether a message starts a listener on something that is named by indices, and so can move.
pub fn may_need_alias(route: &Route) -> bool {
    route.verb == Verb::StartListen && route.goes_by_index()
}

fn with_alias(start: &Message, client: Peer) -> Vec<u8> {
    let args = start.args().chain(alias(client));
    osc::encode(start.address, &Vec::from_iter(args))
}

/// A push with its alias taken out, as its client expects it. `None` if it has no alias.
pub fn without_alias(push: &[u8]) -> Option<Vec<u8>> {
    let push = Message::parse(push).ok()?;
    // The alias is the two arguments before the value, which is last.
    let at = push.arg_count().checked_sub(3)?;
    (push.arg(at) == Some(WORD)).then(|| {
        let args = push.args().take(at).chain(push.args().last());
        osc::encode(push.address, &Vec::from_iter(args))
    })
}

/// The message with an alias added, or `None` if it is not a start that needs one.
pub fn start_with_alias(link: &Link, client: Peer, route: &Route) -> Option<Vec<u8>> {
    (may_need_alias(route) && link.listeners().is_in_the_way(client, route))
        .then(|| with_alias(&route.message, client))
}

/// The bundle with an alias added to each start that needs one, or `None` if none does.
#[cold]
pub fn bundle_with_aliases(link: &Link, client: Peer, bundle: &[u8]) -> Option<Vec<u8>> {
    let mut edited = bundle.get(..osc::BUNDLE_HEADER.len())?.to_vec();
    let mut is_edited = false;
    let _ = osc::walk(bundle, |message| {
        let start = start_with_alias(link, client, &Route::of(&message));
        osc::append_to_bundle(&mut edited, start.as_deref().unwrap_or(message.bytes));
        is_edited |= start.is_some();
    });
    is_edited.then_some(edited)
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::live::fake::peer;
    use crate::live::link::ledger::MessageFate;
    use crate::live::link::testing::{packet, route};

    const START: &str = "/live/track/start_listen/volume 1";

    fn link_where_client_1_listens() -> Link {
        let mut link = Link::new(Instant::now(), 100);
        let listeners = link.listeners_mut();
        listeners.note_start(1, Some(peer(1)), &route(START));
        listeners.settle(1, MessageFate::Done);
        link
    }

    #[test]
    fn only_a_start_with_another_clients_key_gets_an_alias() {
        let link = link_where_client_1_listens();
        let other_track = route("/live/track/start_listen/volume 2");
        assert_eq!(start_with_alias(&link, peer(1), &route(START)), None);
        assert_eq!(start_with_alias(&link, peer(2), &other_track), None);

        let aliased = start_with_alias(&link, peer(2), &route(START)).unwrap();
        let further = Vec::from_iter(Route::parse(&aliased).unwrap().further());
        assert_eq!(further, alias(peer(2)));
    }

    #[test]
    fn a_push_loses_its_alias_and_keeps_its_value() {
        let aliased = packet("/live/track/get/volume 1 unitosc-for 77 0.5");
        let plain = packet("/live/track/get/volume 1 0.5");
        assert_eq!(without_alias(&plain), None);
        assert_eq!(without_alias(&aliased), Some(plain));
    }
}

//! Clients coming and going. A client's subscriptions are kept in several parts. So all of those
//! are asked whether a client would miss anything, and all are told when it is removed.

use crate::context::{Context, Peer, Table};
use crate::engine::parts::Parts;
use crate::engine::parts::observer::Observer;
use crate::engine::parts::watches::Watches;
use crate::engine::request::Interest;
use crate::live::Live;

/// Counts a packet from a client. If that makes too many clients, another is forgotten.
pub fn note_packet(cx: &mut Context, parts: &mut Parts, peer: Peer, packet: &[u8]) {
    let are_too_many = parts.clients.note_packet(cx, peer, packet);
    if are_too_many {
        let interests = interests(&mut parts.live, &parts.watches, &parts.observer);
        if let Some(other) = parts.clients.least_missed(peer, &interests) {
            remove_client(cx, parts, other);
        }
    }
}

pub fn remove_silent_clients(cx: &mut Context, parts: &mut Parts) {
    let interests = interests(&mut parts.live, &parts.watches, &parts.observer);
    for peer in parts.clients.silent(cx, &interests) {
        remove_client(cx, parts, peer);
    }
}

/// Forgets a client and ends its subscriptions. What it has asked to be set still lands.
pub fn remove_client(cx: &mut Context, parts: &mut Parts, peer: Peer) {
    parts.clients.remove(cx, peer);
    parts.live.pass_through().remove_client(peer);
    parts.watches.remove_client(peer);
    observe(&mut parts.live, &mut parts.observer, peer, false);
}

/// Starts or ends a client's `/unit/observer/start_listen`. Live sends events only while somebody
/// wants them.
pub fn observe(live: &mut Live, observer: &mut Observer, peer: Peer, is_on: bool) {
    observer.subscribe(peer, is_on);
    live.set_events_wanted(observer.subscribers().next().is_some());
}

/// The clients that would miss something if they were forgotten, and how much.
pub fn interests(live: &mut Live, watches: &Watches, observer: &Observer) -> Table<Peer, Interest> {
    let mut interests = watches.interests();
    let listeners = live.pass_through().subscribers();
    let others = listeners.into_iter().chain(observer.subscribers());
    interests.extend(others.map(|peer| (peer, Interest::AskedFor)));
    interests
}

//! Adds an alias to a client's start of a listener, and takes it out of the pushes again.
//! `link::aliases` says why that is needed.

use crate::context::Peer;
use crate::live::link::Link;
use crate::live::link::aliases::{WORD, alias};
use crate::live::link::route::{Route, Verb};
use crate::osc::{self, Message};

/// Whether it starts a listener on something that goes by index.
pub fn may_need_alias(route: &Route) -> bool {
    route.verb == Verb::StartListen && route.goes_by_index()
}

fn with_alias(start: &Message, client: Peer) -> Vec<u8> {
    let args = start.args().chain(alias(client));
    osc::encode(start.address, &Vec::from_iter(args))
}

/// A push as its client expects it. `None` if it has no alias.
pub fn without_alias(push: &[u8]) -> Option<Vec<u8>> {
    let push = Message::parse(push).ok()?;
    // The alias is the last thing before the value.
    let at = push.arg_count().checked_sub(3)?;
    (push.arg(at) == Some(WORD)).then(|| {
        let args = push.args().take(at).chain(push.args().last());
        osc::encode(push.address, &Vec::from_iter(args))
    })
}

/// The start of a listener with an alias added, if it needs one.
pub fn start_with_alias(link: &Link, client: Peer, route: &Route) -> Option<Vec<u8>> {
    (may_need_alias(route) && link.listeners().is_in_the_way(client, route))
        .then(|| with_alias(&route.message, client))
}

/// The same for the starts in a bundle.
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

//! Gives a client a listener of its own where another client has one under the same key.
//!
//! AbletonOSC starts a listener by first stopping the one with that key. On a mixer or a parameter
//! that raises if the old one's track has moved, and nothing reports such a move. So the later
//! client's start gets two further arguments, an *alias*, which make another key. They are taken
//! out of the pushes again. When the client stops listening, the proxy stops the aliased listener.

use super::route::{ListenerKey, Route, Verb};
use crate::context::{Peer, hash};
use crate::osc::{self, Arg, Message};

const WORD: Arg = Arg::Str("unitosc-for");

fn alias(client: Peer) -> [Arg<'static>; 2] {
    [WORD, Arg::Int(hash(client) as i32)]
}

/// The key that a listener gets if it is started for that client with an alias.
pub fn aliased_key(plain: ListenerKey, client: Peer) -> ListenerKey {
    plain.followed_by(alias(client))
}

/// The key that a listener with these further arguments would have without an alias.
pub fn plain_key(key: ListenerKey, further: &[Arg]) -> ListenerKey {
    match further {
        [plain @ .., WORD, _] => key.topic.listener().followed_by(plain.iter().copied()),
        _ => key,
    }
}

/// Whether it may start a listener on a mixer or a parameter.
pub fn may_need_alias(route: &Route) -> bool {
    route.verb == Verb::StartListen && (route.kind == "track" || route.location().is_some())
}

pub fn with_alias(start: &Message, client: Peer) -> Vec<u8> {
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

//! Gives a client a listener of its own where another client has had one under the same key.
//!
//! A listener's key has indices, but the listener stays on its object when that moves, and nothing
//! reports such a move. AbletonOSC starts a listener by first stopping the one with that key, on
//! whatever has those indices by then. After a move that raises for a mixer or a parameter. For
//! anything else it fails silently, and the old listener goes on pushing beside the new one.
//!
//! So the later client's start gets two further arguments, an *alias*, which make another key. They
//! are taken out of the pushes again. When the client stops listening, the proxy stops the aliased
//! listener.

use super::route::{ListenerKey, Route};
use crate::context::{Peer, Table, hash};
use crate::osc::Arg;

/// The first argument of an alias. The second is a number that stands for the client.
pub const WORD: Arg = Arg::Str("unitosc-for");
const MAX_KEYS: usize = 16_384;

pub fn alias(client: Peer) -> [Arg<'static>; 2] {
    [WORD, Arg::Int(hash(client) as i32)]
}

/// The key that a listener gets if it is started for that client with an alias.
pub fn aliased_key(plain: ListenerKey, client: Peer) -> ListenerKey {
    plain.followed_by(alias(client))
}

/// The key that a listener would have without its alias. `further` are the arguments of its start
/// that follow the indices.
pub fn plain_key(key: ListenerKey, further: &[Arg]) -> ListenerKey {
    match further {
        [plain @ .., WORD, _] => key.topic.listener().followed_by(plain.iter().copied()),
        _ => key,
    }
}

/// The client that first used each key, for the listeners whose stop can fail silently. Even after
/// a stop, a push with such a key may be from that client's listener. So the key stays that
/// client's until a song is loaded.
#[derive(Default)]
pub struct KeyOwners(Table<ListenerKey, Peer>);

impl KeyOwners {
    pub fn add(&mut self, key: ListenerKey, client: Peer) {
        if self.0.len() < MAX_KEYS {
            self.0.entry(key).or_insert(client);
        }
    }

    pub fn get(&self, key: ListenerKey) -> Option<Peer> {
        self.0.get(&key).copied()
    }

    /// Whether any key that this client's start would use belongs to another client.
    pub fn is_taken(&self, client: Peer, start: &Route) -> bool {
        let own = start.listener();
        if !start.is_wide() {
            return self.get(own).is_some_and(|owner| owner != client);
        }
        // A needless alias does no harm, so a `*` in the address is taken to match every property.
        let is_any_property = start.message.address.contains('*');
        self.0.iter().any(|(key, &owner)| {
            let is_covered = match is_any_property {
                true => own.topic.covers_ids(&key.topic),
                false => own.topic.covers(&key.topic),
            };
            owner != client && key.further == own.further && is_covered
        })
    }
}

//! The values that are followed through listeners in the script.
//!
//! `FollowedValues` owns the latest push of each. It promises that a `/listen` is repeated until it
//! has brought a value or has failed, and that a listener which nobody wants is stopped. Its
//! requests wait in a queue until the session has room for them.

use std::collections::VecDeque;

use super::session::{RequestKind, Session};
use super::values::AddressedValue;
use crate::context::{Context, NodeId, ParameterId, PropertyId, Table, hash};
use crate::live::Reading;
use crate::osc::Arg;

struct FollowedValue {
    addressed: AddressedValue,
    latest: Option<Reading>,
    /// False after `unfollow`. The entry stays until its `/unlisten` is sent.
    is_wanted: bool,
    is_queued: bool,
    /// The script has refused the last `/listen`, so no value will come.
    has_failed: bool,
}

#[derive(Default)]
pub struct FollowedValues {
    table: Table<PropertyId, FollowedValue>,
    /// The properties that each listener serves. There can be several, since a parameter gets
    /// another id whenever its device's list of parameters changes.
    by_address: Table<[i32; 2], Vec<PropertyId>>,
    /// The properties whose `/listen` or `/unlisten` is still to be sent.
    queue: VecDeque<PropertyId>,
}

/// The id that the companion's events about this parameter carry.
pub fn property_of(id: ParameterId) -> PropertyId {
    PropertyId(hash(id))
}

impl FollowedValues {
    /// Starts following a value. If it is followed under another address, it moves to this one.
    pub fn follow(&mut self, addressed @ (id, address): AddressedValue) -> PropertyId {
        let property = property_of(id);
        if self
            .table
            .get(&property)
            .is_some_and(|known| known.addressed == addressed && known.is_wanted)
        {
            return property;
        }
        self.remove(property);
        self.table.insert(
            property,
            FollowedValue {
                addressed,
                latest: None,
                is_wanted: true,
                is_queued: false,
                has_failed: false,
            },
        );
        self.by_address.entry(address).or_default().push(property);
        self.enqueue(property);
        property
    }

    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    pub fn unfollow(&mut self, property: PropertyId) {
        self.table
            .entry(property)
            .and_modify(|follow| follow.is_wanted = false);
        self.enqueue(property);
    }

    fn remove(&mut self, property: PropertyId) {
        let Some(FollowedValue {
            addressed: (_, address),
            ..
        }) = self.table.remove(&property)
        else {
            return;
        };
        let others = self.by_address.entry(address).or_default();
        others.retain(|&other| other != property);
        if others.is_empty() {
            self.by_address.remove(&address);
        }
    }

    fn enqueue(&mut self, property: PropertyId) {
        if let Some(follow) = self
            .table
            .get_mut(&property)
            .filter(|follow| !follow.is_queued)
        {
            follow.is_queued = true;
            self.queue.push_back(property);
        }
    }

    /// Asks again for every listener, after pushes may have been lost. The script answers each
    /// `/listen` with the present value.
    pub fn restart_all(&mut self) {
        for property in Vec::from_iter(self.table.keys().copied()) {
            self.enqueue(property);
        }
    }

    /// Sends queued requests for as long as the session has more than `least_room` left.
    pub fn send_queued(&mut self, cx: &mut Context, session: &mut Session, least_room: usize) {
        while session.room() > least_room
            && let Some(property) = self.queue.pop_front()
        {
            let Some(follow) = self
                .table
                .get_mut(&property)
                .filter(|follow| follow.is_queued)
            else {
                continue;
            };
            follow.is_queued = false;
            let (id, address) = follow.addressed;
            let args = address.map(Arg::Int);
            if follow.is_wanted {
                session.ask(cx, RequestKind::Listen(id), "/listen", args);
                continue;
            }
            self.remove(property);
            if !self.by_address.contains_key(&address) {
                session.ask(cx, RequestKind::Nothing, "/unlisten", args);
            }
        }
    }

    /// Notes that the script is past a `/listen`. If that has brought neither a value nor a
    /// failure, it or its push was lost, so it is queued again.
    pub fn note_end(&mut self, id: ParameterId, has_failed: bool) {
        let Some(follow) = self.table.get_mut(&property_of(id)) else {
            return;
        };
        follow.has_failed = has_failed;
        if follow.latest.is_none() && !has_failed {
            self.enqueue(property_of(id));
        }
    }

    /// Takes a push, and gives the properties that it is a new value of. If nobody follows that
    /// address, the `/unlisten` must have been lost, so it is sent again.
    pub fn note_push(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        address: [i32; 2],
        reading: Reading,
    ) -> &[PropertyId] {
        let Some(properties) = self.by_address.get(&address) else {
            if session.room() > 0 {
                session.ask(cx, RequestKind::Nothing, "/unlisten", address.map(Arg::Int));
            }
            return &[];
        };
        for property in properties {
            self.table
                .entry(*property)
                .and_modify(|follow| follow.latest = Some(reading));
        }
        properties
    }

    pub fn latest(&self, id: ParameterId) -> Option<Reading> {
        self.table.get(&property_of(id))?.latest
    }

    /// Whether the first value of this property is still on its way.
    pub fn awaits(&self, property: PropertyId) -> bool {
        self.table
            .get(&property)
            .is_some_and(|follow| follow.latest.is_none() && !follow.has_failed)
    }

    /// The followed parameters of one device.
    pub fn ids_on(&self, node: NodeId) -> Vec<ParameterId> {
        let ids = self
            .table
            .values()
            .filter(|follow| follow.is_wanted)
            .map(|follow| follow.addressed.0);
        ids.filter(|id| id.node == node).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::companion::testing::{open_session, sent};

    const ID: ParameterId = ParameterId {
        node: NodeId(20),
        variant: 0,
        index: 0,
    };
    const ADDRESS: [i32; 2] = [30, -1];

    fn flush(follows: &mut FollowedValues, cx: &mut Context, session: &mut Session) -> Vec<String> {
        follows.send_queued(cx, session, 0);
        sent(cx, session)
    }

    #[test]
    fn a_listen_is_repeated_until_it_has_brought_a_value() {
        let (cx, session) = &mut open_session();
        let follows = &mut FollowedValues::default();
        let property = follows.follow((ID, ADDRESS));
        assert_eq!(flush(follows, cx, session), ["/listen 1 30 -1"]);
        follows.note_end(ID, false);
        assert!(follows.awaits(property));
        assert_eq!(flush(follows, cx, session), ["/listen 2 30 -1"]);

        let reading = Reading::new(0.5, "6 dB");
        assert_eq!(follows.note_push(cx, session, ADDRESS, reading), [property]);
        follows.note_end(ID, false);
        assert_eq!(follows.latest(ID), Some(reading));
        assert!(flush(follows, cx, session).is_empty());
    }

    #[test]
    fn a_listen_that_has_failed_is_neither_repeated_nor_awaited() {
        let (cx, session) = &mut open_session();
        let follows = &mut FollowedValues::default();
        let property = follows.follow((ID, ADDRESS));
        flush(follows, cx, session);
        follows.note_end(ID, true);
        assert!(!follows.awaits(property));
        assert!(flush(follows, cx, session).is_empty());
    }

    #[test]
    fn a_shared_listener_stops_with_its_last_follower_and_again_if_it_still_pushes() {
        let (cx, session) = &mut open_session();
        let follows = &mut FollowedValues::default();
        let one = follows.follow((ID, ADDRESS));
        let other = follows.follow((ParameterId { variant: 1, ..ID }, ADDRESS));
        flush(follows, cx, session);
        follows.unfollow(one);
        assert!(flush(follows, cx, session).is_empty());
        follows.unfollow(other);
        assert_eq!(flush(follows, cx, session), ["/unlisten 3 30 -1"]);

        assert_eq!(
            follows.note_push(cx, session, ADDRESS, Reading::default()),
            []
        );
        assert_eq!(flush(follows, cx, session), ["/unlisten 4 30 -1"]);
    }

    #[test]
    fn listens_leave_the_room_that_is_kept_for_sets() {
        let (cx, session) = &mut open_session();
        let mut follows = FollowedValues::default();
        follows.follow((ID, ADDRESS));
        follows.follow((ParameterId { index: 1, ..ID }, [31, -1]));
        let all_but_one = session.room() - 1;
        follows.send_queued(cx, session, all_but_one);
        assert_eq!(sent(cx, session), ["/listen 1 30 -1"]);
    }
}

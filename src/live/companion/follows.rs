//! The values that the script listens to.

use std::collections::VecDeque;

use super::session::{Ask, Session};
use super::values::Addressed;
use crate::context::{Context, NodeId, ParameterId, PropertyId, Table, hash};
use crate::live::Reading;
use crate::osc::Arg;

struct Follow {
    addressed: Addressed,
    latest: Option<Reading>,
    is_wanted: bool,
    is_queued: bool,
    has_failed: bool,
}

#[derive(Default)]
pub struct Follows {
    table: Table<PropertyId, Follow>,
    /// A parameter has another id in each list of parameters that its device has had.
    by_address: Table<[i32; 2], Vec<PropertyId>>,
    /// Those whose `/listen` or `/unlisten` is still to be sent.
    queue: VecDeque<PropertyId>,
}

pub fn property_of(id: ParameterId) -> PropertyId {
    PropertyId(hash(id))
}

impl Follows {
    pub fn follow(&mut self, addressed @ (id, address): Addressed) -> PropertyId {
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
            Follow {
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
        let Some(Follow {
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

    /// Pushes may have been lost, and a new start brings the present value.
    pub fn restart_all(&mut self) {
        for property in Vec::from_iter(self.table.keys().copied()) {
            self.enqueue(property);
        }
    }

    /// `least_room` is left to sets.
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
                session.ask(cx, Ask::Listen(id), "/listen", args);
                continue;
            }
            self.remove(property);
            if !self.by_address.contains_key(&address) {
                session.ask(cx, Ask::Nothing, "/unlisten", args);
            }
        }
    }

    /// The script is past a `/listen`. With no value by now, that or its push was lost.
    pub fn note_end(&mut self, id: ParameterId, has_failed: bool) {
        let Some(follow) = self.table.get_mut(&property_of(id)) else {
            return;
        };
        follow.has_failed = has_failed;
        if follow.latest.is_none() && !has_failed {
            self.enqueue(property_of(id));
        }
    }

    /// Gives those that a push is news of. For one that nobody wants, a lost `/unlisten` is repeated.
    pub fn note_push(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        address: [i32; 2],
        reading: Reading,
    ) -> &[PropertyId] {
        let Some(properties) = self.by_address.get(&address) else {
            if session.room() > 0 {
                session.ask(cx, Ask::Nothing, "/unlisten", address.map(Arg::Int));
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

    pub fn awaits(&self, property: PropertyId) -> bool {
        self.table
            .get(&property)
            .is_some_and(|follow| follow.latest.is_none() && !follow.has_failed)
    }

    /// The followed parameters of a device, whose handles a new preset may have changed.
    pub fn ids_on(&self, node: NodeId) -> Vec<ParameterId> {
        let ids = self
            .table
            .values()
            .filter(|follow| follow.is_wanted)
            .map(|follow| follow.addressed.0);
        ids.filter(|id| id.node == node).collect()
    }
}

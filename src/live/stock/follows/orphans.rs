//! The proxy's listeners that can no longer be stopped, since a hand has moved what they are on.
//!
//! Each goes on pushing until a song is loaded. So beyond a few, a value is polled instead, and
//! their pushes say when that is worth doing.

use crate::context::{PropertyId, Table};
use crate::live::link::route::ListenerKey;

const MOST_IN_ALL: usize = 1000;
const MOST_ON_ONE_THING: usize = 8;

#[derive(Default)]
struct Thing {
    orphans: usize,
    polled_as: Option<PropertyId>,
}

/// Things go by a hash of their names, which stays when they move.
#[derive(Default)]
pub struct Orphans {
    names: Table<ListenerKey, u64>,
    things: Table<u64, Thing>,
}

impl Orphans {
    pub fn add(&mut self, listener: ListenerKey, names: u64) {
        if self.names.len() < MOST_IN_ALL {
            self.names.insert(listener, names);
            self.things.entry(names).or_default().orphans += 1;
        }
    }

    /// Whether a thing has to be polled, in which case that is noted.
    pub fn forbids_listener(&mut self, names: u64, property: PropertyId) -> bool {
        let is_full = self.names.len() >= MOST_IN_ALL;
        let Some(thing) = self.things.get_mut(&names) else {
            return is_full;
        };
        thing.polled_as = (is_full || thing.orphans >= MOST_ON_ONE_THING).then_some(property);
        thing.polled_as.is_some()
    }

    /// The polled property that has probably changed if this listener pushes.
    pub fn hinted_at(&self, listener: ListenerKey) -> Option<PropertyId> {
        self.things.get(self.names.get(&listener)?)?.polled_as
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::link::route::Topic;

    #[test]
    fn a_thing_that_keeps_moving_is_polled_and_its_neighbours_are_not() {
        let mut orphans = Orphans::default();
        let property = PropertyId(7);
        let key = |further| ListenerKey {
            topic: Topic::mute(0),
            further,
        };
        for tag in 0..MOST_ON_ONE_THING as u64 {
            assert!(!orphans.forbids_listener(1, property));
            orphans.add(key(tag), 1);
        }
        assert!(orphans.forbids_listener(1, property) && !orphans.forbids_listener(2, property));
        assert_eq!(orphans.hinted_at(key(0)), Some(property));
    }
}

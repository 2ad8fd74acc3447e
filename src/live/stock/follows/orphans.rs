//! *Orphans* are listeners of the proxy's that cannot be stopped, because a hand has moved their
//! track or device. Each goes on pushing until a song is loaded.
//!
//! `Orphans` owns the count of them for each value, and promises a bound on it: a value that has
//! left too many behind is polled instead. The orphans' pushes then say when a poll is worthwhile.

use crate::context::{PropertyId, Table};
use crate::live::link::route::ListenerKey;

const MOST_IN_ALL: usize = 1000;
const MOST_ON_ONE_VALUE: usize = 8;

#[derive(Default)]
struct OrphanedValue {
    orphans: usize,
    polled_as: Option<PropertyId>,
}

/// Values are known here by a hash of their names, which stays the same when they move.
#[derive(Default)]
pub struct Orphans {
    names: Table<ListenerKey, u64>,
    values: Table<u64, OrphanedValue>,
}

impl Orphans {
    pub fn add(&mut self, listener: ListenerKey, names: u64) {
        if self.names.len() < MOST_IN_ALL {
            self.names.insert(listener, names);
            self.values.entry(names).or_default().orphans += 1;
        }
    }

    /// Whether a value must be polled rather than get another listener. If so, `hinted_at` gives
    /// `property` for its orphans from then on.
    pub fn forbids_listener(&mut self, names: u64, property: PropertyId) -> bool {
        let is_full = self.names.len() >= MOST_IN_ALL;
        let Some(thing) = self.values.get_mut(&names) else {
            return is_full;
        };
        thing.polled_as = (is_full || thing.orphans >= MOST_ON_ONE_VALUE).then_some(property);
        thing.polled_as.is_some()
    }

    /// The polled property that has probably changed if this listener pushes.
    pub fn hinted_at(&self, listener: ListenerKey) -> Option<PropertyId> {
        self.values.get(self.names.get(&listener)?)?.polled_as
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::link::route::Topic;

    #[test]
    fn a_value_that_keeps_moving_is_polled_and_its_neighbours_are_not() {
        let mut orphans = Orphans::default();
        let property = PropertyId(7);
        let key = |further| ListenerKey {
            topic: Topic::mute(0),
            further,
        };
        for tag in 0..MOST_ON_ONE_VALUE as u64 {
            assert!(!orphans.forbids_listener(1, property));
            orphans.add(key(tag), 1);
        }
        assert!(orphans.forbids_listener(1, property) && !orphans.forbids_listener(2, property));
        assert_eq!(orphans.hinted_at(key(0)), Some(property));
    }
}

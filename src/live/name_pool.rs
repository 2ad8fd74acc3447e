//! Keeps one copy of each list of parameter names, however many devices have that list.

use std::sync::{Arc, Weak};

use crate::context::{Table, hash};
use crate::units::Names;

/// When the pool has this many lists, it drops those that no device has any more.
const MOST_KEPT: usize = 1024;

#[derive(Default)]
pub struct NamePool(Table<u64, Weak<Names>>);

impl NamePool {
    /// Gives the copy that another device already has of these names, or else a new one.
    pub fn share(&mut self, names: Names) -> Arc<Names> {
        let key = hash(names.all());
        let known = self.0.get(&key).and_then(Weak::upgrade);
        if let Some(known) = known.filter(|known| **known == names) {
            return known;
        }
        if self.0.len() >= MOST_KEPT {
            self.0.retain(|_, names| names.strong_count() > 0);
        }
        let names = Arc::new(names);
        self.0.insert(key, Arc::downgrade(&names));
        names
    }
}

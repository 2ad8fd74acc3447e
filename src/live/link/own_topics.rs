//! What the proxy has lately asked about, so that a late or doubled reply is kept from clients.

use std::time::{Duration, Instant};

use super::route::Topic;
use crate::context::Table;

const LIFE: Duration = Duration::from_secs(3);
const MAX_TOPICS: usize = 8192;

#[derive(Default)]
pub struct OwnTopics(Table<Topic, Instant>);

impl OwnTopics {
    pub fn add(&mut self, now: Instant, topic: Topic) {
        if self.0.len() >= MAX_TOPICS {
            self.0.clear();
        }
        self.0.insert(topic, now);
    }

    /// Whether a reply with this topic could answer one of them.
    pub fn covers(&self, now: Instant, topic: Topic) -> bool {
        let is_recent = |topic| self.0.get(&topic).is_some_and(|&at| now - at < LIFE);
        is_recent(topic) || is_recent(topic.without_ids())
    }
}

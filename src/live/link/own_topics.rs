//! Remembers what the proxy itself has lately asked about. A late or doubled answer would otherwise
//! look like the push of an unknown listener, and go to every client.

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

    /// Whether a reply with this topic could answer a question of the last few seconds.
    pub fn covers(&self, now: Instant, topic: Topic) -> bool {
        let is_recent = |topic| self.0.get(&topic).is_some_and(|&at| now - at < LIFE);
        is_recent(topic) || is_recent(topic.without_ids())
    }
}

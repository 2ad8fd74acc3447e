//! The names of the values that a recall writes. One message stands for thousands of sets, so an
//! error is of no use unless it says which of them it is about.

use std::collections::VecDeque;

/// More than one snapshot has values.
const MAX_LABELS: usize = 1 << 16;

pub struct RecallLabel {
    pub title: String,
    /// It is inside a rack. If a macro controls it, recalling that macro may be enough, so its
    /// client is not told at once that it is disabled.
    pub may_be_mapped: bool,
    pub was_disabled: bool,
}

#[derive(Default)]
pub struct RecallLabels {
    latest: VecDeque<RecallLabel>,
    /// The number of the oldest.
    first: u32,
}

impl RecallLabels {
    pub fn add(&mut self, title: String, may_be_mapped: bool) -> u32 {
        if self.latest.len() == MAX_LABELS {
            self.latest.pop_front();
            self.first = self.first.wrapping_add(1);
        }
        self.latest.push_back(RecallLabel {
            title,
            may_be_mapped,
            was_disabled: false,
        });
        self.first.wrapping_add(self.latest.len() as u32 - 1)
    }

    pub fn get(&mut self, number: Option<u32>) -> Option<&mut RecallLabel> {
        self.latest
            .get_mut(number?.wrapping_sub(self.first) as usize)
    }

    /// The message, after the title of what it is about.
    pub fn titled(&mut self, number: Option<u32>, message: &str) -> String {
        match self.get(number) {
            Some(label) => format!("{}: {message}", label.title),
            None => message.into(),
        }
    }
}

//! The names of the values that a recall writes. One message stands for thousands of sets, so an
//! error is of no use unless it says which of them it is about.

use std::collections::VecDeque;

/// This is more than the number of values in any one snapshot.
const MAX_LABELS: usize = 1 << 16;

pub struct RecallLabel {
    pub title: String,
    /// The parameter is inside a rack, where Live disables it if a macro controls it. Recalling
    /// that macro may be enough, so a `disabled` error is not sent at once, but noted in
    /// `was_disabled`.
    pub may_be_mapped: bool,
    pub was_disabled: bool,
}

#[derive(Default)]
pub struct RecallLabels {
    latest: VecDeque<RecallLabel>,
    /// The number of the oldest label that is still kept.
    first: u32,
}

impl RecallLabels {
    /// Returns the number that goes into `Origin::label`.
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

    /// The message with the label's title in front, if there is such a label.
    pub fn titled(&mut self, number: Option<u32>, message: &str) -> String {
        match self.get(number) {
            Some(label) => format!("{}: {message}", label.title),
            None => message.into(),
        }
    }
}

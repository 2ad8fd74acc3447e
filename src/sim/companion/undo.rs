//! Counts the steps of Live's undo history into which the script gathers its writes.

/// In turns: a step ends when the writes pause for so long, or have had no fade among them for so long.
const PAUSE: u64 = 50;
const LONGEST_MOVE: u64 = 3000;

#[derive(Default)]
pub struct UndoSteps {
    count: usize,
    /// The turn at which the open step ends, for each of the two reasons.
    pause_ends: u64,
    move_ends: u64,
}

impl UndoSteps {
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn note_write(&mut self, turn: u64, is_of_fade: bool) {
        let is_open = turn < self.pause_ends.min(self.move_ends);
        if !is_open {
            self.count += 1;
        }
        if is_of_fade || !is_open {
            self.move_ends = turn + LONGEST_MOVE;
        }
        self.pause_ends = turn + PAUSE;
    }
}

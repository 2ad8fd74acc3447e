//! When a control's value leaves. A lone set goes at once. While sets keep coming, only the newest
//! goes, just before each of Live's turns.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::engine::ids::{ParameterId, PropertyId, Table};

const MAX_CONTROLS: usize = 16_384;
/// Sets closer together than this come from a moving control. After it, that is at rest.
pub const MOVING: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Control {
    Parameter(ParameterId),
    /// What clients set with their own messages for Live.
    Raw(PropertyId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// More will come before the next turn.
    NextTurn,
    /// It goes as soon as there is room.
    Moving,
    /// It goes as soon as there is room, and is read back with that.
    Alone,
}

#[derive(Default)]
pub struct Coalescer {
    last_set: Table<Control, Instant>,
    held: Table<Control, Urgency>,
    /// The held controls, the longest held first. Either may also name some that have left.
    urgent: VecDeque<Control>,
    for_turn: VecDeque<Control>,
}

impl Coalescer {
    /// Notes a set, and says how urgent its pace makes it.
    pub fn note_set(&mut self, control: Control, now: Instant, period: Duration) -> Urgency {
        if self.last_set.len() >= MAX_CONTROLS {
            self.last_set.clear();
        }
        match self.last_set.insert(control, now).map(|last| now - last) {
            Some(pause) if pause < period.min(MOVING) => Urgency::NextTurn,
            Some(pause) if pause < MOVING => Urgency::Moving,
            _ => Urgency::Alone,
        }
    }

    pub fn is_moving(&self, control: Control, now: Instant, period: Duration) -> bool {
        self.last_set
            .get(&control)
            .is_some_and(|&last| now - last < period.min(MOVING))
    }

    /// True if it was held already.
    pub fn hold(&mut self, control: Control, urgency: Urgency) -> bool {
        let before = self.held.get(&control).copied();
        self.held.insert(
            control,
            before.map_or(urgency, |before| before.max(urgency)),
        );
        match (before, urgency) {
            (None, Urgency::NextTurn) => self.for_turn.push_back(control),
            (None | Some(Urgency::NextTurn), Urgency::Moving | Urgency::Alone) => {
                self.urgent.push_back(control)
            }
            _ => {}
        }
        before.is_some()
    }

    pub fn release(&mut self, control: Control) -> Option<Urgency> {
        self.held.remove(&control)
    }

    pub fn held(&self) -> impl ExactSizeIterator<Item = Control> {
        self.held.keys().copied()
    }

    pub fn urgent_count(&self) -> usize {
        self.urgent.len()
    }

    /// The control that is to go next. It stays held until it is released.
    pub fn next(&mut self, is_turn: bool) -> Option<Control> {
        let queues = [&mut self.for_turn, &mut self.urgent];
        queues
            .into_iter()
            .skip(usize::from(!is_turn))
            .find_map(|queue| {
                while queue
                    .front()
                    .is_some_and(|first| !self.held.contains_key(first))
                {
                    queue.pop_front();
                }
                queue.front().copied()
            })
    }
}

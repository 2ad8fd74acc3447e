//! Decides when each held write leaves. A lone set goes at once. While sets keep coming, only the
//! newest goes, just before each of Live's turns.
//!
//! When a turn has no room for all, the *few* writes of one client pass the *crowd* of another's,
//! such as the hundreds of a recall. A client with writes in the crowd does not pass those.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::context::{ParameterId, Peer, PropertyId, Table};

const MAX_CONTROLS: usize = 16_384;
/// More writes than these from one client, all waiting for room, are a crowd.
const FEW: usize = 16;
/// Sets closer together than this come from a moving control. A control that has been silent for
/// this long is at rest.
pub const MOVING: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Control {
    Parameter(ParameterId),
    /// A property that a client sets with a `/live` message, which is passed on as it is.
    Passed(PropertyId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// More sets will come before the next turn, so the write is held until then.
    NextTurn,
    /// The write goes as soon as there is room, and is read back when its control has come to rest.
    Moving,
    /// The write goes as soon as there is room, and is read back at once.
    Alone,
}

#[derive(Default)]
pub struct Coalescer {
    last_set: Table<Control, Instant>,
    held: Table<Control, Urgency>,
    /// Three queues of the held controls with their clients, the longest held first. An entry is
    /// not removed when its control is released, but skipped when it comes to the front.
    for_turn: VecDeque<(Control, Peer)>,
    few: VecDeque<(Control, Peer)>,
    crowd: VecDeque<(Control, Peer)>,
}

impl Coalescer {
    /// Notes a set, and says how urgent its pace makes it. `period` is the time between Live's
    /// turns.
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

    /// Whether a further write of this client's would be one of only a few that wait for room.
    pub fn has_few(&self, peer: Peer) -> bool {
        let is_own =
            |(control, own): &&(Control, Peer)| *own == peer && self.held.contains_key(control);
        self.crowd.iter().rfind(is_own).is_none() && self.few.iter().filter(is_own).count() < FEW
    }

    /// Queues a control's write, or makes it more urgent. True if the control was held already.
    pub fn hold(
        &mut self,
        control: Control,
        urgency: Urgency,
        peer: Peer,
        passes_crowd: bool,
    ) -> bool {
        let before = self.held.get(&control).copied();
        self.held.insert(
            control,
            before.map_or(urgency, |before| before.max(urgency)),
        );
        let entry = (control, peer);
        match (before, urgency) {
            (None, Urgency::NextTurn) => self.for_turn.push_back(entry),
            (Some(_), Urgency::NextTurn) => {}
            _ if passes_crowd && self.few.contains(&entry) => {}
            _ if passes_crowd => self.few.push_back(entry),
            (None | Some(Urgency::NextTurn), _) => self.crowd.push_back(entry),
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
        self.few.len() + self.crowd.len()
    }

    /// The control that is to go next. It stays held until it is released.
    pub fn next(&mut self, is_turn: bool) -> Option<Control> {
        let queues = [&mut self.for_turn, &mut self.few, &mut self.crowd];
        queues
            .into_iter()
            .skip(usize::from(!is_turn))
            .find_map(|queue| {
                while queue
                    .front()
                    .is_some_and(|(first, _)| !self.held.contains_key(first))
                {
                    queue.pop_front();
                }
                queue.front().map(|&(control, _)| control)
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::peer;

    fn control(number: u64) -> Control {
        Control::Passed(PropertyId(number))
    }

    fn leaving(coalescer: &mut Coalescer, is_turn: bool) -> Vec<Control> {
        let next = || {
            let control = coalescer.next(is_turn)?;
            coalescer.release(control);
            Some(control)
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn the_pause_before_a_set_decides_how_urgent_it_is() {
        let start = Instant::now();
        let tick = Duration::from_millis(100);
        let mut coalescer = Coalescer::default();
        let urgencies = [0, 20, 170, 500].map(|millis| {
            coalescer.note_set(control(1), start + Duration::from_millis(millis), tick)
        });
        assert_eq!(
            urgencies,
            [
                Urgency::Alone,
                Urgency::NextTurn,
                Urgency::Moving,
                Urgency::Alone
            ]
        );
    }

    #[test]
    fn a_few_writes_pass_a_crowd_and_a_moving_control_waits_for_the_turn() {
        let mut coalescer = Coalescer::default();
        coalescer.hold(control(1), Urgency::NextTurn, peer(1), false);
        coalescer.hold(control(2), Urgency::Alone, peer(2), false);
        coalescer.hold(control(3), Urgency::Alone, peer(2), false);
        coalescer.hold(control(4), Urgency::Alone, peer(3), true);
        // A client with writes in the crowd must not pass its own writes.
        assert!(!coalescer.has_few(peer(2)));
        assert_eq!(leaving(&mut coalescer, false), [4, 2, 3].map(control));
        assert_eq!(leaving(&mut coalescer, true), [control(1)]);
    }
}

//! Notices that a hand has moved a followed track or device.
//!
//! Nothing reports such a move, so while anything is followed, the names are read about once a
//! second. Those reads write nothing to Live's log. `MoveCheck` owns the timing of them.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::super::layout::Layout;
use crate::context::{Chore, Context, Task};
use crate::live::link::Link;
use crate::live::link::cache::FRESH;
use crate::live::link::location::Location;

const INTERVAL: Duration = Duration::from_millis(900);
const INTERVAL_IN_SILENCE: Duration = Duration::from_secs(3);
/// One check reads the devices of at most this many tracks. The next check goes on from there.
const TRACKS_IN_A_CHECK: usize = 16;

#[derive(Default)]
pub struct MoveCheck {
    /// How many parameters of devices are followed on each track.
    followed: BTreeMap<i32, usize>,
    /// The index of the track at which the next check begins.
    next_track: i32,
    due: Option<Instant>,
}

impl MoveCheck {
    /// A value is followed from now on. It has no location unless it is on a mixer or a parameter.
    pub fn add(&mut self, cx: &mut Context, location: Option<Location>) {
        if let Some(Location::Parameter(track, ..)) = location {
            *self.followed.entry(track).or_default() += 1;
        }
        cx.wake_at(Task::Live(Chore::Moves), cx.now() + INTERVAL);
    }

    pub fn remove(&mut self, location: Option<Location>) {
        if let Some(Location::Parameter(track, ..)) = location
            && let Some(count) = self.followed.get_mut(&track)
        {
            *count -= 1;
            if *count == 0 {
                self.followed.remove(&track);
            }
        }
    }

    pub fn run(&mut self, cx: &mut Context, link: &mut Link, layout: &mut Layout) {
        let now = cx.now();
        if let Some(due) = self.due.filter(|&due| now < due) {
            return cx.retry_at(due);
        }
        if link.presence().silence(now) >= FRESH {
            // Questions would only pile up while Live is silent. One marker shows when it is back.
            cx.retry_at(now + INTERVAL_IN_SILENCE);
            link.send_marker(cx, true);
            return;
        }
        cx.retry_at(now + INTERVAL);
        let in_turn = self
            .followed
            .range(self.next_track..)
            .map(|(&track, _)| track);
        let tracks: ArrayVec<_, TRACKS_IN_A_CHECK> = in_turn.take(TRACKS_IN_A_CHECK).collect();
        if layout.look_for_moves(cx, link, &tracks).is_ok() {
            self.due = Some(now + INTERVAL - link.clock().period());
            self.next_track = match tracks.last() {
                Some(last) if tracks.is_full() => last.saturating_add(1),
                _ => 0,
            };
        }
    }
}

//! The value that each control is on its way to, and what is known of its spot.

use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::aim::Plan;
use super::live::{Since, Spot};
use super::place::Place;
use super::requests::Request;
use super::trouble::Trouble;
use super::{Peer, Table};
use crate::profile::Calibration;

const MAX_CONTROLS: usize = 4096;
/// Sets closer together than this come from a moving control. After it, that is at rest.
pub const MOVING: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    /// To be written just before the tick, or if `at_once` as soon as there is room.
    Held { at_once: bool, checked: bool },
    /// Written, with more likely to come.
    Moving,
    /// Waits for a reading. If `atomic`, it was asked for in the write's own bundle.
    Reading { since: Since, atomic: bool },
    /// Reads again at that time.
    Pausing(Instant),
    /// Landed. If datagrams are being lost or doubled, it is looked at once more at that time.
    Landed(Instant),
}

#[derive(Clone, Copy, Debug)]
pub struct Wish {
    pub request: Request,
    pub plan: Plan,
    pub phase: Phase,
    pub was_written: bool,
    pub was_checked: bool,
    pub misses: u8,
    pub rewrites: u8,
    /// The keys of the text just before the write, and at the last reading.
    pub text_before: Option<u64>,
    pub text_read: Option<u64>,
    /// The text was seen to follow the value at once.
    pub is_prompt: bool,
    /// A `get` is waiting for it.
    pub is_awaited: bool,
    pub was_landed: bool,
    /// The reading that ended its search has been read again.
    pub looked_across: bool,
}

/// A write may have raised.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// The next one goes with a read-back, to find out.
    Raised,
    /// That one, at this place in the ledger, is on its way.
    Checking(u64),
}

#[derive(Default)]
pub struct Control {
    pub device_key: u64,
    pub wish: Option<Wish>,
    /// The message of the wish, to find out whether it still means this spot.
    pub message: Vec<u8>,
    pub setter: Vec<u8>,
    /// The stamp of the newest set.
    pub stamp: u64,
    pub last_set: Option<Instant>,
    /// The place in the ledger and the time of the last write.
    pub written: Option<(u64, Instant)>,
    pub last_plan: Option<Plan>,
    /// Whose control made the last write.
    pub mover: Option<(Peer, u64)>,
    /// Raw values that Live is left on if a later write is lost.
    pub recent: ArrayVec<f32, 8>,
    /// When Live refused a write, and when a client last tried.
    pub disabled: Option<(Instant, Instant)>,
    pub doubt: Option<Doubt>,
    /// A profile that a reading contradicted.
    pub distrusted: Option<Arc<Calibration>>,
    pub vetted: Option<Instant>,
    /// When its last sweep ended, and how.
    pub swept: Option<(Instant, Result<(), Trouble>)>,
}

impl Control {
    pub fn remember(&mut self, raw: f32) {
        if self.recent.is_full() {
            self.recent.remove(0);
        }
        self.recent.push(raw);
    }

    /// The wish, unless it has landed.
    pub fn under_way(&self) -> Option<&Wish> {
        self.wish.as_ref().filter(|wish| !wish.was_landed)
    }
}

#[derive(Default)]
pub struct Controls {
    pub table: Table<Spot, Control>,
    /// The spots that have a wish, longest unwritten first.
    pub active: Vec<Spot>,
    /// False only if no set is waiting to be written for the first time.
    pub may_hold: bool,
    pub scratch: Vec<Spot>,
}

impl Controls {
    /// What was known of another device in the same place is forgotten.
    pub fn at(&mut self, place: &Place) -> Option<&mut Control> {
        let control = self.entry(place.spot)?;
        let device_key = place.device_key();
        if control.device_key != device_key {
            *control = Control {
                device_key,
                stamp: control.stamp,
                ..Control::default()
            };
        }
        Some(control)
    }

    pub fn entry(&mut self, spot: Spot) -> Option<&mut Control> {
        if self.table.len() >= MAX_CONTROLS && !self.table.contains_key(&spot) {
            self.table.retain(|_, control| control.wish.is_some());
            if self.table.len() >= MAX_CONTROLS {
                return None;
            }
        }
        Some(self.table.entry(spot).or_default())
    }

    pub fn get(&self, spot: Spot) -> Option<&Control> {
        self.table.get(&spot)
    }

    pub fn get_mut(&mut self, spot: Spot) -> Option<&mut Control> {
        self.table.get_mut(&spot)
    }

    pub fn wish_mut(&mut self, spot: Spot) -> Option<&mut Wish> {
        self.get_mut(spot)?.wish.as_mut()
    }

    pub fn phase(&self, spot: Spot) -> Option<Phase> {
        Some(self.get(spot)?.wish.as_ref()?.phase)
    }

    pub fn plan_under_way(&self, spot: Spot) -> Option<Plan> {
        Some(self.get(spot)?.under_way()?.plan)
    }

    pub fn is_idle(&self) -> bool {
        self.active.is_empty()
    }

    /// Whether a wish waits for an answer or for room, rather than for a known time.
    pub fn awaits_live(&self) -> bool {
        let awaits = |&spot: &Spot| {
            matches!(
                self.phase(spot),
                Some(Phase::Reading { .. } | Phase::Held { at_once: true, .. })
            )
        };
        self.active.iter().any(awaits)
    }

    /// How many controls are likely to write in the coming tick.
    pub fn moving(&self) -> usize {
        let moves =
            |&&spot: &&Spot| matches!(self.phase(spot), Some(Phase::Held { .. } | Phase::Moving));
        self.active.iter().filter(moves).count()
    }
}

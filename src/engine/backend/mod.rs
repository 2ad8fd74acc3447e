//! The seam between the engine and the script inside Live that it talks to.
//!
//! Above it there are ids, readings and events. What has to be guessed, asked again or kept
//! fresh to give them is the back end's own business. A call that cannot be answered yet returns
//! `Blocked::Waiting`, and the running task is woken when it is worth calling again.

mod companion;
mod disturbance;
#[cfg(test)]
pub mod fake;
pub mod identity;
mod in_transit;
mod model;
mod name_pool;
mod router;
mod stock;

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

pub use model::*;
pub use router::Backend;

use super::context::Context;
use super::ids::{Mark, NodeId, ParameterId, PropertyId, Selected};
use super::outbox::Peer;
use super::request::{Blocked, Wait};
use crate::profile::Journal;
use crate::protocol::ClientError;

/// What is in the song.
pub trait Describe {
    /// Goes up whenever a description that was given may have become wrong before its time.
    fn epoch(&self) -> u64;
    /// Refuses unless the returns, the main track and what is in racks can be reached.
    fn check_reach(&self) -> Result<(), ClientError>;
    fn list(&mut self, cx: &mut Context, children: Children)
    -> Result<Described<Listing>, Blocked>;
    /// With full reach, a track or a chain is described as its mixer.
    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked>;
    /// Waits until it is known that a track or a device was where it is now when `mark` was taken.
    /// Until then, a description may be from before a move.
    fn confirm_place(&mut self, cx: &mut Context, id: NodeId, mark: Mark) -> Result<(), Blocked>;
    /// That send, if there is one. `track` is the index of the ordinary track that is meant, once
    /// that is known.
    fn send(
        &mut self,
        cx: &mut Context,
        track: Option<usize>,
        send: usize,
    ) -> Result<Option<Mixer>, Blocked>;
    /// `None` if nothing is selected, or nothing that can be reached.
    fn selected(
        &mut self,
        cx: &mut Context,
        selection: Selection,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked>;

    /// Whether names and the selection give events by themselves. If not, they must be asked for.
    fn tells_changes(&self) -> bool;

    /// A hint at what will be wanted next, so that it can come in the same turn.
    fn look_ahead(&mut self, _: &mut Context, _: Guess, _: Intent) {}
}

pub trait Read {
    /// The present point in the stream to Live.
    fn mark(&self) -> Mark;
    /// When something that has waited since `since` was last getting anywhere.
    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant;
    /// Whether the id still stands for what it stood for.
    fn validate(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked>;
    fn read(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        detail: Detail,
    ) -> Result<Reading, Blocked>;
}

pub trait Write: Read {
    /// How many more messages the coming turn can take.
    fn room(&mut self, cx: &mut Context) -> usize;
    fn wait_for_room(&mut self, cx: &mut Context);
    fn write(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked>;
    /// What the last write came to, read after `after`. A write that was lost is repeated first.
    /// `None` if somebody else has set the parameter since. `Blocked::Moved` if its track or device
    /// has moved, so that the write may not have reached it.
    fn confirm(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked>;
}

/// Live's tick as AbletonOSC keeps it, and the clients' own messages, which always go that way.
pub trait Tick: Write {
    /// The time between two ticks.
    fn period(&self) -> Duration;
    /// Whether the writes of a moving control are best held until just before a tick.
    fn writes_in_ticks(&self) -> bool;
    /// Has `Task::Turn` run before the next tick, and keeps room in it for so many writes.
    fn reserve_turn(&mut self, cx: &mut Context, writes: usize);
    /// Sends on a client's own packet for Live.
    fn pass(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]);
}

/// Reads the texts of values that a parameter does not have. One sweep is open at a time.
pub trait Sweep: Read {
    /// A hint that this parameter may be swept next.
    fn expect_sweep(&mut self, _: &mut Context, _: ParameterId) {}
    /// The raw values whose texts can be had with no write, if any can.
    fn silent_range(&self, _: &DeviceParameter) -> Option<RangeInclusive<f32>> {
        None
    }
    fn open_sweep(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: Manner,
    ) -> Result<(), Blocked>;
    /// Reads as many of the probes as can be read within one turn.
    fn texts_for(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked>;
    /// Gets ready to go step by step, and says how the parameter stands.
    fn start_steps(&mut self, cx: &mut Context) -> Result<Reading, Blocked>;
    /// What it would take to undo the sweep, once it has stepped to `raw`.
    fn journal_for(&mut self, raw: f32) -> Option<Journal>;
    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked>;
    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked>;
    /// Puts everything back. `Ok` once that is confirmed.
    fn close_sweep(&mut self, cx: &mut Context) -> Result<(), Blocked>;
    /// A sweep that wrote is closed. Its text may take `delay` to be what it `found` again.
    fn note_restored(&mut self, _: &mut Context, _found: Reading, _delay: Duration) {}
}

/// Whatever is followed gives an `Event::Value` at each change.
pub trait Follow {
    /// `is_asked_for` is false where a client has only moved the parameter.
    fn follow(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_asked_for: bool,
    ) -> Option<PropertyId>;
    fn unfollow(&mut self, cx: &mut Context, property: PropertyId);
    /// `None` until Live has reported.
    fn latest(&self, id: ParameterId) -> Option<Reading>;
    /// Whether a first value is on its way.
    fn awaits(&self, property: PropertyId) -> bool;
}

/// The writes of fades, which give way to a hand.
pub trait Fade {
    /// Refuses until the tempo is known, and the time signature if it `needs_bar`.
    fn pulse(&mut self, cx: &mut Context, needs_bar: bool) -> Result<Pulse, Blocked>;

    fn glide(&mut self, cx: &mut Context, id: ParameterId, glide: Glide) -> Result<(), Blocked>;

    /// Waits until Live is past the last glide. False if a hand has taken over, whose value then
    /// stands. `Blocked::Moved` if the glide has not reached its parameter.
    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked>;

    fn end_glides(&mut self, _: &mut Context, _: ParameterId) {}
}

/// All that `/unit` commands need of a script.
pub trait Access: Describe + Write + Sweep + Follow + Fade {
    /// The raw values of a whole device, where one question gives them.
    fn read_device(
        &mut self,
        _: &mut Context,
        _: &Device,
        _: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        Ok(None)
    }

    /// Whether automation was playing the parameter at its last reading, if that can be known.
    fn is_automated(&self, _: ParameterId) -> Option<bool> {
        None
    }
    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked>;
    /// Refuses a parameter that Live has lately refused.
    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError>;
    /// The message that a write comes to, for the dashboard.
    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>);
    fn property(&self, id: ParameterId) -> Option<PropertyId>;
}

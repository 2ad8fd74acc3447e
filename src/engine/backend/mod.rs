//! The seam between the engine and the script inside Live that it talks to.
//!
//! Above it there are ids, readings and events. What has to be guessed, asked again or kept
//! fresh to give them is the back end's own business. A call that cannot be answered yet returns
//! `Blocked::Waiting`, and the running task is woken when it is worth calling again.

#[cfg(test)]
pub mod fake;
mod model;
mod stock;

use std::time::{Duration, Instant};

pub use model::*;
pub use stock::Stock;

use super::context::Context;
use super::ids::{Mark, NodeId, ParameterId, PropertyId, Set};
use super::outbox::Peer;
use super::request::{Blocked, Wait};
use super::timers::Chore;
use crate::osc::{Arg, Message};
use crate::profile::Journal;
use crate::protocol::{Change, ClientError};

/// What is in the song.
pub trait Describe {
    /// Goes up whenever a description that was given may have become wrong before its time.
    fn epoch(&self) -> u64;
    fn tracks(&mut self, cx: &mut Context) -> Result<Described<Listing>, Blocked>;
    fn devices(&mut self, cx: &mut Context, track: NodeId) -> Result<Described<Listing>, Blocked>;
    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked>;
    fn has_send(&mut self, cx: &mut Context, send: usize) -> Result<bool, Blocked>;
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
    /// The time between two turns of Live's.
    fn period(&self) -> Duration;
    /// Has `Task::Turn` run before Live's next turn, and keeps room in it for so many writes.
    fn reserve_turn(&mut self, cx: &mut Context, writes: usize);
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
    /// Sends on a client's own packet for Live.
    fn pass(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]);
}

/// Reads the texts of values that a parameter does not have. One sweep is open at a time.
pub trait Sweep: Read {
    /// A hint that this parameter may be swept next.
    fn expect_sweep(&mut self, _: &mut Context, _: ParameterId) {}
    fn open_sweep(&mut self, cx: &mut Context, id: ParameterId, mutes: bool)
    -> Result<(), Blocked>;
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
    /// Follows what a client's own message for Live sets.
    fn follow_setter(&mut self, cx: &mut Context, setter: &Message) -> PropertyId;
    fn unfollow(&mut self, cx: &mut Context, property: PropertyId);
    /// `None` until Live has reported.
    fn latest(&self, id: ParameterId) -> Option<Reading>;
    /// Whether a first value is on its way.
    fn awaits(&self, property: PropertyId) -> bool;
    fn latest_of_setter(&self, property: PropertyId) -> Option<Arg<'_>>;
}

pub trait Backend: Describe + Write + Sweep + Follow + Send {
    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked>;
    /// Refuses a parameter that Live has lately refused.
    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError>;
    /// Undoes the sweep of a process that was killed.
    fn recover(&mut self, cx: &mut Context, journal: Journal);
    /// The message that a write comes to, for the dashboard.
    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>);
    fn set_burst(&mut self, burst: usize);
    fn status(&self, now: Instant) -> Status;
    /// Takes a packet from Live.
    fn receive(&mut self, cx: &mut Context, packet: &[u8]);
    fn run(&mut self, cx: &mut Context, chore: Chore);
    /// Called at `Task::Turn`, before the held writes go.
    fn begin_turn(&mut self, cx: &mut Context);
    /// Called after every piece of work, to send what that has asked for.
    fn flush(&mut self, cx: &mut Context);
    fn next_event(&mut self) -> Option<Event>;
    /// Somebody plays, so it matters whether Live is there.
    fn note_client(&mut self, cx: &mut Context);
    /// Takes news from an observing script.
    fn note_change(&mut self, cx: &mut Context, change: Change);
    fn note_tempo_change(&mut self);
    /// Until when changes of a parameter (track, device, index), and of its track's mute, are a
    /// sweep's.
    fn swept_until(&self) -> Option<([usize; 3], Instant)>;
    fn property(&self, id: ParameterId) -> Option<PropertyId>;
    fn outline(&self, message: &Message) -> Outline;
    /// Whether a client's own message could see, or be undone by, a write that is held back.
    fn must_follow(&self, message: &Message, held: Held, is_same_client: bool) -> bool;
    /// The clients that have listeners of their own in Live.
    fn subscribers(&self) -> Set<Peer>;
    fn remove_client(&mut self, peer: Peer);
    /// Takes every listener out of Live.
    fn close(&mut self, cx: &mut Context);
}

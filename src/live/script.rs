//! What the engine can ask of a script inside Live, whichever of the two it is.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::listing::Listing;
use super::model::{
    Children, Delivery, Described, Detail, Device, DeviceParameter, FullReading, Glide, Guess,
    Intent, Landing, Manner, Mixer, Probes, Pulse, Reading, Recency, Selection, Texts,
};
use crate::context::{Blocked, Context, Mark, NodeId, ParameterId, PropertyId, Selected, Wait};
use crate::profile::Journal;
use crate::protocol::ClientError;

/// The ways in which scripts differ that the engine has to allow for. `Live::check_reach` and
/// `Script::is_automated` tell of two more.
#[derive(Clone, Copy, Debug)]
pub struct Abilities {
    /// Names and the selection give events by themselves. If not, they must be asked for.
    pub tells_changes: bool,
    /// The writes of a moving control or a fade are best held until just before Live's tick.
    pub holds_writes_for_tick: bool,
    /// What Live has made of a write is known from the very moment of that write.
    pub reads_back_every_write: bool,
    /// A write that has missed its parameter, because that was moved, may have hit another.
    pub writes_can_stray: bool,
    /// Its messages and those that are passed through reach Live in the order of sending.
    pub keeps_order_with_passed: bool,
}

/// What work costs with a script, in time and in messages.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// The time from one turn, in which the script handles what has come, to the next.
    pub turn: Duration,
    /// For how long a quick sweep leaves no room for other questions.
    pub quick_sweep: Duration,
    /// The messages that one write of a fade comes to, with all the questions that it brings.
    pub messages_per_glide: u32,
    /// The room that must be kept in the coming tick for one write of a fade.
    pub room_per_glide: usize,
    /// How many tracks and devices are worth asking about at once, when all are to be read.
    pub things_read_at_once: usize,
}

/// All that `/unit` commands need of a script inside Live.
///
/// A method with `unguarded` or `own` in its name is for `Live` alone. The engine calls the method
/// of `Live` that has the plain name, which adds what one script cannot know by itself.
pub trait Script {
    fn abilities(&self) -> Abilities;
    fn pace(&self) -> Pace;

    // What is in the song.

    /// Goes up whenever a description that was given may have become wrong before its time.
    fn own_epoch(&self) -> u64;
    /// Refuses unless the returns, the main track and what is in racks can be reached.
    fn check_own_reach(&self) -> Result<(), ClientError>;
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

    /// A hint at what will be wanted next, so that it can come in the same turn.
    fn look_ahead(&mut self, _: &mut Context, _: Guess, _: Intent) {}

    // Reading values.

    /// The present point in the stream to Live.
    fn mark(&self) -> Mark;
    /// When something that has waited since `since` was last getting anywhere.
    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant;
    /// Whether the id still stands for what it stood for.
    fn validate(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked>;
    fn read_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        detail: Detail,
    ) -> Result<Reading, Blocked>;

    // Writing values.

    /// How many more messages the coming turn can take.
    fn room(&mut self, cx: &mut Context) -> usize;
    fn wait_for_room(&mut self, cx: &mut Context);
    fn write_unguarded(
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
    /// Waits until a write that was made at this mark cannot be overtaken by a passed message.
    fn await_handled(&mut self, _: &mut Context, _: Mark) -> Result<(), Blocked> {
        Ok(())
    }

    // Sweeps, which read the texts of values that a parameter does not have. One is open at a time.

    /// A hint that this parameter may be swept next.
    fn expect_sweep(&mut self, _: &mut Context, _: ParameterId) {}
    /// The raw values whose texts can be had with no write, if any can.
    fn silent_range(&self, _: &DeviceParameter) -> Option<RangeInclusive<f32>> {
        None
    }
    fn open_sweep_unguarded(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: Manner,
    ) -> Result<(), Blocked>;
    /// Reads as many of the probes as can be read within one turn.
    fn texts_for_unguarded(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked>;
    /// Gets ready to go step by step, and says how the parameter stands.
    fn start_steps_unguarded(&mut self, cx: &mut Context) -> Result<Reading, Blocked>;
    /// What it would take to undo the sweep, once it has stepped to `raw`.
    fn journal_for(&mut self, raw: f32) -> Option<Journal>;
    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked>;
    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked>;
    /// Puts everything back. `Ok` once that is confirmed.
    fn close_sweep_unguarded(&mut self, cx: &mut Context) -> Result<(), Blocked>;

    // Following. Whatever is followed gives an `Event::Value` at each change.

    /// `is_asked_for` is false where a client has only moved the parameter.
    fn follow(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_asked_for: bool,
    ) -> Option<PropertyId>;
    /// `None` until Live has reported.
    fn latest(&self, id: ParameterId) -> Option<Reading>;

    // The writes of fades, which give way to a hand.

    /// Refuses until the tempo is known, and the time signature if it `needs_bar`.
    fn pulse(&mut self, cx: &mut Context, needs_bar: bool) -> Result<Pulse, Blocked>;

    fn glide_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked>;

    /// Waits until Live is past the last glide. False if a hand has taken over, whose value then
    /// stands. `Blocked::Moved` if the glide has not reached its parameter.
    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked>;

    // Other questions about the song and its parameters.

    /// The raw values of a whole device, where one question gives them.
    fn read_device_unguarded(
        &mut self,
        _: &mut Context,
        _: &Device,
        _: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        Ok(None)
    }

    /// The same with their texts, where one question gives those too.
    fn read_device_in_full_unguarded(
        &mut self,
        _: &mut Context,
        _: &Device,
        _: Mark,
    ) -> Result<Option<Vec<FullReading>>, Blocked> {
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

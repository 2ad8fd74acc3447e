//! What the engine can ask of a script inside Live, whether that is AbletonOSC or the companion.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::listing::Listing;
use super::model::{
    Children, Delivery, Described, Detail, Device, DeviceParameter, FullReading, Glide, Guess,
    Intent, Landing, Mixer, Probes, Reading, Recency, Scenes, Selection, SweepManner, TempoAndBar,
    Texts,
};
use crate::context::{Blocked, Context, Mark, NodeId, ParameterId, PropertyId, Selected, Wait};
use crate::profile::Journal;
use crate::protocol::ClientError;

/// The differences between the scripts that the engine has to allow for. `Live::check_reach` and
/// `Script::is_automated` tell of two more.
#[derive(Clone, Copy, Debug)]
pub struct Abilities {
    /// The script reports by itself when a name or the selection changes. If it does not, the
    /// engine must keep asking.
    pub tells_changes: bool,
    /// The script acts only once a tick, so the engine should hold back the writes of a moving
    /// control or a fade until just before the tick, and then send only the newest.
    pub holds_writes_for_tick: bool,
    /// The script reads a value in the very moment of each write, so it knows how Live has rounded
    /// that write.
    pub reads_back_every_write: bool,
    /// The script addresses parameters by position. If a track or a device is moved while a write
    /// is on its way, the write may hit the parameter that has taken its place.
    pub writes_can_stray: bool,
    /// The script's messages and clients' own messages for AbletonOSC reach Live in the order in
    /// which they were sent.
    pub keeps_order_with_passed: bool,
}

/// What work costs with a script, in time and in messages.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// The time from one turn to the next. In a turn, the script handles the messages that have
    /// come since the last one.
    pub turn: Duration,
    /// For how long a quick sweep fills the script's turns, leaving no room for other questions.
    pub quick_sweep: Duration,
    /// How many messages one glide costs on average, counting the questions that go with it.
    pub messages_per_glide: u32,
    /// For how many messages room must be reserved in the coming tick, for each glide.
    pub room_per_glide: usize,
    /// How many tracks and devices to ask about at a time, when the whole song is to be read.
    pub things_read_at_once: usize,
}

/// All that `/unit` commands need of a script inside Live.
///
/// No method blocks. Where a comment says that a method *waits*, the method sends whatever question
/// is needed and returns `Blocked::Waiting`. The task of `cx` is woken later, and calls again with
/// the same arguments. A method that is given an id returns `Blocked::Moved` if the id stands for
/// nothing any more, and `Blocked::Refused` carries an error for the client. A method whose result
/// has no `Blocked` never waits.
///
/// A method with `unguarded` or `own` in its name is for `Live` alone. The engine calls the method
/// of `Live` that has the plain name, which adds what one script cannot know by itself.
pub trait Script {
    /// What this script can and cannot do.
    fn abilities(&self) -> Abilities;
    /// What work costs with this script.
    fn pace(&self) -> Pace;

    // What is in the song.

    /// A number that goes up whenever a `Described` value may have become wrong before its
    /// `good_until`, for example because a track was deleted.
    fn own_epoch(&self) -> u64;
    /// Refuses unless this script can reach the returns, the main track and what is in racks.
    fn check_own_reach(&self) -> Result<(), ClientError>;
    /// Lists the tracks, or the devices or chains in something. Waits if no listing is at hand. It
    /// may instead give an old listing that is being checked: see `Described::confirmed`.
    fn list(&mut self, cx: &mut Context, children: Children)
    -> Result<Described<Listing>, Blocked>;
    /// Describes a device and its parameters, and waits as `list` does. The companion also takes a
    /// track or a chain here, and describes its mixer.
    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked>;
    /// Waits until the place of a track or a device has been confirmed by Live at `mark` or later.
    /// Until then, a listing may be from before a move that the proxy has not yet heard of.
    fn confirm_place(&mut self, cx: &mut Context, id: NodeId, mark: Mark) -> Result<(), Blocked>;
    /// The mixer control of the send with index `send`, or `None` if the song has no such send.
    /// Waits until that is known. `track` is the index of the ordinary track that is meant, if the
    /// caller knows it: AbletonOSC cannot list the returns, and has to try the send on a track.
    fn find_send(
        &mut self,
        cx: &mut Context,
        track: Option<usize>,
        send: usize,
    ) -> Result<Option<Mixer>, Blocked>;
    /// What is selected in Live, or `None` if nothing is that this script can reach. Waits until
    /// the selection is known.
    fn selected(
        &mut self,
        cx: &mut Context,
        selection: Selection,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked>;

    /// A hint at what a command will need once its names are resolved. The script may ask for that
    /// at once, so that all the answers come in one turn.
    fn look_ahead(&mut self, _: &mut Context, _: Guess, _: Intent) {}

    // Reading values.

    /// The present point in the stream of messages to Live. A reading `After` this mark is asked
    /// for later than everything that has been sent so far.
    fn mark(&self) -> Mark;
    /// The time from which to count the timeout of work that has been waiting since `since`. It is
    /// later than `since` if the wait was not the work's own fault, as when it has stood in line
    /// behind other work while Live kept answering.
    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant;
    /// Checks that the id still stands for its parameter. With AbletonOSC, this waits if the
    /// parameter's place was last confirmed too long ago.
    fn validate(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked>;
    /// Reads a parameter, even if a sweep has changed it. Waits unless a reading is at hand that is
    /// as recent as `recency` demands.
    fn read_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        detail: Detail,
    ) -> Result<Reading, Blocked>;

    // Writing values.

    /// How many more messages the script's coming turn can take.
    fn room(&mut self, cx: &mut Context) -> usize;
    /// Has the task of `cx` woken when `room` may have grown.
    fn wait_for_room(&mut self, cx: &mut Context);
    /// Sends a raw value. `Ok` means that the write is on its way, and `confirm` says what came of
    /// it. Waits if the write cannot be sent yet, as when the turn has no room or a moving control
    /// has just been written.
    fn write_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked>;
    /// Waits for a reading from `after` or later, and says what the last write to the parameter
    /// came to. A write that was lost is repeated first. Gives `None` if somebody else has set the
    /// parameter since. `Blocked::Moved` means that its track or device has moved, so the write may
    /// not have reached it.
    fn confirm(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked>;
    /// Waits until a client's own message for AbletonOSC can no longer overtake the write that was
    /// made at this mark. A script that `keeps_order_with_passed` never has to wait.
    fn await_handled(&mut self, _: &mut Context, _: Mark) -> Result<(), Blocked> {
        Ok(())
    }

    // Sweeps. A sweep reads the texts of many values of one parameter, and only one is open at a
    // time. The order of calls is `open_sweep`, `texts_for` for each round, and `close_sweep`. If
    // `texts_for` gives `Texts::NeedSteps`, the sweep goes on one value at a time: `start_steps`,
    // and then `journal_for`, `step` and `read_step` for each value.

    /// A hint that this parameter may be swept next. The script may ask ahead for what it will
    /// need.
    fn expect_sweep(&mut self, _: &mut Context, _: ParameterId) {}
    /// The raw values whose texts the script can get without writing to the parameter, in a sweep
    /// with `SweepManner::Silent`. `None` if every text takes a write.
    fn silent_range(&self, _: &DeviceParameter) -> Option<RangeInclusive<f32>> {
        None
    }
    /// Begins a sweep of the parameter, without writing anything yet. The caller must close the
    /// previous sweep first. With AbletonOSC, this waits while an earlier sweep is being undone.
    fn open_sweep_unguarded(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: SweepManner,
    ) -> Result<(), Blocked>;
    /// Reads one round of texts, which is as many of the probes as the script can take at once, and
    /// waits for the answers. If the round writes to the parameter, it also puts the value back.
    fn texts_for_unguarded(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked>;
    /// Prepares the open sweep to go one value at a time. Waits for a reading of the parameter from
    /// before the first step, and gives it.
    fn start_steps_unguarded(&mut self, cx: &mut Context) -> Result<Reading, Blocked>;
    /// What must be on disk before the step to `raw`, so that the next run can undo the sweep if
    /// this process is killed. `None` if the script undoes an abandoned sweep by itself.
    fn journal_for(&mut self, raw: f32) -> Option<Journal>;
    /// Writes one value of the open sweep, and leaves the parameter there. Waits if the write
    /// cannot be sent yet.
    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked>;
    /// Waits for a reading of the swept parameter from `after` or later. It may be called several
    /// times for one step, to see whether a late text has caught up.
    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked>;
    /// Puts back whatever the sweep has changed, and waits until Live has confirmed that.
    fn close_sweep_unguarded(&mut self, cx: &mut Context) -> Result<(), Blocked>;

    // Following. Whatever is followed gives an `Event::Value` at each change.

    /// Starts following a parameter, and gives the id that its events will carry, or `None` if the
    /// parameter is gone. `is_asked_for` is false if no client has subscribed, and one has only
    /// moved the parameter. The script may then pause while nobody plays.
    fn follow(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_asked_for: bool,
    ) -> Option<PropertyId>;
    /// The last value that Live has reported of a followed parameter, or `None` before the first.
    fn latest(&self, id: ParameterId) -> Option<Reading>;

    // Fades. A glide is one write of a fade. Unlike other writes, it gives way to a hand.

    /// The song's tempo and the length of its bar. Waits until they are known. Unless the caller
    /// `needs_bar`, the script may skip the time signature and give a bar of four beats.
    fn tempo_and_bar(&mut self, cx: &mut Context, needs_bar: bool) -> Result<TempoAndBar, Blocked>;

    /// Sends one glide, and `await_glide` says what came of it. Waits if it cannot be sent yet, as
    /// when the turn has no room.
    fn glide_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked>;

    /// Waits until Live has handled the parameter's last glide. Gives false if a hand has taken
    /// over, whose value then stands. `Blocked::Moved` means that the glide has not reached its
    /// parameter.
    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked>;

    // Scenes.

    /// Waits for the scenes as they are at `after` or later.
    fn scenes(&mut self, cx: &mut Context, after: Mark) -> Result<Arc<Scenes>, Blocked>;
    /// Launches one of the scenes that `scenes` has just given, and gives the mark by which
    /// `await_launch` knows this launch. Waits if it cannot be sent yet. It is never sent again.
    fn launch(&mut self, cx: &mut Context, scenes: &Scenes, index: usize) -> Result<Mark, Blocked>;
    /// Waits until Live has confirmed a launch. Refuses if that has failed, or if it cannot be known.
    fn await_launch(&mut self, cx: &mut Context, launch: Mark) -> Result<(), Blocked>;

    // Other questions about the song and its parameters.

    /// The raw values of all of a device's parameters, read with one question at the mark or later.
    /// Waits for the answer. `None` means that the caller has to read them one by one.
    fn read_device_unguarded(
        &mut self,
        _: &mut Context,
        _: &Device,
        _: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        Ok(None)
    }

    /// Like `read_device_unguarded`, with each parameter's text and whether it is automated.
    fn read_device_in_full_unguarded(
        &mut self,
        _: &mut Context,
        _: &Device,
        _: Mark,
    ) -> Result<Option<Vec<FullReading>>, Blocked> {
        Ok(None)
    }

    /// Whether automation was playing the parameter at its last reading. `None` if this script
    /// cannot tell.
    fn is_automated(&self, _: ParameterId) -> Option<bool> {
        None
    }
    /// The song's tempo in beats per minute. Waits until it is known.
    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked>;
    /// Refuses a parameter that Live has called disabled a moment ago, as it does when a macro
    /// controls the parameter. This asks Live nothing.
    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError>;
    /// Encodes into `out` the message that the dashboard shows for this write. Nothing is sent.
    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>);
    /// The id that events about this parameter carry, without starting to follow it.
    fn property(&self, id: ParameterId) -> Option<PropertyId>;
}

//! The lanes in which one client's waiting requests keep their order.
//!
//! A waiting request stands in a *lane* for each thing that it touches. A later request looks only
//! into the lanes that concern it, so it passes all requests that are about something else. For
//! example, while a set of a filter waits for a sweep, a get of that filter waits behind it, but a
//! set of a track's volume goes ahead.

use crate::context::{NodeId, ParameterId, hash};
use crate::live::SongControl;
use crate::protocol::Action;
use crate::snapshot::name_key;

/// Sets need not wait for each other, since the newest wins. All else keeps its order with them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ActionClass {
    Set,
    Other,
}

/// What a client's own `/live` message does in Live.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum MessageKind {
    Reads,
    /// Of two messages that set one thing the later wins, so they need not wait for each other.
    Sets,
    /// It launches a clip, starts the transport or the like.
    Acts,
    /// It adds, deletes or moves things, which changes what indices mean.
    Rearranges,
}

/// Where a `/live` message has its effect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Track(usize),
    Song,
    /// Every message is in this lane too.
    Anywhere,
}

/// A group of one client's requests, among which the earliest or the latest can be found at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    All,
    /// Requests from the control with this `Origin::control`.
    Control(u64),
    /// Sets that differ only in their value.
    SameSet(u64),
    /// Requests that need the sets before them to have happened, such as a get, a nudge or a save.
    /// Those sets must not be replaced by later ones.
    DependsOnSets,
    /// Requests about this parameter or, with `None`, about one that has not been found yet.
    Parameter(Option<ParameterId>, ActionClass),
    /// Sets of a switch or a list of this device, which may change what its other parameters show.
    Choice(NodeId),
    /// Recalls that may yet write to this mixer or device or, with `None`, to one not found yet.
    Recall(Option<NodeId>),
    /// Recalls that have yet to make their snapshot the current one.
    UnbegunRecall,
    StartListen,
    StopListen,
    /// Cues that have yet to pass on a `/live` message of this kind.
    Message(MessageKind, Scope),
    /// Cues, recalls, and commands that are about one parameter.
    Commands,
    /// The client's `/live` packets, which wait to be passed on to Live.
    Packets,
    /// Requests that move a bank.
    BankMove,
    /// Cues with steps that have yet to look at a bank.
    UsesBank,
    Save,
    /// Saves that have yet to read this track or, with `None`, the whole song.
    SaveReading(Option<NodeId>),
    /// Saves and deletions of the snapshot whose name has this key.
    SaveOf(u64),
    /// Moves of banks, saves, recalls, and launches of scenes.
    BanksAndSnapshots,
    Sync,
}

impl Lane {
    pub fn save_of(name: &str) -> Self {
        Self::SaveOf(hash(name_key(name)))
    }
}

pub fn class_of(action: Action) -> ActionClass {
    if action == Action::Set {
        ActionClass::Set
    } else {
        ActionClass::Other
    }
}

/// The lanes for what one command touches. `parameter` is `None` until that has been found.
pub fn lanes_of_command(
    action: Action,
    parameter: Option<ParameterId>,
    is_choice: bool,
) -> impl Iterator<Item = Lane> {
    let own = match action {
        Action::StopListen => Lane::StopListen,
        _ => Lane::Parameter(parameter, class_of(action)),
    };
    let choice = parameter
        .filter(|_| is_choice)
        .map(|id| Lane::Choice(id.node));
    let starts = (action == Action::StartListen).then_some(Lane::StartListen);
    [Some(own), choice, starts].into_iter().flatten()
}

/// The lanes for the launch of a scene. It acts on every track, as AbletonOSC's own message for it
/// does, and it starts the transport.
pub fn lanes_of_launch() -> [Lane; 3] {
    [
        Lane::Message(MessageKind::Acts, Scope::Song),
        Lane::Message(MessageKind::Acts, Scope::Anywhere),
        Lane::Parameter(Some(SongControl::Playing.id()), ActionClass::Other),
    ]
}

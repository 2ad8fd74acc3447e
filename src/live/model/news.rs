//! What `Live` tells the engine: its events, and the state of the connection.

use std::time::Duration;

use crate::context::{ParameterId, PropertyId};
use crate::protocol::Change;

/// News for the engine, which takes it from `Live::next_event`.
#[derive(Debug, PartialEq)]
pub enum Event {
    /// Names or ids have changed.
    StructureChanged,
    /// The companion has told of a change among the tracks and returns.
    TracksChanged,
    SelectionChanged,
    /// This change has moved things, so indices from before it may stand for something else.
    Displaced(Change),
    /// Live has reported the value of a followed property.
    Value(PropertyId),
    /// A client has set this property with a message of its own for AbletonOSC.
    SetByClient(PropertyId, Option<ParameterId>),
    /// A sweep that took steps has been undone, so its journal can go.
    Undone,
    /// Another song was loaded.
    Reset,
    /// The other script is active, or the companion has begun a new session. All earlier ids are
    /// void.
    Switched,
    /// One of the companion's sequenced events, as the bytes of its message.
    Observed(Vec<u8>),
    /// A packet from Live that is for every client.
    Broadcast(Vec<u8>),
}

/// The state of the connection to Live, as it is shown to the user.
pub struct Status {
    /// Whether either script answers. `None` until one has, or AbletonOSC has clearly failed to.
    pub answers: Option<bool>,
    /// The time between two of Live's ticks.
    pub period: Duration,
    /// It is known when Live's ticks begin.
    pub is_locked: bool,
    /// A sweep has yet to be confirmed as undone.
    pub is_undoing: bool,
    /// The companion is the active script.
    pub has_companion: bool,
    /// The same as `answers`, for AbletonOSC alone.
    pub stock_answers: Option<bool>,
    /// Another program has the port that AbletonOSC replies to.
    pub is_reply_port_taken: bool,
}

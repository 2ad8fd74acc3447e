//! What the engine needs to know of clients' own messages for AbletonOSC.

use crate::context::{ParameterId, PropertyId};

/// What a client's own message for Live is about.
#[derive(Clone, Copy, Debug)]
pub struct MessageSummary {
    /// The property that the message sets, if it sets exactly one.
    pub sets: Option<PropertyId>,
    /// The same as a parameter's id, if the active script has one for it.
    pub parameter: Option<ParameterId>,
    /// The message sets a fader or a device's parameter to a number.
    pub is_fader: bool,
    /// The message may move or rename tracks or devices.
    pub is_structural: bool,
    /// The message may select another track or device.
    pub selects: bool,
    pub track: Option<usize>,
    pub device: Option<usize>,
    /// The parameter's index in the device, or its `Mixer::index` if there is no device.
    pub index: Option<usize>,
    /// The message may change something in Live.
    pub acts: bool,
}

/// A write that is held back for the next turn.
#[derive(Clone, Copy, Debug)]
pub enum Held<'a> {
    Parameter(ParameterId),
    /// A client's own message for Live.
    Message(&'a [u8]),
}

//! How one AbletonOSC differs from another, by its age and by the system that it runs on.

/// The default is the present version, on a system that sends any datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quirks {
    /// A longer reply raises, which ends the tick.
    pub longest_reply: usize,
    /// False before June 2023.
    pub knows_bundles: bool,
    /// Whether `get/send` has the send before the value. False before January 2024.
    pub echoes_send: bool,
    /// Whether a parameter's text can be read, and is pushed.
    pub has_value_string: bool,
    pub parameter_listeners: ParameterListeners,
    /// Whether `/live/scene` and `scenes/name` exist. False before January 2025.
    pub has_scenes: bool,
}

/// What becomes of `/live/device/start_listen/parameter/value`. It works since January 2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterListeners {
    Pushing,
    /// It is accepted, and nothing is ever pushed.
    Silent,
    /// It is an unknown address.
    Unknown,
}

impl Quirks {
    pub const MACOS: Self = Self {
        longest_reply: 9216,
        ..Self::NONE
    };

    const NONE: Self = Self {
        longest_reply: 65_507,
        knows_bundles: true,
        echoes_send: true,
        has_value_string: true,
        parameter_listeners: ParameterListeners::Pushing,
        has_scenes: true,
    };
}

impl Default for Quirks {
    fn default() -> Self {
        Self::NONE
    }
}

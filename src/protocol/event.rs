//! The sequenced events of an observing remote script.

use std::time::Duration;

use crate::osc::{Arg, Message};

/// What happened to the song, as far as that makes earlier knowledge of it wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// The tracks from this index on may have moved.
    Tracks { from: usize },
    /// The devices from this index on may have moved, on one track or on any.
    Devices { track: Option<usize>, from: usize },
    /// Names may differ, or things may have moved in a way that cannot be told.
    Unknown,
}

impl Change {
    /// Whether these indices now mean something else. `None` stands for a name, or for no device.
    pub fn displaces(self, track: Option<usize>, device: Option<usize>) -> bool {
        match self {
            Self::Tracks { from } => track.is_some_and(|track| track >= from),
            Self::Devices { track: on, from } => {
                let is_on_track = track.zip(on).is_none_or(|(track, on)| track == on);
                is_on_track && device.is_some_and(|device| device >= from)
            }
            Self::Unknown => false,
        }
    }
}

/// The subject of events of which only the newest matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Throttled {
    Volume(usize),
    Mute(usize),
    Parameter([usize; 3]),
    Tempo,
    Position,
}

impl Throttled {
    /// The least time between two events. A mute is only held back while a sweep has its track.
    pub fn interval(self) -> Duration {
        Duration::from_millis(match self {
            Self::Mute(_) => 0,
            Self::Volume(_) | Self::Parameter(_) => 50,
            Self::Tempo => 100,
            Self::Position => 500,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ObservedEvent {
    BatchStart,
    BatchEnd,
    Change(Change),
    Throttled(Throttled),
    Other,
}

impl ObservedEvent {
    pub fn of(event: &Message) -> Self {
        let index = |at| event.arg(at).and_then(Arg::number).unwrap_or(0.0) as usize;
        let track = index(0);
        match event.address {
            "/live/batch/start" => Self::BatchStart,
            "/live/batch/end" => Self::BatchEnd,
            "/live/track/added" | "/live/track/deleted" => {
                Self::Change(Change::Tracks { from: track })
            }
            "/live/device/added" | "/live/device/deleted" => Self::Change(Change::Devices {
                track: Some(track),
                from: index(1),
            }),
            "/live/track/renamed" => Self::Change(Change::Unknown),
            "/live/track/volume" => Self::Throttled(Throttled::Volume(track)),
            "/live/track/mute" => Self::Throttled(Throttled::Mute(track)),
            "/live/device/param" => Self::Throttled(Throttled::Parameter([0, 1, 2].map(index))),
            "/live/transport/tempo" => Self::Throttled(Throttled::Tempo),
            "/live/transport/position" => Self::Throttled(Throttled::Position),
            _ => Self::Other,
        }
    }
}

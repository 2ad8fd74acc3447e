//! What a command or an event does to the indices in the set.

use super::Engine;
use super::live::{ANY, Route, Verb};
use crate::osc::{Arg, Message};

/// A change to what is where in the set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shift {
    /// Tracks from this index on may have moved.
    Tracks(i32),
    /// On that track, devices from this index on may have moved.
    Devices(i32, i32),
    /// Names may differ, or things may have moved in a way that cannot be told.
    Unknown,
}

impl Shift {
    pub fn of(route: &Route, message: &Message) -> Option<Self> {
        let index = |at| {
            message
                .arg(at)
                .and_then(Arg::number)
                .map(|number| number as i32)
        };
        let from = |at, offset| {
            index(at)
                .filter(|&i| i >= 0)
                .map(|i| i.saturating_add(offset))
        };
        let about = |word| route.property.contains(word);
        Some(match (route.verb, route.kind, route.property) {
            (Verb::Set, "track" | "device", "name") => Self::Unknown,
            (Verb::Set | Verb::Get | Verb::StartListen | Verb::StopListen, ..) | (_, "", _) => {
                return None;
            }
            (_, "song", "create_audio_track" | "create_midi_track") => {
                from(0, 0).map_or(Self::Unknown, Self::Tracks)
            }
            (_, "song", "delete_track") => Self::Tracks(from(0, 0).unwrap_or(0)),
            (_, "song", "duplicate_track") => from(0, 1).map_or(Self::Unknown, Self::Tracks),
            (_, "track", "delete_device") => {
                Self::Devices(from(0, 0).unwrap_or(ANY), from(1, 0).unwrap_or(0))
            }
            (_, "song", "undo" | "redo") => Self::Unknown,
            _ if about("_track") || about("_device") || about("load") || about("*") => {
                Self::Unknown
            }
            _ => return None,
        })
    }

    /// Whether these indices now mean something else. `None` stands for a name.
    pub fn displaces(self, track: Option<i32>, device: Option<i32>) -> bool {
        match self {
            Self::Tracks(first) => track.is_some_and(|track| track >= first),
            Self::Devices(on, first) => {
                track.is_none_or(|track| track == on || on == ANY)
                    && device.is_some_and(|d| d >= first)
            }
            Self::Unknown => false,
        }
    }
}

impl Engine {
    /// Voids what is known of the set, and drops the work whose indices now mean something else.
    pub(super) fn set_changed(&mut self, shift: Shift) {
        self.link.void_all();
        self.set.forget_sends();
        self.refuse_displaced(shift);
        self.drop_wishes(|spot| {
            shift.displaces(Some(spot.track()), spot.device().map(|(_, device)| device))
        });
        self.feedback.renew();
        self.wake_at(self.link.now);
    }
}

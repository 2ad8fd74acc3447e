//! The grammar of `/unit` addresses.

/// `/unit/ping "unitosc"`, with which the commands begin. A client that does so is not announced
/// in the log, since it is gone again in a moment.
pub const OWN_PING: &[u8] = b"/unit/ping\0\0,s\0\0unitosc\0";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Set,
    Nudge,
    Get,
    StartListen,
    StopListen,
    Describe,
    Inspect,
    Calibrate,
    List,
}

impl Action {
    pub fn parse(word: &str) -> Option<Self> {
        Some(match word {
            "set" => Self::Set,
            "nudge" => Self::Nudge,
            "get" => Self::Get,
            "start_listen" => Self::StartListen,
            "stop_listen" => Self::StopListen,
            "describe" => Self::Describe,
            "inspect" => Self::Inspect,
            "calibrate" => Self::Calibrate,
            _ => return None,
        })
    }

    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Set => "set",
            Self::Nudge => "nudge",
            Self::Get => "get",
            Self::StartListen => "start_listen",
            Self::StopListen => "stop_listen",
            Self::Describe => "describe",
            Self::Calibrate => "calibrate",
            Self::Inspect => "inspect",
            Self::List => "list",
        }
    }

    pub fn takes_value(self) -> bool {
        matches!(self, Self::Set | Self::Nudge)
    }

    /// Whether it is always about one parameter. The others can be about a whole device.
    pub fn is_about_one_parameter(self) -> bool {
        !matches!(
            self,
            Self::Describe | Self::Inspect | Self::Calibrate | Self::List
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Device,
    Volume,
    Pan,
    Send,
    /// The main track has these two.
    Cue,
    Crossfader,
    Mute,
    Solo,
    Arm,
    /// These three can only be read.
    Name,
    Color,
    Meter,
    /// These two are the song's own, so no name goes with them.
    Tempo,
    Playing,
}

impl Subject {
    const OF_A_TRACK: [(Self, &str); 11] = [
        (Self::Volume, "/unit/track/get/volume"),
        (Self::Pan, "/unit/track/get/panning"),
        (Self::Send, "/unit/track/get/send"),
        (Self::Cue, "/unit/track/get/cue"),
        (Self::Crossfader, "/unit/track/get/crossfader"),
        (Self::Mute, "/unit/track/get/mute"),
        (Self::Solo, "/unit/track/get/solo"),
        (Self::Arm, "/unit/track/get/arm"),
        (Self::Name, "/unit/track/get/name"),
        (Self::Color, "/unit/track/get/color"),
        (Self::Meter, "/unit/track/get/meter"),
    ];

    const OF_THE_SONG: [(Self, &str); 2] = [
        (Self::Tempo, "/unit/song/get/tempo"),
        (Self::Playing, "/unit/song/get/playing"),
    ];

    /// The control of the song that this word of an address names.
    pub fn of_song(word: &str) -> Option<Self> {
        let mut subjects = Self::OF_THE_SONG.iter();
        subjects
            .find(|(_, getter)| &getter["/unit/song/get/".len()..] == word)
            .map(|&(subject, _)| subject)
    }

    /// The control of a track that this word of an address names.
    pub fn of_track(word: &str) -> Option<Self> {
        let word = if word == "pan" { "panning" } else { word };
        let mut subjects = Self::OF_A_TRACK.iter();
        subjects
            .find(|(_, getter)| &getter["/unit/track/get/".len()..] == word)
            .map(|&(subject, _)| subject)
    }

    /// The address on which its values are told.
    pub fn getter(self) -> &'static str {
        let found = Self::OF_A_TRACK
            .iter()
            .chain(&Self::OF_THE_SONG)
            .find(|(subject, _)| *subject == self);
        found.map_or("/unit/device/get", |(_, getter)| getter)
    }

    pub fn is_switch(self) -> bool {
        matches!(self, Self::Mute | Self::Solo | Self::Arm | Self::Playing)
    }

    pub fn is_of_song(self) -> bool {
        matches!(self, Self::Tempo | Self::Playing)
    }

    pub fn is_read_only(self) -> bool {
        matches!(self, Self::Name | Self::Color | Self::Meter)
    }

    /// How many names it takes to say which parameter is meant.
    pub fn depth(self) -> usize {
        match self {
            Self::Device => 3,
            Self::Send => 2,
            Self::Tempo | Self::Playing => 0,
            _ => 1,
        }
    }
}

/// What a bank is a window on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Banked {
    Tracks,
    Parameters,
}

/// A message that names nothing in the song.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Ping,
    Stats,
    Refresh,
    Sync,
    Observe(bool),
    Stop,
    ListSnapshots,
    CurrentSnapshot,
    ListScenes,
    /// TouchOSC's `/z` on touch, or one of the proxy's own replies sent back to it.
    Ignored,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Address {
    /// Such as `/unit/device/set`. The names are among the arguments.
    Verb(Action, Subject),
    /// Such as `/unit/track/Bass/volume`. The names are in the address.
    Path(Subject),
    Bank(Action, Banked),
    Save,
    Recall,
    NextSnapshot,
    PreviousSnapshot,
    UndoRecall,
    DeleteSnapshot,
    FireScene,
    Check,
    Prepare,
    Signal(Signal),
}

pub fn is_unit(address: &str) -> bool {
    let rest = address.strip_prefix("/unit");
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

impl Address {
    pub fn parse(address: &str) -> Option<Self> {
        let path = Self::split_typed_in(address)
            .0
            .strip_prefix("/unit/")?
            .trim_end_matches('/');
        let signal = match path {
            "list" => return Some(Self::Verb(Action::List, Subject::Device)),
            "snapshot/save" => return Some(Self::Save),
            "snapshot/recall" => return Some(Self::Recall),
            "snapshot/next" => return Some(Self::NextSnapshot),
            "snapshot/previous" => return Some(Self::PreviousSnapshot),
            "snapshot/undo" => return Some(Self::UndoRecall),
            "snapshot/delete" => return Some(Self::DeleteSnapshot),
            "check" => return Some(Self::Check),
            "prepare" => return Some(Self::Prepare),
            "snapshot/list" => Signal::ListSnapshots,
            "snapshot/current" => Signal::CurrentSnapshot,
            "scene/fire" => return Some(Self::FireScene),
            "scene/list" => Signal::ListScenes,
            "stop" => Signal::Stop,
            "ping" => Signal::Ping,
            "stats" => Signal::Stats,
            "refresh" => Signal::Refresh,
            "sync" => Signal::Sync,
            "observer/start_listen" => Signal::Observe(true),
            "observer/stop_listen" => Signal::Observe(false),
            "pong" | "snapshot/saved" | "snapshot/deleted" | "synced" | "error" | "warning"
            | "device/calibrated" | "observer/resync" | "finding" | "checked" => Signal::Ignored,
            _ if address.ends_with("/z") => Signal::Ignored,
            _ if Self::scene_in(address).is_some() => return Some(Self::FireScene),
            _ => return Self::verb(path).or_else(|| Self::path(address)),
        };
        Some(Self::Signal(signal))
    }

    /// The scene that an address such as `/unit/scene/fire/Verse` names.
    pub(super) fn scene_in(address: &str) -> Option<&str> {
        let word = address.strip_prefix("/unit/scene/fire/")?;
        Some(word.trim_end_matches('/')).filter(|word| !word.trim().is_empty())
    }

    /// Newcomers often type the arguments into the address, after a space.
    pub(super) fn split_typed_in(address: &str) -> (&str, &str) {
        address.split_once(' ').unwrap_or((address, ""))
    }

    fn verb(path: &str) -> Option<Self> {
        if let Some(word) = path.strip_prefix("device/") {
            return Some(Self::Verb(Action::parse(word)?, Subject::Device));
        }
        if let Some(rest) = path.strip_prefix("bank/") {
            let (word, banked) = rest.split_once('/')?;
            let action = Action::parse(word)
                .filter(|&action| action.takes_value() || action == Action::Get)?;
            return match banked {
                "tracks" => Some(Self::Bank(action, Banked::Tracks)),
                "parameters" => Some(Self::Bank(action, Banked::Parameters)),
                _ => None,
            };
        }
        let (owner, rest) = path.split_once('/')?;
        let (word, control) = rest.split_once('/')?;
        let subject = match owner {
            "track" => Subject::of_track(control)?,
            "song" => Subject::of_song(control)?,
            _ => return None,
        };
        let action = Action::parse(word).filter(|action| action.is_about_one_parameter())?;
        Some(Self::Verb(action, subject))
    }

    fn path(address: &str) -> Option<Self> {
        let mut segments = address.split('/').skip(2);
        let subject = match segments.next()? {
            "device" => Subject::Device,
            "track" => Subject::of_track(segments.nth(1)?)?,
            "song" => Subject::of_song(segments.next()?)?,
            _ => return None,
        };
        let is_whole = Self::path_words(address, subject).count() >= subject.depth();
        is_whole.then_some(Self::Path(subject))
    }

    /// The names in an address-only form, and the unit if there is one.
    pub(super) fn path_words(address: &str, subject: Subject) -> impl Iterator<Item = &str> {
        // The word for the control, such as `volume`, is no name.
        let control_at = match subject {
            Subject::Device => None,
            Subject::Tempo | Subject::Playing => Some(0),
            _ => Some(1),
        };
        let segments = address.split('/').skip(3).enumerate();
        segments
            .filter(move |&(at, word)| !word.is_empty() && Some(at) != control_at)
            .map(|(_, word)| word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verbs_paths_and_signals_are_told_apart() {
        for (address, expected) in [
            (
                "/unit/track/get/pan",
                Some(Address::Verb(Action::Get, Subject::Pan)),
            ),
            (
                "/unit/track/Old Pad/send/A",
                Some(Address::Path(Subject::Send)),
            ),
            (
                "/unit/device/1/0/Gain/z",
                Some(Address::Signal(Signal::Ignored)),
            ),
            (
                "/unit/song/nudge/tempo",
                Some(Address::Verb(Action::Nudge, Subject::Tempo)),
            ),
            ("/unit/song/playing", Some(Address::Path(Subject::Playing))),
            ("/unit/track/set/tempo", None),
            ("/unit/song/set/volume", None),
            ("/unit/track/Bass/send", None),
            ("/unit/device/1/0", None),
        ] {
            assert_eq!(Address::parse(address), expected, "{address}");
        }
    }
}

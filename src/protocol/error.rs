//! What `/unit/error` and `/unit/warning` can say.

use crate::units::Names;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ErrorCode {
    BadMessage,
    BadValue,
    WrongUnit,
    OutOfRange,
    UnknownTrack,
    UnknownDevice,
    UnknownParameter,
    UnknownSend,
    UnknownSnapshot,
    UnknownScene,
    Ambiguous,
    Disabled,
    Recording,
    Uncalibrated,
    Timeout,
    Busy,
    TooOld,
    NeedsCompanion,
    NotSaved,
    Raised,
}

impl ErrorCode {
    const ALL: [Self; 20] = [
        Self::BadMessage,
        Self::BadValue,
        Self::WrongUnit,
        Self::OutOfRange,
        Self::UnknownTrack,
        Self::UnknownDevice,
        Self::UnknownParameter,
        Self::UnknownSend,
        Self::UnknownSnapshot,
        Self::UnknownScene,
        Self::Ambiguous,
        Self::Disabled,
        Self::Recording,
        Self::Uncalibrated,
        Self::Timeout,
        Self::Busy,
        Self::TooOld,
        Self::NeedsCompanion,
        Self::NotSaved,
        Self::Raised,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|code| code.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::BadMessage => "bad_message",
            Self::BadValue => "bad_value",
            Self::WrongUnit => "wrong_unit",
            Self::OutOfRange => "out_of_range",
            Self::UnknownTrack => "unknown_track",
            Self::UnknownDevice => "unknown_device",
            Self::UnknownParameter => "unknown_parameter",
            Self::UnknownSend => "unknown_send",
            Self::UnknownSnapshot => "unknown_snapshot",
            Self::UnknownScene => "unknown_scene",
            Self::NotSaved => "not_saved",
            Self::Raised => "raised",
            Self::Ambiguous => "ambiguous",
            Self::Disabled => "disabled",
            Self::Recording => "recording",
            Self::Uncalibrated => "uncalibrated",
            Self::Timeout => "timeout",
            Self::Busy => "busy",
            Self::TooOld => "too_old",
            Self::NeedsCompanion => "needs_companion",
        }
    }

    /// Whether it says that some words name nothing, or nothing that can be reached.
    pub fn is_about_a_name(self) -> bool {
        matches!(
            self,
            Self::BadMessage
                | Self::UnknownTrack
                | Self::UnknownDevice
                | Self::UnknownParameter
                | Self::UnknownSend
                | Self::UnknownScene
                | Self::Ambiguous
                | Self::NeedsCompanion
        )
    }

    /// Whether it says that a value does not suit its parameter.
    pub fn is_about_a_value(self) -> bool {
        matches!(
            self,
            Self::BadValue | Self::WrongUnit | Self::OutOfRange | Self::Ambiguous
        )
    }

    pub fn because(self, message: impl Into<String>) -> ClientError {
        ClientError {
            code: self,
            message: message.into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WarningCode {
    Clamped,
    UnitUnknown,
    Inexact,
    Missing,
    Ambiguous,
    Automated,
    Outdated,
    TimeZone,
}

impl WarningCode {
    pub fn name(self) -> &'static str {
        match self {
            Self::Clamped => "clamped",
            Self::UnitUnknown => "unit_unknown",
            Self::Inexact => "inexact",
            Self::Missing => "missing",
            Self::Ambiguous => "ambiguous",
            Self::Automated => "automated",
            Self::Outdated => "outdated",
            Self::TimeZone => "time_zone",
        }
    }
}

/// Why a request was refused. The message names the cause and the way out.
#[derive(Clone, Debug, PartialEq)]
pub struct ClientError {
    pub code: ErrorCode,
    pub message: String,
}

impl ClientError {
    #[cold]
    pub fn unknown_address(address: &str) -> Self {
        const KNOWN: [&str; 26] = [
            "/unit/device/set",
            "/unit/device/get",
            "/unit/device/nudge",
            "/unit/device/start_listen",
            "/unit/device/describe",
            "/unit/device/calibrate",
            "/unit/track/set/volume",
            "/unit/track/set/panning",
            "/unit/track/set/send",
            "/unit/track/set/mute",
            "/unit/track/get/volume",
            "/unit/song/set/tempo",
            "/unit/song/set/playing",
            "/unit/scene/fire",
            "/unit/scene/list",
            "/unit/bank/nudge/tracks",
            "/unit/bank/nudge/parameters",
            "/unit/snapshot/save",
            "/unit/snapshot/recall",
            "/unit/snapshot/next",
            "/unit/snapshot/previous",
            "/unit/snapshot/undo",
            "/unit/list",
            "/unit/stop",
            "/unit/stats",
            "/unit/ping",
        ];
        let nearest = Names::new(KNOWN).nearest(address, 2);
        ErrorCode::BadMessage.because(format!(
            "there is no such address; the nearest are {nearest}"
        ))
    }

    pub fn timeout() -> Self {
        ErrorCode::Timeout.because(
            "Live does not answer; check that it runs with unitosc or AbletonOSC chosen as a \
             control surface, or run `unitosc doctor`",
        )
    }

    pub fn recording() -> Self {
        ErrorCode::Recording.because(
            "this parameter must be swept first, and Live would record that; stop recording, or \
             run `unitosc calibrate` before the take",
        )
    }

    pub fn disabled() -> Self {
        ErrorCode::Disabled.because(
            "Live has disabled this parameter, usually because a macro controls it; set the \
             macro, or remove the mapping",
        )
    }

    pub fn no_range() -> Self {
        ErrorCode::Uncalibrated
            .because("this parameter has no range: Live gives it one value, which cannot change")
    }

    pub fn moved() -> Self {
        ErrorCode::Busy
            .because("tracks or devices were moved while this waited for Live; send it again")
    }

    pub fn gone() -> Self {
        ErrorCode::Busy.because(
            "its track, device or return has been deleted, or can no longer be told from a \
             namesake; send it again if it is meant for what is there now",
        )
    }

    pub fn overtaken() -> Self {
        ErrorCode::Busy.because(
            "it was moved in Live while this waited, and stays so; send it again if it is still \
             wanted",
        )
    }

    pub fn missed() -> Self {
        ErrorCode::Busy.because(
            "tracks or devices were moved just as this was written, so it may have gone astray; \
             check the value",
        )
    }

    pub fn unconfirmed() -> Self {
        ErrorCode::Busy.because(
            "the companion came or went just as this was written, so it may not have landed; \
             check the value",
        )
    }

    pub fn loaded() -> Self {
        ErrorCode::Busy.because(
            "another set was loaded while this waited for Live; send it again if it is meant for \
             that one",
        )
    }

    pub fn taken_over() -> Self {
        ErrorCode::Busy.because(
            "this parameter or its track's mute was changed in Live during the sweep, and stays \
             so; send it again",
        )
    }

    pub fn needs_companion() -> Self {
        ErrorCode::NeedsCompanion.because(
            "AbletonOSC cannot reach the main track, the returns or what is in racks; run \
             `unitosc install`, restart Live, and choose unitosc as a control surface",
        )
    }

    pub fn outdated_companion() -> Self {
        ErrorCode::NeedsCompanion.because(
            "the companion in Live is from another version of unitosc; run `unitosc install` \
             again, and restart Live",
        )
    }

    pub fn broken_companion() -> Self {
        ErrorCode::NeedsCompanion.because(
            "AbletonOSC cannot reach the main track, the returns or what is in racks, and the \
             companion fails in this Live; `unitosc doctor` shows how",
        )
    }

    pub fn too_old() -> Self {
        ErrorCode::TooOld.because(
            "this AbletonOSC is too old: it takes no bundles. Install the current one from \
             github.com/ideoforms/AbletonOSC",
        )
    }

    pub fn value_in_address(word: impl std::fmt::Display) -> Self {
        ErrorCode::BadMessage.because(format!(
            "{word} in the address is no unit of this parameter; send the value as an argument"
        ))
    }

    pub fn no_such_control() -> Self {
        ErrorCode::UnknownParameter.because(
            "that track has no such control: the main track has no mute or solo, a chain no \
             meter, and only a track that can record can be armed",
        )
    }

    pub fn closing() -> Self {
        ErrorCode::Busy.because("unitosc is shutting down")
    }
}

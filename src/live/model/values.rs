//! Readings and writes of parameters.

use arrayvec::ArrayString;

use crate::context::Mark;
use crate::live::hand::Rounding;

/// How recent a reading must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recency {
    /// It must have been asked for at this mark or later.
    After(Mark),
    /// Any reading of the last moments will do, if nothing was written since.
    Lately,
}

/// Which parts of a reading are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Detail {
    Raw,
    Text,
    Both,
}

/// A copy of Live's text that needs no allocation.
pub type ShownText = ArrayString<128>;

/// A parameter's raw value and text at one moment. The text may be empty if it was not asked for,
/// and AbletonOSC has none for the mixer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    pub raw: f32,
    pub text: ShownText,
}

impl Reading {
    /// Cuts off a text that is too long for `ShownText`.
    pub fn new(raw: f32, shown: &str) -> Self {
        let mut text = ShownText::new();
        for letter in shown.chars() {
            if text.try_push(letter).is_err() {
                break;
            }
        }
        Self { raw, text }
    }

    /// Whether the two readings have the same raw value but different texts, as when a plug-in's
    /// text is late.
    pub fn is_other_text_of(&self, other: &Self) -> bool {
        self.raw == other.raw && self.text != other.text
    }
}

/// All that a save needs to know of one value.
#[derive(Clone, Copy, Debug)]
pub struct FullReading {
    pub reading: Reading,
    pub is_automated: bool,
}

/// How a write is to be sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delivery {
    /// At once, whether or not the turn has room. This is for users who want every set passed on.
    OneForOne,
    /// As soon as the turn has room, with no reading beside it. This suits the writes of a cue,
    /// which are to land together.
    Plain,
    /// It is from a moving control, so more are likely to follow. The script may make it wait, so
    /// that Live is not flooded.
    Moving,
    /// With a reading right behind it, which `Script::confirm` will use.
    ReadBack(Detail),
}

/// One write of a fade.
#[derive(Clone, Copy, Debug)]
pub struct Glide {
    pub raw: f32,
    /// This is the fade's first write. It takes over from whatever moved the parameter before, such
    /// as automation.
    pub is_first: bool,
    /// For a first write, the raw value at which the parameter is known to rest. If Live has
    /// another value, a hand has moved it.
    pub starts_from: Option<f32>,
    pub rounding: Rounding,
}

/// The song's tempo in beats per minute, and the length of its bar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoAndBar {
    pub tempo: f64,
    /// The length of a bar in quarter notes: 3 for both 3/4 and 6/8.
    pub bar: f64,
}

/// What a write came to in Live.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Landing {
    pub reading: Reading,
    /// Which parts of `reading` are filled in. This is less than was asked for if Live gives no
    /// text.
    pub detail: Detail,
    /// The raw value that the write replaced, if that was read.
    pub raw_before: Option<f32>,
    /// The text is known to have followed the write at once. If not, it may still be the text of
    /// the value before.
    pub text_followed: bool,
    /// Replies have been getting lost, so the caller should not conclude much from this one
    /// reading.
    pub is_doubtful: bool,
}

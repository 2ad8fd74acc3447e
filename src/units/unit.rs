//! Units and their spellings.

use std::hash::{Hash, Hasher};

use arrayvec::ArrayString;

use super::letters::{strip_prefix_any_case, unquoted};

/// A unit that the proxy does not know, such as `sd` or `bp/hp`. Case is kept but not compared.
#[derive(Clone, Copy, Debug)]
pub struct Label(ArrayString<22>);

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

impl Label {
    fn new(words: &str) -> Self {
        let words = if matches!(words, "×" | "*") {
            "x"
        } else {
            words
        };
        let mut label = ArrayString::new();
        for letter in words.chars().filter(|letter| !letter.is_whitespace()) {
            let _ = label.try_push(letter);
        }
        Self(label)
    }

    /// Whether it is a kind of `unit`, as `dBu` and `dB/oct` are of dB, or that unit cut short.
    fn is_kind_of(&self, unit: Unit) -> bool {
        let head = self.0.split('/').next().unwrap_or_default();
        match unit {
            Unit::Decibel => head == "d" || strip_prefix_any_case(head, "dB").is_some(),
            Unit::Hertz if head == "H" => true,
            _ => unit.is_known() && Scale::known(head) == Some(Scale::of(unit)),
        }
    }
}

impl Hash for Label {
    fn hash<H: Hasher>(&self, state: &mut H) {
        for byte in self.0.bytes() {
            state.write_u8(byte.to_ascii_lowercase());
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub enum Unit {
    None,
    Hertz,
    Millis,
    Decibel,
    Percent,
    Semitone,
    Cent,
    Octave,
    Degree,
    /// The `x` of `x : 1`.
    Ratio,
    /// The `x` of `1 : x`.
    InverseRatio,
    /// Negative to the left.
    Pan,
    /// A MIDI note number.
    Note,
    /// A length in whole notes.
    Bars,
    /// Beats per minute.
    Bpm,
    Other(Label),
    /// Words in front of the number, as in `Band 3`.
    Numbered(Label),
    /// Live's own value.
    Raw,
    /// 0..1 of the raw range.
    Norm,
    /// The position of a choice.
    Index,
    /// What Live shows, as a string.
    Text,
}

/// A unit as it was spelled: kHz is 1000 times Hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub unit: Unit,
    pub factor: f64,
}

const SPELLINGS: &[(&[&str], Unit, f64)] = &[
    (&["hz", "hertz", "cps", "Гц"], Unit::Hertz, 1.0),
    (
        &["db", "dbfs", "decibel", "decibels", "дБ"],
        Unit::Decibel,
        1.0,
    ),
    (
        &["ms", "msec", "msecs", "millisecond", "milliseconds", "мс"],
        Unit::Millis,
        1.0,
    ),
    (&["%", "percent", "pct"], Unit::Percent, 1.0),
    (&["khz", "kilohertz", "кГц"], Unit::Hertz, 1e3),
    (&["mhz"], Unit::Hertz, 1e-3),
    (&["k"], Unit::None, 1e3),
    (
        &["s", "sec", "secs", "second", "seconds"],
        Unit::Millis,
        1e3,
    ),
    (&["us", "µs", "μs", "usec"], Unit::Millis, 1e-3),
    (&["min", "mins", "minute", "minutes"], Unit::Millis, 6e4),
    (&["hr", "hrs", "hour", "hours"], Unit::Millis, 3.6e6),
    (
        &["st", "semi", "semis", "smt", "semitone", "semitones"],
        Unit::Semitone,
        1.0,
    ),
    (&["ct", "cts", "¢", "cent", "cents"], Unit::Cent, 1.0),
    (&["oct", "octave", "octaves"], Unit::Octave, 1.0),
    (&["°", "º", "deg", "degree", "degrees"], Unit::Degree, 1.0),
    (&["bar", "bars"], Unit::Bars, 1.0),
    (&["beat", "beats"], Unit::Bars, 0.25),
    (&["bpm"], Unit::Bpm, 1.0),
    (&[":1", "ratio"], Unit::Ratio, 1.0),
    (&["1:"], Unit::InverseRatio, 1.0),
    (&["pan"], Unit::Pan, 1.0),
    (&["note", "midi"], Unit::Note, 1.0),
    (&["raw"], Unit::Raw, 1.0),
    (&["norm"], Unit::Norm, 1.0),
    (&["index"], Unit::Index, 1.0),
    (&["text"], Unit::Text, 1.0),
];

const PREFIXES: [(&str, f64); 10] = [
    ("k", 1e3),
    ("K", 1e3),
    ("M", 1e6),
    ("c", 1e-2),
    ("m", 1e-3),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("n", 1e-9),
    ("p", 1e-12),
];

/// The factor of a metric prefix.
pub(super) fn prefix(name: &str) -> Option<f64> {
    PREFIXES
        .iter()
        .find(|prefix| prefix.0 == name)
        .map(|prefix| prefix.1)
}

pub fn midi_to_hertz(note: f64) -> f64 {
    440.0 * ((note - 69.0) / 12.0).exp2()
}

impl Scale {
    pub const NONE: Self = Self::of(Unit::None);

    pub const fn of(unit: Unit) -> Self {
        Self { unit, factor: 1.0 }
    }

    pub fn known(word: &str) -> Option<Self> {
        match word {
            "" => return Some(Self::NONE),
            // The usual spellings are spared the search.
            "Hz" => return Some(Self::of(Unit::Hertz)),
            "dB" => return Some(Self::of(Unit::Decibel)),
            "ms" => return Some(Self::of(Unit::Millis)),
            "%" => return Some(Self::of(Unit::Percent)),
            // Only their case tells these from a cut "Hz" and from millihertz.
            "h" => return Self::known("hour"),
            "MHz" => {
                return Some(Self {
                    unit: Unit::Hertz,
                    factor: 1e6,
                });
            }
            _ => {}
        }
        let word = unquoted(word);
        let spells = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(word));
        let &(_, unit, factor) = SPELLINGS.iter().find(|(names, ..)| spells(names))?;
        Some(Self { unit, factor })
    }

    /// Any word is a unit: one that is not known only equals itself.
    pub fn parse(word: &str) -> Self {
        let word = unquoted(word.trim());
        Self::known(word).unwrap_or_else(|| Self::of(Unit::Other(Label::new(word))))
    }

    /// The first spelling of `unit` that begins with `start`.
    pub(super) fn cut_to(start: &str, unit: Unit) -> Option<Self> {
        let begins = |name: &&str| strip_prefix_any_case(name, start).is_some();
        let mut own = SPELLINGS.iter().filter(|spelling| spelling.1 == unit);
        let &(_, unit, factor) = own.find(|(names, ..)| names.iter().any(begins))?;
        Some(Self { unit, factor })
    }

    pub(super) fn numbered(words: &str) -> Self {
        Self::of(Unit::Numbered(Label::new(words)))
    }

    /// What it multiplies by on a display with no unit: kHz still means 1000, but 0.4 s is 0.4.
    pub fn face_factor(&self) -> f64 {
        if matches!(self.unit, Unit::Hertz | Unit::None) {
            self.factor
        } else {
            1.0
        }
    }

    /// The usual spelling, for replies.
    pub fn name(&self) -> &str {
        match (self.unit, self.factor) {
            (Unit::Hertz, 1e3) => "kHz",
            (Unit::Hertz, 1e6) => "MHz",
            (Unit::Hertz, 1e-3) => "mHz",
            (Unit::Millis, 1e3) => "s",
            (Unit::Millis, 1e-3) => "us",
            (Unit::Millis, 6e4) => "min",
            (Unit::Millis, 3.6e6) => "h",
            (Unit::None, 1e3) => "k",
            (Unit::Bars, 0.25) => "beats",
            _ => self.unit.name(),
        }
    }
}

impl Unit {
    pub fn name(&self) -> &str {
        match self {
            Self::None | Self::Numbered(_) => "",
            Self::Hertz => "Hz",
            Self::Millis => "ms",
            Self::Decibel => "dB",
            Self::Percent => "%",
            Self::Semitone => "st",
            Self::Cent => "ct",
            Self::Octave => "oct",
            Self::Degree => "°",
            Self::Ratio => ":1",
            Self::InverseRatio => "1:",
            Self::Pan => "pan",
            Self::Note => "note",
            Self::Bars => "bars",
            Self::Bpm => "BPM",
            Self::Other(label) => &label.0,
            Self::Raw => "raw",
            Self::Norm => "norm",
            Self::Index => "index",
            Self::Text => "text",
        }
    }

    /// Whether it is a unit whose meaning the proxy knows.
    pub fn is_known(self) -> bool {
        !matches!(self, Self::None | Self::Other(_) | Self::Numbered(_))
    }

    /// Whether the number stands without a unit, though perhaps after a name.
    pub fn is_bare(self) -> bool {
        matches!(self, Self::None | Self::Numbered(_))
    }

    /// The size of a pitch interval in this unit.
    pub fn semitones(self) -> Option<f64> {
        match self {
            Self::Semitone => Some(1.0),
            Self::Cent => Some(0.01),
            Self::Octave => Some(12.0),
            _ => None,
        }
    }

    /// The factor of its metric prefix, if it is the unknown unit `base` with one in front.
    pub(super) fn prefixed(self, base: Self) -> Option<f64> {
        let (Self::Other(own), Self::Other(base)) = (self, base) else {
            return None;
        };
        prefix(own.0.strip_suffix(base.0.as_str())?)
    }

    /// `value` of this unit in another, where the two measure the same thing.
    pub fn convert(self, value: f64, to: Self) -> Option<f64> {
        match (self, to) {
            _ if self == to => Some(value),
            (Self::Other(a), Self::Numbered(b)) if a == b => Some(value),
            (Self::Other(_), Self::Other(_)) => {
                let factor = self
                    .prefixed(to)
                    .or_else(|| Some(to.prefixed(self)?.recip()));
                Some(value * factor?)
            }
            (_, Self::Other(label)) if label.is_kind_of(self) => Some(value),
            (Self::Ratio, Self::InverseRatio) | (Self::InverseRatio, Self::Ratio) => {
                Some(value.recip())
            }
            (Self::Note, Self::Hertz) => Some(midi_to_hertz(value)),
            (Self::Hertz, Self::Note) if value > 0.0 => Some(69.0 + 12.0 * (value / 440.0).log2()),
            _ => Some(value * self.semitones()? / to.semitones()?),
        }
    }
}

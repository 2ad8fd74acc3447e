//! The `over DURATION` at the end of a set, a nudge or a recall.

use arrayvec::ArrayVec;

use super::error::{ClientError, ErrorCode};
use crate::osc::Arg;
use crate::units::{Form, Requested, Unit};

/// In seconds, beats or bars. No show needs more, so more is a mistake.
const LONGEST: f64 = 86_400.0;

/// How long a fade takes. As in Live, a beat is a quarter note whatever the time signature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    Seconds(f64),
    Beats(f64),
    Bars(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BadLength;

impl From<BadLength> for ClientError {
    fn from(_: BadLength) -> Self {
        ErrorCode::BadValue.because(
            "after \"over\" comes a duration with its unit, such as 500 ms, 2 s, 8 beats, 4 bars \
             or 1/8",
        )
    }
}

impl Length {
    pub fn parse(words: &[Arg]) -> Option<Self> {
        let requested = match *words {
            // In an address, the slash of a note value splits it into two words.
            [Arg::Int(above), Arg::Int(below)] => Requested::from_text(&format!("{above}/{below}")),
            _ => Requested::parse(words),
        };
        let requested = requested.ok()?;
        let length = match requested.form {
            Form::Number(digits, scale) => match scale.unit {
                Unit::Millis => Self::Seconds(digits.value * scale.factor / 1e3),
                Unit::Bars if scale.factor == 1.0 => Self::Bars(digits.value),
                Unit::Bars => Self::Beats(digits.value),
                _ => return None,
            },
            Form::Slash {
                above,
                below,
                stretch,
            } => {
                let share = above.value / below.value * stretch;
                let is_of_bar = requested.text.to_ascii_lowercase().contains("bar");
                if is_of_bar {
                    Self::Bars(share)
                } else {
                    Self::Beats(4.0 * share)
                }
            }
            Form::Word => return None,
        };
        (0.0..=LONGEST).contains(&length.count()).then_some(length)
    }

    fn count(self) -> f64 {
        let (Self::Seconds(count) | Self::Beats(count) | Self::Bars(count)) = self;
        count
    }

    pub fn is_zero(self) -> bool {
        self.count() == 0.0
    }

    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Seconds(count) => Self::Seconds(count * factor),
            Self::Beats(count) => Self::Beats(count * factor),
            Self::Bars(count) => Self::Bars(count * factor),
        }
    }

    /// As the end of a command.
    pub fn words(self) -> [Arg<'static>; 3] {
        let unit = match self {
            Self::Seconds(_) => "s",
            Self::Beats(_) => "beats",
            Self::Bars(_) => "bars",
        };
        [Arg::Str("over"), Arg::Double(self.count()), Arg::Str(unit)]
    }
}

/// The text before the word "over", and the text after it.
fn around_over(text: &str) -> Option<(&str, &str)> {
    let is_gap = |at: Option<&u8>| at.is_none_or(|&byte| byte == b' ');
    let bytes = text.as_bytes();
    let is_over = |&at: &usize| {
        bytes[at..at + 4].eq_ignore_ascii_case(b"over")
            && is_gap(bytes[..at].last())
            && is_gap(bytes.get(at + 4))
    };
    let at = (0..bytes.len().saturating_sub(3)).rfind(is_over)?;
    Some((text[..at].trim(), text[at + 4..].trim()))
}

/// Takes `over DURATION` off the end of the words, if at least `least` of them come before it.
/// It may be spread over several words, or be in one with the value.
pub(super) fn split_off<'a, const N: usize>(
    words: &mut ArrayVec<Arg<'a>, N>,
    least: usize,
) -> Option<Result<Length, BadLength>> {
    let split = |at: usize| Some((at, around_over(words[at].text()?)?));
    let (at, (before, after)) = (least.saturating_sub(1)..words.len())
        .rev()
        .find_map(split)?;
    let word = |text: &'a str| (!text.is_empty()).then_some(Arg::Str(text));
    if at + usize::from(!before.is_empty()) < least {
        return None;
    }
    let duration: ArrayVec<_, N> = word(after)
        .into_iter()
        .chain(words[at + 1..].iter().copied())
        .collect();
    let length = Length::parse(&duration).ok_or(BadLength);
    // A choice may be called "Roll Over" or "Take Over 2".
    let first = *duration.first()?;
    let is_number = first.text().is_none_or(|text| {
        text.starts_with(|letter: char| letter.is_ascii_digit() || letter == '-')
    });
    if length.is_err() && !(is_number && words[at].text()?.contains("over")) {
        return None;
    }
    words.truncate(at);
    words.extend(word(before));
    Some(length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::command::MAX_WORDS;

    fn split(words: &[Arg<'static>]) -> (Option<Result<Length, BadLength>>, usize) {
        let mut words: ArrayVec<_, MAX_WORDS> = words.iter().copied().collect();
        (split_off(&mut words, 2), words.len())
    }

    #[test]
    fn durations_are_read_in_every_unit() {
        for (duration, length) in [
            ("500 ms", Length::Seconds(0.5)),
            ("1,5s", Length::Seconds(1.5)),
            ("2 min", Length::Seconds(120.0)),
            ("8 beats", Length::Beats(8.0)),
            ("1 bar", Length::Bars(1.0)),
            ("1/2 bar", Length::Bars(0.5)),
            ("1/8", Length::Beats(0.5)),
            ("1/4d", Length::Beats(1.5)),
        ] {
            let words = ["Bass", "-6", "over", duration].map(Arg::Str);
            assert_eq!(split(&words), (Some(Ok(length)), 2), "{duration}");
        }
    }

    #[test]
    fn it_may_share_a_word_with_the_value() {
        let words = ["Bass", "-inf dB over 4 bars"].map(Arg::Str);
        assert_eq!(split(&words), (Some(Ok(Length::Bars(4.0))), 2));
    }

    #[test]
    fn a_number_with_no_unit_of_time_is_a_mistake() {
        for duration in ["4", "4 Hz", "-1 s", "1e9 s", "1/0"] {
            let words = ["Bass", "-6", "over", duration].map(Arg::Str);
            assert_eq!(split(&words).0, Some(Err(BadLength)), "{duration}");
        }
    }

    #[test]
    fn names_and_choices_keep_the_word() {
        for words in [
            &["Game", "over", "2 s"][..],
            &["Mode", "Roll", "Over"],
            &["Mode", "Take", "Over", "2"],
            &["Mode", "Crossover 2 s"],
        ] {
            let words = Vec::from_iter(words.iter().copied().map(Arg::Str));
            assert_eq!(split(&words), (None, words.len()));
        }
    }
}

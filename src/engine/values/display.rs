//! From a raw value and its text to the number that a client asked for.

use arrayvec::ArrayVec;

use super::{mixer, range_of};
use crate::context::NodeId;
use crate::curve::{Curve, RawRange, convert};
use crate::live::{Mixer, Parameter, Reading, ShownText, State};
use crate::osc::Arg;
use crate::protocol::{ClientError, ErrorCode, Subject};
use crate::units::{Quantity, Scale, Style, Unit, finite};

/// How a client wants a value.
#[derive(Clone, Copy)]
pub struct Format {
    pub scale: Scale,
    /// If no unit is asked for, a list with numbers in it is given as its index. With this flag it
    /// is given as the number that it shows, which is what a set would take.
    pub is_as_set: bool,
    pub tempo: Option<f64>,
}

/// A value as a client is told it.
pub struct Displayed {
    /// The number is a float, or an int for a colour. It is `None` for a name.
    number: Option<Arg<'static>>,
    scale: Scale,
    text: ShownText,
}

impl Displayed {
    pub fn name(text: ShownText) -> Self {
        Self {
            number: None,
            scale: Scale::NONE,
            text,
        }
    }

    /// For an empty place in a bank: no text, and the control at rest.
    pub fn vacant(subject: Subject, format: Format) -> Self {
        let mixer =
            Mixer::of(subject).or((subject == Subject::Send).then_some(Mixer::Send(0, None)));
        let at_rest = mixer.and_then(|mixer| {
            display(
                &Parameter::Mixer(NodeId(0), mixer),
                None,
                Reading::default(),
                format,
            )
            .ok()
        });
        let (number, scale) = at_rest.map_or((Some(Arg::Float(0.0)), format.scale), |at_rest| {
            (at_rest.number, at_rest.scale)
        });
        Self {
            number,
            scale,
            text: ShownText::new(),
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The one value of an address-only form.
    pub fn bare(&self, wants_text: bool) -> Arg<'_> {
        self.number
            .filter(|_| !wants_text)
            .unwrap_or(Arg::Str(&self.text))
    }

    /// What follows the names in the answer to a `get`.
    pub fn args(&self) -> ArrayVec<Arg<'_>, 3> {
        let number = self
            .number
            .map(|number| [number, Arg::Str(self.scale.name())]);
        number
            .into_iter()
            .flatten()
            .chain([Arg::Str(&self.text)])
            .collect()
    }
}

/// A reading in the format that a client wants. Fails if it cannot be given in that unit.
pub fn display(
    parameter: &Parameter,
    curve: Option<&Curve>,
    reading: Reading,
    format: Format,
) -> Result<Displayed, ClientError> {
    let Reading { raw, text } = match parameter {
        Parameter::Mixer(_, mixer) => Reading::new(reading.raw, &mixer::text(*mixer, reading.raw)),
        Parameter::Device(_) => reading,
    };
    let value = ShownValue {
        parameter,
        range: range_of(parameter)?,
        curve,
        raw,
        text: &text,
    };
    let (value, scale) = value.in_format(format)?;
    let is_color = matches!(parameter, Parameter::Mixer(_, Mixer::State(State::Color)))
        && scale.unit != Unit::Norm;
    let number = Some(if is_color {
        Arg::Int(value as i32)
    } else {
        Arg::Float(value)
    });
    Ok(Displayed {
        number,
        scale,
        text,
    })
}

/// Whether a word is the unit after the number in a text, as `voices` is in `4 voices`. Case and a
/// plural `s` do not matter.
pub fn is_unit_of(word: Arg, text: &str) -> bool {
    let after_number = text
        .rsplit_once(|letter: char| letter.is_ascii_digit())
        .map_or("", |(_, rest)| rest.trim());
    let word = word
        .text()
        .unwrap_or_default()
        .trim_end_matches('s')
        .to_lowercase();
    !word.is_empty() && after_number.trim_end_matches('s').to_lowercase() == word
}

/// A reading, with what is needed to make sense of its text.
struct ShownValue<'a> {
    parameter: &'a Parameter,
    range: RawRange,
    curve: Option<&'a Curve>,
    raw: f32,
    text: &'a str,
}

impl ShownValue<'_> {
    /// How to read the text. With no profile, a `C` on a range around zero is taken for a pan.
    fn style(&self) -> Style {
        let is_centred_pan = self.text.trim() == "C" && self.range.min == -self.range.max;
        self.curve.map_or(
            if is_centred_pan {
                Style::pan()
            } else {
                Style::default()
            },
            |curve| curve.style,
        )
    }

    fn quantity(&self) -> Option<Quantity> {
        match self.parameter {
            Parameter::Device(_) => self.style().read(self.text),
            Parameter::Mixer(_, mixer) => Some(mixer::quantity(*mixer, self.raw)),
        }
    }

    /// Which of its choices or steps the parameter is at, if it has any.
    fn index(&self) -> Option<f64> {
        match self.curve {
            _ if self.range.quantized => Some((self.raw - self.range.min).round().into()),
            Some(curve) => curve
                .choices()
                .and(curve.index_of(self.raw, self.text))
                .map(|index| index as f64),
            None => self
                .range
                .may_step()
                .then(|| (self.raw - self.range.min).round().into()),
        }
    }

    /// The number nearest to the end of the range that the value is at. It stands in for a word
    /// there, such as `Off` below `1 ms`.
    fn nearest_end(&self) -> Option<Quantity> {
        let curve = self.curve.filter(|curve| !curve.is_worded())?;
        let mut numbers = curve
            .texts()
            .all()
            .iter()
            .filter_map(|text| curve.style.read(text));
        if self.range.position(self.raw) < 0.5 {
            numbers.next()
        } else {
            numbers.next_back()
        }
    }

    /// The value, with the scale that it came out in.
    fn in_format(&self, format: Format) -> Result<(f32, Scale), ClientError> {
        let Format {
            scale: asked,
            is_as_set,
            tempo,
        } = format;
        let raw = || (self.raw, Scale::of(Unit::Raw));
        let index = || self.index().map(|index| (index as f32, Scale::NONE));
        let is_worded = self
            .curve
            .map_or(self.quantity().is_none(), Curve::is_worded);
        match asked.unit {
            Unit::Raw | Unit::Text => return Ok(raw()),
            Unit::Norm => return Ok((self.range.position(self.raw) as f32, asked)),
            Unit::Index => return Ok(index().unwrap_or_else(raw)),
            Unit::None if is_worded || self.range.quantized && !is_as_set => {
                return Ok(index().unwrap_or_else(raw));
            }
            _ => {}
        }
        let Some(shown) = self.quantity().or_else(|| self.nearest_end()) else {
            return Ok(index().unwrap_or_else(raw));
        };
        if asked == Scale::NONE {
            return Ok((finite(shown.value), Scale::of(shown.unit)));
        }
        if shown.unit == Unit::None {
            return Ok((finite(shown.value / asked.face_factor()), asked));
        }
        let aside = self
            .style()
            .read_aside(self.text)
            .filter(|aside| aside.unit == asked.unit);
        let value = match (aside, shown.unit, asked.unit) {
            (Some(aside), ..) => Some(aside.value),
            // A track's pan runs to 50 on each side, which is 100 percent.
            (_, Unit::Pan, Unit::Percent) if self.parameter.of_device().is_none() => {
                Some(shown.value * 2.0)
            }
            (_, _, Unit::None) => Some(shown.value),
            (_, Unit::Millis, Unit::Bars) => tempo.map(|tempo| shown.value * tempo / 240_000.0),
            _ => convert(shown.value, shown.unit, asked.unit, tempo).ok(),
        };
        value
            .map(|value| (finite(value / asked.factor), asked))
            .ok_or_else(|| {
                let own = shown.unit.name();
                let other = asked.name();
                ErrorCode::WrongUnit.because(format!(
                    "this value is in {own}, which cannot be given in {other}; leave the unit out"
                ))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::Fake;

    fn gain_in(unit: Unit) -> Result<Option<f64>, ErrorCode> {
        let format = Format {
            scale: Scale::of(unit),
            is_as_set: false,
            tempo: None,
        };
        let gain = Parameter::Device(Fake::gain());
        let displayed = display(&gain, None, Reading::new(0.25, "3.0 dB"), format);
        displayed
            .map(|displayed| displayed.bare(false).number())
            .map_err(|error| error.code)
    }

    #[test]
    fn a_value_is_given_in_its_own_unit_unless_another_is_asked_for() {
        assert_eq!(gain_in(Unit::None), Ok(Some(3.0)));
        assert_eq!(gain_in(Unit::Raw), Ok(Some(0.25)));
        assert_eq!(gain_in(Unit::Millis), Err(ErrorCode::WrongUnit));
    }
}

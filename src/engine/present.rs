//! From a raw value and its text to the number that a client asked for.

use arrayvec::ArrayString;

use super::command::Command;
use super::mixer;
use super::place::Place;
use super::trouble::Trouble;
use crate::curve::{Curve, RawRange, convert};
use crate::osc::Arg;
use crate::units::{Form, Quantity, Scale, Style, Unit, Wanted, finite};

/// A copy of Live's text that needs no allocation.
pub type ShownText = ArrayString<128>;

pub fn copy_text(shown: &str) -> ShownText {
    let mut text = ShownText::new();
    shown.chars().for_each(|letter| _ = text.try_push(letter));
    text
}

/// The unit that a command names, with its value or instead of one.
pub fn asked_scale(command: &Command, used: usize) -> Scale {
    let rest = &command.words[used..];
    if !command.takes_value() || command.in_address.is_some_and(|words| words > used) {
        return rest
            .first()
            .copied()
            .and_then(Arg::text)
            .map_or(Scale::NONE, Scale::parse);
    }
    match Wanted::parse(rest).map(|wanted| wanted.form) {
        Ok(Form::Number(_, scale)) if !matches!(scale.unit, Unit::Numbered(_)) => scale,
        _ => Scale::NONE,
    }
}

pub struct Standing<'a> {
    pub place: &'a Place,
    pub range: RawRange,
    pub curve: Option<&'a Curve>,
    pub raw: f32,
    pub text: &'a str,
}

impl Standing<'_> {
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

    pub fn quantity(&self) -> Option<Quantity> {
        match self.place.device {
            Some(_) => self.style().read(self.text),
            None => Some(mixer::quantity(self.place.spot, self.raw)),
        }
    }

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

    /// A word at one end of a range counts as that end.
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

    /// The value in `asked`, with the scale that it came out in. With no unit asked, a choice
    /// gives its index, unless `as_set` wants the number that would set it again.
    pub fn value(
        &self,
        asked: Scale,
        as_set: bool,
        tempo: Option<f64>,
    ) -> Result<(f32, Scale), Trouble> {
        let raw = || (self.raw, Scale::of(Unit::Raw));
        let index = || self.index().map(|index| (index as f32, Scale::NONE));
        let is_worded = self
            .curve
            .map_or(self.quantity().is_none(), Curve::is_worded);
        match asked.unit {
            Unit::Raw | Unit::Text => return Ok(raw()),
            Unit::Norm => return Ok((self.range.position(self.raw) as f32, asked)),
            Unit::Index => return Ok(index().unwrap_or_else(raw)),
            Unit::None if is_worded || self.range.quantized && !as_set => {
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
            (_, Unit::Pan, Unit::Percent) if self.place.device.is_none() => Some(shown.value * 2.0),
            (_, _, Unit::None) => Some(shown.value),
            (_, Unit::Millis, Unit::Bars) => tempo.map(|tempo| shown.value * tempo / 240_000.0),
            _ => convert(shown.value, shown.unit, asked.unit, tempo).ok(),
        };
        value.map(|value| (finite(value / asked.factor), asked)).ok_or_else(|| {
            let (own, other) = (shown.unit.name(), asked.name());
            Trouble::new("wrong_unit", format!("this value is in {own}, which cannot be given in {other}; leave the unit out"))
        })
    }
}

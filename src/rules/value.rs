//! One value's way from the incoming message to the outgoing one, and back.

use super::mapping::{Mapping, nearest_int};
use super::refusal::Refusal;
use crate::osc::pattern::Captures;
use crate::osc::{Arg, Message};

/// A message that a rule has matched.
pub struct Matched<'a> {
    pub message: Message<'a>,
    pub captures: Captures<'a>,
}

/// A part of the incoming message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Arg(usize),
    Capture(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Plain(Arg<'static>),
    Text(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Input(Input),
    Constant(Constant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int,
    Float,
    String,
    Bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub origin: Origin,
    pub mapping: Mapping,
    /// Added after the mapping.
    pub offset: f64,
    pub kind: Option<Type>,
}

impl Constant {
    /// Any number but an int becomes a float.
    pub fn of(arg: Arg) -> Self {
        match arg {
            Arg::Str(text) => Self::Text(text.into()),
            Arg::Int(number) => Self::Plain(Arg::Int(number)),
            Arg::Bool(on) => Self::Plain(Arg::Bool(on)),
            other => Self::Plain(Arg::Float(other.number().unwrap_or_default() as f32)),
        }
    }

    pub fn arg(&self) -> Arg<'_> {
        match self {
            Self::Plain(arg) => *arg,
            Self::Text(text) => Arg::Str(text),
        }
    }
}

/// The number in an argument. Clients that split typed text send numbers as strings.
pub fn number(arg: Arg) -> Option<f64> {
    arg.number().or_else(|| arg.text()?.trim().parse().ok())
}

/// Lets through any argument but an unreadable one or NaN.
pub fn checked(arg: Arg, index: usize) -> Result<Arg, Refusal> {
    match arg {
        Arg::Broken => Err(Refusal::Unreadable(index)),
        _ if arg.number().is_some_and(f64::is_nan) => Err(Refusal::Nan),
        _ => Ok(arg),
    }
}

impl<'a> Matched<'a> {
    /// An argument, or a capture as it was written.
    pub fn verbatim(&self, input: Input) -> Result<Arg<'a>, Refusal> {
        match input {
            Input::Arg(index) => checked(
                self.message.arg(index).ok_or(Refusal::Missing(index))?,
                index,
            ),
            Input::Capture(index) => Ok(Arg::Str(self.captures[index])),
        }
    }

    /// The same, with a capture of digits as an int.
    pub fn get(&self, input: Input) -> Result<Arg<'a>, Refusal> {
        Ok(match (input, self.verbatim(input)?) {
            (Input::Capture(_), Arg::Str(text)) if text.bytes().all(|b| b.is_ascii_digit()) => {
                text.parse().map_or(Arg::Str(text), Arg::Int)
            }
            (_, arg) => arg,
        })
    }
}

impl Input {
    pub fn not_a_number(self) -> Refusal {
        match self {
            Self::Arg(index) => Refusal::ArgumentNotNumber(index),
            Self::Capture(_) => Refusal::CaptureNotNumber,
        }
    }
}

impl Value {
    pub fn plain(origin: Origin) -> Self {
        Self {
            origin,
            mapping: Mapping::default(),
            offset: 0.0,
            kind: None,
        }
    }

    pub fn input(&self) -> Option<Input> {
        match self.origin {
            Origin::Input(input) => Some(input),
            Origin::Constant(_) => None,
        }
    }

    /// Whether any arithmetic is done.
    pub fn computes(&self) -> bool {
        self.offset != 0.0 || self.mapping.span.is_some() || self.mapping.law.is_some()
    }

    /// The outgoing argument. Under `Type::String` the caller still has to write it as text.
    pub fn forward<'a>(&'a self, incoming: &Matched<'a>) -> Result<Arg<'a>, Refusal> {
        self.convert(match &self.origin {
            Origin::Constant(constant) => constant.arg(),
            Origin::Input(input) if self.kind == Some(Type::String) => incoming.verbatim(*input)?,
            Origin::Input(input) => incoming.get(*input)?,
        })
    }

    pub fn convert<'a>(&self, given: Arg<'a>) -> Result<Arg<'a>, Refusal> {
        if !self.computes() && matches!(self.kind, None | Some(Type::String)) {
            return Ok(given);
        }
        let not_a_number = || self.input().map_or(Refusal::Nan, Input::not_a_number);
        let input = number(given).ok_or_else(not_a_number)?;
        if input.is_nan() {
            return Err(Refusal::Nan);
        }
        let out_of_domain = Refusal::OutOfDomain(input as f32);
        let output = self.mapping.forward(input).ok_or(out_of_domain)? + self.offset;
        let stays_whole =
            !self.mapping.converts() && !matches!(given, Arg::Float(_) | Arg::Double(_));
        let is_int = output.fract() == 0.0 && (stays_whole || self.mapping.gives_integers());
        let int = || nearest_int(output).map(Arg::Int).ok_or(out_of_domain);
        match self.kind {
            Some(Type::Int) => int(),
            Some(Type::Bool) => Ok(Arg::Bool(output.round() != 0.0)),
            None | Some(Type::String) if is_int => int(),
            _ if output.is_finite() && (output as f32).is_infinite() => Err(out_of_domain),
            _ => Ok(Arg::Float(output as f32)),
        }
    }

    /// The incoming number that would have given `output`.
    pub fn inverse(&self, output: f64) -> Option<f64> {
        self.mapping.inverse(output - self.offset)
    }
}

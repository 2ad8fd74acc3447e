//! Reads JSON as people and their tools write it, words what is wrong with it, and lays it out for them.

use std::io::{self, Write};

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::ser::{Formatter, PrettyFormatter};

use crate::source::{Diagnostic, Source};

/// A count or an index. Spreadsheets and scripts write 3 as `3.0`.
pub fn whole<'de, D: Deserializer<'de>, T: TryFrom<u32>>(from: D) -> Result<T, D::Error> {
    let number = f64::deserialize(from)?;
    let exact = Some(number as u32).filter(|&whole| f64::from(whole) == number);
    let whole = exact.and_then(|whole| T::try_from(whole).ok());
    whole.ok_or_else(|| Error::custom(format!("{number} is not a whole number from 0 up")))
}

pub fn some_whole<'de, D: Deserializer<'de>>(from: D) -> Result<Option<u32>, D::Error> {
    #[derive(Deserialize)]
    struct Whole(#[serde(deserialize_with = "whole")] u32);

    Ok(Option::<Whole>::deserialize(from)?.map(|whole| whole.0))
}

pub fn parse<T: DeserializeOwned>(source: &Source) -> Result<T, Diagnostic> {
    serde_json::from_str(source.text()).map_err(|error| explain(source, &error))
}

fn explain(source: &Source, error: &serde_json::Error) -> Diagnostic {
    if source.text().trim().is_empty() {
        let problem = source.error_at(0, "this file is empty");
        return problem.with_help("delete it, and the device is measured again");
    }
    let message = error.to_string();
    let cause = message
        .rsplit_once(" at line ")
        .map_or(&*message, |(cause, _)| cause);
    let cause = cause
        .replace("expected f32", "expected a number")
        .replace("expected f64", "expected a number");
    let problem = source.error_at_line(error.line(), error.column(), &cause);
    let line = source.text().lines().nth(error.line().saturating_sub(1));
    let rest = line.and_then(|line| line.get(error.column().saturating_sub(1)..));
    let starts = |words: &[&str]| {
        words
            .iter()
            .any(|word| rest.is_some_and(|rest| rest.starts_with(word)))
    };
    let help = match () {
        _ if problem.help.is_some() => return problem,
        _ if error.is_eof() => "the file is cut short, or a closing bracket is missing",
        _ if cause == "trailing comma" => "delete the comma before this bracket",
        _ if error.is_syntax() && starts(&["/", "#"]) => {
            "JSON has no comments: use a key such as \"note\" instead"
        }
        _ if error.is_syntax() && starts(&["NaN", "Inf"]) => "write a finite number",
        _ if cause.starts_with("invalid type: string") && cause.ends_with("a number") => {
            "write the number without quotes or a unit"
        }
        _ => return problem,
    };
    problem.with_help(help)
}

pub fn to_bytes(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut json = Vec::new();
    let layout = PointPerLine {
        pretty: PrettyFormatter::new(),
        arrays: 0,
    };
    value.serialize(&mut serde_json::Serializer::with_formatter(
        &mut json, layout,
    ))?;
    json.push(b'\n');
    Ok(json)
}

/// Indented JSON, except that the third level of arrays, a point, stays on one line.
struct PointPerLine {
    pretty: PrettyFormatter<'static>,
    arrays: usize,
}

macro_rules! pretty {
    ($($method:ident($($first:ident)?)),*) => {$(
        fn $method<W: ?Sized + Write>(&mut self, out: &mut W $(, $first: bool)?) -> io::Result<()> {
            self.pretty.$method(out $(, $first)?)
        }
    )*};
}

impl Formatter for PointPerLine {
    fn begin_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.arrays += 1;
        if self.arrays > 2 {
            out.write_all(b"[")
        } else {
            self.pretty.begin_array(out)
        }
    }

    fn end_array<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.arrays -= 1;
        if self.arrays >= 2 {
            out.write_all(b"]")
        } else {
            self.pretty.end_array(out)
        }
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        match self.arrays > 2 {
            true => out.write_all(if first { b"" } else { b", " }),
            false => self.pretty.begin_array_value(out, first),
        }
    }

    pretty!(
        end_array_value(),
        begin_object(),
        end_object(),
        begin_object_key(first)
    );
    pretty!(begin_object_value(), end_object_value());
}

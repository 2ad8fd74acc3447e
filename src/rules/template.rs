//! Text with holes, such as `/ch/{n+1:02}/gain` or `Track {0}`.

use std::fmt::Write;

use super::MAX_ARGS;
use super::refusal::Refusal;
use super::value::{Input, Matched, number};
use crate::osc::{Arg, MAX_DATAGRAM};
use crate::source::suggest;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hole {
    pub input: Input,
    pub offset: i32,
    /// Whole numbers are padded with zeros to this many digits.
    pub width: usize,
}

/// `texts` has one more entry than `holes`, and the two alternate.
#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    texts: Vec<String>,
    pub holes: Vec<Hole>,
}

/// A message and its help.
pub type Mistake = (String, String);

/// Finds a capture by its name, or an argument by its number.
pub fn input_named(name: &str, captures: &[String]) -> Result<Input, Mistake> {
    if let Some(index) = name.parse().ok().filter(|&index| index < MAX_ARGS) {
        return Ok(Input::Arg(index));
    }
    let found = captures.iter().position(|capture| capture == name);
    found.map(Input::Capture).ok_or_else(|| {
        let names: Vec<_> = captures.iter().map(String::as_str).collect();
        let help = match names[..] {
            [] => format!("write {{{name}}} in `match`; for a plain brace, write two"),
            _ => suggest(name, &names),
        };
        (format!("`match` has no capture named `{name}`"), help)
    })
}

fn malformed() -> Mistake {
    let help =
        "write {name}, {name+1}, {name:02}, or {0} for an argument; for a plain brace, write two";
    (
        "these braces do not hold a capture or an argument".into(),
        help.into(),
    )
}

fn hole(body: &str, captures: &[String]) -> Result<Hole, Mistake> {
    let (body, width) = body.split_once(':').unwrap_or((body, "0"));
    let (name, offset) = body.split_at(body.find(['+', '-']).unwrap_or(body.len()));
    let offset = match offset {
        "" => 0,
        _ => offset.replace(' ', "").parse().map_err(|_| malformed())?,
    };
    let width = width
        .parse()
        .ok()
        .filter(|&width| width <= 9)
        .ok_or_else(malformed)?;
    Ok(Hole {
        input: input_named(name.trim(), captures)?,
        offset,
        width,
    })
}

/// Writes an argument as a person would, so that a whole float can serve as an index.
pub fn write_plainly(out: &mut String, arg: Arg) -> Result<(), Refusal> {
    let written = match arg {
        Arg::Str(text) => out.write_str(text),
        Arg::Float(number) => write!(out, "{}", number + 0.0),
        Arg::Double(number) => write!(out, "{}", number + 0.0),
        Arg::Int(_) | Arg::Long(_) | Arg::Bool(_) => write!(out, "{arg}"),
        Arg::Other { .. } | Arg::Broken => Err(std::fmt::Error),
    };
    written.map_err(|_| Refusal::Unwritable)
}

impl Hole {
    fn write(&self, incoming: &Matched, out: &mut String) -> Result<(), Refusal> {
        let given = incoming.verbatim(self.input)?;
        if self.offset == 0 && self.width == 0 {
            return write_plainly(out, given);
        }
        let number = number(given).filter(|number| number.is_finite());
        let number = number.ok_or(self.input.not_a_number())? + f64::from(self.offset);
        write!(out, "{number:0width$}", width = self.width).map_err(|_| Refusal::Unwritable)
    }
}

impl Template {
    pub fn parse(text: &str, captures: &[String]) -> Result<Self, Mistake> {
        let mut texts = Vec::new();
        let mut holes = Vec::new();
        let mut literal = String::new();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            match c {
                '{' | '}' if chars.as_str().starts_with(c) => literal.extend(chars.next()),
                '{' => {
                    let (body, rest) = chars.as_str().split_once('}').ok_or_else(malformed)?;
                    holes.push(hole(body, captures)?);
                    texts.push(std::mem::take(&mut literal));
                    chars = rest.chars();
                }
                '}' => return Err(malformed()),
                _ => literal.push(c),
            }
        }
        texts.push(literal);
        Ok(Self { texts, holes })
    }

    /// The text with `mark` in place of each hole.
    pub fn outline(&self, mark: &str) -> String {
        self.texts.join(mark)
    }

    /// The text with what `word` gives for each hole.
    pub fn fill(&self, word: impl Fn(&Hole) -> String) -> String {
        let words = self.holes.iter().map(word).chain([String::new()]);
        let pieces = self.texts.iter().zip(words);
        pieces.map(|(text, word)| format!("{text}{word}")).collect()
    }

    /// Appends the text. In an address, a hole must fill exactly one part.
    pub fn write(
        &self,
        incoming: &Matched,
        is_address: bool,
        out: &mut String,
    ) -> Result<(), Refusal> {
        for (index, text) in self.texts.iter().enumerate() {
            out.push_str(text);
            let Some(hole) = self.holes.get(index) else {
                break;
            };
            let start = out.len();
            hole.write(incoming, out)?;
            if is_address && (out.len() == start || out[start..].contains('/')) {
                return Err(Refusal::Unwritable);
            }
            if out.len() > MAX_DATAGRAM {
                return Err(Refusal::TooLarge);
            }
        }
        Ok(())
    }
}

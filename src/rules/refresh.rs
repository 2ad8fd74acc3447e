//! Lists every control that the feedback rules describe, for a client that has just connected.

use foldhash::HashSet;
use unicode_normalization::is_nfc;

use super::control::Feedback;
use super::layout::{MAX_CONTROLS, SetShape};
use super::value::{Constant, Input};
use super::{MAX_ARGS, Outcome, Rewrite, Rule, RuleSet};
use crate::osc::pattern::Token;
use crate::osc::{self, Arg, Message};

/// Bounds the time spent on combinations that turn out not to exist.
const MAX_TRIES: usize = 4 * MAX_CONTROLS;

/// One piece of an example message, and what it can be.
struct Piece {
    input: Option<Input>,
    values: Vec<Constant>,
}

/// The address's pieces and then the arguments, unless one of them cannot be listed.
fn pieces(rule: &Rule, feedback: &Feedback, shape: &SetShape) -> Option<Vec<Piece>> {
    // Lies within the domain of every curve.
    const ANY_VALUE: Constant = Constant::Plain(Arg::Float(1.0));
    let listed = |input| {
        Some(Piece {
            input: Some(input),
            values: feedback.layout.values(input, shape)?,
        })
    };
    let (mut pieces, mut captures) = (Vec::new(), 0..);
    for token in rule.pattern.tokens() {
        pieces.push(match token {
            Token::Capture => listed(Input::Capture(captures.next()?))?,
            _ => {
                let words = token.spellings(MAX_CONTROLS)?.into_iter();
                Piece {
                    input: None,
                    values: words.map(Constant::Text).collect(),
                }
            }
        });
    }
    let used = feedback
        .links
        .iter()
        .fold(feedback.identifying, |bits, link| bits | 1 << link.incoming);
    for index in (0..MAX_ARGS).take_while(|index| used >> index != 0) {
        pieces.push(match feedback.identifying >> index & 1 {
            1 => listed(Input::Arg(index))?,
            _ => Piece {
                input: None,
                values: vec![ANY_VALUE],
            },
        });
    }
    // An accented word is listed in two forms, but names one control.
    for piece in &mut pieces {
        piece
            .values
            .retain(|value| value.arg().text().is_none_or(is_nfc));
    }
    Some(pieces)
}

/// The combination with this number, counting with the last piece fastest.
fn combination(pieces: &[Piece], mut number: usize) -> Option<Vec<(Option<Input>, Arg<'_>)>> {
    let mut chosen = Vec::new();
    for Piece { input, values } in pieces.iter().rev() {
        chosen.push((*input, values[number.checked_rem(values.len())?].arg()));
        number /= values.len();
    }
    chosen.reverse();
    (number == 0).then_some(chosen)
}

fn example(chosen: &[(Option<Input>, Arg)], address_pieces: usize) -> Option<Vec<u8>> {
    let (in_address, args) = chosen.split_at(address_pieces);
    let mut address = String::new();
    for &(_, piece) in in_address {
        super::template::write_plainly(&mut address, piece).ok()?;
    }
    let args: Vec<_> = args.iter().map(|piece| piece.1).collect();
    Some(osc::encode(&address, &args))
}

impl RuleSet {
    /// One example message for each control. Their values mean nothing.
    pub fn every_control(&self, shape: &SetShape) -> Vec<Vec<u8>> {
        let (mut examples, mut seen) = (Vec::new(), HashSet::default());
        let (mut rewrite, mut tries) = (Rewrite::default(), 0..MAX_TRIES);
        for rule in &self.rules {
            let Some(feedback) = &rule.feedback else {
                continue;
            };
            let Some(pieces) = pieces(rule, feedback, shape) else {
                continue;
            };
            for chosen in (0..).map_while(|number| combination(&pieces, number)) {
                if examples.len() == MAX_CONTROLS || tries.next().is_none() {
                    return examples;
                }
                let bytes = example(&chosen, rule.pattern.tokens().len());
                let exists = |_: &Vec<u8>| feedback.layout.exists(&chosen, shape);
                // An earlier rule or a condition may keep the message from this rule.
                if let Some(bytes) = bytes.filter(exists)
                    && let Ok(message) = Message::parse(&bytes)
                    && let Outcome::Matched {
                        control: Some(control),
                        ..
                    } = self.apply(&message, &mut rewrite)
                    && seen.insert(control)
                {
                    examples.push(bytes);
                }
            }
        }
        examples
    }
}

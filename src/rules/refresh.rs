//! Lists every control that the feedback rules describe, for a client that has just connected.

use unicode_normalization::is_nfc;

use super::MAX_ARGS;
use super::feedback::Feedback;
use super::layout::{MAX_CONTROLS, SongShape};
use super::rule::Rule;
use super::template::write_plainly;
use super::value::{Constant, Input};
use crate::osc::pattern::Token;
use crate::osc::{self, Arg};

/// One piece of an example message, and what it can be.
struct Piece {
    input: Option<Input>,
    values: Vec<Constant>,
}

/// The address's pieces and then the arguments, unless one of them cannot be listed.
fn pieces(rule: &Rule, feedback: &Feedback, shape: &SongShape) -> Option<Vec<Piece>> {
    // This lies within the domain of every curve.
    const ANY_VALUE: Constant = Constant::Plain(Arg::Float(1.0));
    let listed = |input| {
        Some(Piece {
            input: Some(input),
            values: feedback.layout.values(input, shape)?,
        })
    };
    let mut pieces = Vec::new();
    let mut captures = 0..;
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
        pieces.push(match feedback.identifies(index) {
            true => listed(Input::Arg(index))?,
            false => Piece {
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
        write_plainly(&mut address, piece).ok()?;
    }
    let args: Vec<_> = args.iter().map(|piece| piece.1).collect();
    Some(osc::encode(&address, &args))
}

/// An example message for each combination of what a rule lists, or `None` for one that names
/// something that is not in the set.
pub fn examples(rule: &Rule, shape: &SongShape) -> impl Iterator<Item = Option<Vec<u8>>> {
    let feedback = rule.feedback.as_ref();
    let pieces = feedback.and_then(|feedback| pieces(rule, feedback, shape));
    (0..).map_while(move |number| {
        let chosen = combination(pieces.as_ref()?, number)?;
        let exists = feedback?.layout.exists(&chosen, shape);
        Some(example(&chosen, rule.pattern.tokens().len()).filter(|_| exists))
    })
}

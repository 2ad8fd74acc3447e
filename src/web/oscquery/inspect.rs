//! Reads the engine's answers to `/unit/device/inspect`.

use super::node::Value;
use crate::osc::{self, Arg};
use crate::protocol::Place;
use crate::web::line::Lines;
use crate::web::refusal::Refusal;

const INSPECT: &str = "/unit/device/inspect";

#[derive(Clone, Debug)]
pub struct Inspected {
    pub name: String,
    /// From 0 to 1 of the raw range.
    pub norm: f32,
    pub has_profile: bool,
    /// `None` if no curve is known, or it is of no use.
    pub value: Option<Value>,
}

fn parse(args: &[Arg]) -> Option<Inspected> {
    use Arg::{Float, Int, Str};
    let [
        _index,
        Str(name),
        _steps,
        Float(norm),
        Int(has_profile),
        ref rest @ ..,
    ] = *args
    else {
        return None;
    };
    let value = match *rest {
        [Str(unit), Float(value), Float(min), Float(max)] => Some(Value::Number {
            unit: unit.into(),
            value,
            min,
            max,
        }),
        [Str(text), ref choices @ ..] => Some(Value::Choice {
            text: text.into(),
            choices: choices
                .iter()
                .filter_map(|choice| Some(choice.text()?.into()))
                .collect(),
        }),
        _ => None,
    };
    Some(Inspected {
        name: name.into(),
        norm,
        has_profile: has_profile != 0,
        value,
    })
}

/// The parameters of each device, or each single parameter, whichever the places name.
/// What is gone has none.
pub async fn inspect<const DEPTH: usize>(
    lines: &Lines,
    targets: &[[Place; DEPTH]],
) -> Result<Vec<Vec<Inspected>>, Refusal> {
    let question =
        |target: &[Place; DEPTH]| osc::encode(INSPECT, &target.each_ref().map(Place::arg));
    let replies = lines.ask(targets.iter().map(question).collect()).await?;
    let mut all = vec![Vec::new(); targets.len()];
    replies.unless_unanswered()?.each(INSPECT, |args| {
        let Some((words, row)) = args.split_first_chunk::<DEPTH>() else {
            return;
        };
        let target = words.map(Place::of_word);
        if let Some(at) = targets.iter().position(|asked| *asked == target) {
            // After a row that was dropped, each later one would be taken for its neighbour.
            let is_next = DEPTH > 2 || row.first() == Some(&Arg::Int(all[at].len() as i32));
            all[at].extend(parse(row).filter(|_| is_next));
        }
    });
    Ok(all)
}

//! The tests in a rule's `when`.

use super::value::{Constant, Input, Matched, Type, number};
use crate::osc::Arg;

#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub input: Input,
    pub test: Test,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Equals(Vec<Constant>),
    Not(Vec<Constant>),
    Above(f64),
    Below(f64),
    Min(f64),
    Max(f64),
    Is(Type),
}

/// A bound as the sender would have sent it: 0.1 in a file must equal a float32's 0.1.
fn as_sent(bound: f64, given: Arg) -> f64 {
    match given {
        Arg::Float(_) => f64::from(bound as f32),
        _ => bound,
    }
}

fn equals(given: Arg, wanted: &Constant) -> bool {
    match wanted {
        Constant::Text(text) => given.text() == Some(text),
        Constant::Plain(wanted) => number(given) == wanted.number().map(|n| as_sent(n, given)),
    }
}

impl Condition {
    /// False when the argument is missing, or is no number where one is compared.
    pub fn holds(&self, incoming: &Matched) -> bool {
        let Ok(given) = incoming.verbatim(self.input) else {
            return false;
        };
        let compare = |bound: &f64, holds: fn(&f64, &f64) -> bool| {
            number(given).is_some_and(|number| holds(&number, &as_sent(*bound, given)))
        };
        match &self.test {
            Test::Equals(values) => values.iter().any(|value| equals(given, value)),
            Test::Not(values) => !values.iter().any(|value| equals(given, value)),
            Test::Above(bound) => compare(bound, f64::gt),
            Test::Below(bound) => compare(bound, f64::lt),
            Test::Min(bound) => compare(bound, f64::ge),
            Test::Max(bound) => compare(bound, f64::le),
            Test::Is(kind) => matches!(
                (kind, incoming.get(self.input)),
                (Type::Int, Ok(Arg::Int(_) | Arg::Long(_)))
                    | (Type::Float, Ok(Arg::Float(_) | Arg::Double(_)))
                    | (Type::String, Ok(Arg::Str(_)))
                    | (Type::Bool, Ok(Arg::Bool(_)))
            ),
        }
    }
}

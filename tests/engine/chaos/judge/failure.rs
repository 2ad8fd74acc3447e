//! The five rules, and the report that one was broken.

use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Exact = 1,
    Meant,
    Hand,
    Waiting,
    Alone,
}

pub struct Failure {
    rule: Rule,
    /// The same for all failures of one kind.
    pub kind: &'static str,
    thing: String,
    detail: String,
}

pub type Verdict = Result<(), Failure>;

impl Rule {
    pub fn broken(self, thing: impl ToString, kind: &'static str, detail: String) -> Verdict {
        Err(Failure {
            rule: self,
            kind,
            thing: thing.to_string(),
            detail,
        })
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = match self.rule {
            Rule::Exact => "exact, or refused",
            Rule::Meant => "the thing that was meant",
            Rule::Hand => "a hand wins",
            Rule::Waiting => "nothing waits needlessly, and the later wins",
            Rule::Alone => "as if alone",
        };
        let (number, thing) = (self.rule as u8, &self.thing);
        let (kind, detail) = (self.kind, &self.detail);
        write!(out, "rule {number} ({name}), {thing}: {kind}: {detail}")
    }
}

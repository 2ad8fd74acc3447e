//! One change of a `set`: how it is prepared, sent, judged and worded.

use super::answer::{complaint_text, error_text};
use super::call::Change;
use super::target::{self, Target, read_all};
use crate::client::request::{self, Request};
use crate::client::{AskError, Client, Complaint, Value};
use crate::osc::Arg;
use crate::protocol::{ErrorCode, Subject};
use crate::units::{Requested, SILENCE_DB, Style, Unit};

/// A change whose parameter has been found. Each is one step of the cue.
pub struct Step {
    /// Its place among the changes of the call.
    pub at: usize,
    change: Change,
    pub target: Target,
    pub before: Value,
    pub complaints: Vec<Complaint>,
    /// Where it has left the value. `None` while it is under way, and if it was taken over.
    pub left: Option<Value>,
}

fn gone() -> String {
    let message = "it cannot be read any more; list shows what is there";
    error_text(ErrorCode::Busy.name(), message)
}

/// The first line about a parameter, and one more for each complaint.
pub fn describe(title: &str, from: &Value, to: Option<&Value>, complaints: &[Complaint]) -> String {
    let is_refused = complaints.iter().any(Complaint::is_error);
    let from = from.text.trim();
    let outcome = match to.map(|value| value.text.trim()) {
        Some(to) if is_refused && to == from => format!("still {to}"),
        Some(to) => format!("{from} -> {to}"),
        None => format!("was {from}; {}", gone()),
    };
    let mut text = format!("{title}: {outcome}");
    for complaint in complaints {
        text += &format!("\n  {}", complaint_text(complaint));
    }
    text
}

/// Whether Live shows a number that the change clearly did not ask for. The proxy does not say when
/// somebody takes over a fade or a waiting set, so this is how that is noticed.
fn is_elsewhere(change: &Change, subject: Subject, before: &str, shown: &str) -> bool {
    let style = match subject {
        Subject::Pan => Style::pan(),
        _ => Style::default(),
    };
    // Only the display's profile knows whether a comma marks decimals or thousands.
    if shown.contains(',') || change.value.0.contains(',') {
        return false;
    }
    let compare = || {
        let requested = Requested::from_text(&change.value.0).ok()?;
        let wanted = style.read_wanted(requested.form, &requested.text)?;
        let (before, shown) = (style.read(before)?, style.read(shown)?);
        // A bare number could be in seconds or in milliseconds, or count the choices of a list.
        let is_bare = wanted.unit == Unit::None;
        if is_bare && (change.is_nudge() || matches!(shown.unit, Unit::Millis | Unit::None)) {
            return None;
        }
        let (goal, slack) = match (change.is_nudge(), wanted.unit, shown.unit) {
            (true, _, _) if before.unit != shown.unit => return None,
            (true, Unit::Octave, Unit::Hertz) => {
                let factor = wanted.value.exp2();
                (before.value * factor, before.step * factor)
            }
            _ if wanted.unit != shown.unit && !is_bare => return None,
            (true, _, _) => (before.value + wanted.value, before.step),
            (false, _, _) => (wanted.value, 0.0),
        };
        let is_silent = |level: f64| shown.unit == Unit::Decibel && level <= -70.0;
        let distance = (goal.max(SILENCE_DB) - shown.value.max(SILENCE_DB)).abs();
        Some(distance > shown.step + slack && !(is_silent(goal) && is_silent(shown.value)))
    };
    compare().unwrap_or(false)
}

impl Step {
    pub fn request(&self, fade: &[String]) -> Request {
        let words = [&self.change.value.0].into_iter().chain(fade);
        let words = Vec::from_iter(words.map(|word| Arg::Str(word)));
        match self.change.is_nudge() {
            true => request::nudge(&self.target.parameter, &words),
            false => request::set(&self.target.parameter, &words),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.complaints.iter().any(Complaint::is_error)
    }

    /// Whether somebody else has put the value where it is.
    pub fn was_taken_over(&self, value: &Value, is_faded: bool) -> bool {
        // A warning explains a difference. So may automation, which moves what a nudge starts from.
        let can_tell = self.complaints.is_empty() && (is_faded || !self.change.is_nudge());
        let subject = self.target.parameter.subject;
        can_tell && is_elsewhere(&self.change, subject, &self.before.text, &value.text)
    }
}

/// Finds and reads the parameter of each change. Gives the steps, and a line for each change, which
/// is empty unless the change has failed already.
pub fn prepare(
    client: &mut Client,
    changes: &[Change],
) -> Result<(Vec<Step>, Vec<String>), AskError> {
    let mut lines = vec![String::new(); changes.len()];
    let mut refuse = |at: usize, error| lines[at] = format!("{}: {error}", changes[at].title());
    let (mut asked, mut parameters) = (Vec::new(), Vec::new());
    for (at, change) in changes.iter().enumerate() {
        match target::parameter_of(change) {
            Ok(parameter) => {
                asked.push(at);
                parameters.push(parameter);
            }
            Err(error) => refuse(at, error),
        }
    }
    let mut found = Vec::new();
    for (at, target) in asked
        .into_iter()
        .zip(target::find_all(client, &parameters)?)
    {
        match target {
            Ok(target) => found.push((at, target)),
            Err(error) => refuse(at, error),
        }
    }
    let values = read_all(client, found.iter().map(|(_, target)| target))?;
    let mut steps = Vec::new();
    for ((at, target), value) in found.into_iter().zip(values) {
        match value {
            Some(before) => steps.push(Step {
                at,
                change: changes[at].clone(),
                target,
                before,
                complaints: Vec::new(),
                left: None,
            }),
            None => refuse(at, gone()),
        }
    }
    Ok((steps, lines))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_clear_difference_counts_as_taken_over() {
        for (value, by, before, shown, expected) in [
            ("2.5 kHz", false, "10.0 kHz", "2.50 kHz", false),
            ("2504", false, "10.0 kHz", "2.50 kHz", false),
            ("2.5 kHz", false, "10.0 kHz", "800 Hz", true),
            ("-3 dB", true, "-6.0 dB", "-9.0 dB", false),
            ("-3 dB", true, "-6.0 dB", "-3.0 dB", true),
            ("-1 oct", true, "10.0 kHz", "5.00 kHz", false),
            ("-1 oct", true, "10.0 kHz", "7.00 kHz", true),
            ("-inf dB", false, "0.0 dB", "-inf dB", false),
            ("-80 dB", false, "0.0 dB", "-inf dB", false),
            ("-inf dB", false, "0.0 dB", "-20.0 dB", true),
            ("4", false, "1.20 s", "4.00 s", false),
            ("1", true, "12 dB", "24 dB", false),
            ("0.5 norm", false, "10.0 kHz", "632 Hz", false),
            ("High", false, "Low-pass", "High-pass", false),
        ] {
            let change = json!({ "parameter": 0, "value": value, "by": by });
            let change = serde_json::from_value(change).unwrap();
            let found = is_elsewhere(&change, Subject::Device, before, shown);
            assert_eq!(found, expected, "{value} and {shown}");
        }
    }
}

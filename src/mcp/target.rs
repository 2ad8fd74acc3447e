//! Finds the parameter that a change names, and reads and restores its exact value.

use super::answer::error_text;
use super::call::Change;
use crate::client::controls::AT_ONCE;
use crate::client::request::{self, Request};
use crate::client::{ANSWER_WAIT, AskError, Client, Parameter, Value};
use crate::osc::Arg;
use crate::protocol::{ErrorCode, Finding, Place, Subject, Verdict};

/// A parameter that is in the Live set.
#[derive(Clone, PartialEq)]
pub struct Target {
    /// By its exact names, so that it means the same when the selection or the order has changed.
    pub parameter: Parameter,
    /// Such as `Bass / Auto Filter / Frequency`.
    pub title: String,
}

/// The parameter that a change asks for, or the error that says which words would do.
pub fn parameter_of(change: &Change) -> Result<Parameter, String> {
    let word = change.parameter.0.trim();
    let found = match (&change.track, &change.device) {
        (Some(track), Some(device)) => Ok(Parameter::of_device(
            [track, device, &change.parameter].map(|word| word.place()),
        )),
        (Some(track), None) => of_mixer(track.place(), word).ok_or(
            "a mixer has volume, pan, send A, send B and so on, mute, solo and arm, and that of \
             @main has cue and crossfader. For a parameter of a device, give the device too",
        ),
        (None, Some(_)) => Err("give the track that the device is on"),
        (None, None) => Subject::of_song(&word.to_lowercase())
            .map(Parameter::of_song)
            .ok_or("the song has tempo and playing. For anything else, give the track too"),
    };
    found.map_err(|message| error_text(ErrorCode::UnknownParameter.name(), message))
}

fn of_mixer(track: Place, word: &str) -> Option<Parameter> {
    if let Some((start, send)) = word.split_at_checked("send".len())
        && start.eq_ignore_ascii_case("send")
    {
        let send = send.trim_start_matches([' ', '/', '_']);
        return (!send.is_empty()).then(|| Parameter {
            subject: Subject::Send,
            names: vec![track, Place::Path(send.into())],
        });
    }
    let subject = Subject::of_track(&word.to_lowercase()).filter(|it| !it.is_read_only())?;
    Some(Parameter::of_mixer(&track, subject))
}

/// Asks the proxy what each of these means. One that it does not find has the text of its error.
pub fn find_all(
    client: &mut Client,
    parameters: &[Parameter],
) -> Result<Vec<Result<Target, String>>, AskError> {
    let get = |parameter| request::get(parameter, None).message;
    let all = client.check_all(&Vec::from_iter(parameters.iter().map(get)))?;
    Ok(all.iter().map(|findings| target_among(findings)).collect())
}

fn target_among(findings: &[Finding]) -> Result<Target, String> {
    let mut target = None;
    for finding in findings {
        match finding.verdict {
            Verdict::Error(code) => return Err(error_text(code.name(), &finding.text)),
            Verdict::Found => {
                target = Parameter::found_by(finding).map(|parameter| Target {
                    parameter,
                    title: finding.text.clone(),
                })
            }
            _ => {}
        }
    }
    let message = "that is no parameter; list shows the names";
    target.ok_or_else(|| error_text(ErrorCode::UnknownParameter.name(), message))
}

impl Target {
    /// Live's own number is exact where a text is rounded, and setting it never needs a sweep.
    fn exact_unit(&self) -> Option<&'static str> {
        let subject = self.parameter.subject;
        (!subject.is_switch() && !subject.is_of_song()).then_some("raw")
    }

    /// Puts back a value that `read_all` has given.
    pub fn restore(&self, value: &Value) -> Request {
        let unit = self.exact_unit().map(Arg::Str);
        let words = Vec::from_iter([Arg::Float(value.number)].into_iter().chain(unit));
        request::set(&self.parameter, &words)
    }
}

/// The exact value and the text of each, or `None` for one that has gone.
pub fn read_all<'a>(
    client: &mut Client,
    targets: impl Iterator<Item = &'a Target>,
) -> Result<Vec<Option<Value>>, AskError> {
    let gets = Vec::from_iter(targets.map(|it| request::get(&it.parameter, it.exact_unit())));
    let mut values = Vec::new();
    for batch in gets.chunks(AT_ONCE) {
        let replies = client.exchange(batch, ANSWER_WAIT)?;
        values.extend(replies.unless_unanswered()?.answers(batch)?);
    }
    Ok(values)
}

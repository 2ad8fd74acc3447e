//! The parameter that a control is to set: its names, and the values that it takes.

use std::time::Duration;

use super::control::Control;
use super::error::LearnError;
use crate::client::{AskError, Client, Inspection, Parameter, Standing, request};
use crate::layout::Scale;
use crate::osc::{Arg, Message};
use crate::protocol::{ErrorCode, Place, Subject, Verdict};
use crate::quote::quoted;
use crate::units::ENDLESS;

/// Longer than a slow sweep takes.
const SWEEP_WAIT: Duration = Duration::from_secs(75);

#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Off and on, or any other two.
    Switch,
    /// A list with so many choices.
    Choices(usize),
    Range {
        scale: Scale,
        unit: String,
    },
    /// A fader of the mixer, from silence to `top` dB. Live's own has `middle` dB half way up.
    Level {
        top: i8,
        middle: i8,
    },
    Pan,
    /// No unit is known, so the control follows the travel of Live's own knob.
    Travel,
}

#[derive(Clone, Debug)]
pub struct Target {
    /// Such as `Bass / Auto Filter / Frequency`.
    pub title: String,
    /// The address that sets it.
    pub address: String,
    /// The words that find it there. Each is a name, unless that would not be enough.
    pub names: Vec<Place>,
    pub values: Values,
    /// It has no profile yet, and making one writes to Live.
    pub needs_sweep: bool,
}

impl Values {
    pub fn is_switch(&self) -> bool {
        *self == Self::Switch
    }

    /// Whether the control sends the positions of this list itself, as a row of radio buttons does.
    pub(super) fn are_chosen_by(&self, control: &Control) -> bool {
        let [low, high] = control.seen;
        let has_room = |count| low >= 0.0 && high >= 2.0 && high < count as f32;
        let is_list = matches!(*self, Self::Choices(count) if has_room(count));
        is_list && control.sends_whole_numbers && !control.is_button()
    }

    fn of_mixer(subject: Subject) -> Self {
        match subject {
            Subject::Volume | Subject::Cue => Self::Level {
                top: 6,
                middle: -14,
            },
            Subject::Send => Self::Level {
                top: 0,
                middle: -20,
            },
            Subject::Pan => Self::Pan,
            _ if subject.is_switch() => Self::Switch,
            _ => Self::Travel,
        }
    }

    fn of_device(inspection: Inspection) -> Self {
        let end = |end: f32| match f64::from(end) {
            ENDLESS => f64::INFINITY,
            end => end,
        };
        match inspection.standing {
            _ if inspection.steps == 2 => Self::Switch,
            Some(Standing::Choice { choices, .. }) => match choices.len() {
                0 | 1 => Self::Travel,
                count => Self::Choices(count),
            },
            Some(Standing::Number { unit, min, max, .. }) => Scale::new(&unit, end(min), end(max))
                .map_or(Self::Travel, |scale| Self::Range { scale, unit }),
            None => Self::Travel,
        }
    }
}

/// The control of a track's mixer that a word such as `volume` or `send A` means.
pub fn mixer_control(track: Place, word: &str) -> Result<Parameter, String> {
    let (first, rest) = word.split_once(' ').unwrap_or((word, ""));
    match (Subject::of_track(&first.to_lowercase()), rest.trim()) {
        (Some(Subject::Send), send) if !send.is_empty() => Ok(Parameter {
            subject: Subject::Send,
            names: vec![track, Place::Path(send.into())],
        }),
        (Some(subject), "") if subject != Subject::Send && !subject.is_read_only() => {
            Ok(Parameter::of_mixer(&track, subject))
        }
        _ => Err(format!(
            "{} is none of the mixer's controls, which are volume, pan, send A, mute, solo \
             and arm; for a parameter of a device, name the track, the device and the parameter",
            quoted(word)
        )),
    }
}

/// The parameter that a person's words mean. With no words, it is the one selected in Live.
pub fn parameter_called(words: &[String]) -> Result<Parameter, String> {
    let place = |word: &str| Place::Path(word.into());
    match Vec::from_iter(words.iter().map(String::as_str))[..] {
        [] => Ok(Parameter::of_device(["@selected"; 3].map(place))),
        [track, control] => mixer_control(place(track), control),
        [track, word, send] if word.eq_ignore_ascii_case("send") => {
            mixer_control(place(track), &format!("send {send}"))
        }
        [track, device, name] => Ok(Parameter::of_device([track, device, name].map(place))),
        _ => Err("name a track and its control, as in `Bass volume`, or a track, a device and a \
                  parameter, as in `Bass \"Auto Filter\" Frequency`; a name with spaces needs quotes"
            .into()),
    }
}

impl Target {
    /// Looks the parameter up, and changes nothing in Live.
    pub fn find(client: &mut Client, parameter: &Parameter) -> Result<Self, LearnError> {
        // The proxy says what a set would come to, with a selection or an index turned into names.
        let value: &[Arg] = match parameter.subject.is_switch() {
            true => &[Arg::Int(1)],
            false => &[Arg::Float(0.5), Arg::Str("norm")],
        };
        let set = request::set(parameter, value).message;
        let findings = client.check_all(&[set])?.concat();
        let refusal = findings.iter().find_map(|finding| match finding.verdict {
            Verdict::Error(ErrorCode::Timeout) => Some(AskError::Silent.into()),
            Verdict::Error(_) => Some(LearnError::Unsuitable(finding.text.clone())),
            _ => None,
        });
        if let Some(refusal) = refusal {
            return Err(refusal);
        }
        let found = findings.iter().find(|it| it.verdict == Verdict::Found);
        let found = found.and_then(|it| Some((&it.text, Message::parse(&it.message).ok()?)));
        let Some((title, set)) = found else {
            let cause = "that is nothing that a control can set";
            return Err(LearnError::Unsuitable(cause.into()));
        };
        let name_count = set.arg_count().saturating_sub(value.len());
        let mut target = Self {
            title: title.clone(),
            address: set.address.into(),
            names: set.args().take(name_count).map(Place::of_word).collect(),
            values: Values::of_mixer(parameter.subject),
            needs_sweep: false,
        };
        match (parameter.subject, &mut target.names[..]) {
            (Subject::Device, _) => target.inspect(client)?,
            // The proxy gives a send's index. Its letter or its return's name says more.
            (Subject::Send, [_track, send]) => send.clone_from(&parameter.names[1]),
            _ => {}
        }
        Ok(target)
    }

    fn inspect(&mut self, client: &mut Client) -> Result<(), AskError> {
        let inspection = client.ask(request::inspect(&self.names))?.pop();
        let inspection = inspection.ok_or(AskError::Silent)?;
        let has_profile = inspection.is_calibrated;
        self.values = Values::of_device(inspection);
        // A switch needs no curve, and a sweep of it could add or remove parameters.
        self.needs_sweep = !has_profile && !self.values.is_switch();
        Ok(())
    }

    /// Sweeps the parameter if it needs that. If the sweep is refused, gives a note that says why.
    pub(super) fn measure(&mut self, client: &mut Client) -> Result<Option<String>, AskError> {
        if !self.needs_sweep {
            return Ok(None);
        }
        let replies = client.exchange(&[request::calibrate(&self.names)], SWEEP_WAIT)?;
        let refusal = match replies.unless_unanswered()?.unless_refused(&[]) {
            // A macro controls it, so no rule could set it either.
            Err(AskError::Refused(error)) if error.error_code() == Some(ErrorCode::Disabled) => {
                return Err(AskError::Refused(error));
            }
            result => result.err(),
        };
        self.inspect(client)?;
        Ok(refusal.map(|cause| {
            format!("It could not be measured, so the rule has no real units: {cause}.")
        }))
    }
}

//! Reads the song, a mixer or a device, with the text and the range of each control. It writes nothing.

use serde::Serialize;

use super::blocking::Client;
use super::error::AskError;
use super::outline::Entry;
use super::replies::ANSWER_WAIT;
use super::reply::{Extent, Value};
use super::request::{self, Parameter};
use crate::protocol::{ErrorCode, Subject, Verdict};
use crate::units::{ENDLESS, SILENCE_DB};

/// So many values are asked for at once, which leaves Live's tick room for a show.
pub const AT_ONCE: usize = 32;
/// Live has at most this many return tracks.
const SENDS: usize = 12;
/// One parameter that Live raises on, or gives no range for, must not hide the others.
const UNREADABLE: [ErrorCode; 2] = [ErrorCode::Raised, ErrorCode::UnknownParameter];

#[derive(Serialize)]
pub struct Control {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<usize>,
    pub name: String,
    /// As Live shows it.
    pub text: String,
    pub value: f32,
    pub unit: String,
    #[serde(flatten)]
    pub range: Extent,
    pub address: String,
}

/// What belongs to no track.
#[derive(Serialize)]
pub struct Song {
    /// The tempo and the transport.
    pub controls: Vec<Control>,
    /// The names by their indices. There are none if AbletonOSC is too old to launch scenes.
    pub scenes: Vec<String>,
}

impl Control {
    /// What it can be set to, in words. A longer list than `most_choices` is cut short.
    pub fn range_text(&self, most_choices: usize) -> String {
        let number = |value: f32| match f64::from(value) {
            SILENCE_DB if self.unit == "dB" => "-inf".into(),
            ENDLESS => "inf".into(),
            _ => value.to_string(),
        };
        match &self.range {
            Extent::Choices { choices } if choices.len() > most_choices => {
                format!(
                    "{}, and {} more",
                    choices[..most_choices - 2].join(", "),
                    choices.len() - (most_choices - 2)
                )
            }
            Extent::Choices { choices } => choices.join(", "),
            Extent::Measured { min, max } => {
                let unit = self.unit.replace("pan", "");
                format!("{} to {} {unit}", number(*min), number(*max))
                    .trim_end()
                    .into()
            }
            Extent::Raw { raw_min, raw_max } => format!("raw {raw_min} to {raw_max}"),
        }
    }
}

pub fn of_song(client: &mut Client) -> Result<Song, AskError> {
    let mut controls = Vec::new();
    for (subject, name, min, max) in [
        (Subject::Tempo, "tempo", 20.0, 999.0),
        (Subject::Playing, "playing", 0.0, 1.0),
    ] {
        let get = request::get(&Parameter::of_song(subject), None);
        let value = client.ask(get)?.ok_or(AskError::Silent)?;
        controls.push(Control {
            index: None,
            name: name.into(),
            text: value.text,
            value: value.number,
            unit: value.unit,
            range: Extent::Measured { min, max },
            address: format!("/unit/song/{name}"),
        });
    }
    let list = request::scenes();
    let replies = client.exchange(std::slice::from_ref(&list), ANSWER_WAIT)?;
    let scenes = replies
        .unless_refused(&[ErrorCode::TooOld])?
        .answer(&list)?;
    Ok(Song { controls, scenes })
}

/// `parameters` are some or all of the device's.
pub fn of_device(
    client: &mut Client,
    track: &Entry,
    device: &Entry,
    parameters: &[Entry],
) -> Result<Vec<Control>, AskError> {
    let described = client.ask(request::describe(&track.place, &device.place))?;
    let gets = Vec::from_iter(parameters.iter().map(|parameter| {
        let names = [track, device, parameter].map(|entry| entry.place.clone());
        request::get(&Parameter::of_device(names), None)
    }));
    let mut values = Vec::new();
    for batch in gets.chunks(AT_ONCE) {
        let replies = client.exchange(batch, ANSWER_WAIT)?;
        values.extend(replies.unless_refused(&UNREADABLE)?.answers(batch)?);
    }
    let mut controls = Vec::new();
    for (parameter, value) in parameters.iter().zip(values) {
        let index = parameter.place.index();
        let description = described.iter().find(|it| Some(it.index) == index);
        let description = description.ok_or(AskError::Silent)?;
        let value = value.unwrap_or_else(|| Value {
            number: 0.0,
            unit: description.unit.clone(),
            text: "(unreadable)".into(),
        });
        controls.push(Control {
            index,
            address: format!("{}/{}", track.device_address(device), parameter.word),
            name: parameter.name.clone(),
            text: value.text.trim().into(),
            value: value.number,
            unit: match description.extent {
                Extent::Measured { .. } => description.unit.clone(),
                _ => value.unit,
            },
            range: description.extent.clone(),
        });
    }
    Ok(controls)
}

pub fn of_mixer(client: &mut Client, track: &Entry) -> Result<Vec<Control>, AskError> {
    use Subject::{Crossfader, Cue, Mute, Pan, Solo, Volume};
    let of_mixer = |subject| Parameter::of_mixer(&track.place, subject);
    let mut controls = Vec::new();
    for subject in [Volume, Pan] {
        controls.extend(mixer_control(client, track, &of_mixer(subject))?);
    }
    for send in 0..SENDS {
        match mixer_control(client, track, &Parameter::send(&track.place, send))? {
            Some(control) => controls.push(control),
            None => break,
        }
    }
    for subject in [Mute, Solo, Cue, Crossfader] {
        controls.extend(mixer_control(client, track, &of_mixer(subject))?);
    }
    Ok(controls)
}

/// `None` if the track has no such control.
fn mixer_control(
    client: &mut Client,
    track: &Entry,
    parameter: &Parameter,
) -> Result<Option<Control>, AskError> {
    let get = request::get(parameter, None);
    // It is checked first, so that a control which this track lacks is no error in the proxy's log.
    let findings = client
        .check_all(std::slice::from_ref(&get.message))?
        .concat();
    if findings
        .iter()
        .any(|finding| matches!(finding.verdict, Verdict::Error(_)))
    {
        return Ok(None);
    }
    let value = client.ask(get)?.ok_or(AskError::Silent)?;
    let (min, max) = match parameter.subject {
        Subject::Volume | Subject::Cue => (SILENCE_DB as f32, 6.0),
        Subject::Send => (SILENCE_DB as f32, 0.0),
        Subject::Pan | Subject::Crossfader => (-50.0, 50.0),
        _ => (0.0, 1.0),
    };
    let word = parameter
        .subject
        .getter()
        .rsplit('/')
        .next()
        .unwrap_or_default();
    let path = parameter
        .send_letter()
        .map_or(word.into(), |letter| format!("{word}/{letter}"));
    Ok(Some(Control {
        index: None,
        name: path.replace('/', " "),
        text: value.text.trim().into(),
        value: value.number,
        unit: value.unit,
        range: Extent::Measured { min, max },
        address: format!("{}/{path}", track.mixer_address()),
    }))
}

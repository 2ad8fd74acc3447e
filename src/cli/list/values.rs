//! What `list` shows, and how the song, a mixer or a device is read for it.

use serde::Serialize;

use crate::client::{ANSWER_WAIT, AskError, Client, Entry, Extent, Parameter, Value, request};
use crate::protocol::{ErrorCode, Place, Subject, Verdict};
use crate::units::SILENCE_DB;

/// So many values are asked for at once, which leaves Live's tick room for a show.
const AT_ONCE: usize = 32;
/// Live has at most this many return tracks.
const SENDS: usize = 12;
/// One parameter that Live raises on, or gives no range for, must not hide the others.
const UNREADABLE: [ErrorCode; 2] = [ErrorCode::Raised, ErrorCode::UnknownParameter];

/// What belongs to no track.
#[derive(Serialize)]
pub struct Song {
    /// The tempo and the transport.
    pub controls: Vec<Control>,
    /// The names by their indices. There are none if AbletonOSC is too old to launch scenes.
    pub scenes: Vec<String>,
}

#[derive(Serialize)]
pub struct Track {
    /// A number, or a path such as `@A`.
    pub index: Place,
    pub name: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mixer: Vec<Control>,
    pub devices: Vec<Device>,
}

/// A device or, inside a rack, a chain.
#[derive(Serialize)]
pub struct Device {
    pub index: Place,
    pub name: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_chain: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Control>,
}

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

impl Track {
    /// With the names of its devices, and no values.
    pub fn new(track: Entry, contents: Vec<Entry>) -> Self {
        let device = |entry: Entry| Device {
            is_chain: entry.place.is_chain(),
            index: entry.place,
            name: entry.name,
            parameters: Vec::new(),
        };
        Self {
            index: track.place,
            name: track.name,
            mixer: Vec::new(),
            devices: contents.into_iter().map(device).collect(),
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

pub fn of_device(
    client: &mut Client,
    track: &Entry,
    device: &Entry,
) -> Result<Vec<Control>, AskError> {
    let parameters = client.ask(request::parameters(&track.place, &device.place))?;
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
    for (index, (parameter, value)) in parameters.into_iter().zip(values).enumerate() {
        let description = described.iter().find(|it| it.index == index);
        let description = description.ok_or(AskError::Silent)?;
        let value = value.unwrap_or_else(|| Value {
            number: 0.0,
            unit: description.unit.clone(),
            text: "(unreadable)".into(),
        });
        controls.push(Control {
            index: Some(index),
            address: format!("{}/{}", track.device_address(device), parameter.word),
            name: parameter.name,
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

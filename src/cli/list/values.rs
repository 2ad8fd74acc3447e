//! Reads a mixer or a device as Live shows it.

use rosc::{OscMessage, OscType};
use serde::Serialize;

use crate::client::{ANSWER_WAIT, AskError, Client, text_at};
use crate::description::Extent;
use crate::listing::Row;
use crate::osc::{self, Arg};
use crate::protocol::{ErrorCode, Place, Subject, Verdict};
use crate::units::SILENCE_DB;
use crate::{paths, soundcheck};

/// So many values are asked for at once, which leaves Live's tick room for a show.
const AT_ONCE: usize = 32;
/// Live has at most this many return tracks.
const SENDS: u8 = 12;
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

fn float_at(reply: &OscMessage, at: usize) -> f32 {
    reply
        .args
        .get(at)
        .cloned()
        .and_then(OscType::float)
        .unwrap_or_default()
}

/// `start` is the address of the device.
pub fn of_device(
    client: &mut Client,
    places: [&Place; 2],
    start: &str,
) -> Result<Vec<Control>, AskError> {
    const GET: &str = "/unit/device/get";
    let [track, device] = places.map(Place::arg);
    let rows = client.list(&places.map(Place::clone))?;
    let described = client.describe(places[0], places[1])?;
    let question = |index: usize| osc::encode(GET, &[track, device, Arg::Int(index as i32)]);
    let mut readings = Vec::new();
    for first in (0..rows.len()).step_by(AT_ONCE) {
        let batch = (first..rows.len()).take(AT_ONCE);
        readings.extend(client.ask_all_excusing(batch.map(question), GET, &UNREADABLE)?);
    }
    let words = paths::of_siblings(rows.iter().map(|row| row.name.as_str()));
    let control = |(index, row): (usize, Row)| {
        let is_own = |reply: &&OscMessage| reply.args.get(2) == Some(&OscType::Int(index as i32));
        let described = described
            .iter()
            .find(|it| it.index == index)
            .ok_or(AskError::Silent)?;
        let reading = readings.iter().find(is_own);
        let unit = match (&described.extent, reading) {
            (Extent::Measured { .. }, _) | (_, None) => &described.unit,
            (_, Some(reading)) => text_at(reading, 4),
        };
        Ok(Control {
            index: Some(index),
            address: format!("{start}/{}", words[index]),
            name: row.name,
            text: reading
                .map_or("(unreadable)", |it| text_at(it, 5).trim())
                .into(),
            value: reading.map_or(0.0, |it| float_at(it, 3)),
            unit: unit.into(),
            range: described.extent.clone(),
        })
    };
    rows.into_iter().enumerate().map(control).collect()
}

/// `word` is the track as a part of an address.
pub fn of_mixer(client: &mut Client, track: &Place, word: &str) -> Result<Vec<Control>, AskError> {
    use Subject::{Crossfader, Cue, Mute, Pan, Send, Solo, Volume};
    let sends = (0..SENDS).map(|send| (Send, Some(send)));
    let others = [Mute, Solo, Cue, Crossfader].map(|subject| (subject, None));
    let mut controls = Vec::new();
    let mut has_more_sends = true;
    for (subject, send) in [(Volume, None), (Pan, None)]
        .into_iter()
        .chain(sends)
        .chain(others)
    {
        if send.is_some() && !has_more_sends {
            continue;
        }
        let names = Vec::from_iter(
            [track.arg()]
                .into_iter()
                .chain(send.map(|send| Arg::Int(send.into()))),
        );
        // Asked first, so that a control which this track lacks is no error in the proxy's log.
        let findings = soundcheck::ask(client, &[osc::encode(subject.getter(), &names)])?.concat();
        if findings
            .iter()
            .any(|finding| matches!(finding.verdict, Verdict::Error(_)))
        {
            has_more_sends &= send.is_none();
            continue;
        }
        let reading = client.ask(subject.getter(), &names, subject.getter(), ANSWER_WAIT)?;
        let control = subject.getter().rsplit('/').next().unwrap_or_default();
        let letter = send.map_or(String::new(), |send| {
            format!("/{}", char::from(b'A' + send))
        });
        let (min, max) = match subject {
            Volume | Cue => (SILENCE_DB as f32, 6.0),
            Send => (SILENCE_DB as f32, 0.0),
            Pan | Crossfader => (-50.0, 50.0),
            _ => (0.0, 1.0),
        };
        controls.push(Control {
            index: None,
            name: format!("{control}{}", letter.replace('/', " ")),
            text: text_at(&reading, names.len() + 2).trim().into(),
            value: float_at(&reading, names.len()),
            unit: text_at(&reading, names.len() + 1).into(),
            range: Extent::Measured { min, max },
            address: format!("/unit/track/{word}/{control}{letter}"),
        });
    }
    Ok(controls)
}

//! The methods under `/unit/track`.

use super::descriptions;
use super::node::{Kind, Node, Value};
use crate::client::{self, Entry, Lines, Parameter, request};
use crate::config::OutOfRange;
use crate::protocol::Place;
use crate::protocol::Subject::{self, Arm, Crossfader, Cue, Meter, Mute, Pan, Solo, Volume};
use crate::web::refusal::Refusal;

/// Where Live's faders and meters end, short of silence.
pub const BOTTOM_DB: f32 = -70.0;

/// The controls that the tree offers, each with its word in an address and its name.
const CONTROLS: [(Subject, &str, &str); 9] = [
    (Volume, "volume", "Volume"),
    (Pan, "pan", "Pan"),
    (Mute, "mute", "Mute"),
    (Solo, "solo", "Solo"),
    (Arm, "arm", "Arm"),
    (Meter, "meter", "Meter"),
    (Subject::Send, "send", "Sends"),
    (Cue, "cue", "Cue"),
    (Crossfader, "crossfader", "Crossfader"),
];

fn word_and_name(subject: Subject) -> (&'static str, &'static str) {
    let found = CONTROLS.iter().find(|(other, ..)| *other == subject);
    found.map_or(("", ""), |&(_, word, name)| (word, name))
}

fn method(subject: Subject, value: f32, out_of_range: OutOfRange) -> Kind {
    let value = match subject {
        Volume | Cue | Meter => Value::number("dB", value, BOTTOM_DB, 6.0),
        Subject::Send => Value::number("dB", value, BOTTOM_DB, 0.0),
        Pan => Value::number("pan", value, -50.0, 50.0),
        Mute | Solo | Arm => Value::Switch(value != 0.0),
        _ => Value::norm(value),
    };
    Kind::Method(value, (subject != Meter).then_some(out_of_range))
}

/// A track or a chain, and the controls of it that are to be read.
pub struct Strip {
    pub address: String,
    pub description: String,
    controls: Vec<Parameter>,
}

impl Strip {
    pub fn of_tracks(tracks: &[Entry], sends: usize) -> Vec<Self> {
        let described = tracks.iter().zip(descriptions::of_entries(tracks));
        let strip = |(track, description)| Self::of_track(track, description, sends);
        described.map(strip).collect()
    }

    fn of_track(track: &Entry, description: String, sends: usize) -> Self {
        let place = &track.place;
        let (subjects, sends): (&[_], _) = match place {
            Place::Index(_) => (&[Volume, Pan, Mute, Solo, Arm, Meter], sends),
            Place::Path(path) if path == "@main" => (&[Volume, Pan, Meter, Cue, Crossfader], 0),
            Place::Path(_) => (&[Volume, Pan, Mute, Solo, Meter], sends),
        };
        let controls = subjects
            .iter()
            .map(|&subject| Parameter::of_mixer(place, subject));
        // A send goes by its letter.
        let sends = (0..sends.min(26)).map(|send| Parameter::send(place, send));
        Self {
            address: track.mixer_address(),
            description,
            controls: controls.chain(sends).collect(),
        }
    }

    /// Chains stand beside the tracks, and many share a name, so its description says where it is.
    pub fn of_chain(track: &Entry, chain: &Entry) -> Self {
        let place = Place::Path(format!("{}>{}", track.place, chain.place));
        let control = |subject| Parameter::of_mixer(&place, subject);
        Self {
            address: format!("{}>{}", track.mixer_address(), chain.word),
            description: format!("{} ({}>{})", chain.name, track.word, chain.word),
            controls: [Volume, Pan, Mute, Solo].map(control).into(),
        }
    }

    pub fn control_count(&self) -> usize {
        self.controls.len()
    }

    /// Leaves out all but the controls under that word.
    pub fn narrow(&mut self, word: &str) {
        self.controls
            .retain(|control| word_and_name(control.subject).0 == word);
    }

    /// Takes one of the `values` for each of its controls. A control that Live gives no value for,
    /// such as a group track's arm, is left out.
    fn node(
        &self,
        values: impl Iterator<Item = Option<client::Value>>,
        out_of_range: OutOfRange,
    ) -> Node {
        let path = &self.address;
        let mut children = Vec::new();
        let mut sends = Vec::new();
        for (control, value) in self.controls.iter().zip(values) {
            let Some(value) = value else {
                continue;
            };
            let (word, name) = word_and_name(control.subject);
            let path = format!("{path}/{word}");
            let method = method(control.subject, value.number, out_of_range);
            match control.send_letter() {
                Some(letter) => {
                    sends.push(Node::new(
                        format!("{path}/{letter}"),
                        format!("Send {letter}"),
                        method,
                    ));
                }
                None if control.subject == Crossfader => {
                    let norm = Node::new(format!("{path}/norm"), name, method);
                    children.push(Node::new(path, name, Kind::Container(vec![norm])));
                }
                None => children.push(Node::new(path, name, method)),
            }
        }
        if !sends.is_empty() {
            children.push(Node::new(
                format!("{path}/send"),
                "Sends",
                Kind::Container(sends),
            ));
        }
        Node::new(path, &self.description, Kind::Container(children))
    }
}

pub async fn read(
    lines: &Lines,
    strips: &[&Strip],
    out_of_range: OutOfRange,
) -> Result<Vec<Node>, Refusal> {
    // The crossfader shows letters for its sides, and no number that could be a range.
    let get = |control: &Parameter| {
        request::get(control, (control.subject == Crossfader).then_some("norm"))
    };
    let controls = strips.iter().flat_map(|strip| &strip.controls);
    let requests = Vec::from_iter(controls.map(get));
    let mut values = lines.look_up(&requests).await?.into_iter();
    let node = |strip: &&Strip| strip.node(&mut values, out_of_range);
    Ok(strips.iter().map(node).collect())
}

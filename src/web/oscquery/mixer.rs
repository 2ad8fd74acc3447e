//! The methods under `/unit/track`.

use super::node::{Kind, Node, Value};
use crate::client::{self, Entry, Lines, Parameter, Request, request};
use crate::config::OutOfRange;
use crate::protocol::{Place, Subject};
use crate::web::refusal::Refusal;

/// Where Live's faders and meters end, short of silence.
pub const BOTTOM_DB: f32 = -70.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Control {
    Volume,
    Pan,
    Mute,
    Solo,
    Arm,
    Meter,
    Send(u8),
    Cue,
    Crossfader,
}

impl Control {
    /// Its word in an address, and its name.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Volume => ("volume", "Volume"),
            Self::Pan => ("pan", "Pan"),
            Self::Mute => ("mute", "Mute"),
            Self::Solo => ("solo", "Solo"),
            Self::Arm => ("arm", "Arm"),
            Self::Meter => ("meter", "Meter"),
            Self::Send(_) => ("send", "Sends"),
            Self::Cue => ("cue", "Cue"),
            Self::Crossfader => ("crossfader", "Crossfader"),
        }
    }

    fn get(self, strip: &Place) -> Request<Option<client::Value>> {
        let of_mixer = |subject| Parameter::of_mixer(strip, subject);
        let parameter = match self {
            Self::Volume => of_mixer(Subject::Volume),
            Self::Pan => of_mixer(Subject::Pan),
            Self::Mute => of_mixer(Subject::Mute),
            Self::Solo => of_mixer(Subject::Solo),
            Self::Arm => of_mixer(Subject::Arm),
            Self::Meter => of_mixer(Subject::Meter),
            Self::Send(send) => Parameter::send(strip, send.into()),
            Self::Cue => of_mixer(Subject::Cue),
            Self::Crossfader => of_mixer(Subject::Crossfader),
        };
        // The crossfader shows letters for its sides, and no number that could be a range.
        request::get(&parameter, (self == Self::Crossfader).then_some("norm"))
    }

    fn method(self, value: f32, out_of_range: OutOfRange) -> Kind {
        let value = match self {
            Self::Volume | Self::Cue | Self::Meter => Value::number("dB", value, BOTTOM_DB, 6.0),
            Self::Send(_) => Value::number("dB", value, BOTTOM_DB, 0.0),
            Self::Pan => Value::number("pan", value, -50.0, 50.0),
            Self::Mute | Self::Solo | Self::Arm => Value::Switch(value != 0.0),
            Self::Crossfader => Value::norm(value),
        };
        Kind::Method(value, (self != Self::Meter).then_some(out_of_range))
    }
}

/// A track or a chain, and the controls of it that are to be read.
pub struct Strip {
    pub entry: Entry,
    controls: Vec<Control>,
}

impl Strip {
    pub fn of_track(entry: Entry, sends: usize) -> Self {
        use Control::{Arm, Crossfader, Cue, Meter, Mute, Pan, Send, Solo, Volume};
        let sends = (0..sends.min(26) as u8).map(Send);
        let controls = match &entry.place {
            Place::Index(_) => [Volume, Pan, Mute, Solo, Arm, Meter]
                .into_iter()
                .chain(sends)
                .collect(),
            Place::Path(path) if path == "@main" => vec![Volume, Pan, Meter, Cue, Crossfader],
            Place::Path(_) => [Volume, Pan, Mute, Solo, Meter]
                .into_iter()
                .chain(sends)
                .collect(),
        };
        Self { entry, controls }
    }

    pub fn of_chain(track: &Entry, chain: &Entry) -> Self {
        let place = Place::Path(format!("{}>{}", track.place, chain.place));
        let entry = Entry {
            argument: place.clone(),
            place,
            name: chain.name.clone(),
            word: format!("{}>{}", track.word, chain.word),
        };
        let controls = vec![Control::Volume, Control::Pan, Control::Mute, Control::Solo];
        Self { entry, controls }
    }

    pub fn control_count(&self) -> usize {
        self.controls.len()
    }

    /// Leaves out all but the controls under that word.
    pub fn narrow(&mut self, word: &str) {
        self.controls.retain(|control| control.words().0 == word);
    }

    /// Takes one of the `values` for each of its controls. A control that Live gives no value for,
    /// such as a group track's arm, is left out.
    fn node(
        &self,
        values: impl Iterator<Item = Option<client::Value>>,
        out_of_range: OutOfRange,
    ) -> Node {
        let path = self.entry.mixer_address();
        let mut children = Vec::new();
        let mut sends = Vec::new();
        for (&control, value) in self.controls.iter().zip(values) {
            let Some(value) = value else {
                continue;
            };
            let (word, name) = control.words();
            let path = format!("{path}/{word}");
            let method = control.method(value.number, out_of_range);
            match control {
                Control::Send(send) => {
                    let letter = char::from(b'A' + send);
                    sends.push(Node::new(
                        format!("{path}/{letter}"),
                        format!("Send {letter}"),
                        method,
                    ));
                }
                Control::Crossfader => {
                    let norm = Node::new(format!("{path}/norm"), name, method);
                    children.push(Node::new(path, name, Kind::Container(vec![norm])));
                }
                _ => children.push(Node::new(path, name, method)),
            }
        }
        if !sends.is_empty() {
            children.push(Node::new(
                format!("{path}/send"),
                "Sends",
                Kind::Container(sends),
            ));
        }
        Node::new(path, &self.entry.name, Kind::Container(children))
    }
}

pub async fn read(
    lines: &Lines,
    strips: &[Strip],
    out_of_range: OutOfRange,
) -> Result<Vec<Node>, Refusal> {
    let mut requests = Vec::new();
    for Strip { entry, controls } in strips {
        requests.extend(controls.iter().map(|control| control.get(&entry.place)));
    }
    let mut values = lines.look_up(&requests).await?.into_iter();
    let node = |strip: &Strip| strip.node(&mut values, out_of_range);
    Ok(strips.iter().map(node).collect())
}

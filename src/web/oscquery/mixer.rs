//! The methods under `/unit/track`.

use super::node::{Kind, Node, Value};
use crate::config::OutOfRange;
use crate::osc::{self, Arg};
use crate::protocol::Place;
use crate::web::line::{Lines, Replies};
use crate::web::outline::Entry;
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

    fn getter(self) -> String {
        match self {
            Self::Pan => "/unit/track/get/panning".into(),
            _ => format!("/unit/track/get/{}", self.words().0),
        }
    }

    /// The words that say whose it is, which its answer repeats.
    fn names(self, strip: &Place) -> Vec<Place> {
        match self {
            Self::Send(send) => vec![strip.clone(), Place::at(send.into())],
            _ => vec![strip.clone()],
        }
    }

    fn question(self, strip: &Place) -> Vec<u8> {
        let names = self.names(strip);
        // The crossfader shows letters for its sides, and no number that could be a range.
        let unit = (self == Self::Crossfader).then_some(Arg::Str("norm"));
        osc::encode(
            &self.getter(),
            &Vec::from_iter(names.iter().map(Place::arg).chain(unit)),
        )
    }

    fn answer(self, strip: &Place, replies: &Replies) -> Option<f32> {
        let names = self.names(strip);
        let mut values = replies.on(&self.getter(), |args| {
            let (repeated, rest) = args.split_at_checked(names.len())?;
            let is_it = repeated
                .iter()
                .copied()
                .map(Place::of_word)
                .eq(names.iter().cloned());
            rest.first()?.number().filter(|_| is_it)
        });
        values.pop().map(|value| value as f32)
    }

    fn method(self, value: f32, out_of_range: OutOfRange) -> Kind {
        let number = |unit: &str, min, max| Value::Number {
            unit: unit.into(),
            value,
            min,
            max,
        };
        let value = match self {
            Self::Volume | Self::Cue | Self::Meter => number("dB", BOTTOM_DB, 6.0),
            Self::Send(_) => number("dB", BOTTOM_DB, 0.0),
            Self::Pan => number("pan", -50.0, 50.0),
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
        let entry = Entry {
            place: Place::Path(format!("{}>{}", track.place, chain.place)),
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

    /// A control that Live gives no value for, such as a group track's arm, is left out.
    fn node(&self, replies: &Replies, out_of_range: OutOfRange) -> Node {
        let path = format!("/unit/track/{}", self.entry.word);
        let mut children = Vec::new();
        let mut sends = Vec::new();
        for &control in &self.controls {
            let Some(value) = control.answer(&self.entry.place, replies) else {
                continue;
            };
            let (word, name) = control.words();
            let path = format!("{path}/{word}");
            let method = control.method(value, out_of_range);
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
    let mut questions = Vec::new();
    for Strip { entry, controls } in strips {
        questions.extend(
            controls
                .iter()
                .map(|control| control.question(&entry.place)),
        );
    }
    let replies = lines.ask(questions).await?.unless_unanswered()?;
    Ok(strips
        .iter()
        .map(|strip| strip.node(&replies, out_of_range))
        .collect())
}

//! AbletonOSC's listeners. Each is filed under a key made of what was sent, but is tied to an
//! object, so the two part ways when the object moves.

use rosc::{OscMessage, OscType};

use super::arguments::{Arguments, Exception};
use super::properties::{float, song_property, track_property, view_property};
use super::{Device, ParameterListeners, Quirks, Song};

const MOST_LISTENERS: usize = 16_384;

#[derive(Clone, Copy)]
pub enum Subject {
    Song(&'static str),
    View(&'static str),
    Track {
        id: u64,
        property: &'static str,
    },
    DeviceName(u64),
    /// `last_seen` has its track, device and index. `slot` is its index when listening began.
    Parameter {
        id: u64,
        last_seen: [usize; 3],
        slot: usize,
    },
}

impl Subject {
    fn object(self) -> Option<u64> {
        match self {
            Self::Song(_) | Self::View(_) => None,
            Self::Track { id, .. } | Self::DeviceName(id) | Self::Parameter { id, .. } => Some(id),
        }
    }
}

pub struct Key {
    group: &'static str,
    property: &'static str,
    /// The indices and any further arguments. Each push starts with them.
    arguments: Vec<OscType>,
}

impl Key {
    pub fn new(group: &'static str, property: &'static str, arguments: &[OscType]) -> Self {
        Self {
            group,
            property,
            arguments: arguments.to_vec(),
        }
    }

    /// The mixer's and the devices' parameters have code of their own, which catches nothing.
    fn is_of_parameter(&self) -> bool {
        matches!(self.property, "volume" | "panning" | "parameter/value")
    }

    fn push(&self, suffix: &str, value: OscType) -> OscMessage {
        OscMessage {
            addr: format!("/live/{}/get/{}{suffix}", self.group, self.property),
            args: self.arguments.iter().cloned().chain([value]).collect(),
        }
    }
}

/// As in Python, where 1, 1.0 and true are equal.
impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        let number = |value| Arguments(std::slice::from_ref(value)).number().ok();
        let is_same = |(a, b)| a == b || number(a).is_some_and(|a| Some(a) == number(b));
        (self.group, self.property) == (other.group, other.property)
            && self.arguments.len() == other.arguments.len()
            && self.arguments.iter().zip(&other.arguments).all(is_same)
    }
}

struct Listener {
    key: Key,
    subject: Subject,
    pushed: Option<OscType>,
    /// AbletonOSC has forgotten it, but Live still calls it.
    is_orphan: bool,
}

#[derive(Default)]
pub struct Listeners(Vec<Listener>);

impl Listeners {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn orphan_count(&self) -> usize {
        self.0.iter().filter(|listener| listener.is_orphan).count()
    }

    pub fn has(&self, key: &Key) -> bool {
        self.position(key).is_some()
    }

    fn position(&self, key: &Key) -> Option<usize> {
        let is_filed = |listener: &Listener| !listener.is_orphan && listener.key == *key;
        self.0.iter().position(is_filed)
    }

    /// Stops any listener with that key first. The next `changes` holds the first push.
    pub fn start(&mut self, key: Key, subject: Subject) -> Result<(), Exception> {
        self.add(key, subject, None)
    }

    /// Like `start`, but nothing is pushed until the value differs from `present`.
    pub fn start_silently(
        &mut self,
        key: Key,
        subject: Subject,
        present: OscType,
    ) -> Result<(), Exception> {
        self.add(key, subject, Some(present))
    }

    fn add(
        &mut self,
        key: Key,
        subject: Subject,
        pushed: Option<OscType>,
    ) -> Result<(), Exception> {
        self.stop(&key, subject)?;
        if self.0.len() < MOST_LISTENERS {
            self.0.push(Listener {
                key,
                subject,
                pushed,
                is_orphan: false,
            });
        }
        Ok(())
    }

    /// Takes the listener off `subject`, which is what its indices mean now. That fails if it was
    /// put on something else: loudly for a parameter, and silently for the rest.
    pub fn stop(&mut self, key: &Key, subject: Subject) -> Result<(), Exception> {
        let Some(at) = self.position(key) else {
            return Ok(());
        };
        if self.0[at].subject.object() == subject.object() {
            self.0.remove(at);
        } else if key.is_of_parameter() {
            return Err(Exception::NotConnected);
        } else {
            self.0[at].is_orphan = true;
        }
        Ok(())
    }

    /// What a reload does. It gets no further than the first listener of a parameter.
    pub fn clear_for_reload(&mut self) -> Result<(), Exception> {
        for group in ["song", "track", "device", "view"] {
            let mut obstacle = None;
            self.0.retain(|Listener { key, is_orphan, .. }| {
                if *is_orphan || key.group != group || obstacle.is_some() {
                    return true;
                }
                obstacle = key.is_of_parameter().then_some(key.property);
                obstacle.is_some()
            });
            if let Some(property) = obstacle {
                return Err(Exception::MissingKey(format!("('{property}', (...))")));
            }
        }
        Ok(())
    }

    /// The pushes for what has changed since the last call.
    pub fn changes(&mut self, song: &Song, quirks: Quirks) -> Vec<OscMessage> {
        let mut pushes = Vec::new();
        for listener in &mut self.0 {
            listener.push_if_changed(song, quirks, &mut pushes);
        }
        pushes
    }
}

impl Listener {
    fn push_if_changed(
        &mut self,
        song: &Song,
        quirks: Quirks,
        pushes: &mut Vec<OscMessage>,
    ) -> Option<()> {
        let (value, listed) = match &mut self.subject {
            Subject::Song(property) => (song_property(song, property).ok()?, None),
            Subject::View(property) => {
                // A selection with no index is not pushed, but coming back from it is a change.
                let Ok(value) = view_property(song, property) else {
                    self.pushed = None;
                    return None;
                };
                (value, None)
            }
            Subject::Track { id, property } => {
                let track = song.tracks.iter().find(|track| track.id() == *id)?;
                // A listener is told of a write at once, even where a read lags.
                let value = match *property {
                    "volume" => float(track.volume.value),
                    "panning" => float(track.panning.value),
                    _ => track_property(track, property).ok()?,
                };
                (value, None)
            }
            Subject::DeviceName(id) => {
                let mut devices = song.tracks.iter().flat_map(|track| &track.devices);
                let device = devices.find(|device| device.id == *id)?;
                (device.name.as_str().into(), None)
            }
            Subject::Parameter { .. }
                if quirks.parameter_listeners != ParameterListeners::Pushing =>
            {
                return None;
            }
            Subject::Parameter {
                id,
                last_seen,
                slot,
            } => {
                let device = locate(song, *id, last_seen)?;
                let value = OscType::Double(device.parameters[last_seen[2]].value);
                // AbletonOSC reads by the old index, even if a neighbour has shifted into it.
                (value, Some(device.parameters.get(*slot)?))
            }
        };
        if self.pushed.as_ref() == Some(&value) {
            return None;
        }
        self.pushed = Some(value.clone());
        let Some(parameter) = listed else {
            pushes.push(self.key.push("", value));
            return Some(());
        };
        pushes.push(self.key.push("", OscType::Float(parameter.value as f32)));
        if quirks.has_value_string {
            pushes.push(self.key.push("_string", parameter.reported_text().into()));
        }
        Some(())
    }
}

/// The device that holds parameter `id`, with `last_seen` brought up to date.
fn locate<'a>(song: &'a Song, id: u64, last_seen: &mut [usize; 3]) -> Option<&'a Device> {
    let holder = |[track, device, parameter]: [usize; 3]| {
        let device = song.tracks.get(track)?.devices.get(device)?;
        (device.parameters.get(parameter)?.id == id).then_some(device)
    };
    if holder(*last_seen).is_none() {
        *last_seen = song.tracks.iter().enumerate().find_map(|(t, track)| {
            track.devices.iter().enumerate().find_map(|(d, device)| {
                Some([t, d, device.parameters.iter().position(|p| p.id == id)?])
            })
        })?;
    }
    holder(*last_seen)
}

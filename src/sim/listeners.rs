//! AbletonOSC's listeners: one for each address and indices, tied to an object and not to its place.

use rosc::{OscMessage, OscType};

use super::properties::{song_property, track_property};
use super::{Device, Song};

const MOST_LISTENERS: usize = 8192;

#[derive(Clone, Copy)]
pub enum Subject {
    Song(&'static str),
    /// A track is known by the id of its volume.
    Track {
        volume_id: u64,
        property: &'static str,
    },
    /// `place` is where it was last seen, and `slot` its index in the device when listening began.
    Parameter {
        id: u64,
        place: [usize; 3],
        slot: usize,
    },
}

#[derive(PartialEq)]
pub struct Key {
    /// The getter's address, on which pushes go out.
    pub address: String,
    pub indices: Vec<OscType>,
}

struct Listener {
    key: Key,
    subject: Subject,
    pushed: Option<OscType>,
}

#[derive(Default)]
pub struct Listeners(Vec<Listener>);

impl Listeners {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Replaces any listener with that key. The next `changes` holds its first push.
    pub fn start(&mut self, key: Key, subject: Subject) {
        self.stop(&key);
        if self.0.len() < MOST_LISTENERS {
            self.0.push(Listener {
                key,
                subject,
                pushed: None,
            });
        }
    }

    pub fn stop(&mut self, key: &Key) {
        self.0.retain(|listener| listener.key != *key);
    }

    /// The pushes for what has changed since the last call.
    pub fn changes(&mut self, song: &Song) -> Vec<OscMessage> {
        let mut pushes = Vec::new();
        for listener in &mut self.0 {
            listener.push_if_changed(song, &mut pushes);
        }
        pushes
    }
}

impl Listener {
    fn push_if_changed(&mut self, song: &Song, pushes: &mut Vec<OscMessage>) -> Option<()> {
        let (value, listed) = match &mut self.subject {
            Subject::Song(property) => (song_property(song, property).ok()?, None),
            Subject::Track {
                volume_id,
                property,
            } => {
                let track = song
                    .tracks
                    .iter()
                    .find(|track| track.volume.id == *volume_id)?;
                (track_property(track, property).ok()?, None)
            }
            Subject::Parameter { id, place, slot } => {
                let device = locate(song, *id, place)?;
                let value = OscType::Double(device.parameters[place[2]].value);
                // AbletonOSC reads by the old index, even if a neighbour has shifted into it.
                (value, Some(device.parameters.get(*slot)?))
            }
        };
        if self.pushed.as_ref() == Some(&value) {
            return None;
        }
        self.pushed = Some(value.clone());
        let mut push = |suffix: &str, value: OscType| {
            let args = self.key.indices.iter().cloned().chain([value]).collect();
            pushes.push(OscMessage {
                addr: format!("{}{suffix}", self.key.address),
                args,
            });
        };
        match listed {
            None => push("", value),
            Some(parameter) => {
                push("", OscType::Float(parameter.value as f32));
                push("_string", parameter.reported_text().into());
            }
        }
        Some(())
    }
}

/// The device that holds parameter `id`, with `place` brought up to date.
fn locate<'a>(song: &'a Song, id: u64, place: &mut [usize; 3]) -> Option<&'a Device> {
    let holder = |[track, device, parameter]: [usize; 3]| {
        let device = song.tracks.get(track)?.devices.get(device)?;
        (device.parameters.get(parameter)?.id == id).then_some(device)
    };
    if holder(*place).is_none() {
        *place = song.tracks.iter().enumerate().find_map(|(t, track)| {
            track.devices.iter().enumerate().find_map(|(d, device)| {
                Some([t, d, device.parameters.iter().position(|p| p.id == id)?])
            })
        })?;
    }
    holder(*place)
}

//! Handles, the lists that give them out, and word that a list has changed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rosc::{OscMessage, OscType};

use super::wire::{Failure, message, text};
use crate::sim::properties::float;
use crate::sim::search::Found;
use crate::sim::{Device, Parameter, Song, Track};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Thing {
    Song,
    Strip(u64),
    Device(u64),
    Parameter(u64),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum List {
    Tracks,
    Others,
    Devices,
    Chains,
    Parameters,
    SelectedTrack,
    SelectedDevice,
    SelectedParameter,
}

impl List {
    /// What `/changed` names when this list of a thing changes.
    fn subject(self, handle: i32) -> i32 {
        if self >= Self::SelectedTrack {
            1
        } else {
            handle
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Listing {
    /// The name and class of what holds the parameters.
    pub device: Option<[OscType; 2]>,
    pub items: Vec<Vec<OscType>>,
}

pub struct Things {
    first_handle: i32,
    things: Vec<Thing>,
    handles: HashMap<Thing, i32>,
    /// What each list was when last seen, and the handles whose change would be news.
    listed: BTreeMap<(i32, List), Listing>,
    trusted: BTreeSet<i32>,
}

/// With a parameter's index in what holds it.
fn selected(song: &Song, holder: Thing, list: List) -> Option<(Thing, usize)> {
    let selection = song.selection;
    match list {
        List::SelectedTrack => Some((Thing::Strip(song.track_by_id(selection.track?)?.id()), 0)),
        List::SelectedDevice => {
            let device = song.device_by_id(selection.device?)?;
            let track = song
                .all_tracks()
                .nth(song.locate(device.parameters.first()?.id)?.track)?;
            (holder == Thing::Strip(track.id())).then_some((Thing::Device(device.id), 0))
        }
        _ => {
            let found = song.locate(selection.parameter?)?;
            let track = Thing::Strip(song.all_tracks().nth(found.track)?.id());
            Some((
                found
                    .device
                    .map_or(track, |device| Thing::Device(device.id)),
                found.index,
            ))
        }
    }
}

impl Things {
    pub fn new(first_handle: i32) -> Self {
        Self {
            first_handle,
            things: Vec::new(),
            handles: HashMap::new(),
            listed: BTreeMap::new(),
            trusted: BTreeSet::new(),
        }
    }

    fn handle(&mut self, thing: Thing) -> OscType {
        let handle = self.handles.entry(thing).or_insert_with(|| {
            self.things.push(thing);
            self.first_handle + self.things.len() as i32 - 1
        });
        (*handle).into()
    }

    fn thing(&self, handle: i32) -> Option<Thing> {
        if handle == 0 {
            return Some(Thing::Song);
        }
        let index = usize::try_from(handle.checked_sub(self.first_handle)?).ok()?;
        self.things.get(index).copied()
    }

    pub fn strip<'a>(&self, song: &'a Song, handle: i32) -> Result<&'a Track, Failure> {
        match self.thing(handle) {
            Some(Thing::Strip(id)) => song.track_by_id(id).ok_or(Failure::Gone),
            _ => Err(Failure::Gone),
        }
    }

    pub fn device<'a>(&self, song: &'a Song, handle: i32) -> Result<&'a Device, Failure> {
        match self.thing(handle) {
            Some(Thing::Device(id)) => song.device_by_id(id).ok_or(Failure::Gone),
            _ => Err(Failure::Error),
        }
    }

    /// What the protocol calls a value.
    pub fn value<'a>(
        &self,
        song: &'a Song,
        [handle, control]: [i32; 2],
    ) -> Result<Found<'a>, Failure> {
        let id = match (self.thing(handle), usize::try_from(control)) {
            (Some(Thing::Parameter(id)), _) if control == -1 => id,
            (_, Ok(control)) => {
                let strip = self.strip(song, handle)?;
                if !strip.has_mixer {
                    return Err(Failure::Absent);
                }
                let found = match control {
                    0 | 1 => strip.mixer().nth(control),
                    to => {
                        let to = self.strip(song, to as i32)?.id();
                        let send = song.returns.iter().position(|it| it.id() == to);
                        send.and_then(|send| strip.sends.get(send))
                    }
                };
                found.ok_or(Failure::Gone)?.id
            }
            _ => return Err(Failure::Gone),
        };
        song.locate(id).ok_or(Failure::Gone)
    }

    /// Reads a list, and watches it from now on.
    pub fn list(&mut self, song: &Song, handle: i32, list: List) -> Result<Listing, Failure> {
        let listing = self.read(song, handle, list)?;
        self.listed.insert((handle, list), listing.clone());
        self.trusted.insert(list.subject(handle));
        Ok(listing)
    }

    /// A deleted thing is not reported itself, but the list that held it is.
    pub fn report_changes(&mut self, song: &Song, out: &mut Vec<OscMessage>) {
        for ((handle, list), before) in std::mem::take(&mut self.listed) {
            if let Ok(now) = self.read(song, handle, list) {
                // The script has no listeners on a track's colour and devices.
                let listened = |listing: &Listing| match list {
                    List::Parameters => listing.items.clone(),
                    _ => listing
                        .items
                        .iter()
                        .map(|item| item[..3].to_vec())
                        .collect(),
                };
                let has_changed =
                    now.device != before.device || listened(&now) != listened(&before);
                if has_changed && self.trusted.remove(&list.subject(handle)) {
                    out.push(message("/changed", [list.subject(handle).into()]));
                }
                self.listed.insert((handle, list), now);
            }
        }
    }

    fn read(&mut self, song: &Song, handle: i32, list: List) -> Result<Listing, Failure> {
        let strip = |id| song.track_by_id(id).ok_or(Failure::Gone);
        let device = |id| song.device_by_id(id).ok_or(Failure::Gone);
        let items = match (self.thing(handle).ok_or(Failure::Gone)?, list) {
            (Thing::Song, List::Tracks) => self.strips(&song.tracks),
            (Thing::Song, List::Others) => self.strips(song.returns.iter().chain([&song.main])),
            (Thing::Device(id), List::Chains) => self.strips(&device(id)?.chains),
            (thing, List::SelectedTrack | List::SelectedDevice | List::SelectedParameter) => {
                let selected = selected(song, thing, list);
                Vec::from_iter(selected.map(|(thing, index)| {
                    vec![
                        self.handle(thing),
                        text(""),
                        (index as i32).into(),
                        0.into(),
                        0.into(),
                    ]
                }))
            }
            (Thing::Strip(id), List::Devices) => {
                let item = |it: &Device| {
                    let is_rack = i32::from(it.is_rack()).into();
                    vec![
                        self.handle(Thing::Device(it.id)),
                        text(&it.name),
                        is_rack,
                        0.into(),
                        0.into(),
                    ]
                };
                strip(id)?.devices.iter().map(item).collect()
            }
            (Thing::Strip(id), List::Parameters) => return Ok(self.mixer(song, strip(id)?)),
            (Thing::Device(id), List::Parameters) => {
                let device = device(id)?;
                let items = device
                    .parameters
                    .iter()
                    .map(|it| self.parameter(it, &it.name));
                return Ok(Listing {
                    device: Some([text(&device.name), text(&device.class_name)]),
                    items: items.collect(),
                });
            }
            _ => return Err(Failure::Error),
        };
        Ok(Listing {
            device: None,
            items,
        })
    }

    fn strips<'a>(&mut self, strips: impl IntoIterator<Item = &'a Track>) -> Vec<Vec<OscType>> {
        let item = |it: &Track| {
            let devices = it.devices.len() as i32;
            vec![
                self.handle(Thing::Strip(it.id())),
                text(&it.name),
                0.into(),
                it.color.into(),
                devices.into(),
            ]
        };
        strips.into_iter().map(item).collect()
    }

    fn mixer(&mut self, song: &Song, strip: &Track) -> Listing {
        let is_track = song.all_tracks().any(|track| track.id() == strip.id());
        let class = if is_track {
            "MixerDevice"
        } else {
            "ChainMixerDevice"
        };
        let sends = ('A'..)
            .take(strip.sends.len())
            .map(|letter| format!("Send {letter}"));
        let names = ["Volume", "Pan"].map(String::from).into_iter().chain(sends);
        let names = names.chain(["Cue", "Crossfader"].map(String::from));
        let items = strip
            .mixer()
            .filter(|_| strip.has_mixer)
            .zip(names)
            .map(|(it, name)| self.parameter(it, &name));
        Listing {
            device: Some([class.into(), class.into()]),
            items: items.collect(),
        }
    }

    fn parameter(&mut self, parameter: &Parameter, name: &str) -> Vec<OscType> {
        vec![
            self.handle(Thing::Parameter(parameter.id)),
            text(name),
            float(parameter.min),
            float(parameter.max),
            i32::from(parameter.quantized).into(),
        ]
    }
}

//! Handles, the lists that give them out, and word that a list has changed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rosc::{OscMessage, OscType};

use super::wire::{Failure, message, text};
use crate::sim::properties::float;
use crate::sim::search::Found;
use crate::sim::{Device, Parameter, Scene, Song, Track};

/// In turns. Live may have raised only while it was loading, so a flawed answer does not last.
const FLAWS_LAST: u64 = 1000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Thing {
    Song,
    Strip(u64),
    Device(u64),
    Parameter(u64),
    Scene(u64),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum List {
    Tracks,
    Others,
    Scenes,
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
        match self {
            Self::SelectedTrack | Self::SelectedDevice | Self::SelectedParameter => 1,
            Self::Scenes => 2,
            _ => handle,
        }
    }
}

#[derive(Clone, Default)]
pub struct Listing {
    /// The name and class of what holds the parameters, and a bit for each mapped macro.
    pub device: Option<[OscType; 3]>,
    pub items: Vec<Vec<OscType>>,
    /// A parameter has raised, and is left blank.
    pub is_flawed: bool,
    /// The script listens to this many columns of each item, from the left.
    watched_columns: usize,
}

impl Listing {
    fn left_columns(&self, count: usize) -> impl Iterator<Item = &[OscType]> {
        self.items.iter().map(move |item| &item[..count])
    }

    fn differs_from(&self, other: &Self) -> bool {
        // A parameter that begins or ceases to raise calls no listener, though its name goes blank.
        let columns = if self.is_flawed || other.is_flawed {
            1
        } else {
            self.watched_columns
        };
        self.device != other.device || self.left_columns(columns).ne(other.left_columns(columns))
    }
}

pub struct Things {
    first_handle: i32,
    things: Vec<Thing>,
    handles: HashMap<Thing, i32>,
    /// The answers that are watched for changes, each as it was given.
    listed: BTreeMap<(i32, List), Listing>,
    /// The parameters of each device, as it was last described.
    described: HashMap<u64, Vec<u64>>,
    /// The turn at which the flawed answers are called out of date.
    renew_at: Option<u64>,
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
            described: HashMap::new(),
            renew_at: None,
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

    pub fn parameter<'a>(&self, song: &'a Song, handle: i32) -> Result<Found<'a>, Failure> {
        match self.thing(handle) {
            Some(Thing::Parameter(id)) => song.locate(id).ok_or(Failure::Gone),
            _ => Err(Failure::Gone),
        }
    }

    /// The index that a scene has at present.
    pub fn scene(&self, song: &Song, handle: i32) -> Result<usize, Failure> {
        let thing = self.thing(handle);
        let mut scenes = song.scenes.iter();
        let index = scenes.position(|scene| thing == Some(Thing::Scene(scene.id)));
        index.ok_or(Failure::Gone)
    }

    /// The ids of a device's parameters, as it was last described.
    pub fn described(&self, song: &Song, handle: i32) -> Result<&[u64], Failure> {
        match self.thing(handle) {
            Some(Thing::Device(id)) if song.device_by_id(id).is_some() => {
                Ok(self.described.get(&id).map_or(&[], Vec::as_slice))
            }
            _ => Err(Failure::Gone),
        }
    }

    /// Reads a list, and watches it from now on.
    pub fn list(
        &mut self,
        song: &Song,
        handle: i32,
        list: List,
        turn: u64,
    ) -> Result<Listing, Failure> {
        let listing = self.read(song, handle, list)?;
        if let (Some(Thing::Device(id)), List::Parameters) = (self.thing(handle), list)
            && let Some(device) = song.device_by_id(id)
        {
            let ids = device.parameters.iter().map(|parameter| parameter.id);
            self.described.insert(id, ids.collect());
        }
        if listing.is_flawed {
            self.renew_at.get_or_insert(turn + FLAWS_LAST);
        }
        self.listed.insert((handle, list), listing.clone());
        Ok(listing)
    }

    /// A deleted thing is not reported itself, but the list that held it is.
    pub fn report_changes(&mut self, song: &Song, out: &mut Vec<OscMessage>) {
        let mut changed = BTreeSet::new();
        for ((handle, list), given) in std::mem::take(&mut self.listed) {
            if let Ok(present) = self.read(song, handle, list) {
                if present.differs_from(&given) {
                    changed.insert(list.subject(handle));
                }
                self.listed.insert((handle, list), given);
            }
        }
        self.call_out_of_date(&changed, out);
    }

    pub fn renew_flawed(&mut self, turn: u64, out: &mut Vec<OscMessage>) {
        if self.renew_at.take_if(|due| *due <= turn).is_some() {
            let flawed = self.listed.iter().filter(|(_, given)| given.is_flawed);
            let subjects = flawed.map(|((handle, _), _)| *handle).collect();
            self.call_out_of_date(&subjects, out);
        }
    }

    /// No answer about these is watched any more, until it is asked for again.
    fn call_out_of_date(&mut self, subjects: &BTreeSet<i32>, out: &mut Vec<OscMessage>) {
        self.listed
            .retain(|&(handle, list), _| !subjects.contains(&list.subject(handle)));
        out.extend(subjects.iter().map(|&it| message("/changed", [it.into()])));
    }

    fn read(&mut self, song: &Song, handle: i32, list: List) -> Result<Listing, Failure> {
        let strip = |id| song.track_by_id(id).ok_or(Failure::Gone);
        let device = |id| song.device_by_id(id).ok_or(Failure::Gone);
        let items = match (self.thing(handle).ok_or(Failure::Gone)?, list) {
            (Thing::Song, List::Tracks) => self.tracks(&song.tracks),
            (Thing::Song, List::Others) => self.tracks(song.returns.iter().chain([&song.main])),
            (Thing::Song, List::Scenes) => {
                let item = |it: &Scene| {
                    let handle = self.handle(Thing::Scene(it.id));
                    vec![handle, text(&it.name), 0.into(), 0.into(), 0.into()]
                };
                song.scenes.iter().map(item).collect()
            }
            (Thing::Device(id), List::Chains) if device(id)?.is_rack() => device(id)?
                .chains
                .iter()
                .map(|it| self.strip_item(it, [0, 0]))
                .collect(),
            (thing @ Thing::Strip(_), List::SelectedDevice)
            | (thing, List::SelectedTrack | List::SelectedParameter) => {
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
            (Thing::Device(id), List::Parameters) => return Ok(self.device(device(id)?)),
            _ => return Err(Failure::Gone),
        };
        Ok(Listing {
            items,
            // A colour and a count of devices have no listeners.
            watched_columns: 3,
            ..Listing::default()
        })
    }

    fn tracks<'a>(&mut self, tracks: impl IntoIterator<Item = &'a Track>) -> Vec<Vec<OscType>> {
        let item = |it: &Track| self.strip_item(it, [it.color, it.devices.len() as i32]);
        tracks.into_iter().map(item).collect()
    }

    /// The colour and the count of devices are given only for a track, and are 0 for a chain.
    fn strip_item(&mut self, strip: &Track, [color, devices]: [i32; 2]) -> Vec<OscType> {
        let handle = self.handle(Thing::Strip(strip.id()));
        vec![
            handle,
            text(&strip.name),
            0.into(),
            color.into(),
            devices.into(),
        ]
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
            .map(|(it, name)| self.item(it, &name));
        Listing {
            device: Some([class.into(), class.into(), 0.into()]),
            is_flawed: strip.mixer().any(|it| it.raises),
            watched_columns: 1,
            items: items.collect(),
        }
    }

    fn device(&mut self, device: &Device) -> Listing {
        let parameters = &device.parameters;
        let bits = (0..31).zip(parameters);
        let mapped: i32 = bits.map(|(bit, it)| i32::from(it.is_mapped) << bit).sum();
        // Live's own devices never rename their parameters.
        let may_rename = device.is_foreign() || device.is_rack();
        Listing {
            device: Some([text(&device.name), text(&device.class_name), mapped.into()]),
            items: parameters
                .iter()
                .map(|it| self.item(it, &it.name))
                .collect(),
            is_flawed: parameters.iter().any(|it| it.raises),
            watched_columns: if may_rename { 2 } else { 1 },
        }
    }

    fn item(&mut self, parameter: &Parameter, name: &str) -> Vec<OscType> {
        let handle = self.handle(Thing::Parameter(parameter.id));
        if parameter.raises {
            return vec![handle, text(""), float(1.0), float(0.0), 0.into()];
        }
        let is_quantized = i32::from(parameter.quantized).into();
        vec![
            handle,
            text(name),
            float(parameter.min),
            float(parameter.max),
            is_quantized,
        ]
    }
}

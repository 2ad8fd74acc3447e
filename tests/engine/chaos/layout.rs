//! Where each parameter is at one moment, with the simulator's ids of all that holds it.

use std::fmt;

use unitosc::unstable::sim::{Device, Parameter, Song, Track};

/// A track, a return or a device.
#[derive(Clone, PartialEq)]
pub struct Holder {
    pub id: u64,
    /// A track or a device that AbletonOSC cannot reach has none.
    pub index: Option<usize>,
    pub name: String,
    pub color: i32,
}

impl Holder {
    fn of_track(track: &Track, index: Option<usize>) -> Self {
        Self {
            id: track.id(),
            index,
            name: track.name.clone(),
            color: track.color,
        }
    }

    /// Its name without the number or the letter that Live puts first.
    pub fn bare_name(&self) -> &str {
        match self.name.split_once(['-', ' ']) {
            Some((first, rest)) if first.len() == 1 || first.parse::<u32>().is_ok() => rest,
            _ => &self.name,
        }
    }

    fn looks_like(&self, other: &Self) -> bool {
        self.id != other.id && self.bare_name() == other.bare_name() && self.color == other.color
    }
}

#[derive(Clone, PartialEq)]
pub enum Part {
    Volume,
    /// With its return.
    Send(Holder),
    /// With the parameter's index.
    Device(Holder, usize),
}

#[derive(Clone)]
pub struct Place {
    /// A copy, whose value does not follow Live's.
    pub parameter: Parameter,
    pub track: Holder,
    pub part: Part,
}

impl Place {
    pub fn id(&self) -> u64 {
        self.parameter.id
    }

    pub fn device(&self) -> Option<&Holder> {
        match &self.part {
            Part::Device(device, _) => Some(device),
            _ => None,
        }
    }

    pub fn is_held_by(&self, id: u64) -> bool {
        self.track.id == id || self.device().is_some_and(|device| device.id == id)
    }

    /// Its indices as a `Write` has them, if AbletonOSC can reach it.
    pub fn indices(&self) -> Option<(usize, Option<usize>, usize)> {
        let (device, parameter) = match &self.part {
            Part::Volume => (None, 0),
            Part::Send(to) => (None, 2 + to.index?),
            Part::Device(device, parameter) => (Some(device.index?), *parameter),
        };
        Some((self.track.index?, device, parameter))
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.index {
            Some(index) => write!(out, "{} [{index}]", self.name),
            None => write!(out, "{}", self.name),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.part {
            Part::Volume => write!(out, "the volume")?,
            Part::Send(to) => write!(out, "the send to {}", to.name)?,
            Part::Device(device, _) => write!(out, "{} of {device}", self.parameter.name)?,
        }
        write!(out, " on {}", self.track)
    }
}

/// It leaves out what no show plays with: panning, the devices' switches and the returns' sends.
#[derive(Clone, Default)]
pub struct Layout {
    pub places: Vec<Place>,
}

impl Layout {
    pub fn of(song: &Song) -> Self {
        let mut layout = Self::default();
        for (index, track) in song.all_tracks().enumerate() {
            let holder = Holder::of_track(track, (index < song.tracks.len()).then_some(index));
            layout.add(&track.volume, &holder, Part::Volume);
            if holder.index.is_some() {
                for (index, (send, to)) in track.sends.iter().zip(&song.returns).enumerate() {
                    layout.add(send, &holder, Part::Send(Holder::of_track(to, Some(index))));
                }
            }
            for (index, device) in track.devices.iter().enumerate() {
                layout.add_device(device, Some(index), &holder);
            }
        }
        layout
    }

    fn add(&mut self, parameter: &Parameter, track: &Holder, part: Part) {
        self.places.push(Place {
            parameter: parameter.clone(),
            track: track.clone(),
            part,
        });
    }

    fn add_device(&mut self, device: &Device, index: Option<usize>, track: &Holder) {
        let holder = Holder {
            id: device.id,
            index,
            name: device.name.clone(),
            color: 0,
        };
        for (index, parameter) in device.parameters.iter().enumerate().skip(1) {
            self.add(parameter, track, Part::Device(holder.clone(), index));
        }
        for inner in device.chains.iter().flat_map(|chain| &chain.devices) {
            self.add_device(inner, None, track);
        }
    }

    pub fn get(&self, id: u64) -> Option<&Place> {
        self.places.iter().find(|place| place.id() == id)
    }

    /// Whether its track or its device has a twin that AbletonOSC shows no difference from.
    pub fn has_lookalike(&self, id: u64) -> bool {
        self.get(id).is_some_and(|place| {
            self.places.iter().any(|other| {
                let devices = place.device().zip(other.device());
                let are_alike = devices.is_some_and(|(own, other)| own.looks_like(other));
                place.track.looks_like(&other.track) || (place.track == other.track && are_alike)
            })
        })
    }
}

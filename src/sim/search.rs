//! Finds things by id, on any of the given tracks and at any depth. A *strip* is a track or a chain.

use super::{Device, Parameter, Track};

pub struct Found<'a> {
    pub parameter: &'a Parameter,
    /// Among those of its device or mixer.
    pub index: usize,
    /// `None` for a mixer.
    pub device: Option<&'a Device>,
    /// Among all tracks, and among that track's devices.
    pub track: usize,
    pub outermost_device: Option<usize>,
    pub is_muted: bool,
}

pub fn parameter<'a>(tracks: impl Iterator<Item = &'a Track>, id: u64) -> Option<Found<'a>> {
    let mut tracks = tracks.enumerate();
    tracks.find_map(|(index, track)| parameter_in(track, index, id))
}

fn parameter_in(strip: &Track, track: usize, id: u64) -> Option<Found<'_>> {
    let found = |(index, parameter), device| Found {
        parameter,
        index,
        device,
        track,
        outermost_device: None,
        is_muted: strip.mute,
    };
    let is_it = |(_, parameter): &(usize, &Parameter)| parameter.id == id;
    if let Some(hit) = strip.mixer().enumerate().find(is_it) {
        return Some(found(hit, None));
    }
    strip.devices.iter().enumerate().find_map(|(at, device)| {
        let mut chains = device.chains.iter();
        let inner = match device.parameters.iter().enumerate().find(is_it) {
            Some(hit) => found(hit, Some(device)),
            None => chains.find_map(|chain| parameter_in(chain, track, id))?,
        };
        Some(Found {
            outermost_device: Some(at),
            is_muted: inner.is_muted || strip.mute,
            ..inner
        })
    })
}

pub fn strip<'a>(tracks: impl Iterator<Item = &'a Track>, id: u64) -> Option<&'a Track> {
    first(tracks, &|strip| (strip.id() == id).then_some(strip))
}

pub fn device<'a>(tracks: impl Iterator<Item = &'a Track>, id: u64) -> Option<&'a Device> {
    first(tracks, &|strip| {
        strip.devices.iter().find(|device| device.id == id)
    })
}

fn first<'a, T>(
    strips: impl IntoIterator<Item = &'a Track>,
    pick: &dyn Fn(&'a Track) -> Option<T>,
) -> Option<T> {
    strips.into_iter().find_map(|strip| {
        let mut devices = strip.devices.iter();
        pick(strip).or_else(|| devices.find_map(|device| first(&device.chains, pick)))
    })
}

pub fn strip_mut<'a>(
    tracks: impl Iterator<Item = &'a mut Track>,
    id: u64,
) -> Option<&'a mut Track> {
    first_mut(tracks, &|strip| strip.id() == id)
}

/// The strip that holds the device with this id.
pub fn holder_mut<'a>(
    tracks: impl Iterator<Item = &'a mut Track>,
    id: u64,
) -> Option<&'a mut Track> {
    let holds = |strip: &Track| strip.devices.iter().any(|device| device.id == id);
    first_mut(tracks, &holds)
}

pub fn device_mut<'a>(
    tracks: impl Iterator<Item = &'a mut Track>,
    id: u64,
) -> Option<&'a mut Device> {
    let strip = holder_mut(tracks, id)?;
    strip.devices.iter_mut().find(|device| device.id == id)
}

pub fn parameter_mut<'a>(
    tracks: impl Iterator<Item = &'a mut Track>,
    id: u64,
) -> Option<&'a mut Parameter> {
    let holds = |strip: &Track| strip.parameters().any(|parameter| parameter.id == id);
    let strip = first_mut(tracks, &holds)?;
    [&mut strip.volume, &mut strip.panning]
        .into_iter()
        .chain(&mut strip.sends)
        .chain(&mut strip.extras)
        .chain(
            strip
                .devices
                .iter_mut()
                .flat_map(|device| &mut device.parameters),
        )
        .find(|parameter| parameter.id == id)
}

fn first_mut<'a>(
    strips: impl IntoIterator<Item = &'a mut Track>,
    is_it: &dyn Fn(&Track) -> bool,
) -> Option<&'a mut Track> {
    strips.into_iter().find_map(|strip| {
        if is_it(strip) {
            return Some(strip);
        }
        let mut devices = strip.devices.iter_mut();
        devices.find_map(|device| first_mut(&mut device.chains, is_it))
    })
}

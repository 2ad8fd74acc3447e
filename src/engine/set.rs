//! What is in the Live set, put together from answers that are at most a second old.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Table;
use super::live::{FRESH, Link, Question, Since, Spot};
use crate::curve::RawRange;
use crate::profile::{Identity, Kind};
use crate::units::Names;

const MAX_DEVICES: usize = 2048;
const MAX_TRACKS: i32 = 4096;
/// About as many track names as fit in a datagram on macOS.
const NAMES_PER_PAGE: i32 = 160;
/// Live allows twelve.
pub const MAX_SENDS: i32 = 26;

#[derive(Debug)]
pub struct Device {
    pub identity: Identity,
    pub key: u64,
    pub kind: Kind,
    pub names: Names,
    pub ranges: Vec<RawRange>,
}

#[derive(Default)]
pub struct KnownSet {
    /// Each with the facts' revision at which it was last found right.
    devices: Table<(i32, i32), (u64, Arc<Device>)>,
    paged_tracks: (u64, Names),
    /// There are at least this many sends.
    sends: i32,
    /// This send was missing at that time.
    missing_send: Option<(i32, Instant)>,
}

/// Ranges that cover `count` tracks. Each has its own length, by which its reply is known.
fn pages(count: i32) -> impl Iterator<Item = (i32, i32)> {
    let sizes = (1..=NAMES_PER_PAGE).rev();
    sizes.scan(0, move |covered, size| {
        (*covered < count).then(|| {
            *covered = (*covered + size).min(count);
            (*covered - size, *covered)
        })
    })
}

impl KnownSet {
    /// The most recently confirmed first.
    pub fn devices(&self) -> impl Iterator<Item = ((i32, i32), &Arc<Device>)> {
        let mut devices: Vec<_> = self.devices.iter().collect();
        devices.sort_unstable_by_key(|(_, (revision, _))| std::cmp::Reverse(*revision));
        devices
            .into_iter()
            .map(|(&place, (_, device))| (place, device))
    }

    /// The device that was last seen there, however long ago.
    pub fn last_device(&self, place: (i32, i32)) -> Option<&Arc<Device>> {
        self.devices.get(&place).map(|(_, device)| device)
    }

    pub fn forget_sends(&mut self) {
        (self.sends, self.missing_send) = (0, None);
    }

    /// The last known names, and whether they are fresh.
    pub fn track_names<'a>(&'a mut self, link: &'a mut Link) -> (Option<&'a Names>, bool) {
        let count = link.facts.number(Question::TrackCount).unwrap_or(0.0) as i32;
        let mut fresh = link.keep_fresh(Question::TrackCount);
        if count <= NAMES_PER_PAGE {
            fresh &= link.keep_fresh(Question::TrackNames(None));
            return (
                link.facts
                    .last(Question::TrackNames(None))
                    .map(|fact| &fact.names),
                fresh,
            );
        }
        let pages =
            || pages(count.min(MAX_TRACKS)).map(|page| (page.0, Question::TrackNames(Some(page))));
        if !pages().fold(fresh, |all, (_, page)| link.keep_fresh(page) & all) {
            return (None, false);
        }
        if self.paged_tracks.0 != link.facts.revision {
            let mut names = Vec::new();
            for (first, page) in pages() {
                names.truncate(first as usize);
                names.extend(
                    link.facts
                        .last(page)
                        .into_iter()
                        .flat_map(|fact| fact.names.all()),
                );
            }
            self.paged_tracks = (
                link.facts.revision,
                Names::new(names.into_iter().map(String::as_str)),
            );
        }
        (Some(&self.paged_tracks.1), true)
    }

    /// Keeps a device's parameter names fresh. After a pause, its ranges are read again too.
    pub fn watch_parameters(link: &mut Link, (track, device): (i32, i32)) -> bool {
        let names = Question::ParameterNames(track, device);
        if link.keep_fresh(names) {
            return true;
        }
        for question in Self::details(track, device) {
            link.need(question, Since::within(link.now, FRESH));
        }
        false
    }

    fn details(track: i32, device: i32) -> [Question; 4] {
        [
            Question::DeviceClasses(track),
            Question::Minima(track, device),
            Question::Maxima(track, device),
            Question::Quantized(track, device),
        ]
    }

    /// The device at a place whose device and parameter names are fresh.
    pub fn identify(&mut self, link: &mut Link, place: (i32, i32)) -> Option<Arc<Device>> {
        let (track, index) = place;
        let details = Self::details(track, index);
        let lists = [
            Question::DeviceNames(track),
            Question::ParameterNames(track, index),
        ];
        let changed = lists
            .iter()
            .filter_map(|&list| link.facts.last(list))
            .map(|f| f.changed)
            .max()?;
        if details.iter().any(|&q| link.is_asking(q))
            | !link.need_all(&details, Since::seq(changed))
        {
            return None;
        }
        let class = link.facts.last(details[0])?.names.name(index as usize);
        if Kind::of(class) == Kind::Rack && !link.keep_fresh(Question::TrackName(track)) {
            return None;
        }
        let revision = link.facts.revision;
        if let Some((_, device)) = self
            .devices
            .get(&place)
            .filter(|(seen, _)| *seen == revision)
        {
            return Some(device.clone());
        }
        let Some(device) = Self::assemble(link, place) else {
            // The device changed between two answers.
            lists
                .into_iter()
                .chain(details)
                .for_each(|question| link.void(question));
            return None;
        };
        if self.devices.len() >= MAX_DEVICES {
            self.devices.clear();
        }
        let device = Arc::new(device);
        self.devices.insert(place, (revision, device.clone()));
        Some(device)
    }

    fn assemble(link: &Link, (track, index): (i32, i32)) -> Option<Device> {
        let fact = |question| link.facts.last(question);
        let [classes, minima, maxima, quantized] = Self::details(track, index).map(fact);
        let names = fact(Question::ParameterNames(track, index))?.names.clone();
        let lists = [minima?, maxima?, quantized?];
        if lists
            .iter()
            .any(|list| list.values().count() != names.all().len())
        {
            return None;
        }
        let [minima, maxima, quantized] =
            lists.map(|list| list.values().map(|v| v.number().unwrap_or(0.0)));
        let ranges = minima
            .zip(maxima)
            .zip(quantized)
            .map(|((min, max), quantized)| RawRange {
                min: min as f32,
                max: max as f32,
                quantized: quantized != 0.0,
            });
        let ranges: Vec<_> = ranges.collect();
        let class = classes?.names.all().get(index as usize)?;
        let kind = Kind::of(class);
        let identity = Identity {
            device: fact(Question::DeviceNames(track))?
                .names
                .all()
                .get(index as usize)?
                .clone(),
            class: class.clone(),
            fingerprint: Identity::fingerprint(names.all(), &ranges),
            place: match kind {
                Kind::Rack => format!("{}/{index}", fact(Question::TrackName(track))?.text()),
                _ => String::new(),
            },
        };
        Some(Device {
            key: identity.key(),
            identity,
            kind,
            names,
            ranges,
        })
    }

    /// Whether the tracks have that send. Nothing lists them: reading one too many raises.
    pub fn has_send(&mut self, link: &mut Link, send: i32) -> Option<bool> {
        const TRUSTED: Duration = Duration::from_secs(1);
        let missing = self.missing_send.filter(|&(_, at)| link.now - at < TRUSTED);
        if send >= MAX_SENDS || missing.is_some_and(|(first, _)| send >= first) {
            return Some(false);
        }
        // In rising order, so that the first to raise gives the count.
        for next in self.sends..=send {
            if link.need(
                Question::Value(Spot::Send(0, next)),
                Since::within(link.now, FRESH),
            ) {
                self.sends = next + 1;
            }
        }
        (send < self.sends).then_some(true)
    }

    pub fn lost_send(&mut self, send: i32, now: Instant) {
        (self.sends, self.missing_send) = (self.sends.min(send), Some((send, now)));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn pages_cover_every_track_with_lengths_that_differ() {
        assert_eq!(
            super::pages(321).collect::<Vec<_>>(),
            [(0, 160), (160, 319), (163, 321)]
        );
    }
}

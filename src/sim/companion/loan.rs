//! The muted sweep: one parameter is borrowed, tried and given back.

use rosc::OscType;

use super::parameters;
use super::wire::{Failure, text};
use crate::sim::api::Api;
use crate::sim::properties::float;
use crate::sim::{Song, Track};

/// A parameter that the sweep has moved, and how to put it back.
#[derive(Clone, Copy)]
struct Moved {
    id: u64,
    original: f64,
    /// Where the last try left it.
    left_at: f64,
    was_automated: bool,
}

impl Moved {
    fn new(live: &Api, id: u64, original: f64) -> Self {
        Self {
            id,
            original,
            left_at: original,
            was_automated: live.automation.plays(id),
        }
    }

    /// Whether a person has moved it since. Automation that still plays does not count.
    fn is_taken(&self, live: &Api) -> bool {
        value_of(live.song, self.id) != Some(self.left_at) && !live.automation.plays(self.id)
    }
}

struct Borrowed {
    own: Moved,
    /// Other parameters of its device that a try has moved.
    dragged: Vec<Moved>,
    /// The track or chain that is muted, and whether it was muted already.
    strip: Option<(u64, bool)>,
    /// The chains and the track around its device, when it was borrowed.
    holders: Vec<u64>,
}

impl Borrowed {
    /// Writes one value, and gives what Live then holds and shows.
    fn show(&mut self, live: &mut Api, raw: f64) -> Result<Vec<OscType>, Failure> {
        let id = self.own.id;
        let before = parameters::find(live.song, id)?.reported_value();
        parameters::write(live, id, raw)?;
        let parameter = parameters::find(live.song, id)?;
        self.own.left_at = parameter.value;
        // A reading that has not moved may be a late one, so the script goes by what it wrote.
        let (held, shown) = match parameter.reported_value() {
            held if held == before => (raw, parameter.asked_text(raw)),
            held => (held, None),
        };
        let shown = shown.unwrap_or_else(|| parameter.reported_text());
        Ok(vec![float(held), text(&shown)])
    }

    /// Notes that a try has moved another parameter away from `before`, if it has.
    fn note_dragged(&mut self, live: &Api, id: u64, before: f64) {
        let Some(left_at) = value_of(live.song, id).filter(|&present| present != before) else {
            return;
        };
        match self.dragged.iter_mut().find(|moved| moved.id == id) {
            Some(moved) => {
                if moved.left_at != before {
                    moved.original = before;
                }
                moved.left_at = left_at;
            }
            None => self.dragged.push(Moved {
                left_at,
                ..Moved::new(live, id, before)
            }),
        }
    }

    /// Why it cannot go on, if something has come between.
    fn obstacle(&self, live: &Api) -> Option<Failure> {
        let song = &*live.song;
        let is_heard = |(id, _)| song.track_by_id(id).is_none_or(|strip| !strip.mute);
        if records(song) {
            Some(Failure::Recording)
        } else if let Err(failure) = parameters::find(song, self.own.id) {
            Some(if failure == Failure::Gone {
                Failure::Taken
            } else {
                failure
            })
        } else if self.own.is_taken(live) || self.strip.is_some_and(is_heard) {
            Some(Failure::Taken)
        } else if self.strip.is_some() && holders(song, self.own.id) != self.holders {
            Some(Failure::Gone)
        } else {
            None
        }
    }

    /// What a hand has changed stays.
    fn put_back(&self, live: &mut Api) {
        // The borrowed parameter comes first and last, since putting back the others may drag it.
        let all = [&self.own]
            .into_iter()
            .chain(&self.dragged)
            .chain([&self.own]);
        let plan = |moved: &Moved| {
            let present = value_of(live.song, moved.id)?;
            Some((*moved, moved.is_taken(live).then_some(present)))
        };
        for (moved, left_by_hand) in Vec::from_iter(all.filter_map(plan)) {
            let wanted = left_by_hand.unwrap_or(moved.original);
            if value_of(live.song, moved.id) != Some(wanted) && !live.automation.plays(moved.id) {
                // The rest must be put back even if this cannot be.
                let _ = parameters::write(live, moved.id, wanted);
            }
            if moved.was_automated && left_by_hand.is_none() {
                live.automation.enable_again_for(moved.id);
            }
        }
        if let Some((strip, false)) = self.strip
            && live.song.track_by_id(strip).is_some_and(|it| it.mute)
        {
            live.write_mute(strip, false);
            live.notify();
        }
    }
}

#[derive(Default)]
pub struct Loan {
    borrowed: Option<Borrowed>,
    /// Why the last one was given back unasked.
    ended_by: Option<Failure>,
}

impl Loan {
    pub fn is_open(&self) -> bool {
        self.borrowed.is_some()
    }

    /// Where a parameter was before the sweep, if the sweep holds it.
    pub fn original(&self, id: u64) -> Option<f64> {
        let borrowed = self.borrowed.as_ref()?;
        let mut all = [&borrowed.own].into_iter().chain(&borrowed.dragged);
        Some(all.find(|moved| moved.id == id)?.original)
    }

    pub fn has_muted(&self, strip: u64) -> bool {
        self.borrowed
            .as_ref()
            .is_some_and(|it| it.strip == Some((strip, false)))
    }

    /// A strip's mute is about to be set. If that lets sound through, the sweep ends.
    pub fn hand_over_mute(&mut self, live: &mut Api, id: u64, is_muted: bool) {
        match self
            .borrowed
            .as_mut()
            .and_then(|it| it.strip.as_mut())
            .filter(|strip| strip.0 == id)
        {
            Some(strip) if is_muted => strip.1 = true,
            Some(_) => _ = self.give_back(live),
            None => {}
        }
    }

    pub fn borrow(&mut self, live: &mut Api, id: u64, strip: Option<u64>) -> Result<(), Failure> {
        self.guard(live);
        if self.borrowed.as_ref().is_some_and(|it| it.own.id == id) {
            return Ok(());
        }
        self.give_back(live);
        let parameter = parameters::find(live.song, id)?;
        if records(live.song) {
            return Err(Failure::Recording);
        } else if !parameter.enabled {
            return Err(Failure::Disabled);
        } else if strip == Some(live.song.main.id()) {
            return Err(Failure::NoMute);
        }
        let strip = strip.and_then(|id| Some((id, live.song.track_by_id(id)?.mute)));
        self.ended_by = None;
        self.borrowed = Some(Borrowed {
            own: Moved::new(live, id, parameter.value),
            dragged: Vec::new(),
            strip,
            holders: holders(live.song, id),
        });
        if let Some((strip, false)) = strip {
            live.write_mute(strip, true);
            live.notify();
        }
        Ok(())
    }

    /// Writes each raw value, and gives what Live held and showed.
    pub fn try_out(&mut self, live: &mut Api, raws: &[f64]) -> Result<Vec<Vec<OscType>>, Failure> {
        if let Some(obstacle) = self.guard(live) {
            return Err(obstacle);
        }
        let ended_by = match self.ended_by {
            Some(Failure::Raised) => Failure::RaisedEarlier,
            other => other.unwrap_or(Failure::Taken),
        };
        let borrowed = self.borrowed.as_mut().ok_or(ended_by)?;
        let own = borrowed.own.id;
        let device = live.song.locate(own).and_then(|found| found.device);
        let all = device.into_iter().flat_map(|device| &device.parameters);
        let others = Vec::from_iter(all.filter(|it| it.id != own).map(|it| (it.id, it.value)));
        let readings = raws.iter().map(|&raw| borrowed.show(live, raw)).collect();
        for (id, before) in others {
            borrowed.note_dragged(live, id, before);
        }
        readings
    }

    /// Gives it back if something has come between, and says what.
    pub fn guard(&mut self, live: &mut Api) -> Option<Failure> {
        self.ended_by = Some(self.borrowed.as_ref()?.obstacle(live)?);
        self.give_back(live);
        self.ended_by
    }

    /// Gives the id of what was borrowed.
    pub fn give_back(&mut self, live: &mut Api) -> Option<u64> {
        let borrowed = self.borrowed.take()?;
        borrowed.put_back(live);
        Some(borrowed.own.id)
    }
}

fn records(song: &Song) -> bool {
    song.is_recording() || song.session_record_waits
}

fn value_of(song: &Song, id: u64) -> Option<f64> {
    Some(song.by_id(id)?.value)
}

/// The ids of the chains and the track around a parameter, from the inside out.
fn holders(song: &Song, id: u64) -> Vec<u64> {
    fn within(strip: &Track, id: u64) -> Option<Vec<u64>> {
        let mut chains = strip.devices.iter().flat_map(|device| &device.chains);
        let mut inner = match strip.parameters().any(|parameter| parameter.id == id) {
            true => Vec::new(),
            false => chains.find_map(|chain| within(chain, id))?,
        };
        inner.push(strip.id());
        Some(inner)
    }
    let mut tracks = song.all_tracks();
    tracks
        .find_map(|track| within(track, id))
        .unwrap_or_default()
}

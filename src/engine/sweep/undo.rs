//! Makes sure that a sweep has left nothing behind, wherever its track and device now are.

use std::time::{Duration, Instant};

use crate::engine::live::{FRESH, Link, Question, STRAGGLERS, Since, Spot};
use crate::engine::{Engine, Notice};
use crate::profile::Journal;
use crate::units::Names;

/// A disabled parameter cannot be restored, and each try stalls Live.
const MAX_RESTORES: u8 = 8;
const MAX_UNMUTES: u8 = 30;
/// No other sweep can start meanwhile.
const LONGEST_TRY: Duration = Duration::from_secs(30);

pub struct Undo {
    pub journal: Journal,
    /// The set may be another by now: touch nothing unless the value is the sweep's.
    pub cautious: bool,
    is_on_disk: bool,
    /// Until then its indices are taken as they are, whatever the names. Later it is dropped.
    by_index_until: Option<Instant>,
    since: Option<Since>,
    tried_since: Option<Instant>,
    second_look: Option<Instant>,
    restores: u8,
    unmutes: u8,
}

pub fn spot_of(journal: &Journal) -> Spot {
    Spot::Parameter(journal.track.0, journal.device.0, journal.parameter.0)
}

/// The index nearest to the old one that has the name.
pub fn relocate(names: &Names, (index, name): &(i32, String)) -> Option<i32> {
    // Live renumbers tracks such as "2-Audio" when they move.
    let stem = |name: &'_ str| {
        name.trim_start_matches(|c: char| c.is_ascii_digit())
            .to_owned()
    };
    let nearest = |is_it: &dyn Fn(&str) -> bool| {
        let named = (0..).zip(names.all()).filter(|(_, other)| is_it(other));
        named
            .map(|(at, _): (i32, _)| at)
            .min_by_key(|at| at.abs_diff(*index))
    };
    nearest(&|other| other == name).or_else(|| {
        nearest(&|other| {
            name.starts_with(|c: char| c.is_ascii_digit()) && stem(other) == stem(name)
        })
    })
}

/// The two go together, since after a kill only the swept value shows that the mute is the
/// sweep's. The mute goes again on its own, in case the write raises.
pub fn put_back(link: &mut Link, value: Option<(Spot, f32)>, mute: Option<(i32, bool)>) {
    let add_mute = |link: &mut Link| {
        mute.into_iter()
            .for_each(|(track, mute)| link.add_mute(track, mute))
    };
    if let Some((spot, raw)) = value {
        link.add_write(spot, raw);
        add_mute(link);
        link.send();
    }
    add_mute(link);
    link.send();
}

impl Undo {
    pub fn new(journal: Journal, is_on_disk: bool) -> Self {
        Self {
            journal,
            cautious: false,
            is_on_disk,
            by_index_until: None,
            since: None,
            tried_since: None,
            second_look: None,
            restores: 0,
            unmutes: 0,
        }
    }

    pub fn by_index(journal: Journal, now: Instant) -> Self {
        Self {
            by_index_until: Some(now + FRESH),
            ..Self::new(journal, false)
        }
    }

    pub fn spot(&self) -> Spot {
        spot_of(&self.journal)
    }
}

impl Engine {
    pub(super) fn advance_undos(&mut self) {
        for mut undo in std::mem::take(&mut self.sweeps.undos) {
            let now = self.link.now;
            // While Live is away, it waits for as long as that takes.
            undo.tried_since.take_if(|_| self.link.silence() >= FRESH);
            if now - *undo.tried_since.get_or_insert(now) >= LONGEST_TRY {
                let (name, track) = (&undo.journal.parameter.1, &undo.journal.track.1);
                let text = format!(
                    "a sweep could not be undone: check {name:?} and the mute of track {track:?}"
                );
                self.notify(Notice::Warning(text));
            } else if self.advance_undo(&mut undo).is_none() {
                self.sweeps.undos.push(undo);
            } else if undo.is_on_disk {
                self.write_journal(None);
            }
        }
    }

    /// Where the track is, and the parameter on it. `None` until Live has answered.
    fn find_again(
        &mut self,
        journal: &Journal,
        since: Since,
    ) -> Option<(Option<i32>, Option<Spot>)> {
        let (names, fresh) = self.set.track_names(&mut self.link);
        let names = names.filter(|_| fresh)?;
        // If it was renamed, the device on it must vouch for it.
        let by_name = relocate(names, &journal.track);
        let Some(track) = by_name
            .or(Some(journal.track.0).filter(|&at| (0..names.all().len() as i32).contains(&at)))
        else {
            return Some((None, None));
        };
        let mut find = |question, named| {
            let known = self.link.need(question, since);
            self.link
                .facts
                .last(question)
                .filter(|_| known)
                .map(|fact| relocate(&fact.names, named))
        };
        let Some(device) = find(Question::DeviceNames(track), &journal.device)? else {
            return Some((by_name, None));
        };
        let parameter = find(Question::ParameterNames(track, device), &journal.parameter)?;
        Some((
            Some(track),
            parameter.map(|parameter| Spot::Parameter(track, device, parameter)),
        ))
    }

    /// Whether nothing moved while the value and the mute were read. `None` until that is known.
    fn is_still_there(&mut self, track: i32, spot: Option<Spot>) -> Option<bool> {
        let readings = [Some(Question::Mute(track)), spot.map(Question::Value)]
            .into_iter()
            .flatten();
        let read = readings
            .filter_map(|question| Some(self.link.facts.last(question)?.answer?.0))
            .max()?;
        let (name, devices) = (Question::TrackName(track), Question::DeviceNames(track));
        self.link
            .need_all(&[name, devices], Since::seq(read))
            .then_some(())?;
        let found = self.link.facts.last(name)?.text().to_owned();
        let kept_devices = self.link.facts.last(devices)?.changed < read;
        let listed = self.set.track_names(&mut self.link).0?;
        Some(kept_devices && listed.name(track as usize) == found)
    }

    /// `Some` once there is nothing left to do.
    fn advance_undo(&mut self, undo: &mut Undo) -> Option<()> {
        undo.second_look
            .is_none_or(|at| at <= self.link.now)
            .then_some(())?;
        let since = *undo.since.get_or_insert_with(|| {
            self.link.void(Question::TrackCount);
            self.link.void(Question::TrackNames(None));
            self.link.hereafter()
        });
        // Answers from before a long silence say nothing of the set now.
        let since = Since {
            at: self.link.now.checked_sub(FRESH),
            ..since
        };
        let journal = &undo.journal;
        let (track, spot) = match undo.by_index_until {
            Some(until) if self.link.now > until => return Some(()),
            Some(_) => (Some(journal.track.0), Some(undo.spot())),
            None => self.find_again(journal, since)?,
        };
        let Some(track) = track else { return Some(()) };
        let knows_mute = self.link.need(Question::Mute(track), since);
        let raw = match spot {
            Some(spot) => Some(self.link.value(spot, since)?),
            None => None,
        };
        knows_mute.then_some(())?;
        let is_the_sweeps = raw.is_some_and(|raw| journal.left.contains(&raw));
        let is_muted = self.link.facts.is_on(Question::Mute(track));
        let (name, track_name) = (&journal.parameter.1, &journal.track.1);
        let is_as_before = (!is_the_sweeps || raw == Some(journal.original))
            && journal.mute.is_none_or(|mute| mute == is_muted);
        let is_over = is_as_before || undo.cautious && !is_the_sweeps;
        if is_over && undo.by_index_until.is_none() && !self.is_still_there(track, spot)? {
            undo.since = None;
            return None;
        }
        if undo.cautious && !is_the_sweeps {
            if is_muted && journal.mute == Some(false) {
                let text = format!(
                    "a sweep of {name:?} was cut short, but the set has changed since; track {track_name:?} is left muted"
                );
                self.notify(Notice::Warning(text));
            }
            return Some(());
        }
        if std::mem::take(&mut undo.cautious) {
            self.notify(Notice::Info(format!(
                "undoing an unfinished sweep of {name:?} on track {track_name:?}"
            )));
        }
        let restore = spot.filter(|_| {
            is_the_sweeps && raw != Some(journal.original) && undo.restores < MAX_RESTORES
        });
        let mute = journal
            .mute
            .filter(|&mute| mute != is_muted && undo.unmutes < MAX_UNMUTES);
        put_back(
            &mut self.link,
            restore.map(|spot| (spot, journal.original)),
            mute.map(|mute| (track, mute)),
        );
        undo.restores += u8::from(restore.is_some());
        undo.unmutes += u8::from(mute.is_some());
        restore.into_iter().for_each(|spot| self.note_switch(spot));
        if let Some(Spot::Parameter(track, device, parameter)) = spot {
            (
                undo.journal.track.0,
                undo.journal.device.0,
                undo.journal.parameter.0,
            ) = (track, device, parameter);
        }
        undo.since = Some(self.link.hereafter());
        let is_clean = restore.is_none() && mute.is_none();
        if is_clean && undo.is_on_disk && self.link.is_wary() && undo.second_look.is_none() {
            // A step that was doubled or overtaken may yet arrive.
            (undo.second_look, undo.since) = (Some(self.link.now + STRAGGLERS), None);
            return None;
        }
        is_clean.then_some(())
    }
}

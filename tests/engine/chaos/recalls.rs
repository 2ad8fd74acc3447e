//! A search for faults in recalls. A whole set is saved, edited several times over, and recalled,
//! perhaps by the other script, while a hand plays and one more edit comes in between. Then the
//! recall is undone.
//!
//! The judge knows things by the simulator's ids. Each value must end on what was saved for that very
//! parameter, or stay as it was. If it stays, the client must have been told, and there must be a
//! reason.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use unitosc::unstable::sim::{Song, Track};

use super::layout::{Holder, Layout, Part, Place};
use super::song;
use crate::search::failing_seeds;
use crate::stage::{Faults, Stage};

const RECALL: &str = "/unit/snapshot/recall A";

struct Evening {
    stage: Stage,
    dice: Rng,
    story: Vec<String>,
    saved: Layout,
    /// The tracks, returns and devices that have been renamed, copied, added or dragged, and the
    /// tracks on which that has happened. No file can tell them from a namesake.
    shuffled: BTreeSet<u64>,
    have_returns_moved: bool,
    have_returns_gone: bool,
    /// Whether AbletonOSC alone has served at the save or at the recall.
    is_short_sighted: bool,
}

fn parameter_index(place: &Place) -> usize {
    match place.part {
        Part::Device(_, index) => index,
        _ => 0,
    }
}

impl Evening {
    fn layout(&self) -> Layout {
        Layout::of(&self.stage.live.song)
    }

    fn scramble(&mut self) {
        for place in self.layout().places {
            let raw = song::any_value(&place.parameter, &mut self.dice);
            self.stage.live.turn_by_id(place.id(), raw);
        }
    }

    fn use_companion(&mut self, is_wanted: bool) {
        match (is_wanted, self.stage.live.companion.is_loaded()) {
            (true, false) => self.stage.live.companion.load(),
            (false, true) => self.stage.live.unload_companion(),
            _ => {}
        }
        for _ in 0..4 {
            self.stage.send_as(2, "/unit/track/get/volume 0");
            self.stage.ticks(6);
        }
        assert_eq!(self.stage.is_accompanied(), is_wanted);
        self.is_short_sighted |= !is_wanted;
        self.story.push(format!("companion: {is_wanted}"));
    }

    fn edit(&mut self, may_shuffle: bool) {
        let places = self.layout().places;
        let place = &places[self.dice.usize(..places.len())];
        let (holder, is_return) = match &place.part {
            Part::Device(device, _) if device.index.is_some() && self.dice.bool() => {
                (device, false)
            }
            Part::Send(to) if self.dice.u8(..4) == 0 => (to, true),
            _ if place.track.index.is_some() => (&place.track, false),
            _ => return,
        };
        let (id, track) = (holder.id, place.track.id);
        let to = self.dice.usize(..if id == track { 8 } else { 3 });
        let device = song::any_device(&mut self.dice);
        let kind = self.dice.u8(..if may_shuffle { 7 } else { 3 });
        let newcomer = Track::new("#-Audio", Vec::new());
        let (what, shuffled) = self.stage.live.edit(|song: &mut Song| match kind {
            0 | 1 if song.tracks.len() > 3 => ("deletes", song.delete(id).then_some(None)),
            0..3 => (
                "inserts a track near",
                Some(Some(song.insert_track(to, newcomer))),
            ),
            3 => ("moves", Some(song.move_to(id, to).then_some(id))),
            4 => ("duplicates", Some(song.duplicate(id))),
            5 => ("renames", Some(song.rename(id, "Vox").then_some(id))),
            _ => (
                "adds a device near",
                Some(song.insert_device(track, to, device)),
            ),
        });
        self.shuffled.extend(shuffled.flatten());
        if kind > 2 {
            self.shuffled.extend([id, track]);
        }
        self.have_returns_moved |= is_return && matches!(kind, 3 | 4);
        self.have_returns_gone |= is_return && what == "deletes";
        self.story.push(format!("a hand {what} {holder} ({to})"));
    }

    /// Whether a namesake of this track or device has been shuffled, or it has itself.
    fn is_in_doubt(
        &self,
        now: &Layout,
        holder: fn(&Place) -> Option<&Holder>,
        own: &Place,
    ) -> bool {
        let Some(own) = holder(own) else {
            return false;
        };
        let all = self.saved.places.iter().chain(&now.places);
        let mut namesakes = all
            .filter_map(holder)
            .filter(|it| it.bare_name() == own.bare_name());
        namesakes.any(|it| self.shuffled.contains(&it.id))
    }

    /// Exemption: whether nothing that a file can hold tells `place` from what was saved as `other`.
    fn may_pass_for(&self, now: &Layout, place: &Place, other: &Place) -> bool {
        let is_same_control = match (&place.part, &other.part) {
            (Part::Volume, Part::Volume) => true,
            (Part::Send(to), Part::Send(saved_to)) => {
                let is_copy = self.shuffled.contains(&saved_to.id) && to.color == saved_to.color;
                let is_unseen = self.is_short_sighted && self.have_returns_moved;
                to.id == saved_to.id || is_copy || is_unseen
            }
            (Part::Device(device, _), Part::Device(saved, _)) => {
                let is_shuffled = self.shuffled.contains(&place.track.id)
                    || self.shuffled.contains(&other.track.id)
                    || place.track.id != other.track.id;
                let is_twin = device.name == saved.name && is_shuffled;
                parameter_index(place) == parameter_index(other)
                    && (device.id == saved.id || is_twin)
            }
            _ => false,
        };
        let is_gone = !now.places.iter().any(|it| it.track.id == other.track.id);
        let is_newcomer = !self
            .saved
            .places
            .iter()
            .any(|it| it.track.id == place.track.id);
        let was_renamed = |it: &Place| self.shuffled.contains(&it.track.id);
        let is_namesake = place.track.bare_name() == other.track.bare_name();
        // A new track in the place of a deleted namesake looks like that one in a new colour.
        let is_successor =
            is_namesake && (is_gone || was_renamed(other)) && (is_newcomer || was_renamed(place));
        let is_copy = place.track.color == other.track.color;
        is_same_control && (is_copy || is_successor)
    }

    /// Whether the file has all that it takes to find this parameter again.
    fn is_findable(&self, before: &Layout, now: &Layout, place: &Place, saved: &Place) -> bool {
        let has_had_twin = self.saved.places.iter().any(|it| {
            let devices = it.device().zip(saved.device());
            it.track.id == saved.track.id
                && devices.is_some_and(|(it, own)| it.id != own.id && it.name == own.name)
        });
        let is_reached = place.indices().is_some() || !self.is_short_sighted;
        let is_part_clear = match &place.part {
            Part::Volume => true,
            Part::Send(_) if self.is_short_sighted => {
                !self.have_returns_gone && !self.have_returns_moved
            }
            Part::Send(to) => !self.shuffled.contains(&to.id),
            Part::Device(device, _) => {
                let is_shuffled = self.shuffled.contains(&place.track.id);
                let is_nested_or_copied =
                    self.is_in_doubt(now, Place::device, place) || device.index.is_none();
                !(has_had_twin || is_shuffled && is_nested_or_copied)
            }
        };
        // A copy that was there when the recall came counts, even if a hand has deleted it since.
        let all = before.places.iter().chain(&now.places);
        let mut copies = all.filter(|it| it.track.color == place.track.color);
        let is_copied = copies.any(|it| it.track.id != place.track.id);
        let is_renamed = place.track.bare_name() != saved.track.bare_name();
        is_reached && is_part_clear && !is_copied && !is_renamed
    }

    fn judge(
        &self,
        before: &Layout,
        by_hand: Option<(u64, f64)>,
        heard: &[String],
    ) -> Result<(), String> {
        let now = self.layout();
        for place in &now.places {
            let value = place.parameter.value;
            let saved = self.saved.get(place.id());
            if let Some((_, raw)) = by_hand.filter(|&(id, _)| id == place.id()) {
                if value != raw {
                    return Err(format!("a hand on {place} was undone"));
                }
                continue;
            }
            let has = |other: &Place| other.parameter.value == value;
            if saved.is_some_and(has) {
                continue;
            }
            if !before.get(place.id()).is_none_or(has) {
                let mut owners = self.saved.places.iter().filter(|other| has(other));
                if !owners.any(|other| self.may_pass_for(&now, place, other)) {
                    return Err(format!("{place} has got {value}, which is not its own"));
                }
            } else if let Some(saved) = saved {
                if self.is_findable(before, &now, place, saved) {
                    return Err(format!(
                        "{place} was not recalled; the client got {heard:?}"
                    ));
                }
                let was_saved = saved.indices().is_some() || !self.is_short_sighted;
                let may_have_double = self.is_in_doubt(&now, |it| Some(&it.track), place)
                    || self.is_in_doubt(&now, Place::device, place)
                    || matches!(place.part, Part::Send(_)) && self.have_returns_moved;
                if heard.is_empty() && was_saved && !may_have_double {
                    return Err(format!("{place} was skipped without a word"));
                }
            }
        }
        Ok(())
    }

    /// Turns the first parameter that the recall has written, once that has had time to land.
    fn turn_by_hand(&mut self) -> Option<(u64, f64)> {
        self.stage.until(|stage| !stage.live.writes.is_empty());
        self.stage.ticks(4);
        let layout = self.layout();
        let mut written = self
            .stage
            .live
            .writes
            .iter()
            .filter_map(|it| layout.get(it.id));
        let fader = written.find(|place| place.part == Part::Volume)?;
        self.story.push(format!("a hand turns {fader} down"));
        self.stage.live.turn_by_id(fader.id(), 0.125);
        Some((fader.id(), 0.125))
    }

    fn play(&mut self, companions: [bool; 2]) -> Result<(), String> {
        self.use_companion(companions[0]);
        self.saved = self.layout();
        self.stage.ask_and_sync("/unit/snapshot/save A");
        for _ in 0..self.dice.u8(..5) {
            self.edit(true);
        }
        self.scramble();
        if self.dice.bool() {
            self.stage.restart();
        }
        self.use_companion(companions[1]);
        let before = self.layout();
        self.stage.live.writes.clear();
        let is_morph = self.dice.u8(..3) == 0;
        let line = [RECALL, if is_morph { " over 4 s" } else { "" }].concat();
        let ahead = Duration::from_secs(if self.dice.u8(..4) == 0 { 2 } else { 0 });
        self.story.push(format!("{line}, {ahead:?} ahead"));
        let packet = self.stage.timed(ahead, &[&line]);
        self.stage.send_packet(1, &packet);
        let mut by_hand = None;
        match self.dice.u8(..4) {
            0 => by_hand = self.turn_by_hand(),
            // AbletonOSC hears of no edit, so there a write that meets one can go astray.
            1 if companions[1] => {
                let span = ahead.as_millis() as u64 + if is_morph { 3000 } else { 60 };
                self.stage.run(Duration::from_millis(self.dice.u64(..span)));
                self.edit(false);
            }
            2 if !companions[1] && !is_morph => {
                self.story.push("the network loses datagrams".into());
                self.stage.faults = Faults {
                    loss: 0.05,
                    ..Faults::default()
                };
            }
            _ => {}
        }
        self.stage.run(ahead);
        let heard = self.stage.sync();
        self.judge(&before, by_hand, &heard)?;
        self.undo(&before, by_hand)
    }

    /// Undoes the recall, perhaps after one more edit and a change of script. Each value must go back
    /// to what it was before the recall, or stay where it is with a warning.
    fn undo(&mut self, before: &Layout, by_hand: Option<(u64, f64)>) -> Result<(), String> {
        self.stage.faults = Faults::default();
        if self.dice.bool() {
            self.edit(false);
        }
        let has_companion = self.stage.is_accompanied() != (self.dice.u8(..4) == 0);
        self.use_companion(has_companion);
        let recalled = self.layout();
        let line = if self.dice.bool() {
            "/unit/snapshot/undo"
        } else {
            "/unit/snapshot/undo over 1 s"
        };
        self.story.push(line.into());
        let heard = self.stage.ask_and_sync(line);
        for place in &self.layout().places {
            let value = place.parameter.value;
            let value_in = |layout: &Layout| layout.get(place.id()).map(|it| it.parameter.value);
            let wanted = match by_hand {
                Some((id, raw)) if id == place.id() => Some(raw),
                _ => value_in(before).or(value_in(&recalled)),
            };
            let has_stayed = value_in(&recalled) == Some(value);
            // Exemption: AbletonOSC does not show which return was deleted.
            let is_unseen =
                matches!(place.part, Part::Send(_)) && !has_companion && self.have_returns_gone;
            if wanted != Some(value) && !(has_stayed && (!heard.is_empty() || is_unseen)) {
                return Err(format!(
                    "the undo left {place} at {value}, not {wanted:?}; the client got {heard:?}"
                ));
            }
        }
        Ok(())
    }
}

/// `RECALL_SEEDS=0..5000` searches further.
#[test]
fn a_recall_into_an_edited_set_gives_each_value_its_own_or_says_why_not() {
    let failed = failing_seeds("RECALL_SEEDS", 0..120, |seed| {
        let mut dice = Rng::with_seed(seed);
        let mut stage = Stage::accompanied(song::new(&mut dice), |_| {});
        stage.dice.seed(!seed);
        stage.lingers = dice.bool();
        let mut evening = Evening {
            stage,
            dice,
            story: Vec::new(),
            saved: Layout::default(),
            shuffled: BTreeSet::new(),
            have_returns_moved: false,
            have_returns_gone: false,
            is_short_sighted: false,
        };
        let verdict = evening.play([seed & 1 == 1, seed & 2 == 2]);
        verdict.map_err(|failure| format!("{failure}\n  {}", evening.story.join("\n  ")))
    });
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

//! What people do in Live: they turn things, automate them, and edit the set.

use unitosc::unstable::sim::{Song, Track};

use super::judge::{Edit, Goal, Request, Verdict, Way};
use super::layout::{Holder, Part, Place};
use super::show::{Later, SCRIPT, Show};
use super::song;
use crate::stage::wobble;

const NEW_NAMES: [&str; 5] = ["Lead", "Vox", "# Vox", "Bass", "#-Audio"];
const FEWEST_TRACKS: usize = 4;
/// In milliseconds, how long a recall may take to read all its values once.
const FIRST_READING: u64 = 1000;

impl Show {
    pub fn turn_something(&mut self) {
        if let Some(place) = self.pick(|_| true) {
            match self.dice.u8(..10) {
                0 => self.automate(&place),
                _ => self.turn(&place),
            }
        }
    }

    pub fn turn(&mut self, place: &Place) {
        let (id, parameter) = (place.id(), &place.parameter);
        let value = &self.judge.values[&id];
        let is_nudge = |request: &Request| matches!(request.goal, Goal::By(_));
        let is_nudged = self.judge.open_requests(id).any(is_nudge)
            || (self.agenda.iter()).any(|(_, it)| matches!(it, Later::Send(it) if is_nudge(it)));
        // Exemption: if the reading beside a write is lost, so is the hand that it would have shown.
        let may_be_lost = self.is_lossy() && !value.is_at_rest();
        // Exemption: a hand that comes before a recall's first reading looks like any other difference.
        let is_unread_recall = |request: &Request| {
            request.way == Way::Recall
                && !request.is_done
                && !request.has_begun
                && request
                    .since
                    .is_none_or(|(since, _)| self.judge.now < since + FIRST_READING)
        };
        // The simulator's automation does not give way to a hand, as Live's does.
        if value.is_automated()
            || is_nudged
            || may_be_lost
            || self.judge.open_requests(id).any(is_unread_recall)
        {
            return;
        }
        // Exemption: a plug-in may round a write, so a small move cannot be told from that. And a
        // hand that goes back to a value of the last moments may never be seen to have left it.
        let least = if place.device().is_some() { 0.2 } else { 0.02 };
        let recent = Vec::from_iter(value.held_since(self.judge.now - 1500));
        let is_clear = |raw: &f64| {
            (raw - value.raw).abs() > least && !recent.contains(raw) && value.rested != Some(*raw)
        };
        let mut raws = (0..10).map(|_| song::any_value(parameter, &mut self.dice));
        if let Some(raw) = raws.find(is_clear) {
            self.note(&format!(
                "a hand turns {place} to {}",
                parameter.text_at(raw)
            ));
            self.stage.live.turn_by_id(id, raw);
            self.judge.note_hand(id, raw);
        }
    }

    fn automate(&mut self, place: &Place) {
        let id = place.id();
        let is_asked = self.judge.open_requests(id).next().is_some() || !self.agenda.is_empty();
        if self.judge.values[&id].is_at_rest() && !is_asked {
            self.note(&format!("automation plays {place}"));
            let top = place.parameter.max;
            self.stage.live.automate(id, wobble(0.7 * top, 0.2 * top));
            self.judge.note_automation(id);
        }
    }

    pub fn toggle_a_mute(&mut self) -> Verdict {
        self.wait_for_calm()?;
        let Some(Place { track, .. }) = self.pick(|place| place.track.index.is_some()) else {
            return Ok(());
        };
        let index = track.index.unwrap();
        let mute = !self.stage.live.song.tracks[index].mute;
        if self.dice.bool() {
            self.note(&format!("a hand sets the mute of {track} to {mute}"));
            self.stage.live.set_mute(index, mute);
        } else {
            let line = format!("/live/track/set/mute {index} {}", u8::from(mute));
            self.send(SCRIPT, &line);
        }
        self.judge.note_mute(track.id, mute);
        self.run(300)
    }

    pub fn edit(&mut self) -> Verdict {
        self.wait_for_calm()?;
        let Some(place) = self.pick(|_| true) else {
            return Ok(());
        };
        match (self.dice.u8(..10), &place.part) {
            (0, _) => self.by_hand("undoes the last delete".into(), Song::undo_delete),
            (1, _) => return self.edit_by_message(&place),
            (2..7, Part::Device(device, _)) if device.index.is_some() => {
                return self.edit_device(&place, device);
            }
            (2..6, Part::Send(to)) => return self.edit_return(to),
            _ if place.track.index.is_some() => return self.edit_track(&place),
            _ if place.track.name != "Main" => return self.edit_return(&place.track),
            _ => {}
        }
        Ok(())
    }

    /// `edit` gives the id of what it has added or renamed.
    fn by_hand(&mut self, what: String, edit: impl FnOnce(&mut Song) -> Option<u64>) {
        let newcomer = self.stage.live.edit(edit);
        let song = &self.stage.live.song;
        self.judge.note_edit(song, Edit::ByHand(newcomer));
        let names = Vec::from_iter(song.tracks.iter().map(|track| track.name.as_str()));
        self.note(&format!("a hand {what}: {}", names.join(", ")));
    }

    /// Half of all deletes are undone soon after.
    fn delete(&mut self, holder: &Holder) -> Verdict {
        self.by_hand(format!("deletes {holder}"), |song| {
            song.delete(holder.id);
            None
        });
        if self.dice.bool() {
            let pause = self.dice.u64(300..2000);
            self.run(pause)?;
            self.wait_for_calm()?;
            self.by_hand("undoes that".into(), Song::undo_delete);
        }
        Ok(())
    }

    fn drag(&mut self, holder: &Holder, to: usize) {
        self.by_hand(format!("moves {holder} to {to}"), |song| {
            song.move_to(holder.id, to);
            None
        });
    }

    fn rename(&mut self, holder: &Holder, name: &str) {
        let rename = |song: &mut Song| song.rename(holder.id, name).then_some(holder.id);
        self.by_hand(format!("renames {holder} to {name}"), rename);
    }

    fn duplicate(&mut self, holder: &Holder) {
        self.by_hand(format!("duplicates {holder}"), |song| {
            song.duplicate(holder.id)
        });
    }

    /// Exemption: AbletonOSC shows no change when twins that are alike in everything swap places.
    fn may_drag(&self, id: u64) -> bool {
        !self.judge.is_stock() || !self.judge.layout.has_lookalike(id)
    }

    fn edit_track(&mut self, place: &Place) -> Verdict {
        let (track, count) = (&place.track, self.stage.live.song.tracks.len());
        let to = self.dice.usize(..count);
        match self.dice.u8(..10) {
            0..3 if count > FEWEST_TRACKS => return self.delete(track),
            3 | 4 if self.may_drag(track.id) => self.drag(track, to),
            5 => self.duplicate(track),
            6 => {
                let name = NEW_NAMES[self.dice.usize(..NEW_NAMES.len())];
                self.rename(track, name);
            }
            _ => {
                let at = to.min(track.index.unwrap());
                let insert = |song: &mut Song| {
                    Some(song.insert_track(at, Track::new("#-Audio", Vec::new())))
                };
                self.by_hand(format!("inserts a track at {at}"), insert);
            }
        }
        Ok(())
    }

    fn edit_device(&mut self, place: &Place, device: &Holder) -> Verdict {
        let (track, to) = (&place.track, self.dice.usize(..3));
        match self.dice.u8(..10) {
            0..3 => return self.delete(device),
            3 | 4 if self.may_drag(place.id()) => self.drag(device, to),
            5 => self.duplicate(device),
            6 => self.rename(device, "Wah"),
            7 => {
                let tracks = &self.stage.live.song.tracks;
                let at = self.dice.usize(..tracks.len());
                let other = tracks[at].id();
                if other != track.id {
                    self.by_hand(
                        format!("drags {device} from {track} to track {at}"),
                        |song| song.move_device(device.id, other, to).then_some(device.id),
                    );
                }
            }
            _ => {
                let new = song::any_device(&mut self.dice);
                let what = format!("inserts {} at {to} on {track}", new.name);
                self.by_hand(what, |song| song.insert_device(track.id, to, new));
            }
        }
        Ok(())
    }

    fn edit_return(&mut self, holder: &Holder) -> Verdict {
        let count = self.stage.live.song.returns.len();
        if count > 1 && self.dice.bool() {
            return self.delete(holder);
        }
        let to = self.dice.usize(..count);
        self.drag(holder, to);
        Ok(())
    }

    fn edit_by_message(&mut self, place: &Place) -> Verdict {
        let Some((track, device, _)) = place.indices() else {
            return Ok(());
        };
        let may_delete = self.stage.live.song.tracks.len() > FEWEST_TRACKS;
        let line = match (self.dice.u8(..4), device) {
            (0, Some(device)) => format!("/live/track/delete_device {track} {device}"),
            (1, _) if may_delete => format!("/live/song/delete_track {track}"),
            _ => format!(
                "/live/song/create_audio_track {}",
                self.dice.usize(..=track)
            ),
        };
        self.awaited_edit = Some(self.size());
        self.judge.expect_edit();
        self.send(SCRIPT, &line);
        let what = "a client's edit has not reached Live";
        self.until(1000, what, |show| show.awaited_edit.is_none())
    }
}

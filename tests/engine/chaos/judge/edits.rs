//! What an edit of the set means for the work that is going on.

use unitosc::unstable::sim::Song;

use super::values::{Claim, Value};
use super::{BLIND, Judge, THREE_TICKS, TICK, TURN, Way};
use crate::chaos::layout::{Layout, Part};
use crate::chaos::words::Style;

#[derive(Clone, Copy, PartialEq)]
pub enum Edit {
    /// With the id of what was inserted, brought back, copied or renamed, if anything.
    ByHand(Option<u64>),
    /// The proxy has passed the message on, at most a tick ago.
    ByClient,
    Load,
}

impl Judge {
    pub(super) fn take_layout(&mut self, song: &Song) {
        self.stale = std::mem::replace(&mut self.layout, Layout::of(song));
        for place in self.layout.places.clone() {
            let (id, raw) = (place.id(), place.parameter.value);
            let is_back = self.stale.get(id).is_none();
            let is_out_of_sight = self.is_stock() && self.has_changed_tracks(id);
            if let Some(value) = self.values.get_mut(&id) {
                value.place = place;
                // Exemption: what was deleted in the middle of a sweep comes back as it went, and
                // AbletonOSC cannot follow a device that is dragged to another track then.
                if (is_back || is_out_of_sight) && value.is_disturbed {
                    self.claim(id, Claim::Perhaps(raw));
                    let now = self.now;
                    self.value(id).held.push((raw, now));
                }
            } else {
                self.values.insert(id, Value::new(place, self.now));
                self.ids.push(id);
            }
        }
        // A track that comes back is known anew, since a sweep may have had it muted.
        self.mutes.retain(|&id, _| song.track_by_id(id).is_some());
        for track in song.all_tracks() {
            self.mutes.entry(track.id()).or_insert(track.mute);
        }
    }

    pub fn note_edit(&mut self, song: &Song, edit: Edit) {
        self.edited_at = self.now;
        let is_unreported = self.is_stock() && matches!(edit, Edit::ByHand(_));
        self.stale_until = self.now + if is_unreported { BLIND } else { TURN };
        if is_unreported {
            self.strays_until = self.stale_until;
        }
        self.take_layout(song);
        if edit == Edit::Load {
            self.stale_until = self.now + THREE_TICKS;
            self.note_trouble();
        }
        // Exemption: the words of a request that has only just arrived may not have been looked up.
        let lookup = self.reaction() + if edit == Edit::ByClient { TICK } else { 0 };
        for number in 0..self.requests.len() {
            if !self.requests[number].is_done {
                self.reconsider(number, lookup);
            }
        }
        self.reconsider_watches(edit, lookup);
    }

    fn reconsider(&mut self, number: usize, lookup: u64) {
        let request = &self.requests[number];
        let is_new = self.now <= request.named_at + lookup;
        let is_unnamed = request.words.style == Style::Bank && request.since.is_none();
        let is_lost = request.ids().any(|id| self.is_lost(id));
        let is_send_lost = request.ids().any(|id| self.has_unseen_return_moved(id));
        // Exemption: a plain write that is on its way may meet the edit.
        let is_landing = self.is_stock()
            && request.length == 0
            && request.since.is_some_and(|(at, _)| self.now <= at + lookup);
        // Exemption: AbletonOSC knows a send only by its index. A fade can tell by the value that it
        // finds there, but takes that for a hand. Other work cannot tell at all.
        let goes_by_index =
            is_send_lost && (!request.is_gliding(self.wall) || request.way == Way::Moving);
        if is_new || is_unnamed || goes_by_index {
            self.add_meaning(number, request.words.find(&self.layout));
        }
        let request = &mut self.requests[number];
        request.excuse_if(is_new || is_lost || is_send_lost || is_landing, self.now);
        request.may_stop |= is_send_lost;
    }

    /// Whether the latest edit has deleted it, or has left the proxy no way to tell where it is.
    pub(super) fn is_lost(&self, id: u64) -> bool {
        self.layout.get(id).is_none() || self.is_confusable(id)
    }

    /// Exemption: AbletonOSC cannot tell a thing from its copy, or follow a device to another track.
    pub(super) fn is_confusable(&self, id: u64) -> bool {
        let has_lookalike = self.stale.has_lookalike(id) || self.layout.has_lookalike(id);
        self.is_stock() && (has_lookalike || self.has_changed_tracks(id))
    }

    pub(super) fn has_changed_tracks(&self, id: u64) -> bool {
        let both = self.stale.get(id).zip(self.layout.get(id));
        both.is_some_and(|(old, new)| old.track.id != new.track.id)
    }

    fn has_unseen_return_moved(&self, id: u64) -> bool {
        let index = |layout: &Layout| match &layout.get(id)?.part {
            Part::Send(to) => to.index,
            _ => None,
        };
        let has_track = self.layout.get(self.values[&id].place.track.id).is_some();
        self.is_stock() && has_track && index(&self.stale) != index(&self.layout)
    }
}

//! When a control's value is written.
//!
//! A lone set goes at once with a read-back. While sets keep coming, only the newest is written,
//! just before each tick, and it is read back once the control has come to rest.

use super::aim::Plan;
use super::control::{Control, Controls, Doubt, MOVING, Phase, Wish};
use super::live::{Owner, Question, Since, Spot};
use super::monitor::Outcome;
use super::place::Place;
use super::requests::{Request, command_of};
use super::trouble::{Stall, Trouble};
use super::{Dropped, Engine};
use crate::curve::Goal;
use crate::osc;
use std::time::Duration;

/// The messages of a write with its read-back.
pub const CHECKED_WRITE: usize = 4;

impl Engine {
    /// Calls `visit` for each spot with a wish, which may end it.
    pub(super) fn each_wish(&mut self, mut visit: impl FnMut(&mut Self, Spot, Phase)) {
        if self.controls.is_idle() {
            return;
        }
        let mut spots = std::mem::take(&mut self.controls.scratch);
        spots.clone_from(&self.controls.active);
        for &spot in &spots {
            if let Some(phase) = self.controls.phase(spot) {
                visit(self, spot, phase);
            }
        }
        let Controls {
            table,
            active,
            scratch,
            may_hold,
        } = &mut self.controls;
        active.retain(|spot| {
            table
                .get(spot)
                .is_some_and(|control| control.wish.is_some())
        });
        *may_hold = active
            .iter()
            .filter_map(|spot| table.get(spot)?.wish.as_ref())
            .any(|wish| !wish.was_written);
        *scratch = spots;
    }

    pub(super) fn wish(&mut self, request: &Request, place: &Place, plan: Plan, message: &[u8]) {
        let (now, spot, coalesces) = (self.link.now, place.spot, self.settings.tick.coalesce);
        if self.raw_faders.is_holding() {
            self.flush_raw_faders(|held| held == spot);
        }
        let Some(control) = self.controls.get_mut(spot) else {
            return;
        };
        let pause = control
            .last_set
            .replace(now)
            .map_or(Duration::MAX, |last| now - last);
        let checked = pause >= MOVING || request.was_written;
        // Nothing below can hold such a write back, so it leaves before the bookkeeping.
        let is_sent = !coalesces && !checked && control.doubt.is_none();
        if is_sent {
            self.link
                .write_outside_budget(spot, plan.aim.raw, &mut control.setter);
        }
        control.stamp = control.stamp.max(request.stamp);
        control.vetted = control.vetted.map(|_| now);
        control.mover = Some((request.origin.peer, request.origin.control));
        message.clone_into(&mut control.message);
        let earlier = control.wish.as_ref().map(|wish| wish.phase);
        let repeats = coalesces
            && earlier == Some(Phase::Moving)
            && control.recent.last() == Some(&plan.aim.raw);
        let at_once = !coalesces || checked || pause >= self.link.clock.period();
        let just_swept = control
            .swept
            .as_ref()
            .is_some_and(|(at, _)| *at >= request.arrived);
        control.wish = Some(Wish {
            request: Request {
                hopeful: now,
                ..*request
            },
            plan,
            phase: if repeats {
                Phase::Moving
            } else {
                Phase::Held { at_once, checked }
            },
            was_written: repeats,
            was_checked: false,
            misses: 0,
            rewrites: 0,
            text_before: None,
            text_read: None,
            is_prompt: just_swept && self.sweeps.last_was_prompt,
            is_awaited: false,
            was_landed: false,
            looked_across: false,
        });
        control.last_plan = Some(plan);
        if matches!(earlier, Some(Phase::Held { .. })) {
            self.link.stats.drop_one(Dropped::Superseded);
        } else if earlier.is_none() && !self.controls.active.contains(&spot) {
            self.controls.active.push(spot);
        }
        if is_sent {
            self.note_written(spot, self.link.hereafter(), false);
        } else if at_once && !repeats && (!coalesces || self.link.room() > 0) {
            self.write(spot);
        }
        if self.monitor.watched {
            self.show_write(request, spot, plan.aim.raw, message);
        }
        let is_held = matches!(self.controls.phase(spot), Some(Phase::Held { .. }));
        self.controls.may_hold |= is_held;
        if checked || is_held && at_once {
            self.wake_soon()
        } else {
            self.wake_at(now + MOVING)
        }
    }

    fn show_write(&mut self, request: &Request, spot: Spot, raw: f32, message: &[u8]) {
        let mut became = std::mem::take(&mut self.monitor.scratch);

        became.clear();
        osc::encode_into(&mut became, spot.setter(), &spot.with_value(raw));
        self.monitor.record(
            self.link.now,
            request.origin.peer,
            message,
            &became,
            Outcome::Done,
        );
        self.monitor.scratch = became;
    }

    /// Writes a held value to a spot that is known to be right.
    fn write(&mut self, spot: Spot) {
        let has_room = self.link.room() >= CHECKED_WRITE;
        let Some(control) = self.controls.get_mut(spot) else {
            return;
        };
        let Some(wish) = &mut control.wish else {
            return;
        };
        let Phase::Held { checked, .. } = wish.phase else {
            return;
        };
        if let Some(Doubt::Checking(seq)) = control.doubt {
            if self.link.facts.has(Question::Value(spot), Since::seq(seq)) {
                control.doubt = None;
            } else if self.link.ledger.progress() < seq {
                // Each write to a disabled parameter costs every client a tick.
                return;
            }
        }
        let checked = (checked || wish.is_awaited || control.doubt.is_some()) && has_room;
        let (link, raw) = (&mut self.link, wish.plan.aim.raw);
        let reads_text = checked && !matches!(wish.plan.goal, Goal::Raw(_));
        if reads_text {
            let (address, args) = Question::Text(spot).message();
            link.add_ask(Owner::TextBefore(spot), address, &args);
        }
        link.add_write(spot, raw);
        let since = link.hereafter();
        if checked {
            link.add_question(Question::Value(spot));
        }
        if reads_text {
            link.add_question(Question::Text(spot));
        }
        link.send();
        self.note_written(spot, since, checked);
    }

    fn note_written(&mut self, spot: Spot, since: Since, checked: bool) {
        let (now, link) = (self.link.now, &mut self.link);
        let Some(control) = self.controls.get_mut(spot) else {
            return;
        };
        let Some(wish) = &mut control.wish else {
            return;
        };
        let raw = wish.plan.aim.raw;
        if !wish.was_written {
            link.stats.held.record(now - wish.request.hopeful);
        }
        wish.phase = if checked {
            Phase::Reading {
                since,
                atomic: true,
            }
        } else {
            Phase::Moving
        };
        (wish.was_written, wish.was_checked, wish.request.hopeful) = (true, checked, now);
        (wish.text_before, wish.text_read) = (None, None);
        control.last_plan = Some(wish.plan);
        control.written = Some((since.seq, now));
        if checked && control.doubt.is_some() {
            control.doubt = Some(Doubt::Checking(since.seq));
        }
        control.remember(raw);
        self.sweeps.note_write(spot, raw);
        self.note_switch(spot);
    }

    /// Writes a held value if its message still means this spot.
    pub(super) fn write_if_still_there(&mut self, spot: Spot) {
        if self.confirm_wish(spot).is_some() {
            self.write(spot);
        }
    }

    /// Where a wish's message points, if that is still its spot. If it is not, the wish ends, and
    /// one that was never written starts again.
    pub(super) fn confirm_wish(&mut self, spot: Spot) -> Option<Place> {
        let message = std::mem::take(&mut self.controls.get_mut(spot)?.message);
        let place = command_of(&message).map(|command| self.place_of(&command));
        let control = self.controls.get_mut(spot)?;
        control.message = message;
        match place {
            Some(Err(Stall::Live)) => return None,
            Some(Ok(place)) if place.spot == spot && place.device_key() == control.device_key => {
                return Some(place);
            }
            _ => {}
        }
        let wish = control.wish.take().filter(|wish| !wish.was_written)?;
        self.requests
            .retry(wish.request, &control.message, self.link.now);
        None
    }

    pub(super) fn flush_held(&mut self, is_due: impl Fn(Spot) -> bool) {
        self.each_wish(|engine, spot, phase| {
            if matches!(phase, Phase::Held { .. }) && is_due(spot) {
                engine.write_if_still_there(spot);
            }
        });
    }

    pub(super) fn flush_for_tick(&mut self) {
        let Controls { table, active, .. } = &mut self.controls;
        active.sort_unstable_by_key(|spot| table.get(spot).and_then(|control| control.written));
        self.each_wish(|engine, spot, phase| {
            if matches!(phase, Phase::Held { .. }) && engine.link.room() > 0 {
                engine.write_if_still_there(spot);
            }
        });
    }

    pub(super) fn flush_everything(&mut self) {
        self.flush_held(|_| true);
        self.flush_raw_faders(|_| true);
    }

    /// Has the value on its way to a spot written and read back without waiting for rest.
    pub(super) fn await_landing(&mut self, spot: Spot) -> Stall {
        let wish = self.controls.wish_mut(spot).filter(|wish| !wish.is_awaited);
        if let Some(wish) = wish {
            wish.is_awaited = true;
            self.wake_at(self.link.now);
        }
        Stall::Turn
    }

    /// A client has set the spot raw, so nothing older may follow.
    pub(super) fn overtake(&mut self, spot: Spot) {
        let control = match self.requests.is_empty() {
            true => self.controls.get_mut(spot),
            false => self.controls.entry(spot),
        };
        if let Some(control) = control {
            (control.wish, control.mover) = (None, None);
            control.stamp = self.requests.next_stamp();
        }
    }

    pub(super) fn drop_wishes(&mut self, is_dropped: impl Fn(Spot) -> bool) {
        let dropped = self
            .controls
            .table
            .iter_mut()
            .filter(|(spot, _)| is_dropped(**spot));
        dropped.for_each(|(_, control)| *control = Control::default());
    }

    /// Answers that come after the request, and after whatever was last written to the spot.
    pub(super) fn since_last_write(&self, request: &Request, spot: Spot) -> Since {
        let written = self.controls.get(spot).and_then(|control| control.written);
        Since {
            seq: request.since.seq.max(written.map_or(0, |(seq, _)| seq)),
            ..request.since
        }
    }

    /// Live raised, and a write to this spot was the cause or may have been.
    pub(super) fn write_raised(&mut self, spot: Spot, is_disabled: bool) {
        let now = self.link.now;
        if is_disabled {
            self.sweep_found_disabled(spot);
        }
        let Some(control) = self.controls.get_mut(spot) else {
            return;
        };
        if !is_disabled {
            control.doubt.get_or_insert(Doubt::Raised);
            return;
        }
        control.disabled = Some((now, now));
        if let Some(wish) = control.wish.take() {
            self.error(&wish.request.origin, &Trouble::disabled());
        }
    }
}

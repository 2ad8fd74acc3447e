//! Reads back what a set came to, repeats a lost write, and corrects a miss.

use std::sync::Arc;
use std::time::Duration;

use super::Engine;
use super::control::{MOVING, Phase, Wish};
use super::live::{Question, STRAGGLERS, Since, Spot};
use super::place::Place;
use super::present::{ShownText, copy_text};
use super::requests::PATIENCE;
use super::trouble::Trouble;
use super::writes::CHECKED_WRITE;
use crate::config::Mode;
use crate::curve::{Aim, Goal, Point, Reach, insert_point};
use crate::osc::{Arg, Message};
use crate::profile::Calibration;
use crate::units::exact_key;

/// Long enough for Live's tick to end, so that the next reading comes from another.
const NEXT_TICK: Duration = Duration::from_millis(40);
/// How long a text that has not been seen to be prompt gets to follow its value.
const SETTLING: Duration = Duration::from_millis(800);
const MAX_MISSES: u8 = 12;
const MAX_REWRITES: u8 = 8;

const REWRITE: Phase = Phase::Held {
    at_once: true,
    checked: true,
};

fn is_same_raw(a: f32, b: f32) -> bool {
    (a - b).abs() <= 4.0 * f32::EPSILON * a.abs().max(b.abs())
}

impl Engine {
    pub(super) fn advance_wishes(&mut self) {
        self.each_wish(|engine, spot, phase| {
            let now = engine.link.now;
            let Some(control) = engine.controls.get_mut(spot) else {
                return;
            };
            let Some(wish) = &mut control.wish else {
                return;
            };
            let is_at_rest =
                wish.is_awaited || control.last_set.is_none_or(|at| now - at >= MOVING);
            let read_again = Phase::Reading {
                since: engine.link.hereafter(),
                atomic: false,
            };
            if engine.link.is_backlogged() {
                wish.request.hopeful = now;
            }
            if now - wish.request.hopeful >= PATIENCE {
                return engine.give_up(spot);
            }
            match phase {
                Phase::Held { at_once, checked } => {
                    let needs = if checked || wish.is_awaited {
                        CHECKED_WRITE
                    } else {
                        1
                    };
                    if (at_once || wish.is_awaited) && engine.link.room() >= needs {
                        engine.write_if_still_there(spot);
                    }
                }
                Phase::Moving if is_at_rest => wish.phase = read_again,
                Phase::Pausing(until) if now >= until => wish.phase = read_again,
                Phase::Landed(until) if now >= until && engine.link.is_wary() => {
                    wish.phase = read_again
                }
                Phase::Landed(until) if now >= until => control.wish = None,
                _ => {}
            }
            if let Some(Phase::Reading { since, atomic }) = engine.controls.phase(spot) {
                engine.read_back(spot, since, atomic);
            }
            let last_set = engine
                .controls
                .get(spot)
                .and_then(|control| control.last_set);
            match engine.controls.phase(spot) {
                Some(Phase::Pausing(until) | Phase::Landed(until)) => engine.wake_at(until),
                Some(Phase::Moving) => engine.wake_at(last_set.unwrap_or(now) + MOVING),
                _ => {}
            }
        });
    }

    fn give_up(&mut self, spot: Spot) {
        let wish = self
            .controls
            .get_mut(spot)
            .and_then(|control| control.wish.take());
        let Some(wish) = wish.filter(|wish| !wish.was_landed) else {
            return;
        };
        let mut trouble = Trouble::timeout();
        if wish.was_written {
            trouble
                .message
                .insert_str(0, "the value was sent but not confirmed: ");
        }
        self.error(&wish.request.origin, &trouble);
    }

    pub(super) fn note_text_before(&mut self, spot: Spot, reply: &Message) {
        if let Some(wish) = self.controls.wish_mut(spot) {
            wish.text_before = reply.args().last().and_then(Arg::text).map(exact_key);
        }
    }

    fn set_phase(&mut self, spot: Spot, phase: Phase) {
        if let Some(wish) = self.controls.wish_mut(spot) {
            wish.phase = phase;
        }
    }

    fn land(&mut self, spot: Spot) {
        let Some(control) = self.controls.get_mut(spot) else {
            return;
        };
        control.doubt = None;
        control.wish.take_if(|wish| wish.was_landed);
        if let Some(wish) = &mut control.wish {
            (wish.phase, wish.was_landed) = (Phase::Landed(self.link.now + STRAGGLERS), true);
        }
    }

    fn land_inexactly(&mut self, spot: Spot, wish: &Wish, text: &str, cause: &str) {
        if !wish.was_landed {
            self.warn(&wish.request.origin, "inexact", || {
                format!("Live shows {:?}: {cause}", text.trim())
            });
        }
        self.land(spot);
    }

    fn read_back(&mut self, spot: Spot, since: Since, atomic: bool) {
        let Some(wish) = self.controls.get(spot).and_then(|control| control.wish) else {
            return;
        };
        let by_text = !matches!(wish.plan.goal, Goal::Raw(_)) && !self.link.is_textless();
        let (raw, text) = if by_text {
            let Some((raw, shown)) = self.link.reading(spot, since) else {
                return;
            };
            (raw, copy_text(shown))
        } else {
            let Some(raw) = self.link.value(spot, since) else {
                return;
            };
            (raw, ShownText::new())
        };
        let device = spot
            .device()
            .and_then(|place| self.set.last_device(place))
            .filter(|_| by_text);
        let calibration = device.and_then(|device| self.profiles.get(device, spot.index()));
        let is_shown = calibration
            .as_ref()
            .map(|c| c.curve().shows(wish.plan.goal, &text));
        let is_written = is_same_raw(raw, wish.plan.aim.raw);
        if !is_written
            && is_shown != Some(true)
            && !self.accept_other_raw(spot, &wish, raw, since, atomic)
        {
            return;
        }
        let Some(calibration) = calibration.filter(|_| !wish.was_landed) else {
            return self.land(spot);
        };
        let curve = calibration.curve();
        if is_shown == Some(true) {
            if wish.misses > 0 && !curve.has_read(raw, &text) {
                let Some(place) = self.confirm_wish(spot) else {
                    return;
                };
                self.add_point(&place, &calibration, raw, &text);
            }
            return self.land(spot);
        }
        if wish.plan.aim.reach != Reach::Exact && curve.has_read(raw, &text) {
            return self.land_off_target(spot, &wish, &text);
        }
        if self.has_settled(spot, &calibration, &text)
            && let Some(place) = self.confirm_wish(spot)
        {
            self.correct(&place, &wish, &calibration, raw, &text);
        }
    }

    fn land_off_target(&mut self, spot: Spot, wish: &Wish, text: &str) {
        match wish.plan.aim.reach {
            Reach::Clamped if wish.misses == 0 => self.land(spot),
            _ => self.land_inexactly(spot, wish, text, "that is the nearest value it can take"),
        }
    }

    /// Live holds another raw value than the one written. True if that is Live's own rounding;
    /// otherwise the write was lost and is repeated, or somebody else has since moved the value.
    fn accept_other_raw(
        &mut self,
        spot: Spot,
        wish: &Wish,
        raw: f32,
        since: Since,
        atomic: bool,
    ) -> bool {
        let answer = self
            .link
            .facts
            .last(Question::Value(spot))
            .and_then(|fact| fact.answer);
        let Some((seq, answered)) = answer else {
            return false;
        };
        let is_pushed = self.listeners.is_pushed(spot.getter(), &spot.topic());
        if self.link.now - answered < NEXT_TICK && is_pushed {
            // That may have been a push, with the answer just behind it.
            return false;
        }
        let Some(control) = self.controls.get_mut(spot) else {
            return false;
        };
        let is_left_over = control
            .recent
            .iter()
            .any(|&recent| is_same_raw(recent, raw));
        let follows_write = atomic && seq == since.seq;
        if follows_write
            && (wish.rewrites > 0 || !is_pushed && !self.link.is_wary())
            && !is_left_over
        {
            return true;
        }
        let may_be_lost =
            is_left_over || !wish.was_landed && (wish.was_checked || self.link.is_wary());
        if !may_be_lost {
            (control.wish, control.mover) = (None, None);
        } else if follows_write && wish.rewrites > 0 {
            return true;
        } else if wish.rewrites == MAX_REWRITES {
            self.give_up(spot);
        } else if let Some(wish) = &mut control.wish {
            (wish.phase, wish.rewrites, wish.was_landed) = (REWRITE, wish.rewrites + 1, false);
        }
        false
    }

    /// Whether a text that misses can be believed. If not, it is read again.
    fn has_settled(&mut self, spot: Spot, calibration: &Calibration, text: &str) -> bool {
        let (now, key, is_wary) = (self.link.now, exact_key(text), self.link.is_wary());
        let Some(control) = self.controls.get_mut(spot) else {
            return false;
        };
        let Some(wish) = &mut control.wish else {
            return false;
        };
        let repeats = wish.text_read.replace(key) == Some(key);
        let lag = Duration::from_millis(calibration.lag_ms.into());
        let followed_at_once = matches!(wish.phase, Phase::Reading { atomic: true, .. })
            && wish.text_before.is_some_and(|before| before != key);
        wish.is_prompt |= followed_at_once && lag.is_zero() && !is_wary;
        let settling = if lag.is_zero() {
            SETTLING
        } else {
            2 * lag + 2 * NEXT_TICK
        };
        let has_had_time = control.written.is_some_and(|(_, at)| now - at >= settling);
        let settled = wish.is_prompt && !is_wary || repeats && (wish.is_prompt || has_had_time);
        if !settled {
            wish.phase = Phase::Pausing(now + NEXT_TICK);
            if !has_had_time {
                wish.request.hopeful = now;
            }
        }
        settled
    }

    fn add_point(
        &mut self,
        place: &Place,
        calibration: &Calibration,
        raw: f32,
        text: &str,
    ) -> Option<Arc<Calibration>> {
        let range = calibration.range;
        let device = place
            .device
            .as_ref()
            .filter(|_| !calibration.guess && (range.min..=range.max).contains(&raw))?;
        let mut points = calibration.points.clone();
        insert_point(&mut points, Point(raw, text.into()));
        Some(self.learn(device, calibration.with_points(points)))
    }

    fn correct(
        &mut self,
        place: &Place,
        wish: &Wish,
        calibration: &Arc<Calibration>,
        raw: f32,
        text: &str,
    ) {
        let (spot, goal, mode) = (place.spot, wish.plan.goal, self.settings.calibration.mode);
        let contradicts = calibration.curve().is_contradicted_by(raw, text);
        if calibration.guess && !contradicts && wish.plan.aim.reach != Reach::Exact {
            return self.land_off_target(spot, wish, text);
        }
        if calibration.guess || contradicts {
            return match mode {
                Mode::Off => self.land_inexactly(
                    spot,
                    wish,
                    text,
                    "the profile is off, and mode = \"off\" forbids a new sweep",
                ),
                Mode::ThreePoint if calibration.guess => {
                    self.land_inexactly(
                        spot,
                        wish,
                        text,
                        "three points do not describe this curve; use mode = \"auto\"",
                    );
                }
                _ if wish.request.was_written => {
                    self.land_inexactly(spot, wish, text, "its text does not keep to one curve")
                }
                _ => self.recalibrate(spot, wish, calibration),
            };
        }
        let Some(improved) = self.add_point(place, calibration, raw, text) else {
            return self.land(spot);
        };
        let (curve, misses) = (improved.curve(), wish.misses + 1);
        let nearest = || {
            curve.nearest(goal).map(|raw| Aim {
                raw,
                reach: Reach::Nearest,
            })
        };
        let aim = if misses < MAX_MISSES {
            curve.aim(goal, misses)
        } else {
            nearest()
        };
        // Live may round the raw value, so the same write would only give the same text.
        let repeats = |aim: &Aim| aim.raw == wish.plan.aim.raw || curve.has_read(aim.raw, text);
        let aim = aim
            .filter(|aim| aim.reach != Reach::Exact || !repeats(aim))
            .or_else(nearest);
        // A long search that ends against one reading may mean that this reading is wrong.
        let gives_up = aim.is_none_or(|aim| aim.reach != Reach::Exact);
        let across = curve
            .across(goal, raw)
            .filter(|_| gives_up && misses > 2 && !wish.looked_across);
        let aim = across
            .map(|raw| Aim {
                raw,
                reach: Reach::Exact,
            })
            .or(aim);
        let Some(aim) = aim.filter(|aim| !repeats(aim) && misses <= MAX_MISSES + 1) else {
            return self.land_inexactly(spot, wish, text, "that is the nearest value it can take");
        };
        self.link.stats.corrections += 1;
        if let Some(wish) = self.controls.wish_mut(spot) {
            (wish.plan.aim, wish.misses, wish.rewrites) = (aim, misses, 0);
            wish.looked_across |= across.is_some();
        }
        self.set_phase(spot, REWRITE);
        if self.link.room() >= CHECKED_WRITE {
            self.write_if_still_there(spot);
        }
    }

    /// Has the parameter swept again, and the set done anew.
    fn recalibrate(&mut self, spot: Spot, wish: &Wish, wrong: &Arc<Calibration>) {
        let Some(control) = self.controls.get_mut(spot) else {
            return;
        };
        (control.distrusted, control.wish) = (Some(wrong.clone()), None);
        let mut request = wish.request;
        request.was_written = true;
        if request.is_nudge() {
            // It has moved once already, so it cannot simply be repeated.
            request.amount = wish.plan.amount;
            if request.amount.is_none() {
                return;
            }
        }
        self.requests
            .retry(request, &control.message, self.link.now);
    }
}

//! Each write is a request's, a silent sweep's, or the putting back of one that went wrong.

use unitosc::unstable::sim::Write;

use super::values::{Claim, Value};
use super::{BLIND, Goal, Judge, Request, Rule, THREE_TICKS, Verdict};

/// A first write to a device may miss by this share of its range, and is then corrected.
const NEAR_MISS: f64 = 0.02;

impl Judge {
    pub(super) fn judge_write(&mut self, write: Write) -> Verdict {
        let (id, now) = (write.id, self.now);
        let has_strayed = self.note_strays(write);
        let Some(value) = self.values.get(&id) else {
            let thing = format!("track {}", write.track);
            return Rule::Meant.broken(thing, "nobody asked for this", format!("{write:?}"));
        };
        let is_silent = self.may_be_a_sweeps(write);
        let is_harmless = value.shows(write.raw, value.raw) && !value.is_automated();
        let is_put_back = value.is_disturbed
            && (value.rested.is_none() || value.held_since(0).any(|raw| raw == write.raw));

        let (mut askers, mut objection) = (Vec::new(), Ok(()));
        for (number, request) in self.requests.iter().enumerate() {
            if request.means(id)
                && self.may_write(request)
                && self.is_on_its_way(request, id, write.raw)
            {
                match self.judge_precedence(number, write) {
                    Ok(()) => askers.push(number),
                    overruled => objection = overruled,
                }
            }
        }
        if askers.is_empty() && !(has_strayed || is_silent || is_harmless || is_put_back) {
            objection?;
            let text = value.place.parameter.text_at(write.raw);
            let detail = format!("it was set to {text}");
            return Rule::Meant.broken(&value.place, "nobody asked for this", detail);
        }
        for &number in &askers {
            let is_clear = !is_silent && !has_strayed && !is_put_back && !is_harmless;
            self.credit(number, write, is_clear, askers.len() == 1);
        }
        // Exemption: a write is put back with a plain one, which may meet a hand.
        let is_just_turned = now <= self.values[&id].turned_at + THREE_TICKS;
        if is_put_back && is_just_turned && !write.is_by_companion {
            self.claim(id, Claim::Perhaps(write.raw));
        }
        let value = self.value(id);
        value.is_disturbed |= is_silent || has_strayed;
        value.automated_until = value.automated_until.min(now);
        value.changed_at = now;
        value.raw = write.raw;
        if !askers.is_empty() || has_strayed || is_put_back || (is_harmless && !is_silent) {
            value.held.push((write.raw, now));
        }
        Ok(())
    }

    /// A write that was on its way when its request ended cannot be called back.
    pub(super) fn may_write(&self, request: &Request) -> bool {
        let is_over = |at| self.now > at + THREE_TICKS;
        request.since.is_some() && !request.ended_at.is_some_and(is_over)
    }

    /// Whether the value is the request's goal, or one that its fade passes.
    pub(super) fn is_on_its_way(&self, request: &Request, id: u64, new: f64) -> bool {
        let value = &self.values[&id];
        let goal = match request.goal {
            Goal::To(goal) => goal,
            // Where nudges lead is judged when they have all been added up.
            Goal::By(_) => return true,
            Goal::Calibrate => return false,
        };
        let miss = value.place.device().map_or(0.0, |_| NEAR_MISS);
        if (new - goal).abs() <= miss || value.shows(new, goal) {
            return true;
        }
        let Some((since, _)) = request.since.filter(|_| request.length > 0) else {
            return false;
        };
        let starts = || {
            let outcomes = self.outcomes(id).into_iter().flatten();
            let goals = self.open_requests(id).filter_map(Request::raw_goal);
            let held = value.held_since(since - BLIND);
            held.chain(outcomes).chain(goals).chain([goal])
        };
        value.automated_until > since - BLIND
            || (starts().any(|raw| raw - miss <= new) && starts().any(|raw| new <= raw + miss))
    }

    /// A request may not write once a hand or a later request has taken the value over.
    fn judge_precedence(&self, number: usize, write: Write) -> Verdict {
        let (value, request) = (&self.values[&write.id], &self.requests[number]);
        for claim in value.claims_after(number) {
            match *claim {
                // Exemption: a write that is already on its way cannot look before it lands.
                Claim::Hand(_, at) if self.now > at + self.reaction() => {
                    let detail = format!("{}, by {} ms", request.line, self.now - at);
                    return Rule::Hand.broken(&value.place, "a hand was undone", detail);
                }
                Claim::Request(later) => {
                    let later = &self.requests[later];
                    if later.has_taken_over && later.is_certain() {
                        let detail = format!("{} wrote after {}", request.line, later.line);
                        return Rule::Waiting.broken(&value.place, "the earlier won", detail);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Notes a write that a request explains. It `is_clear` if only requests explain it.
    fn credit(&mut self, number: usize, write: Write, is_clear: bool, is_alone: bool) {
        let (value, request) = (&self.values[&write.id], &mut self.requests[number]);
        request.written.push((write.id, write.raw));
        request.has_begun |= is_clear && is_alone;
        request.has_taken_over |= is_clear && is_alone && request.raw_goal().is_some();
        request.has_landed |= (request.raw_goal()).is_some_and(|goal| value.shows(write.raw, goal));
        // Exemption: the proxy cannot be sure where a plain write went just after an edit.
        request.excuse_if(
            request.length == 0 && self.now < self.strays_until,
            self.now,
        );

        let is_a_hand = |claim: &Claim| matches!(claim, Claim::Hand(..));
        if value.claims_after(number).iter().any(is_a_hand) {
            // A fade looks at what each of its writes replaces, so it must put the hand's value back.
            if is_plain(request, value) {
                self.claim(write.id, Claim::Perhaps(write.raw));
            }
            self.value(write.id).is_disturbed = true;
        }
    }

    /// Exemption: until the proxy learns of an edit by hand, AbletonOSC's writes go to whatever has
    /// taken the place. That of a plain set stays there, and that of a fade must be put back.
    fn note_strays(&mut self, write: Write) -> bool {
        if self.now >= self.strays_until || write.is_by_companion {
            return false;
        }
        let indices = Some((write.track, write.device, write.parameter));
        let mut places = self.stale.places.iter();
        let meant = places.find(|place| place.indices() == indices);
        let Some(meant) = meant.map(|it| it.id()).filter(|&id| id != write.id) else {
            return false;
        };
        let hit = &self.values[&write.id].place.parameter;
        let is_altered = hit.quantized || hit.snap_steps > 0;
        let mut has_strayed = self.values[&meant].is_disturbed;
        for number in 0..self.requests.len() {
            let request = &self.requests[number];
            if !request.means(meant) || request.ended_at.is_some_and(|at| self.now > at + BLIND) {
                continue;
            }
            has_strayed = true;
            if request.length == 0 && (is_altered || self.is_on_its_way(request, meant, write.raw))
            {
                self.requests[number].excused_at = Some(self.now);
                self.claim(write.id, Claim::Perhaps(write.raw));
                for hit in self.requests.iter_mut().filter(|it| it.means(write.id)) {
                    hit.excused_at = Some(self.now);
                }
            }
        }
        has_strayed
    }

    /// A sweep is of a parameter that somebody has asked for. It is neither heard nor recorded.
    fn may_be_a_sweeps(&self, write: Write) -> bool {
        let value = &self.values[&write.id];
        let needs_it = |request: &Request| {
            (request.means(write.id) || request.rehearsed.contains(&Some(write.id)))
                && request.may_wait
                && request
                    .ended_at
                    .is_none_or(|at| self.now <= at + THREE_TICKS)
        };
        // Before it mutes, a sweep by AbletonOSC writes the value that it has just read.
        let is_trial = !write.is_by_companion
            && (value.is_automated()
                || value
                    .held_since(self.now - BLIND)
                    .any(|raw| raw == write.raw));
        // Exemption: that a hand has unmuted the track, or that Live records, may be late news.
        let is_unmuted = self.unmuted.0 == value.place.track.id && self.now < self.unmuted.1;
        value.place.device().is_some()
            && (write.muted || is_unmuted || is_trial)
            && (!write.recording || self.now < self.recording_is_news_until)
            && self.requests.iter().any(needs_it)
    }
}

/// Whether it writes only once, and so without a look at what its last write replaced.
fn is_plain(request: &Request, value: &Value) -> bool {
    request.length == 0 || request.is_closing || value.place.parameter.quantized
}

//! Each value comes to rest where its requests and hands, taken in their order, lead.

use super::{BLIND, Goal, Judge, Rule, SETTLING, TICK, TURN, Verdict};
use crate::chaos::layout::Place;
use crate::stage::Stage;

/// A fader's text has three decimals. The last may be off by one, and so again for each nudge.
const FADERS_ROUNDING: f64 = 3e-4;

/// Something that has a say in where a value ends.
#[derive(Clone, Copy)]
pub enum Claim {
    /// With its number.
    Request(usize),
    /// With its raw value and its time.
    Hand(f64, u64),
    /// A raw value that an exemption allows beside the others.
    Perhaps(f64),
}

pub struct Value {
    /// Where it is, or was last.
    pub place: Place,
    pub raw: f64,
    /// Where it last rested. That is not known of one that automation was playing.
    pub rested: Option<f64>,
    /// All since then, in order.
    pub claims: Vec<Claim>,
    /// Each value that somebody has given it, and when. A sweep's values are not among them.
    pub held: Vec<(f64, u64)>,
    /// Until when automation has played it.
    pub automated_until: u64,
    /// Since it last rested, it has had a write that must be put back.
    pub is_disturbed: bool,
    pub changed_at: u64,
    pub turned_at: u64,
}

impl Value {
    pub fn new(place: Place, now: u64) -> Self {
        let raw = place.parameter.value;
        Self {
            place,
            raw,
            rested: Some(raw),
            claims: Vec::new(),
            held: vec![(raw, now)],
            automated_until: 0,
            is_disturbed: false,
            changed_at: now,
            turned_at: 0,
        }
    }

    pub fn is_automated(&self) -> bool {
        self.automated_until == u64::MAX
    }

    pub fn is_at_rest(&self) -> bool {
        self.claims.is_empty() && !self.is_disturbed
    }

    /// Whether Live shows the same for both.
    pub fn shows(&self, raw: f64, goal: f64) -> bool {
        if self.place.device().is_none() {
            return (raw - goal).abs() < FADERS_ROUNDING;
        }
        // Just below 100 Hz, Live shows "100.0 Hz", which is the same value.
        let text = |raw| {
            let text = self.place.parameter.text_at(raw).replace(".0 ", " ");
            text.replace("-0.00 ", "0.00 ")
                .replace("1000 Hz", "1.00 kHz")
                .replace("10.00 ", "10 ")
        };
        raw == goal || text(raw) == text(goal)
    }

    /// The values that it has held from that time on.
    pub fn held_since(&self, time: u64) -> impl Iterator<Item = f64> {
        let later = self.held.partition_point(|&(_, at)| at < time);
        let held = &self.held[later.saturating_sub(1)..];
        held.iter().map(|&(raw, _)| raw)
    }

    pub fn claims_after(&self, request: usize) -> &[Claim] {
        let is_it = |claim: &Claim| matches!(claim, Claim::Request(number) if *number == request);
        let at = self.claims.iter().position(is_it);
        at.map_or(&[], |at| &self.claims[at + 1..])
    }
}

impl Judge {
    pub(super) fn value(&mut self, id: u64) -> &mut Value {
        self.values.get_mut(&id).unwrap()
    }

    pub(super) fn claim(&mut self, id: u64, claim: Claim) {
        let now = self.now;
        self.value(id).claims.push(claim);
        self.value(id).changed_at = now;
    }

    pub fn note_hand(&mut self, id: u64, raw: f64) {
        let (now, reaction) = (self.now, self.reaction());
        // It must be found before it can be read, and a quick sweep gets its tick first.
        let lookup = if self.is_stock() { 5 * TICK } else { TICK };
        let mut may_lose = false;
        for request in self.requests.iter_mut().filter(|it| it.means(id)) {
            // A set that gives way to a hand may say so.
            request.excuse_if(request.since.is_some() || request.may_wait, now);
            // Exemption: the proxy's first reading for a request may already show this hand.
            let first_look = match request.has_begun {
                true => reaction,
                false => lookup,
            };
            let is_new = request.since.is_some_and(|(at, _)| now <= at + first_look);
            may_lose |= is_new && !request.is_done;
        }
        let claim = [Claim::Hand(raw, now), Claim::Perhaps(raw)][usize::from(may_lose)];
        self.claim(id, claim);
        self.value(id).raw = raw;
        self.value(id).turned_at = now;
        self.value(id).held.push((raw, now));
    }

    /// Exemption: AbletonOSC does not report a hand, so a nudge may count from a reading before it.
    pub fn may_have_missed_a_hand(&self, id: u64) -> bool {
        let news = if self.is_stock() { BLIND } else { TURN };
        self.now <= self.values[&id].turned_at + news
    }

    pub fn note_automation(&mut self, id: u64) {
        self.value(id).automated_until = u64::MAX;
        self.value(id).rested = None;
    }

    pub fn note_mute(&mut self, track: u64, mute: bool) {
        self.mutes.insert(track, mute);
        self.mute_written_at = self.now;
        if !mute {
            self.unmuted = (track, self.now + BLIND);
        }
        // It ends a sweep on that track.
        let is_on_it = |id| self.values[&id].place.track.id == track;
        for request in self.requests.iter_mut().filter(|it| it.may_wait) {
            let is_swept = request.ids().any(is_on_it);
            request.excuse_if(is_swept, self.now);
        }
    }

    /// The raw values that it may end on. `None` stands for wherever automation has left it.
    pub(super) fn outcomes(&self, id: u64) -> Vec<Option<f64>> {
        let value = &self.values[&id];
        let mut outcomes = vec![value.rested];
        for claim in &value.claims {
            let (new, is_sure) = match *claim {
                Claim::Hand(raw, _) => (vec![Some(raw)], true),
                Claim::Perhaps(raw) => (vec![Some(raw)], false),
                Claim::Request(number) => {
                    let request = &self.requests[number];
                    let mut new = match request.goal {
                        Goal::Calibrate => continue,
                        _ if request.is_refused => Vec::new(),
                        Goal::To(raw) => vec![Some(raw)],
                        Goal::By(step) => {
                            let nudge = |raw: &Option<f64>| raw.map(|raw| (raw + step).min(1.0));
                            outcomes.iter().map(nudge).collect()
                        }
                    };
                    if request.may_stop {
                        let own = request.written.iter().filter(|(to, _)| *to == id);
                        new.extend(own.map(|&(_, raw)| Some(raw)));
                    }
                    let is_sure = request.is_certain() && !request.is_refused && !request.may_stop;
                    (new, is_sure)
                }
            };
            outcomes.retain(|old| !is_sure && !new.contains(old));
            outcomes.extend(new);
        }
        outcomes
    }

    /// Judges the values and the mutes that nothing is working on any more.
    pub(super) fn judge_rest(&mut self, stage: &Stage) -> Verdict {
        if self.is_troubled() || self.now < self.stale_until + SETTLING {
            return Ok(());
        }
        let is_sweeping = stage.journal.is_some() || stage.live.companion.is_borrowing();
        let is_ready = |&(&id, value): &(&u64, &Value)| {
            !value.is_at_rest()
                && self.now > value.changed_at + SETTLING
                && !(is_sweeping && value.is_disturbed)
                && self.open_requests(id).next().is_none()
                && self.layout.get(id).is_some()
        };
        for id in Vec::from_iter(self.values.iter().filter(is_ready).map(|(&id, _)| id)) {
            self.judge_outcome(id)?;
            let value = self.value(id);
            value.rested = Some(value.raw).filter(|_| !value.is_automated());
            value.claims.clear();
            value.is_disturbed = false;
        }
        if is_sweeping || self.now < self.mute_written_at + SETTLING {
            return Ok(());
        }
        let mut tracks = stage.live.song.all_tracks();
        tracks
            .find(|track| track.mute != self.mutes[&track.id()])
            .map_or(Ok(()), |track| {
                let track = (&self.values[&track.id()].place.track, track.mute);
                let detail = format!("its mute is {}", track.1);
                Rule::Meant.broken(track.0, "a sweep has left its mark", detail)
            })
    }

    fn judge_outcome(&self, id: u64) -> Verdict {
        let (value, outcomes) = (&self.values[&id], self.outcomes(id));
        let is_met = |outcome: &Option<f64>| outcome.is_none_or(|raw| value.shows(value.raw, raw));
        if outcomes.iter().any(is_met) {
            return Ok(());
        }
        let is_binding = |claim: &&Claim| !matches!(claim, Claim::Perhaps(_));
        let (rule, kind) = match value.claims.iter().rfind(is_binding) {
            Some(Claim::Hand(..)) => (Rule::Hand, "it has not stayed where the hand left it"),
            Some(_) => (Rule::Exact, "it has ended on the wrong value"),
            None => (Rule::Meant, "a write that was not meant for it has lasted"),
        };
        let text = |raw: &f64| value.place.parameter.text_at(*raw);
        let wanted = Vec::from_iter(outcomes.iter().rev().flatten().take(3).map(text));
        let detail = format!("{}, and not {}", text(&value.raw), wanted.join(" or "));
        rule.broken(&value.place, kind, detail)
    }
}

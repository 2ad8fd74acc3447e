//! Each request lands in good time, gives way to something later, or is refused for a reason.

use super::values::Claim;
use super::watches::Watch;
use super::{BLIND, Judge, Rule, SETTLING, STEP, TICK, Verdict};
use crate::chaos::words::{Style, Words};
use crate::stage::Stage;

/// Far longer than any lookup, and far shorter than a slow sweep.
const PROMPTLY: u64 = 1500;
/// So many sets of a moving fader may each go by their own words, before it is seen to move.
const FIRST_FEW: usize = 4;

#[derive(Clone, Copy)]
pub enum Goal {
    /// A raw value.
    To(f64),
    /// A nudge, in raw terms.
    By(f64),
    Calibrate,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Single,
    /// One of the many that a moving fader or an encoder sends.
    Moving,
    /// With the clients' time at which it is due.
    Timed(u64),
    Recall,
}

/// A set, a nudge, a fade or a calibration. Each has a client of its own, so an error excuses no
/// other. Only the steps of one cue, and the sets of one move, share theirs.
pub struct Request {
    pub client: u16,
    pub line: String,
    pub words: Words,
    pub goal: Goal,
    /// That of its fade, or 0.
    pub length: u64,
    pub way: Way,
    /// It, or an earlier step of its cue, may need a sweep, and sweeps take turns.
    pub may_wait: bool,
    /// What its words named. Near an edit that may be several things, or something and nothing.
    pub meant: Vec<Option<u64>>,
    /// What the `@n` of a timed cue named before it was due. That may have been swept for it.
    pub rehearsed: Vec<Option<u64>>,
    /// When its words count.
    pub named_at: u64,
    /// When it arrived or was due, in Live's time and in the clients'.
    pub since: Option<(u64, u64)>,
    pub written: Vec<(u64, f64)>,
    pub has_begun: bool,
    pub has_landed: bool,
    /// Live has had a write that only this request explains, so earlier ones are over.
    pub has_taken_over: bool,
    /// Exemption: a timed cue leaves a little early, so of it and this, either may be the later.
    pub is_neck_and_neck: bool,
    pub has_met_trouble: bool,
    /// When something last happened to it that is a reason for an error.
    pub excused_at: Option<u64>,
    pub is_refused: bool,
    /// It need not land, and may leave the value at anything that it has written.
    pub may_stop: bool,
    /// The proxy is stopping, so a fade jumps to its end with a plain write.
    pub is_closing: bool,
    pub ended_at: Option<u64>,
    pub is_done: bool,
}

impl Request {
    pub fn new(client: u16, line: String, words: Words, goal: Goal) -> Self {
        Self {
            client,
            line,
            words,
            goal,
            length: 0,
            way: Way::Single,
            may_wait: false,
            meant: Vec::new(),
            rehearsed: Vec::new(),
            named_at: 0,
            since: None,
            written: Vec::new(),
            has_begun: false,
            has_landed: false,
            has_taken_over: false,
            is_neck_and_neck: false,
            has_met_trouble: false,
            excused_at: None,
            is_refused: false,
            may_stop: false,
            is_closing: false,
            ended_at: None,
            is_done: false,
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = u64> {
        self.meant.iter().flatten().copied()
    }

    pub fn raw_goal(&self) -> Option<f64> {
        match self.goal {
            Goal::To(raw) => Some(raw),
            _ => None,
        }
    }

    pub fn means(&self, id: u64) -> bool {
        self.meant.contains(&Some(id))
    }

    /// Whether there is no doubt about what it means, or about its place in the order.
    pub fn is_certain(&self) -> bool {
        self.meant.len() == 1 && !self.is_neck_and_neck
    }

    pub fn excuse_if(&mut self, has_reason: bool, now: u64) {
        if has_reason {
            self.excused_at = Some(now);
        }
    }

    fn is_owed(&self) -> bool {
        let may_give_way = self.may_stop || self.is_neck_and_neck;
        !self.is_done && !self.has_landed && !self.is_refused && !may_give_way
    }

    /// Whether it is a fade that is under way, and not yet at its end.
    pub(super) fn is_gliding(&self, wall: u64) -> bool {
        self.has_begun && self.since.is_some_and(|(_, at)| wall < at + self.length)
    }
}

impl Judge {
    /// Takes a request at the moment at which it arrives, and gives its number.
    pub fn expect(&mut self, mut request: Request) -> usize {
        let same_move = |other: &&Request| other.client == request.client;
        let earlier = Vec::from_iter(self.requests.iter().filter(same_move));
        let has_found = earlier
            .last()
            .is_some_and(|last| !last.meant.contains(&None));
        let is_held =
            earlier.len() >= FIRST_FEW && has_found && matches!(request.goal, Goal::To(_));
        if let Some(last) = earlier.last().filter(|_| request.way == Way::Moving) {
            request.meant = last.meant.clone();
            request.named_at = last.named_at;
            request.excused_at = last.excused_at;
            // A moving control is told of its trouble only once in five seconds.
            request.may_stop = last.may_stop;
        }
        request.has_met_trouble = self.is_troubled();
        let (number, way) = (self.requests.len(), request.way);
        self.requests.push(request);
        if !is_held {
            self.resolve(number);
        }
        if !matches!(way, Way::Timed(_)) {
            self.start(number);
        }
        number
    }

    /// What words may mean at this moment.
    pub(super) fn meanings(&self, words: &Words) -> Vec<Option<u64>> {
        let mut meanings = vec![words.find(&self.layout)];
        // Exemption: the proxy may not know of the latest edit yet.
        if self.is_stale() && words.find(&self.stale) != meanings[0] {
            meanings.push(words.find(&self.stale));
        }
        meanings
    }

    fn resolve(&mut self, number: usize) {
        self.requests[number].named_at = self.now;
        let is_stale = self.is_stale();
        self.requests[number].excuse_if(is_stale, self.now);
        for meaning in self.meanings(&self.requests[number].words) {
            self.add_meaning(number, meaning);
        }
    }

    pub(super) fn add_meaning(&mut self, number: usize, meaning: Option<u64>) {
        let request = &mut self.requests[number];
        if !request.meant.contains(&meaning) {
            request.meant.push(meaning);
            if let Some(id) = meaning.filter(|_| request.since.is_some()) {
                self.claim(id, Claim::Request(number));
            }
        }
    }

    /// How long before its time a timed cue may leave, so as to meet the nearest turn of Live's.
    pub fn lead(&self) -> u64 {
        if self.is_stock() || self.is_troubled() {
            TICK
        } else {
            STEP
        }
    }

    /// From now on the request may write.
    pub fn start(&mut self, number: usize) {
        let mut ahead = 0;
        if let Way::Timed(due) = self.requests[number].way {
            ahead = due.saturating_sub(self.wall);
            let request = &mut self.requests[number];
            if request.words.style == Style::Bank {
                request.rehearsed = std::mem::take(&mut request.meant);
                self.resolve(number);
                self.requests[number].named_at += ahead;
            }
        }
        let since = (self.now + ahead, self.wall + ahead);
        for id in Vec::from_iter(self.requests[number].ids()) {
            let earlier = || self.open_requests(id).filter(|it| it.since.is_some());
            let is_close =
                |it: &Request| matches!(it.way, Way::Timed(due) if self.wall < due + self.lead());
            let is_neck_and_neck = earlier().any(is_close);
            let is_behind_a_sweep = earlier().any(|it| it.may_wait);
            // It joins that sweep, and shares its end if a hand has come in between.
            let shared_excuse = earlier()
                .filter(|it| it.may_wait)
                .filter_map(|it| it.excused_at)
                .max();
            let is_of_device = self.values[&id].place.device().is_some();
            let request = &mut self.requests[number];
            // A fade or a nudge starts from the value before it, and so waits for that.
            let needs_start = request.length > 0 || matches!(request.goal, Goal::By(_));
            request.may_wait |= is_behind_a_sweep && (is_of_device || needs_start);
            if request.may_wait {
                request.excused_at = request.excused_at.max(shared_excuse);
            }
            request.is_neck_and_neck |= is_neck_and_neck;
            // A nudge does not wait for another client's set. It counts from what Live shows, and wins.
            if matches!(request.goal, Goal::By(_)) {
                for waiting in self.requests[..number].iter_mut() {
                    waiting.may_stop |= waiting.means(id) && waiting.may_wait && !waiting.has_begun;
                }
            }
            self.claim(id, Claim::Request(number));
        }

        let request = &mut self.requests[number];
        request.since = Some(since);
        request.excuse_if(self.now < self.strays_until, self.now);
    }

    pub fn open_requests(&self, id: u64) -> impl Iterator<Item = &Request> {
        let is_open = move |request: &&Request| !request.is_done && request.means(id);
        self.requests.iter().filter(is_open)
    }

    pub(super) fn judge_answer(&mut self, stage: &Stage, client: u16, text: &str) -> Verdict {
        // A recall tells of what it has skipped with a warning.
        let is_error = text.starts_with("/unit/error") || text.contains("recall missing");
        if !is_error && text != "/unit/synced" {
            return Ok(());
        }
        let is_own = |it: &Request| it.client == client && !it.is_done;
        let own = (0..self.requests.len()).filter(|&number| is_own(&self.requests[number]));
        let own = Vec::from_iter(own);
        match is_error {
            true => self.judge_error(stage, &own, text),
            false => own.into_iter().try_for_each(|number| self.finish(number)),
        }
    }

    fn judge_error(&mut self, stage: &Stage, own: &[usize], text: &str) -> Verdict {
        let address = text.split(' ').nth(1).unwrap_or_default();
        let is_named = |&number: &usize| self.requests[number].line.starts_with(address);
        let (named, rest_of_cue): (Vec<_>, Vec<_>) = own.iter().copied().partition(is_named);
        let Some(&last) = named.last() else {
            return Ok(());
        };
        if !(named.iter()).any(|&number| self.has_reason(stage, &self.requests[number], text)) {
            let request = &self.requests[last];
            let detail = format!("{} got {text}", request.line);
            return Rule::Exact.broken(self.name(request), "refused for no reason", detail);
        }
        let may_have_landed = text.contains("check the value") || text.contains("was sent");
        for number in named {
            let is_gone = |id| self.layout.get(id).is_none();
            let is_gone = self.requests[number].ids().any(is_gone);
            let request = &mut self.requests[number];
            // An error says that nothing was changed, unless it ends something that had begun.
            request.may_stop |= may_have_landed || is_gone || request.length > 0;
            if request.way == Way::Moving {
                request.may_stop = true;
            } else {
                request.is_refused = true;
                request.ended_at.get_or_insert(self.now);
            }
            // What has given way to this request was not told so, and has stopped where it was.
            let since = request.since;
            for id in Vec::from_iter(request.ids()) {
                for other in self.requests.iter_mut().filter(|it| it.means(id)) {
                    let is_earlier = other.since.is_some() && other.since < since;
                    other.may_stop |= is_earlier && !other.has_landed;
                }
            }
        }
        // A cue that times out, or whose set is gone, is dropped as a whole.
        for number in rest_of_cue {
            self.requests[number].may_stop |= self.requests[number].has_met_trouble;
        }
        Ok(())
    }

    fn has_reason(&self, stage: &Stage, request: &Request, error: &str) -> bool {
        let is_deep = |id| self.values[&id].place.indices().is_none();
        let needs_companion = request.words.names_a_return() || request.ids().any(is_deep);
        let is_recording =
            stage.live.song.is_recording() || self.now < self.recording_is_news_until;
        // What still waits may find out only when its turn comes. What has begun must say so soon.
        let is_in_time = |at| !request.has_begun || self.now <= at + BLIND + PROMPTLY;
        let is_troubled = request.has_met_trouble && (!request.has_begun || self.is_troubled());
        request.excused_at.is_some_and(is_in_time)
            || (request.meant.contains(&None) && !request.has_begun)
            || (needs_companion && !(self.is_accompanied && stage.live.companion.is_loaded()))
            || (is_troubled && !request.is_gliding(self.wall))
            || (is_recording && error.contains(" recording "))
    }

    /// Its client has been told that all is done.
    fn finish(&mut self, number: usize) -> Verdict {
        let request = &self.requests[number];
        if self.is_missing(number) {
            let (kind, line) = ("neither done nor refused", request.line.clone());
            return Rule::Exact.broken(self.name(request), kind, line);
        }
        self.end(number);
        Ok(())
    }

    fn end(&mut self, number: usize) {
        let request = &mut self.requests[number];
        request.is_done = true;
        request.ended_at.get_or_insert(self.now);
    }

    /// Whether a set or a fade has still to land, and nothing later has taken its place.
    fn is_missing(&self, number: usize) -> bool {
        let request = &self.requests[number];
        let Goal::To(goal) = request.goal else {
            return false;
        };
        let is_settled = |id| {
            let value = &self.values[&id];
            value.shows(value.raw, goal) || !value.claims_after(number).is_empty()
        };
        request.is_owed() && !request.ids().any(is_settled)
    }

    pub(super) fn judge_delays(&self) -> Verdict {
        for (number, request) in self.requests.iter().enumerate() {
            let Some((since, _)) = request.since else {
                continue;
            };
            let may_be_late =
                request.may_wait || request.has_met_trouble || request.excused_at.is_some();
            // After an edit, the thing must be found again.
            let due = (since + request.length).max(self.stale_until) + PROMPTLY;
            if self.now > due && !may_be_late && self.is_missing(number) {
                let (kind, line) = ("not done in good time", request.line.clone());
                return Rule::Waiting.broken(self.name(request), kind, line);
            }
        }
        Ok(())
    }

    /// The proxy is told to stop. What waits may be refused, but fades must land.
    pub fn note_closing(&mut self) {
        self.watches.iter_mut().for_each(Watch::note_trouble);
        for request in &mut self.requests {
            let has_waited = |(since, _)| self.now > since + BLIND + SETTLING;
            // A fade of a choice writes nothing until half way.
            let is_under_way = request.length > 0
                && (request.has_begun
                    || (!request.may_wait && request.since.is_some_and(has_waited)));
            request.excuse_if(!is_under_way, self.now);
            request.has_met_trouble |= !is_under_way;
            request.is_closing = true;
        }
    }

    /// The proxy has stopped in good order, and so owes nothing any more.
    pub fn judge_closed(&mut self) -> Verdict {
        (0..self.requests.len()).try_for_each(|number| self.finish(number))
    }

    /// Exemption: what a killed proxy had taken on dies with it. Its sweep must still be undone.
    pub fn note_new_proxy(&mut self) {
        for number in 0..self.requests.len() {
            let request = &mut self.requests[number];
            request.may_stop |= !request.is_done || !request.has_landed;
            self.end(number);
        }
        self.watches.clear();
        self.note_trouble();
    }

    pub fn name(&self, request: &Request) -> String {
        let name = |id| self.values[&id].place.to_string();
        request.ids().next().map_or("nothing".into(), name)
    }
}

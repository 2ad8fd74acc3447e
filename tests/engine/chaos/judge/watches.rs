//! A subscription or a get tells only values of its own thing, and a subscription keeps up with it.

use super::{BLIND, Edit, Judge, RECOVERY, Request, Rule, SETTLING, THREE_TICKS, Verdict};
use crate::chaos::layout::{Part, Place};
use crate::chaos::words::{Style, Words};
use crate::stage::Stage;

pub struct Watch {
    pub client: u16,
    pub words: Words,
    pub is_get: bool,
    /// The things that it may tell of.
    meant: Vec<u64>,
    since: u64,
    /// Since then, nobody can say which of them it follows. Its client soon stops it.
    pub in_doubt_since: Option<u64>,
    /// The tracks and devices that were added or renamed since it began.
    newcomers: Vec<u64>,
    has_met_trouble: bool,
    last: Option<f64>,
}

impl Watch {
    pub(super) fn note_trouble(&mut self) {
        self.has_met_trouble = true;
    }

    fn follows_a_place(&self) -> bool {
        self.words.style != Style::Name && !self.is_get
    }

    fn line(&self) -> String {
        let verb = if self.is_get { "get" } else { "start_listen" };
        format!("client {}'s {}", self.client, self.words.line(verb))
    }
}

impl Judge {
    pub fn expect_reports(&mut self, client: u16, words: Words, is_get: bool) {
        let meanings = self.meanings(&words);
        let is_clear = matches!(meanings[..], [Some(_)]);
        self.watches.push(Watch {
            client,
            words,
            is_get,
            meant: meanings.into_iter().flatten().collect(),
            since: self.now,
            in_doubt_since: (!is_clear).then_some(self.now),
            newcomers: Vec::new(),
            has_met_trouble: self.is_troubled() || self.is_stale(),
            last: None,
        });
    }

    /// What is still being looked up by an index is refused when a client moves tracks.
    pub fn expect_edit(&mut self) {
        self.watches.iter_mut().for_each(Watch::note_trouble);
    }

    pub(super) fn reconsider_watches(&mut self, edit: Edit, lookup: u64) {
        let mut watches = std::mem::take(&mut self.watches);
        for watch in &mut watches {
            watch.has_met_trouble = true;
            if watch.follows_a_place() {
                // Exemption: each look for a deleted return raises in AbletonOSC, so those are rare.
                let was_at = watch
                    .words
                    .find(&self.stale)
                    .and_then(|id| self.stale.get(id));
                let was_a_send = was_at.is_some_and(|place| matches!(place.part, Part::Send(_)));
                if self.is_stock() && was_a_send && watch.words.find(&self.layout).is_none() {
                    watch.in_doubt_since.get_or_insert(self.now);
                }
                continue;
            }
            let named = watch.words.find(&self.layout);
            if let Some(id) = named.filter(|_| edit == Edit::Load) {
                watch.meant.push(id);
                watch.since = self.now;
            } else if self.note_doubt(watch, named, edit, lookup) || edit == Edit::Load {
                watch.in_doubt_since.get_or_insert(self.now);
            }
        }
        self.watches = watches;
    }

    /// Whether the edit leaves it open what a watch by name follows. If its words may now stand for
    /// `named`, that is added to what it may tell of.
    fn note_doubt(&self, watch: &mut Watch, named: Option<u64>, edit: Edit, lookup: u64) -> bool {
        let holds = |holder: u64, id: u64| self.values[&id].place.is_held_by(holder);
        let tracks = self.layout.places.iter().map(|place| place.track.id);
        (watch.newcomers).extend(tracks.filter(|&id| self.stale.get(id).is_none()));
        let mut renamed = None;
        if let Edit::ByHand(Some(id)) = edit {
            watch.newcomers.push(id);
            renamed = (self.stale.places.iter())
                .any(|it| it.is_held_by(id))
                .then_some(id);
        }
        let is_newcomer = |id: u64| watch.newcomers.iter().any(|&new| holds(new, id));
        let is_away = |&id: &u64| self.layout.get(id).is_none() || is_newcomer(id);
        // A name may pass on if it was given to another thing on purpose, or to a new thing while
        // its own is deleted or renamed. It may not if Live has only renumbered the two.
        let is_given = |id: u64| {
            renamed.is_some_and(|other| holds(other, id))
                || (is_newcomer(id) && watch.meant.iter().all(is_away))
        };
        let is_unsettled = self.now <= watch.since + lookup || watch.in_doubt_since.is_some();
        let has_twin = watch.meant.iter().any(|&id| self.is_confusable(id));
        let may_pass = |id| is_unsettled || is_given(id) || has_twin && is_newcomer(id);
        let heir = named.filter(|&id| !watch.meant.contains(&id) && may_pass(id));
        let before = watch.words.find(&self.stale);
        let is_shared = renamed
            .zip(before)
            .is_some_and(|(other, id)| !holds(other, id));
        // The words name a track too, so nothing is promised for a device that has left it.
        let is_confused = |&id: &u64| self.is_confusable(id) || self.has_changed_tracks(id);
        let is_confused = watch.meant.iter().any(is_confused);
        watch.meant.extend(heir);
        heir.is_some() || is_confused || (named.is_none() && (is_unsettled || is_shared))
    }

    pub(super) fn judge_report(&mut self, client: u16, text: &str) -> Verdict {
        let Some(at) = self.watches.iter().position(|it| it.client == client) else {
            return Ok(());
        };
        let watch = &self.watches[at];
        if text.starts_with("/unit/error") {
            let is_deep = |id| self.values[id].place.indices().is_none();
            let is_out_of_reach = watch.words.names_a_return() || watch.meant.iter().any(is_deep);
            let has_reason = watch.has_met_trouble
                || watch.in_doubt_since.is_some()
                || self.is_troubled()
                || (is_out_of_reach && self.is_stock());
            if !has_reason {
                return Rule::Exact.broken(watch.line(), "refused for no reason", text.into());
            }
            // One that has begun is told that its thing is gone, and waits for it to come back.
            if watch.last.is_none() {
                self.watches.remove(at);
            }
            return Ok(());
        }
        // A place in a bank is blank while nothing is there.
        if text.ends_with("\"\"") {
            self.watches[at].last = None;
            self.watches.retain(|it| it.client != client || !it.is_get);
            return Ok(());
        }
        let number = text
            .split_once(" raw ")
            .and_then(|(start, _)| start.rsplit(' ').next());
        let Some(raw) = number.and_then(|number| number.parse::<f32>().ok()) else {
            return Ok(());
        };
        let raw = f64::from(raw);
        let has_held = |id: u64| {
            let (value, since) = (&self.values[&id], watch.since - BLIND);
            // A value that must be polled is told as soon as the proxy has sent it to Live.
            let is_sent = |request: &Request| {
                request.means(id) && self.may_write(request) && self.is_on_its_way(request, id, raw)
            };
            value.automated_until > since
                || value.held_since(since).any(|held| held == raw)
                || self.requests.iter().any(is_sent)
        };
        if !self.speakers(watch).into_iter().any(has_held) {
            let thing = watch
                .meant
                .first()
                .map(|id| self.values[id].place.to_string());
            let detail = format!("{} got {text}", watch.line());
            let kind = "a value that it never had was told";
            return Rule::Meant.broken(thing.unwrap_or_default(), kind, detail);
        }
        self.watches[at].last = Some(raw);
        if self.watches[at].is_get {
            self.watches.remove(at);
        }
        Ok(())
    }

    /// The things whose values it may be told at this moment.
    fn speakers(&self, watch: &Watch) -> Vec<u64> {
        let mut speakers = watch.meant.clone();
        if watch.follows_a_place() {
            speakers = Vec::from_iter(watch.words.find(&self.layout));
            if self.now < self.stale_until + THREE_TICKS {
                speakers.extend(watch.words.find(&self.stale));
            }
        }
        // Exemption: until the proxy learns of an edit by hand, it reads what has taken the place.
        if self.now < self.strays_until {
            for id in speakers.clone() {
                let indices = self.stale.get(id).and_then(|place| place.indices());
                let places = self.layout.places.iter();
                let heirs = places.filter(|place| indices.is_some() && place.indices() == indices);
                speakers.extend(heirs.map(|place| place.id()));
            }
        }
        speakers
    }

    /// What it follows, if that is in the set.
    pub fn subject(&self, watch: &Watch) -> Option<&Place> {
        match watch.follows_a_place() {
            true => self.layout.get(watch.words.find(&self.layout)?),
            false => watch.meant.iter().find_map(|&id| self.layout.get(id)),
        }
    }

    /// Once all has been still for a while, each subscriber knows the present value.
    pub(super) fn judge_silence(&mut self, stage: &Stage) -> Verdict {
        if self.is_troubled() {
            self.watches.iter_mut().for_each(Watch::note_trouble);
        }
        let still_since = self.stale_until.max(self.trouble_until);
        // Whatever needs a value of a plug-in waits for the end of its slow sweep.
        let is_sweeping = stage.journal.is_some() || stage.live.companion.is_borrowing();
        for watch in self.watches.iter().filter(|it| it.in_doubt_since.is_none()) {
            let Some(place) = self.subject(watch) else {
                continue;
            };
            let value = &self.values[&place.id()];
            let is_deep = place.indices().is_none() || watch.words.names_a_return();
            let is_of_its_device = |id| self.values[&id].place.device() == place.device();
            let is_paused =
                |it: &Request| !it.is_done && it.may_wait && it.ids().any(is_of_its_device);
            let is_swept = is_sweeping
                || self.now < self.mute_written_at + RECOVERY
                || self.requests.iter().any(is_paused);
            let may_wait = (is_deep && self.is_stock()) || (place.device().is_some() && is_swept);
            let due = still_since.max(watch.since).max(value.changed_at) + RECOVERY + SETTLING;
            let is_told = watch.last.is_some_and(|raw| {
                let is_sent = |request: &Request| {
                    request
                        .raw_goal()
                        .is_some_and(|goal| value.shows(raw, goal))
                };
                raw == value.raw
                    || value.is_automated()
                    || self.open_requests(place.id()).any(is_sent)
            });
            if self.now > due && !may_wait && !is_told {
                let (line, last) = (watch.line(), watch.last);
                let detail = format!("it is at {}, and {line} last got {last:?}", value.raw);
                return Rule::Meant.broken(place, "its value was not told", detail);
            }
        }
        Ok(())
    }
}

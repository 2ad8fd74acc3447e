//! One bundle that mutes, sweeps, restores and unmutes inside a single tick.
//!
//! A text's reply does not name its raw value. If exactly the expected replies come, they are
//! paired by their order. Otherwise only texts that stand between two known values are believed.

use super::undo::Undo;
use super::{Stage, Sweep};
use crate::curve::{Curve, PROBES, Point, insert_point};
use crate::engine::Engine;
use crate::engine::live::{Link, Owner, Question, Route, Spot, Topic};
use crate::osc::{Arg, Message};
use crate::profile::Journal;
use crate::units::Scale;

/// The messages of a round besides its probes.
const OVERHEAD: usize = 13;
/// With room for this many, a sweep takes fewer probes rather than a second round.
const FEWEST_PROBES: usize = 30;
const MAX_EVENTS: usize = 1024;

#[derive(Debug, PartialEq)]
enum Event {
    Value(f32),
    Text(Box<str>),
    Mute(bool),
}

pub struct Round {
    pub journal: Journal,
    /// Where it starts and ends in the ledger.
    pub start: u64,
    end: u64,
    /// The value that the bundle restores.
    restores: f32,
    probes: Vec<f32>,
    events: Vec<Event>,
    /// The parameter's name at the end, which proves that the whole bundle ran.
    last_word: Option<String>,
    /// A client wrote the value or the mute after the bundle left.
    pub overruled: bool,
}

/// A value, and the texts that came before the next other value.
struct Group<'a> {
    raw: f32,
    texts: Vec<&'a str>,
}

impl Round {
    pub fn is_over(&self, progress: u64) -> bool {
        progress >= self.end
    }

    pub fn capture(&mut self, route: &Route, reply: &Message) {
        let event = match reply.args().last() {
            Some(Arg::Str(text)) if route.is_text() => {
                Some(Event::Text(text.chars().take(128).collect()))
            }
            Some(arg) if route.spot().is_some() => arg.number().map(|raw| Event::Value(raw as f32)),
            arg => arg
                .and_then(Arg::number)
                .map(|mute| Event::Mute(mute != 0.0)),
        };
        self.events
            .extend(event.filter(|_| self.events.len() < MAX_EVENTS));
    }

    pub fn end(&mut self, reply: &Message) {
        self.last_word = reply.args().last().and_then(Arg::text).map(Into::into);
    }

    fn texts(&self) -> Vec<&str> {
        self.events
            .iter()
            .filter_map(|event| {
                if let Event::Text(text) = event {
                    Some(&**text)
                } else {
                    None
                }
            })
            .collect()
    }

    fn groups(&self) -> Vec<Group<'_>> {
        let mut groups: Vec<Group> = Vec::new();
        for event in &self.events {
            match (event, groups.last_mut()) {
                (&Event::Value(raw), last) if last.as_ref().is_none_or(|last| last.raw != raw) => {
                    groups.push(Group {
                        raw,
                        texts: Vec::new(),
                    });
                }
                (Event::Text(text), Some(last)) => last.texts.push(text),
                _ => {}
            }
        }
        groups
    }

    /// The texts by their order, if nothing is missing or added.
    fn paired_by_order(&self) -> Option<Vec<Point>> {
        let values = self
            .events
            .iter()
            .filter(|event| matches!(event, Event::Value(_)))
            .count();
        let texts = self.texts();
        let is_exact =
            self.last_word.is_some() && values == 1 && texts.len() == self.probes.len() + 2;
        is_exact.then(|| {
            self.probes
                .iter()
                .zip(&texts[1..])
                .map(|(&raw, &text)| Point(raw, text.into()))
                .collect()
        })
    }

    /// The texts whose value came just before them, and the next value just after.
    fn paired_by_value(&self, lossless: bool) -> Vec<Point> {
        let groups = self.groups();
        let follows = |group: &Group, next: Option<&Group>| {
            let at = self.probes.iter().position(|&probe| probe == group.raw)?;
            let expected = self.probes.get(at + 1).copied().unwrap_or(self.restores);
            Some(next.map_or(expected == group.raw, |next| next.raw == expected))
        };
        let is_sound = |&(at, group): &(usize, &Group)| {
            let agrees = group
                .texts
                .first()
                .is_some_and(|first| group.texts.iter().all(|text| text == first));
            agrees && (lossless || follows(group, groups.get(at + 1)) == Some(true))
        };
        let sound = groups.iter().enumerate().filter(is_sound);
        sound
            .map(|(_, group)| Point(group.raw, group.texts[0].into()))
            .collect()
    }

    /// Whether the text had not come back when the value had.
    fn shows_lag(&self, lossless: bool) -> bool {
        let texts = self.texts();
        let was_restored = self
            .groups()
            .first()
            .is_some_and(|first| first.raw == self.restores);
        lossless && was_restored && texts.first() != texts.last()
    }

    /// The value and mute that the bundle found, which may be newer than those it put back.
    fn found(&self) -> Option<(f32, bool)> {
        match self.events[..] {
            [Event::Value(raw), Event::Text(_), Event::Mute(mute), ..] => Some((raw, mute)),
            _ => None,
        }
    }
}

impl Engine {
    pub(super) fn start_round(&mut self, sweep: &mut Sweep, mut journal: Journal) {
        let (spot, track, restores) = (sweep.spot, sweep.spot.track(), journal.original);
        // Moving controls come first, with the questions that keep their devices known.
        let moving = self.controls.moving();
        let reserved = if moving > 0 {
            moving + moving.div_ceil(3).max(3)
        } else {
            0
        };
        let room = self.link.room().saturating_sub(reserved + OVERHEAD);
        let most = (self.link.burst - 1).saturating_sub(reserved + OVERHEAD);
        let is_pushed = self.listeners.is_pushed(spot.getter(), &spot.topic());
        // Nothing would show two choices swapped, so they are always named.
        let is_short_list = sweep.range.quantized && 3 * sweep.todo.len() < most;
        let names_values = sweep.careful || !is_pushed && (is_short_list || self.link.is_wary());
        let fitting = |room: usize| {
            if names_values {
                room.saturating_sub(1) / 3
            } else {
                room / 2
            }
            .min(PROBES)
        };
        let count = fitting(room);
        // A tick that is partly spent is not worth an interruption of the track.
        if count == 0 || count < sweep.todo.len().min(fitting(most) * 9 / 10) {
            return;
        }
        if sweep.points.is_empty()
            && !sweep.range.quantized
            && (FEWEST_PROBES..sweep.todo.len()).contains(&count)
        {
            sweep.todo = sweep.range.probes(count);
        }
        let probes: Vec<f32> = sweep.todo.iter().copied().take(count).collect();
        let link = &mut self.link;
        let read = |link: &mut Link, question: Question| {
            let (address, args) = question.message();
            link.add(address, &args);
        };
        let (value, text) = (Question::Value(spot), Question::Text(spot));
        let start = link.ledger.next_seq();
        [value, text, Question::Mute(track)]
            .into_iter()
            .for_each(|question| read(link, question));
        // A disabled parameter raises here, before the track is muted.
        link.add_write(spot, restores);
        journal.mute.iter().for_each(|_| link.add_mute(track, true));
        for &raw in probes.iter().chain([&restores]) {
            link.add_probe(spot, raw);
            if names_values {
                read(link, value);
            }
            read(link, text);
        }
        journal
            .mute
            .iter()
            .for_each(|_| link.add_mute(track, false));
        let end = link.add_ask(
            Owner::SweepEnd,
            "/live/device/get/parameter/name",
            &spot.ids(),
        );
        link.send();
        // One exception loses the rest of a bundle, so both are repeated on their own.
        link.add_write(spot, restores);
        link.add_question(value);
        link.send();
        journal
            .mute
            .iter()
            .for_each(|_| link.add_mute(track, false));
        link.add_question(Question::Mute(track));
        link.send();
        journal.left = probes.iter().copied().chain([restores]).collect();
        let events = Vec::new();
        sweep.rounds += 1;
        sweep.stage = Stage::Round(Round {
            journal,
            start,
            end,
            restores,
            probes,
            events,
            last_word: None,
            overruled: false,
        });
    }

    pub(super) fn finish_round(&mut self, sweep: &mut Sweep) {
        let progress = self.link.ledger.progress();
        if !matches!(&sweep.stage, Stage::Round(round) if round.is_over(progress))
            || self.link.ledger.awaits_verdict()
        {
            return;
        }
        let Stage::Round(round) = std::mem::replace(&mut sweep.stage, Stage::Preparing) else {
            return;
        };
        sweep.hopeful = self.link.now;
        let kept_its_place = round
            .last_word
            .as_ref()
            .is_none_or(|name| *name == round.journal.parameter.1);
        let lossless = round.last_word.is_some() && !self.link.is_wary() && round.found().is_some();
        self.undo_what_is_left(sweep.spot, &round);
        if !kept_its_place {
            self.link.void_all();
            sweep.failed_rounds += 1;
            return sweep.go_step_by_step();
        }
        let by_order = round.paired_by_order();
        let is_named = round.groups().len() > 1;
        if round.shows_lag(by_order.is_some() || lossless && is_named) {
            return sweep.go_step_by_step();
        }
        let mut points = sweep.points.clone();
        let read = by_order
            .clone()
            .unwrap_or_else(|| round.paired_by_value(false));
        let is_whole = |read: &[Point]| {
            round
                .probes
                .iter()
                .all(|&probe| read.iter().any(|point| point.0 == probe))
        };
        // Where Live rounds raw values, the replies name other values than were sent.
        let is_rounded = lossless
            && is_named
            && round
                .groups()
                .iter()
                .any(|group| !round.journal.left.contains(&group.raw));
        let read = if is_rounded {
            round.paired_by_value(true)
        } else {
            read
        };
        let is_complete = is_rounded || is_whole(&read);
        let in_range = |point: &&Point| (sweep.range.min..=sweep.range.max).contains(&point.0);
        read.iter()
            .filter(in_range)
            .for_each(|point| insert_point(&mut points, point.clone()));
        if by_order.is_some() && Curve::new(sweep.range, &points, Scale::NONE).zigzags() {
            sweep.careful = true;
            return;
        }
        sweep.points = points;
        sweep.todo.retain(|probe| {
            !(is_complete && round.probes.contains(probe)
                || read.iter().any(|point| point.0 == *probe))
        });
        if !is_complete {
            self.link.note_fault();
            sweep.careful = true;
            sweep.failed_rounds += 1;
            sweep.forgive_a_few();
        }
    }

    /// Has the value and the mute checked, unless the bundle is known to have left them right.
    fn undo_what_is_left(&mut self, spot: Spot, round: &Round) {
        let ran_in_place = round.last_word.as_ref() == Some(&round.journal.parameter.1);
        let mut as_found = round.journal.clone();
        let is_no_probe = |&(raw, _): &(f32, bool)| !self.sweeps.is_straggler(spot, raw);
        if let Some((raw, mute)) = round
            .found()
            .filter(is_no_probe)
            .filter(|_| !round.overruled)
        {
            // If the first answer was lost, a push of the sweep's own mute could pass for it.
            let is_pushed = self
                .listeners
                .is_pushed(Question::Mute(0).message().0, &Topic::mute(spot.track()));
            as_found.original = raw;
            as_found.mute = as_found
                .mute
                .map(|_| mute && !(is_pushed && self.link.is_wary()));
        }
        if as_found != round.journal {
            // A hand was quicker, or something else has just moved into this place.
            self.sweeps
                .undos
                .push(Undo::by_index(as_found, self.link.now));
        } else if !ran_in_place {
            self.sweeps.undos.push(Undo::new(as_found, false));
        }
    }
}

impl Sweep {
    /// A few missing readings inside a range only widen its gaps.
    fn forgive_a_few(&mut self) {
        let is_end = |raw: &f32| *raw == self.range.min || *raw == self.range.max;
        let is_range = !self.range.quantized && !self.range.may_step() && !self.three_point;
        if is_range && self.todo.len() * 6 <= self.points.len() && !self.todo.iter().any(is_end) {
            self.todo.clear();
        }
    }
}

//! One bundle that mutes, sweeps, restores and unmutes inside a single tick.
//!
//! A text's reply does not name its raw value. If exactly the expected replies come, they are
//! paired by their order. Otherwise only texts that stand between two known values are believed.

use std::time::Instant;

use super::dragged::Dragged;
use super::undo::{add_mute, location_of};
use super::witness::MuteWitness;
use crate::context::Context;
use crate::curve::{PROBES, Point, RawRange};
use crate::live::Probes;
use crate::live::link::Link;
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::{NO_FURTHER, Route, Topic};
use crate::osc::Arg;
use crate::profile::Journal;

/// The messages of a round besides its probes, and the set that follows. Live may still be reading
/// when that arrives, which saves a tick.
const OVERHEAD: usize = 19;
/// With room for this many, a sweep takes fewer probes rather than a second round.
const FEWEST_PROBES: usize = 30;
const MAX_REPLIES: usize = 1024;

#[derive(Debug, PartialEq)]
enum Reply {
    Value(f32),
    Text(Box<str>),
    Mute(bool),
}

pub struct Round {
    /// Where it starts and ends in the ledger.
    start: u64,
    end: u64,
    /// The value that the bundle restores.
    restores: f32,
    probes: Vec<f32>,
    reads: Reads,
    replies: Vec<Reply>,
    /// The parameter's name at the end, which proves that the whole bundle ran.
    last_word: Option<String>,
    /// Where the mute is put back once more, and whether Live is known to have done that.
    unmute: Option<(u64, bool)>,
}

/// A value, and the texts that came before the next other value.
struct Group<'a> {
    raw: f32,
    texts: Vec<&'a str>,
    /// So many of them came before the value came once more.
    enclosed: usize,
}

/// What a round has read.
pub enum Harvest {
    /// The text had not come back when the value had.
    Lagging,
    Points {
        points: Vec<Point>,
        is_complete: bool,
        are_named: bool,
    },
}

/// What is read after each probe.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    Text,
    /// The text with its value, which takes half as many messages again.
    Named,
    /// The text twice, each time between two readings of the value. Where replies get lost, that
    /// saves rounds, each of which interrupts the track.
    Enclosed,
}

/// The probes that a round takes.
pub struct Plan {
    pub raws: Vec<f32>,
    pub rest: Vec<f32>,
    pub reads: Reads,
}

impl Plan {
    /// `None` if the coming tick is too full to be worth an interruption of the track.
    pub fn new(
        now: Instant,
        link: &mut Link,
        location: Location,
        range: RawRange,
        probes: Probes,
    ) -> Option<Self> {
        // Moving controls come first, with the questions that keep their devices known.
        let moving = link.reserved();
        let for_controls = if moving > 0 {
            moving + moving.div_ceil(3).max(3) + 1
        } else {
            0
        };
        let room = link.room(now).saturating_sub(OVERHEAD + for_controls);
        let most_room = (link.burst() - 2).saturating_sub(OVERHEAD + for_controls);
        // Nothing would show two choices swapped, so they are always named.
        let is_short_list = range.quantized && 3 * probes.raws.len() < most_room;
        let wants_names = is_short_list || link.presence().is_lossy(now);
        let is_pushed = link.listeners().may_push(Topic::of(location).listener());
        let names_values = probes.must_be_named || wants_names && !is_pushed;
        let fitting = |room: usize| {
            let count = if names_values {
                room.saturating_sub(1) / 3
            } else {
                room / 2
            };
            count.min(PROBES)
        };
        let is_tick_empty = room == most_room && moving == 0;
        let count = fitting(room).max(usize::from(is_tick_empty));
        if count == 0 || count < probes.raws.len().min(fitting(most_room) * 9 / 10) {
            return None;
        }
        let takes_fewer = probes.is_first
            && !range.quantized
            && (FEWEST_PROBES..probes.raws.len()).contains(&count);
        let mut raws = if takes_fewer {
            range.probes(count)
        } else {
            probes.raws.to_vec()
        };
        let rest = raws.split_off(count.min(raws.len()));
        let has_room = 6 * raws.len() + 4 <= room;
        let reads = match names_values {
            true if has_room && link.presence().is_lossy(now) => Reads::Enclosed,
            true => Reads::Named,
            false => Reads::Text,
        };
        Some(Self { raws, rest, reads })
    }
}

impl Round {
    pub fn send(
        cx: &mut Context,
        link: &mut Link,
        journal: &Journal,
        dragged: &mut Dragged,
        probes: Vec<f32>,
        reads: Reads,
    ) -> (Self, Option<MuteWitness>) {
        let location = location_of(journal);
        let restores = journal.original;
        let read = |cx: &mut Context, link: &mut Link, query: Query| {
            let (address, args) = query.message();
            link.add_unentered(cx, address, &args);
        };
        let mute = |cx: &mut Context, link: &mut Link, mute| {
            journal
                .mute
                .map(|_| add_mute(cx, link, location.track(), mute))
        };
        let value = Query::Value(location);
        let text = Query::Text(location);
        let after_each: &[Query] = match reads {
            Reads::Text => &[text],
            Reads::Named => &[value, text],
            Reads::Enclosed => &[value, text, value, text, value],
        };
        link.send(cx);
        let start = dragged.ask_before(cx, link);
        for query in [value, text, Query::Mute(location.track())] {
            read(cx, link, query);
        }
        // A disabled parameter raises here, before the track is muted.
        link.add_write(cx, Owner::Sweep, location, restores);
        mute(cx, link, true);
        for &raw in probes.iter().chain([&restores]) {
            link.add_unentered(cx, location.setter(), &location.args(Some(raw)));
            for &query in after_each {
                read(cx, link, query);
            }
        }
        mute(cx, link, false);
        dragged.ask_after(cx, link);
        let end = link.add_question(
            cx,
            Owner::Sweep,
            "/live/device/get/parameter/name",
            &location.args(None),
        );
        link.send(cx);
        // One exception loses the rest of a bundle, so both are repeated on their own.
        link.add_write(cx, Owner::Sweep, location, restores);
        link.send_without_receipt(cx);
        let witness = journal
            .mute
            .map(|_| MuteWitness::ask(cx, link, location.track(), false));
        let unmute = mute(cx, link, false).map(|seq| (seq, false));
        link.add_marker(cx);
        link.send(cx);
        (
            Self {
                start,
                end,
                restores,
                probes,
                reads,
                replies: Vec::new(),
                last_word: None,
                unmute,
            },
            witness,
        )
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn is_over(&self, progress: u64) -> bool {
        progress >= self.end
    }

    pub fn probes(&self) -> &[f32] {
        &self.probes
    }

    pub fn last_word(&self) -> Option<&str> {
        self.last_word.as_deref()
    }

    /// Whether more replies are missing than a network loses, though some have come.
    pub fn may_be_cut_short(&self) -> bool {
        (1..=self.probes.len() / 2).contains(&self.texts().len())
    }

    pub fn unmute(&self) -> Option<(u64, bool)> {
        self.unmute
    }

    pub fn note_done(&mut self, seq: u64) {
        if let Some((sent, is_done)) = &mut self.unmute {
            *is_done |= *sent == seq;
        }
    }

    pub fn capture(&mut self, reply: &Route) {
        let captured = match reply.value() {
            // Only the pushes of a listener with no further arguments look like answers.
            _ if reply.pusher().further != NO_FURTHER || self.replies.len() == MAX_REPLIES => None,
            Some(Arg::Str(text)) => Some(Reply::Text(text.chars().take(128).collect())),
            Some(raw) if reply.location().is_some() => {
                raw.number().map(|raw| Reply::Value(raw as f32))
            }
            mute => mute
                .and_then(Arg::number)
                .map(|mute| Reply::Mute(mute != 0.0)),
        };
        self.replies.extend(captured);
    }

    pub fn end(&mut self, seq: u64, name: &str) {
        if seq == self.end {
            self.last_word = Some(name.into());
        }
    }

    /// The value and mute that the bundle found, which may be newer than those it put back.
    pub fn found(&self) -> Option<(f32, bool)> {
        match self.replies[..] {
            [Reply::Value(raw), Reply::Text(_), Reply::Mute(mute), ..] => Some((raw, mute)),
            _ => None,
        }
    }

    fn texts(&self) -> Vec<&str> {
        let texts = self.replies.iter().filter_map(|reply| match reply {
            Reply::Text(text) => Some(&**text),
            _ => None,
        });
        texts.collect()
    }

    fn groups(&self) -> Vec<Group<'_>> {
        let mut groups: Vec<Group> = Vec::new();
        for reply in &self.replies {
            match (reply, groups.last_mut()) {
                (&Reply::Value(raw), last) if last.as_ref().is_none_or(|last| last.raw != raw) => {
                    groups.push(Group {
                        raw,
                        texts: Vec::new(),
                        enclosed: 0,
                    });
                }
                (Reply::Value(_), Some(last)) => last.enclosed = last.texts.len(),
                (Reply::Text(text), Some(last)) => last.texts.push(text),
                _ => {}
            }
        }
        groups
    }

    /// The texts by their order, if nothing is missing or added.
    fn paired_by_order(&self) -> Option<Vec<Point>> {
        let values = self
            .replies
            .iter()
            .filter(|reply| matches!(reply, Reply::Value(_)));
        let texts = self.texts();
        let is_exact = self.reads == Reads::Text
            && self.last_word.is_some()
            && values.count() == 1
            && texts.len() == self.probes.len() + 2;
        let pairs = self.probes.iter().zip(texts.iter().skip(1));
        is_exact.then(|| pairs.map(|(&raw, &text)| Point(raw, text.into())).collect())
    }

    /// The texts whose value came just before them. Unless nothing was lost, the value that was
    /// read next must have come just after.
    fn paired_by_value(&self, is_lossless: bool) -> Vec<Point> {
        let groups = self.groups();
        let follows = |group: &Group, next: Option<&Group>| {
            let at = self.probes.iter().position(|&probe| probe == group.raw)?;
            let expected = self.probes.get(at + 1).copied().unwrap_or(self.restores);
            Some(next.map_or(expected == group.raw, |next| next.raw == expected))
        };
        let is_sound = |&(at, group): &(usize, &Group)| {
            let first = group.texts.first();
            let agrees = first.is_some_and(|first| group.texts.iter().all(|text| text == first));
            let is_closed = match self.reads {
                Reads::Enclosed => group.enclosed > 0 && self.probes.contains(&group.raw),
                _ => follows(group, groups.get(at + 1)) == Some(true),
            };
            agrees && (is_lossless || is_closed)
        };
        let sound = groups.iter().enumerate().filter(is_sound);
        sound
            .map(|(_, group)| Point(group.raw, group.texts[0].into()))
            .collect()
    }

    fn has_every_named_reply(&self) -> bool {
        let texts_each = match self.reads {
            Reads::Text => return false,
            Reads::Named => 1,
            Reads::Enclosed => 2,
        };
        self.texts().len() == 1 + texts_each * (self.probes.len() + 1)
    }

    pub fn harvest(&self, is_lossy: bool) -> Harvest {
        let groups = self.groups();
        let texts = self.texts();
        let by_order = self.paired_by_order();
        // Where Live rounds raw values, the replies name other values than were sent.
        let was_not_sent =
            |group: &Group| !self.probes.contains(&group.raw) && group.raw != self.restores;
        let has_other_values = groups.iter().any(was_not_sent);
        // Such a round could never be completed probe by probe, so there its count must vouch for it.
        let is_trusted = !is_lossy || has_other_values && self.has_every_named_reply();
        let is_lossless = self.last_word.is_some() && is_trusted && self.found().is_some();
        let is_surely_named = is_lossless && groups.len() > 1;
        let was_restored = groups
            .first()
            .is_some_and(|first| first.raw == self.restores);
        if (by_order.is_some() || is_surely_named) && was_restored && texts.first() != texts.last()
        {
            return Harvest::Lagging;
        }
        let is_rounded = is_surely_named && has_other_values;
        let are_named = by_order.is_none();
        let points = by_order.unwrap_or_else(|| self.paired_by_value(is_rounded));
        let is_read = |probe: &f32| points.iter().any(|point| point.0 == *probe);
        Harvest::Points {
            is_complete: is_rounded || self.probes.iter().all(is_read),
            points,
            are_named,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_round_that_has_lost_its_values_is_not_paired_by_order() {
        let text = || Reply::Text("Low-pass".into());
        // The probe's own text is missing, and a late copy of another makes up the number.
        let round = Round {
            start: 0,
            end: 9,
            restores: 0.0,
            probes: vec![3.0],
            reads: Reads::Named,
            replies: vec![text(), text(), Reply::Value(3.0), text()],
            last_word: Some("Filter Type".into()),
            unmute: None,
        };
        let harvest = round.harvest(true);
        assert!(
            matches!(harvest, Harvest::Points { points, is_complete: false, .. } if points.is_empty())
        );
    }

    #[test]
    fn only_an_enclosed_text_counts_where_each_is_read_twice() {
        let value = Reply::Value;
        let text = |text: &str| Reply::Text(text.into());
        // Both texts of 4 are lost, and so is the first value after them.
        let four = [value(4.0), value(4.0), text("Comb")];
        let six = [value(6.0), text("Comb"), value(6.0)];
        let round = Round {
            start: 0,
            end: 9,
            restores: 0.0,
            probes: vec![4.0, 6.0],
            reads: Reads::Enclosed,
            replies: four.into_iter().chain(six).collect(),
            last_word: Some("Filter Type".into()),
            unmute: None,
        };
        assert_eq!(round.paired_by_value(false), [Point(6.0, "Comb".into())]);
    }
}

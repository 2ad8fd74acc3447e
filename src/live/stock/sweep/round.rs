//! One *round* of a sweep: a bundle that mutes the track, tries the probes, and puts the value and
//! the mute back, all inside a single tick.
//!
//! `ProbeRound` owns the replies to that bundle, and promises to give only texts whose raw value is
//! certain. A text's reply does not name its raw value. If exactly the expected replies come, they
//! are paired with the probes by their order. Otherwise a text is believed only if it stands
//! between two readings of the value that are as expected.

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

/// The room that a round needs besides its probes. It includes the write that the sweep was made
/// for: if Live is still reading when that arrives, it lands in the same tick.
const OVERHEAD: usize = 19;
/// If at least this many probes fit, a sweep makes do with them rather than take a second round.
const FEWEST_PROBES: usize = 30;
const MAX_REPLIES: usize = 1024;

#[derive(Debug, PartialEq)]
enum Reply {
    Value(f32),
    Text(Box<str>),
    Mute(bool),
}

pub struct ProbeRound {
    /// The marks of the bundle's first and last message.
    start: u64,
    end: u64,
    /// The value that the bundle restores.
    restores: f32,
    probes: Vec<f32>,
    reads: Reads,
    replies: Vec<Reply>,
    /// The answer to the bundle's last question, the parameter's name. It proves that the whole
    /// bundle ran, and shows whether the same parameter was still at that index.
    final_name: Option<String>,
    /// The mark of the spare unmute after the bundle, and whether Live is known to have handled it.
    unmute: Option<(u64, bool)>,
}

/// A value, and the texts that came before the next other value.
struct ValueWithTexts<'a> {
    raw: f32,
    texts: Vec<&'a str>,
    /// How many of the texts were followed by another reading of the same value.
    enclosed: usize,
}

/// What a round has read.
pub enum RoundTexts {
    /// The value was back at its original while the text was not, so the texts lag behind the
    /// values.
    Lagging,
    Points {
        points: Vec<Point>,
        /// No probe is left without a text.
        is_complete: bool,
        /// The texts were paired by the values that came with them, and not by their order.
        are_named: bool,
    },
}

/// What is read after each probe.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    /// Only the text.
    Text,
    /// The value and then the text, which makes three messages for each probe instead of two.
    Named,
    /// The text twice, each time between two readings of the value. On a lossy link that saves
    /// repeated rounds, each of which interrupts the track's sound.
    Enclosed,
}

/// The probes that a round takes (`raws`), those left for later (`rest`), and how they are read.
pub struct RoundPlan {
    pub raws: Vec<f32>,
    pub rest: Vec<f32>,
    pub reads: Reads,
}

impl RoundPlan {
    /// Fits as many probes as it can into the coming tick. `None` if the tick is so full that a
    /// later one would take many more, since each round interrupts the track's sound.
    pub fn new(
        now: Instant,
        link: &mut Link,
        location: Location,
        range: RawRange,
        probes: Probes,
    ) -> Option<Self> {
        // Room is left for moving controls, and for the questions that keep their devices known.
        let moving = link.reserved();
        let for_controls = if moving > 0 {
            moving + moving.div_ceil(3).max(3) + 1
        } else {
            0
        };
        let room = link.room(now).saturating_sub(OVERHEAD + for_controls);
        let most_room = (link.burst() - 2).saturating_sub(OVERHEAD + for_controls);
        // The texts of a list follow no curve, so nothing would show if two were swapped. They are
        // therefore read with their values, if there is room.
        let is_short_list = range.quantized && 3 * probes.raws.len() < most_room;
        let wants_names = is_short_list || link.presence().is_lossy(now);
        // A listener pushes each probe's value anyway, so then the values need not be asked for.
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
        // No tick will have more room than an empty one, so that takes a probe even if none fits.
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

impl ProbeRound {
    /// Sends the bundle. If it mutes, this also gives the witness of the spare unmute after it.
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
        // This write changes nothing, but makes a disabled parameter raise before the track is
        // muted.
        link.add_write(cx, Owner::Sweep, location, restores);
        mute(cx, link, true);
        for &raw in probes.iter().chain([&restores]) {
            link.add_unentered(cx, location.setter(raw), &location.args(Some(raw)));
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
        // An exception drops the rest of a bundle. So the value and the mute are put back once
        // more, each in a datagram of its own.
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
                final_name: None,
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

    pub fn final_name(&self) -> Option<&str> {
        self.final_name.as_deref()
    }

    /// Whether some texts have come, but at most half of them. A network seldom loses that many, so
    /// an exception has probably ended the bundle early.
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

    /// Takes a reply about the swept parameter or its track's mute.
    pub fn capture(&mut self, reply: &Route) {
        let captured = match reply.value() {
            // The pushes of a tagged listener are left out. An untagged one's cannot be told from
            // answers.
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

    /// Takes a name that Live has answered, if it answers the bundle's last question.
    pub fn end(&mut self, seq: u64, name: &str) {
        if seq == self.end {
            self.final_name = Some(name.into());
        }
    }

    /// The value and the mute that the bundle read first. If a hand has just changed them, they
    /// differ from what the bundle put back.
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

    fn groups(&self) -> Vec<ValueWithTexts<'_>> {
        let mut groups: Vec<ValueWithTexts> = Vec::new();
        for reply in &self.replies {
            match (reply, groups.last_mut()) {
                (&Reply::Value(raw), last) if last.as_ref().is_none_or(|last| last.raw != raw) => {
                    groups.push(ValueWithTexts {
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

    /// Pairs the texts with the probes by their order, if no reply is missing or added. There are
    /// two texts besides the probes': the original's, before and after.
    fn paired_by_order(&self) -> Option<Vec<Point>> {
        let values = self
            .replies
            .iter()
            .filter(|reply| matches!(reply, Reply::Value(_)));
        let texts = self.texts();
        let is_exact = self.reads == Reads::Text
            && self.final_name.is_some()
            && values.count() == 1
            && texts.len() == self.probes.len() + 2;
        let pairs = self.probes.iter().zip(texts.iter().skip(1));
        is_exact.then(|| pairs.map(|(&raw, &text)| Point(raw, text.into())).collect())
    }

    /// Pairs each text with the value that came just before it. If replies may have been lost, the
    /// text could belong to a later probe, so the value that came after it must be as expected too.
    fn paired_by_value(&self, is_lossless: bool) -> Vec<Point> {
        let groups = self.groups();
        let follows = |group: &ValueWithTexts, next: Option<&ValueWithTexts>| {
            let at = self.probes.iter().position(|&probe| probe == group.raw)?;
            let expected = self.probes.get(at + 1).copied().unwrap_or(self.restores);
            Some(next.map_or(expected == group.raw, |next| next.raw == expected))
        };
        let is_sound = |&(at, group): &(usize, &ValueWithTexts)| {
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

    pub fn read_texts(&self, is_lossy: bool) -> RoundTexts {
        let groups = self.groups();
        let texts = self.texts();
        let by_order = self.paired_by_order();
        // Where Live rounds raw values, the replies name other values than were sent.
        let was_not_sent = |group: &ValueWithTexts| {
            !self.probes.contains(&group.raw) && group.raw != self.restores
        };
        let has_other_values = groups.iter().any(was_not_sent);
        // If Live rounds, no reply matches its probe, so the gaps could never be filled one by one.
        // On a lossy link, the right number of replies must then do as proof that none was lost.
        let is_trusted = !is_lossy || has_other_values && self.has_every_named_reply();
        let is_lossless = self.final_name.is_some() && is_trusted && self.found().is_some();
        let is_surely_named = is_lossless && groups.len() > 1;
        let was_restored = groups
            .first()
            .is_some_and(|first| first.raw == self.restores);
        if (by_order.is_some() || is_surely_named) && was_restored && texts.first() != texts.last()
        {
            return RoundTexts::Lagging;
        }
        let is_rounded = is_surely_named && has_other_values;
        let are_named = by_order.is_none();
        let points = by_order.unwrap_or_else(|| self.paired_by_value(is_rounded));
        let is_read = |probe: &f32| points.iter().any(|point| point.0 == *probe);
        RoundTexts::Points {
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
        let round = ProbeRound {
            start: 0,
            end: 9,
            restores: 0.0,
            probes: vec![3.0],
            reads: Reads::Named,
            replies: vec![text(), text(), Reply::Value(3.0), text()],
            final_name: Some("Filter Type".into()),
            unmute: None,
        };
        let texts = round.read_texts(true);
        assert!(
            matches!(texts, RoundTexts::Points { points, is_complete: false, .. } if points.is_empty())
        );
    }

    #[test]
    fn only_an_enclosed_text_counts_where_each_is_read_twice() {
        let value = Reply::Value;
        let text = |text: &str| Reply::Text(text.into());
        // Both texts of 4 are lost, and so is the first value after them.
        let four = [value(4.0), value(4.0), text("Comb")];
        let six = [value(6.0), text("Comb"), value(6.0)];
        let round = ProbeRound {
            start: 0,
            end: 9,
            restores: 0.0,
            probes: vec![4.0, 6.0],
            reads: Reads::Enclosed,
            replies: four.into_iter().chain(six).collect(),
            final_name: Some("Filter Type".into()),
            unmute: None,
        };
        assert_eq!(round.paired_by_value(false), [Point(6.0, "Comb".into())]);
    }
}

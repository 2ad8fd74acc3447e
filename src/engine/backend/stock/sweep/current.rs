//! The sweep that is under way, and what it has written.

use super::super::layout::Layout;
use super::super::link::Link;
use super::super::location::Location;
use super::super::query::Query;
use super::super::route::{ListenerKey, NO_FURTHER, Topic};
use super::dragged::Dragged;
use super::guard;
use super::round::{OVERHEAD, Round};
use super::steps::Steps;
use super::witness::MuteWitness;
use crate::curve::PROBES;
use crate::engine::backend::{DeviceParameter, Probes, Reading};
use crate::engine::context::Context;
use crate::engine::request::Blocked;
use crate::profile::Journal;
use std::time::Instant;

/// With room for this many, a sweep takes fewer probes rather than a second round.
const FEWEST_PROBES: usize = 30;

/// The journal says how things stood before.
pub(super) enum Stage {
    /// Nothing is changed.
    Between,
    /// `is_overruled` if a client has written the value or the mute since the bundle left.
    Round {
        round: Round,
        journal: Journal,
        rest: Vec<f32>,
        is_overruled: bool,
    },
    Steps(Steps, Journal),
}

pub(super) struct Sweep {
    pub(super) parameter: DeviceParameter,
    pub(super) location: Location,
    pub(super) mutes: bool,
    pub(super) stage: Stage,
    pub(super) failed_rounds: u8,
    pub(super) round_ended: Option<Instant>,
    pub(super) dragged: Dragged,
    /// The unmute after the last round, whose answers may come when that is over.
    pub(super) last_unmute: Option<(MuteWitness, Journal)>,
    /// Why it cannot go on.
    pub(super) interruption: Option<Blocked>,
}

/// What the last sweep wrote. Replies about that may still be on their way.
pub(super) struct Trail {
    pub(super) location: Location,
    pub(super) original: f32,
    pub(super) written: Vec<f32>,
    /// When the sweep was last at work.
    pub(super) at: Instant,
}

pub(super) fn may_push(link: &Link, topic: Topic) -> bool {
    link.listeners().may_push(ListenerKey {
        topic,
        further: NO_FURTHER,
    })
}

impl Trail {
    pub(super) fn is_straggler(&self, raw: f32) -> bool {
        raw != self.original && self.written.contains(&raw)
    }
}

impl Stage {
    pub(super) fn journal(&self) -> Option<&Journal> {
        match self {
            Self::Between => None,
            Self::Round { journal, .. } | Self::Steps(_, journal) => Some(journal),
        }
    }

    pub(super) fn journal_mut(&mut self) -> Option<&mut Journal> {
        match self {
            Self::Between => None,
            Self::Round { journal, .. } | Self::Steps(_, journal) => Some(journal),
        }
    }
}

impl Sweep {
    /// Checks that it may go on, and says how things stand.
    pub(super) fn prepare(
        &self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        trail: &mut Option<Trail>,
    ) -> Result<(Journal, Reading), Blocked> {
        let (location, reading) = guard::check(cx, link, layout, self.parameter.id())?;
        let ([track, device, index], range) = (location.ids(), self.parameter.range());
        let read = reading.raw.max(range.min).min(range.max);
        let trail = trail.get_or_insert(Trail {
            location,
            original: read,
            written: Vec::new(),
            at: cx.now(),
        });
        if !trail.is_straggler(read) || !link.presence().is_lossy(cx.now()) {
            trail.original = read;
        }
        let journal = Journal {
            format: Journal::FORMAT,
            track: (track, layout.last_track_name(track).into()),
            device: (device, self.parameter.device.identity.device.clone()),
            parameter: (index, self.parameter.name().into()),
            original: trail.original,
            left: Vec::new(),
            mute: (self.mutes && !link.cache().is_on(Query::Mute(track))).then_some(false),
        };
        Ok((journal, reading))
    }

    pub(super) fn start_round(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        mut journal: Journal,
        probes: Probes,
    ) {
        // Moving controls come first, with the questions that keep their devices known.
        let moving = link.reserved();
        let reserved = OVERHEAD
            + if moving > 0 {
                moving + moving.div_ceil(3).max(3) + 1
            } else {
                0
            };
        let (room, most) = (
            link.room(cx.now()).saturating_sub(reserved),
            (link.burst() - 2).saturating_sub(reserved),
        );
        let range = self.parameter.range();
        // Nothing would show two choices swapped, so they are always named.
        let is_short_list = range.quantized && 3 * probes.raws.len() < most;
        let wants_names = is_short_list || link.presence().is_lossy(cx.now());
        let names_values = probes.must_be_named
            || self.failed_rounds > 0
            || wants_names && !may_push(link, Topic::of(self.location));
        let fitting = |room: usize| {
            PROBES.min(if names_values {
                room.saturating_sub(1) / 3
            } else {
                room / 2
            })
        };
        let count = fitting(room).max(usize::from(most == room && moving == 0));
        // A tick that is partly spent is not worth an interruption of the track.
        if count == 0 || count < probes.raws.len().min(fitting(most) * 9 / 10) {
            return link.wait_for_room(cx);
        }
        let is_thinned = probes.is_first
            && !range.quantized
            && (FEWEST_PROBES..probes.raws.len()).contains(&count);
        let mut raws = if is_thinned {
            range.probes(count)
        } else {
            probes.raws.to_vec()
        };
        let rest = raws.split_off(count.min(raws.len()));
        journal.left = raws.iter().copied().chain([journal.original]).collect();
        let (round, witness) =
            Round::send(cx, link, &journal, &mut self.dragged, raws, names_values);
        self.last_unmute = witness.zip(Some(journal.clone()));
        self.stage = Stage::Round {
            round,
            journal,
            rest,
            is_overruled: false,
        };
    }
}

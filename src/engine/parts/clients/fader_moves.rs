//! The faders that one client is moving.
//!
//! A *move* is a run of sets from one control, at the pace of a finger. Until the move ends, the
//! fader stays with the parameter that it stood for when the move began, whatever happens to the
//! bank, the selection or the order of the tracks. Otherwise another track would jump to the
//! fader's position.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::context::{Mark, ParameterId, Table, Ticket};
use crate::engine::request::{Bank, Meaning, Request, Viewpoint};
use crate::live::Parameter;
use crate::profile::Calibration;

const MAX_CONTROLS: usize = 1024;
/// A fader that has been still for this long has been let go.
const PAUSE: Duration = Duration::from_millis(500);
/// The sets of a program come all at once, while those of a finger are spread over more than this.
const SHORTEST_MOVE: Duration = Duration::from_millis(30);
/// A program that sends names or indices means whatever is there at that moment. So without `@1` or
/// `@selected`, a move begins only after `QUICK_SETS` further sets, each within `QUICK` of the one
/// before.
const QUICK_SETS: u32 = 3;
const QUICK: Duration = Duration::from_millis(150);
/// How long a `RecentSet` counts. That is far less than any description of the song is good for.
const RECENT: Duration = Duration::from_millis(40);

/// The parameter and the curve that a set of the fader has just been found to have.
pub struct RecentSet {
    pub parameter: Parameter,
    pub calibration: Option<Arc<Calibration>>,
    /// How many of the command's words are names.
    pub names: usize,
    pub epoch: u64,
    pub at: Instant,
}

struct FaderMove {
    viewpoint: Viewpoint,
    meant: Option<Meaning>,
    /// The mark of the set that first found `meant`.
    mark: Mark,
    /// The ticket of the latest set.
    ticket: Ticket,
    began: Instant,
    last: Instant,
    /// How many more quick sets it takes to make a move.
    sets_lacking: u32,
    recent: Option<RecentSet>,
}

impl FaderMove {
    fn is_held(&self, now: Instant) -> bool {
        now - self.last < PAUSE && self.last - self.began >= SHORTEST_MOVE && self.sets_lacking == 0
    }
}

/// What a set takes over from the move that it belongs to.
pub struct MoveSoFar {
    pub viewpoint: Viewpoint,
    pub meant: Option<Meaning>,
    pub mark: Mark,
}

#[derive(Default)]
pub struct FaderMoves {
    by_control: Table<u64, FaderMove>,
}

impl FaderMoves {
    /// Counts a fader's set, and returns what the set takes over if it belongs to a move.
    /// `has_signs` says whether its words include a place in a bank or `@selected`.
    pub fn take(
        &mut self,
        now: Instant,
        control: u64,
        request: &Request,
        bank: Bank,
        has_signs: bool,
    ) -> Option<MoveSoFar> {
        if self.by_control.len() >= MAX_CONTROLS && !self.by_control.contains_key(&control) {
            self.by_control
                .retain(|_, fader_move| fader_move.is_held(now));
            if self.by_control.len() >= MAX_CONTROLS {
                return None;
            }
        }
        let new = || FaderMove {
            viewpoint: Viewpoint::at_rest(bank),
            meant: None,
            mark: request.mark,
            ticket: request.ticket,
            began: now,
            last: now,
            sets_lacking: if has_signs { 0 } else { QUICK_SETS },
            recent: None,
        };
        let fader_move = self.by_control.entry(control).or_insert_with(new);
        // A step of a cue is tried more than once, and must be counted only once.
        if fader_move.ticket < request.ticket {
            let longest_gap = if has_signs { PAUSE } else { QUICK };
            if fader_move.is_held(now) {
                fader_move.viewpoint.is_moving = true;
            } else if now - fader_move.last < longest_gap && fader_move.viewpoint.bank == bank {
                fader_move.viewpoint = Viewpoint::at_rest(bank);
                fader_move.sets_lacking = fader_move.sets_lacking.saturating_sub(1);
            } else {
                *fader_move = new();
            }
            fader_move.ticket = request.ticket;
            fader_move.last = now;
        }
        fader_move.viewpoint.is_moving.then_some(MoveSoFar {
            viewpoint: fader_move.viewpoint,
            meant: fader_move.meant,
            mark: fader_move.mark,
        })
    }

    /// Takes what the control's latest set has turned out to mean.
    pub fn note_found(&mut self, control: u64, request: &Request) {
        let fader_move = self.by_control.get_mut(&control);
        let Some(fader_move) = fader_move.filter(|fader_move| fader_move.ticket == request.ticket)
        else {
            return;
        };
        if fader_move.meant.map(|meant| meant.id) != request.meant.map(|meant| meant.id) {
            fader_move.mark = request.mark;
        }
        fader_move.viewpoint = request.viewpoint.unwrap_or(fader_move.viewpoint);
        fader_move.meant = request.meant;
    }

    pub fn remember(&mut self, control: u64, set: RecentSet) {
        if let Some(fader_move) = self.by_control.get_mut(&control) {
            fader_move.recent = fader_move.is_held(set.at).then_some(set);
        }
    }

    /// What has been remembered of a move, with its meaning, unless that may be out of date.
    pub fn recent(&self, control: u64, now: Instant, epoch: u64) -> Option<(&RecentSet, Meaning)> {
        let fader_move = self.by_control.get(&control)?;
        let (set, meant) = fader_move.recent.as_ref().zip(fader_move.meant)?;
        let is_current = now - set.at < RECENT && set.epoch == epoch;
        (is_current && meant.id == set.parameter.id()).then_some((set, meant))
    }

    /// If a move keeps the control on another parameter than the one that its words mean by now,
    /// the earliest time at which that move can be over.
    pub fn held_elsewhere_until(
        &self,
        now: Instant,
        control: u64,
        parameter: Option<ParameterId>,
    ) -> Option<Instant> {
        let fader_move = self.by_control.get(&control)?;
        let is_elsewhere = fader_move.meant.map(|meant| meant.id) != parameter;
        (fader_move.is_held(now) && is_elsewhere).then_some(fader_move.last + PAUSE)
    }

    pub fn let_go(&mut self) {
        self.by_control.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{context, pass_millis, request};

    /// Sends sets, each after a pause in milliseconds and with its client's bank at an offset. Gives
    /// the offset that each takes over from its move, if it belongs to one.
    fn offsets_kept(sets: &[(u64, u16)], has_signs: bool) -> Vec<Option<u16>> {
        let cx = &mut context();
        let mut moves = FaderMoves::default();
        let offsets = (1..).zip(sets).map(|(ticket, &(pause, tracks))| {
            pass_millis(cx, pause);
            let bank = Bank {
                tracks,
                parameters: 0,
            };
            let so_far = moves.take(cx.now(), 7, &request(cx, ticket), bank, has_signs);
            so_far.map(|so_far| so_far.viewpoint.bank.tracks)
        });
        offsets.collect()
    }

    #[test]
    fn a_moving_fader_keeps_its_bank_until_it_is_let_go() {
        let sets = [(0, 0), (40, 0), (40, 8), (500, 8)];
        assert_eq!(offsets_kept(&sets, true), [None, None, Some(0), None]);
    }

    #[test]
    fn sets_that_come_all_at_once_are_no_move() {
        assert_eq!(offsets_kept(&[(0, 0); 5], true), [None; 5]);
    }

    #[test]
    fn a_fader_that_goes_by_name_needs_more_sets_to_make_a_move() {
        assert_eq!(
            offsets_kept(&[(40, 0); 5], false),
            [None, None, None, None, Some(0)]
        );
    }
}

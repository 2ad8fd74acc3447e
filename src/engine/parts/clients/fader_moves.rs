//! The faders that one client is moving. Until a move ends, each stays with what it stood for when
//! the move began, whatever happens to the bank, the selection or the order of the tracks.

use std::time::{Duration, Instant};

use crate::context::{Mark, ParameterId, Table, Ticket};
use crate::engine::request::{Bank, Meaning, Request, Viewpoint};

const MAX_CONTROLS: usize = 1024;
/// A fader that has been still for this long has been let go.
const PAUSE: Duration = Duration::from_millis(500);
/// A script's sets come all at once, and a hand's take longer than this.
const SHORTEST_MOVE: Duration = Duration::from_millis(30);
/// A script that goes by names or indices means what is there now. So there it takes so many sets,
/// each this soon after the one before, to make a move.
const QUICK_SETS: u32 = 3;
const QUICK: Duration = Duration::from_millis(150);

struct FaderMove {
    viewpoint: Viewpoint,
    meant: Option<Meaning>,
    /// When `meant` was first found.
    mark: Mark,
    ticket: Ticket,
    began: Instant,
    last: Instant,
    /// How many more quick sets it takes to make a move.
    sets_lacking: u32,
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
    /// Counts a fader's set. `has_signs` if it goes by the bank or the selection.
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
        };
        let fader_move = self.by_control.entry(control).or_insert_with(new);
        // The steps of a cue are tried more than once.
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

    /// When a move may be over that is still on something else than its control now stands for.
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

//! Fades: a write in each of Live's turns, until the end or until something takes over.
//!
//! A fade begins as a set that has been planned like any other. Each of its writes, a *glide*, is
//! made only once Live has shown that no hand has moved the value since the glide before. Its last
//! value goes to the writer, which makes it exact. A switch or a list does not glide, but changes
//! once, half way.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::hands::HandChecker;
use crate::context::{AWAITS_TURN, Blocked, Context, NodeId, PATIENCE, ParameterId, Task, Wait};
use crate::engine::hand_check::{HandCheck, ReadingPair};
use crate::engine::jobs::refusal::refuse_fade;
use crate::engine::jobs::waiting::defer;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::fades::{Fade, FadePhase, FadePlan, Granularity, INTERVAL, Ramp};
use crate::engine::parts::scheduler::{Job, Scheduler};
use crate::engine::parts::song::{Deleted, Song};
use crate::engine::parts::writer::PendingWrite;
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::Request;
use crate::engine::values;
use crate::live::hand::Rounding;
use crate::live::{Detail, Live, Recency, TempoAndBar};
use crate::profile::Calibration;
use crate::protocol::{Action, ClientError, Command, ErrorCode, Incoming, Length, StoredCommand};

/// A fade that is this long overdue is given up, even though Live answers.
const LONGEST_DELAY: Duration = Duration::from_secs(60);
/// A fade waits this long for a parameter that has gone out of reach, as in a stall of the
/// companion.
const LONGEST_OUT_OF_REACH: Duration = Duration::from_secs(3);
/// Fades take their glides one after the other. With up to this many, each may leave that order to
/// end exactly on time.
const MOST_ENDING_AT_ONCE: usize = 8;
/// Fades may wait for at most this many devices to be looked up in one turn. With more, the answers
/// would be stale by the next turn.
const MOST_LOOKED_UP: usize = 16;

/// All that a fade needs to know in order to begin.
pub struct FadeStart {
    from: f32,
    length: Length,
    tempo_and_bar: TempoAndBar,
}

/// The tempo and the bar that a length goes by. Live is not asked for a length in seconds.
pub fn tempo_and_bar_for(
    cx: &mut Context,
    live: &mut Live,
    length: Length,
) -> Result<TempoAndBar, Blocked> {
    match length {
        Length::Seconds(_) => Ok(TempoAndBar {
            tempo: 120.0,
            bar: 4.0,
        }),
        _ => live
            .active()
            .tempo_and_bar(cx, matches!(length, Length::Bars(_))),
    }
}

/// Asks for the value that a fade starts from, and for the tempo if its length needs one.
pub fn prepare(
    cx: &mut Context,
    live: &mut Live,
    movers: &Movers,
    request: &Request,
    id: ParameterId,
    length: Length,
) -> Result<FadeStart, Blocked> {
    let tempo_and_bar = tempo_and_bar_for(cx, live, length);
    let of_running_fade = movers.fades.get(id).and_then(Fade::standing);
    let read_by_recall = request
        .original
        .filter(|_| movers.writer.pending(id).is_none());
    let from = match of_running_fade.or(read_by_recall) {
        Some(raw) => raw,
        None => {
            movers
                .standing(cx, live, id, request.mark, Detail::Raw)?
                .reading
                .raw
        }
    };
    Ok(FadeStart {
        from,
        length,
        tempo_and_bar: tempo_and_bar?,
    })
}

/// Begins a fade, which is to end with `write`. `names` is how many of the command's words are
/// names.
pub fn begin(
    cx: &mut Context,
    live: &mut Live,
    movers: &mut Movers,
    write: &PendingWrite,
    (command, names): (&Command, usize),
    start: FadeStart,
) -> Result<(), Blocked> {
    let Movers {
        calibrator,
        writer,
        fades,
    } = movers;
    let request = *write.request();
    let parameter = write.parameter();
    let now = cx.now();
    let id = parameter.id();
    let calibration = parameter
        .of_device()
        .and_then(|parameter| calibrator.mode(parameter));
    let curve = calibration.as_deref().map(Calibration::curve);
    let granularity = match request.is_list {
        true => Granularity::Choice,
        false => Granularity::of(parameter, values::range_of(parameter)?, curve),
    };
    // The fade starts from the value of an earlier write, so that must have left. A choice writes
    // nothing at first and would take a lost write for a hand, so there it must be confirmed too.
    if writer
        .pending(id)
        .is_some_and(|earlier| !earlier.is_written() || matches!(granularity, Granularity::Choice))
    {
        return Err(writer.hurry(cx, id));
    }
    let plan = FadePlan {
        request,
        command: StoredCommand::new(command),
        names,
        from: start.from,
        target: *write.target(),
        owes_warning: write.owes_warning(),
        ramp: Ramp::new(
            now,
            start.length,
            start.tempo_and_bar,
            now - request.arrived,
        ),
        granularity,
    };
    let first_write = fades.take_slot(now);
    let mut fade = Fade::new(plan, parameter.clone(), live.epoch(), first_write);
    let start = ReadingPair {
        first: Some((start.from, now)),
        ..ReadingPair::after(live.mark())
    };
    fade.set_hand_check(Some(HandCheck::new(id, now, start)));
    fades.insert(cx, fade)?;
    writer.give_way_to_fade(cx, id, request.ticket, command);
    reserve_turn(cx, live, movers);
    Ok(())
}

/// Keeps room in the coming tick for a glide of each fade.
fn reserve_turn(cx: &mut Context, live: &mut Live, movers: &mut Movers) {
    let messages = match movers.fades.count() {
        0 => 0,
        // There is room for one glide more, since a marker may go with the last one.
        count => live.pace().room_per_glide * (count + 1),
    };
    movers.writer.reserve_for_fades(cx, live, messages);
}

/// The parts that are needed to keep fades going. The song finds a parameter that has moved, and
/// the scheduler takes a fade that has to start anew.
pub struct FadeRunner<'a> {
    live: &'a mut Live,
    movers: &'a mut Movers,
    song: &'a mut Song,
    scheduler: &'a mut Scheduler,
    clients: &'a mut Clients,
}

impl<'a> FadeRunner<'a> {
    pub fn of(parts: &'a mut Parts) -> Self {
        let Parts {
            live,
            movers,
            song,
            scheduler,
            clients,
            ..
        } = parts;
        Self {
            live,
            movers,
            song,
            scheduler,
            clients,
        }
    }

    /// Just before a tick, gives each fade its glide, as far as there is room.
    pub fn take_turn(&mut self, cx: &mut Context) {
        if self.live.abilities().holds_writes_for_tick {
            let needed_room = self.live.pace().room_per_glide;
            let mut looked_up = ArrayVec::<NodeId, MOST_LOOKED_UP>::new();
            for id in self.movers.fades.in_turn() {
                if self.live.active().room(cx) <= needed_room || looked_up.is_full() {
                    break;
                }
                let must_wait = !self.advance(cx, id, true);
                let fade = self.movers.fades.get(id);
                let is_on_device = fade.is_some_and(|fade| fade.parameter().of_device().is_some());
                if must_wait && is_on_device && !looked_up.contains(&id.node) {
                    looked_up.push(id.node);
                }
            }
        }
        reserve_turn(cx, self.live, self.movers);
    }

    /// Does what is due for one fade. False if it has to wait. `is_turn` is true just before a
    /// tick.
    pub fn advance(&mut self, cx: &mut Context, id: ParameterId, is_turn: bool) -> bool {
        let cx = &mut cx.for_task(Task::Fade(id));
        let result = match self.go_on(cx, id, is_turn) {
            Ok(()) => return true,
            Err(Blocked::Refused(error)) => Err(error),
            Err(Blocked::Waiting(_)) => self.try_again(cx, id, PATIENCE / 8),
            Err(Blocked::Moved) => {
                if let Some(fade) = self.movers.fades.get_mut(id) {
                    fade.lose();
                }
                self.try_again(cx, id, INTERVAL)
            }
        };
        if let Err(error) = result {
            self.refuse(cx, id, &error);
        }
        false
    }

    fn refuse(&mut self, cx: &mut Context, id: ParameterId, error: &ClientError) {
        if let Some(fade) = self.movers.fades.remove(cx, id) {
            refuse_fade(cx, self.clients, &fade, error);
        }
    }

    /// Has a fade attempted again after `pause`. It outlasts a stall of Live's, but is given up
    /// once it is long overdue.
    fn try_again(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        pause: Duration,
    ) -> Result<(), ClientError> {
        let Some(plan) = self.movers.fades.get(id).map(Fade::plan) else {
            return Ok(());
        };
        let now = cx.now();
        let last_progress =
            self.live
                .active_ref()
                .last_progress(now, Wait::Turn, plan.request.arrived);
        let is_live_silent = now - last_progress >= PATIENCE;
        let longest_delay = if is_live_silent {
            PATIENCE
        } else {
            LONGEST_DELAY
        };
        if -plan.ramp.until(now, 1.0) >= longest_delay.as_secs_f64() {
            return Err(ClientError::timeout());
        }
        // A script that has gone silent is only looked for while somebody plays.
        self.live.note_client(cx);
        cx.retry_at(now + pause);
        Ok(())
    }

    /// One attempt at a fade's next glide, or at its end.
    fn go_on(&mut self, cx: &mut Context, id: ParameterId, is_turn: bool) -> Result<(), Blocked> {
        let Some(fade) = self.movers.fades.get_mut(id) else {
            return Ok(());
        };
        if let Ok(tempo_and_bar) = tempo_and_bar_for(cx, self.live, fade.length()) {
            fade.set_tempo_and_bar(cx.now(), tempo_and_bar);
        }
        let granularity = fade.plan().granularity;
        match fade.phase() {
            FadePhase::Lost => return self.find_again(cx, id),
            FadePhase::Starting => {}
            FadePhase::Gliding(_) | FadePhase::Landing(_) => self.await_glide(cx, id)?,
        }
        match self.movers.fades.get(id).map(Fade::phase) {
            None => return Ok(()),
            Some(FadePhase::Landing(_)) => {
                self.land(cx, id);
                return Ok(());
            }
            Some(_) => {}
        }
        self.check_place(cx, id)?;
        self.movers.calibrator.await_sweep(cx, id)?;
        match granularity {
            Granularity::Choice => self.change_half_way(cx, id),
            Granularity::Range(rounding) => self.glide(cx, id, is_turn, rounding),
        }
    }

    /// Waits until Live is past the fade's last glide. If a hand has come since, the fade ends.
    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        let is_kept = self.live.active().await_glide(cx, id)?;
        let program = self.movers.calibrator.program_change(id.node);
        let is_by_program = program.is_some_and(|(_, loaded)| cx.now() < loaded);
        match self.movers.fades.get_mut(id) {
            Some(fade) if is_kept => fade.note_kept(),
            Some(fade) if is_by_program => fade.take_over(),
            _ => {
                self.movers.fades.remove(cx, id);
                // Sets that came before the hand may be waiting, and must give way to it too.
                if let Some(property) = self.live.active_ref().property(id) {
                    self.scheduler
                        .overtake(property, self.scheduler.last_ticket());
                }
            }
        }
        Ok(())
    }

    /// After any change of the song, makes sure that the id still stands for the fade's parameter.
    fn check_place(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        let epoch = self.live.epoch();
        let Some(fade) = self.movers.fades.get_mut(id) else {
            return Ok(());
        };
        if fade.epoch() != epoch {
            let found = self
                .song
                .relocator(cx, self.live, Deleted::StaysGone)
                .parameter(id)?;
            if found.is_none_or(|found| found.id() != id) {
                return Err(Blocked::Moved);
            }
            fade.note_unmoved(epoch);
        }
        let mark = fade.plan().request.mark;
        if !fade.is_sure() && self.live.active().confirm_place(cx, id.node, mark).is_ok() {
            fade.note_sure();
        }
        Ok(())
    }

    /// Writes the fade's next value, if that is due.
    fn glide(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_turn: bool,
        rounding: Rounding,
    ) -> Result<(), Blocked> {
        let fades = &mut self.movers.fades;
        let now = cx.now();
        let in_ticks = self.live.abilities().holds_writes_for_tick;
        let Some(fade) = fades.get(id).filter(|_| is_turn || !in_ticks) else {
            return Ok(());
        };
        let end = now + Duration::from_secs_f64(fade.plan().ramp.until(now, 1.0).clamp(0.0, 1.0));
        let due = match fades.count() <= MOST_ENDING_AT_ONCE {
            true => fade.next_write().min(end),
            false => fade.next_write(),
        };
        if !in_ticks && now < due {
            cx.retry_at(due);
            return Ok(());
        }
        // A fade ends now if this is the turn nearest to its end. Among hundreds, it also does if
        // its next glide would come too late, after a round of all the others.
        let near = if in_ticks {
            self.live.period() / 2
        } else {
            INTERVAL / 4
        };
        let round = fades.round() * self.live.pace().messages_per_glide;
        let Some(glide) = fade.glide(now, near.max(round), rounding) else {
            cx.retry_at(now + INTERVAL);
            return Ok(());
        };
        let mark = self.live.mark();
        self.live.glide(cx, id, glide)?;
        let next_write = fades.take_slot(now + INTERVAL);
        if let Some(fade) = fades.get_mut(id) {
            fade.note_written(glide.raw, mark, next_write);
        }
        cx.retry_at(now);
        Ok(())
    }

    /// Watches a switch or a list for a hand until the middle of its fade, and then sets it.
    fn change_half_way(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        let Some(fade) = self.movers.fades.get(id) else {
            return Ok(());
        };
        let now = cx.now();
        let turn = self.live.pace().turn;
        let left = fade.plan().ramp.until(now, 0.5) - turn.as_secs_f64() / 2.0;
        let left = Duration::from_secs_f64(left.clamp(0.0, 1.0));
        let parameter = fade.parameter().clone();
        let mut hand_check = fade.hand_check();
        let has_moved = match &mut hand_check {
            // The last reading is asked for in the turn before, so that it is there in time.
            Some(hand_check) if left <= turn => {
                let is_in_place = self.live.active().validate(cx, id);
                is_in_place.and(
                    HandChecker::new(cx, self.live, self.movers).has_moved(hand_check, &parameter),
                )
            }
            _ => {
                HandChecker::new(cx, self.live, self.movers).watch(&mut hand_check, id);
                Ok(false)
            }
        };
        if let Some(fade) = self.movers.fades.get_mut(id) {
            fade.set_hand_check(hand_check);
        }
        if !left.is_zero() {
            cx.retry_at(now + left.min(turn / 2) + Duration::from_micros(1));
        } else if !has_moved? {
            self.land(cx, id);
        } else if self.live.active_ref().is_automated(id).is_some() {
            self.movers.fades.remove(cx, id);
        } else {
            // It may have been one step of automation and no hand, so the client is told.
            return Err(ClientError::overtaken().into());
        }
        Ok(())
    }

    /// The id of a fade's parameter has become void. The fade goes on wherever that parameter is
    /// now.
    fn find_again(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        let Some(fade) = self.movers.fades.get_mut(id) else {
            return Ok(());
        };
        let request = fade.plan().request;
        // Its last glides may still be waiting in AbletonOSC.
        self.live
            .pass_through()
            .await_passed(cx, request.precedents())?;
        if !fade.is_sure() && fade.epoch() == self.live.epoch() {
            match self.live.active().confirm_place(cx, id.node, request.mark) {
                Ok(()) => fade.note_sure(),
                Err(waiting @ Blocked::Waiting(_)) => return Err(waiting),
                Err(_) => {}
            }
        }
        if !fade.is_sure() {
            self.start_anew(cx, id);
            return Ok(());
        }
        let parameter = match self
            .song
            .relocator(cx, self.live, Deleted::StaysGone)
            .parameter(id)
        {
            Err(Blocked::Refused(error)) if error.code == ErrorCode::NeedsCompanion => {
                let does_live_run = self.live.status(cx.now()).answers == Some(true);
                return match fade.out_of_reach_for(cx.now(), does_live_run) < LONGEST_OUT_OF_REACH {
                    true => Err(AWAITS_TURN),
                    false => Err(error.into()),
                };
            }
            found => found?.ok_or_else(ClientError::gone)?,
        };
        let found = parameter.id();
        let present = self.live.read(cx, found, Recency::Lately, Detail::Raw)?.raw;
        let is_taken =
            fade.is_taken(present) && self.live.active_ref().is_automated(found) != Some(true);
        let is_superseded = self.movers.is_superseded(found, request.ticket);
        if is_taken && !is_superseded {
            // It is likely to be a hand, but one of the fade's own glides may have gone astray.
            let cause = "it was interrupted, and Live shows another value now; send it again";
            return Err(ErrorCode::Busy.because(cause).into());
        }
        if let Some(fade) = self.movers.fades.remove(cx, id).filter(|_| !is_superseded) {
            let fade = fade.found_at(parameter, self.live.epoch(), present);
            self.movers.fades.insert(cx, fade)?;
        }
        reserve_turn(cx, self.live, self.movers);
        Ok(())
    }

    /// The song had changed unnoticed when the fade began, so its words may have meant something
    /// else. Its command is made again, and looks them up anew.
    fn start_anew(&mut self, cx: &mut Context, id: ParameterId) {
        let Some(fade) = self.movers.fades.remove(cx, id) else {
            return;
        };
        let FadePlan {
            request, command, ..
        } = fade.plan();
        // A nudge may have taken over the rest of earlier nudges, which would be lost.
        if command.command().action == Action::Nudge {
            return refuse_fade(cx, self.clients, &fade, &ClientError::moved());
        }
        let request = Request {
            arrived: cx.now(),
            mark: self.live.mark(),
            meant: None,
            original: None,
            cue: None,
            ..*request
        };
        defer(
            cx,
            self.scheduler,
            self.clients,
            request,
            Job::Command(command.clone()),
        );
    }

    /// Ends all fades at shutdown, when Live does not answer. One that is gliding jumps to its end,
    /// since a hand has had only a turn to come. Nothing is known of the others, so they are
    /// refused.
    pub fn land_unseen(&mut self, cx: &mut Context) {
        for id in self.movers.fades.in_turn() {
            match self.movers.fades.get(id).and_then(Fade::standing) {
                Some(_) => self.land(cx, id),
                None => self.refuse(cx, id, &ClientError::closing()),
            }
        }
    }

    /// Hands the fade's end to the writer, which makes it exact like any set.
    fn land(&mut self, cx: &mut Context, id: ParameterId) {
        let Some(fade) = self.movers.fades.remove(cx, id) else {
            return;
        };
        let plan = fade.plan();
        let setter = fade.setter();
        let Some(command) = Incoming::command_in(&setter) else {
            let error = ErrorCode::BadMessage.because("its names are too long; use indices");
            return refuse_fade(cx, self.clients, &fade, &error);
        };
        let mut request = Request {
            arrived: cx.now(),
            mark: self.live.mark(),
            viewpoint: None,
            cue: None,
            hand_check: None,
            ..plan.request
        };
        request.origin.picks_up = false;
        let write = PendingWrite::new(cx.now(), request, fade.parameter().clone(), plan.target)
            .owing_warning(plan.owes_warning);
        if let FadePhase::Landing(mark) = fade.phase() {
            // Its last glide was to that very value, so it only has to be read back.
            self.movers.writer.adopt(cx, write, &command, mark);
        } else if let Err(error) = self.movers.write(cx, self.live, write, &command) {
            refuse_fade(cx, self.clients, &fade, &error);
        }
    }
}

//! Keeps a write that has had to wait from undoing what a person has done meanwhile.
//!
//! The value is read when the wait begins and again when it is over. Those readings are the write's
//! *hand check*, and the rule in `live::hand` judges them.
//!
//! Automation moves a value too. If the script cannot tell of that, a value that is in motion at
//! both ends of the wait is taken to be automated. Should it be a hand after all, that hand is
//! still moving, and will have the last word anyway.

use std::time::Duration;

use crate::context::{AWAITS_ANSWER, Blocked, Context, Mark, NEXT_TURN, ParameterId};
use crate::engine::hand_check::{HandCheck, ReadingPair};
use crate::engine::parts::Movers;
use crate::engine::parts::fades::Granularity;
use crate::engine::request::Request;
use crate::engine::values;
use crate::live::hand::Expected;
use crate::live::{Live, Parameter};
use crate::protocol::{Action, ClientError, Command};

/// How often a value is read while a sweep is moving another parameter of its device.
pub const LOOK_BESIDE_SWEEP: Duration = Duration::from_millis(200);

/// Takes the readings of hand checks.
pub struct HandChecker<'a> {
    cx: Context<'a>,
    live: &'a mut Live,
    movers: &'a mut Movers,
}

impl<'a> HandChecker<'a> {
    pub fn new(cx: &'a mut Context, live: &'a mut Live, movers: &'a mut Movers) -> Self {
        Self {
            cx: cx.lend(),
            live,
            movers,
        }
    }

    /// Reads a raw value. Only a sweep of the parameter itself is waited for, since a hand may move
    /// the value while another parameter of its device is being swept.
    fn read_after(&mut self, id: ParameterId, mark: Mark) -> Result<f32, Blocked> {
        self.movers.calibrator.await_sweep(&mut self.cx, id)?;
        self.live.read_raw_at_once(&mut self.cx, id, mark)
    }

    fn first_reading(
        &mut self,
        id: ParameterId,
        readings: &mut ReadingPair,
    ) -> Result<f32, Blocked> {
        if let Some((raw, _)) = readings.first {
            return Ok(raw);
        }
        let raw = self.read_after(id, readings.after)?;
        readings.first = Some((raw, self.cx.now()));
        Ok(raw)
    }

    /// Reads a second time, one turn after the first, and says whether the two differ.
    fn is_moving(&mut self, id: ParameterId, readings: &mut ReadingPair) -> Result<bool, Blocked> {
        let first = self.first_reading(id, readings)?;
        if let Some(is_moving) = readings.is_moving {
            return Ok(is_moving);
        }
        if let Some((_, at)) = readings.first
            && self.cx.now() < at + NEXT_TURN
        {
            self.cx.retry_at(at + NEXT_TURN);
            return Err(AWAITS_ANSWER);
        }
        let after = *readings.second_after.get_or_insert(self.live.mark());
        let second = self.read_after(id, after)?;
        Ok(*readings.is_moving.insert(second != first))
    }

    /// Notes how a value stands while a write to it waits. Call it again whenever the task is
    /// woken.
    pub fn watch(&mut self, hand_check: &mut Option<HandCheck>, id: ParameterId) {
        let now = self.cx.now();
        // If a plug-in has loaded a program since the hand check began, that may have moved the
        // value. The hand check then begins anew.
        let program = self.movers.calibrator.program_change(id.node);
        let is_outdated = |hand_check: &HandCheck| {
            program.is_some_and(|(_, loaded)| hand_check.began < loaded && loaded <= now)
        };
        hand_check.take_if(|hand_check| hand_check.id != id || is_outdated(hand_check));
        let hand_check = hand_check.get_or_insert(HandCheck::new(
            id,
            now,
            ReadingPair::after(self.live.mark()),
        ));
        hand_check.end = None;
        if hand_check.start.first.is_none() {
            self.take_first_reading(hand_check);
        }
        // If a reading cannot be had, the write finds that out by itself.
        let _ = self.is_moving(id, &mut hand_check.start);
        if self.movers.calibrator.is_stepping_on(id.node)
            && let Some(readings) = &mut hand_check.beside_sweep
        {
            self.follow_beside_sweep(id, readings);
        }
    }

    fn take_first_reading(&mut self, hand_check: &mut HandCheck) {
        let id = hand_check.id;
        let is_automated = self.live.active_ref().is_automated(id);
        // A parameter that is being swept cannot be read, but its sweep knows how it stood.
        if let Some((found, is_final)) = self.movers.calibrator.found_by_sweep(id)
            && (is_final || is_automated.is_some())
        {
            hand_check.start = ReadingPair::at_rest(found, self.cx.now());
            hand_check.start.is_moving = is_automated.or(Some(false));
        } else if self.first_reading(id, &mut hand_check.start).is_ok() {
            hand_check.start.is_moving = self.live.active_ref().is_automated(id);
            let is_beside_sweep = self.movers.calibrator.is_stepping_on(id.node);
            hand_check.beside_sweep = is_beside_sweep.then_some(hand_check.start);
        }
    }

    /// A sweep of another parameter may be dragging this one along. That shows when the value
    /// changes once more as the sweep is undone, so its latest reading is kept.
    fn follow_beside_sweep(&mut self, id: ParameterId, readings: &mut ReadingPair) {
        let now = self.cx.now();
        if let Some((_, at)) = readings.first
            && now < at + LOOK_BESIDE_SWEEP
        {
            return self.cx.retry_at(at + LOOK_BESIDE_SWEEP);
        }
        let after = *readings.second_after.get_or_insert(self.live.mark());
        if let Ok(raw) = self.read_after(id, after) {
            *readings = ReadingPair::at_rest(raw, now);
            self.cx.retry_at(now + LOOK_BESIDE_SWEEP);
        }
    }

    /// Whether a hand has moved a value since its hand check began.
    pub fn has_moved(
        &mut self,
        hand_check: &mut HandCheck,
        parameter: &Parameter,
    ) -> Result<bool, Blocked> {
        let id = parameter.id();
        let Some((found, _)) = hand_check.start.first.filter(|_| hand_check.id == id) else {
            return Ok(false);
        };
        let beside_sweep = hand_check.beside_sweep.and_then(|readings| readings.first);
        if beside_sweep.is_some() {
            self.live.await_sweep_near(&mut self.cx, id.node)?;
        }
        let end = hand_check
            .end
            .get_or_insert(ReadingPair::after(self.live.mark()));
        let present = self.first_reading(id, end)?;

        let rounding = Granularity::rounding_of(parameter, values::range_of(parameter)?, None);
        let has_changed = Expected::after_reading(found, rounding).is_by_hand(present);
        let is_by_write = self.movers.writer.last_write(id).is_some_and(|last| {
            let is_since = last.at >= hand_check.began || last.target.aim.raw == found;
            is_since && !last.expected().is_by_hand(present)
        });
        let program = self.movers.calibrator.program_change(id.node);
        let is_by_program =
            program.is_some_and(|(mark, loaded)| hand_check.began < loaded && end.after > mark);
        let is_by_sweep = beside_sweep.is_some_and(|(last, _)| last != present);
        if !has_changed || is_by_write || is_by_program || is_by_sweep {
            return Ok(false);
        }

        let is_automated = match self.live.active_ref().is_automated(id) {
            Some(is_automated) => is_automated,
            None => hand_check.start.is_moving == Some(true) && self.is_moving(id, end)?,
        };
        if !is_automated {
            // The reading may be of something else that has just been moved to its place.
            let after = *end.place_after.get_or_insert(self.live.mark());
            self.live
                .active()
                .confirm_place(&mut self.cx, id.node, after)?;
        }
        Ok(!is_automated)
    }
}

/// Whether a hand can overtake this command. It cannot overtake a nudge, which goes on from
/// wherever the hand has left the value, nor a set with pickup, which reads the value anyway.
pub fn can_be_overtaken(request: &Request, command: &Command) -> bool {
    command.action == Action::Set && !request.origin.picks_up && !request.is_rewrite()
}

/// Refuses a set that a hand has overtaken while it waited.
pub fn give_way(
    cx: &mut Context,
    live: &mut Live,
    movers: &mut Movers,
    request: &mut Request,
    parameter: &Parameter,
) -> Result<(), Blocked> {
    let Some(hand_check) = request.hand_check else {
        return Ok(());
    };
    let id = parameter.id();
    // A sweep of the parameter stops any automation wherever that has got to. The value then
    // differs from the first reading, although no hand has moved it.
    let may_be_automated = hand_check.start.is_moving != Some(false);
    let is_moved_by_proxy = may_be_automated && movers.calibrator.has_written_for(id, request)
        || movers.destination(id).is_some();
    // One more reading would cost a tick, which is more than a very short wait is worth.
    let shortest = live.pace().quick_sweep + live.period();
    let was_short = hand_check.end.is_none() && cx.now() - hand_check.began < shortest;
    if is_moved_by_proxy || was_short {
        return Ok(());
    }
    let hand_check = request.hand_check.insert(hand_check);
    match HandChecker::new(cx, live, movers).has_moved(hand_check, parameter)? {
        true => Err(ClientError::overtaken().into()),
        false => Ok(()),
    }
}

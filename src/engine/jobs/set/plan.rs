//! From the value in a set or a nudge to the raw value that is to be written.
//!
//! The mixer's laws are built in, and `raw` and `norm` need none. Any other value needs the
//! parameter's curve, which may take a sweep first.

use std::sync::Arc;

use crate::config::{Mode, OutOfRange};
use crate::context::{AWAITS_ANSWER, Blocked, Context, ParameterId};
use crate::curve::{Curve, Mismatch, Reach};
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::{Depth, ProfileNeed};
use crate::engine::parts::fades::{Fade, FadePhase};
use crate::engine::request::{Request, RequestStage};
use crate::engine::values::{self, NudgeStart, Target};
use crate::live::{
    Detail, DeviceParameter, Live, Mixer, Parameter, Reading, Recency, SongControl, State,
};
use crate::osc::Arg;
use crate::profile::Calibration;
use crate::protocol::{Action, ClientError, ErrorCode};
use crate::units::{Lookup, Requested, Scale, Unit};

/// What a set is to write, and what that was worked out from.
pub struct SetPlan {
    pub requested: Requested,
    pub target: Target,
    pub calibration: Option<Arc<Calibration>>,
}

pub fn plan(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    named: Named,
) -> Result<SetPlan, Blocked> {
    let Named { parameter, names } = named;
    let (mut requested, mut is_nudge) = requested_value(attempt, names)?;
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let mut planner = Planner {
        cx: cx.lend(),
        live,
        movers,
        request,
    };
    // The last word of an address-only form may be a unit. If it cannot be one, it is a value that
    // has been typed into the address by mistake.
    let odd_word = command.odd_word_in_address(names);
    if let Some(word) = odd_word
        && (parameter.of_device().is_none() || !is_wordy(word))
    {
        return Err(ClientError::value_in_address(word).into());
    }
    planner.check_writable(parameter)?;
    if is_nudge && requested.text.eq_ignore_ascii_case("toggle") {
        requested = planner.toggled(parameter, requested)?;
        is_nudge = false;
    }
    let (target, calibration) = planner.target_for(parameter, &requested, is_nudge)?;
    let curve = calibration.as_deref().map(Calibration::curve);
    if let Some((word, curve)) = odd_word.zip(curve)
        && !curve
            .texts()
            .all()
            .iter()
            .any(|text| values::is_unit_of(word, text))
    {
        return Err(ClientError::value_in_address(word).into());
    }
    if target.aim.reach == Reach::Clamped
        && movers.calibrator.settings().out_of_range == OutOfRange::Refuse
    {
        let limits = values::limits(parameter, curve, &requested);
        let cause = format!("the value is beyond the range, {limits}");
        return Err(ErrorCode::OutOfRange.because(cause).into());
    }
    Ok(SetPlan {
        requested,
        target,
        calibration,
    })
}

/// Whether an argument is a text with no digit in it.
pub fn is_wordy(word: Arg) -> bool {
    word.text()
        .is_some_and(|text| !text.contains(|letter: char| letter.is_ascii_digit()))
}

/// The value after the names, and whether it is to be added to the present one.
fn requested_value(attempt: &Attempt, names: usize) -> Result<(Requested, bool), ClientError> {
    let is_nudge = attempt.command.action == Action::Nudge;
    // A nudge that is being corrected has moved its value once already. Repeating it would move
    // that twice, so it becomes a set of where it was going.
    if is_nudge && let RequestStage::Rewrite(Some((value, unit))) = attempt.request.stage {
        return Ok((Requested::number(value, Scale::of(unit)), false));
    }
    let requested = Requested::parse(&attempt.command.words[names..]);
    let requested = requested.map_err(|bad| ErrorCode::BadValue.because(bad.to_string()))?;
    Ok((requested, is_nudge))
}

struct Planner<'a> {
    cx: Context<'a>,
    live: &'a mut Live,
    movers: &'a mut Movers,
    request: &'a Request,
}

impl Planner<'_> {
    /// Refuses what would raise an exception in Live, and reads what a write has to know first.
    fn check_writable(&mut self, parameter: &Parameter) -> Result<(), Blocked> {
        self.live
            .active()
            .check_enabled(&mut self.cx, parameter.id())?;
        if matches!(parameter, Parameter::Mixer(_, Mixer::State(State::Arm))) {
            // Only a reading shows whether a track can record. It is refused if it cannot.
            self.live
                .read(&mut self.cx, parameter.id(), Recency::Lately, Detail::Raw)?;
        }
        if parameter.id() == SongControl::Playing.id() {
            // A script leaves the transport alone if it is already as wanted. That must go by a
            // reading from after the request came, since a hand may just have stopped the song.
            self.standing(parameter.id(), Detail::Raw)?;
        }
        Ok(())
    }

    fn target_for(
        &mut self,
        parameter: &Parameter,
        requested: &Requested,
        is_nudge: bool,
    ) -> Result<(Target, Option<Arc<Calibration>>), Blocked> {
        let mut start = || {
            is_nudge
                .then(|| self.nudge_start(parameter.id(), Detail::Raw))
                .transpose()
        };
        match (requested.amount(), parameter) {
            (Some((value, unit @ (Unit::Raw | Unit::Norm))), _) => {
                let range = values::range_of(parameter)?;
                Ok((values::on_raw_range(range, value, unit, start()?)?, None))
            }
            (_, Parameter::Mixer(_, control)) => {
                // Tried first with no start, so that a wrong unit is refused without asking Live.
                values::on_mixer(*control, requested, None)?;
                Ok((values::on_mixer(*control, requested, start()?)?, None))
            }
            (_, Parameter::Device(parameter)) => {
                let calibration = self.profile_for(parameter, requested, is_nudge)?;
                let target = self.target_on_curve(parameter, &calibration, requested, is_nudge)?;
                Ok((target, Some(calibration)))
            }
        }
    }

    fn standing(&mut self, id: ParameterId, detail: Detail) -> Result<NudgeStart, Blocked> {
        self.movers
            .standing(&mut self.cx, self.live, id, self.request.mark, detail)
    }

    /// A nudge that meets a running fade counts from its end, so that none of that fade is lost.
    fn nudge_start(&mut self, id: ParameterId, detail: Detail) -> Result<NudgeStart, Blocked> {
        if let Some(fade) = self.movers.fades.get(id) {
            let end = &fade.plan().target;
            return Ok(NudgeStart::after(end, Reading::new(end.aim.raw, "")));
        }
        // After a change of the song, a fade of this parameter may still run under the id that the
        // parameter had before. The nudge waits until that fade has found its place.
        let epoch = self.live.epoch();
        let may_be_it = |fade: &Fade| {
            fade.plan().request.origin.control == self.request.origin.control
                && (fade.epoch() != epoch || fade.phase() == FadePhase::Lost)
        };
        if self
            .movers
            .fades
            .await_all(&mut self.cx, may_be_it)
            .is_err()
        {
            self.cx.retry_at(self.cx.now() + self.live.period());
            return Err(AWAITS_ANSWER);
        }
        self.standing(id, detail)
    }

    /// The value for a nudge by `toggle`, which is the other one of two states. If the parameter
    /// has a choice that is really called "Toggle", `word` is given back as it is.
    fn toggled(&mut self, parameter: &Parameter, word: Requested) -> Result<Requested, Blocked> {
        let id = parameter.id();
        let range = values::range_of(parameter)?;
        let mut calibration = None;
        if let Parameter::Device(parameter) = parameter {
            // Asking for "on" spares a switch that shows On or Off its sweep.
            let on = Requested::from_text("on")
                .ok()
                .filter(|_| range.is_switch());
            let need = self.movers.need(self.request, parameter);
            let calibrator = &mut self.movers.calibrator;
            calibration = match calibrator.trusted_profile(
                &mut self.cx,
                self.live,
                &need,
                &on.unwrap_or(word),
                false,
            ) {
                Err(Blocked::Refused(_)) if range.is_switch() => None,
                found => Some(found?),
            };
        }
        let curve = calibration.as_deref().map(Calibration::curve);
        if curve.is_some_and(|curve| curve.texts().find_choice(&word.text) != Lookup::Missing) {
            return Ok(word);
        }
        if range.is_switch() {
            let is_on = self.nudge_start(id, Detail::Raw)?.reading.raw > range.min;
            let other = if is_on { range.min } else { range.max };
            return Ok(Requested::number(other.into(), Scale::of(Unit::Raw)));
        }
        let has_two = |curve: &&Curve| curve.choices().is_some_and(|choices| choices.len() == 2);
        let curve = curve.filter(has_two).ok_or_else(|| {
            ErrorCode::BadValue.because("only what has two states can be toggled; send a value")
        })?;
        let Reading { raw, text } = self.nudge_start(id, Detail::Both)?.reading;
        let shown = if text.is_empty() {
            curve.known_text(raw).unwrap_or_default()
        } else {
            &text
        };
        let is_second = curve
            .index_of(raw, shown)
            .map_or(range.position(raw) >= 0.5, |index| index == 1);
        Ok(Requested::number(
            f64::from(!is_second),
            Scale::of(Unit::Index),
        ))
    }

    /// The profile by which a value is converted. This waits for a sweep if one is needed.
    fn profile_for(
        &mut self,
        parameter: &DeviceParameter,
        requested: &Requested,
        is_nudge: bool,
    ) -> Result<Arc<Calibration>, Blocked> {
        let need = self.movers.need(self.request, parameter);
        let calibration = self.movers.calibrator.trusted_profile(
            &mut self.cx,
            self.live,
            &need,
            requested,
            is_nudge,
        );
        if calibration.as_ref().is_err_and(|it| *it == AWAITS_ANSWER)
            && let Some(fade) = self.movers.fades.get_mut(parameter.id())
        {
            // A sweep begins with a reading, which each write of a fade would put out of date.
            fade.hold_until(self.cx.now() + 3 * self.live.period());
        }
        calibration
    }

    /// Where a nudge starts on a curve. Live shows no text yet for a value that is on its way, so
    /// then the curve has to say what that text will be.
    fn start_on_curve(&mut self, id: ParameterId, curve: &Curve) -> Result<NudgeStart, Blocked> {
        let mut start = self.nudge_start(id, Detail::Both)?;
        if self.movers.destination(id).is_none() {
            return Ok(start);
        }
        let raw = start.reading.raw;
        match curve.known_text(raw) {
            Some(text) => start.reading = Reading::new(raw, text),
            None if start.amount.is_some() => {}
            None if self.movers.fades.get(id).is_some() => match curve.value_at(raw) {
                Some(value) => start.amount = Some((value, curve.unit())),
                None => start.reading = Reading::new(raw, curve.nearest_text(raw)),
            },
            // A write is soon over, and then Live can be asked.
            None => return Err(self.movers.writer.hurry(&mut self.cx, id)),
        }
        Ok(start)
    }

    fn target_on_curve(
        &mut self,
        parameter: &DeviceParameter,
        calibration: &Calibration,
        requested: &Requested,
        is_nudge: bool,
    ) -> Result<Target, Blocked> {
        let id = parameter.id();
        let curve = calibration.curve();
        let start = is_nudge
            .then(|| self.start_on_curve(id, curve))
            .transpose()?;
        let found = match values::on_curve(curve, requested, start, None) {
            Err(Mismatch::NeedsTempo) => {
                let tempo = self.live.active().tempo(&mut self.cx)?;
                values::on_curve(curve, requested, start, Some(tempo))
            }
            found => found,
        };
        // Before a value is called wrong or out of range, Live must show that the profile still
        // fits.
        let need = self.movers.need(self.request, parameter);
        if !found.is_ok_and(|target| target.aim.reach != Reach::Clamped) {
            self.movers
                .calibrator
                .verify(&mut self.cx, self.live, &need)?;
        }
        let may_sweep = self.movers.calibrator.mode_for(self.live, parameter) == Mode::Auto;
        let target = match found {
            Ok(target) => target,
            // The parameter always shows the same text. That text was asked for, so it stays where
            // it is.
            Err(Mismatch::NeverChanges)
                if !is_nudge && curve.texts().find_choice(&requested.text) == Lookup::Found(0) =>
            {
                return Ok(Target::exactly(self.standing(id, Detail::Raw)?.reading.raw));
            }
            Err(mismatch) => {
                let may_lie_between = mismatch == Mismatch::Unexplored
                    || mismatch == Mismatch::UnknownText && calibration.guess;
                if may_sweep && may_lie_between {
                    self.movers
                        .calibrator
                        .sweep(&mut self.cx, self.live, &need, Depth::Deeper)?;
                }
                let is_unknown_word =
                    matches!(mismatch, Mismatch::UnknownText | Mismatch::Unexplored)
                        && requested.amount().is_none();
                if is_unknown_word && curve.has_unread_ends() {
                    self.sweep_if_allowed(&need, Depth::Ends)?;
                }
                return Err(values::refusal(mismatch, requested, calibration).into());
            }
        };
        // The choice that was asked for may be one that shows only at the very end.
        if target.aim.reach == Reach::Clamped
            && curve.choices().is_some()
            && curve.has_unread_ends()
        {
            self.sweep_if_allowed(&need, Depth::Ends)?;
        }
        if target.is_provisional && may_sweep && !need.is_being_written {
            self.sweep_if_allowed(&need, Depth::Deeper)?;
        }
        Ok(target)
    }

    /// Where no sweep can be made, the readings so far will have to do.
    fn sweep_if_allowed(&mut self, need: &ProfileNeed, depth: Depth) -> Result<(), Blocked> {
        match self
            .movers
            .calibrator
            .sweep(&mut self.cx, self.live, need, depth)
        {
            Err(Blocked::Refused(_)) => Ok(()),
            other => other,
        }
    }
}

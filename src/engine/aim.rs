//! From the value in a set or a nudge to the raw value to write.

use std::sync::Arc;
use std::time::Duration;

use super::command::{Action, Command};
use super::control::Doubt;
use super::live::{FRESH, Question, Since, Spot};
use super::place::Place;
use super::requests::Request;
use super::set::Device;
use super::sweep::Depth;
use super::trouble::{Stall, Trouble, refuse};
use super::{Dropped, Engine, mixer};
use crate::config::{Mode, OutOfRange};
use crate::curve::{Aim, Curve, Goal, Mismatch, RawRange, Reach, Reading, convert};
use crate::profile::{Calibration, Kind};
use crate::units::{Scale, Unit, Wanted};

/// A control that is sent to a disabled parameter tries again after this long at rest, or
/// after the longer time while it keeps moving.
const DISABLED_RETRY: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(10));

/// What to write, and what Live should then show.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub goal: Goal,
    pub aim: Aim,
    /// The value in its unit, from which a nudge goes on.
    pub amount: Option<(f64, Unit)>,
}

impl Plan {
    fn raw(aim: Aim, amount: Option<(f64, Unit)>) -> Self {
        Self {
            goal: Goal::Raw(aim.raw),
            aim,
            amount,
        }
    }
}

#[cold]
fn limits(curve: &Curve) -> String {
    match (curve.choices(), curve.extent()) {
        (None, Some((low, high))) => {
            let scale = Scale::of(curve.unit());
            format!(
                "{} to {}",
                Wanted::number(low, Scale::NONE),
                Wanted::number(high, scale)
            )
        }
        _ => {
            let texts = curve.texts().all();
            let more = if texts.len() > 16 { ", ..." } else { "" };
            format!("{}{more}", texts[..texts.len().min(16)].join(", "))
        }
    }
}

#[cold]
fn mismatch(mismatch: Mismatch, wanted: &Wanted, name: &str, curve: &Curve) -> Trouble {
    let (takes, texts) = (limits(curve), curve.texts());
    match mismatch {
        Mismatch::WrongUnit => Trouble::new(
            "wrong_unit",
            format!("{wanted} does not suit {name:?}, which takes {takes}"),
        ),
        Mismatch::Ambiguous(a, b) => {
            let (first, second) = (texts.name(a), texts.name(b));
            Trouble::new(
                "ambiguous",
                format!("{wanted} could be {first:?} or {second:?}; spell it exactly"),
            )
        }
        _ => Trouble::new(
            "bad_value",
            format!("{name:?} cannot be {wanted}; it takes {takes}"),
        ),
    }
}

impl Engine {
    pub(super) fn set_value(
        &mut self,
        request: &mut Request,
        command: &Command,
        place: &Place,
        message: &[u8],
    ) -> Result<(), Stall> {
        let wanted = match request.amount {
            Some((value, unit)) => Wanted::number(value, Scale::of(unit)),
            None => Wanted::parse(&command.words[place.used..])
                .map_err(|bad| Trouble::new("bad_value", bad.to_string()))?,
        };
        let nudges = command.action == Action::Nudge && request.amount.is_none();
        let now = self.link.now;
        let control = self
            .controls
            .at(place)
            .ok_or_else(|| Trouble::new("busy", "too many controls are moving at once"))?;
        if control.stamp > request.stamp && !nudges {
            self.link.stats.drop_one(Dropped::Superseded);
            return Ok(());
        }
        if let Some((found, tried)) = &mut control.disabled {
            if now - std::mem::replace(tried, now) < DISABLED_RETRY.0
                && now - *found < DISABLED_RETRY.1
            {
                return Err(Trouble::disabled().into());
            }
            (control.disabled, control.doubt) = (None, Some(Doubt::Raised));
        }
        let plan = match (wanted.amount(), &place.device) {
            (Some((value, unit @ (Unit::Raw | Unit::Norm))), _) => {
                self.plan_raw(request, place, value, unit, nudges)?
            }
            (_, None) => self.plan_mixer(request, place.spot, &wanted, nudges)?,
            (_, Some(device)) => {
                self.plan_parameter(request, place.spot, device, &wanted, nudges)?
            }
        };
        self.wish(request, place, plan, message);
        if command.in_address.is_some() && !request.by_rule {
            self.watch_address(request, message);
        }
        Ok(())
    }

    /// Refuses a value beyond the range, or warns that it was clamped.
    fn admit(
        &mut self,
        request: &Request,
        aim: Aim,
        limits: impl FnOnce() -> String,
    ) -> Result<(), Stall> {
        match self.settings.calibration.out_of_range {
            _ if aim.reach != Reach::Clamped => {}
            OutOfRange::Refuse => {
                return refuse(
                    "out_of_range",
                    format!("the value is beyond the range, {}", limits()),
                );
            }
            OutOfRange::Clamp if request.was_written => {}
            OutOfRange::Clamp => {
                self.warn(&request.origin, "clamped", || {
                    format!(
                        "the value is beyond the range, {}; the nearer end was set",
                        limits()
                    )
                });
            }
        }
        Ok(())
    }

    /// The raw value that a nudge starts from: the one on its way to Live, or else Live's.
    fn raw_now(&mut self, request: &Request, spot: Spot) -> Result<f32, Stall> {
        if let Some(plan) = self.controls.plan_under_way(spot) {
            return Ok(plan.aim.raw);
        }
        let since = self.since_last_write(request, spot);
        self.link.value(spot, since).ok_or(Stall::Live)
    }

    fn plan_raw(
        &mut self,
        request: &Request,
        place: &Place,
        value: f64,
        unit: Unit,
        nudges: bool,
    ) -> Result<Plan, Stall> {
        let range = self.range_at(place)?;
        if !value.is_finite() {
            return refuse("bad_value", "a raw or norm value must be finite");
        }
        let distance = if unit == Unit::Norm {
            value * range.span()
        } else {
            value
        };
        let raw = match (nudges, unit) {
            (true, _) => f64::from(self.raw_now(request, place.spot)?) + distance,
            (false, Unit::Norm) => range.at(value),
            (false, _) => value,
        };
        let beyond =
            (f64::from(range.min) - raw).max(raw - f64::from(range.max)) > range.span() * 1e-6;
        let aim = Aim {
            raw: range.legal(raw),
            reach: if beyond { Reach::Clamped } else { Reach::Exact },
        };
        self.admit(request, aim, || {
            format!("raw {} to {}", range.min, range.max)
        })?;
        Ok(Plan::raw(aim, None))
    }

    pub(super) fn range_at(&self, place: &Place) -> Result<RawRange, Trouble> {
        let Some(device) = &place.device else {
            return Ok(mixer::range(place.spot));
        };
        let range = device
            .ranges
            .get(place.spot.index())
            .copied()
            .filter(RawRange::is_valid);
        range.ok_or_else(|| {
            Trouble::new(
                "unknown_parameter",
                "Live gives no usable range for this parameter",
            )
        })
    }

    fn plan_mixer(
        &mut self,
        request: &Request,
        spot: Spot,
        wanted: &Wanted,
        nudges: bool,
    ) -> Result<Plan, Stall> {
        let mut amount = mixer::amount(spot, wanted)?;
        if nudges {
            amount = mixer::nudged(spot, self.raw_now(request, spot)?, amount);
        }
        let aim = mixer::aim(spot, amount);
        self.admit(request, aim, || mixer::limits(spot))?;
        Ok(Plan::raw(aim, Some((amount, Unit::None))))
    }

    fn plan_parameter(
        &mut self,
        request: &mut Request,
        spot: Spot,
        device: &Arc<Device>,
        wanted: &Wanted,
        nudges: bool,
    ) -> Result<Plan, Stall> {
        let stored = self.profiles.get(device, spot.index());
        let distrusted = self
            .controls
            .get(spot)
            .and_then(|control| control.distrusted.as_ref());
        let distrusted = distrusted
            .zip(stored.as_ref())
            .is_some_and(|(bad, stored)| bad.points == stored.points);
        let calibration = match stored {
            Some(calibration) if !distrusted => calibration,
            stored => match (self.calibrate_for(request, spot, device, wanted), stored) {
                (Ok(inferred), _) => inferred,
                // A guess is still better than nothing.
                (Err(Stall::Refused(_)), Some(guess)) if guess.guess && !request.was_written => {
                    guess
                }
                (Err(stall), _) => return Err(stall),
            },
        };
        if self.must_vet(spot, device) {
            self.vet(request, spot, &calibration)?;
        }
        let curve = calibration.curve();
        let read = |engine: &mut Self, tempo| match nudges {
            true => Ok(curve.nudge(engine.standing(request, spot, curve)?, wanted, tempo)),
            false => Ok::<_, Stall>(curve.read(wanted, tempo)),
        };
        let reading = match read(self, None)? {
            Err(Mismatch::NeedsTempo) => {
                let tempo = self.tempo()?;
                read(self, Some(tempo))?
            }
            reading => reading,
        };
        let Reading {
            goal,
            unit_unknown,
            clamped,
            raw,
        } = match reading {
            Ok(reading) => reading,
            Err(cause) => {
                self.vet(request, spot, &calibration)?;
                let may_hide = calibration.guess || !curve.unexplored().is_empty();
                if cause == Mismatch::UnknownText
                    && may_hide
                    && self.settings.calibration.mode == Mode::Auto
                {
                    self.sweep(request, spot, device, Depth::Deeper)?;
                }
                return Err(mismatch(cause, wanted, &calibration.name, curve).into());
            }
        };
        let mut aim = curve
            .aim(goal, 0)
            .ok_or_else(|| mismatch(Mismatch::UnknownText, wanted, &calibration.name, curve))?;
        if aim.reach == Reach::Exact && !curve.has_read(aim.raw, &wanted.text) {
            aim.raw = raw.unwrap_or(aim.raw);
        }
        aim.reach = if clamped { Reach::Clamped } else { aim.reach };
        if aim.reach == Reach::Clamped && curve.texts().all().len() == 1 {
            return refuse(
                "uncalibrated",
                "this parameter's text never changes; set it in raw or norm",
            );
        }
        if aim.reach == Reach::Clamped
            && self.settings.calibration.out_of_range == OutOfRange::Refuse
        {
            self.vet(request, spot, &calibration)?;
        }
        self.admit(request, aim, || limits(curve))?;
        if unit_unknown && !request.was_written {
            self.warn(&request.origin, "unit_unknown", || {
                format!("{:?} shows no unit, so {wanted} was taken at face value; its profile can declare one", calibration.name)
            });
        }
        let amount = match goal {
            Goal::Amount(value, unit) if aim.reach == Reach::Exact => Some((value, unit)),
            _ => None,
        };
        Ok(Plan { goal, aim, amount })
    }

    pub(super) fn tempo(&mut self) -> Result<f64, Stall> {
        // Tempo is played with, so a second-old answer will not do.
        let recent = Since::within(self.link.now, FRESH / 4);
        let known = self.link.need(Question::Tempo, recent);
        self.link
            .facts
            .number(Question::Tempo)
            .filter(|&tempo| known && tempo > 0.0)
            .ok_or(Stall::Live)
    }

    /// Where a nudge starts: the value in the curve's unit, and the position among its choices.
    fn standing(
        &mut self,
        request: &Request,
        spot: Spot,
        curve: &Curve,
    ) -> Result<(Option<f64>, Option<usize>), Stall> {
        let in_unit = |plan: Plan| convert(plan.amount?.0, plan.amount?.1, curve.unit(), None).ok();
        if let Some(plan) = self.controls.plan_under_way(spot) {
            return match in_unit(plan) {
                Some(amount) if curve.choices().is_none() => Ok((Some(amount), None)),
                _ => Err(self.await_landing(spot)),
            };
        }
        let since = self.since_last_write(request, spot);
        let (raw, text) = self.link.reading(spot, since).ok_or(Stall::Live)?;
        let shown = curve
            .style
            .read(text)
            .filter(|shown| shown.unit == curve.unit());
        // Nudges finer than the display add up, as long as nobody else has moved the value.
        let own = self
            .controls
            .get(spot)
            .and_then(|control| control.last_plan)
            .filter(|plan| plan.aim.raw == raw);
        Ok((
            own.and_then(in_unit).or(shown.map(|shown| shown.value)),
            curve.index_of(raw, text),
        ))
    }

    /// A plug-in may only share its names with the one that was measured, and a macro may have
    /// been mapped anew at any time.
    fn must_vet(&self, spot: Spot, device: &Device) -> bool {
        let vetted = self.controls.get(spot).and_then(|control| control.vetted);
        match device.kind {
            Kind::Native => false,
            Kind::Hosted => vetted.is_none(),
            Kind::Rack => vetted.is_none_or(|at| self.link.now - at >= FRESH),
        }
    }

    /// Holds what Live shows now against the profile, and has it measured again if they differ.
    #[cold]
    fn vet(
        &mut self,
        request: &Request,
        spot: Spot,
        calibration: &Arc<Calibration>,
    ) -> Result<(), Stall> {
        let now = self.link.now;
        let Some(control) = self.controls.get_mut(spot) else {
            return Ok(());
        };
        // Just after a write, the text may lag.
        let is_moot = control.written.is_some_and(|(_, at)| now - at < FRESH)
            || control
                .swept
                .as_ref()
                .is_some_and(|(at, _)| *at >= request.arrived)
            || calibration.guess;
        if !is_moot {
            let recent = Since {
                at: now.checked_sub(FRESH / 2),
                ..request.since
            };
            let (raw, text) = self.link.reading(spot, recent).ok_or(Stall::Live)?;
            if calibration.curve().is_contradicted_by(raw, text) {
                control.distrusted = Some(calibration.clone());
                self.wake_at(now);
                return Err(Stall::Live);
            }
        }
        control.vetted = Some(now);
        Ok(())
    }
}

//! Decides whether a request needs a sweep, and may have one.

use std::sync::Arc;
use std::time::Duration;

use super::{Stage, Sweep, guards, is_recording, last_tick};
use crate::config::Mode;
use crate::curve::{PROBES, Point, clashes};
use crate::engine::Engine;
use crate::engine::live::{NOMINAL_TICK, Question, Since, Spot};
use crate::engine::requests::Request;
use crate::engine::set::Device;
use crate::engine::trouble::{Stall, Trouble, refuse};
use crate::profile::Calibration;
use crate::units::Wanted;

/// A fader must not have its track swept over and over if that keeps failing.
const COOL_DOWN: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// Enough for a set.
    First,
    /// Between the known readings, for a choice that none of them showed.
    Deeper,
    /// From scratch and in full, for `calibrate`.
    Anew,
}

/// Whether a text is the "Off" or "On" that belongs at that end of a switch.
fn is_switch_text(text: &str, on: bool) -> bool {
    text.trim()
        .eq_ignore_ascii_case(if on { "on" } else { "off" })
}

impl Engine {
    pub(in crate::engine) fn ask_before_sweep(&mut self, spot: Spot, since: Since) {
        let is_coming = self.link.reading(spot, since).is_none();
        if is_coming && self.settings.calibration.mode != Mode::Off {
            // They must still be recent when the reading comes.
            self.link.need_all(
                &guards(spot),
                Since::within(self.link.now, NOMINAL_TICK / 2),
            );
        }
    }

    /// Gets a set the calibration that it lacks. Only a switch gets one without waiting.
    #[cold]
    pub(in crate::engine) fn calibrate_for(
        &mut self,
        request: &mut Request,
        spot: Spot,
        device: &Arc<Device>,
        wanted: &Wanted,
    ) -> Result<Arc<Calibration>, Stall> {
        let (index, now) = (spot.index(), self.link.now);
        let (name, range) = (device.names.name(index), device.ranges[index]);
        if self.link.is_textless() {
            return Err(Trouble::textless().into());
        }
        // A fader that keeps being refused should not keep Live busy.
        let since = Since {
            at: now
                .checked_sub(Duration::from_millis(200))
                .min(request.since.at),
            ..request.since
        };
        let Some((raw, text)) = self.link.reading(spot, since) else {
            self.ask_before_sweep(spot, request.since);
            return Err(Stall::Live);
        };
        if clashes(wanted, text, range, request.is_nudge()) {
            return refuse(
                "wrong_unit",
                format!(
                    "{wanted} does not suit {name:?}, which shows {:?}",
                    text.trim()
                ),
            );
        }
        // Throwing a switch can rebuild its device, so it is not swept just to learn "On".
        let is_unknown = self.profiles.get(device, index).is_none();
        if is_unknown
            && range.is_switch()
            && wanted.switch().is_some()
            && is_switch_text(text, raw == range.max)
        {
            let points = vec![
                Point(range.min, "Off".into()),
                Point(range.max, "On".into()),
            ];
            let mut calibration = Calibration::new(index, name, range, points);
            calibration.guess = true;
            return Ok(self.learn(device, calibration));
        }
        self.sweep(request, spot, device, Depth::First)?;
        self.profiles
            .get(device, index)
            .ok_or_else(|| Trouble::timeout().into())
    }

    /// `Ok` once the parameter has been swept since the request arrived.
    #[cold]
    pub(in crate::engine) fn sweep(
        &mut self,
        request: &mut Request,
        spot: Spot,
        device: &Arc<Device>,
        depth: Depth,
    ) -> Result<(), Stall> {
        let (index, now, mode) = (spot.index(), self.link.now, self.settings.calibration.mode);
        let (name, range) = (device.names.name(index), device.ranges[index]);
        let known = self.profiles.get(device, index);
        let may_go_deeper = depth == Depth::Deeper && !request.went_deeper;
        match self
            .controls
            .get(spot)
            .and_then(|control| control.swept.as_ref())
        {
            Some((at, Ok(()))) if *at > request.arrived && !may_go_deeper => return Ok(()),
            Some((at, Err(trouble)))
                if *at > request.arrived || trouble.code == "timeout" && now - *at < COOL_DOWN =>
            {
                return Err(trouble.clone().into());
            }
            _ => {}
        }
        if mode == Mode::Off {
            let cause = format!(
                "{name:?} has no profile that fits, and mode = \"off\" forbids sweeps; add one, or use raw or norm"
            );
            return refuse("uncalibrated", cause);
        }
        if self.link.is_textless() || !range.is_valid() {
            return Err(Trouble::textless().into());
        }
        let recent = last_tick(&self.link);
        let is_known = |question| self.link.facts.has(question, recent);
        if is_known(Question::RecordMode)
            && is_known(Question::SessionRecord)
            && is_recording(&self.link)
        {
            return Err(Trouble::recording().into());
        }
        request.awaits_sweep = true;
        let gives_way = depth == Depth::Anew && self.requests.set_awaits_sweep;
        if !self.sweeps.is_idle() || gives_way || self.controls.plan_under_way(spot).is_some() {
            return Err(Stall::Turn);
        }
        self.ask_before_sweep(spot, request.since);
        let (raw, text) = self.link.reading(spot, request.since).ok_or(Stall::Live)?;
        let is_on_off = range.is_switch() && is_switch_text(text, raw == range.max);
        let three_point = mode == Mode::ThreePoint && !range.quantized;
        let lags = known.as_ref().is_some_and(|known| known.lag_ms > 0);
        let seed = known.filter(|known| depth == Depth::Deeper && !known.guess);
        let mut sweep = Sweep {
            spot,
            device: device.clone(),
            range,
            stage: Stage::Preparing,
            todo: match &seed {
                Some(known) => known.curve().unexplored(),
                None if three_point => range.three_probes(),
                None => range.probes(PROBES),
            },
            points: seed
                .as_ref()
                .map(|known| known.points.clone())
                .unwrap_or_default(),
            thorough: depth != Depth::First,
            three_point,
            careful: false,
            step_by_step: is_on_off || lags && seed.is_some(),
            lag: Duration::ZERO,
            rounds: 0,
            failed_rounds: 0,
            started: now,
            hopeful: now,
        };
        if is_on_off {
            sweep.points = vec![Point(raw, text.into())];
            sweep.todo.retain(|&probe| probe != raw);
        }
        request.went_deeper |= depth == Depth::Deeper;
        if let Some(control) = self.controls.get_mut(spot) {
            (control.swept, control.wish) = (None, None);
        }
        self.sweeps.current = Some(sweep);
        self.wake_at(now);
        Err(Stall::Turn)
    }
}

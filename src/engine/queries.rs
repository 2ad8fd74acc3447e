//! `get`, `describe` and `calibrate`.

use std::time::Duration;

use super::command::{Command, Subject, Words, echo};
use super::live::{Question, Since, Spot};
use super::place::Place;
use super::present::{ShownText, Standing, asked_scale, copy_text};
use super::requests::Request;
use super::sweep::Depth;
use super::trouble::{Stall, Trouble};
use super::{Engine, Peer, mixer};
use crate::osc::{Arg, MAX_DATAGRAM};
use crate::profile::Calibration;
use crate::units::{Scale, Style, Unit, finite};

/// A value as a client is told it.
pub struct Told {
    pub value: f32,
    pub scale: Scale,
    pub text: ShownText,
}

fn echoed<'a>(command: &Command<'a>, place: &Place) -> Words<'a> {
    command.words[..place.used]
        .iter()
        .copied()
        .map(echo)
        .collect()
}

impl Engine {
    /// Turns a reading into what a client asked for. `None` until there is one that recent.
    pub(super) fn tell_value(
        &mut self,
        place: &Place,
        asked: Scale,
        as_set: bool,
        since: Since,
    ) -> Result<Told, Stall> {
        let (spot, range) = (place.spot, self.range_at(place)?);
        let calibration = self.profiles.at(place);
        let tempo = if asked.unit == Unit::Bars {
            Some(self.tempo()?)
        } else {
            None
        };
        let (raw, shown) = match self.link.is_textless() {
            true if matches!(asked.unit, Unit::Raw | Unit::Norm) || place.device.is_none() => {
                self.link.value(spot, since).map(|raw| (raw, ""))
            }
            true => return Err(Trouble::textless().into()),
            false => self.link.reading(spot, since),
        }
        .ok_or(Stall::Live)?;
        let text = match place.device {
            Some(_) => copy_text(shown),
            None => copy_text(&mixer::text(spot, raw)),
        };
        let curve = calibration.as_deref().map(Calibration::curve);
        let (value, scale) = Standing {
            place,
            range,
            curve,
            raw,
            text: &text,
        }
        .value(asked, as_set, tempo)?;
        Ok(Told { value, scale, text })
    }

    /// Waits for the sets before the request to land, then reads.
    pub(super) fn read_for(
        &mut self,
        request: &Request,
        command: &Command,
        place: &Place,
    ) -> Result<Told, Stall> {
        let spot = place.spot;
        let control = self.controls.get(spot);
        match control.and_then(|control| control.under_way()) {
            Some(wish) if wish.request.stamp < request.stamp => {
                return Err(self.await_landing(spot));
            }
            Some(_) => {}
            None => self.await_lagging_text(place)?,
        }
        self.flush_raw_faders(|held| held == spot);
        let mut since = self.since_last_write(request, spot);
        if self.controls.plan_under_way(spot).is_some() {
            // Another client keeps moving it, so there is no last write to wait for.
            since = request.since;
        }
        self.tell_value(
            place,
            asked_scale(command, place.used),
            command.in_address.is_some(),
            since,
        )
    }

    /// A set in raw or norm lands without its text having been read.
    fn await_lagging_text(&mut self, place: &Place) -> Result<(), Stall> {
        let calibration = self.profiles.at(place);
        let lag =
            Duration::from_millis(calibration.map_or(0, |calibration| calibration.lag_ms.into()));
        let written = self
            .controls
            .get(place.spot)
            .and_then(|control| control.written);
        if !lag.is_zero() && written.is_some_and(|(_, at)| self.link.now - at < 2 * lag) {
            self.link.void(Question::Text(place.spot));
            return Err(Stall::Turn);
        }
        Ok(())
    }

    pub(super) fn answer_get(
        &mut self,
        request: &Request,
        command: &Command,
        place: &Place,
    ) -> Result<(), Stall> {
        let told = self.read_for(request, command, place)?;
        self.send_value(request.origin.peer, command, place, &told);
        Ok(())
    }

    pub(super) fn send_value(&mut self, peer: Peer, command: &Command, place: &Place, told: &Told) {
        let address = match command.subject {
            Subject::Device => "/unit/device/get",
            Subject::Volume => "/unit/track/get/volume",
            Subject::Pan => "/unit/track/get/panning",
            Subject::Send => "/unit/track/get/send",
        };
        let value = [
            Arg::Float(told.value),
            Arg::Str(told.scale.name()),
            Arg::Str(&told.text),
        ];
        let args: arrayvec::ArrayVec<Arg, 27> =
            echoed(command, place).into_iter().chain(value).collect();
        self.reply(peer, address, &args);
    }

    fn parameters_of(place: &Place) -> std::ops::Range<usize> {
        match &place.device {
            Some(device) if place.whole_device => 0..device.ranges.len(),
            _ => place.spot.index()..place.spot.index() + 1,
        }
    }

    #[cold]
    pub(super) fn describe(
        &mut self,
        request: &Request,
        command: &Command,
        place: &Place,
    ) -> Result<(), Stall> {
        let (Some(device), Some((track, at))) = (&place.device, place.spot.device()) else {
            return Ok(());
        };
        let text_of = |index: usize| Question::Text(Spot::Parameter(track, at, index as i32));
        // Without a profile, the present text at least gives the unit.
        let mut is_ready = true;
        for index in Self::parameters_of(place) {
            if self.profiles.get(device, index).is_none() && !self.link.is_textless() {
                is_ready &= self.link.need(text_of(index), request.since);
            }
        }
        if !is_ready {
            return Err(Stall::Live);
        }
        for index in Self::parameters_of(place) {
            let (range, calibration) = (device.ranges[index], self.profiles.get(device, index));
            let curve = calibration.as_deref().map(Calibration::curve);
            let shown = self
                .link
                .facts
                .last(text_of(index))
                .and_then(|fact| Style::default().read(fact.text()));
            let unit = curve
                .map(|curve| curve.unit())
                .or(shown.map(|shown| shown.unit))
                .unwrap_or(Unit::None);
            let mut args = echoed(command, place).to_vec();
            args.extend([
                Arg::Int(index as i32),
                Arg::Str(device.names.name(index)),
                Arg::Str(unit.name()),
            ]);
            match (
                curve.and_then(|curve| curve.choices()),
                curve.and_then(|curve| curve.extent()),
            ) {
                (Some(choices), _) => {
                    let mut room = MAX_DATAGRAM / 2;
                    let fits = |choice: &&String| {
                        room.checked_sub(choice.len() + 5)
                            .map(|left| room = left)
                            .is_some()
                    };
                    args.extend(
                        choices
                            .iter()
                            .take_while(fits)
                            .map(|choice| Arg::Str(choice)),
                    );
                }
                (None, Some((low, high))) => args.extend([low, high].map(finite).map(Arg::Float)),
                (None, None) => args.extend([range.min, range.max].map(Arg::Float)),
            }
            args.push(Arg::Int(curve.is_some().into()));
            self.reply(request.origin.peer, "/unit/device/describe", &args);
        }
        Ok(())
    }

    #[cold]
    pub(super) fn calibrate(
        &mut self,
        request: &mut Request,
        command: &Command,
        place: &Place,
    ) -> Result<(), Stall> {
        let (Some(device), Some((track, at))) = (&place.device, place.spot.device()) else {
            return Ok(());
        };
        for index in Self::parameters_of(place).skip(request.next) {
            let parameter = Place {
                spot: Spot::Parameter(track, at, index as i32),
                ..place.clone()
            };
            let name = device.names.name(index);
            self.controls.at(&parameter);
            match self.sweep(request, parameter.spot, device, Depth::Anew) {
                Ok(()) => {
                    let model = self
                        .profiles
                        .get(device, index)
                        .map_or("", |calibration| calibration.curve().model());
                    let mut args = echoed(command, place)[..place.before_parameter].to_vec();
                    args.extend([Arg::Str(name), Arg::Str(model)]);
                    self.reply(request.origin.peer, "/unit/device/calibrated", &args);
                }
                // One mapped parameter is no reason to leave the others out.
                Err(Stall::Refused(Trouble {
                    code: "disabled",
                    message,
                })) if place.whole_device => {
                    self.error(
                        &request.origin,
                        &Trouble::new("disabled", format!("{name:?}: {message}")),
                    );
                }
                Err(stall) => return Err(stall),
            }
            request.next += 1;
            request.restart(self.link.now);
        }
        Ok(())
    }
}

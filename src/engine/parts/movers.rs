//! The three parts that move values in Live: the calibrator with its sweeps, the writer, and the
//! fades.
//!
//! Any of them may be moving a parameter, so "where is this value going?" is a question to all
//! three, and is answered here. `Movers` also promises that a write ends any fade on its parameter.

use super::calibration::{Calibrator, Depth, ProfileNeed};
use super::fades::Fades;
use super::writer::{PendingWrite, Writer};
use crate::context::{Blocked, Context, Mark, ParameterId, Ticket};
use crate::engine::request::Request;
use crate::engine::values::NudgeStart;
use crate::live::{Detail, DeviceParameter, Live, Reading, Recency};
use crate::protocol::{ClientError, Command};

#[derive(Default)]
pub struct Movers {
    pub calibrator: Calibrator,
    pub writer: Writer,
    pub fades: Fades,
}

impl Movers {
    /// Puts together what the calibrator must know: the request, its parameter, and the recent
    /// writes to that parameter.
    pub fn need<'a>(
        &self,
        request: &'a Request,
        parameter: &'a DeviceParameter,
    ) -> ProfileNeed<'a> {
        let last = self.writer.last_write(parameter.id());
        ProfileNeed {
            request,
            parameter,
            last_write: last.map(|last| last.at),
            last_mark: last.map(|last| last.mark),
            is_being_written: self.writer.pending(parameter.id()).is_some(),
        }
    }

    /// `Ok` once the parameter has been swept to this depth since the request arrived.
    pub fn sweep(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        request: &Request,
        parameter: &DeviceParameter,
        depth: Depth,
    ) -> Result<(), Blocked> {
        let need = self.need(request, parameter);
        self.calibrator.sweep(cx, live, &need, depth)
    }

    /// The raw value at which a fade or a pending write will leave the parameter, if there is one.
    pub fn destination(&self, id: ParameterId) -> Option<f32> {
        let of_fade = self.fades.get(id).map(|fade| &fade.plan().target);
        let of_write = self.writer.pending(id).map(PendingWrite::target);
        Some(of_fade.or(of_write)?.aim.raw)
    }

    /// Whether a request that came after `ticket` has set the parameter, or is fading it.
    pub fn is_superseded(&self, id: ParameterId, ticket: Ticket) -> bool {
        let fade = self.fades.get(id);
        self.writer.is_superseded(id, ticket)
            || fade.is_some_and(|fade| fade.plan().request.ticket > ticket)
    }

    /// Where the parameter stands for a command that goes on from there, such as a nudge. That is
    /// the value of a pending write, or else a reading from after `mark` and after the last write.
    pub fn standing(
        &self,
        cx: &mut Context,
        live: &mut Live,
        id: ParameterId,
        mark: Mark,
        detail: Detail,
    ) -> Result<NudgeStart, Blocked> {
        if let Some(target) = self.writer.pending(id).map(PendingWrite::target) {
            return Ok(NudgeStart::after(target, Reading::new(target.aim.raw, "")));
        }
        let last = self.writer.last_write(id);
        let mark = last.map_or(mark, |last| last.mark.max(mark));
        let reading = live.read(cx, id, Recency::After(mark), detail)?;
        // As long as nobody else has moved the value, the last write's exact amount still counts.
        // That lets nudges add up which are finer than the display or a step.
        Ok(match last.filter(|last| last.explains(&reading)) {
            Some(own) => NudgeStart::after(&own.target, reading),
            None => NudgeStart::at(reading),
        })
    }

    /// Hands a write to the writer. It takes the place of any fade on its parameter.
    pub fn write(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        write: PendingWrite,
        command: &Command,
    ) -> Result<(), ClientError> {
        if write.request().is_choice
            && let Some(parameter) = write.parameter().of_device()
        {
            self.calibrator
                .note_choice(parameter, live.mark(), cx.now());
        }
        self.fades.remove(cx, write.parameter().id());
        self.writer.submit(cx, live, write, command)
    }

    /// A client has set the parameter with a `/live` message, so no older write or fade may follow.
    pub fn give_up(&mut self, cx: &mut Context, id: ParameterId) {
        self.writer.overtake(cx, id);
        self.fades.remove(cx, id);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fake, context, fade_of_gain, set_gain, write_of_gain};

    #[test]
    fn a_write_takes_the_place_of_a_fade_and_counts_before_live_has_it() {
        let cx = &mut context();
        let mut live = Live::with_fake(cx);
        let mut movers = Movers::default();
        let id = Fake::gain().id();
        movers.fades.insert(cx, fade_of_gain(cx, 1, 1.0)).unwrap();
        assert_eq!(movers.destination(id), Some(1.0));

        let write = write_of_gain(cx, 2, 0.25);
        movers
            .write(cx, &mut live, write, &set_gain().command())
            .unwrap();
        assert_eq!(movers.destination(id), Some(0.25));
        let start = movers.standing(cx, &mut live, id, Mark(0), Detail::Raw);
        assert_eq!(start.unwrap().reading.raw, 0.25);
        assert!(live.fake().writes.is_empty());
    }

    #[test]
    fn a_fade_supersedes_older_requests_until_it_is_given_up() {
        let cx = &mut context();
        let mut movers = Movers::default();
        let id = Fake::gain().id();
        movers.fades.insert(cx, fade_of_gain(cx, 5, 1.0)).unwrap();
        assert_eq!(
            [4, 6].map(|ticket| movers.is_superseded(id, Ticket(ticket))),
            [true, false]
        );
        movers.give_up(cx, id);
        assert_eq!(movers.destination(id), None);
    }
}

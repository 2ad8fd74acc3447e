//! Reads a parameter's texts: by asking for them or, where that does not work, by borrowing the
//! parameter and writing to it. The script itself makes sure that what is borrowed is given back.

use std::ops::RangeInclusive;

use super::answer::{Ending, Reason, int};
use super::session::{Ask, MOST_RAWS, Session};
use super::values::reading_at;
use crate::context::{AWAITS_ANSWER, Blocked, Context, Waiters};
use crate::curve::{PROBES, Point};
use crate::live::{DeviceParameter, Probes, Reading, Texts};
use crate::osc::{Arg, Message};
use crate::profile::Kind;
use crate::protocol::ClientError;

/// Each round that writes interrupts the track.
const MAX_LOST: u8 = 14;
/// The first and the last value of a request are read once more at its end. A text that depends on
/// the time, and not on the value alone, does not come out the same.
const REPEATS: usize = 2;

/// Where it is safe to ask. A plug-in that was asked for an end has crashed Live.
pub fn askable(parameter: &DeviceParameter) -> RangeInclusive<f32> {
    let range = parameter.range();
    match parameter.may_be_a_plug_ins() && !range.quantized {
        true => range.legal(range.at(0.01001))..=range.legal(range.at(0.98999)),
        false => range.min..=range.max,
    }
}

/// One request for texts, and what has come of it.
struct Batch {
    seq: u64,
    raws: Vec<f32>,
    rest: Vec<f32>,
    points: Vec<Point>,
    is_over: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Loan {
    None,
    /// The script may have it.
    Asked,
    Held,
    /// It is being given back by the request with this number.
    Returning(u64),
}

pub struct Sweep {
    parameter: DeviceParameter,
    handle: i32,
    /// The track to mute, or 0. `None` if nothing is to be written.
    borrows_with: Option<i32>,
    loan: Loan,
    /// The last `/borrow`, and whether it is known to have been granted.
    borrow_seq: u64,
    is_granted: bool,
    batch: Option<Batch>,
    /// The last step and what Live made of it, until it has been taken a second time.
    step: Option<(f32, f32)>,
    is_repeating: bool,
    failure: Option<Reason>,
    lost: u8,
    waiters: Waiters,
}

impl Sweep {
    pub fn new(parameter: DeviceParameter, handle: i32, borrows_with: Option<i32>) -> Self {
        Self {
            parameter,
            handle,
            borrows_with,
            loan: Loan::None,
            borrow_seq: 0,
            is_granted: false,
            batch: None,
            step: None,
            is_repeating: false,
            failure: None,
            lost: 0,
            waiters: Waiters::default(),
        }
    }

    pub fn parameter(&self) -> &DeviceParameter {
        &self.parameter
    }

    pub fn is_silent(&self) -> bool {
        self.borrows_with.is_none()
    }

    /// Whether a question is with the script.
    pub fn is_asking(&self) -> bool {
        self.batch.as_ref().is_some_and(|batch| !batch.is_over)
    }

    /// The texts of Live's own devices are never late, so they need no second reading.
    fn repeats(&self) -> usize {
        match self.parameter.device.kind {
            Kind::Native => 0,
            Kind::Hosted | Kind::Rack => REPEATS,
        }
    }

    fn wait(&mut self, cx: &mut Context) -> Blocked {
        self.waiters.add(cx);
        AWAITS_ANSWER
    }

    /// Asks for the texts of `raws`. If that takes writing, the parameter stays on the last.
    pub fn send(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        raws: Vec<f32>,
        rest: Vec<f32>,
    ) {
        let floats = raws.iter().copied().map(Arg::Float);
        let handle = Arg::Int(self.handle);
        let seq = match self.borrows_with {
            None => session.ask(
                cx,
                Ask::Texts,
                "/texts",
                std::iter::once(handle).chain(floats),
            ),
            Some(track) => {
                if self.loan != Loan::Held {
                    self.borrow_seq =
                        session.ask(cx, Ask::Borrowed, "/borrow", [handle, Arg::Int(track)]);
                    self.is_granted = false;
                    self.loan = Loan::Asked;
                }
                session.ask(cx, Ask::Borrowed, "/try", floats)
            }
        };
        self.batch = Some(Batch {
            seq,
            raws,
            rest,
            points: Vec::new(),
            is_over: false,
        });
    }

    /// What the last request has read, or `None` if there is none. One that was lost is repeated.
    fn take_batch(&mut self, cx: &mut Context) -> Result<Option<Batch>, Blocked> {
        if let Some(reason) = self.failure {
            return Err(reason.into());
        }
        if self.is_asking() || matches!(self.loan, Loan::Returning(_)) {
            return Err(self.wait(cx));
        }
        if self.lost >= MAX_LOST {
            return Err(ClientError::timeout().into());
        }
        Ok(self.batch.take())
    }

    pub fn texts_for(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        probes: Probes,
    ) -> Result<Texts, Blocked> {
        if let Some(batch) = self
            .take_batch(cx)?
            .filter(|batch| batch.points.len() == batch.raws.len())
        {
            let mut points = batch.points;
            let repeated = points.split_off(points.len().saturating_sub(self.repeats()));
            let earlier = points.first().into_iter().chain(points.last());
            if earlier.zip(&repeated).any(|(one, other)| one.1 != other.1) {
                return Ok(Texts::NeedSteps);
            }
            points.retain(|point| !point.1.is_empty() || !self.is_silent());
            return Ok(Texts::Read {
                points,
                rest: batch.rest,
                are_named: true,
                has_gaps: false,
            });
        }
        let mut raws = probes.raws.to_vec();
        if self.is_silent() {
            let askable = askable(&self.parameter);
            for raw in &mut raws {
                *raw = raw.max(*askable.start()).min(*askable.end());
            }
            raws.dedup();
        }
        let most = if self.is_silent() {
            MOST_RAWS - REPEATS
        } else {
            PROBES
        };
        let rest = raws.split_off(raws.len().min(most));
        let ends = [raws.first().copied(), raws.last().copied()];
        raws.extend(ends.into_iter().flatten().take(self.repeats()));
        self.send(cx, session, raws, rest);
        self.give_back(cx, session);
        Err(self.wait(cx))
    }

    /// Waits until the last step is known to have been taken.
    pub fn await_step(&mut self, cx: &mut Context, session: &mut Session) -> Result<(), Blocked> {
        match self.take_batch(cx)? {
            Some(lost) if lost.points.is_empty() => {
                self.send(cx, session, lost.raws, Vec::new());
                cx.retry_at(cx.now());
                Err(AWAITS_ANSWER)
            }
            Some(taken) => {
                let is_first_time = !std::mem::take(&mut self.is_repeating);
                let step = taken.raws.last().zip(taken.points.last());
                self.step = step
                    .map(|(&asked, held)| (asked, held.0))
                    .filter(|_| is_first_time);
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// A value that has changed since its step was snapped by a plug-in, or moved by a hand. The step
    /// is taken again, which the script refuses after a hand.
    pub fn check_reading(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        raw: f32,
    ) -> Result<(), Blocked> {
        let Some((asked, _)) = self.step.take_if(|(_, held)| *held != raw) else {
            return Ok(());
        };
        self.is_repeating = true;
        self.send(cx, session, vec![asked], Vec::new());
        Err(self.wait(cx))
    }

    fn give_back(&mut self, cx: &mut Context, session: &mut Session) {
        if matches!(self.loan, Loan::Asked | Loan::Held) {
            self.loan = Loan::Returning(session.ask(cx, Ask::Borrowed, "/return", []));
        }
    }

    /// `Ok` once nothing is borrowed, and no question is with the script.
    pub fn close(&mut self, cx: &mut Context, session: &mut Session) -> Result<(), Blocked> {
        self.give_back(cx, session);
        if self.loan != Loan::None || self.is_asking() {
            return Err(self.wait(cx));
        }
        Ok(())
    }

    pub fn note_part(&mut self, seq: u64, part: &Message) {
        let is_silent = self.is_silent();
        let Some(batch) = self
            .batch
            .as_mut()
            .filter(|batch| batch.seq == seq && batch.points.len() == int(part.arg(1)) as usize)
        else {
            return;
        };
        let range = self.parameter.range();
        let width = if is_silent { 1 } else { 2 };
        for (at, &asked) in (2..part.arg_count())
            .step_by(width)
            .zip(&batch.raws[batch.points.len()..])
        {
            let reading = if is_silent {
                Reading::new(asked, part.arg(at).and_then(Arg::text).unwrap_or_default())
            } else {
                reading_at(part, at)
            };
            let raw = if is_silent {
                asked
            } else {
                range.legal(reading.raw.into())
            };
            batch.points.push(Point(raw, reading.text.as_str().into()));
        }
    }

    pub fn note_end(&mut self, cx: &mut Context, session: &mut Session, seq: u64, ending: Ending) {
        self.waiters.wake(cx);
        // A try fails for no reason of its own if its borrow was lost.
        let lacks_loan = !self.is_silent() && seq != self.borrow_seq && !self.is_granted;
        if !lacks_loan {
            self.failure = self.failure.or(ending.reason());
        }
        if seq == self.borrow_seq {
            self.is_granted = matches!(ending, Ending::Done(_));
            if self.loan == Loan::Asked && self.is_granted {
                self.loan = Loan::Held;
            }
        }
        if let Some(batch) = self.batch.as_mut().filter(|batch| batch.seq == seq) {
            batch.is_over = true;
            self.lost += u8::from(batch.points.len() != batch.raws.len());
        }
        if self.loan == Loan::Returning(seq) {
            self.loan = if ending == Ending::Unanswered {
                Loan::Asked
            } else {
                Loan::None
            };
            self.give_back(cx, session);
        }
    }
}

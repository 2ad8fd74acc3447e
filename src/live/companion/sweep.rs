//! One sweep through the companion, which reads the texts of many values of a parameter.
//!
//! A *silent* sweep only asks for the texts. Where that does not work, the sweep *borrows* the
//! parameter: the script notes its value and mutes the track, writes each value that it is told to
//! try, and puts everything back when the parameter is returned.
//!
//! `CompanionSweep` owns the request that is under way and the state of that loan. It promises to
//! repeat a request that was lost, to ask a plug-in only about values that are safe, and not to
//! close until the script has confirmed the return. If the proxy dies, the script puts everything
//! back by itself.

use std::ops::RangeInclusive;

use super::answer::{Reason, RequestEnd, int};
use super::session::{MOST_RAWS, RequestKind, Session};
use super::values::reading_at;
use crate::context::{AWAITS_ANSWER, Blocked, Context, Waiters};
use crate::curve::{PROBES, Point};
use crate::live::{DeviceParameter, Probes, Reading, Texts};
use crate::osc::{Arg, Message};
use crate::profile::Kind;
use crate::protocol::ClientError;

/// After this many lost requests the sweep fails. Trying for ever would do harm, since each round
/// that writes interrupts the track.
const MAX_LOST: u8 = 14;
/// The first and the last value of a round are read once more at its end. A text that lags behind
/// the writes does not come out the same the second time.
const REPEATS: usize = 2;

/// The raw values whose texts are safe to ask for. Asking a plug-in about the very end of a range
/// has crashed Live, so there it is just inside 1% to 99%.
pub fn askable(parameter: &DeviceParameter) -> RangeInclusive<f32> {
    let range = parameter.range();
    match parameter.may_be_a_plug_ins() && !range.quantized {
        true => range.legal(range.at(0.01001))..=range.legal(range.at(0.98999)),
        false => range.min..=range.max,
    }
}

/// How a sweep gets its texts.
#[derive(Clone, Copy, PartialEq)]
pub enum TextSource {
    /// It asks for them, and nothing is written.
    Asking,
    /// It borrows the parameter and writes each value.
    Borrowing {
        /// The handle of the track to mute meanwhile, or 0 to mute none.
        muted_track: i32,
    },
}

#[derive(Clone, Copy)]
struct TakenStep {
    written: f32,
    /// The raw value that Live had in the moment after the write.
    held: f32,
}

/// One request for texts, and what has come of it.
struct TextRequest {
    seq: u64,
    raws: Vec<f32>,
    /// The probes that did not fit in this request.
    rest: Vec<f32>,
    points: Vec<Point>,
    is_over: bool,
}

impl TextRequest {
    fn is_complete(&self) -> bool {
        self.points.len() == self.raws.len()
    }
}

/// Whether the script has borrowed the parameter.
#[derive(Clone, Copy, PartialEq)]
enum Loan {
    None,
    /// It may have: a `/borrow` or a `/return` was sent, and has not been confirmed.
    Asked,
    Held,
    /// The `/return` with this seq is on its way.
    Returning(u64),
}

pub struct CompanionSweep {
    parameter: DeviceParameter,
    handle: i32,
    source: TextSource,
    loan: Loan,
    /// The seq of the last `/borrow`.
    borrow_seq: u64,
    /// The script has confirmed that `/borrow`. Unlike `loan`, this stays so during the return.
    is_granted: bool,
    request: Option<TextRequest>,
    /// The last step, while `check_reading` may still have to repeat it.
    step: Option<TakenStep>,
    /// The request under way repeats a step. No step is repeated twice.
    is_repeating: bool,
    failure: Option<Reason>,
    lost_requests: u8,
    waiters: Waiters,
}

impl CompanionSweep {
    pub fn new(parameter: DeviceParameter, handle: i32, source: TextSource) -> Self {
        Self {
            parameter,
            handle,
            source,
            loan: Loan::None,
            borrow_seq: 0,
            is_granted: false,
            request: None,
            step: None,
            is_repeating: false,
            failure: None,
            lost_requests: 0,
            waiters: Waiters::default(),
        }
    }

    pub fn parameter(&self) -> &DeviceParameter {
        &self.parameter
    }

    pub fn is_silent(&self) -> bool {
        self.source == TextSource::Asking
    }

    /// Whether a request for texts is still waiting for its answer.
    pub fn is_asking(&self) -> bool {
        self.request
            .as_ref()
            .is_some_and(|request| !request.is_over)
    }

    /// How many values of a round are read twice. The texts of Live's own devices are never late,
    /// so they need no second reading.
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

    /// Asks for the texts of `raws`, and keeps `rest` for the caller. If that takes writing, the
    /// parameter is borrowed first, and stays on the last of the values.
    pub fn send(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        raws: Vec<f32>,
        rest: Vec<f32>,
    ) {
        let floats = raws.iter().copied().map(Arg::Float);
        let handle = Arg::Int(self.handle);
        let seq = match self.source {
            TextSource::Asking => session.ask(
                cx,
                RequestKind::Texts,
                "/texts",
                std::iter::once(handle).chain(floats),
            ),
            TextSource::Borrowing { muted_track } => {
                if self.loan != Loan::Held {
                    self.borrow_seq = session.ask(
                        cx,
                        RequestKind::Borrowed,
                        "/borrow",
                        [handle, Arg::Int(muted_track)],
                    );
                    self.is_granted = false;
                    self.loan = Loan::Asked;
                }
                session.ask(cx, RequestKind::Borrowed, "/try", floats)
            }
        };
        self.request = Some(TextRequest {
            seq,
            raws,
            rest,
            points: Vec::new(),
            is_over: false,
        });
    }

    /// Waits until the last request has ended and any return is confirmed, and then gives that
    /// request, which may lack texts that were lost. `None` if there is no request.
    fn take_request(&mut self, cx: &mut Context) -> Result<Option<TextRequest>, Blocked> {
        if let Some(reason) = self.failure {
            return Err(reason.into());
        }
        if self.is_asking() || matches!(self.loan, Loan::Returning(_)) {
            return Err(self.wait(cx));
        }
        if self.lost_requests >= MAX_LOST {
            return Err(ClientError::timeout().into());
        }
        Ok(self.request.take())
    }

    /// Reads one round of texts, and waits for them. A round that has lost some is sent again. A
    /// borrowed parameter is returned right after each round.
    pub fn texts_for(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        probes: Probes,
    ) -> Result<Texts, Blocked> {
        if let Some(request) = self.take_request(cx)?
            && request.is_complete()
        {
            return Ok(self.texts_of(request));
        }
        self.send_round(cx, session, probes);
        self.give_back(cx, session);
        Err(self.wait(cx))
    }

    /// The result of a round whose texts have all come.
    fn texts_of(&self, request: TextRequest) -> Texts {
        let mut points = request.points;
        let repeated = points.split_off(points.len().saturating_sub(self.repeats()));
        let earlier = points.first().into_iter().chain(points.last());
        if earlier.zip(&repeated).any(|(one, other)| one.1 != other.1) {
            return Texts::NeedSteps;
        }
        if self.is_silent() {
            // The script gives an empty text for a value that it cannot safely ask about.
            points.retain(|point| !point.1.is_empty());
        }
        Texts::Read {
            points,
            rest: request.rest,
            are_named: true,
            has_gaps: false,
        }
    }

    /// Asks for the texts of as many probes as one request can hold.
    fn send_round(&mut self, cx: &mut Context, session: &mut Session, probes: Probes) {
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
    }

    /// Waits until the script has taken the step that was given to `send`, and repeats it if it was
    /// lost.
    pub fn await_step(&mut self, cx: &mut Context, session: &mut Session) -> Result<(), Blocked> {
        match self.take_request(cx)? {
            Some(lost) if lost.points.is_empty() => {
                self.send(cx, session, lost.raws, Vec::new());
                cx.retry_at(cx.now());
                Err(AWAITS_ANSWER)
            }
            Some(taken) => {
                let is_first_time = !std::mem::take(&mut self.is_repeating);
                let step = taken.raws.last().zip(taken.points.last());
                self.step = step
                    .map(|(&written, point)| TakenStep {
                        written,
                        held: point.0,
                    })
                    .filter(|_| is_first_time);
                Ok(())
            }
            None => Ok(()),
        }
    }

    /// Checks that a later reading still has the raw value that the step left. If not, either a
    /// plug-in has snapped the value or a hand has moved it. To tell which, this takes the step
    /// again and waits: after a hand, the script refuses.
    pub fn check_reading(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        raw: f32,
    ) -> Result<(), Blocked> {
        let Some(step) = self.step.take_if(|step| step.held != raw) else {
            return Ok(());
        };
        self.is_repeating = true;
        self.send(cx, session, vec![step.written], Vec::new());
        Err(self.wait(cx))
    }

    fn give_back(&mut self, cx: &mut Context, session: &mut Session) {
        if matches!(self.loan, Loan::Asked | Loan::Held) {
            self.loan = Loan::Returning(session.ask(cx, RequestKind::Borrowed, "/return", []));
        }
    }

    /// Returns the parameter if it is borrowed, and waits until the script has confirmed that and
    /// has no request left to answer.
    pub fn close(&mut self, cx: &mut Context, session: &mut Session) -> Result<(), Blocked> {
        self.give_back(cx, session);
        if self.loan != Loan::None || self.is_asking() {
            return Err(self.wait(cx));
        }
        Ok(())
    }

    /// Takes the texts in a `/part`, unless a part before it is missing.
    pub fn note_part(&mut self, seq: u64, part: &Message) {
        let is_silent = self.is_silent();
        let offset = int(part.arg(1)) as usize;
        let is_next_part =
            |request: &&mut TextRequest| request.seq == seq && request.points.len() == offset;
        let Some(request) = self.request.as_mut().filter(is_next_part) else {
            return;
        };
        let range = self.parameter.range();
        // An item of `/texts` is a text. One of `/try` is the raw value that Live held, and a text.
        let item_width = if is_silent { 1 } else { 2 };
        let item_starts = (2..part.arg_count()).step_by(item_width);
        for (at, &asked) in item_starts.zip(&request.raws[offset..]) {
            let (raw, text) = if is_silent {
                let text = part.arg(at).and_then(Arg::text).unwrap_or_default();
                (asked, Reading::new(asked, text).text)
            } else {
                let reading = reading_at(part, at);
                (range.legal(reading.raw.into()), reading.text)
            };
            request.points.push(Point(raw, text.as_str().into()));
        }
    }

    /// Takes the end of any of this sweep's requests.
    pub fn note_end(&mut self, cx: &mut Context, session: &mut Session, seq: u64, end: RequestEnd) {
        self.waiters.wake(cx);
        // If the `/borrow` was lost, the requests after it fail for that reason alone. That is no
        // failure of the sweep, whose round is simply sent again.
        let lacks_loan = !self.is_silent() && seq != self.borrow_seq && !self.is_granted;
        if !lacks_loan {
            self.failure = self.failure.or(end.reason());
        }
        if seq == self.borrow_seq {
            self.is_granted = matches!(end, RequestEnd::Done(_));
            if self.loan == Loan::Asked && self.is_granted {
                self.loan = Loan::Held;
            }
        }
        if let Some(request) = self.request.as_mut().filter(|request| request.seq == seq) {
            request.is_over = true;
            self.lost_requests += u8::from(!request.is_complete());
        }
        if self.loan == Loan::Returning(seq) {
            // A `/return` with no answer may have been lost, so it is sent again.
            self.loan = if end == RequestEnd::Unanswered {
                Loan::Asked
            } else {
                Loan::None
            };
            self.give_back(cx, session);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::companion::testing::{message, open_session, plug_in_cutoff, sent};

    const MUTED: TextSource = TextSource::Borrowing { muted_track: 10 };

    struct Bench {
        cx: Context<'static>,
        session: Session,
        sweep: CompanionSweep,
    }

    impl Bench {
        fn new(source: TextSource) -> Self {
            let (cx, session) = open_session();
            let sweep = CompanionSweep::new(plug_in_cutoff(), 30, source);
            Self { cx, session, sweep }
        }

        fn texts_for(&mut self, raws: &[f32]) -> Result<Texts, Blocked> {
            let probes = Probes {
                raws,
                is_first: true,
                must_be_named: false,
            };
            self.sweep
                .texts_for(&mut self.cx, &mut self.session, probes)
        }

        /// Begins a round, and gives the requests that it has sent.
        fn begin(&mut self, raws: &[f32]) -> Vec<String> {
            assert_eq!(self.texts_for(raws).err(), Some(AWAITS_ANSWER));
            sent(&mut self.cx, &mut self.session)
        }

        fn end(&mut self, seq: u64, end: RequestEnd) {
            self.sweep
                .note_end(&mut self.cx, &mut self.session, seq, end);
        }

        fn close(&mut self) -> Result<(), Blocked> {
            self.sweep.close(&mut self.cx, &mut self.session)
        }
    }

    #[test]
    fn a_plug_in_is_never_asked_about_the_ends_of_its_range() {
        let mut bench = Bench::new(TextSource::Asking);
        assert_eq!(
            bench.begin(&[0.0, 1.0]),
            ["/texts 1 30 0.01001 0.98999 0.01001 0.98999"]
        );
        bench
            .sweep
            .note_part(1, &message("/part 1 0 low high low high"));
        bench.end(1, RequestEnd::Done(4));
        let Ok(Texts::Read { points, .. }) = bench.texts_for(&[0.0, 1.0]) else {
            panic!("the round is not over");
        };
        assert_eq!(
            points,
            [Point(0.01001, "low".into()), Point(0.98999, "high".into())]
        );
    }

    #[test]
    fn a_text_that_differs_at_its_second_reading_calls_for_steps() {
        let mut bench = Bench::new(MUTED);
        let requests = bench.begin(&[0.0, 1.0]);
        assert_eq!(
            requests,
            ["/borrow 1 30 10", "/try 2 0.0 1.0 0.0 1.0", "/return 3"]
        );
        // Each text is that of the value before.
        bench
            .sweep
            .note_part(2, &message("/part 2 0 0.0 middle 1.0 low 0.0 high 1.0 low"));
        for seq in 1..=3 {
            bench.end(seq, RequestEnd::Done(0));
        }
        assert!(matches!(bench.texts_for(&[0.0, 1.0]), Ok(Texts::NeedSteps)));
    }

    #[test]
    fn a_sweep_does_not_close_until_its_return_is_confirmed() {
        let mut bench = Bench::new(MUTED);
        bench.begin(&[0.5]);
        bench.end(1, RequestEnd::Done(0));
        bench.end(2, RequestEnd::Done(0));
        bench.end(3, RequestEnd::Unanswered);
        assert_eq!(bench.close(), Err(AWAITS_ANSWER));
        assert_eq!(sent(&mut bench.cx, &mut bench.session), ["/return 4"]);
        bench.end(4, RequestEnd::Done(0));
        assert_eq!(bench.close(), Ok(()));
    }

    #[test]
    fn a_refused_borrow_fails_the_sweep_but_a_lost_one_is_repeated() {
        let after = |end_of_borrow| {
            let mut bench = Bench::new(MUTED);
            bench.begin(&[0.5]);
            bench.end(1, end_of_borrow);
            bench.end(2, RequestEnd::Failed(Reason::Other));
            bench.end(3, RequestEnd::Done(0));
            bench
        };
        let mut refused = after(RequestEnd::Failed(Reason::Recording));
        assert_eq!(
            refused.texts_for(&[0.5]).err(),
            Some(ClientError::recording().into())
        );
        assert_eq!(
            after(RequestEnd::Unanswered).begin(&[0.5])[0],
            "/borrow 4 30 10"
        );
    }

    #[test]
    fn a_round_that_keeps_being_lost_ends_in_a_timeout() {
        let mut bench = Bench::new(TextSource::Asking);
        for seq in 1..=MAX_LOST {
            assert_eq!(
                bench.begin(&[0.5]),
                [format!("/texts {seq} 30 0.5 0.5 0.5")]
            );
            bench.end(seq.into(), RequestEnd::Unanswered);
        }
        assert_eq!(
            bench.texts_for(&[0.5]).err(),
            Some(ClientError::timeout().into())
        );
    }
}

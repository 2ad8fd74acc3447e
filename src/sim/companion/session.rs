//! All that the script keeps for one proxy, and which request goes where.

use std::net::SocketAddr;

use rosc::{OscMessage, OscType};

use super::events::Events;
use super::jobs::{Jobs, send_parts};
use super::loan::Loan;
use super::parameters::reading;
use super::states::{self, States};
use super::things::Things;
use super::values::{LastSet, Value, Values};
use super::wire::{Datagram, Failure, ints, message, raws};
use crate::sim::api::Api;
use crate::sim::properties::float;

pub struct Session {
    pub sender: SocketAddr,
    pub id: i32,
    pub heard_at: u64,
    /// The datagrams sent so far, and the messages for the next.
    pub sent: i32,
    pub out: Vec<OscMessage>,
    instance: i32,
    handled: i32,
    has_handled_now: bool,
    /// Live's count when changes were last looked for.
    change_count: u64,
    /// The tempo and the time signature.
    told_tempo: (f64, [i32; 2]),
    things: Things,
    jobs: Jobs,
    values: Values,
    states: States,
    loan: Loan,
    events: Events,
}

fn raw_of_set(args: &[OscType]) -> Result<f64, Failure> {
    raws(args, 3)?.first().copied().ok_or(Failure::Error)
}

impl Session {
    /// Its random numbers come from `loads` and `id`, so that a run can be repeated.
    pub fn new(sender: SocketAddr, id: i32, loads: u64) -> Self {
        let mut dice = fastrand::Rng::with_seed(loads);
        let instance = dice.i32(1..);
        dice.seed(loads << 32 ^ id as u64);
        Self {
            sender,
            id,
            heard_at: 0,
            sent: 0,
            out: Vec::new(),
            instance,
            handled: 0,
            has_handled_now: false,
            change_count: 0,
            told_tempo: (0.0, [0; 2]),
            things: Things::new((1 << 30) + dice.i32(0..1 << 29)),
            jobs: Jobs::default(),
            values: Values::default(),
            states: States::default(),
            loan: Loan::default(),
            events: Events::default(),
        }
    }

    pub fn is_borrowing(&self) -> bool {
        self.loan.is_open()
    }

    pub fn listener_count(&self) -> usize {
        self.values.listener_count() + self.states.listener_count()
    }

    pub fn handle(&mut self, live: &mut Api, datagram: &Datagram) {
        self.handled = self.handled.max(datagram.last);
        self.has_handled_now = true;
        for request in &datagram.requests {
            self.loan.guard(live);
            if request.addr == "/hello" {
                self.out.push(message("/hello", [self.instance.into()]));
                self.tell_tempo(live);
            } else if let Ok([seq]) = ints(&request.args)
                && let Err(reason) = self.obey(live, seq, request)
            {
                self.out.push(reason.answer(seq));
            }
        }
    }

    fn obey(&mut self, live: &mut Api, seq: i32, request: &OscMessage) -> Result<(), Failure> {
        let args = &request.args;
        let value = ints(args).map(|[_, handle, control]| [handle, control]);
        let end = |count: i32| message("/end", [seq.into(), count.into()]);
        match request.addr.as_str() {
            "/list" | "/describe" | "/raws" | "/texts" => self.jobs.add(seq, request)?,
            "/set" | "/get" | "/listen" if states::CONTROLS.contains(&value?[1]) => {
                self.obey_for_state(live, seq, value?, request)?;
            }
            "/ping" => {}
            "/glide" => self.glide(live, seq, value?, args)?,
            "/set" => {
                let id = self.things.value(live.song, value?)?.parameter.id;
                self.values.set(live, seq, value?, id, raw_of_set(args)?)?;
            }
            "/get" => {
                let parameter = self.things.value(live.song, value?)?.parameter;
                let last = self.values.last_set(value?);
                let is_automated = live.automation.plays(parameter.id);
                self.out
                    .push(last.answer(seq, reading(parameter), is_automated));
            }
            "/listen" => {
                let parameter = self.things.value(live.song, value?)?.parameter;
                self.out
                    .extend(self.values.listen(value?, parameter, &self.loan));
            }
            "/unlisten" => {
                self.values.unlisten(value?);
                self.states.unlisten(value?);
            }
            "/borrow" => {
                let [_, parameter, strip] = ints(args)?;
                let id = self.things.value(live.song, [parameter, -1])?.parameter.id;
                let strip = match strip {
                    0 => None,
                    handle => Some(self.things.strip(live.song, handle)?.id()),
                };
                self.loan.borrow(live, id, strip)?;
                self.out.push(end(0));
            }
            "/try" => {
                let readings = self.loan.try_out(live, &raws(args, 1)?)?;
                let mut count = 0;
                send_parts(seq, &mut count, readings.into_iter(), &mut self.out);
                self.out.push(end(count));
            }
            "/return" => {
                let parameter = self.loan.give_back(live).and_then(|id| live.song.by_id(id));
                let answer = |it| LastSet::default().answer(seq, reading(it), false);
                self.out.push(parameter.map_or(end(0), answer));
            }
            "/events" => {
                let [_, on] = ints(args)?;
                self.events.switch(on != 0, live.song, &self.loan);
            }
            _ => return Err(Failure::Error),
        }
        Ok(())
    }

    /// A `/set`, `/get` or `/listen` of a switch, a colour or a meter.
    fn obey_for_state(
        &mut self,
        live: &mut Api,
        seq: i32,
        value: Value,
        request: &OscMessage,
    ) -> Result<(), Failure> {
        let state = (value, self.things.strip(live.song, value[0])?.id());
        let answer = match request.addr.as_str() {
            "/set" => {
                let raw = raw_of_set(&request.args)?;
                return self.states.set(live, &mut self.loan, seq, state, raw);
            }
            "/get" => self.states.get(live.song, &self.loan, seq, state)?,
            _ => self.states.listen(live.song, &self.loan, state)?,
        };
        self.out.push(answer);
        Ok(())
    }

    fn glide(
        &mut self,
        live: &mut Api,
        seq: i32,
        value: Value,
        args: &[OscType],
    ) -> Result<(), Failure> {
        use OscType::{Float, Int};
        let parameter = self.things.value(live.song, value)?.parameter;
        let [
            _,
            _,
            _,
            Float(raw),
            Int(first),
            Float(slack),
            ref start @ ..,
        ] = *args
        else {
            return Err(Failure::Error);
        };
        let last = self.values.last_set(value);
        let expected = match *start {
            _ if (first..seq).contains(&last.seq) => Some(last.after),
            [Float(start)] => Some(start.into()),
            _ => None,
        };
        let has_moved = expected.is_some_and(|raw| (parameter.value - raw).abs() > slack.into());
        if has_moved && !live.automation.plays(parameter.id) {
            return Err(Failure::Taken);
        }
        self.values.set(live, seq, value, parameter.id, raw.into())
    }

    pub fn finish_turn(&mut self, live: &mut Api) {
        let has_handled = std::mem::take(&mut self.has_handled_now);
        if has_handled || self.change_count != *live.change_count {
            self.loan.guard(live);
            self.change_count = *live.change_count;
            if self.told_tempo != (live.song.tempo, live.song.signature) {
                self.tell_tempo(live);
            }
            self.things.report_changes(live.song, &mut self.out);
            self.values
                .report_changes(live.song, &self.loan, &mut self.out);
            self.states
                .report_changes(live.song, &self.loan, &mut self.out);
            self.events.report_changes(live, &self.loan, &mut self.out);
        }
        if self.jobs.work(live, &mut self.things, &mut self.out) || has_handled {
            let counts = [self.handled, self.jobs.count() as i32];
            self.out.push(message("/done", counts.map(Into::into)));
        }
    }

    fn tell_tempo(&mut self, live: &Api) {
        let tempo = live.song.tempo;
        let [above, below] = live.song.signature;
        self.told_tempo = (tempo, [above, below]);
        self.out.push(message(
            "/tempo",
            [float(tempo), above.into(), below.into()],
        ));
    }

    pub fn end(mut self, live: &mut Api) {
        self.loan.give_back(live);
    }
}

//! All that the script keeps for one proxy, and which request goes where.

use std::net::SocketAddr;

use rosc::{OscMessage, OscType};

use super::controls::Control;
use super::events::Events;
use super::faults::Faults;
use super::jobs::{Jobs, send_parts};
use super::loan::Loan;
use super::parameters;
use super::request::Request;
use super::things::Things;
use super::undo::UndoSteps;
use super::values::{Set, Values};
use super::wire::{Datagram, Failure, message, text};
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
    owes_done: bool,
    /// Live's count when changes were last looked for.
    change_count: u64,
    /// The tempo and the time signature.
    told_tempo: (f64, [i32; 2]),
    /// The `SEQ` of the last launch of a scene.
    last_fire: i32,
    things: Things,
    jobs: Jobs,
    values: Values,
    loan: Loan,
    undo: UndoSteps,
    /// While the proxy wants them.
    events: Option<Events>,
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
            owes_done: false,
            change_count: 0,
            told_tempo: (0.0, [0; 2]),
            last_fire: 0,
            things: Things::new((1 << 30) + dice.i32(0..1 << 29)),
            jobs: Jobs::default(),
            values: Values::default(),
            loan: Loan::default(),
            undo: UndoSteps::default(),
            events: None,
        }
    }

    pub fn is_borrowing(&self) -> bool {
        self.loan.is_open()
    }

    pub fn listener_count(&self) -> usize {
        self.values.listener_count()
    }

    pub fn undo_step_count(&self) -> usize {
        self.undo.count()
    }

    /// Does the requests of a datagram, up to any `/bye`.
    pub fn handle(&mut self, live: &mut Api, faults: &mut Faults, datagram: &Datagram) {
        if datagram.has("/hello") {
            self.out.push(message("/hello", [self.instance.into()]));
            self.tell_tempo(live);
        }
        // No answer overtakes the news of a change that came before its request.
        if self.change_count != *live.change_count {
            self.things.report_changes(live.song, &mut self.out);
        }
        for request in &datagram.requests {
            match (request.addr.as_str(), request.args.first()) {
                ("/bye", _) => return,
                ("/hello" | "/ping" | "/report", _) => {}
                (address, Some(&OscType::Int(seq))) => {
                    let outcome = Request::read(request).and_then(|it| self.obey(live, seq, it));
                    if let Err(failure) = outcome {
                        if failure == Failure::Raised {
                            faults.note(&format!("answering {address}"));
                        }
                        self.out.push(failure.answer(seq));
                    }
                }
                _ => {}
            }
        }
        self.handled = self.handled.max(datagram.last.unwrap_or(0));
        self.owes_done = true;
    }

    fn obey(&mut self, live: &mut Api, seq: i32, request: Request) -> Result<(), Failure> {
        let find = |address| Control::find(live.song, &self.things, address);
        let end = |count: i32| message("/end", [seq.into(), count.into()]);
        match request {
            Request::Job(handle, job) => self.jobs.add(seq, handle, job)?,
            Request::Set(address, raw, fade) => {
                let control = find(address)?;
                let set = Set {
                    seq,
                    control,
                    raw,
                    fade,
                };
                self.values.set(live, &mut self.loan, &mut self.undo, set)?;
            }
            Request::Get(address) => {
                let answer = self.values.get(live, &self.loan, seq, find(address)?)?;
                self.out.extend(answer);
            }
            Request::Listen(address) => {
                let push = self
                    .values
                    .listen(live, &self.loan, address, find(address)?)?;
                self.out.extend(push);
            }
            Request::Unlisten(address) => self.values.unlisten(address),
            Request::Borrow { parameter, strip } => {
                let id = self.things.parameter(live.song, parameter)?.parameter.id;
                let strip = match strip {
                    0 => None,
                    handle => Some(self.things.strip(live.song, handle)?.id()),
                };
                self.loan.borrow(live, id, strip)?;
                self.undo.note_write(live.turn, false);
                self.out.push(end(0));
            }
            Request::Try(raws) => {
                let readings = self.loan.try_out(live, &raws)?;
                let mut count = 0;
                send_parts(seq, &mut count, readings.into_iter(), &mut self.out);
                self.out.push(end(count));
            }
            Request::Return => match self.loan.give_back(live) {
                Some(id) => {
                    let parameter = parameters::find(live.song, id)?;
                    let reading = [
                        seq.into(),
                        float(parameter.reported_value()),
                        text(&parameter.reported_text()),
                    ];
                    let never_set = [0.into(), float(0.0), float(0.0), 0.into()];
                    self.out
                        .push(message("/value", reading.into_iter().chain(never_set)));
                }
                None => self.out.push(end(0)),
            },
            Request::Fire(_) if seq <= self.last_fire => {}
            Request::Fire(scene) => {
                self.last_fire = seq;
                live.song.launch(self.things.scene(live.song, scene)?);
                live.notify();
                self.out.push(end(0));
            }
            Request::Events(true) => _ = self.events.get_or_insert_default(),
            Request::Events(false) => self.events = None,
        }
        Ok(())
    }

    /// What a turn does after the requests. `event_number` is that of the next event.
    pub fn work(&mut self, live: &mut Api, faults: &mut Faults, event_number: &mut i32) {
        // A slow sweep pauses between its writes, and is still one undo step.
        if self.loan.is_open() {
            self.undo.note_write(live.turn, false);
        }
        // A test may edit the song with no word to Live, so a datagram is a reason to look too.
        if self.owes_done || self.change_count != *live.change_count {
            if self.loan.guard(live) == Some(Failure::Raised) {
                faults.note("taking a turn");
            }
            self.things.report_changes(live.song, &mut self.out);
            self.change_count = *live.change_count;
            if self.told_tempo != (live.song.tempo, live.song.signature) {
                self.tell_tempo(live);
            }
            self.values.notice_changes(live);
        }
        self.values.push_changes(live, &self.loan, &mut self.out);
        self.owes_done |= self.jobs.work(
            live,
            &mut self.things,
            &mut self.values,
            faults,
            &mut self.out,
        );
        self.things.renew_flawed(live.turn, &mut self.out);
        if let Some(events) = &mut self.events {
            events.tell(live, &self.loan, event_number, &mut self.out);
        }
    }

    pub fn end_turn(&mut self, faults: &mut Faults) {
        faults.tell(&mut self.out);
        if std::mem::take(&mut self.owes_done) {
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

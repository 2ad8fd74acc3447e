//! The messages of one bundle or one rule, and how far they have been carried out.

use std::ops::Range;
use std::time::Instant;

use crate::context::{Mark, ParameterId, Ticket, hash};
use crate::engine::hand_check::HandCheck;
use crate::engine::jobs::find::{meaning_of, places};
use crate::engine::request::{Bank, InCue, Meaning, Origin, Places, Request, Viewpoint};
use crate::live::{Live, MessageSummary};
use crate::osc::{BUNDLE_HEADER, Message};
use crate::protocol::{Action, Command, Incoming};

#[derive(Clone, Copy)]
pub enum Kind {
    /// A `/unit` message that names nothing in the song, or is a mistake.
    Signal,
    Command(Action),
    /// A move of a bank, a save or a recall. The next step waits until it is done.
    Job,
    /// A message for Live. One from the client's own bundle leaves in a bundle like it.
    Raw {
        summary: MessageSummary,
        is_bundled: bool,
    },
}

#[derive(Clone)]
pub struct Step {
    pub kind: Kind,
    pub origin: Origin,
    /// The same for steps that differ only in their value, where the newest may replace the others.
    pub key: Option<u64>,
    /// Those that it goes by, until it is sure what was there.
    pub places: Places,
    /// What it was last found to be about.
    pub parameter: Option<ParameterId>,
    pub meant: Option<Meaning>,
    pub hand_check: Option<HandCheck>,
    /// Its client's bank as it was when the step began to wait, once no earlier move of that is open.
    pub bank: Option<Bank>,
    /// Readings from before this are spoilt by an earlier step.
    pub mark: Mark,
}

/// Its buffers are used again, so a cue that need not wait allocates nothing.
#[derive(Clone, Default)]
pub struct Cue {
    header: [u8; BUNDLE_HEADER.len()],
    bytes: Vec<u8>,
    steps: Vec<(Step, Range<usize>)>,
    /// How many steps have been taken, and how many of those are known to have left for Live.
    taken: usize,
    sent: usize,
    waits_for_room_since: Option<Instant>,
}

impl Step {
    fn new(kind: Kind, origin: Origin) -> Self {
        Self {
            kind,
            origin,
            key: None,
            places: (None, None),
            parameter: None,
            meant: None,
            hand_check: None,
            bank: None,
            mark: Mark(0),
        }
    }

    /// Whether it changes anything in Live.
    pub fn acts(&self) -> bool {
        match self.kind {
            Kind::Signal | Kind::Job => false,
            Kind::Command(action) => action.takes_value(),
            Kind::Raw { .. } => true,
        }
    }
}

impl Cue {
    /// Starts on a bundle's messages, given its first bytes, or on a rule's.
    pub fn begin(&mut self, bundle: Option<&[u8]>) {
        self.header = *bundle
            .and_then(<[u8]>::first_chunk)
            .unwrap_or(BUNDLE_HEADER);
        self.bytes.clear();
        self.steps.clear();
        self.taken = 0;
        self.sent = 0;
        self.waits_for_room_since = None;
    }

    /// `incoming` is `None` if the message is a mistake.
    pub fn add_unit(&mut self, origin: Origin, message: &Message, incoming: Option<&Incoming>) {
        let mut step = Step::new(Kind::Signal, origin);
        match incoming {
            Some(Incoming::Command(command)) => {
                step.kind = Kind::Command(command.action);
                step.key = (command.action == Action::Set).then(|| command.control_key());
                step.places = places(command);
            }
            Some(Incoming::Bank(_) | Incoming::Save { .. } | Incoming::Recall { .. }) => {
                step.kind = Kind::Job
            }
            _ => {}
        }
        self.push(step, message.bytes);
    }

    pub fn add_raw(
        &mut self,
        live: &mut Live,
        origin: Origin,
        message: &Message,
        is_bundled: bool,
    ) {
        let summary = live.pass_through().summarize(message);
        let mut step = Step::new(
            Kind::Raw {
                summary,
                is_bundled,
            },
            origin,
        );
        step.key = summary
            .sets
            .filter(|_| summary.is_fader)
            .map(|property| property.0);
        step.places = (summary.track, summary.device);
        self.push(step, message.bytes);
    }

    fn push(&mut self, step: Step, message: &[u8]) {
        self.bytes.extend_from_slice(message);
        self.steps
            .push((step, self.bytes.len() - message.len()..self.bytes.len()));
    }

    pub fn header(&self) -> &[u8] {
        &self.header
    }

    pub fn step(&self, at: usize) -> &Step {
        &self.steps[at].0
    }

    pub fn message(&self, at: usize) -> &[u8] {
        &self.bytes[self.steps[at].1.clone()]
    }

    pub fn command(&self, at: usize) -> Option<Command<'_>> {
        Incoming::command_in(self.message(at))
    }

    /// The ticket of the step at `at`. `whole` is the request that stands for the cue.
    pub fn ticket_of(whole: &Request, at: usize) -> Ticket {
        whole.ticket.later(1 + at)
    }

    /// The request for the step at `at`, with what earlier attempts at it have found out.
    pub fn request_of(&self, whole: &Request, at: usize, is_moving: bool) -> Request {
        let step = self.step(at);
        let ticket = Self::ticket_of(whole, at);
        let mut request = Request::new(
            step.origin,
            ticket,
            whole.arrived,
            whole.mark.max(step.mark),
        );
        request.cue = Some(InCue {
            ticket: whole.ticket,
            is_moving,
            steps_left: self.remaining().len(),
        });
        request.precedence = whole.precedence;
        request.meant = step.meant;
        request.hand_check = step.hand_check;
        request.viewpoint = step.bank.map(Viewpoint::at_rest);
        request.may_be_of_move = step.meant.is_none_or(|meant| !meant.is_sure);
        request
    }

    /// Has the steps of a timed cue mean what they meant when it came.
    pub fn keep_meanings(&mut self, meanings: &[(u64, Meaning)]) {
        for at in self.remaining().filter(|_| !meanings.is_empty()) {
            let meant = self
                .command(at)
                .and_then(|command| meaning_of(meanings, &command));
            self.note_meant(at, meant);
        }
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> + Clone {
        self.steps.iter().map(|(step, _)| step)
    }

    pub fn remaining(&self) -> Range<usize> {
        self.taken..self.steps.len()
    }

    pub fn note_found(&mut self, at: usize, request: &Request) {
        self.steps[at].0.parameter = request.parameter;
        self.steps[at].0.hand_check = request.hand_check;
        self.note_meant(at, request.meant);
    }

    fn note_meant(&mut self, at: usize, meant: Option<Meaning>) {
        let step = &mut self.steps[at].0;
        step.meant = meant;
        if meant.is_some_and(|meant| meant.is_sure) {
            step.places = (None, None);
        }
    }

    pub fn fix_bank(&mut self, at: usize, bank: Option<Bank>) {
        let step = &mut self.steps[at].0;
        step.bank = step.bank.or(bank);
    }

    pub fn note_taken(&mut self) {
        self.taken += 1;
        self.waits_for_room_since = None;
    }

    /// The steps that have been taken, but whose writes may still be held.
    pub fn unsent(&self) -> Range<usize> {
        self.sent..self.taken
    }

    pub fn note_sent(&mut self) {
        self.sent = self.taken;
    }

    /// The steps from `first` on have passed to Live, so later ones that they may concern must
    /// read anew.
    pub fn note_passed(&mut self, first: usize, mark: Mark) {
        let (taken, later) = self.steps.split_at_mut(self.taken);
        for (step, _) in later {
            let concerns = |(passed, _): &(Step, _)| {
                matches!(passed.kind, Kind::Raw { summary, .. }
                if summary.sets.is_none() || summary.parameter == step.parameter)
            };
            if step.parameter.is_none() || taken[first..].iter().any(concerns) {
                step.mark = mark;
            }
        }
    }

    /// When it first found too little room for its next steps.
    pub fn note_no_room(&mut self, now: Instant) -> Instant {
        *self.waits_for_room_since.get_or_insert(now)
    }

    /// The same for cues that only set the same things.
    pub fn key(&self) -> Option<u64> {
        self.steps()
            .try_fold(0, |key, step| Some(hash((key, step.key?))))
    }
}

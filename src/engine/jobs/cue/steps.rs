//! A `Cue` owns the messages of one bundle or one rule, and how far they have been carried out.
//!
//! It gives out its steps in their order, each with a ticket of its own. What an attempt has found
//! out about a step is kept for the next attempt.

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
pub enum StepKind {
    /// Any other `/unit` message, such as a ping or a sync, or one that is a mistake.
    Other,
    /// A `/unit` command about something in the song.
    Command(Action),
    /// A move of a bank, a save or a recall. The next step waits until it is done.
    BankOrSnapshot,
    /// The launch of a scene. The next step waits until it has been sent.
    Launch,
    /// A `/live` message. `is_bundled` is true if it stood in the client's own bundle, in which
    /// case it leaves in a bundle with the same time tag.
    ForLive {
        summary: MessageSummary,
        is_bundled: bool,
    },
}

#[derive(Clone)]
pub struct CueStep {
    pub kind: StepKind,
    pub origin: Origin,
    /// The same for sets that differ only in their value, of which the newest may replace the
    /// others. `None` for any other step.
    pub key: Option<u64>,
    /// The indices of the track and the device that the step goes by, until its meaning is sure.
    pub places: Places,
    /// The parameter that the step was found to be about at the last attempt.
    pub parameter: Option<ParameterId>,
    pub meant: Option<Meaning>,
    pub hand_check: Option<HandCheck>,
    /// The client's bank from when the step began to wait. `None` while an earlier request or step
    /// has yet to move that bank.
    pub bank: Option<Bank>,
    /// The step needs readings from after this mark, since an earlier step may have changed its
    /// value.
    pub mark: Mark,
}

/// `begin` keeps the buffers, so a cue that need not wait allocates nothing.
#[derive(Clone, Default)]
pub struct Cue {
    header: [u8; BUNDLE_HEADER.len()],
    bytes: Vec<u8>,
    /// Each step, and where its message is in `bytes`.
    steps: Vec<(CueStep, Range<usize>)>,
    /// How many steps have been taken, and how many of those are known to have left for Live.
    taken: usize,
    sent: usize,
    waits_for_room_since: Option<Instant>,
}

impl CueStep {
    fn new(kind: StepKind, origin: Origin) -> Self {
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

    /// Whether the step is a write, a launch or a `/live` message, any of which may change
    /// something in Live.
    pub fn acts(&self) -> bool {
        match self.kind {
            StepKind::Other | StepKind::BankOrSnapshot => false,
            StepKind::Command(action) => action.takes_value(),
            StepKind::Launch | StepKind::ForLive { .. } => true,
        }
    }
}

impl Cue {
    /// Empties the cue for new steps. `bundle` is the client's bundle, whose header is kept, or
    /// `None` for the messages of a rule.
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

    /// Adds a `/unit` message as the next step. `incoming` is `None` if the message is a mistake.
    pub fn add_unit(&mut self, origin: Origin, message: &Message, incoming: Option<&Incoming>) {
        let mut step = CueStep::new(StepKind::Other, origin);
        match incoming {
            Some(Incoming::Command(command)) => {
                step.kind = StepKind::Command(command.action);
                step.key = (command.action == Action::Set).then(|| command.control_key());
                step.places = places(command);
            }
            Some(
                Incoming::Bank(_)
                | Incoming::Save { .. }
                | Incoming::Recall { .. }
                | Incoming::DeleteSnapshot(_),
            ) => step.kind = StepKind::BankOrSnapshot,
            Some(Incoming::FireScene(_)) => step.kind = StepKind::Launch,
            _ => {}
        }
        self.push(step, message.bytes);
    }

    /// Adds a `/live` message as the next step.
    pub fn add_for_live(
        &mut self,
        live: &mut Live,
        origin: Origin,
        message: &Message,
        is_bundled: bool,
    ) {
        let summary = live.pass_through().summarize(message);
        let mut step = CueStep::new(
            StepKind::ForLive {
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

    fn push(&mut self, step: CueStep, message: &[u8]) {
        self.bytes.extend_from_slice(message);
        self.steps
            .push((step, self.bytes.len() - message.len()..self.bytes.len()));
    }

    pub fn header(&self) -> &[u8] {
        &self.header
    }

    pub fn step(&self, at: usize) -> &CueStep {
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

    pub fn steps(&self) -> impl Iterator<Item = &CueStep> + Clone {
        self.steps.iter().map(|(step, _)| step)
    }

    /// The indices of the steps that have yet to be taken.
    pub fn remaining(&self) -> Range<usize> {
        self.taken..self.steps.len()
    }

    /// Keeps what an attempt with `request` has found out about the step at `at`.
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

    /// Gives a step its bank, unless it has one already.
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

    /// Notes that the `/live` messages from step `first` on have been passed to Live. Each later
    /// step whose value they may have changed then needs a reading from after `mark`.
    pub fn note_passed(&mut self, first: usize, mark: Mark) {
        let (taken, later) = self.steps.split_at_mut(self.taken);
        for (step, _) in later {
            let concerns = |(passed, _): &(CueStep, _)| {
                matches!(passed.kind, StepKind::ForLive { summary, .. }
                if summary.sets.is_none() || summary.parameter == step.parameter)
            };
            if step.parameter.is_none() || taken[first..].iter().any(concerns) {
                step.mark = mark;
            }
        }
    }

    /// Notes that Live's turn has too little room for the next steps, and gives the time since
    /// which that has been so.
    pub fn note_no_room(&mut self, now: Instant) -> Instant {
        *self.waits_for_room_since.get_or_insert(now)
    }

    /// The same for cues that only set the same things, in the same order. `None` if the cue does
    /// anything else.
    pub fn key(&self) -> Option<u64> {
        self.steps()
            .try_fold(0, |key, step| Some(hash((key, step.key?))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::NodeId;
    use crate::engine::testing::{context, peer, request};
    use crate::live::Mixer;
    use crate::osc::{self, Arg};

    fn add(cue: &mut Cue, address: &str, args: &[Arg]) {
        let bytes = osc::encode(address, args);
        let message = Message::parse(&bytes).unwrap();
        let incoming = Incoming::parse(&message).unwrap();
        cue.add_unit(Origin::new(peer(1), address, 0), &message, Some(&incoming));
    }

    /// A cue that sets the volumes of these tracks to `decibels`.
    fn volumes(tracks: &[i32], decibels: f32) -> Cue {
        let mut cue = Cue::default();
        for &track in tracks {
            add(
                &mut cue,
                "/unit/track/set/volume",
                &[Arg::Int(track), Arg::Float(decibels)],
            );
        }
        cue
    }

    #[test]
    fn a_step_is_first_remaining_then_unsent_and_then_done() {
        let mut cue = volumes(&[0, 1, 2], -6.0);
        assert_eq!((cue.unsent(), cue.remaining()), (0..0, 0..3));
        cue.note_taken();
        assert_eq!((cue.unsent(), cue.remaining()), (0..1, 1..3));
        cue.note_sent();
        assert_eq!((cue.unsent(), cue.remaining()), (1..1, 1..3));
        cue.begin(None);
        assert_eq!((cue.unsent(), cue.remaining()), (0..0, 0..0));
    }

    #[test]
    fn the_tickets_of_the_steps_follow_that_of_the_cue_in_order() {
        let (cue, whole) = (volumes(&[0, 1], -6.0), request(&context(), 7));
        let tickets = [0, 1].map(|at| cue.request_of(&whole, at, false).ticket);
        assert_eq!(tickets, [Ticket(7).later(1), Ticket(7).later(2)]);
    }

    #[test]
    fn only_cues_that_just_set_the_same_things_share_a_key() {
        let mut cue = volumes(&[0, 1], -6.0);
        assert!(cue.key().is_some());
        assert_eq!(cue.key(), volumes(&[0, 1], -12.0).key());
        assert_ne!(cue.key(), volumes(&[0, 2], -6.0).key());
        add(&mut cue, "/unit/ping", &[]);
        assert_eq!(cue.key(), None);
    }

    #[test]
    fn a_step_keeps_the_first_bank_that_it_is_given() {
        let mut cue = volumes(&[0], -6.0);
        let bank = |tracks| {
            Some(Bank {
                tracks,
                parameters: 0,
            })
        };
        for given in [None, bank(8), bank(16)] {
            cue.fix_bank(0, given);
        }
        assert_eq!(cue.step(0).bank, bank(8));
    }

    #[test]
    fn a_step_goes_by_its_indices_until_its_meaning_is_sure() {
        let (mut cue, whole) = (volumes(&[3], -6.0), request(&context(), 7));
        assert_eq!(cue.step(0).places, (Some(3), None));
        let mut found = cue.request_of(&whole, 0, false);
        let id = Mixer::Volume.id(NodeId(5));
        found.meant = Some(Meaning {
            id,
            is_whole_device: false,
            names: 1,
            names_of_device: 0,
            is_sure: true,
            newest_set: Ticket(0),
        });
        cue.note_found(0, &found);
        assert_eq!(cue.step(0).places, (None, None));
        assert_eq!(cue.request_of(&whole, 0, false).meant.unwrap().id, id);
    }
}

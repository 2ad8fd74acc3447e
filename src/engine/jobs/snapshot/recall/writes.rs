//! Makes a recall's writes, and finds them again while they are under way.
//!
//! Each is a set like a client's, with a ticket of its own just after the recall's. It differs only
//! in that its parameter is known already, so no name is looked up.

use std::time::Instant;

use super::morph::MorphClock;
use super::progress::{ValueChange, WriteOrder};
use crate::context::{Blocked, Context, Mark, ParameterId, Ticket};
use crate::engine::jobs::execute;
use crate::engine::parts::fades::Fades;
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::{InCue, Meaning, Request};
use crate::engine::values;
use crate::live::Parameter;
use crate::osc::Arg;
use crate::protocol::{Action, Command, Length, Place};
use crate::snapshot::Snapshot;

/// What all the writes of one recall have in common.
pub struct Recall<'a> {
    pub request: Request,
    pub snapshot: &'a Snapshot,
    pub file: &'a str,
    /// `None` unless it is a morph.
    pub clock: Option<MorphClock>,
}

impl Recall<'_> {
    /// The ticket of the write for a value. Here and below, `number` is the index of the value
    /// among all those of the file.
    pub fn ticket(&self, number: usize) -> Ticket {
        self.request.ticket.within(number)
    }

    /// Whether a ticket is the recall's own, or that of one of its writes.
    pub fn owns(&self, ticket: Ticket) -> bool {
        (self.request.ticket..self.request.ticket.later(1)).contains(&ticket)
    }

    /// The request for the write of one value. It counts as a step of a cue, which is the recall
    /// itself unless that is a step of one.
    pub fn step(&self, now: Instant, mark: Mark, number: usize, parameter: &Parameter) -> Request {
        let whole = &self.request;

        let mut step = Request::new(whole.origin, self.ticket(number), now, mark);
        step.origin.picks_up = false;
        step.parameter = Some(parameter.id());
        step.cue = Some(InCue {
            ticket: whole.cue.map_or(whole.ticket, |outer| outer.ticket),
            is_moving: false,
            steps_left: 0,
        });
        step
    }

    /// What errors and warnings call a value. One that a person has typed is named with its line.
    pub fn title(&self, change: &ValueChange) -> String {
        let section = &self.snapshot.sections[change.section];
        let title = format!("{} / {}", section.title(), section.values[change.at].0);
        match section
            .lines
            .get(change.at)
            .filter(|_| change.raw.is_none())
        {
            Some(line) => format!("{}, line {line}: {title}", self.file),
            None => title,
        }
    }

    /// Builds the set for a change and its request, and calls `act` with them. Any reading for that
    /// set must come after `mark`.
    pub fn with_set<T>(
        &self,
        cx: &mut Context,
        mark: Mark,
        change: &ValueChange,
        fade: Option<Length>,
        act: impl FnOnce(&mut Context, Request, &Command) -> T,
    ) -> T {
        let (subject, names) = change.trail.names_of(&change.parameter);
        let (_, value) = &self.snapshot.sections[change.section].values[change.at];
        let value = match change.raw {
            Some(raw) => vec![Arg::Float(raw), Arg::Str("raw")],
            None => vec![values::word_for(value)],
        };
        let shown = match cx.monitor().is_watched() {
            true => change.trail.setter(&change.parameter, &value),
            false => Vec::new(),
        };
        let words = names.iter().map(Place::arg).chain(value.iter().copied());
        let mut command = Command::about(Action::Set, subject, words);
        command.fade = fade.map(Ok);
        command.bytes = &shown;
        let mut step = self.step(cx.now(), mark, change.number, &change.parameter);
        step.origin.label = change.label;
        step.is_list = change.order == WriteOrder::List;
        step.original = change.is_before_sure.then_some(change.before);
        step.meant = Some(Meaning {
            newest_set: Ticket(0),
            id: change.parameter.id(),
            is_whole_device: false,
            names: names.len() as u8,
            names_of_device: names.len() as u8 - 1,
            is_sure: true,
        });
        act(cx, step, &command)
    }

    /// Sets one value, or begins its fade. `to_come` is how many more writes may follow. Reading
    /// this one back is put off for long enough to let those leave first.
    pub fn send(
        &self,
        cx: &mut Context,
        parts: &mut Parts,
        change: &mut ValueChange,
        to_come: usize,
    ) {
        // A trail longer than track and device leads into a rack, whose macros may control the
        // value.
        let may_be_mapped = change.raw.is_some() && change.trail.nodes().count() > 2;
        let title = self.title(change);
        change.label = Some(parts.clients.labels().add(title, may_be_mapped));
        let clock = self.clock.as_ref();
        let fade = clock.and_then(|clock| clock.fade_for(cx.now(), &parts.live, change));
        self.with_set(
            cx,
            parts.live.mark(),
            change,
            fade,
            |cx, mut step, command| {
                if let Some(cue) = step
                    .cue
                    .as_mut()
                    .filter(|_| change.order == WriteOrder::Value)
                {
                    cue.steps_left = to_come;
                }
                execute::submit(cx, parts, step, command);
            },
        );
    }

    /// The id under which the recall's fade of a value runs, if it has one. That differs from `id`
    /// if the device has moved, or has got other parameters.
    pub fn fade_of(&self, fades: &Fades, number: usize, id: ParameterId) -> Option<ParameterId> {
        fades.find(self.ticket(number), id)
    }

    /// Whether the recall's write or fade of this value is still under way.
    pub fn is_busy_with(
        &self,
        scheduler: &Scheduler,
        movers: &Movers,
        number: usize,
        id: ParameterId,
    ) -> bool {
        let ticket = self.ticket(number);
        self.fade_of(&movers.fades, number, id).is_some()
            || scheduler.contains(ticket)
            || movers.writer.find(ticket, id).is_some()
    }

    /// Waits until the recall's write or fade of this value is over.
    pub fn await_end(
        &self,
        cx: &mut Context,
        scheduler: &mut Scheduler,
        movers: &mut Movers,
        number: usize,
        id: ParameterId,
    ) -> Result<(), Blocked> {
        let ticket = self.ticket(number);
        let Movers { writer, fades, .. } = movers;
        scheduler.await_request(cx, Some(ticket))?;
        if let Some(id) = writer.find(ticket, id) {
            return Err(writer.hurry(cx, id));
        }
        match fades.find(ticket, id) {
            Some(_) => fades.await_all(cx, |_| true),
            None => Ok(()),
        }
    }
}

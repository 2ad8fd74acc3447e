//! The tool `snapshot`, and the undo of its recall.
//!
//! The proxy keeps what a recall has changed, but only for the last recall by anybody. So a `Recall`
//! follows which snapshot is the current one, and has the proxy undo it only while it is the last.

use std::error::Error;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use super::answer::{self, Answer, Page, complaint_lines};
use super::call::Over;
use super::connection::{Connection, Line};
use super::pending::{FADE_WAIT, IsCancelled, Pending, WORK_WAIT};
use crate::client::{AskError, Client, request};
use crate::quote::quoted;
use crate::snapshot::Name;

const NAMES_A_PAGE: usize = 100;
/// A proxy that was started for a recall is kept this long after it, since it holds the way back.
const UNDO_TIME: Duration = Duration::from_secs(120);

pub fn list(client: &mut Client, page: Option<NonZeroUsize>) -> Answer {
    let names = client.ask(request::snapshots())?;
    if names.is_empty() {
        return Ok("There are no snapshots yet.".into());
    }
    let page = Page::of(names.len(), NAMES_A_PAGE, page)?;
    let mut lines = page.part_of(&names).to_vec();
    lines.extend(page.footer());
    Ok(lines.join("\n"))
}

/// A line that says how the work stands, and then its complaints. `done` is that line if all is well.
pub fn report(pending: &Pending, done: String) -> Answer {
    let first = match (pending.has_error(), pending.is_done()) {
        (true, _) => "Some or all of it has failed:".into(),
        (false, true) => done,
        (false, false) => "It is still under way, and goes on by itself.".into(),
    };
    let lines = [vec![first], complaint_lines(&pending.complaints)].concat();
    answer::from_lines(&lines, pending.has_error())
}

pub struct Recall {
    name: String,
    /// The snapshot that was the current one before, or nothing.
    current_before: String,
    /// `None` if its line could not be kept.
    pending: Option<Pending>,
    last_at_work: Instant,
}

impl Recall {
    /// Waits for the recall, unless that takes too long. There is no `Recall` if it never began.
    pub fn begin(
        connection: &mut Connection,
        name: &str,
        over: Option<&Over>,
        is_cancelled: IsCancelled,
    ) -> Result<(Option<Self>, Answer), Box<dyn Error>> {
        let mut line = connection.open()?;
        let current_before = line.client.ask(request::current_snapshot())?;
        let mut pending = Pending::begin(line, &request::recall(name, &Over::words(over)))?;
        let patience = if over.is_some() { FADE_WAIT } else { WORK_WAIT };
        let waited = pending.wait(patience, is_cancelled);
        let mut done = format!("Recalled {}.", quoted(name));
        if pending.line.holds_own_proxy() {
            let seconds = UNDO_TIME.as_secs();
            done += &format!(" Undo can take it back for {seconds} seconds.");
        }
        let answer = match waited {
            Ok(()) => report(&pending, done),
            Err(error) => Err(error.into()),
        };
        let has_begun = !pending.recalled.is_empty() || Name::are_same(name, &current_before);
        if pending.is_done() && !has_begun {
            connection.give_back(pending.line);
            return Ok((None, answer));
        }
        let recall = Self {
            name: name.into(),
            current_before,
            pending: Some(pending),
            last_at_work: Instant::now(),
        };
        Ok((Some(recall), answer))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether its snapshot was the current one already. If it then changes nothing, the proxy
    /// keeps the way back of the recall before it.
    pub fn is_repeat(&self) -> bool {
        Name::are_same(&self.name, &self.current_before)
    }

    pub fn into_pending(self) -> Option<Pending> {
        self.pending
    }

    /// Whether it has kept a proxy running for long enough.
    pub fn has_expired(&self) -> bool {
        let holds_own_proxy = |pending: &Pending| pending.line.holds_own_proxy();
        self.pending.as_ref().is_some_and(holds_own_proxy)
            && self.last_at_work.elapsed() > UNDO_TIME
    }

    pub fn look_in(&mut self, connection: &Connection) -> Result<(), AskError> {
        self.pending
            .take_if(|pending| pending.is_done() && !connection.can_keep(&pending.line));
        match &mut self.pending {
            Some(pending) if !pending.is_done() => {
                self.last_at_work = Instant::now();
                pending.look_in()
            }
            _ => Ok(()),
        }
    }

    fn is_the_last(&mut self, line: &mut Line) -> Result<bool, AskError> {
        let current = line.client.ask(request::current_snapshot())?;
        // Others may have recalled another snapshot, and then this one again.
        let own_changes = usize::from(!self.is_repeat());
        let has_changed_since = self.pending.as_mut().is_some_and(|pending| {
            pending.look_in().is_err() || pending.recalled.len() > own_changes
        });
        Ok(Name::are_same(&current, &self.name) && !has_changed_since)
    }

    pub fn undo(&mut self, connection: &mut Connection, is_cancelled: IsCancelled) -> Answer {
        let mut line = connection.open()?;
        if !self.is_the_last(&mut line)? {
            connection.give_back(line);
            let cause = "Nothing was undone: since your recall, someone else has recalled or undone \
                         one, or another Live set was loaded, or unitosc was restarted.";
            return Err(cause.into());
        }
        let mut pending = Pending::begin(line, &request::undo_recall(&[]))?;
        pending.wait(WORK_WAIT, is_cancelled)?;
        let done = format!(
            "Took back the recall of {}. What has been moved since stays.",
            quoted(&self.name)
        );
        let answer = report(&pending, done);
        if pending.is_done() {
            connection.give_back(pending.line);
        }
        answer
    }
}

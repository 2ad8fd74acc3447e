//! What lasts from one call to the next: the way to the proxy, and what `undo` would take back.

use std::collections::VecDeque;

use super::answer::Answer;
use super::call::{Call, Over, Set, Snapshot, SnapshotAction, Word};
use super::connection::Connection;
use super::list;
use super::pending::{IsCancelled, Pending, WORK_WAIT};
use super::set::Changes;
use super::snapshot::{self, Recall};
use crate::client::{ANSWER_WAIT, Client, request};
use crate::config::Config;
use crate::quote::quoted;
use crate::snapshot::Name;

const MAX_EARLIER: usize = 16;

/// What `undo` would take back.
enum Last {
    Changes(Changes),
    Recall(Recall),
    /// With the reason.
    Nothing(&'static str),
}

const NOTHING_DONE: Last =
    Last::Nothing("only your last set or recall can be taken back, and only once");
const PROXY_LOST: Last = Last::Nothing("unitosc or Live went away during your last set or recall");

pub struct Session {
    connection: Connection,
    last: Last,
    /// The name of the snapshot that was last recalled from here.
    last_recalled: String,
    /// Work that `undo` no longer reaches. It keeps a proxy that was started here running, since
    /// fades jump to their ends when that stops.
    earlier: VecDeque<Pending>,
}

impl Session {
    pub fn new(config: Config) -> Self {
        Self {
            connection: Connection::new(config),
            last: NOTHING_DONE,
            last_recalled: String::new(),
            earlier: VecDeque::new(),
        }
    }

    pub fn carry_out(&mut self, call: Call, is_cancelled: IsCancelled) -> Answer {
        self.look_in();
        match call {
            Call::List(list) => self.read(|client| list::run(client, &list)),
            Call::Set(set) => self.set(&set, is_cancelled),
            Call::Undo => self.undo(is_cancelled),
            Call::Snapshot(call) => self.snapshot(call, is_cancelled),
            Call::Launch(launch) => self.launch(&launch.scene),
        }
    }

    /// Keeps up with the work that has outlasted its call.
    pub fn look_in(&mut self) {
        self.earlier
            .retain_mut(|pending| pending.look_in().is_ok() && !pending.is_done());
        let looked = match &mut self.last {
            Last::Changes(changes) => changes.look_in(&mut self.connection),
            Last::Recall(recall) if recall.has_expired() => {
                let reason = "your last recall is too long ago. While `unitosc run` is running, \
                              there is no such limit";
                return self.replace_last(Last::Nothing(reason));
            }
            Last::Recall(recall) => recall.look_in(&self.connection),
            Last::Nothing(_) => Ok(()),
        };
        if looked.is_err() {
            self.last = PROXY_LOST;
        }
    }

    fn replace_last(&mut self, last: Last) {
        let pending = match std::mem::replace(&mut self.last, last) {
            Last::Changes(changes) => changes.into_pending(),
            Last::Recall(recall) => recall.into_pending(),
            Last::Nothing(_) => None,
        };
        if let Some(pending) = pending {
            self.let_finish(pending);
        }
    }

    fn let_finish(&mut self, pending: Pending) {
        if pending.is_done() {
            return self.connection.give_back(pending.line);
        }
        self.earlier.push_back(pending);
        if self.earlier.len() > MAX_EARLIER {
            self.earlier.pop_front();
        }
    }

    fn read(&mut self, read: impl FnOnce(&mut Client) -> Answer) -> Answer {
        let mut line = self.connection.open_to_read()?;
        let answer = read(&mut line.client);
        // Late replies to a request that has failed must not pass for those of the next one.
        if answer.is_ok() || line.client.sync(ANSWER_WAIT).is_ok() {
            self.connection.give_back(line);
        }
        answer
    }

    fn set(&mut self, set: &Set, is_cancelled: IsCancelled) -> Answer {
        let (mut changes, lines) = Changes::begin(self.connection.open()?, set)?;
        let reported = changes.report(&mut self.connection, lines, is_cancelled);
        let answer = reported.map_err(|error| {
            self.replace_last(PROXY_LOST);
            format!("The changes were sent, but {error}. Use list to see what was done.")
        })?;
        if !changes.have_all_failed() {
            self.replace_last(Last::Changes(changes));
        }
        answer
    }

    fn undo(&mut self, is_cancelled: IsCancelled) -> Answer {
        let answer = match &mut self.last {
            Last::Changes(changes) => changes.undo(&mut self.connection, is_cancelled),
            Last::Recall(recall) => recall.undo(&mut self.connection, is_cancelled),
            Last::Nothing(reason) => {
                return Err(format!("There is nothing to undo: {reason}.").into());
            }
        };
        // An undo that has failed, as when Live was busy, can be tried again.
        if answer.is_ok() {
            self.replace_last(NOTHING_DONE);
        }
        answer
    }

    fn snapshot(&mut self, call: Snapshot, is_cancelled: IsCancelled) -> Answer {
        let name = call.name.ok_or("give the snapshot's name");
        match call.action {
            SnapshotAction::List => self.read(|client| snapshot::list(client, call.page)),
            SnapshotAction::Save => self.save(&name?.0, is_cancelled),
            SnapshotAction::Recall => self.recall(&name?.0, call.over.as_ref(), is_cancelled),
        }
    }

    fn save(&mut self, name: &str, is_cancelled: IsCancelled) -> Answer {
        let mut pending = Pending::begin(self.connection.open()?, &request::save(name, &[]))?;
        pending.wait(WORK_WAIT, is_cancelled)?;
        let done = match pending.saved {
            Some(values) => format!("Saved {values} values as {}.", quoted(name)),
            None => format!("Saved {}.", quoted(name)),
        };
        let answer = snapshot::report(&pending, done);
        self.let_finish(pending);
        answer
    }

    fn recall(&mut self, name: &str, over: Option<&Over>, is_cancelled: IsCancelled) -> Answer {
        let (recall, answer) = Recall::begin(&mut self.connection, name, over, is_cancelled)?;
        let Some(recall) = recall else {
            return answer;
        };
        let repeats_anothers =
            recall.is_repeat() && !Name::are_same(recall.name(), &self.last_recalled);
        self.replace_last(Last::Recall(recall));
        if repeats_anothers {
            let reason = "someone else had recalled that snapshot last, and your recall cannot be \
                          told from theirs";
            self.replace_last(Last::Nothing(reason));
        } else {
            self.last_recalled = name.into();
        }
        answer
    }

    fn launch(&mut self, scene: &Word) -> Answer {
        let mut line = self.connection.open()?;
        line.client.ask(request::fire_scene(&scene.place()))?;
        self.connection.give_back(line);
        Ok(format!(
            "Launched scene {}. Its clips start as Live's launch quantization has it.",
            quoted(&scene.0)
        ))
    }
}

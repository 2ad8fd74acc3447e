//! The companion's side of the protocol in `companion/README.md`, with no sockets and no clock.
//!
//! The transcripts in `companion/tests/transcripts` hold it to the real script.

mod controls;
mod events;
mod faults;
mod jobs;
mod loan;
mod parameters;
mod request;
mod session;
#[cfg(test)]
mod tests;
mod things;
mod undo;
mod values;
mod wire;
mod writes;

use std::net::SocketAddr;
use std::time::Duration;

use rosc::OscMessage;

use self::faults::Faults;
use self::session::Session;
use self::wire::{Datagram, message};
use super::api::Api;
use super::logs::log;
use super::packet::MOST_DATAGRAMS;

const VERSION: i32 = 3;
/// In turns: how long a sender keeps others out, and how long a silent one keeps its session.
const BUSY: u64 = 150;
const SILENCE: u64 = 300;

/// One of Live's slots for a script. It starts empty.
#[derive(Default)]
pub struct Companion {
    /// Speaks this version of the protocol in place of the present one.
    pub other_version: Option<i32>,
    /// The address of each request in a session, and the reason of each `/failed`.
    pub heard: Vec<String>,
    pub failures: Vec<String>,
    is_loaded: bool,
    loads: u64,
    faults: Faults,
    /// That of the next event. It goes on across sets, until Live quits.
    event_number: i32,
    session: Option<Session>,
    waiting: Vec<(SocketAddr, Vec<u8>)>,
    replies: Vec<(SocketAddr, Vec<u8>)>,
}

impl Companion {
    pub const TURN: Duration = Duration::from_millis(10);

    /// Makes a new script, which knows nothing of any before it.
    pub fn load(&mut self) {
        self.drop_script();
        self.is_loaded = true;
        self.loads += 1;
        self.faults = Faults::default();
    }

    /// Ends the script with no word, and with nothing given back.
    pub fn crash(&mut self) {
        self.drop_script();
        self.event_number = 0;
    }

    fn drop_script(&mut self) {
        self.is_loaded = false;
        self.session = None;
        self.waiting.clear();
    }

    pub fn is_loaded(&self) -> bool {
        self.is_loaded
    }

    pub fn is_borrowing(&self) -> bool {
        self.session.as_ref().is_some_and(Session::is_borrowing)
    }

    /// The values that are listened to.
    pub fn listener_count(&self) -> usize {
        self.session.as_ref().map_or(0, Session::listener_count)
    }

    /// The steps that the session has added to Live's undo history.
    pub fn undo_step_count(&self) -> usize {
        self.session.as_ref().map_or(0, Session::undo_step_count)
    }

    /// Queues a datagram for the next turn.
    pub fn receive(&mut self, sender: SocketAddr, datagram: &[u8]) {
        if self.is_loaded && self.waiting.len() < MOST_DATAGRAMS {
            self.waiting.push((sender, datagram.to_vec()));
        }
    }

    /// Each with its receiver.
    pub fn take_replies(&mut self) -> Vec<(SocketAddr, Vec<u8>)> {
        std::mem::take(&mut self.replies)
    }

    pub(super) fn unload(&mut self, live: &mut Api) {
        if let Some(session) = &mut self.session {
            session.out.push(message("/bye", []));
        }
        self.end_session(live);
        self.drop_script();
    }

    /// What opening a set does to a script.
    pub(super) fn renew(&mut self, live: &mut Api) {
        if self.is_loaded {
            self.unload(live);
            self.load();
        }
    }

    pub(super) fn turn(&mut self, live: &mut Api) {
        for (sender, datagram) in std::mem::take(&mut self.waiting) {
            if let Some(datagram) = Datagram::read(&datagram) {
                self.handle(live, sender, &datagram);
            }
        }
        let Some(session) = &mut self.session else {
            return;
        };
        if live.turn > session.heard_at + SILENCE {
            return self.end_session(live);
        }
        session.work(live, &mut self.faults, &mut self.event_number);
        if *live.frozen {
            // Only a crash freezes Live in the middle of a turn.
            self.crash();
        } else if let Some(broken) = self.faults.prove_if_in_doubt(live.song) {
            session.out.push(broken);
            self.end_session(live);
        } else {
            session.end_turn(&mut self.faults);
            self.flush();
        }
    }

    fn handle(&mut self, live: &mut Api, sender: SocketAddr, datagram: &Datagram) {
        let mut answer = Vec::new();
        if datagram.has("/prove") {
            answer.push(message("/release", [env!("CARGO_PKG_VERSION").into()]));
        }
        if datagram.version != self.version() || datagram.last.is_none() {
            return self.send(sender, datagram.session, None, answer);
        }
        if datagram.has("/prove") {
            let broken = self.faults.prove(live.song);
            let verdict = broken.unwrap_or_else(|| message("/serves", self.faults.latest(3)));
            answer.push(verdict);
            return self.send(sender, datagram.session, None, answer);
        }
        if let Some(refusal) = self.admit(live, sender, datagram) {
            self.send(sender, datagram.session, None, vec![refusal]);
        } else if let Some(session) = &mut self.session {
            for request in &datagram.requests {
                log(&mut self.heard, request.addr.clone());
            }
            session.heard_at = live.turn;
            session.handle(live, &mut self.faults, datagram);
            if datagram.has("/bye") {
                self.end_session(live);
            }
        }
        if datagram.has("/report") {
            let line = message("/line", ["A simulated Live".into()]);
            let end = message("/end", [0.into(), 1.into()]);
            self.send(sender, datagram.session, None, vec![line, end]);
        }
    }

    /// Opens the datagram's session if need be. Gives the refusal if it cannot be had.
    fn admit(
        &mut self,
        live: &mut Api,
        sender: SocketAddr,
        datagram: &Datagram,
    ) -> Option<OscMessage> {
        match &self.session {
            Some(it) if (it.sender, it.id) == (sender, datagram.session) => return None,
            _ if !datagram.has("/hello") => return Some(message("/unknown", [])),
            Some(it) if it.sender != sender && live.turn <= it.heard_at + BUSY => {
                return Some(message("/busy", []));
            }
            _ => {}
        }
        if let Some(broken) = self.faults.prove(live.song) {
            return Some(broken);
        }
        self.end_session(live);
        self.session = Some(Session::new(sender, datagram.session, self.loads));
        self.faults.start_session();
        None
    }

    fn end_session(&mut self, live: &mut Api) {
        self.flush();
        if let Some(session) = self.session.take() {
            session.end(live);
        }
    }

    fn flush(&mut self) {
        let Some(mut session) = self.session.take() else {
            return;
        };
        let messages = std::mem::take(&mut session.out);
        for failed in messages.iter().filter(|it| it.addr == "/failed") {
            let reason = failed.args.last().cloned().and_then(|it| it.string());
            log(&mut self.failures, reason.unwrap_or_default());
        }
        if !messages.is_empty() {
            self.send(
                session.sender,
                session.id,
                Some(&mut session.sent),
                messages,
            );
        }
        self.session = Some(session);
    }

    /// `sent` counts a session's datagrams.
    fn send(
        &mut self,
        to: SocketAddr,
        session: i32,
        mut sent: Option<&mut i32>,
        messages: Vec<OscMessage>,
    ) {
        for batch in wire::batches(messages) {
            let number = sent.as_deref_mut().map_or(0, |sent| {
                *sent = sent.wrapping_add(1);
                *sent
            });
            let header = message("/from", [self.version(), session, number].map(Into::into));
            if self.replies.len() < MOST_DATAGRAMS {
                self.replies.push((to, wire::bundle(header, batch)));
            }
        }
    }

    fn version(&self) -> i32 {
        self.other_version.unwrap_or(VERSION)
    }
}

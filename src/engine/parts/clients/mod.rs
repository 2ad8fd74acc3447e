//! Owns the clients that have been heard lately, with the state of their controls, and sends them
//! the proxy's own replies, errors and warnings. It promises that:
//!
//! - a long reply is spread over time, and keeps its order;
//! - a moving control does not flood its client with the same error, yet the first error after a
//!   sync is always told;
//! - silence alone never makes it forget a client that has subscribed or has moved a bank.

mod controls;
mod fader_moves;
mod labels;
mod pacer;
mod rate_limit;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub use self::controls::{Controls, Pickup};
pub use self::fader_moves::RecentSet;
use self::labels::RecallLabels;
use self::pacer::Pacer;
use self::rate_limit::RateLimit;
use crate::context::{
    ClientView, Context, Count, Destination, Dropped, Notice, Outcome, Peer, Table, Task, Via, hash,
};
use crate::engine::request::{Bank, Interest, Origin};
use crate::protocol::{ClientError, ErrorCode, OWN_PING, Reply, SequenceFilter, WarningCode};

const MAX_CLIENTS: usize = 256;
/// A client that has subscribed to nothing is forgotten after this long in silence.
const CLIENT_LIFE: Duration = Duration::from_secs(600);

struct Client {
    /// The log has told of it.
    is_announced: bool,
    appeared: Instant,
    heard: Instant,
    messages: u64,
    sequence: Option<Box<SequenceFilter>>,
    pacer: Pacer,
    controls: Box<Controls>,
    /// How many syncs it has had. This is part of the key by which a repeated problem is known, so
    /// nothing from before a sync makes a later problem a repeat.
    syncs: u64,
    /// It has had an error since its last sync.
    has_had_error: bool,
    /// It is told whenever another snapshot becomes the current one.
    follows_snapshots: bool,
}

impl Client {
    /// How much the client would lose by being forgotten. A script that sends one value, and
    /// perhaps a sync, from a new port has exited by now, so feedback that it never asked for does
    /// not count.
    fn interest(&self, subscribed: Option<&Interest>) -> Option<Interest> {
        // If the client were forgotten its bank would be reset, and its `@1` would be another
        // track.
        if self.controls.bank() != Bank::default() || self.follows_snapshots {
            return Some(Interest::AskedFor);
        }
        subscribed
            .copied()
            .filter(|&interest| interest == Interest::AskedFor || self.messages > 2)
    }
}

#[derive(Default)]
pub struct Clients {
    table: Table<Peer, Client>,
    /// The socket used by clients inside this process. They are not counted, nor announced to the
    /// user.
    private: Option<Via>,
    rate_limit: RateLimit,
    labels: RecallLabels,
}

impl Clients {
    pub fn set_private_listener(&mut self, listener: Via) {
        self.private = Some(listener);
    }

    pub fn labels(&mut self) -> &mut RecallLabels {
        &mut self.labels
    }

    fn is_public(&self, peer: Peer) -> bool {
        Some(peer.via) != self.private && !matches!(peer.via, Via::Inner(_))
    }

    pub fn count(&self) -> usize {
        self.table
            .keys()
            .filter(|&&peer| self.is_public(peer))
            .count()
    }

    pub fn contains(&self, peer: Peer) -> bool {
        self.table.contains_key(&peer)
    }

    pub fn views(&self, now: Instant, interests: &Table<Peer, Interest>) -> Vec<ClientView> {
        let view = |(&peer, client): (&Peer, &Client)| ClientView {
            peer,
            messages: client.messages,
            silent_for: now - client.heard,
            heard_for: client.heard - client.appeared,
            is_listening: interests.get(&peer) == Some(&Interest::AskedFor),
        };
        self.table.iter().map(view).collect()
    }

    /// Counts a packet, and says whether there are too many clients now.
    pub fn note_packet(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]) -> bool {
        let heard = cx.now();
        if let Some(client) = self.table.get_mut(&peer) {
            client.heard = heard;
            client.messages += 1;
            return false;
        }
        let is_announced = self.is_public(peer) && packet != OWN_PING;
        self.table.insert(
            peer,
            Client {
                is_announced,
                appeared: heard,
                heard,
                messages: 1,
                sequence: None,
                pacer: Pacer::default(),
                controls: Box::default(),
                syncs: 0,
                has_had_error: false,
                follows_snapshots: false,
            },
        );
        cx.wake_at(Task::Clients, heard + CLIENT_LIFE / 10);
        if is_announced {
            cx.notify(Notice::ClientAppeared(peer));
        }
        self.table.len() > MAX_CLIENTS
    }

    /// The client to forget in order to make room for `newcomer`.
    pub fn least_missed(&self, newcomer: Peer, interests: &Table<Peer, Interest>) -> Option<Peer> {
        let others = self.table.iter().filter(|&(&peer, _)| peer != newcomer);
        let least = others
            .min_by_key(|&(peer, client)| (client.interest(interests.get(peer)), client.heard));
        least.map(|(&peer, _)| peer)
    }

    /// The clients that have been silent for long and would miss nothing. Also sets the timer for
    /// the next such check.
    pub fn silent(&self, cx: &mut Context, interests: &Table<Peer, Interest>) -> Vec<Peer> {
        if !self.table.is_empty() {
            cx.wake_at(Task::Clients, cx.now() + CLIENT_LIFE / 10);
        }
        let silent = self.table.iter().filter(|&(peer, client)| {
            cx.now() - client.heard >= CLIENT_LIFE && client.interest(interests.get(peer)).is_none()
        });
        silent.map(|(&peer, _)| peer).collect()
    }

    pub fn remove(&mut self, cx: &mut Context, peer: Peer) {
        if self.table.remove(&peer).is_some_and(|it| it.is_announced) {
            cx.notify(Notice::ClientLeft(peer));
        }
    }

    pub fn controls(&mut self, peer: Peer) -> Option<&mut Controls> {
        Some(&mut self.table.get_mut(&peer)?.controls)
    }

    /// Another song was loaded, so no fader holds anything any more.
    pub fn let_go_of_all(&mut self) {
        for client in self.table.values_mut() {
            client.controls.fader_moves().let_go();
        }
    }

    pub fn bank(&self, peer: Peer) -> Bank {
        self.table
            .get(&peer)
            .map_or(Bank::default(), |client| client.controls.bank())
    }

    pub fn sequence(&mut self, peer: Peer) -> Option<&mut SequenceFilter> {
        Some(self.table.get_mut(&peer)?.sequence.get_or_insert_default())
    }

    pub fn broadcast(&self, cx: &mut Context, packet: &[u8]) {
        // Nobody reads the web server's connections between its questions.
        for &peer in self.table.keys() {
            if !matches!(peer.via, Via::Inner(_)) {
                cx.send_to_client(peer, packet);
            }
        }
    }

    /// Sends a message of the proxy's own, at once or from the client's backlog.
    pub fn send(&mut self, cx: &mut Context, peer: Peer, message: &[u8], outcome: Outcome) {
        cx.show(peer, message, &[], outcome);
        let Some(Client { pacer, .. }) = self.table.get_mut(&peer) else {
            return cx.outbox().push(Destination::Client(peer), message);
        };
        if pacer.lets_through(cx.now()) {
            cx.outbox().push(Destination::Client(peer), message);
        } else if pacer.keep(message) {
            cx.wake_at(Task::Replies, cx.now() + pacer::WINDOW);
        } else {
            cx.stats().drop_one(Dropped::Overflow);
        }
    }

    pub fn send_backlogs(&mut self, cx: &mut Context) {
        for (&peer, client) in &mut self.table {
            while let Some(message) = client.pacer.next_due(cx.now()) {
                cx.outbox().push(Destination::Client(peer), &message);
            }
            if client.pacer.has_backlog() {
                cx.wake_at(Task::Replies, cx.now() + pacer::WINDOW);
            }
        }
    }

    pub fn follow_snapshots(&mut self, peer: Peer) {
        if let Some(client) = self.table.get_mut(&peer) {
            client.follows_snapshots = true;
        }
    }

    pub fn followers_of_snapshots(&self) -> Vec<Peer> {
        let followers = self.table.iter().filter(|(_, it)| it.follows_snapshots);
        followers.map(|(&peer, _)| peer).collect()
    }

    pub fn has_backlog(&self, peer: Peer) -> bool {
        self.table
            .get(&peer)
            .is_some_and(|client| client.pacer.has_backlog())
    }

    pub fn reply(&mut self, cx: &mut Context, peer: Peer, reply: Reply) {
        self.send(cx, peer, &reply.encode(), Outcome::Reply);
    }

    /// Called at each sync. A script takes a sync with no error before it for success, so the
    /// client's next error is told even if it is a repeat.
    pub fn reset_rate_limit(&mut self, peer: Peer) {
        if let Some(client) = self.table.get_mut(&peer) {
            client.syncs += 1;
            client.has_had_error = false;
        }
    }

    /// Whether an error or a warning is to be sent. `problem` is the same for repeats of it.
    fn admits(&mut self, cx: &mut Context, origin: &Origin, problem: u64, is_error: bool) -> bool {
        let client = self.table.get_mut(&origin.peer);
        let now = cx.now();
        let syncs = client.as_ref().map(|client| client.syncs);
        let key = hash((origin.peer, origin.control, problem, syncs));
        let mut is_first_error = false;
        if is_error && let Some(client) = client {
            is_first_error = !client.has_had_error;
            client.has_had_error = true;
        }
        let is_due = origin.awaits_answer || !self.rate_limit.is_repeat(now, key);
        let is_admitted = (is_due && self.rate_limit.has_room(now)) || is_first_error;
        if !is_admitted {
            cx.stats().drop_one(Dropped::Thinned);
        }
        is_admitted
    }

    #[cold]
    pub fn error(&mut self, cx: &mut Context, origin: &Origin, error: &ClientError) {
        if let Some(label) = self.labels.get(origin.label)
            && label.may_be_mapped
            && error.code == ErrorCode::Disabled
        {
            label.was_disabled = true;
            return;
        }
        cx.stats().count(Count::Errors);
        let Origin { peer, address, .. } = origin;
        let ClientError { code, message } = error;
        // Two different mistakes in a row are both told. But a moving fader makes the same mistake
        // with another number each time, so numbers are left out of the comparison.
        let gist = message.replace(
            |letter: char| letter.is_ascii_digit() || "-.".contains(letter),
            "",
        );
        // A timeout or a full queue hits all the values of a recall at once, so it is told only
        // once.
        let is_general = matches!(code, ErrorCode::Timeout | ErrorCode::Busy);
        let value = origin.label.filter(|_| !is_general);
        if self.admits(cx, origin, hash((code, gist, value)), true) {
            let error = &code.because(self.labels.titled(origin.label, message));
            let message = &error.message;
            self.send(
                cx,
                *peer,
                &Reply::Error { address, error }.encode(),
                Outcome::Error(*code),
            );
            // The web server finds out what is there by asking, and tells the user what matters.
            if !matches!(peer.via, Via::Inner(_)) {
                cx.notify(Notice::Warning(format!(
                    "{address} from {peer}: {}: {message}",
                    code.name()
                )));
            }
        }
    }

    /// Sends a ready-made error packet in place of a `/unit/error`, thinned out in the same way.
    #[cold]
    pub fn refuse(&mut self, cx: &mut Context, origin: &Origin, packet: &[u8]) {
        cx.stats().count(Count::Errors);
        if self.admits(cx, origin, hash(packet), true) {
            self.send(cx, origin.peer, packet, Outcome::Error(ErrorCode::Busy));
        }
    }

    /// Sends a warning, unless it is a repeat. `message` is called only if it is sent.
    pub fn warn(
        &mut self,
        cx: &mut Context,
        origin: &Origin,
        code: WarningCode,
        message: impl FnOnce() -> String,
    ) {
        if self.admits(cx, origin, hash((code, origin.label)), false) {
            let warning = Reply::Warning {
                address: &origin.address,
                code,
                message: &self.labels.titled(origin.label, &message()),
            };
            self.send(cx, origin.peer, &warning.encode(), Outcome::Warning(code));
        }
    }
}

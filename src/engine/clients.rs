//! The clients that have been heard lately.

use std::time::{Duration, Instant};

use super::monitor::ClientView;
use super::sequence::Wrapped;
use super::{Engine, Notice, Peer, Table, Via};

pub const MAX_CLIENTS: usize = 256;
/// A client that has subscribed to nothing is forgotten after this long in silence.
pub const CLIENT_LIFE: Duration = Duration::from_secs(600);

pub struct Client {
    pub heard: Instant,
    messages: u64,
    pub observes: bool,
    pub wrapped: Option<Box<Wrapped>>,
}

#[derive(Default)]
pub struct Clients {
    pub table: Table<Peer, Client>,
    pub last_heard: Option<Instant>,
    /// The listener of the clients inside this process, which are no news to the user.
    pub private: Option<Via>,
}

impl Clients {
    pub fn is_public(&self, peer: Peer) -> bool {
        Some(peer.via) != self.private
    }

    pub fn count(&self) -> usize {
        self.table
            .keys()
            .filter(|&&peer| self.is_public(peer))
            .count()
    }

    pub fn views(&self, now: Instant) -> Vec<ClientView> {
        let view = |(&peer, client): (&Peer, &Client)| ClientView {
            peer,
            messages: client.messages,
            silent_for: now - client.heard,
        };
        self.table.iter().map(view).collect()
    }
}

impl Engine {
    pub(super) fn greet(&mut self, peer: Peer) {
        let now = self.link.now;
        self.clients.last_heard = Some(now);
        let client = self.client(peer);
        client.heard = now;
        client.messages += 1;
    }

    pub(super) fn client(&mut self, peer: Peer) -> &mut Client {
        if !self.clients.table.contains_key(&peer) {
            self.make_room_for(peer);
        }
        let new = Client {
            heard: self.link.now,
            messages: 0,
            observes: false,
            wrapped: None,
        };
        self.clients.table.entry(peer).or_insert(new)
    }

    #[cold]
    fn make_room_for(&mut self, peer: Peer) {
        if self.clients.table.len() == MAX_CLIENTS {
            let mut by_age: Vec<_> = self
                .clients
                .table
                .iter()
                .map(|(&peer, c)| (c.heard, peer))
                .collect();
            by_age.sort_by_key(|&(heard, _)| heard);
            let idle = by_age
                .iter()
                .find(|&&(_, peer)| !self.has_subscriptions(peer));
            self.part(idle.unwrap_or(&by_age[0]).1);
        }
        if self.clients.is_public(peer) {
            self.notify(Notice::ClientAppeared(peer));
        }
    }

    fn has_subscriptions(&self, peer: Peer) -> bool {
        let observes = self
            .clients
            .table
            .get(&peer)
            .is_some_and(|client| client.observes);
        observes || self.listeners.has_client(peer) || self.feedback.has_client(peer)
    }

    /// Forgets a client and ends its subscriptions. What it has asked to be set still lands.
    pub(super) fn part(&mut self, peer: Peer) {
        if self.clients.table.remove(&peer).is_some() {
            self.listeners.forget_client(&mut self.link, peer);
            self.drop_watches(|watch| watch.peer == peer);
            if self.clients.is_public(peer) {
                self.notify(Notice::ClientLeft(peer));
            }
        }
    }

    pub(super) fn part_with_silent_clients(&mut self) {
        let now = self.link.now;
        let silent = self
            .clients
            .table
            .iter()
            .filter(|(_, client)| now - client.heard >= CLIENT_LIFE);
        let gone: Vec<Peer> = silent
            .map(|(&peer, _)| peer)
            .filter(|&peer| !self.has_subscriptions(peer))
            .collect();
        gone.into_iter().for_each(|peer| self.part(peer));
    }
}

//! Which clients get a message from AbletonOSC, which sends everything to one port.

use std::collections::VecDeque;

use super::aliasing::without_alias;
use crate::context::{Context, Destination, Outcome, Peer, Set};
use crate::live::Event;
use crate::live::link::Link;
use crate::live::link::listeners::Listeners;
use crate::live::link::route::Route;
use crate::live::stock::Remainder;

/// Who is to get one message.
#[derive(Default, PartialEq)]
pub struct Audience {
    everyone: bool,
    peers: Vec<Peer>,
}

impl Audience {
    pub fn everyone() -> Self {
        Self {
            everyone: true,
            peers: Vec::new(),
        }
    }

    /// Adds those that a message is for. `senders` are all who have sent anything for Live itself.
    /// A corrected answer takes the message's place, so that is sent at once.
    pub fn gather(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        senders: &Set<Peer>,
        remainder: Remainder,
    ) {
        match remainder {
            Remainder::Nothing => {}
            Remainder::Answer(client) => self.peers.push(client),
            Remainder::Corrected(client, answer) => {
                cx.send_to_client(client, &without_alias(&answer).unwrap_or(answer));
            }
            Remainder::Error(clients) => self.peers.extend(clients),
            Remainder::UnexplainedError => self.peers.extend(senders),
            Remainder::Startup => self.everyone = true,
            Remainder::Push {
                push,
                is_for_subscribers,
                is_of_sweep,
            } => {
                if is_for_subscribers {
                    self.peers.extend(link.listeners().clients(push.pusher()));
                }
                if !is_of_sweep {
                    self.gather_unsubscribed(cx, link, senders, &push);
                }
            }
        }
    }

    /// A push may be from a listener whose client is not known: one that an earlier proxy has left
    /// in Live, or one whose stop has failed. Such a listener is noted here too.
    fn gather_unsubscribed(
        &mut self,
        cx: &Context,
        link: &mut Link,
        senders: &Set<Peer>,
        push: &Route,
    ) {
        let pusher = push.pusher();
        match push.tag() {
            _ if link.listeners().is_running(pusher) => {
                self.everyone = link.listeners_mut().note_push(pusher, push);
            }
            Some(number) if link.is_own_tag(number) => {}
            Some(_) => link.listeners_mut().inherit(push),
            None if link.is_own_stray(cx.now(), push) => link.presence_mut().note_loss(cx.now()),
            None => self.gather_for_stray(cx, link, senders, push),
        }
        if self.everyone && is_superseded(link.listeners(), push) {
            self.everyone = false;
        }
    }

    /// For a message that answers no question, and is from no listener that is known to be running.
    fn gather_for_stray(
        &mut self,
        cx: &Context,
        link: &mut Link,
        senders: &Set<Peer>,
        stray: &Route,
    ) {
        if let Some(client) = link.listeners().former_client(stray.pusher()) {
            return self.peers.extend(senders.get(&client));
        }
        self.everyone = true;
        // While datagrams go astray, it is more likely a late copy of an answer than a push.
        if !link.presence().is_lossy(cx.now()) {
            link.listeners_mut().inherit(stray);
        }
    }

    /// Sends the packet to them all, and is then empty. Only the engine knows who everyone is, so
    /// that takes an event.
    pub fn deliver(&mut self, cx: &mut Context, packet: &[u8], events: &mut VecDeque<Event>) {
        if !self.everyone && self.peers.is_empty() {
            return;
        }
        let plain = without_alias(packet);
        let packet = plain.as_deref().unwrap_or(packet);
        if std::mem::take(&mut self.everyone) {
            events.push_back(Event::Broadcast(packet.to_vec()));
        }
        let outcome = match packet.starts_with(b"/live/error\0") {
            true => Outcome::Raised,
            false => Outcome::Reply,
        };
        for peer in self.peers.drain(..) {
            cx.outbox().push(Destination::Client(peer), packet);
            cx.show(peer, packet, &[], outcome);
        }
    }
}

/// Whether a push has an alias from an earlier proxy, and a client has subscribed to the same again.
fn is_superseded(listeners: &Listeners, push: &Route) -> bool {
    let plain = without_alias(push.message.bytes);
    let plain = plain.as_deref().and_then(Route::parse);
    plain.is_some_and(|plain| listeners.clients(plain.pusher()).next().is_some())
}

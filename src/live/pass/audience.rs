//! Works out which clients get a message from AbletonOSC, which sends everything to one port.
//!
//! An answer goes to the client that asked, an error to those that may have caused it, and a push
//! to its listener's clients. A message that nothing explains goes to everyone, because it may be
//! from a listener that was started before this proxy was.

use std::collections::VecDeque;

use super::aliasing::without_alias;
use crate::context::{Context, Destination, Outcome, Peer, Set};
use crate::live::Event;
use crate::live::link::Link;
use crate::live::link::listeners::Listeners;
use crate::live::link::route::Route;
use crate::live::stock::Remainder;

/// The clients that are to get one message.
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

    /// Adds the clients that a message is for. `senders` are all who have passed any message. An
    /// answer that had to be corrected is sent from here, and nobody is added for the original.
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

    /// Adds those who get a push without being known as its listener's clients. That happens if an
    /// earlier proxy has left the listener in Live, or if its stop has failed. A listener that is
    /// first heard of here is entered in `Listeners`.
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
            // It is from a listener that this proxy has given up, and is no client's business.
            Some(number) if link.is_own_tag(number) => {}
            // The tag is not this proxy's, so the listener was an earlier proxy's own.
            Some(_) => link.listeners_mut().inherit(push),
            None if link.is_own_stray(cx.now(), push) => link.presence_mut().note_loss(cx.now()),
            None => self.gather_for_stray(cx, link, senders, push),
        }
        if self.everyone && is_superseded(link.listeners(), push) {
            self.everyone = false;
        }
    }

    /// Adds those who get a *stray*: a message that answers no open question, and is from no
    /// listener that is known to be running.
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
        // While datagrams are being lost or doubled, a stray is more likely a late copy of an
        // answer than the push of an unknown listener.
        if !link.presence().is_lossy(cx.now()) {
            link.listeners_mut().inherit(stray);
        }
    }

    /// Sends the packet to the audience, which is empty afterwards. Only the engine knows all the
    /// clients, so a packet for everyone is handed to it as an event.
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

/// Whether a push is from an aliased listener that an earlier proxy has left, while a client has
/// since subscribed to the same value again. That client would hear each change twice.
fn is_superseded(listeners: &Listeners, push: &Route) -> bool {
    let plain = without_alias(push.message.bytes);
    let plain = plain.as_deref().and_then(Route::parse);
    plain.is_some_and(|plain| listeners.clients(plain.pusher()).next().is_some())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::fake::{context, peer};
    use crate::live::link::ledger::MessageFate;
    use crate::live::link::testing::{packet, route};

    const PUSH: &str = "/live/track/get/volume 1 0.5";

    fn push(line: &str) -> Remainder<'static> {
        Remainder::Push {
            push: route(line),
            is_for_subscribers: true,
            is_of_sweep: false,
        }
    }

    /// The ports that get a message, and whether it goes to everyone. Clients 1 and 2 have passed
    /// messages, and client 2 listens to the volume of track 1.
    fn receivers(remainder: Remainder) -> (Vec<u16>, bool) {
        let cx = &mut context();
        let mut link = Link::new(cx.now(), 100);
        let start = route("/live/track/start_listen/volume 1");
        link.listeners_mut().note_start(1, Some(peer(2)), &start);
        link.listeners_mut().settle(1, MessageFate::Done);

        let mut audience = Audience::default();
        let mut events = VecDeque::new();
        let senders = Set::from_iter([peer(1), peer(2)]);
        audience.gather(cx, &mut link, &senders, remainder);
        audience.deliver(cx, &packet(PUSH), &mut events);

        let mut ports = Vec::new();
        cx.outbox().drain(|to, _| {
            if let Destination::Client(client) = to {
                ports.push(client.address.port());
            }
        });
        ports.sort_unstable();
        (ports, matches!(events.front(), Some(Event::Broadcast(_))))
    }

    #[test]
    fn an_answer_goes_to_its_asker_and_a_push_to_its_subscriber() {
        assert_eq!(receivers(Remainder::Answer(peer(1))), (vec![1], false));
        assert_eq!(receivers(push(PUSH)), (vec![2], false));
    }

    #[test]
    fn an_unexplained_error_goes_to_all_who_have_passed_a_message() {
        assert_eq!(receivers(Remainder::UnexplainedError), (vec![1, 2], false));
    }

    #[test]
    fn a_push_of_an_unknown_listener_goes_to_everyone_unless_it_has_a_proxys_tag() {
        let plain = push("/live/track/get/volume 3 0.5");
        let tagged = push("/live/track/get/volume 3 unitosc 7 0.5");
        assert_eq!(receivers(plain), (vec![], true));
        assert_eq!(receivers(tagged), (vec![], false));
    }
}

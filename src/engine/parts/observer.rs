//! Passes on what a script in Live reports, such as a new track or a moved fader, to the clients
//! that have subscribed to those events.
//!
//! The observer owns the subscribers, and the events that it is holding back. Each event comes with
//! a sequence number. It promises that:
//!
//! - a duplicate is dropped, and a long gap in the numbers is announced with a resync;
//! - the events of a moving value are thinned out, and the last one is always sent;
//! - the events between the start and the end of a *batch* leave together, in bundles;
//! - the values through which a sweep takes a parameter, and its muting of the track, are hidden.

use std::time::{Duration, Instant};

use crate::context::{Context, Count, Destination, Dropped, Peer, Set, Table, Task};
use crate::osc::{self, Message};
use crate::protocol::{
    Arrival, Change, ObservedEvent, Reply, Sequenced, Stream, Throttled, distance,
};

/// If more sequence numbers than this are missing in a row, the song is read again.
const TOLERATED_GAP: i64 = 10;
/// A batch is sent after this time even if its end has not come, since that may have been lost.
const BATCH_WAIT: Duration = Duration::from_millis(500);
const MAX_BATCH_BYTES: usize = 1 << 20;
const MAX_THROTTLES: usize = 4096;

/// A parameter (track, device, index) that is being swept, and until when.
pub type SweptUntil = Option<([usize; 3], Instant)>;

/// The script that an event is from. Each numbers its events by itself.
#[derive(Clone, Copy)]
pub enum Sender {
    /// The script that sends to the address under `[observer]`.
    Other,
    Companion,
}

/// Thins out the events about one value, such as the volume of one track.
struct EventThrottle {
    /// The sequence number of the newest event about the value.
    number: i64,
    /// Nothing more goes out before this.
    quiet_until: Instant,
    /// The newest event, if it has yet to be sent.
    held: Option<Vec<u8>>,
}

struct OpenBatch {
    /// Batches can be nested. This counts those that have started and not yet ended.
    open: usize,
    deadline: Instant,
    bundles: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct Observer {
    subscribers: Set<Peer>,
    /// The recent sequence numbers of each `Sender`.
    streams: [Stream; 2],
    throttles: Table<Throttled, EventThrottle>,
    batch: Option<OpenBatch>,
}

/// Until when the events about `subject` may be caused by a sweep. They are held back for that
/// long, so that only the last is left, which has the value that the sweep has put back.
fn swept_until(subject: Throttled, swept: SweptUntil, now: Instant) -> Option<Instant> {
    let (indices, until) = swept?;
    let is_swept =
        subject == Throttled::Parameter(indices) || subject == Throttled::Mute(indices[0]);
    (is_swept && now < until).then_some(until)
}

impl Observer {
    pub fn subscribe(&mut self, peer: Peer, is_subscribed: bool) {
        match is_subscribed {
            true => self.subscribers.insert(peer),
            false => self.subscribers.remove(&peer),
        };
    }

    pub fn subscribers(&self) -> impl Iterator<Item = Peer> {
        self.subscribers.iter().copied()
    }

    /// The sender's numbers start anew.
    pub fn restart(&mut self, sender: Sender) {
        self.streams[sender as usize] = Stream::default();
        self.throttles.retain(|_, throttle| throttle.held.is_some());
    }

    /// Takes one event, and passes it on unless it is to be held back or dropped. `learn` is told
    /// of the event at once, and of a `Change::Unknown` if other events may have been missed.
    pub fn take(
        &mut self,
        cx: &mut Context,
        sender: Sender,
        sequenced: &Sequenced,
        swept: SweptUntil,
        mut learn: impl FnMut(&mut Context, ObservedEvent),
    ) {
        let Sequenced { number, message } = sequenced;
        let Ok(event) = Message::parse(message).map(|event| ObservedEvent::of(&event)) else {
            return;
        };
        match self.streams[sender as usize].take(*number, message) {
            Arrival::Duplicate => return cx.stats().drop_one(Dropped::Duplicate),
            Arrival::Restart => {
                self.end_batch(cx);
                self.release_all(cx);
                learn(cx, ObservedEvent::Change(Change::Unknown));
            }
            Arrival::Ahead(missing @ 1..) => {
                cx.stats().count(Count::Gaps);
                if missing > TOLERATED_GAP {
                    cx.stats().count(Count::Resyncs);
                    learn(cx, ObservedEvent::Change(Change::Unknown));
                    self.send(cx, &Reply::Resync { missing }.encode());
                }
            }
            _ => {}
        }
        learn(cx, event);
        match event {
            // The held events use the indices from before this change, so they must go out before
            // it.
            ObservedEvent::Change(_) => self.release_all(cx),
            ObservedEvent::Throttled(subject)
                if !self.lets_through(cx, subject, sequenced, swept) =>
            {
                return;
            }
            ObservedEvent::BatchStart => {
                let deadline = cx.now() + BATCH_WAIT;
                let batch = self.batch.get_or_insert(OpenBatch {
                    open: 0,
                    deadline,
                    bundles: Vec::new(),
                });
                batch.open += 1;
                cx.wake_at(Task::Observer, deadline);
            }
            _ => {}
        }
        self.publish(cx, message);
        if let Some(batch) = &mut self.batch {
            batch.open -= usize::from(event == ObservedEvent::BatchEnd);
            if batch.open == 0 || batch.bundles.len() * osc::MAX_DATAGRAM > MAX_BATCH_BYTES {
                self.end_batch(cx);
            }
        }
    }

    /// Whether a throttled event goes out now. If not, it is held or dropped.
    fn lets_through(
        &mut self,
        cx: &mut Context,
        subject: Throttled,
        event: &Sequenced,
        swept: SweptUntil,
    ) -> bool {
        let now = cx.now();
        let number = event.number;
        if self.throttles.len() >= MAX_THROTTLES {
            self.release_all(cx);
        }
        let last = self.throttles.entry(subject).or_insert(EventThrottle {
            number,
            quiet_until: now,
            held: None,
        });
        // An event with a slightly lower number than the last has been overtaken on its way here,
        // so its value is stale.
        let is_overtaken =
            (-100..0).contains(&distance(number, last.number)) && !subject.interval().is_zero();
        if is_overtaken || last.held.take().is_some() {
            cx.stats().drop_one(Dropped::Superseded);
        }
        if is_overtaken {
            return false;
        }
        last.number = number;
        if swept_until(subject, swept, now).is_none()
            && (now >= last.quiet_until || self.batch.is_some())
        {
            last.quiet_until = now + subject.interval();
            return true;
        }
        last.held = Some(event.message.clone());
        cx.wake_at(Task::Observer, last.quiet_until.max(now));
        false
    }

    fn release_all(&mut self, cx: &mut Context) {
        for held in std::mem::take(&mut self.throttles)
            .into_values()
            .filter_map(|last| last.held)
        {
            self.publish(cx, &held);
        }
    }

    /// Sends the batch and the held events whose time has come.
    pub fn advance(&mut self, cx: &mut Context, swept: SweptUntil) {
        const WHILE_SWEPT: Duration = Duration::from_millis(50);
        let now = cx.now();
        match self.batch.as_ref().map(|batch| batch.deadline) {
            Some(deadline) if deadline <= now => self.end_batch(cx),
            Some(deadline) => cx.retry_at(deadline),
            None => {}
        }
        let mut due = Vec::new();
        for (&subject, last) in self
            .throttles
            .iter_mut()
            .filter(|(_, last)| last.held.is_some())
        {
            if swept_until(subject, swept, now).is_some() {
                cx.retry_at(now + WHILE_SWEPT);
            } else if now < last.quiet_until {
                cx.retry_at(last.quiet_until);
            } else {
                last.quiet_until = now + subject.interval();
                due.extend(last.held.take().map(|held| (last.number, held)));
            }
        }
        due.sort_unstable();
        for (_, held) in due {
            self.publish(cx, &held);
        }
    }

    /// Sends a message to the subscribers, or adds it to the open batch.
    fn publish(&mut self, cx: &mut Context, message: &[u8]) {
        let Some(OpenBatch { bundles, .. }) = &mut self.batch else {
            return self.send(cx, message);
        };
        if bundles
            .last()
            .is_none_or(|bundle| bundle.len() + 4 + message.len() > osc::MAX_DATAGRAM)
        {
            bundles.push(osc::BUNDLE_HEADER.to_vec());
        }
        if let Some(bundle) = bundles.last_mut() {
            osc::append_to_bundle(bundle, message);
        }
    }

    fn end_batch(&mut self, cx: &mut Context) {
        for bundle in self
            .batch
            .take()
            .into_iter()
            .flat_map(|batch| batch.bundles)
        {
            self.send(cx, &bundle);
        }
    }

    fn send(&self, cx: &mut Context, packet: &[u8]) {
        for &peer in &self.subscribers {
            cx.outbox().push(Destination::Client(peer), packet);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{context, pass_millis, peer, sent};
    use crate::osc::Arg::Int;

    fn event(name: &str, value: i32) -> Vec<u8> {
        osc::encode(&format!("/live/{name}"), &[Int(1), Int(value)])
    }

    /// An observer with one subscriber, after it has taken these numbered events.
    fn after(cx: &mut Context, swept: SweptUntil, events: &[(i64, &[u8])]) -> Observer {
        let mut observer = Observer::default();
        observer.subscribe(peer(1), true);
        for &(number, message) in events {
            let sequenced = Sequenced {
                number,
                message: message.to_vec(),
            };
            observer.take(cx, Sender::Other, &sequenced, swept, |_, _| {});
        }
        observer
    }

    #[test]
    fn a_duplicate_is_dropped_and_a_long_gap_is_announced() {
        let cx = &mut context();
        let [first, second] = [0, 1].map(|value| event("track/solo", value));
        after(cx, None, &[(0, &first), (0, &first), (20, &second)]);
        assert_eq!(
            sent(cx),
            [first, Reply::Resync { missing: 19 }.encode(), second]
        );
    }

    #[test]
    fn a_moving_value_is_thinned_out_and_its_last_event_follows() {
        let cx = &mut context();
        let [first, second, last] = [1, 2, 3].map(|value| event("track/volume", value));
        let mut observer = after(cx, None, &[(0, &first), (1, &second), (2, &last)]);
        assert_eq!(sent(cx), [first]);
        pass_millis(cx, 50);
        observer.advance(cx, None);
        assert_eq!(sent(cx), [last]);
    }

    #[test]
    fn a_batch_whose_end_is_lost_still_leaves_as_a_bundle() {
        let cx = &mut context();
        let [start, solo] = ["batch/start", "track/solo"].map(|name| event(name, 1));
        let mut observer = after(cx, None, &[(0, &start), (1, &solo)]);
        assert!(sent(cx).is_empty());
        cx.set_time(cx.now() + BATCH_WAIT);
        observer.advance(cx, None);
        let mut bundle = osc::BUNDLE_HEADER.to_vec();
        osc::append_to_bundle(&mut bundle, &start);
        osc::append_to_bundle(&mut bundle, &solo);
        assert_eq!(sent(cx), [bundle]);
    }

    #[test]
    fn a_sweeps_mute_is_held_until_only_the_unmute_is_left() {
        let cx = &mut context();
        let swept = Some(([1, 0, 0], cx.now() + Duration::from_millis(500)));
        let [mute, unmute] = [1, 0].map(|value| event("track/mute", value));
        let mut observer = after(cx, swept, &[(0, &mute), (1, &unmute)]);
        pass_millis(cx, 500);
        observer.advance(cx, swept);
        assert_eq!(sent(cx), [unmute]);
    }
}

//! Passes a remote script's sequenced events on to the clients that asked for them.

use std::time::{Duration, Instant};

use super::live::{NOMINAL_TICK, Question, Spot};
use super::sequence::{Arrival, Sequenced, Stream, distance};
use super::shift::Shift;
use super::{Destination, Dropped, Engine, Table};
use crate::osc::{self, Arg, Message};

/// More missing numbers than this, and the set is read again.
const TOLERATED_GAP: i64 = 10;
const BATCH_WAIT: Duration = Duration::from_millis(500);
const MAX_BATCH_BYTES: usize = 1 << 20;
const MAX_THINNED: usize = 4096;

/// An event's address and the indices of its target.
type Target = (&'static str, [i32; 3]);

struct Thinned {
    number: i64,
    /// Nothing more goes out before this.
    quiet_until: Instant,
    interval: Duration,
    held: Option<Vec<u8>>,
}

struct Batch {
    open: usize,
    deadline: Instant,
    bundles: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct Observer {
    stream: Stream,
    thinned: Table<Target, Thinned>,
    batch: Option<Batch>,
}

fn ids(event: &Message, count: usize) -> [i32; 3] {
    let id = |at| {
        event
            .arg(at)
            .and_then(Arg::number)
            .filter(|_| at < count)
            .map_or(-1, |id| id as i32)
    };
    [id(0), id(1), id(2)]
}

/// For an event that is thinned, its target and the least time between two.
fn thinning(event: &Message) -> Option<(Target, Duration)> {
    const THINNED: [(&str, usize, u64); 5] = [
        ("/live/track/volume", 1, 50),
        ("/live/device/param", 3, 50),
        ("/live/transport/tempo", 0, 100),
        ("/live/transport/position", 0, 500),
        // Only ever held while a sweep has the track.
        ("/live/track/mute", 1, 0),
    ];
    let (address, count, millis) = THINNED
        .into_iter()
        .find(|(address, ..)| *address == event.address)?;
    Some(((address, ids(event, count)), Duration::from_millis(millis)))
}

impl Engine {
    pub fn handle_observer(&mut self, now: Instant, packet: &[u8]) {
        self.link.now = now;
        let walked = osc::walk(packet, |wrapper| match Sequenced::of(&wrapper) {
            Some(event) => self.take_event(event),
            None => self.link.stats.drop_one(Dropped::NotOsc),
        });
        if let Err(malformed) = walked {
            self.count_malformed(malformed);
        }
    }

    fn take_event(&mut self, Sequenced { number, message }: Sequenced) {
        let Ok(event) = Message::parse(&message) else {
            return;
        };
        match self.observer.stream.take(number, &message) {
            Arrival::Duplicate => return self.link.stats.drop_one(Dropped::Duplicate),
            Arrival::Restart => {
                self.end_batch();
                self.release_thinned(|_| true);
                self.observer.thinned.clear();
                self.set_changed(Shift::Unknown);
            }
            Arrival::Ahead(missing @ 1..) => self.note_gap(missing),
            _ => {}
        }
        self.learn_from(&event);
        let now = self.link.now;
        if event.address == "/live/batch/start" {
            let new = Batch {
                open: 0,
                deadline: now + BATCH_WAIT,
                bundles: Vec::new(),
            };
            self.observer.batch.get_or_insert(new).open += 1;
            self.wake_at(now + BATCH_WAIT);
        }
        if thinning(&event)
            .is_none_or(|(target, interval)| self.lets_through(target, interval, number, &message))
        {
            self.publish(&message);
        }
        if let Some(batch) = &mut self.observer.batch {
            batch.open -= usize::from(event.address == "/live/batch/end");
            if batch.open == 0 || batch.bundles.len() * osc::MAX_DATAGRAM > MAX_BATCH_BYTES {
                self.end_batch();
            }
        }
    }

    fn note_gap(&mut self, missing: i64) {
        self.link.stats.gaps += 1;
        if missing > TOLERATED_GAP {
            self.link.stats.resyncs += 1;
            self.set_changed(Shift::Unknown);
            self.set.track_names(&mut self.link);
            self.send_to_observers(&osc::encode(
                "/unit/observer/resync",
                &[Arg::Int(missing as i32)],
            ));
        }
    }

    fn learn_from(&mut self, event: &Message) {
        let [track, device, _] = ids(event, 2);
        let shift = match event.address {
            "/live/track/added" | "/live/track/deleted" => Shift::Tracks(track),
            "/live/device/added" | "/live/device/deleted" => Shift::Devices(track, device),
            "/live/track/renamed" => Shift::Unknown,
            "/live/transport/tempo" => return self.link.void(Question::Tempo),
            _ => return,
        };
        // What is held was about the indices as they were.
        self.release_thinned(|_| true);
        self.observer.thinned.clear();
        self.set_changed(shift);
    }

    /// Whether a thinned event goes out now. If not, it is held or dropped.
    fn lets_through(
        &mut self,
        target: Target,
        interval: Duration,
        number: i64,
        message: &[u8],
    ) -> bool {
        let now = self.link.now;
        let swept_until = self.swept_until(target);
        let Observer { thinned, batch, .. } = &mut self.observer;
        if thinned.len() >= MAX_THINNED {
            thinned.retain(|_, thinned| thinned.held.is_some());
            if thinned.len() >= MAX_THINNED {
                return true;
            }
        }
        let last = thinned.entry(target).or_insert(Thinned {
            number,
            quiet_until: now,
            interval,
            held: None,
        });
        if (-100..0).contains(&distance(number, last.number)) && !interval.is_zero() {
            self.link.stats.drop_one(Dropped::Superseded);
            return false;
        }
        last.number = number;
        last.quiet_until = last.quiet_until.max(swept_until.unwrap_or(now));
        if last.held.take().is_some() {
            self.link.stats.drop_one(Dropped::Superseded);
        }
        if now >= last.quiet_until || batch.is_some() && swept_until.is_none() {
            last.quiet_until = now + interval;
            return true;
        }
        last.held = Some(message.to_vec());
        let due = last.quiet_until;
        self.wake_at(due);
        false
    }

    /// A sweep's own changes are held back until only the value that it put back is left.
    fn swept_until(&self, (address, ids): Target) -> Option<Instant> {
        let wake = self.sweeps.wake.as_ref()?;
        let (Spot::Parameter(track, device, parameter), until) =
            (wake.spot, wake.at + NOMINAL_TICK)
        else {
            return None;
        };
        let is_swept =
            ids == [track, device, parameter] || address == "/live/track/mute" && ids[0] == track;
        (is_swept && self.link.now < until).then_some(until)
    }

    fn release_thinned(&mut self, is_due: impl Fn(&Thinned) -> bool) {
        let mut thinned = std::mem::take(&mut self.observer.thinned);
        for (&target, last) in thinned.iter_mut().filter(|(_, last)| last.held.is_some()) {
            last.quiet_until = last
                .quiet_until
                .max(self.swept_until(target).unwrap_or(last.quiet_until));
            match is_due(last).then(|| last.held.take()).flatten() {
                Some(message) => {
                    last.quiet_until = self.link.now + last.interval;
                    self.publish(&message);
                }
                None => self.wake_at(last.quiet_until),
            }
        }
        self.observer.thinned = thinned;
    }

    pub(super) fn advance_observer(&mut self) {
        let now = self.link.now;
        match self.observer.batch.as_ref().map(|batch| batch.deadline) {
            Some(deadline) if deadline <= now => self.end_batch(),
            Some(deadline) => self.wake_at(deadline),
            None => {}
        }
        self.release_thinned(|last| last.quiet_until <= now);
    }

    fn publish(&mut self, message: &[u8]) {
        let Some(Batch { bundles, .. }) = &mut self.observer.batch else {
            return self.send_to_observers(message);
        };
        if bundles
            .last()
            .is_none_or(|bundle| bundle.len() + 4 + message.len() > osc::MAX_DATAGRAM)
        {
            bundles.push(osc::BUNDLE_HEADER.to_vec());
        }
        bundles
            .last_mut()
            .into_iter()
            .for_each(|bundle| osc::append_to_bundle(bundle, message));
    }

    fn end_batch(&mut self) {
        for bundle in self
            .observer
            .batch
            .take()
            .into_iter()
            .flat_map(|batch| batch.bundles)
        {
            self.send_to_observers(&bundle);
        }
    }

    fn send_to_observers(&mut self, packet: &[u8]) {
        for (&peer, _) in self
            .clients
            .table
            .iter()
            .filter(|(_, client)| client.observes)
        {
            self.link.out.push(Destination::Client(peer), packet);
        }
    }
}

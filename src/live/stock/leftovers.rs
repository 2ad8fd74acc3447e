//! The listeners on mixers and parameters that an earlier proxy may have left in Live.
//!
//! Any one of them makes a reload of AbletonOSC fail half way. So each proxy keeps a file of the
//! messages that would stop its listeners, and the next proxy reads it. `Leftovers` owns that
//! file's contents. It promises that the file is kept up to date, and that a reload is told when it
//! is safe.
//!
//! The file may be stale, and only sending a stop shows whether a listener is still there. The stop
//! raises if the listener is on something that has moved. So nothing is sent until a client asks
//! for a reload, and the first exception ends the attempt.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::layout::Layout;
use super::upkeep::{MOST_WAITING, find_anchor};
use crate::context::{Chore, Context, Effect, Table, Task};
use crate::live::link::Link;
use crate::live::link::ledger::{MessageFate, Owner};
use crate::live::link::listeners::{Anchor, Listeners, MAX_LISTENERS};
use crate::live::link::route::{ListenerKey, Route, Verb};
use crate::osc;

/// The file is written at most this often, however many listeners start and stop.
const WRITE_INTERVAL: Duration = Duration::from_millis(200);
/// After this many batches of stops in a row have been lost, the reload is refused.
const MOST_LOST_BATCHES: u8 = 3;

/// A listener that would break a reload cannot be stopped.
pub struct Stuck;

#[derive(Default)]
pub struct Leftovers {
    /// The message that stops each leftover listener.
    stops: Table<ListenerKey, Vec<u8>>,
    /// The stops that Live has yet to reach, with their marks.
    on_their_way: VecDeque<(u64, ListenerKey)>,
    has_raised: bool,
    /// How many batches of stops have been sent since a stop was last confirmed.
    unconfirmed_batches: u8,
    /// What the file holds, and when it was written.
    on_disk: Vec<u8>,
    written_at: Option<Instant>,
}

impl Leftovers {
    /// Takes the file's contents. Anything but the stop of a mixer or parameter listener is
    /// ignored.
    pub fn read(&mut self, cx: &mut Context, file: Vec<u8>) {
        let _ = osc::walk(&file, |message| {
            let stop = Route::of(&message);
            if stop.verb == Verb::StopListen
                && stop.location().is_some_and(|at| at.has_listener())
                && self.stops.len() < MAX_LISTENERS
            {
                self.stops.insert(stop.listener(), message.bytes.to_vec());
            }
        });
        self.on_disk = file;
        self.plan_write(cx);
    }

    pub fn is_empty(&self) -> bool {
        self.stops.is_empty()
    }

    /// Forgets the leftovers, because Live has dropped all its listeners.
    pub fn clear(&mut self, cx: &mut Context) {
        self.stops.clear();
        self.on_their_way.clear();
        self.plan_write(cx);
    }

    /// Starts a new attempt for a reload. Earlier failures are forgotten, since a track may have
    /// been moved back.
    pub fn begin_stopping(&mut self, cx: &mut Context) {
        self.has_raised = false;
        self.unconfirmed_batches = 0;
        cx.wake(Task::Live(Chore::Listeners));
    }

    /// Sends the next batch of stops, once Live has handled the last one.
    pub fn stop_more(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
    ) -> Result<(), Stuck> {
        self.forget_known(link.listeners());
        if self.is_empty() || !self.on_their_way.is_empty() {
            return Ok(());
        }
        if self.has_raised || self.unconfirmed_batches >= MOST_LOST_BATCHES {
            return Err(Stuck);
        }
        let mut batch = Vec::new();
        for stop in self.stops.values().take(MOST_WAITING) {
            if let Some(stop) = Route::parse(stop)
                && let Some(location) = stop.location()
            {
                match find_anchor(cx, link, layout, location) {
                    Ok(Anchor::Gone) => return Err(Stuck),
                    Ok(_) => batch.push(stop),
                    Err(_) => {}
                }
            }
        }
        for stop in batch {
            if !link.has_room_for(cx, 2) {
                break;
            }
            let args = Vec::from_iter(stop.message.args());
            let seq = link.add(cx, Owner::Listener, stop.message.address, &args);
            self.on_their_way.push_back((seq, stop.listener()));
        }
        self.unconfirmed_batches += u8::from(!self.on_their_way.is_empty());
        Ok(())
    }

    /// Live is past the message at `seq`, which may be one of the stops.
    pub fn settle(&mut self, cx: &mut Context, seq: u64, fate: MessageFate) {
        let Some(&(_, key)) = self.on_their_way.front().filter(|(sent, _)| *sent == seq) else {
            return;
        };
        self.on_their_way.pop_front();
        match fate {
            MessageFate::Done => {
                self.stops.remove(&key);
                self.unconfirmed_batches = 0;
                self.plan_write(cx);
            }
            MessageFate::Raised | MessageFate::Aborted => self.has_raised = true,
            MessageFate::Passed => {}
        }
        cx.wake(Task::Live(Chore::Listeners));
    }

    /// A listener that has pushed, or that a client has started again, is no leftover any more: the
    /// link knows it and will stop it.
    fn forget_known(&mut self, listeners: &Listeners) {
        self.stops.retain(|&key, _| !listeners.is_running(key));
    }

    pub fn plan_write(&self, cx: &mut Context) {
        let earliest = self.written_at.map_or(cx.now(), |at| at + WRITE_INTERVAL);
        cx.wake_at(Task::Live(Chore::ListenerFile), earliest.max(cx.now()));
    }

    /// Writes the file, if it differs from the listeners that a kill would leave behind now.
    pub fn write(&mut self, cx: &mut Context, listeners: &Listeners) {
        self.forget_known(listeners);
        let mut file = Vec::new();
        let all = listeners.stops_before_reload().chain(self.stops.values());
        for stop in all.take(MAX_LISTENERS) {
            if file.is_empty() {
                file.extend(osc::BUNDLE_HEADER);
            }
            osc::append_to_bundle(&mut file, stop);
        }
        if file != self.on_disk {
            self.on_disk.clone_from(&file);
            self.written_at = Some(cx.now());
            cx.emit(Effect::Listeners(file));
        }
    }
}

//! Stops the listeners that would break a reload, and makes sure that each stop has worked.
//!
//! A stop can be lost, and it raises if its listener is on something that has moved, which the
//! proxy may not have noticed yet. So the stops go in *batches*: one is sent only when Live has
//! handled the one before. The first exception ends the attempt, because each stalls Live's tick.
//! This serves the running proxy's listeners, its clients', and the `leftovers` of an earlier one.
//!
//! `ReloadStops` owns the progress of one attempt. It promises that if it fails, the listeners
//! that it has stopped are started again for those who need them.

use std::collections::VecDeque;

use super::layout::Layout;
use super::leftovers::Leftovers;
use super::upkeep::{MOST_WAITING, find_anchor};
use crate::context::{Chore, Context, Task};
use crate::live::link::Link;
use crate::live::link::ledger::{MessageFate, Owner};
use crate::live::link::listeners::Anchor;
use crate::live::link::route::{ListenerKey, Route};
use crate::osc;

/// After this many batches in a row have been lost, the reload is refused.
const MOST_LOST_BATCHES: u8 = 3;

/// A listener that would break a reload cannot be stopped.
pub struct Stuck;

#[derive(Default)]
pub struct ReloadStops {
    /// The stops that Live has yet to reach, each with its number in the ledger.
    on_their_way: VecDeque<(u64, ListenerKey)>,
    /// The listeners that were or may have been stopped, in the order of their last stops.
    stopped: Vec<ListenerKey>,
    has_raised: bool,
    /// How many batches have been sent since a stop was last confirmed.
    batches: u8,
}

impl ReloadStops {
    /// Begins a new attempt. Earlier failures are forgotten, as a track may have been moved back.
    pub fn begin(&mut self) {
        self.has_raised = false;
        self.batches = 0;
    }

    /// Sends the next batch, once Live has handled the last one.
    pub fn stop_more(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        leftovers: &mut Leftovers,
    ) -> Result<(), Stuck> {
        leftovers.forget_known(link.listeners());
        let is_done = leftovers.is_empty() && !link.listeners().would_break_reload();
        if is_done || !self.on_their_way.is_empty() {
            return Ok(());
        }
        if self.has_raised || self.batches >= MOST_LOST_BATCHES {
            return Err(Stuck);
        }
        // Leftovers go first. Nobody misses them if the attempt fails.
        let batch = match leftovers.is_empty() {
            false => batch_of_leftovers(cx, link, layout, leftovers)?,
            true => {
                let stops = link.listeners().next_stops_for_reload();
                Vec::from_iter(stops.take(MOST_WAITING).cloned())
            }
        };
        // With no other message in its datagram, an exception there can only be a stop's.
        link.send(cx);
        for stop in batch.iter().filter_map(|stop| Route::parse(stop)) {
            if !link.has_room_for(cx, 2) {
                break;
            }
            let args = Vec::from_iter(stop.message.args());
            let seq = link.add(cx, Owner::Listener, stop.message.address, &args);
            link.listeners_mut().note_own_stop(seq, stop.listener());
            self.on_their_way.push_back((seq, stop.listener()));
        }
        link.send(cx);
        self.batches += u8::from(!self.on_their_way.is_empty());
        Ok(())
    }

    /// Notes that Live is past the message at `seq`. If that was one of the stops and has worked,
    /// gives its listener.
    pub fn settle(&mut self, cx: &mut Context, seq: u64, fate: MessageFate) -> Option<ListenerKey> {
        let &(_, key) = self.on_their_way.front().filter(|(sent, _)| *sent == seq)?;
        self.on_their_way.pop_front();
        cx.wake(Task::Live(Chore::Listeners));
        self.stopped.retain(|&other| other != key);
        if fate != MessageFate::Raised {
            self.stopped.push(key);
        }
        match fate {
            MessageFate::Done => self.batches = 0,
            MessageFate::Raised | MessageFate::Aborted => self.has_raised = true,
            MessageFate::Passed => {}
        }
        (fate == MessageFate::Done).then_some(key)
    }

    /// Notes that AbletonOSC does not know the message at `seq`, or the bundle that it begins. If
    /// that was one of the stops, the attempt has failed.
    pub fn note_unknown(&mut self, cx: &mut Context, seq: u64) {
        if self.on_their_way.iter().any(|&(sent, _)| sent == seq) {
            self.has_raised = true;
            let batch = self.on_their_way.drain(..).map(|(_, key)| key);
            self.stopped.extend(batch);
            cx.wake(Task::Live(Chore::Listeners));
        }
    }

    /// Ends an attempt that has worked, and gives the listeners that it has stopped.
    pub fn take_stopped(&mut self) -> Vec<ListenerKey> {
        std::mem::take(&mut self.stopped)
    }

    /// Ends an attempt that has failed, and starts the stopped listeners again if they are needed.
    ///
    /// It is not known which stop of the last batch raised. But a start raises at the same
    /// listener as its stop did, so in the same order the starts undo just the stops that worked.
    pub fn undo(&mut self, cx: &mut Context, link: &mut Link) {
        let unsettled = self.on_their_way.drain(..).map(|(_, key)| key);
        self.stopped.extend(unsettled);
        link.send(cx);
        for key in self.take_stopped() {
            if link.listeners().is_needed(key)
                && let Some(start) = start_for(&link.listeners().stop_message(key))
                && let Some(start) = Route::parse(&start)
            {
                link.add_start(cx, &start);
            }
        }
        link.send(cx);
    }
}

/// The stops of the next leftovers. One whose indices name nothing would raise, so it is `Stuck`.
/// One whose track or device has yet to be read is left for a later batch.
fn batch_of_leftovers(
    cx: &mut Context,
    link: &mut Link,
    layout: &mut Layout,
    leftovers: &Leftovers,
) -> Result<Vec<Vec<u8>>, Stuck> {
    let mut batch = Vec::new();
    for stop in leftovers.stops().take(MOST_WAITING) {
        let location = Route::parse(stop).and_then(|stop| stop.location());
        match location.map(|location| find_anchor(cx, link, layout, location)) {
            Some(Ok(Anchor::Gone)) => return Err(Stuck),
            Some(Err(_)) => {}
            Some(Ok(_)) | None => batch.push(stop.clone()),
        }
    }
    Ok(batch)
}

/// The message that starts the listener which this message stops.
fn start_for(stop: &[u8]) -> Option<Vec<u8>> {
    let stop = Route::parse(stop)?;
    let args = Vec::from_iter(stop.message.args());
    Some(osc::encode(&stop.address_with("start_listen"), &args))
}

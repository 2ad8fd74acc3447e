//! The listeners on mixers and parameters that an earlier proxy may have left in Live.
//!
//! Any one of them makes a reload fail half way. So each proxy keeps a file of the messages that
//! stop its listeners, and the next one reads it. That file may be out of date, and only a stop
//! shows whether a listener is still there: it raises if the listener is on something that has
//! moved. So nothing is sent until a client asks for a reload, and the first exception ends the try.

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
/// After so many rounds of stops in a row have been lost, the reload is refused.
const MOST_LOST_ROUNDS: u8 = 3;

/// A listener that would break a reload cannot be stopped.
pub struct Stuck;

#[derive(Default)]
pub struct Leftovers {
    /// The message that stops each.
    stops: Table<ListenerKey, Vec<u8>>,
    /// The stops that Live has yet to reach, with their places in the ledger.
    on_their_way: VecDeque<(u64, ListenerKey)>,
    has_raised: bool,
    /// How many rounds of stops have been sent since one was last confirmed.
    rounds: u8,
    /// What the file holds, and when it was written.
    on_disk: Vec<u8>,
    written_at: Option<Instant>,
}

impl Leftovers {
    /// Takes what the file holds. Whatever in it is not the stop of such a listener is left out.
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

    /// Live has forgotten them all.
    pub fn clear(&mut self, cx: &mut Context) {
        self.stops.clear();
        self.on_their_way.clear();
        self.plan_write(cx);
    }

    /// A reload has begun to wait, so they are tried afresh: a track may have been moved back.
    pub fn begin_stopping(&mut self, cx: &mut Context) {
        self.has_raised = false;
        self.rounds = 0;
        cx.wake(Task::Live(Chore::Listeners));
    }

    /// Sends the next round of stops, once Live has handled the last one.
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
        if self.has_raised || self.rounds >= MOST_LOST_ROUNDS {
            return Err(Stuck);
        }
        let mut round = Vec::new();
        for stop in self.stops.values().take(MOST_WAITING) {
            if let Some(stop) = Route::parse(stop)
                && let Some(location) = stop.location()
            {
                match find_anchor(cx, link, layout, location) {
                    Ok(Anchor::Gone) => return Err(Stuck),
                    Ok(_) => round.push(stop),
                    Err(_) => {}
                }
            }
        }
        for stop in round {
            if !link.has_room_for(cx, 2) {
                break;
            }
            let args = Vec::from_iter(stop.message.args());
            let seq = link.add(cx, Owner::Listener, stop.message.address, &args);
            self.on_their_way.push_back((seq, stop.listener()));
        }
        self.rounds += u8::from(!self.on_their_way.is_empty());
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
                self.rounds = 0;
                self.plan_write(cx);
            }
            MessageFate::Raised | MessageFate::Aborted => self.has_raised = true,
            MessageFate::Passed => {}
        }
        cx.wake(Task::Live(Chore::Listeners));
    }

    /// One that has pushed, or that a client has started again, is looked after with the others.
    fn forget_known(&mut self, listeners: &Listeners) {
        self.stops.retain(|&key, _| !listeners.is_running(key));
    }

    pub fn plan_write(&self, cx: &mut Context) {
        let earliest = self.written_at.map_or(cx.now(), |at| at + WRITE_INTERVAL);
        cx.wake_at(Task::Live(Chore::ListenerFile), earliest.max(cx.now()));
    }

    /// Has the file hold what this proxy would leave behind if it were killed.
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

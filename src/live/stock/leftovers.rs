//! The listeners on mixers and parameters that an earlier proxy may have left in Live.
//!
//! Any one of them makes a reload of AbletonOSC fail half way. So each proxy keeps a file of the
//! messages that would stop its listeners, and the next proxy reads it. `Leftovers` owns that
//! file's contents. It promises that the file is kept up to date.
//!
//! The file may be stale, and only sending a stop shows whether a listener is still there. The stop
//! raises if the listener is on something that has moved. So nothing is sent until a client asks
//! for a reload, when `reload_stops` sends them.

use std::time::{Duration, Instant};

use crate::context::{Chore, Context, Effect, Table, Task};
use crate::live::link::listeners::{Listeners, MAX_LISTENERS};
use crate::live::link::route::{ListenerKey, Route, Verb};
use crate::osc;

/// The file is written at most this often, however many listeners start and stop.
const WRITE_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct Leftovers {
    /// The message that stops each leftover listener.
    stops: Table<ListenerKey, Vec<u8>>,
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
                && stop.has_listener_that_breaks_reload()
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
        self.plan_write(cx);
    }

    /// The message that stops each of them.
    pub fn stops(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.stops.values()
    }

    /// Notes that Live has confirmed the stop of a listener, which may be one of them.
    pub fn note_stopped(&mut self, cx: &mut Context, key: ListenerKey) {
        if self.stops.remove(&key).is_some() {
            self.plan_write(cx);
        }
    }

    /// A listener that has pushed, or that a client has started again, is no leftover any more: the
    /// link knows it and will stop it.
    pub fn forget_known(&mut self, listeners: &Listeners) {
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

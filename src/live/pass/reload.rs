//! Holds back a client's `/live/api/reload` that would fail half way.
//!
//! AbletonOSC raises in a reload while it has any listener on a mixer or a parameter, and then
//! answers nothing. So the reload waits until Live has confirmed that those are stopped. If one
//! cannot be, the client gets an error instead.
//!
//! `Reload` owns the waiting packet, and its client's later ones, which must not overtake it.

use crate::context::{Chore, Context, Peer, Task};
use crate::live::stock::Stock;
use crate::osc::{self, Arg};

/// A `/live` message is never refused, so packets beyond this many go ahead of the reload.
const MOST_QUEUED: usize = 1024;

#[derive(Default)]
pub struct Reload {
    /// The client that asked for the reload, and its whole packet, which may be a bundle.
    waiting: Option<(Peer, Vec<u8>)>,
    /// The packets that are to follow the reload, in order.
    queued: Vec<(Peer, Vec<u8>)>,
}

/// Whether a reload can go at once. As a side effect, the listeners that were kept running for an
/// earlier proxy's clients are released, so that they get stopped.
pub fn is_safe(stock: &mut Stock) -> bool {
    !stock.has_stuck_listener() && is_done_stopping(stock)
}

fn is_done_stopping(stock: &mut Stock) -> bool {
    let is_stopping_inherited = stock.link_mut().listeners_mut().stop_inherited();
    !is_stopping_inherited && !stock.has_listeners_to_stop_for_reload()
}

fn refuse(cx: &mut Context, stock: &mut Stock, client: Peer) {
    stock.undo_stops_for_reload(cx);
    let text = "unitosc has held back /live/api/reload: a listener on something that has moved \
        cannot be stopped, and AbletonOSC would fail half way. Load the set again instead";
    cx.send_to_client(client, &osc::encode("/live/error", &[Arg::Str(text)]));
}

impl Reload {
    /// Takes a packet whose reload is not safe, and refuses it or has it wait. It replaces any
    /// packet that was already waiting.
    #[cold]
    pub fn hold_back(&mut self, cx: &mut Context, stock: &mut Stock, client: Peer, packet: &[u8]) {
        if stock.has_stuck_listener() {
            return refuse(cx, stock, client);
        }
        if self.waiting.is_none() {
            stock.begin_stops_for_reload();
        }
        self.waiting = Some((client, packet.to_vec()));
    }

    /// Keeps a packet for `take_queued` if it would overtake its client's reload, or an earlier
    /// packet that is kept. False if it may go at once.
    pub fn queue_behind(&mut self, stock: &Stock, client: Peer, packet: &[u8]) -> bool {
        let mut earlier = self.waiting.iter().chain(&self.queued);
        let must_wait = earlier.any(|(sender, _)| *sender == client)
            && self.queued.len() < MOST_QUEUED
            && stock.answers() != Some(false);
        if must_wait {
            self.queued.push((client, packet.to_vec()));
        }
        must_wait
    }

    /// Stops more listeners for a waiting reload, and refuses it if one is stuck. Gives up its
    /// packet once there is nothing more to wait for.
    pub fn advance(&mut self, cx: &mut Context, stock: &mut Stock) -> Option<(Peer, Vec<u8>)> {
        let &(client, _) = self.waiting.as_ref()?;
        let cx = &mut cx.for_task(Task::Live(Chore::Listeners));
        if stock.stop_more_for_reload(cx).is_err() {
            self.waiting = None;
            refuse(cx, stock, client);
        }
        self.waiting.take_if(|_| is_done_stopping(stock))
    }

    /// Gives up the kept packets once no reload waits. They are not kept for an AbletonOSC that has
    /// fallen silent either, or they could be passed much later, to another song.
    pub fn take_queued(&mut self, stock: &Stock) -> Vec<(Peer, Vec<u8>)> {
        if self.waiting.is_some() && stock.answers() != Some(false) {
            return Vec::new();
        }
        std::mem::take(&mut self.queued)
    }

    /// Drops the waiting reload, which is needless once AbletonOSC has started anew.
    pub fn forget(&mut self) {
        self.waiting = None;
    }

    pub fn remove_client(&mut self, client: Peer) {
        self.queued.retain(|(sender, _)| *sender != client);
    }
}

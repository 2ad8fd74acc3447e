//! Holds back a client's `/live/api/reload` that would fail half way.
//!
//! AbletonOSC raises in a reload while it has any listener on a mixer or a parameter, and then
//! answers nothing. So those listeners are stopped first. `Reload` owns the packet that waits while
//! an earlier proxy's listeners are being stopped. If one cannot be, the client gets an error.

use crate::context::{Context, Peer};
use crate::live::stock::Stock;
use crate::osc::{self, Arg};

#[derive(Default)]
pub struct Reload {
    /// The client that asked for the reload, and its whole packet, which may be a bundle.
    waiting: Option<(Peer, Vec<u8>)>,
}

/// Whether a reload can go at once. As a side effect, the listeners that were kept running for an
/// earlier proxy's clients are released, so that they get stopped.
pub fn is_safe(stock: &mut Stock) -> bool {
    !stock.has_stuck_listener() && is_done_with_earlier_listeners(stock)
}

fn is_done_with_earlier_listeners(stock: &mut Stock) -> bool {
    !stock.has_leftovers() && !stock.link_mut().listeners_mut().stop_inherited()
}

fn refuse(cx: &mut Context, client: Peer) {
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
            return refuse(cx, client);
        }
        if self.waiting.is_none() {
            stock.begin_stopping_leftovers(cx);
        }
        self.waiting = Some((client, packet.to_vec()));
    }

    /// While a reload waits, stops the listeners that are known only from an earlier proxy's file.
    pub fn clear_way(&mut self, cx: &mut Context, stock: &mut Stock) {
        let is_stuck = |_: &mut _| stock.stop_more_leftovers(cx).is_err();
        if let Some((client, _)) = self.waiting.take_if(is_stuck) {
            refuse(cx, client);
        }
    }

    /// Gives up the waiting packet, once there is nothing more to wait for.
    pub fn take_due(&mut self, stock: &mut Stock) -> Option<(Peer, Vec<u8>)> {
        self.waiting
            .take_if(|_| is_done_with_earlier_listeners(stock))
    }

    /// Drops the waiting reload, which is needless once AbletonOSC has started anew.
    pub fn forget(&mut self) {
        self.waiting = None;
    }
}

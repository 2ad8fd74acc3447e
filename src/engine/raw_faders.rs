//! `coalesce_raw`: of a moving control's `/live` sets, only the newest goes out each tick.

use super::live::{Route, Spot, Verb};
use super::outbox::Destination;
use super::{Dropped, Engine, Peer, Table};
use crate::osc::{Arg, Message};
use std::time::Instant;

const MAX_RAW_FADERS: usize = 1024;

struct RawFader {
    last_set: Instant,
    message: Vec<u8>,
    held_for: Option<Peer>,
}

/// Raw sets that wait for the tick, with `coalesce_raw`.
#[derive(Default)]
pub struct RawFaders {
    faders: Table<Spot, RawFader>,
    held: Vec<Spot>,
}

impl RawFaders {
    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }
}

impl Engine {
    /// Keeps back a raw set from a moving control, and says whether it did.
    pub(super) fn hold_raw(&mut self, peer: Peer, route: &Route, message: &Message) -> bool {
        let coalesces = self.settings.tick.coalesce_raw && route.verb == Verb::Set && !self.closing;
        let Some(spot) = route.spot().filter(|_| coalesces) else {
            return false;
        };
        let (now, period) = (self.link.now, self.link.clock.period());
        let faders = &mut self.raw_faders.faders;
        let Some(fader) = faders.get_mut(&spot) else {
            if faders.len() >= MAX_RAW_FADERS {
                faders.retain(|_, fader| fader.held_for.is_some());
            }
            if faders.len() < MAX_RAW_FADERS {
                faders.insert(
                    spot,
                    RawFader {
                        last_set: now,
                        message: Vec::new(),
                        held_for: None,
                    },
                );
            }
            return false;
        };
        let is_number = message
            .arg(spot.ids().len())
            .and_then(Arg::number)
            .is_some_and(f64::is_finite);
        if now - std::mem::replace(&mut fader.last_set, now) >= period
            || !is_number
            || message.bytes.len() > 256
        {
            return false;
        }
        fader.message.clear();
        fader.message.extend_from_slice(message.bytes);
        match fader.held_for.replace(peer) {
            Some(_) => self.link.stats.drop_one(Dropped::Superseded),
            None => self.raw_faders.held.push(spot),
        }
        self.flush_held(|held| held == spot);
        self.overtake(spot);
        true
    }

    pub(super) fn flush_raw_faders(&mut self, is_due: impl Fn(Spot) -> bool) {
        let mut next = 0;
        while let Some(&spot) = self.raw_faders.held.get(next) {
            if !is_due(spot) {
                next += 1;
                continue;
            }
            self.raw_faders.held.remove(next);
            let Some(fader) = self.raw_faders.faders.get_mut(&spot) else {
                continue;
            };
            let (peer, bytes) = (fader.held_for.take(), std::mem::take(&mut fader.message));
            if let (Some(peer), Ok(message)) = (peer, Message::parse(&bytes)) {
                self.link.out.push(Destination::Live, &bytes);
                self.link.ledger.start_datagram();
                self.note_passed(peer, &Route::of(&message), &message);
            }
            self.raw_faders
                .faders
                .entry(spot)
                .and_modify(|fader| fader.message = bytes);
        }
    }
}

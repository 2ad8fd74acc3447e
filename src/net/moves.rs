//! Remembers when each host last sent a value to each `/unit` address.
//!
//! An OSCQuery browser may listen on a WebSocket and send by UDP. To the engine those are two
//! clients, so only the web server can spare the browser its own moves, and it asks here. The
//! socket thread may neither lock nor allocate, so this is a fixed table of atomic numbers. Two
//! controls that share a slot push each other out, which at worst lets an echo through.

use std::hash::BuildHasher;
use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use foldhash::fast::FixedState;

use crate::osc;

const SLOTS: usize = 4096;
/// The low bits of a slot are the milliseconds since the start, which last for 34 years. The
/// others are from the hash of its host and address.
const TIME_BITS: u64 = (1 << 40) - 1;

pub struct Moves {
    start: Instant,
    slots: Box<[AtomicU64]>,
}

impl Moves {
    pub fn new(start: Instant) -> Self {
        let slots = (0..SLOTS).map(|_| AtomicU64::default()).collect();
        Self { start, slots }
    }

    /// The slot of a control, and the bits that tell it from others in that slot.
    fn slot(&self, host: IpAddr, address: &str) -> (&AtomicU64, u64) {
        // A program on this computer may use IPv4 for one socket and IPv6 for the other.
        let host = Some(host.to_canonical()).filter(|host| !host.is_loopback());
        let hash = FixedState::default().hash_one((host, address));
        (&self.slots[hash as usize % SLOTS], hash & !TIME_BITS)
    }

    pub fn note(&self, now: Instant, host: IpAddr, packet: &[u8]) {
        let _ = osc::walk(packet, |message| {
            if message.arg_count() > 0 && message.address.starts_with("/unit/") {
                let (slot, mark) = self.slot(host, message.address);
                let millis = (now - self.start).as_millis() as u64;
                slot.store(mark | millis & TIME_BITS, Ordering::Relaxed);
            }
        });
    }

    pub fn last(&self, host: IpAddr, address: &str) -> Option<Instant> {
        let (slot, mark) = self.slot(host, address);
        let held = slot.load(Ordering::Relaxed);
        let is_own = held != 0 && held & !TIME_BITS == mark;
        is_own.then(|| self.start + Duration::from_millis(held & TIME_BITS))
    }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, Ipv6Addr};

    use super::*;
    use crate::osc::Arg;

    #[test]
    fn a_move_is_known_by_its_host_and_its_address() {
        let [volume, pan] = ["/unit/track/0/volume", "/unit/track/0/pan"];
        let [here, tablet] = [Ipv4Addr::LOCALHOST, Ipv4Addr::new(10, 0, 0, 7)].map(IpAddr::from);
        let start = Instant::now();
        let (moves, then) = (Moves::new(start), start + Duration::from_secs(3));
        moves.note(then, here, &osc::encode(volume, &[Arg::Float(-6.0)]));
        moves.note(then, here, &osc::encode(pan, &[]));
        assert_eq!(moves.last(here, volume), Some(then));
        assert_eq!(moves.last(Ipv6Addr::LOCALHOST.into(), volume), Some(then));
        assert_eq!(moves.last(tablet, volume), None);
        assert_eq!(moves.last(here, pan), None, "asking for a value is no move");
    }
}

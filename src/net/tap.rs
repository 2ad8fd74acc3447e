//! Keeps what controllers have lately sent, while `unitosc learn` is asking for it.
//!
//! It only listens: each message goes on to the engine as it always does. While nobody asks, it
//! keeps nothing and allocates nothing.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::osc;
use crate::protocol::{Heard, is_from_controller};

/// How long it goes on after a question. An asker may be busy with Live for some seconds.
const LEASE: Duration = Duration::from_secs(10);
const MAX_KEPT: usize = 4096;
/// An answer of this size fits into one datagram.
const ANSWER_BYTES: usize = 6000;
/// What an answer needs for each message, besides the message itself.
const OVERHEAD_BYTES: usize = 28;

#[derive(Default)]
pub struct Tap {
    listens_until: Option<Instant>,
    kept: VecDeque<(i64, Instant, Vec<u8>)>,
    last_number: i64,
}

impl Tap {
    /// Takes any client's packet.
    pub fn hear(&mut self, now: Instant, packet: &[u8]) {
        let Some(until) = self.listens_until else {
            return;
        };
        if until < now {
            self.listens_until = None;
            self.kept = VecDeque::new();
            return;
        }
        let _ = osc::walk(packet, |message| {
            if !is_from_controller(&message) {
                return;
            }
            if self.kept.len() == MAX_KEPT {
                self.kept.pop_front();
            }
            self.last_number += 1;
            self.kept
                .push_back((self.last_number, now, message.bytes.into()));
        });
    }

    /// The messages after the one with that number, as many as one answer can hold.
    pub fn after(&mut self, now: Instant, after: i64) -> Vec<Heard> {
        self.listens_until = Some(now + LEASE);
        let first = self.kept.partition_point(|(number, ..)| *number <= after);
        let mut bytes = 0;
        let fitting = self.kept.range(first..).take_while(|(.., message)| {
            bytes += message.len() + OVERHEAD_BYTES;
            bytes <= ANSWER_BYTES
        });
        let heard = fitting.map(|(number, at, message)| Heard {
            number: *number,
            age: now - *at,
            message: message.clone(),
        });
        heard.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::osc::{Arg, MAX_DATAGRAM, Message};
    use crate::protocol::Overheard;

    fn knob(value: i32) -> Vec<u8> {
        osc::encode("/knob", &[Arg::Int(value)])
    }

    #[test]
    fn it_keeps_controllers_messages_only_while_it_is_asked() {
        let (mut tap, start) = (Tap::default(), Instant::now());
        tap.hear(start, &knob(1));
        assert_eq!(tap.after(start, 0), []);

        let mut bundle = osc::BUNDLE_HEADER.to_vec();
        for address in ["/live/song/get/tempo", "/unit/ping"] {
            osc::append_to_bundle(&mut bundle, &osc::encode(address, &[]));
        }
        osc::append_to_bundle(&mut bundle, &knob(2));
        tap.hear(start, &bundle);
        let age = Duration::from_secs(1);
        let expected = Heard {
            number: 1,
            age,
            message: knob(2),
        };
        assert_eq!(tap.after(start + age, 0), [expected]);
        assert_eq!(tap.after(start + age, 1), []);

        let late = start + 2 * LEASE;
        tap.hear(late, &knob(3));
        assert_eq!(tap.after(late, 0), []);
    }

    #[test]
    fn a_flood_is_bounded_and_is_read_in_answers_that_fit_a_datagram() {
        let (mut tap, now) = (Tap::default(), Instant::now());
        tap.after(now, 0);
        (0..10_000).for_each(|value| tap.hear(now, &knob(value)));
        let (mut last, mut count) = (0, 0);
        while last < 10_000 {
            let answer = Overheard {
                rules_revision: 3,
                heard: tap.after(now, last),
            };
            let bytes = answer.encode();
            assert!(bytes.len() <= MAX_DATAGRAM);
            let args = Vec::from_iter(Message::parse(&bytes).unwrap().args());
            assert_eq!(Overheard::parse(&args).as_ref(), Some(&answer));
            last = answer.heard.last().unwrap().number;
            count += answer.heard.len();
        }
        assert_eq!(count, MAX_KEPT);
    }
}

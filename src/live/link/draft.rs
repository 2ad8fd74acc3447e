//! The bundle that is being put together for Live.
//!
//! `Draft` owns one buffer, which is used again for each datagram, so that sending allocates
//! nothing. Callers ask `has_room` before they add, which keeps a datagram small enough for macOS.

use crate::context::{Context, Destination};
use crate::osc::{self, Arg, MAX_DATAGRAM, Message};

const HEADER: usize = osc::BUNDLE_HEADER.len();
/// In a bundle, each message follows its length.
const LENGTH: usize = 4;
const LONGEST_OWN_MESSAGE: usize = 256;

pub struct Draft {
    bytes: Vec<u8>,
    messages: usize,
    /// Where in `bytes` the last message begins, with its length.
    last_start: usize,
}

/// Sends a packet to AbletonOSC, and counts its messages in the statistics.
pub fn send_to_live(cx: &mut Context, packet: &[u8], messages: usize) {
    cx.outbox().push(Destination::Live, packet);
    let now = cx.now();
    cx.stats().sent_to_live(now, messages);
}

impl Draft {
    pub fn new() -> Self {
        Self {
            bytes: Vec::with_capacity(MAX_DATAGRAM),
            messages: 0,
            last_start: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.messages == 0
    }

    /// Whether a message of the proxy's fits, and a marker after it.
    pub fn has_room(&self) -> bool {
        self.has_room_for(LONGEST_OWN_MESSAGE)
    }

    /// Whether a message of this length fits, and a marker after it.
    pub fn has_room_for(&self, length: usize) -> bool {
        self.bytes.len() + length + LONGEST_OWN_MESSAGE <= MAX_DATAGRAM
    }

    /// Begins the draft with the header of another bundle, and so with that bundle's time tag.
    pub fn begin(&mut self, bundle: &[u8]) {
        self.bytes.extend_from_slice(&bundle[..HEADER]);
    }

    pub fn add(&mut self, address: &str, args: &[Arg]) {
        self.count_next();
        osc::encode_into_bundle(&mut self.bytes, address, args);
    }

    pub fn add_encoded(&mut self, message: &[u8]) {
        self.count_next();
        osc::append_to_bundle(&mut self.bytes, message);
    }

    fn count_next(&mut self) {
        self.last_start = self.bytes.len();
        self.messages += 1;
    }

    /// The message that has just been added.
    pub fn last(&self) -> Option<Message<'_>> {
        Message::parse(self.bytes.get(self.last_start + LENGTH..)?).ok()
    }

    pub fn remove_last(&mut self) {
        self.bytes.truncate(self.last_start);
        self.messages -= 1;
    }

    /// Sends the draft and empties it. A single message is sent without a bundle around it.
    pub fn send(&mut self, cx: &mut Context) {
        match self.messages {
            0 => return,
            1 => send_to_live(cx, &self.bytes[HEADER + LENGTH..], 1),
            _ => send_to_live(cx, &self.bytes, self.messages),
        }
        self.clear();
    }

    /// Sends an edited copy of a client's bundle. It stays a bundle even if only one message is
    /// left.
    pub fn send_as_bundle(&mut self, cx: &mut Context) {
        if !self.is_empty() {
            send_to_live(cx, &self.bytes, self.messages);
        }
        self.clear();
    }

    /// Sends a client's bundle byte for byte, and drops the draft, which was an unedited copy of
    /// it.
    pub fn send_original(&mut self, cx: &mut Context, bundle: &[u8]) {
        send_to_live(cx, bundle, self.messages);
        self.clear();
    }

    /// Sends one message with no bundle around it. The draft must be empty.
    pub fn send_single(&mut self, cx: &mut Context, address: &str, args: &[Arg]) {
        osc::encode_into(&mut self.bytes, address, args);
        send_to_live(cx, &self.bytes, 1);
        self.clear();
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.messages = 0;
    }
}

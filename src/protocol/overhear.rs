//! `/unit/overhear`, by which `unitosc learn` finds out what controllers send.
//!
//! The question is `/unit/overhear AFTER`, where `AFTER` is the number of the last message that the
//! asker has. The answer is one message, `/unit/overheard REVISION`, followed by
//! `NUMBER MILLISECONDS BLOB` for each later message. Since the asker keeps the count, a lost answer
//! loses nothing, and several can ask at once.

use std::time::Duration;

use super::address::is_unit;
use crate::osc::{self, Arg, Message};

/// A longer message is no control's.
const MAX_BYTES: usize = 256;

/// One message that a controller has sent.
#[derive(Clone, Debug, PartialEq)]
pub struct Heard {
    pub number: i64,
    /// How long before the answer it came.
    pub age: Duration,
    pub message: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Overheard {
    /// Goes up whenever the proxy has read its rules again.
    pub rules_revision: i64,
    pub heard: Vec<Heard>,
}

/// Whether a message is in a controller's own words, and not addressed to Live or to the proxy.
pub fn is_from_controller(message: &Message) -> bool {
    message.bytes.len() <= MAX_BYTES
        && !is_unit(message.address)
        && !message.address.starts_with("/live/")
}

impl Overheard {
    const QUESTION: &str = "/unit/overhear";
    pub const ADDRESS: &str = "/unit/overheard";

    pub fn question(after: i64) -> Vec<u8> {
        let mut question = Vec::new();
        osc::encode_into(&mut question, Self::QUESTION, &[Arg::Long(after)]);
        question
    }

    /// The `AFTER` of a packet that is this question. Any other packet costs one comparison.
    pub fn asked_after(packet: &[u8]) -> Option<i64> {
        if !packet.starts_with(Self::QUESTION.as_bytes()) {
            return None;
        }
        let message = Message::parse(packet).ok()?;
        let after = message.arg(0)?.number()?;
        (message.address == Self::QUESTION).then_some(after as i64)
    }

    pub fn encode(&self) -> Vec<u8> {
        let blobs = Vec::from_iter(self.heard.iter().map(|heard| blob(&heard.message)));
        let mut args = vec![Arg::Long(self.rules_revision)];
        for (heard, data) in self.heard.iter().zip(&blobs) {
            args.extend([
                Arg::Long(heard.number),
                Arg::Long(heard.age.as_millis() as i64),
                Arg::Other { tag: b'b', data },
            ]);
        }
        let mut answer = Vec::new();
        osc::encode_into(&mut answer, Self::ADDRESS, &args);
        answer
    }

    pub fn parse(args: &[Arg]) -> Option<Self> {
        let [Arg::Long(rules_revision), ref rest @ ..] = *args else {
            return None;
        };
        let heard = rest.chunks(3).map(|fields| {
            let [Arg::Long(number), Arg::Long(age), Arg::Other { data, .. }] = *fields else {
                return None;
            };
            let (length, padded) = data.split_first_chunk()?;
            Some(Heard {
                number,
                age: Duration::from_millis(age.try_into().ok()?),
                message: padded.get(..u32::from_be_bytes(*length) as usize)?.into(),
            })
        });
        Some(Self {
            rules_revision,
            heard: heard.collect::<Option<_>>()?,
        })
    }
}

/// The bytes as OSC has a blob: after their length, and padded to a multiple of four.
fn blob(bytes: &[u8]) -> Vec<u8> {
    let mut blob = [&(bytes.len() as u32).to_be_bytes(), bytes].concat();
    blob.resize(blob.len().next_multiple_of(4), 0);
    blob
}

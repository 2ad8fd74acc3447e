//! The protocol's datagrams, and its reasons for a failure.

use rosc::{OscBundle, OscMessage, OscPacket, OscType};

use crate::sim::packet;

const LONGEST_DATAGRAM: usize = 9216;
/// The bundle's own header, and `/from`.
const HEADERS: usize = 64;
/// In characters. Any name or text then fits a datagram.
const LONGEST_TEXT: usize = 500;

/// The reason in a `/failed`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    Gone,
    Disabled,
    Range,
    Recording,
    NoMute,
    Taken,
    Absent,
    Full,
    Raised,
    /// The same reason, for a fault that has been noted already.
    RaisedEarlier,
    Error,
}

impl Failure {
    pub fn answer(self, seq: i32) -> OscMessage {
        let reason = match self {
            Self::Gone => "gone",
            Self::Disabled => "disabled",
            Self::Range => "range",
            Self::Recording => "recording",
            Self::NoMute => "no_mute",
            Self::Taken => "taken",
            Self::Absent => "absent",
            Self::Full => "full",
            Self::Raised | Self::RaisedEarlier => "raised",
            Self::Error => "error",
        };
        message("/failed", [seq.into(), reason.into()])
    }
}

pub struct Datagram {
    pub version: i32,
    pub session: i32,
    /// Another version may have a header of another shape.
    pub last: Option<i32>,
    pub requests: Vec<OscMessage>,
}

impl Datagram {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let mut messages = packet::unpack(bytes)
            .filter(|_| bytes.len() <= LONGEST_DATAGRAM)?
            .into_iter();
        let header = messages.next().filter(|header| header.addr == "/to")?;
        let numbers = Vec::from_iter(header.args.into_iter().filter_map(OscType::int));
        let (version, session, last) = match numbers[..] {
            [version, session, last] => (version, session, Some(last)),
            [version, session, ..] => (version, session, None),
            _ => return None,
        };
        Some(Self {
            version,
            session,
            last,
            requests: messages.collect(),
        })
    }

    pub fn has(&self, address: &str) -> bool {
        self.requests.iter().any(|request| request.addr == address)
    }
}

pub fn text(text: &str) -> OscType {
    OscType::String(text.chars().take(LONGEST_TEXT).collect())
}

pub fn message(address: &str, args: impl IntoIterator<Item = OscType>) -> OscMessage {
    OscMessage {
        addr: address.to_owned(),
        args: args.into_iter().collect(),
    }
}

/// At least what these take in a message, type tags included.
pub fn size(args: &[OscType]) -> usize {
    let size = |arg: &OscType| match arg {
        OscType::String(text) => text.len() + 5,
        _ => 5,
    };
    args.iter().map(size).sum()
}

/// Splits messages so that each batch fits a datagram. No messages are one empty batch.
pub fn batches(messages: Vec<OscMessage>) -> Vec<Vec<OscMessage>> {
    let mut batches = Vec::new();
    let mut batch = Vec::new();
    let mut used = HEADERS;
    for message in messages {
        let size = message.addr.len() + 16 + size(&message.args);
        if used + size > LONGEST_DATAGRAM {
            batches.push(std::mem::take(&mut batch));
            used = HEADERS;
        }
        used += size;
        batch.push(message);
    }
    batches.push(batch);
    batches
}

pub fn bundle(header: OscMessage, messages: Vec<OscMessage>) -> Vec<u8> {
    let content = [header].into_iter().chain(messages).map(OscPacket::Message);
    let bundle = OscBundle {
        timetag: (0, 1).into(),
        content: content.collect(),
    };
    rosc::encoder::encode(&OscPacket::Bundle(bundle)).unwrap_or_default()
}

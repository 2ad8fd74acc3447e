//! Datagrams to messages. Bundles are opened here, because rosc recurses without a limit and drops
//! the rest of a bundle silently at a message that it cannot read.

use rosc::{OscMessage, OscPacket};

/// Stands in for a socket's buffer, in each direction: what does not fit is lost.
pub const MOST_DATAGRAMS: usize = 16_384;
const DEEPEST: usize = 32;
/// `#bundle\0` and a time tag, which AbletonOSC ignores.
const BUNDLE_HEADER: usize = 16;

/// The messages in order, or `None` if any part is unreadable.
pub fn unpack(datagram: &[u8]) -> Option<Vec<OscMessage>> {
    let mut messages = Vec::new();
    collect(datagram, 0, &mut messages)?;
    Some(messages)
}

fn collect(packet: &[u8], depth: usize, messages: &mut Vec<OscMessage>) -> Option<()> {
    if !packet.starts_with(b"#bundle\0") {
        messages.push(decode(packet)?);
        return Some(());
    }
    let mut elements = packet.get(BUNDLE_HEADER..).filter(|_| depth < DEEPEST)?;
    while !elements.is_empty() {
        let (size, rest) = elements.split_first_chunk()?;
        let (element, rest) = rest.split_at_checked(u32::from_be_bytes(*size) as usize)?;
        collect(element, depth + 1, messages)?;
        elements = rest;
    }
    Some(())
}

fn decode(message: &[u8]) -> Option<OscMessage> {
    let mut strings = message
        .split(|&byte| byte == 0)
        .filter(|part| !part.is_empty());
    let address = strings.next().filter(|_| message.starts_with(b"/"))?;
    // python-osc accepts a message with no type tags; rosc does not.
    let Some(tags) = strings.next() else {
        return Some(OscMessage::from(std::str::from_utf8(address).ok()?));
    };
    if !tags.starts_with(b",") || tags.iter().filter(|&&tag| tag == b'[').count() > DEEPEST {
        return None;
    }
    match rosc::decoder::decode_udp(message).ok()?.1 {
        OscPacket::Message(message) => Some(message),
        OscPacket::Bundle(_) => None,
    }
}

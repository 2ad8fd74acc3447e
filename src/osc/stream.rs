//! OSC over a byte stream: with SLIP (OSC 1.1), with a length in front (OSC 1.0), or with no framing.
//!
//! The first byte tells which, except that a stream may begin with its first packet both in SLIP
//! and with no framing. Then what follows that packet decides: SLIP's `END`, the next message, or a
//! pause. The decoder has no clock, so its owner tells it of a pause.

use super::MAX_PACKET;
use super::unframed::Measure;

const END: u8 = 0xc0;
const ESCAPE: u8 = 0xdb;
const ESCAPED_END: u8 = 0xdc;
const ESCAPED_ESCAPE: u8 = 0xdd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Slip,
    LengthPrefixed,
    /// One message after another, as Bitfocus Companion's "TCP Raw" sends them.
    Unframed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadFrame {
    #[error("a packet is longer than {MAX_PACKET} bytes, or the stream is not OSC")]
    TooLong,
    #[error("the stream is not OSC")]
    NotOsc,
    #[error(
        "it sends OSC with no framing, and the end of a packet cannot be found; bundles, and \
         messages without type tags, need SLIP or a length prefix, so choose one of those in the sender"
    )]
    NoEnd,
}

impl Framing {
    pub fn write(self, packet: &[u8], out: &mut Vec<u8>) {
        match self {
            Self::LengthPrefixed => return super::append_to_bundle(out, packet),
            Self::Unframed => return out.extend(packet),
            Self::Slip => {}
        }
        out.push(END);
        for &byte in packet {
            match byte {
                END => out.extend([ESCAPE, ESCAPED_END]),
                ESCAPE => out.extend([ESCAPE, ESCAPED_ESCAPE]),
                _ => out.push(byte),
            }
        }
        out.push(END);
    }
}

/// What a decoder that has run out of input would make of a pause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfinished {
    /// It holds a whole message, which has no framing unless SLIP's `END` is about to follow.
    Message,
    /// It holds a part of a packet, and no framing promises that an end will be marked.
    Part,
}

#[derive(Default)]
pub struct Decoder {
    framing: Option<Framing>,
    frame: Vec<u8>,
    escaped: bool,
    /// Follows `frame` for as long as it may be a message with no framing.
    measure: Measure,
    /// While the framing is not known: `frame` has two bytes that SLIP would read as one.
    has_escape: bool,
}

impl Decoder {
    /// Known once a packet has come, or sooner.
    pub fn framing(&self) -> Option<Framing> {
        self.framing
    }

    /// Takes bytes from the front of `input` until a packet is whole.
    pub fn next_packet(
        &mut self,
        input: &mut &[u8],
        packet: &mut Vec<u8>,
    ) -> Result<bool, BadFrame> {
        while let Some((&byte, rest)) = input.split_first() {
            let start = match self.framing {
                Some(Framing::Slip) => self.take_slip(byte)?,
                Some(Framing::LengthPrefixed) => self.take_counted(byte)?,
                Some(Framing::Unframed) => self.take_unframed(byte)?,
                None if self.measure.is_whole() && !self.has_escape && b"/#".contains(&byte) => {
                    // The byte is left for the next call, since it begins the next packet.
                    return self.take_pause(packet).map(|()| true);
                }
                None => self.take_undecided(byte)?,
            };
            *input = rest;
            if let Some(start) = start {
                self.hand_over(start, packet);
                if !packet.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// `None` if a pause would mean nothing.
    pub fn unfinished(&self) -> Option<Unfinished> {
        match self.framing {
            Some(Framing::Slip | Framing::LengthPrefixed) => None,
            _ if self.frame.is_empty() => None,
            _ if self.measure.is_whole() => Some(Unfinished::Message),
            _ => Some(Unfinished::Part),
        }
    }

    /// The sender has paused while something is `unfinished`. Gives the message, if it is whole.
    pub fn take_pause(&mut self, packet: &mut Vec<u8>) -> Result<(), BadFrame> {
        if !self.measure.is_whole() {
            return Err(BadFrame::NoEnd);
        }
        self.framing = Some(Framing::Unframed);
        self.hand_over(0, packet);
        Ok(())
    }

    fn hand_over(&mut self, start: usize, packet: &mut Vec<u8>) {
        self.frame[start..].clone_into(packet);
        self.frame.clear();
        self.measure = Measure::default();
    }

    fn push_measured(&mut self, byte: u8) -> Result<(), BadFrame> {
        if self.frame.len() == MAX_PACKET {
            return Err(BadFrame::TooLong);
        }
        self.frame.push(byte);
        self.measure.advance(&self.frame);
        Ok(())
    }

    /// This and the other `take_` methods give where in `frame` the packet starts, once it is whole.
    fn take_undecided(&mut self, byte: u8) -> Result<Option<usize>, BadFrame> {
        match (self.frame.last(), byte) {
            // No packet is long enough for its length to begin with anything else.
            (None, 0) => {
                self.framing = Some(Framing::LengthPrefixed);
                return self.take_counted(byte);
            }
            // With no framing, this byte is an ordinary part of a number, such as -6.0.
            (_, END) if self.has_escape || !self.measure.expects_binary() => {
                return self.end_as_slip();
            }
            (None, b'/' | b'#') => {}
            // Anything else may be a web page's request, with packets hidden in its body.
            (None, _) => return Err(BadFrame::NotOsc),
            (Some(&ESCAPE), ESCAPED_END | ESCAPED_ESCAPE) => self.has_escape = true,
            _ => {}
        }
        self.push_measured(byte).map(|()| None)
    }

    /// Reads what has come so far again, as a frame of SLIP that has just ended.
    fn end_as_slip(&mut self) -> Result<Option<usize>, BadFrame> {
        self.framing = Some(Framing::Slip);
        self.measure = Measure::default();
        for byte in std::mem::take(&mut self.frame) {
            self.take_slip(byte)?;
            if !self.escaped {
                self.measure.advance(&self.frame);
            }
        }
        // If this reading gives no whole packet, SLIP's bytes were only parts of numbers.
        let is_misread = match self.frame.first() {
            Some(b'#') => super::walk(&self.frame, |_| {}).is_err(),
            _ => self.has_escape && !self.measure.is_whole(),
        };
        if is_misread {
            return Err(BadFrame::NoEnd);
        }
        self.take_slip(END)
    }

    fn take_unframed(&mut self, byte: u8) -> Result<Option<usize>, BadFrame> {
        if self.frame.is_empty() && byte == END {
            // The pause was only SLIP's `END` being late.
            self.framing = Some(Framing::Slip);
            return Ok(None);
        }
        self.push_measured(byte)?;
        if self.measure.has_failed() {
            return Err(BadFrame::NoEnd);
        }
        Ok(self.measure.is_whole().then_some(0))
    }

    fn take_slip(&mut self, byte: u8) -> Result<Option<usize>, BadFrame> {
        match (std::mem::take(&mut self.escaped), byte) {
            (_, END) => return Ok(Some(0)),
            _ if self.frame.len() == MAX_PACKET => return Err(BadFrame::TooLong),
            (false, ESCAPE) => self.escaped = true,
            (true, ESCAPED_END) => self.frame.push(END),
            (true, ESCAPED_ESCAPE) => self.frame.push(ESCAPE),
            _ => self.frame.push(byte),
        }
        Ok(None)
    }

    fn take_counted(&mut self, byte: u8) -> Result<Option<usize>, BadFrame> {
        self.frame.push(byte);
        match self
            .frame
            .first_chunk()
            .map(|&length| u32::from_be_bytes(length) as usize)
        {
            Some(length) if length > MAX_PACKET => Err(BadFrame::TooLong),
            Some(length) if self.frame.len() == length + 4 => Ok(Some(4)),
            _ => Ok(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::osc::{Arg, BUNDLE_HEADER, append_to_bundle, encode};
    use crate::testing::seeded;

    fn decode(stream: &[u8], chunk: usize) -> Result<Vec<Vec<u8>>, BadFrame> {
        let mut decoder = Decoder::default();
        let mut packet = Vec::new();
        let mut packets = Vec::new();
        for mut input in stream.chunks(chunk) {
            while decoder.next_packet(&mut input, &mut packet)? {
                packets.push(packet.clone());
            }
        }
        if decoder.unfinished().is_some() {
            decoder.take_pause(&mut packet)?;
            packets.push(packet);
        }
        Ok(packets)
    }

    #[test]
    fn an_endless_frame_or_another_protocol_is_refused() {
        assert_eq!(decode(&[0, 2, 0, 0], 4), Err(BadFrame::TooLong));
        assert_eq!(decode(b"POST /", 4), Err(BadFrame::NotOsc));
        assert_eq!(
            decode(&vec![b'/'; MAX_PACKET + 1], 999),
            Err(BadFrame::TooLong)
        );
    }

    /// With the bytes that SLIP treats specially in every kind of place.
    fn awkward_messages() -> Vec<Vec<u8>> {
        let blob = b"/b\0\0,bTs\0\0\0\0\0\0\0\x05\xc0/#\0\xdb\0\0\0abcd\0\0\0\0";
        vec![
            encode("/unit/ping", &[]),
            encode("/volume", &[Arg::Str("Bass"), Arg::Float(-6.0)]),
            encode("/ends/on/escape", &[Arg::Int(0xdb)]),
            encode("/end/then/slash", &[Arg::Int(0xc02f), Arg::Double(-2.0)]),
            encode("/looks/escaped", &[Arg::Bool(true), Arg::Int(0xdbdc)]),
            blob.to_vec(),
        ]
    }

    #[test]
    fn messages_with_no_framing_are_told_from_slip_that_has_no_end_in_front() {
        let messages = awkward_messages();
        for (first, chunk) in messages.iter().flat_map(|first| [(first, 1), (first, 999)]) {
            assert_eq!(decode(first, chunk), Ok(vec![first.clone()]));
            let all = [std::slice::from_ref(first), &messages].concat();
            let mut slip = Vec::new();
            all.iter()
                .for_each(|packet| Framing::Slip.write(packet, &mut slip));
            assert_eq!(decode(&slip[1..], chunk), Ok(all));
        }
        for first in 0..4 {
            let all = [&messages[first..=first], &messages].concat();
            assert_eq!(decode(&all.concat(), 3), Ok(all));
        }
        let like_slip = [&messages[4][..], &messages[1]].concat();
        assert_eq!(decode(&like_slip, 3), Err(BadFrame::NoEnd));
    }

    #[test]
    fn slip_whose_first_end_comes_late_is_slip_from_then_on() {
        let messages = awkward_messages();
        let (mut decoder, mut packet) = (Decoder::default(), Vec::new());
        assert_eq!(
            decoder.next_packet(&mut &messages[0][..], &mut packet),
            Ok(false)
        );
        assert_eq!(decoder.take_pause(&mut packet), Ok(()));
        let mut rest = Vec::new();
        Framing::Slip.write(&messages[1], &mut rest);
        assert_eq!(decoder.next_packet(&mut &rest[..], &mut packet), Ok(true));
        assert_eq!(packet, messages[1]);
    }

    #[test]
    fn a_packet_whose_end_cannot_be_found_is_refused() {
        let bundle_of = |message: &[u8]| {
            let mut bundle = BUNDLE_HEADER.to_vec();
            append_to_bundle(&mut bundle, message);
            bundle
        };
        let messages = awkward_messages();
        let bundles = [bundle_of(&messages[0]), bundle_of(&messages[1])];
        let others = [b"/no/tags\0\0\0\0".to_vec(), b"/a\0\0,?\0\0".to_vec()];
        for packet in bundles.iter().chain(&others) {
            assert_eq!(decode(packet, 5), Err(BadFrame::NoEnd));
            assert_eq!(
                decode(&[&messages[0][..], packet].concat(), 5),
                Err(BadFrame::NoEnd)
            );
            let mut slip = Vec::new();
            Framing::Slip.write(packet, &mut slip);
            assert_eq!(decode(&slip[1..], 5), Ok(vec![packet.clone()]));
        }
    }

    proptest! {
        #![proptest_config(seeded(128))]

        #[test]
        fn packets_survive_any_cutting(
            packets in prop::collection::vec(prop::collection::vec(0xbfu8..0xde, 1..40), 1..6),
            framing in prop::sample::select(vec![Framing::Slip, Framing::LengthPrefixed]),
            chunk in 1usize..50,
        ) {
            let mut stream = Vec::new();
            packets.iter().for_each(|packet| framing.write(packet, &mut stream));
            prop_assert_eq!(decode(&stream, chunk), Ok(packets));
        }
    }
}

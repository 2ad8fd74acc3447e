//! OSC over a byte stream: SLIP (OSC 1.1) or a length in front (OSC 1.0), told by the first byte.

use super::MAX_PACKET;

const END: u8 = 0xc0;
const ESCAPE: u8 = 0xdb;
const ESCAPED_END: u8 = 0xdc;
const ESCAPED_ESCAPE: u8 = 0xdd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Slip,
    LengthPrefixed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a frame is longer than {MAX_PACKET} bytes, or the stream is not OSC")]
pub struct BadFrame;

impl Framing {
    pub fn write(self, packet: &[u8], out: &mut Vec<u8>) {
        if self == Self::LengthPrefixed {
            return super::append_to_bundle(out, packet);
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

#[derive(Default)]
pub struct Decoder {
    framing: Option<Framing>,
    frame: Vec<u8>,
    escaped: bool,
}

impl Decoder {
    /// Known once a byte has come.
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
            *input = rest;
            let framing = match (self.framing, byte) {
                (Some(framing), _) => framing,
                // No packet is long enough for its length to begin with anything else.
                (_, 0) => Framing::LengthPrefixed,
                (_, END | b'/' | b'#') => Framing::Slip,
                // Anything else may be a web page's request, with packets hidden in its body.
                _ => return Err(BadFrame),
            };
            let start = match *self.framing.insert(framing) {
                Framing::Slip => self.take_slip(byte)?,
                Framing::LengthPrefixed => self.take_counted(byte)?,
            };
            if let Some(start) = start {
                self.frame[start..].clone_into(packet);
                self.frame.clear();
                if !packet.is_empty() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// This and `take_counted` give where in `frame` the packet starts, once it is whole.
    fn take_slip(&mut self, byte: u8) -> Result<Option<usize>, BadFrame> {
        match (std::mem::take(&mut self.escaped), byte) {
            (_, END) => return Ok(Some(0)),
            _ if self.frame.len() == MAX_PACKET => return Err(BadFrame),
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
            Some(length) if length > MAX_PACKET => Err(BadFrame),
            Some(length) if self.frame.len() == length + 4 => Ok(Some(4)),
            _ => Ok(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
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
        Ok(packets)
    }

    #[test]
    fn an_endless_frame_or_another_protocol_is_refused() {
        assert_eq!(decode(&[0, 2, 0, 0], 4), Err(BadFrame));
        assert_eq!(decode(b"POST /", 4), Err(BadFrame));
        assert_eq!(decode(&vec![b'/'; MAX_PACKET + 1], 999), Err(BadFrame));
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

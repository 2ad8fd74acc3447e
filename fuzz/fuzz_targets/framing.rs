//! Any bytes as a TCP stream. The first byte says how the rest is cut into reads.
#![no_main]

use libfuzzer_sys::fuzz_target;
use unitosc::unstable::osc::MAX_PACKET;
use unitosc::unstable::osc::stream::{Decoder, Framing};

/// The packets up to the end or the first error.
fn decode(stream: &[u8], read_size: usize) -> Vec<Vec<u8>> {
    let mut decoder = Decoder::default();
    let mut packet = Vec::new();
    let mut packets = Vec::new();
    for mut input in stream.chunks(read_size) {
        loop {
            match decoder.next_packet(&mut input, &mut packet) {
                Ok(true) => packets.push(packet.clone()),
                Ok(false) => break,
                Err(_) => return packets,
            }
        }
    }
    packets
}

fuzz_target!(|data: &[u8]| {
    let Some((&cut, stream)) = data.split_first() else {
        return;
    };
    let packets = decode(stream, usize::from(cut) + 1);
    assert_eq!(packets, decode(stream, usize::MAX));
    let is_legal = |packet: &Vec<u8>| (1..=MAX_PACKET).contains(&packet.len());
    assert!(packets.iter().all(is_legal));

    for framing in [Framing::Slip, Framing::LengthPrefixed] {
        let mut written = Vec::new();
        for packet in &packets {
            framing.write(packet, &mut written);
        }
        assert_eq!(decode(&written, usize::MAX), packets);
    }
});

//! Damaged packets are refused or read, and never panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{Arg, BUNDLE_HEADER, append_to_bundle, encode, walk};
use crate::testing::seeded;

/// A message with an argument of each size, inside `depth` bundles.
fn sound_packet(depth: usize) -> Vec<u8> {
    let blob = Arg::Other {
        tag: b'b',
        data: b"\0\0\0\x03abc\0",
    };
    let args = [Arg::Int(1), Arg::Str("Hz"), blob, Arg::Double(0.5)];
    let message = encode("/unit/set", &args);
    (0..depth).fold(message.clone(), |inner, _| {
        let mut bundle = BUNDLE_HEADER.to_vec();
        append_to_bundle(&mut bundle, &inner);
        append_to_bundle(&mut bundle, &message);
        bundle
    })
}

proptest! {
    #![proptest_config(seeded(2048))]

    #[test]
    fn mutated_packets_never_panic(
        depth in 0usize..3,
        edits in prop::collection::vec(
            (any::<Index>(), 0..4, prop_oneof![any::<u8>(), select(&b"\0\xff,/#[]bsSihtd"[..])]),
            1..6,
        ),
    ) {
        let mut packet = sound_packet(depth);
        for (position, edit, byte) in edits {
            let at = position.index(packet.len());
            match edit {
                0 => packet.truncate(at + 1),
                1 => packet.insert(at, byte),
                _ => packet[at] = byte,
            }
        }
        let mut shown = Vec::new();
        let walked = walk(&packet, |message| {
            assert!(message.args().count() <= message.arg_count());
            shown.push(message.to_string());
        });
        prop_assert!(walked.is_ok() || shown.is_empty());
    }
}

//! Any bytes as a datagram: walked, read, shown and written again.
#![no_main]

use libfuzzer_sys::fuzz_target;
use unitosc::unstable::osc::{self, Arg, Message};

fuzz_target!(|packet: &[u8]| {
    let mut visited = 0;
    let walked = osc::walk(packet, |message| {
        visited += 1;
        assert!(!message.to_string().contains(char::is_control));
        let args: Vec<Arg> = message.args().collect();
        assert!(args.len() <= message.arg_count());

        // Compared as bytes, since NaN differs from itself.
        let written = osc::encode(message.address, &args);
        let again = Message::parse(&written).expect("what was written can be read");
        let args: Vec<Arg> = again.args().collect();
        assert_eq!(osc::encode(again.address, &args), written);
    });
    assert!(walked.is_ok() || visited == 0);
});

//! Makes AbletonOSC's messages from lines of text, for unit tests.

use super::route::Route;
use crate::context::Context;
use crate::osc::{self, Arg, Message};

/// Encodes a line such as `/live/track/set/volume 1 0.5`.
pub fn packet(line: &str) -> Vec<u8> {
    let mut words = line.split(' ');
    let address = words.next().unwrap();
    let args = words.map(|word| match (word.parse(), word.parse()) {
        (Ok(whole), _) => Arg::Int(whole),
        (_, Ok(number)) => Arg::Float(number),
        _ => Arg::Str(word),
    });
    osc::encode(address, &Vec::from_iter(args))
}

pub fn route(line: &str) -> Route<'static> {
    Route::parse(packet(line).leak()).unwrap()
}

pub fn reply(line: &str) -> Route<'static> {
    Route::of_reply(&route(line).message)
}

/// Takes the messages that have been sent since the last call, out of any bundles.
pub fn sent(cx: &mut Context) -> Vec<Vec<u8>> {
    let mut messages = Vec::new();
    cx.outbox().drain(|_, packet| {
        osc::walk(packet, |message| messages.push(message.bytes.to_vec())).unwrap();
    });
    messages
}

/// What AbletonOSC answers to a marker: the value, and then the marker's own arguments.
pub fn answer_to_marker(marker: &[u8]) -> Route<'static> {
    let marker = Message::parse(marker).unwrap();
    let args = Vec::from_iter([Arg::Int(4)].into_iter().chain(marker.args()));
    Route::parse(osc::encode(marker.address, &args).leak()).unwrap()
}

//! What the unit tests of the companion's parts share. They play the script themselves, and spell
//! its messages as in `companion/README.md`, such as `/set 1 7 -1 0.5`.

use std::sync::Arc;
use std::time::Duration;

use super::session::Session;
use super::{Companion, receive};
use crate::companion::VERSION;
use crate::context::{Context, NodeId};
use crate::curve::RawRange;
pub use crate::live::fake::context;
use crate::live::{Device, DeviceParameter};
use crate::osc::{self, Arg, Message};
use crate::units::Names;

pub fn advance(cx: &mut Context, millis: u64) {
    cx.set_time(cx.now() + Duration::from_millis(millis));
}

/// A session whose hello has been answered. Its first request gets the seq and the number 1.
pub fn open_session() -> (Context<'static>, Session) {
    let mut cx = context();
    let mut session = Session::new(cx.now(), 0);
    session.open(&mut cx, 1);
    (cx, session)
}

/// Sends what the session has queued, and gives the messages that have left since the last call.
pub fn sent(cx: &mut Context, session: &mut Session) -> Vec<String> {
    session.send(cx);
    let mut lines = Vec::new();
    cx.outbox().drain(|_, packet| {
        osc::walk(packet, |message| lines.push(spell(&message))).unwrap();
    });
    lines.retain(|line| !line.starts_with("/to "));
    lines
}

fn spell(message: &Message) -> String {
    let args = message.args().map(|arg| match arg {
        Arg::Int(number) => format!(" {number}"),
        Arg::Float(number) => format!(" {number:?}"),
        other => format!(" {}", other.text().unwrap()),
    });
    message.address.to_owned() + &String::from_iter(args)
}

/// A message from the script. Its bytes are leaked, so that a test need not hold them.
pub fn message(line: &str) -> Message<'static> {
    let mut words = line.split(' ');
    let address = words.next().unwrap();
    let args = words.map(|word| match (word.parse(), word.parse()) {
        (Ok(number), _) => Arg::Int(number),
        (_, Ok(number)) => Arg::Float(number),
        _ => Arg::Str(word),
    });
    Message::parse(osc::encode(address, &Vec::from_iter(args)).leak()).unwrap()
}

/// Has the companion receive the datagram with this number in its present session.
pub fn hear(companion: &mut Companion, cx: &mut Context, number: i32, line: &str) {
    let mut datagram = osc::BUNDLE_HEADER.to_vec();
    let header = [VERSION, companion.session.id(), number].map(Arg::Int);
    osc::encode_into_bundle(&mut datagram, "/from", &header);
    osc::append_to_bundle(&mut datagram, message(line).bytes);
    receive(companion, cx, &datagram).unwrap();
}

/// The "Cutoff" of a plug-in with the handle 20, whose other parameter is "Drive".
pub fn plug_in_cutoff() -> DeviceParameter {
    let range = RawRange {
        min: 0.0,
        max: 1.0,
        quantized: false,
    };
    let names = Arc::new(Names::new(["Cutoff", "Drive"]));
    let (name, class) = ("Synth".into(), "PluginDevice".into());
    let device = Device::new(
        NodeId(20),
        name,
        class,
        String::new(),
        names,
        vec![range; 2],
    );
    DeviceParameter {
        device: Arc::new(device),
        index: 0,
    }
}

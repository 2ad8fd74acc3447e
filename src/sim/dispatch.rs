//! How AbletonOSC takes a datagram apart, and which handlers each message reaches.

use rosc::OscMessage;

use super::api::Api;
use super::arguments::{Arguments, Exception};
use super::logs::{Heard, LONGEST_LOG, log};
use super::{handlers, packet, routes};

/// An exception loses the rest of the datagram.
pub fn datagram(live: &mut Api, datagram: &[u8]) -> Result<(), Exception> {
    let is_bundle = datagram.starts_with(b"#bundle\0");
    if is_bundle && !live.quirks.knows_bundles {
        return handle(live, &"#bundle".into());
    }
    let Some(messages) = packet::unpack(datagram) else {
        // This error is caught where it happens, so the tick goes on.
        let kind = if is_bundle { "bundle" } else { "message" };
        live.complain(format!(
            "Error parsing OSC {kind}: Traceback (most recent call last):\n"
        ));
        return Ok(());
    };
    messages
        .iter()
        .try_for_each(|message| handle(live, message))
}

fn handle(live: &mut Api, message: &OscMessage) -> Result<(), Exception> {
    *live.handled.entry(live.tick).or_default() += 1;
    if live.handled.len() > LONGEST_LOG {
        live.handled.pop_first();
    }
    let arguments = Arguments(&message.args);
    if let Some(address) =
        routes::exact(&message.addr).filter(|address| live.abletonosc.knows(address, live.quirks))
    {
        return answer(live, address, arguments);
    }
    if !message.addr.contains('*') {
        live.complain(format!("Unknown OSC address: {}", message.addr));
        return Ok(());
    }
    let matches: Vec<_> = routes::matching(&message.addr)
        .filter(|address| live.abletonosc.knows(address, live.quirks))
        .collect();
    for address in matches {
        match answer(live, address, arguments) {
            Err(exception) if exception.is_skipped_by_wildcards() => {}
            outcome => outcome?,
        }
    }
    Ok(())
}

fn answer(live: &mut Api, address: &'static str, arguments: Arguments) -> Result<(), Exception> {
    let tick = live.tick;
    log(live.heard, Heard { tick, address });
    let Some(args) = handlers::call(live, address, arguments)? else {
        live.notify();
        return Ok(());
    };
    let addr = address.to_owned();
    live.abletonosc.send(OscMessage { addr, args }, live.quirks)
}

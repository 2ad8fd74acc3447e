//! The clients as the dashboard lists them.

use std::time::Duration;

use serde_json::{Value, json};

use crate::engine::{ClientView, Via};
use crate::net::Handle;

/// A script that sends from a new port each time is done within this.
const SHORT_VISIT: Duration = Duration::from_secs(1);
const ONE_OFFS_COUNTED_FOR: Duration = Duration::from_secs(60);
const PLAYING: Duration = Duration::from_secs(10);

/// A connection is listed for as long as it is open. Of a UDP sender, nothing says that it has gone.
fn is_one_off(client: &ClientView) -> bool {
    matches!(client.peer.via, Via::Udp(_)) && !client.is_listening && client.heard_for < SHORT_VISIT
}

/// Those that stay, and the number of senders that have come and gone lately.
pub fn views(all: &[ClientView], proxy: &Handle) -> (Vec<Value>, usize) {
    let public = all.iter().filter(|client| !proxy.is_private(client.peer));
    let (one_offs, mut staying): (Vec<_>, Vec<_>) = public.partition(|client| is_one_off(client));
    // Those that are playing come first, in an order that holds still.
    staying.sort_by_key(|client| (client.silent_for >= PLAYING, client.peer.address));
    let views = staying.into_iter().map(|client| {
        json!({
            "name": client.peer.to_string(),
            "messages": client.messages,
            "silentSeconds": client.silent_for.as_secs(),
        })
    });
    let recent = one_offs
        .iter()
        .filter(|client| client.silent_for < ONE_OFFS_COUNTED_FOR);
    (views.collect(), recent.count())
}

//! What the unit tests of the engine's parts share.

use super::request::{Origin, Request};
use crate::context::{Context, Mark, Ticket};
pub use crate::live::fake::{Fake, context, peer};
use crate::osc::Message;
use crate::protocol::{Incoming, StoredCommand};

pub fn request(cx: &Context, ticket: u64) -> Request {
    Request::new(
        Origin::new(peer(1), "/unit", 0),
        Ticket(ticket),
        cx.now(),
        Mark(0),
    )
}

pub fn command(line: &str) -> StoredCommand {
    match Incoming::parse(&Message::parse(&crate::osc::encode(line, &[])).unwrap()) {
        Ok(Incoming::Command(command)) => StoredCommand::new(&command),
        other => panic!("{other:?}"),
    }
}

//! What the unit tests of the engine's parts share.

use std::time::Duration;

use super::parts::fades::{Fade, FadePlan, Granularity, Ramp};
use super::parts::writer::PendingWrite;
use super::request::{Origin, Request};
use super::values::Target;
use crate::context::{Context, Mark, Task, Ticket};
pub use crate::live::fake::{Fake, context, peer};
use crate::live::{Parameter, TempoAndBar};
use crate::osc::Message;
use crate::protocol::{Incoming, Length, StoredCommand};

/// A request from `peer(1)` that has just arrived.
pub fn request(cx: &Context, ticket: u64) -> Request {
    Request::new(
        Origin::new(peer(1), "/unit", 0),
        Ticket(ticket),
        cx.now(),
        Mark(0),
    )
}

/// A command as it would be typed, such as `/unit/track/get/volume 0`.
pub fn command(line: &str) -> StoredCommand {
    command_in(&crate::osc::encode(line, &[]))
}

pub fn command_in(packet: &[u8]) -> StoredCommand {
    match Incoming::parse(&Message::parse(packet).unwrap()) {
        Ok(Incoming::Command(command)) => StoredCommand::new(&command),
        other => panic!("{other:?}"),
    }
}

/// Moves the virtual clock on.
pub fn pass_millis(cx: &mut Context, millis: u64) {
    cx.set_time(cx.now() + Duration::from_millis(millis));
}

/// Takes the tasks that have been woken.
pub fn woken(cx: &mut Context) -> Vec<Task> {
    std::iter::from_fn(|| cx.take_due_task()).collect()
}

/// Takes the packets that have been sent.
pub fn sent(cx: &mut Context) -> Vec<Vec<u8>> {
    let mut sent = Vec::new();
    cx.outbox().drain(|_, packet| sent.push(packet.to_vec()));
    sent
}

/// The command that `write_of_gain` and `fade_of_gain` stand for.
pub fn set_gain() -> StoredCommand {
    command("/unit/device/set 0 0 0 1 raw")
}

pub fn write_of_gain(cx: &Context, ticket: u64, raw: f32) -> PendingWrite {
    let gain = Parameter::Device(Fake::gain());
    PendingWrite::new(cx.now(), request(cx, ticket), gain, Target::exactly(raw))
}

/// A fade that starts now at raw 0, and takes a second.
pub fn fade_of_gain(cx: &Context, ticket: u64, to: f32) -> Fade {
    let tempo_and_bar = TempoAndBar {
        tempo: 120.0,
        bar: 4.0,
    };
    let plan = FadePlan {
        request: request(cx, ticket),
        command: set_gain(),
        names: 3,
        from: 0.0,
        target: Target::exactly(to),
        owes_warning: false,
        ramp: Ramp::new(
            cx.now(),
            Length::Seconds(1.0),
            tempo_and_bar,
            Duration::ZERO,
        ),
        granularity: Granularity::Range(Default::default()),
    };
    Fade::new(plan, Parameter::Device(Fake::gain()), 0, cx.now())
}

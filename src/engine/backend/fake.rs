//! A back end that answers everything at once, for the tests of the parts above the seam. Its song
//! has one track, "Old Pad", with a "Filter" whose "Gain" goes from 0 to 12 dB.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::*;
use crate::curve::{Point, RawRange};
use crate::engine::ids::Ticket;
use crate::engine::outbox::Via;
use crate::engine::request::{Origin, Request};
use crate::osc::Message;
use crate::protocol::{Incoming, StoredCommand};
use crate::units::Names;

pub fn context() -> Context {
    Context::new(Instant::now())
}

pub fn peer(port: u16) -> Peer {
    Peer {
        via: Via::Udp(0),
        address: ([127, 0, 0, 1], port).into(),
    }
}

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

#[derive(Default)]
pub struct Fake {
    pub epoch: u64,
    pub descriptions: usize,
    pub rounds: usize,
    pub writes: Vec<f32>,
}

fn text(raw: f32) -> String {
    format!("{:.1} dB", raw * 12.0)
}

impl Fake {
    pub fn gain() -> DeviceParameter {
        let range = RawRange {
            min: 0.0,
            max: 1.0,
            quantized: false,
        };
        let names = Arc::new(Names::new(["Gain"]));
        let device = Device::new(
            NodeId(2),
            "Filter".into(),
            "Filter".into(),
            String::new(),
            names,
            vec![range],
        );
        DeviceParameter {
            device: Arc::new(device),
            index: 0,
        }
    }

    fn describe<T>(&mut self, cx: &Context, value: Arc<T>) -> Result<Described<T>, Blocked> {
        self.descriptions += 1;
        Ok(Described {
            value,
            good_until: Some(cx.now() + self.period()),
        })
    }

    fn reading(&self) -> Reading {
        let raw = self.writes.last().copied().unwrap_or(0.0);
        Reading::new(raw, &text(raw))
    }
}

impl Describe for Fake {
    fn epoch(&self) -> u64 {
        self.epoch
    }

    fn check_reach(&self) -> Result<(), ClientError> {
        Err(ClientError::needs_companion())
    }

    fn list(
        &mut self,
        cx: &mut Context,
        children: Children,
    ) -> Result<Described<Listing>, Blocked> {
        let (name, id) = if children == Children::Tracks {
            ("Old Pad", 1)
        } else {
            ("Filter", 2)
        };
        self.describe(
            cx,
            Arc::new(Listing {
                names: Names::new([name]),
                ids: vec![NodeId(id)],
                things: vec![NodeId(id)],
                ..Listing::default()
            }),
        )
    }

    fn device(&mut self, cx: &mut Context, _: NodeId) -> Result<Described<Device>, Blocked> {
        self.describe(cx, Self::gain().device)
    }

    fn selected(
        &mut self,
        _: &mut Context,
        _: Selection,
        _: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        Ok(None)
    }

    fn tells_changes(&self) -> bool {
        true
    }

    fn confirm_place(&mut self, _: &mut Context, _: NodeId, _: Mark) -> Result<(), Blocked> {
        Ok(())
    }

    fn send(
        &mut self,
        _: &mut Context,
        _: Option<usize>,
        _: usize,
    ) -> Result<Option<Mixer>, Blocked> {
        Ok(None)
    }
}

impl Read for Fake {
    fn mark(&self) -> Mark {
        Mark(0)
    }

    fn last_progress(&self, _: Instant, _: Wait, since: Instant) -> Instant {
        since
    }

    fn validate(&mut self, _: &mut Context, _: ParameterId) -> Result<(), Blocked> {
        Ok(())
    }

    fn read(
        &mut self,
        _: &mut Context,
        _: ParameterId,
        _: Recency,
        _: Detail,
    ) -> Result<Reading, Blocked> {
        Ok(self.reading())
    }
}

impl Tick for Fake {
    fn period(&self) -> Duration {
        Duration::from_millis(100)
    }

    fn writes_in_ticks(&self) -> bool {
        true
    }

    fn reserve_turn(&mut self, _: &mut Context, _: usize) {}

    fn pass(&mut self, _: &mut Context, _: Peer, _: &[u8]) {}
}

impl Write for Fake {
    fn room(&mut self, _: &mut Context) -> usize {
        100
    }

    fn wait_for_room(&mut self, _: &mut Context) {}

    fn write(
        &mut self,
        _: &mut Context,
        _: ParameterId,
        raw: f32,
        _: Delivery,
    ) -> Result<(), Blocked> {
        self.writes.push(raw);
        Ok(())
    }

    fn confirm(
        &mut self,
        _: &mut Context,
        _: ParameterId,
        _: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        Ok(Some(Landing {
            reading: self.reading(),
            detail,
            raw_before: None,
            text_followed: true,
            is_doubtful: false,
        }))
    }
}

/// Its texts never lag, so it is never asked to take steps.
impl Sweep for Fake {
    fn open_sweep(
        &mut self,
        _: &mut Context,
        _: &DeviceParameter,
        _: Manner,
    ) -> Result<(), Blocked> {
        Ok(())
    }

    fn texts_for(&mut self, _: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        self.rounds += 1;
        let points = probes
            .raws
            .iter()
            .map(|&raw| Point(raw, text(raw).into()))
            .collect();
        Ok(Texts::Read {
            points,
            rest: Vec::new(),
            are_named: true,
            has_gaps: false,
        })
    }

    fn start_steps(&mut self, _: &mut Context) -> Result<Reading, Blocked> {
        Err(Blocked::Moved)
    }

    fn journal_for(&mut self, _: f32) -> Option<Journal> {
        None
    }

    fn step(&mut self, _: &mut Context, _: f32) -> Result<(), Blocked> {
        Err(Blocked::Moved)
    }

    fn read_step(&mut self, _: &mut Context, _: Mark) -> Result<Reading, Blocked> {
        Err(Blocked::Moved)
    }

    fn close_sweep(&mut self, _: &mut Context) -> Result<(), Blocked> {
        Ok(())
    }
}

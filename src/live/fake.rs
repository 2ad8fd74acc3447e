//! A script that answers everything at once, for the tests of the parts above the seam. Its song
//! has one track, "Old Pad", with a "Filter" whose "Gain" goes from 0 to 12 dB.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::listing::Listing;
use super::model::*;
use super::script::{Abilities, Pace, Script};
use crate::context::{
    Blocked, Context, Mark, NodeId, ParameterId, Peer, PropertyId, Selected, Via, Wait,
};
use crate::curve::{Point, RawRange};
use crate::profile::Journal;
use crate::protocol::ClientError;
use crate::units::Names;

const TICK: Duration = Duration::from_millis(100);
const PULSE: TempoAndBar = TempoAndBar {
    tempo: 120.0,
    bar: 4.0,
};

/// A context for a test, at the present time. Its `Shared` is leaked, so that a test need not hold
/// it.
pub fn context() -> Context<'static> {
    let now = Instant::now();
    Box::leak(Box::new(crate::context::Shared::new(now))).context(now, crate::context::Task::Input)
}

/// A client on this machine, told from others by its port.
pub fn peer(port: u16) -> Peer {
    Peer {
        via: Via::Udp(0),
        address: ([127, 0, 0, 1], port).into(),
    }
}

#[derive(Default)]
pub struct Fake {
    pub epoch: u64,
    /// How many listings and descriptions it has been asked for.
    pub descriptions: usize,
    /// How many rounds of texts sweeps have asked it for.
    pub rounds: usize,
    /// The raw value of every write and glide. A reading gives the last of them.
    pub writes: Vec<f32>,
}

fn text(raw: f32) -> String {
    format!("{:.1} dB", raw * 12.0)
}

impl Fake {
    /// The song's only parameter.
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
            good_until: Some(cx.now() + TICK),
        })
    }

    fn reading(&self) -> Reading {
        let raw = self.writes.last().copied().unwrap_or(0.0);
        Reading::new(raw, &text(raw))
    }
}

impl Script for Fake {
    fn abilities(&self) -> Abilities {
        Abilities {
            tells_changes: true,
            holds_writes_for_tick: true,
            reads_back_every_write: false,
            writes_can_stray: false,
            keeps_order_with_passed: true,
        }
    }

    fn pace(&self) -> Pace {
        Pace {
            turn: TICK,
            quick_sweep: Duration::ZERO,
            messages_per_glide: 1,
            room_per_glide: 1,
            things_read_at_once: usize::MAX,
        }
    }

    fn own_epoch(&self) -> u64 {
        self.epoch
    }

    fn check_own_reach(&self) -> Result<(), ClientError> {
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

    fn confirm_place(&mut self, _: &mut Context, _: NodeId, _: Mark) -> Result<(), Blocked> {
        Ok(())
    }

    fn find_send(
        &mut self,
        _: &mut Context,
        _: Option<usize>,
        _: usize,
    ) -> Result<Option<Mixer>, Blocked> {
        Ok(None)
    }

    fn mark(&self) -> Mark {
        Mark(0)
    }

    fn last_progress(&self, _: Instant, _: Wait, since: Instant) -> Instant {
        since
    }

    fn validate(&mut self, _: &mut Context, _: ParameterId) -> Result<(), Blocked> {
        Ok(())
    }

    fn read_unguarded(
        &mut self,
        _: &mut Context,
        _: ParameterId,
        _: Recency,
        _: Detail,
    ) -> Result<Reading, Blocked> {
        Ok(self.reading())
    }

    fn room(&mut self, _: &mut Context) -> usize {
        100
    }

    fn wait_for_room(&mut self, _: &mut Context) {}

    fn write_unguarded(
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

    fn open_sweep_unguarded(
        &mut self,
        _: &mut Context,
        _: &DeviceParameter,
        _: SweepManner,
    ) -> Result<(), Blocked> {
        Ok(())
    }

    fn texts_for_unguarded(&mut self, _: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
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

    /// Its texts never lag, so it is never asked to take steps.
    fn start_steps_unguarded(&mut self, _: &mut Context) -> Result<Reading, Blocked> {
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

    fn close_sweep_unguarded(&mut self, _: &mut Context) -> Result<(), Blocked> {
        Ok(())
    }

    fn follow(&mut self, _: &mut Context, _: ParameterId, _: bool) -> Option<PropertyId> {
        None
    }

    fn latest(&self, _: ParameterId) -> Option<Reading> {
        Some(self.reading())
    }

    fn tempo_and_bar(&mut self, _: &mut Context, _: bool) -> Result<TempoAndBar, Blocked> {
        Ok(PULSE)
    }

    fn glide_unguarded(
        &mut self,
        _: &mut Context,
        _: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked> {
        self.writes.push(glide.raw);
        Ok(())
    }

    fn await_glide(&mut self, _: &mut Context, _: ParameterId) -> Result<bool, Blocked> {
        Ok(true)
    }

    fn scenes(&mut self, _: &mut Context, _: Mark) -> Result<Arc<Scenes>, Blocked> {
        Ok(Arc::default())
    }

    /// It has no scenes, so it is never asked to launch one.
    fn launch(&mut self, _: &mut Context, _: &Scenes, _: usize) -> Result<Mark, Blocked> {
        Err(Blocked::Moved)
    }

    fn await_launch(&mut self, _: &mut Context, _: Mark) -> Result<(), Blocked> {
        Err(Blocked::Moved)
    }

    fn tempo(&mut self, _: &mut Context) -> Result<f64, Blocked> {
        Ok(PULSE.tempo)
    }

    fn check_enabled(&mut self, _: &mut Context, _: ParameterId) -> Result<(), ClientError> {
        Ok(())
    }

    fn spell_write(&self, _: ParameterId, _: f32, _: &mut Vec<u8>) {}

    fn property(&self, _: ParameterId) -> Option<PropertyId> {
        None
    }
}

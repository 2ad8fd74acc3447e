//! What the engine shows to the dashboard. Rows are copied without allocating, and only while
//! somebody is looking.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayvec::{ArrayString, ArrayVec};

use super::{Dropped, Engine, Peer};
use crate::profile::Calibration;

const MAX_ROWS: usize = 256;
/// More than anyone can read. Errors and warnings are always shown.
const ROWS_PER_TICK: u32 = 40;

/// The start of a message.
pub type Clip = ArrayVec<u8, 320>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Passed,
    /// The rule's file and line.
    Rule(ArrayString<48>),
    /// A `/unit` request was done.
    Done,
    /// A `/unit` request waits for Live or for a sweep.
    Waiting,
    /// To the client: from Live, or an answer or feedback of the proxy's.
    Reply,
    /// To the client: an error or a warning, with its code.
    Trouble(&'static str),
    Dropped(Dropped),
}

#[derive(Clone, Debug)]
pub struct Traffic {
    pub at: Instant,
    pub peer: Peer,
    pub message: Clip,
    /// What was sent on in its place, if anything.
    pub became: Clip,
    pub outcome: Outcome,
}

#[derive(Default)]
pub struct Monitor {
    pub watched: bool,
    pub rows: VecDeque<Traffic>,
    pub scratch: Vec<u8>,
    window: Option<(Instant, u32)>,
}

impl Monitor {
    pub fn record(
        &mut self,
        at: Instant,
        peer: Peer,
        message: &[u8],
        became: &[u8],
        outcome: Outcome,
    ) {
        if !self.watched || self.rows.len() == MAX_ROWS {
            return;
        }
        let current = self
            .window
            .filter(|&(start, _)| at - start < Duration::from_millis(100));
        let (start, count) = current.unwrap_or((at, 0));
        self.window = Some((start, count + 1));
        if count < ROWS_PER_TICK || matches!(outcome, Outcome::Trouble(_)) {
            let clip =
                |bytes: &[u8]| Clip::try_from(&bytes[..bytes.len().min(320)]).unwrap_or_default();
            self.rows.push_back(Traffic {
                at,
                peer,
                message: clip(message),
                became: clip(became),
                outcome,
            });
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// `None` until Live has answered or clearly failed to.
    pub live_answers: Option<bool>,
    pub clients: Vec<ClientView>,
    /// The pairs of `/unit/stats`.
    pub stats: Vec<(String, f64)>,
    /// The devices that a request has touched, as they were then.
    pub devices: Vec<DeviceView>,
}

#[derive(Clone, Debug)]
pub struct ClientView {
    pub peer: Peer,
    pub messages: u64,
    pub silent_for: Duration,
}

#[derive(Clone, Debug)]
pub struct DeviceView {
    pub track: i32,
    pub index: i32,
    pub name: String,
    pub calibrations: Vec<Arc<Calibration>>,
}

impl Engine {
    pub fn snapshot(&mut self, now: Instant) -> Snapshot {
        self.link.now = now;
        let devices = self
            .set
            .devices()
            .map(|((track, index), device)| DeviceView {
                track,
                index,
                name: device.identity.device.clone(),
                calibrations: (0..device.ranges.len())
                    .filter_map(|parameter| self.profiles.get(device, parameter))
                    .collect(),
            });
        Snapshot {
            devices: devices.take(64).collect(),
            live_answers: self.live_answers,
            clients: self.clients.views(now),
            stats: self.stats(),
        }
    }
}

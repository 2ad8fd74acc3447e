//! What the engine shows to the dashboard. Rows are copied without allocating, and only while
//! somebody is looking.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayvec::{ArrayString, ArrayVec};

use super::outbox::Peer;
use super::stats::Dropped;
use crate::profile::Calibration;
use crate::protocol::{ErrorCode, Place, WarningCode};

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
    Error(ErrorCode),
    Warning(WarningCode),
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
    watched: bool,
    rows: VecDeque<Traffic>,
    window: Option<(Instant, u32)>,
}

impl Monitor {
    pub fn is_watched(&self) -> bool {
        self.watched
    }

    pub fn set_watched(&mut self, watched: bool) {
        self.watched = watched;
    }

    pub fn next_row(&mut self) -> Option<Traffic> {
        self.rows.pop_front()
    }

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
        if count < ROWS_PER_TICK || matches!(outcome, Outcome::Error(_) | Outcome::Warning(_)) {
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
    pub track: Place,
    pub index: Place,
    pub name: String,
    pub calibrations: Vec<Arc<Calibration>>,
}

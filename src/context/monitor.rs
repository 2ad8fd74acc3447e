//! What the engine shows to the dashboard. Rows are copied without allocating, and only while
//! somebody is looking. The latest trouble is kept for whoever looks next.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayvec::{ArrayString, ArrayVec};

use super::outbox::{Peer, Via};
use super::stats::Dropped;
use crate::profile::Calibration;
use crate::protocol::{ErrorCode, Place, WarningCode};

const MAX_ROWS: usize = 256;
const MAX_MISSED: usize = 50;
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
    /// To the client: an error of Live's.
    Raised,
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
    /// The trouble from while nobody was looking.
    missed: VecDeque<Traffic>,
    window: Option<(Instant, u32)>,
}

impl Monitor {
    pub fn is_watched(&self) -> bool {
        self.watched
    }

    pub fn set_watched(&mut self, watched: bool) {
        self.watched = watched;
        if watched {
            self.rows.append(&mut self.missed);
        }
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
        let is_trouble = matches!(
            outcome,
            Outcome::Error(_) | Outcome::Warning(_) | Outcome::Raised | Outcome::Dropped(_)
        );
        if !self.watched && !is_trouble {
            return;
        }
        let rows = match (peer.via, outcome) {
            // Meters and long lists would crowd out all else.
            (Via::Web(_) | Via::Inner(_), Outcome::Reply) | (Via::Inner(_), Outcome::Waiting) => {
                return;
            }
            (Via::Inner(_), _) if !self.watched => return,
            _ if !self.watched => {
                if self.missed.len() == MAX_MISSED {
                    self.missed.pop_front();
                }
                &mut self.missed
            }
            _ if self.rows.len() >= MAX_ROWS || !self.is_in_sample(at, outcome) => return,
            _ => &mut self.rows,
        };
        let clip =
            |bytes: &[u8]| Clip::try_from(&bytes[..bytes.len().min(320)]).unwrap_or_default();
        rows.push_back(Traffic {
            at,
            peer,
            message: clip(message),
            became: clip(became),
            outcome,
        });
    }

    fn is_in_sample(&mut self, at: Instant, outcome: Outcome) -> bool {
        let current = self
            .window
            .filter(|&(start, _)| at - start < Duration::from_millis(100));
        let (start, count) = current.unwrap_or((at, 0));
        self.window = Some((start, count + 1));
        count < ROWS_PER_TICK
            || matches!(
                outcome,
                Outcome::Error(_) | Outcome::Warning(_) | Outcome::Raised
            )
    }
}

/// An exception that the companion has met inside Live.
#[derive(Clone, Debug, PartialEq)]
pub struct CompanionFault {
    pub text: String,
    /// It fails on everything, so AbletonOSC is used in its place.
    pub is_fatal: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Overview {
    /// `None` until Live has answered or clearly failed to.
    pub live_answers: Option<bool>,
    /// The same for AbletonOSC alone, which the round trips are about.
    pub stock_answers: Option<bool>,
    pub companion_fault: Option<CompanionFault>,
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
    /// From its first message to its last.
    pub heard_for: Duration,
    pub is_listening: bool,
}

#[derive(Clone, Debug)]
pub struct DeviceView {
    pub track: Place,
    pub index: Place,
    pub name: String,
    pub parameters: usize,
    pub calibrations: Vec<Arc<Calibration>>,
}

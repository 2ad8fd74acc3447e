//! What the engine shows on the dashboard.
//!
//! `Monitor` owns the rows of traffic that the dashboard has yet to fetch. It records ordinary
//! traffic only while somebody is looking, and then only a sample, so that it costs nothing on
//! stage. The latest errors and warnings from before are kept for whoever looks next.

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
/// The size of the sample in each 100 ms, which is already more than anyone can read. Errors and
/// warnings are shown even beyond it.
const ROWS_PER_TICK: u32 = 40;

/// The first bytes of a message. The size is fixed, so that copying it allocates nothing.
pub type Clip = ArrayVec<u8, 320>;

/// What became of a message.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// It went on to AbletonOSC.
    Passed,
    /// A rule took it. The text is the rule's file and line.
    Rule(ArrayString<48>),
    /// A `/unit` request was done.
    Done,
    /// A `/unit` request waits for Live or for a sweep.
    Waiting,
    /// It went to the client: a message from Live, or the proxy's own answer or feedback.
    Reply,
    /// It is an error from Live, and went to the client.
    Raised,
    Error(ErrorCode),
    Warning(WarningCode),
    Dropped(Dropped),
}

/// One row of the dashboard's list of messages.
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
    /// The latest errors, warnings and dropped messages from while nobody was looking.
    missed: VecDeque<Traffic>,
    /// When the present 100 ms began, and how many rows have been offered in them.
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
            // The web pages get meters and long lists, which would crowd out all other rows.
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
    /// The companion fails on everything, so AbletonOSC is used in its place.
    pub is_fatal: bool,
}

/// The state of the proxy, as the dashboard shows it.
#[derive(Clone, Debug, Default)]
pub struct Overview {
    /// `None` until Live has answered or clearly failed to.
    pub live_answers: Option<bool>,
    /// Whether AbletonOSC itself answers. The round trips in `stats` are those to AbletonOSC.
    pub stock_answers: Option<bool>,
    pub companion_fault: Option<CompanionFault>,
    pub clients: Vec<ClientView>,
    /// The names and numbers that `/unit/stats` gives.
    pub stats: Vec<(String, f64)>,
    /// The devices that a request has touched, as they were then.
    pub devices: Vec<DeviceView>,
}

#[derive(Clone, Debug)]
pub struct ClientView {
    pub peer: Peer,
    pub messages: u64,
    pub silent_for: Duration,
    /// The time from the client's first message to its last.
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

//! What the proxy measures about itself and Live, for `/unit/stats` and the dashboard. `Stats` owns
//! the counters and histograms, whose size is fixed however long the proxy runs.

use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use crate::osc::Malformed;

/// Messages to Live are counted in spans as long as its tick.
const WINDOW: Duration = Duration::from_millis(100);

/// Why a packet or message went nowhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dropped {
    NotOsc,
    TooDeep,
    /// From a sender that is not allowed.
    Stranger,
    ByRule,
    /// A newer value for the same control came first.
    Superseded,
    /// It was a second copy of a message.
    Duplicate,
    /// A queue or table was full.
    Overflow,
    /// It was an error or a warning that the client had just been sent.
    Thinned,
    /// The system refused to send it.
    Unsendable,
}

/// In the order of `Dropped`.
const DROP_NAMES: [&str; 9] = [
    "not_osc",
    "too_deep",
    "stranger",
    "by_rule",
    "superseded",
    "duplicate",
    "overflow",
    "thinned",
    "unsendable",
];

impl From<Malformed> for Dropped {
    fn from(malformed: Malformed) -> Self {
        match malformed {
            Malformed::NotOsc => Self::NotOsc,
            Malformed::TooDeep => Self::TooDeep,
        }
    }
}

impl Dropped {
    pub fn name(self) -> &'static str {
        DROP_NAMES[self as usize]
    }
}

/// A histogram of durations in nanoseconds, or of counts, exact to two significant digits.
struct Spread(Histogram<u64>);

impl Spread {
    fn new() -> Self {
        const LONGEST: u64 = 120_000_000_000;
        Self(Histogram::new_with_max(LONGEST, 2).expect("the bounds are constant and valid"))
    }

    fn report(&self, name: &str, unit: &str, divisor: f64, pairs: &mut Vec<(String, f64)>) {
        pairs.push((format!("{name}_count"), self.0.len() as f64));
        for (label, quantile) in [("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("max", 1.0)] {
            let value = if self.0.is_empty() {
                0
            } else {
                self.0.value_at_quantile(quantile)
            };
            pairs.push((format!("{name}_{label}{unit}"), value as f64 / divisor));
        }
    }
}

#[derive(Clone, Copy)]
pub enum Count {
    FromClients,
    ToLive,
    FromLive,
    /// A write was repeated with a better raw value, because Live showed the wrong text.
    Corrections,
    Errors,
    LiveErrors,
    /// Numbered events from an observer in Live went missing.
    Gaps,
    /// A gap was so long that the song had to be read again.
    Resyncs,
}

/// In the order of `Count`.
const COUNT_NAMES: [&str; 8] = [
    "from_clients",
    "to_live",
    "from_live",
    "corrections",
    "errors",
    "live_errors",
    "gaps",
    "resyncs",
];

#[derive(Clone, Copy)]
pub enum Timing {
    /// The time taken to handle a packet that went on unchanged.
    Passed,
    /// The time taken to handle a packet that did not go on as it was.
    Rewritten,
    /// How long a write waited in the proxy before it was sent.
    Held,
    RoundTrip,
    Calibration,
}

/// In the order of `Timing`: the name, its unit, and the nanoseconds in that unit.
const TIMING_NAMES: [(&str, &str, f64); 5] = [
    ("passed", "_us", 1e3),
    ("rewritten", "_us", 1e3),
    ("held", "_ms", 1e6),
    ("round_trip", "_ms", 1e6),
    ("calibration", "_ms", 1e6),
];

pub struct Stats {
    counts: [u64; COUNT_NAMES.len()],
    dropped: [u64; DROP_NAMES.len()],
    timings: [Spread; TIMING_NAMES.len()],
    /// How many messages went to Live in each `WINDOW` that had any.
    per_tick: Spread,
    /// How many round trips took longer than one tick explains.
    over_one_tick: u64,
    /// The start of the window being counted, and its messages.
    window: Option<(Instant, u64)>,
}

impl Stats {
    pub(super) fn new() -> Self {
        Self {
            counts: Default::default(),
            dropped: Default::default(),
            timings: TIMING_NAMES.map(|_| Spread::new()),
            per_tick: Spread::new(),
            over_one_tick: 0,
            window: None,
        }
    }

    pub(crate) fn count(&mut self, what: Count) {
        self.counts[what as usize] += 1;
    }

    pub fn record(&mut self, what: Timing, time: Duration) {
        self.timings[what as usize]
            .0
            .saturating_record(time.as_nanos() as u64);
    }

    pub fn drop_one(&mut self, reason: Dropped) {
        self.dropped[reason as usize] += 1;
    }

    pub(crate) fn sent_to_live(&mut self, now: Instant, messages: usize) {
        self.counts[Count::ToLive as usize] += messages as u64;
        let (mut start, mut count) = self.window.unwrap_or((now, 0));
        if now - start >= WINDOW {
            self.per_tick.0.saturating_record(count);
            let follows = now - start < 2 * WINDOW;
            start = if follows { start + WINDOW } else { now };
            count = 0;
        }
        self.window = Some((start, count + messages as u64));
    }

    pub(crate) fn answered(&mut self, round_trip: Duration, tick: Duration) {
        // A question that has just missed a tick waits a whole period, and then for the messages
        // before it in the next tick.
        const HANDLING: Duration = Duration::from_millis(10);
        self.record(Timing::RoundTrip, round_trip);
        self.over_one_tick += u64::from(round_trip > tick + HANDLING);
    }

    pub(super) fn pairs(&self) -> Vec<(String, f64)> {
        let counts = COUNT_NAMES.iter().zip(self.counts);
        let mut pairs: Vec<_> = counts
            .map(|(&name, count)| (name.into(), count as f64))
            .collect();
        for (spread, (name, unit, divisor)) in self.timings.iter().zip(TIMING_NAMES) {
            spread.report(name, unit, divisor, &mut pairs);
        }
        self.per_tick
            .report("messages_per_tick", "", 1.0, &mut pairs);
        let round_trips = self.timings[Timing::RoundTrip as usize].0.len();
        let share = self.over_one_tick as f64 / round_trips.max(1) as f64;
        pairs.push(("over_one_tick_share".into(), share));
        let drops = DROP_NAMES.iter().zip(self.dropped);
        pairs.extend(drops.map(|(name, count)| (format!("dropped_{name}"), count as f64)));
        pairs
    }
}

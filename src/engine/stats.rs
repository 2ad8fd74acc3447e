//! What the proxy measures about itself and Live.

use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

use super::live::NOMINAL_TICK;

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
    Duplicate,
    /// A queue or table was full.
    Overflow,
    /// A repeated error or warning.
    Thinned,
    /// The system refused to send it.
    Unsendable,
}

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

impl Dropped {
    pub fn name(self) -> &'static str {
        DROP_NAMES[self as usize]
    }
}

/// Durations in nanoseconds, or counts, to two digits.
pub struct Spread(Histogram<u64>);

impl Spread {
    fn new() -> Self {
        const LONGEST: u64 = 120_000_000_000;
        Self(Histogram::new_with_max(LONGEST, 2).expect("the bounds are constant and valid"))
    }

    pub fn record(&mut self, time: Duration) {
        self.0.saturating_record(time.as_nanos() as u64);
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

pub struct Stats {
    pub passed: Spread,
    pub rewritten: Spread,
    pub held: Spread,
    pub calibration: Spread,
    round_trip: Spread,
    per_tick: Spread,
    over_one_tick: u64,
    /// The start of the 100 ms being counted, and its messages.
    window: Option<(Instant, u64)>,
    pub from_clients: u64,
    pub from_live: u64,
    to_live: u64,
    pub corrections: u64,
    pub errors: u64,
    pub live_errors: u64,
    pub gaps: u64,
    pub resyncs: u64,
    dropped: [u64; DROP_NAMES.len()],
}

impl Stats {
    pub(super) fn new() -> Self {
        Self {
            passed: Spread::new(),
            rewritten: Spread::new(),
            held: Spread::new(),
            calibration: Spread::new(),
            round_trip: Spread::new(),
            per_tick: Spread::new(),
            over_one_tick: 0,
            window: None,
            from_clients: 0,
            from_live: 0,
            to_live: 0,
            corrections: 0,
            errors: 0,
            live_errors: 0,
            gaps: 0,
            resyncs: 0,
            dropped: [0; DROP_NAMES.len()],
        }
    }

    pub fn drop_one(&mut self, reason: Dropped) {
        self.dropped[reason as usize] += 1;
    }

    pub(super) fn sent_to_live(&mut self, now: Instant, messages: usize) {
        self.to_live += messages as u64;
        let (mut start, mut count) = self.window.unwrap_or((now, 0));
        if now - start >= NOMINAL_TICK {
            self.per_tick.0.saturating_record(count);
            let follows = now - start < 2 * NOMINAL_TICK;
            (start, count) = (if follows { start + NOMINAL_TICK } else { now }, 0);
        }
        self.window = Some((start, count + messages as u64));
    }

    pub(super) fn answered(&mut self, round_trip: Duration, tick: Duration) {
        // A question that just missed a tick waits a whole one, and then its turn in it.
        const HANDLING: Duration = Duration::from_millis(10);
        self.round_trip.record(round_trip);
        self.over_one_tick += u64::from(round_trip > tick + HANDLING);
    }

    pub(super) fn pairs(&self) -> Vec<(String, f64)> {
        let counts = [
            ("from_clients", self.from_clients),
            ("to_live", self.to_live),
            ("from_live", self.from_live),
            ("corrections", self.corrections),
            ("errors", self.errors),
            ("live_errors", self.live_errors),
            ("gaps", self.gaps),
            ("resyncs", self.resyncs),
        ];
        let mut pairs: Vec<_> = counts
            .map(|(name, count)| (name.into(), count as f64))
            .into();
        self.passed.report("passed", "_us", 1e3, &mut pairs);
        self.rewritten.report("rewritten", "_us", 1e3, &mut pairs);
        self.held.report("held", "_ms", 1e6, &mut pairs);
        self.round_trip.report("round_trip", "_ms", 1e6, &mut pairs);
        self.calibration
            .report("calibration", "_ms", 1e6, &mut pairs);
        self.per_tick
            .report("messages_per_tick", "", 1.0, &mut pairs);
        let share = self.over_one_tick as f64 / self.round_trip.0.len().max(1) as f64;
        pairs.push(("over_one_tick_share".into(), share));
        let drops = DROP_NAMES.iter().zip(self.dropped);
        pairs.extend(drops.map(|(name, count)| (format!("dropped_{name}"), count as f64)));
        pairs
    }
}

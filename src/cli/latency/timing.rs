//! From the times at which probes left and replies came, to round trips and the tick.
//!
//! All times are in milliseconds from the start of a run.

use serde::Serialize;

/// Replies closer together than this belong to one tick.
const SAME_TICK: f64 = 25.0;
/// With fewer probes a second some ticks get none, and the tick would seem longer than it is.
pub const SLOWEST_RATE_FOR_TICK: u32 = 20;

/// A probe leaving, or a reply arriving. `kind` tells the questions apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event {
    pub kind: usize,
    pub at: f64,
}

/// When a probe is due. Steps of the golden ratio within each slot cover the tick's phase evenly,
/// where a steady beat could meet the same few phases for ever.
pub fn due(index: usize, rate: u32) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let index = index as f64;
    (index + (index * GOLDEN).fract()) * 1000.0 / f64::from(rate)
}

/// The round trips of the probes that were answered. Both lists are in order of time.
///
/// A reply does not say which probe it answers, only of which kind. But Live answers all that is
/// waiting, so working backwards a reply belongs to the latest free probe of its kind. Working
/// forwards, one loss would add to every later round trip.
pub fn round_trips(probes: &[Event], replies: &[Event]) -> Vec<f64> {
    let kinds = probes.iter().map(|probe| probe.kind + 1).max().unwrap_or(0);
    let is_echo = |later: &mut Event, first: &mut Event| {
        kinds > 1 && later.kind == first.kind && later.at - first.at < SAME_TICK
    };
    let mut replies = replies.to_vec();
    replies.dedup_by(is_echo);

    let mut trips = Vec::new();
    for kind in 0..kinds {
        let times = |events: &[Event]| -> Vec<f64> {
            let own = events.iter().filter(|event| event.kind == kind);
            own.map(|event| event.at).collect()
        };
        let sent = times(probes);
        let mut answers = Vec::new();
        for at in times(&replies) {
            // With no probe outstanding it is a listener's push, or left from an earlier run.
            if sent.get(answers.len()).is_some_and(|&left| left <= at) {
                answers.push(at);
            }
        }
        let mut free = sent.into_iter().rev();
        let trip = |&at: &f64| Some(at - free.find(|&left| left <= at)?);
        trips.extend(answers.iter().rev().filter_map(trip));
    }
    trips.sort_by(f64::total_cmp);
    trips
}

/// The usual time from one burst of replies to the next, if they come in bursts.
pub fn tick(replies: &[Event]) -> Option<f64> {
    let starts: Vec<f64> = replies
        .windows(2)
        .filter(|pair| pair[1].at - pair[0].at >= SAME_TICK)
        .map(|pair| pair[1].at)
        .collect();
    let mut periods: Vec<f64> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    periods.sort_by(f64::total_cmp);
    percentile(&periods, 50).filter(|_| periods.len() >= 3)
}

/// By nearest rank, so that it is always a time that was measured.
fn percentile(sorted: &[f64], percent: usize) -> Option<f64> {
    let rank = (sorted.len() * percent).div_ceil(100);
    sorted.get(rank.checked_sub(1)?).copied()
}

/// How many of `sent` probes may be late or lost within the verdict.
pub fn tolerated(sent: usize) -> usize {
    sent / 100
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Bar {
    pub from_ms: f64,
    /// `None` for the last bar, which takes everything slower.
    pub to_ms: Option<f64>,
    pub count: usize,
}

/// Tenths of a tick for two ticks, and the rest in one.
fn histogram(trips: &[f64]) -> Vec<Bar> {
    const WIDTH: f64 = 10.0;
    const LAST: usize = 20;
    let bar_of = |trip: &f64| ((trip / WIDTH) as usize).min(LAST);
    let bars = trips.last().map_or(0, |slowest| bar_of(slowest) + 1);
    let bar = |index| Bar {
        from_ms: index as f64 * WIDTH,
        to_ms: (index < LAST).then_some((index + 1) as f64 * WIDTH),
        count: trips.iter().filter(|trip| bar_of(trip) == index).count(),
    };
    (0..bars).map(bar).collect()
}

/// One run on one path. The times are those of the probes that were answered.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Summary {
    pub rate: u32,
    pub sent: usize,
    pub answered: usize,
    pub lost: usize,
    /// Answered, but not within the budget.
    pub late: usize,
    pub p50_ms: Option<f64>,
    pub p90_ms: Option<f64>,
    pub p99_ms: Option<f64>,
    pub max_ms: Option<f64>,
    pub tick_ms: Option<f64>,
    pub within_budget: bool,
    pub histogram: Vec<Bar>,
}

impl Summary {
    pub fn of(probes: &[Event], replies: &[Event], rate: u32, budget: f64) -> Self {
        let trips = round_trips(probes, replies);
        let rounded = |time: f64| (time * 100.0).round() / 100.0;
        let at = |percent| percentile(&trips, percent).map(rounded);
        let sent = probes.len();
        let lost = probes.len() - trips.len();
        let late = trips.iter().filter(|&&trip| trip > budget).count();
        // Replies that never wait only mirror the rhythm of the probes.
        let waits = at(90).is_some_and(|time| time >= SAME_TICK);
        let tick = tick(replies).filter(|_| waits && rate >= SLOWEST_RATE_FOR_TICK);
        Self {
            rate,
            sent,
            answered: trips.len(),
            lost,
            late,
            p50_ms: at(50),
            p90_ms: at(90),
            p99_ms: at(99),
            max_ms: at(100),
            tick_ms: tick.map(rounded),
            within_budget: sent > 0 && late + lost <= tolerated(sent),
            histogram: histogram(&trips),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::DEFAULT_BUDGET;
    use super::*;

    fn probes(count: usize, rate: u32) -> Vec<Event> {
        let probe = |index| Event {
            kind: index % 6,
            at: due(index, rate),
        };
        (0..count).map(probe).collect()
    }

    /// What a Live with ticks at `time_of(0)`, `time_of(1)`... answers.
    fn answers(probes: &[Event], time_of: impl Fn(u32) -> f64) -> Vec<Event> {
        let answer = |probe: &Event| Event {
            kind: probe.kind,
            at: (0..).map(&time_of).find(|&at| at >= probe.at).unwrap(),
        };
        probes.iter().map(answer).collect()
    }

    fn steady(tick: u32) -> f64 {
        f64::from(tick) * 100.0 + 37.0
    }

    fn summary(time_of: impl Fn(u32) -> f64) -> Summary {
        let probes = probes(100, 40);
        Summary::of(&probes, &answers(&probes, time_of), 40, DEFAULT_BUDGET)
    }

    #[test]
    fn probes_cover_the_phase_at_any_rate() {
        for rate in [1, 5, 10, 20, 40, 100, 1000] {
            let probes = probes(200, rate);
            assert!(probes.is_sorted_by_key(|probe| probe.at));
            let bars = histogram(&round_trips(&probes, &answers(&probes, steady)));
            let is_even = bars.iter().all(|bar| (14..=26).contains(&bar.count));
            assert!(bars.len() == 10 && is_even, "{rate}: {bars:?}");
        }
    }

    #[test]
    fn a_healthy_live_passes_despite_jitter() {
        let run = summary(|tick| steady(tick) + f64::from(tick * 7 % 9));
        assert!(run.within_budget, "{run:?}");
        assert!((run.tick_ms.unwrap() - 100.0).abs() < 3.0);
        assert!((run.p50_ms.unwrap() - 50.0).abs() < 5.0);
    }

    #[test]
    fn any_missed_tick_fails() {
        for missed in 1..24 {
            let run = summary(|tick| steady(tick + u32::from(tick >= missed)));
            assert!(!run.within_budget, "{missed}: {run:?}");
            assert_eq!((run.lost, run.tick_ms), (0, Some(100.0)));
        }
    }

    #[test]
    fn a_long_stall_is_measured_in_full() {
        let run = summary(|tick| steady(tick) + if tick > 5 { 900.0 } else { 0.0 });
        assert!(run.lost == 0 && run.max_ms.unwrap() > 950.0, "{run:?}");
        assert_eq!(run.histogram.last().unwrap().to_ms, None);
    }

    #[test]
    fn lost_replies_do_not_skew_the_others() {
        for (rate, lost) in [(40, 10..11), (40, 10..40), (800, 10..11), (800, 50..90)] {
            let mut probes = probes(400, rate);
            let mut replies = answers(&probes, steady);
            replies.drain(lost.clone());
            let run = Summary::of(&probes, &replies, rate, DEFAULT_BUDGET);
            assert_eq!((run.lost, run.late), (lost.len(), 0));
            assert_eq!(run.within_budget, lost.len() == 1);
            assert!(run.max_ms.unwrap() <= 100.0);
            if rate == 40 {
                let with_losses = round_trips(&probes, &replies);
                probes.drain(lost);
                assert_eq!(with_losses, round_trips(&probes, &replies));
            }
        }
    }

    #[test]
    fn doubled_and_unasked_replies_are_ignored() {
        let probes = probes(100, 40);
        let mut replies = answers(&probes, steady);
        let expected = round_trips(&probes, &replies);
        replies.insert(50, replies[50]);
        replies.insert(0, Event { kind: 5, at: 1.0 });
        assert_eq!(round_trips(&probes, &replies), expected);
    }

    #[test]
    fn what_was_not_measured_has_no_figure() {
        let sparse = probes(50, 5);
        let silent = Summary::of(&sparse, &[], 5, DEFAULT_BUDGET);
        assert_eq!((silent.lost, silent.p50_ms), (50, None));
        assert!(!silent.within_budget);
        let answered = Summary::of(&sparse, &answers(&sparse, steady), 5, DEFAULT_BUDGET);
        assert_eq!(answered.tick_ms, None);
        assert_eq!(summary(f64::from).tick_ms, None);
    }
}

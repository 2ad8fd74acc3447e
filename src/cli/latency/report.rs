//! What `unitosc latency` found, as JSON and for the terminal.

use std::io::{self, Write};
use std::net::SocketAddr;

use anstyle::{AnsiColor, Style};
use serde::Serialize;

use super::sets::Sets;
use super::timing::{SLOWEST_RATE_FOR_TICK, Summary};

const BY_COMPANION: &str = "by the companion";
/// For one histogram, and for all together.
const WIDEST_COLUMN: usize = 32;
const COLUMNS_WIDTH: usize = 66;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Simulator,
    /// No proxy was running, so one was started for the measurement.
    PrivateProxy,
    RunningProxy,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    WithinBudget,
    OverBudget,
    Silent,
}

/// The time that a passed packet spends in the proxy, by its own count since it started.
#[derive(Debug, Serialize)]
pub struct Inside {
    pub p50_us: f64,
    pub p99_us: f64,
}

#[derive(Debug, Serialize)]
pub struct Ramp {
    pub steps: Vec<Summary>,
    pub keeps_up_at: Option<u32>,
    pub falls_behind_at: Option<u32>,
}

/// What `--json` prints, with `null` for what was not measured.
#[derive(Debug, Serialize)]
pub struct Report {
    pub mode: Mode,
    pub live: SocketAddr,
    pub budget_ms: f64,
    /// The median time between bursts of replies. It needs 20 probes a second or more.
    pub tick_ms: Option<f64>,
    pub direct: Option<Summary>,
    pub proxy: Option<Summary>,
    pub companion: Option<Summary>,
    pub inside_proxy: Option<Inside>,
    pub sets: Option<Sets>,
    pub ramp: Option<Ramp>,
    pub verdict: Verdict,
    pub message: String,
}

impl Report {
    pub fn new(mode: Mode, live: SocketAddr, budget_ms: f64) -> Self {
        Self {
            mode,
            live,
            budget_ms,
            tick_ms: None,
            direct: None,
            proxy: None,
            companion: None,
            inside_proxy: None,
            sets: None,
            ramp: None,
            verdict: Verdict::Silent,
            message: String::new(),
        }
    }

    /// The runs that the verdict rests on. Of a ramp that is the first: the last is meant to fail.
    fn judged(&self) -> Vec<(&'static str, &Summary)> {
        let runs = [
            ("direct", self.direct.as_ref()),
            ("through the proxy", self.proxy.as_ref()),
            (BY_COMPANION, self.companion.as_ref()),
            (
                "at the lowest rate",
                self.ramp.as_ref().and_then(|ramp| ramp.steps.first()),
            ),
        ];
        let measured = |(label, run)| Some(label).zip(run);
        runs.into_iter().filter_map(measured).collect()
    }

    /// `was_answered` is false if Live did not answer even the first questions.
    pub fn conclude(&mut self, was_answered: bool) {
        let runs = self.judged();
        let budget = self.budget_ms;
        // The companion's turns are not AbletonOSC's ticks.
        let mut in_ticks = runs.iter().filter(|(label, _)| *label != BY_COMPANION);
        let tick = in_ticks.find_map(|(_, run)| run.tick_ms);
        let failed = runs.iter().find(|(_, run)| !run.within_budget);
        (self.verdict, self.message) = match (failed, &self.ramp) {
            _ if !was_answered => (Verdict::Silent, self.silence()),
            (Some((label, run)), _) => (
                Verdict::OverBudget,
                format!(
                    "Over budget ({label}): of {} probes, {} took more than {budget} ms and {} got no answer. {}",
                    run.sent,
                    run.late,
                    run.lost,
                    self.advice(run)
                ),
            ),
            (None, Some(ramp)) => (Verdict::WithinBudget, ramp.outcome()),
            (None, None) => (
                Verdict::WithinBudget,
                format!("Within budget: at least 99% of the probes came back in {budget} ms."),
            ),
        };
        self.tick_ms = tick;
    }

    fn silence(&self) -> String {
        let live = self.live;
        match (self.mode, &self.direct) {
            (_, Some(_)) => format!(
                "Live answered on {live} directly, and then not through the proxy. Try again, or run `unitosc doctor`."
            ),
            (mode, None) => format!(
                "{}Live does not answer on {live}. Start Live, close any dialog box, and choose unitosc or AbletonOSC as a \
                Control Surface in its MIDI settings; `unitosc doctor` can find out more. To try without Live, add --sim.",
                if mode == Mode::RunningProxy {
                    "The proxy is running, but "
                } else {
                    ""
                }
            ),
        }
    }

    fn advice(&self, run: &Summary) -> &'static str {
        if self.budget_ms < 100.0 {
            "AbletonOSC answers once in 100 ms, so no smaller budget can be met."
        } else if run.rate > 200 {
            "That rate may be more than Live can take; --ramp finds its limit."
        } else if run.lost > run.late {
            "Datagrams are being lost: use a cable, or run unitosc on Live's computer."
        } else if self.direct.as_ref().is_some_and(|run| run.within_budget) {
            "The direct path was fine. Try again: if it repeats, this computer is too busy for the proxy."
        } else {
            "Live misses ticks: lighten its load, and look for a client that floods it or causes /live/error."
        }
    }

    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let runs = match &self.ramp {
            Some(Ramp { steps, .. }) => {
                let labels = steps.iter().map(|step| format!("{} a second", step.rate));
                labels.zip(steps).collect()
            }
            None => Vec::from_iter(self.judged().into_iter().map(|(a, b)| (a.into(), b))),
        };
        if !runs.is_empty() {
            table(out, &runs)?;
            if self.ramp.is_none() {
                histograms(out, &runs)?;
            }
            self.print_notes(out)?;
        }
        if let Some(sets) = &self.sets {
            sets.print(out)?;
        }
        let colour = match self.verdict {
            Verdict::WithinBudget => AnsiColor::Green,
            Verdict::OverBudget | Verdict::Silent => AnsiColor::Red,
        };
        let style = colour.on_default().bold();
        writeln!(out, "\n{style}{}{style:#}", self.message)
    }

    fn print_notes(&self, out: &mut impl Write) -> io::Result<()> {
        match self.tick_ms {
            Some(tick) => writeln!(
                out,
                "\nLive's tick is {tick:.1} ms. Healthy round trips are spread evenly from 0 to one tick."
            ),
            None => writeln!(
                out,
                "\nNo tick could be measured: that takes several ticks, at {SLOWEST_RATE_FOR_TICK} probes a second or more."
            ),
        }?;
        if let Some(Inside { p50_us, p99_us }) = self.inside_proxy {
            writeln!(
                out,
                "By its own count the proxy passes a message in {p50_us:.0} us (p99 {p99_us:.0} us)."
            )?;
        }
        if self.mode == Mode::RunningProxy {
            writeln!(
                out,
                "The direct path was not measured, as the running proxy holds Live's reply port.\n\
                These times include Live, the proxy and its other clients' load. Stop it to compare."
            )?;
        }
        Ok(())
    }
}

impl Ramp {
    pub fn of(steps: Vec<Summary>) -> Self {
        let last_rate = |holds| {
            let step = steps.iter().rfind(|step| step.within_budget == holds);
            step.map(|step| step.rate)
        };
        Self {
            keeps_up_at: last_rate(true),
            falls_behind_at: last_rate(false),
            steps,
        }
    }

    fn outcome(&self) -> String {
        let held = self.keeps_up_at.unwrap_or(0);
        match self.falls_behind_at {
            Some(rate) => {
                format!("Live keeps up with {held} messages a second, and falls behind at {rate}.")
            }
            None => format!("Live keeps up with {held} messages a second, the highest rate tried."),
        }
    }
}

fn table(out: &mut impl Write, runs: &[(String, &Summary)]) -> io::Result<()> {
    let bold = Style::new().bold();
    write!(out, "\n{bold}{:18}", "round trip (ms)")?;
    for heading in ["p50", "p90", "p99", "max", "sent", "late", "lost"] {
        write!(out, "{heading:>8}")?;
    }
    writeln!(out, "{bold:#}")?;
    for (label, run) in runs {
        write!(out, "{label:18}")?;
        for time in [run.p50_ms, run.p90_ms, run.p99_ms, run.max_ms] {
            let time = time.map_or("-".into(), |time| format!("{time:.1}"));
            write!(out, "{time:>8}")?;
        }
        writeln!(out, "{:>8}{:>8}{:>8}", run.sent, run.late, run.lost)?;
    }
    Ok(())
}

/// Side by side, on one scale.
fn histograms(out: &mut impl Write, runs: &[(String, &Summary)]) -> io::Result<()> {
    let all = || runs.iter().map(|(_, run)| &run.histogram);
    let longest = all().max_by_key(|bars| bars.len());
    let Some(tallest) = all().flatten().map(|bar| bar.count).max() else {
        return Ok(());
    };
    let column = WIDEST_COLUMN.min(COLUMNS_WIDTH / runs.len());
    let headings = runs.iter().map(|(label, _)| format!("{label:column$}"));
    writeln!(
        out,
        "\n{:>9}  {}",
        "ms",
        String::from_iter(headings).trim_end()
    )?;
    for (row, bar) in longest.into_iter().flatten().enumerate() {
        let span = match bar.to_ms {
            Some(to) => format!("{}-{to}", bar.from_ms),
            None => format!("{}+", bar.from_ms),
        };
        let cells = all().map(|bars| match bars.get(row).map_or(0, |bar| bar.count) {
            0 => " ".repeat(column),
            count => {
                let marks = "#".repeat((count * (column - 8)).div_ceil(tallest));
                format!("{:column$}", format!("{marks} {count}"))
            }
        });
        let line = format!("{span:>9}  {}", String::from_iter(cells));
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

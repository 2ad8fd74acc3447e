//! What a running proxy prints.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::time::Instant;

use anstyle::{AnsiColor, Style};
use crossbeam_channel::{Receiver, bounded, select_biased};

use super::output::{self, INTERRUPTED};
use crate::engine::Notice;
use crate::net::{Proxy, Report};
use crate::quote::plain;

/// Receives when the user presses Ctrl-C or the process is told to end. A second time, it ends.
pub fn interruptions() -> Result<Receiver<()>, ctrlc::Error> {
    let (sender, receiver) = bounded(1);
    let mut first = None;
    ctrlc::set_handler(move || {
        // A closing terminal sends several signals at once, which is not the user insisting.
        if first.get_or_insert_with(Instant::now).elapsed().as_secs() >= 1 {
            std::process::exit(INTERRUPTED.into());
        }
        let _ = sender.try_send(());
    })?;
    Ok(receiver)
}

fn print(report: Report, live: SocketAddr, started: Instant) -> io::Result<()> {
    let notice = match report {
        Report::Problem(problem) => return output::report(&[problem]).map(drop),
        Report::Notice(notice) => notice,
    };
    let good = AnsiColor::Green.on_default();
    let bad = AnsiColor::Yellow.on_default();
    let (style, text) = match notice {
        Notice::LiveAnswers => (good, format!("Live answers on {live}")),
        Notice::LiveSilent => (
            bad,
            format!(
                "Live does not answer on {live}; waiting for it (`unitosc doctor` can find out why)"
            ),
        ),
        Notice::SetLoaded => (good, "Live loaded a set".into()),
        Notice::ClientAppeared(peer) => (Style::new(), format!("client {peer} appeared")),
        Notice::ClientLeft(peer) => (Style::new(), format!("client {peer} is gone")),
        Notice::Info(text) => (Style::new(), text),
        Notice::Warning(text) => (bad, format!("warning: {text}")),
    };
    let seconds = started.elapsed().as_secs();
    let dim = Style::new().dimmed();
    let time = format!(
        "{}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    );
    writeln!(
        anstream::stdout(),
        "{dim}{time}{dim:#} {style}{}{style:#}",
        plain(&text)
    )
}

/// Prints the proxy's reports until interrupted, then stops it and prints a summary.
pub fn serve(
    mut proxy: Proxy,
    interruptions: &Receiver<()>,
    before_stop: impl FnOnce(),
) -> Result<(), &'static str> {
    let started = Instant::now();
    let live = proxy.handle.config().live.address;
    let reports = proxy.reports.clone();
    let (printing, stopped) = bounded::<()>(0);
    // On a thread of its own, so that a stalled terminal cannot keep a sweep from being undone.
    let printer = std::thread::spawn(move || {
        loop {
            select_biased! {
                recv(reports) -> report => match report {
                    Ok(report) => drop(print(report, live, started)),
                    Err(_) => return,
                },
                recv(stopped) -> _ => return,
            }
        }
    });
    select_biased! {
        recv(interruptions) -> _ => {}
        recv(proxy.ended) -> _ => {}
    }
    before_stop();
    let stats = proxy.stop();
    drop(printing);
    let _ = printer.join();
    let _ = summary(&stats.ok_or("the proxy stopped unexpectedly")?);
    Ok(())
}

fn summary(stats: &[(String, f64)]) -> io::Result<()> {
    let stat = |name: &str| {
        stats
            .iter()
            .find(|(other, _)| other == name)
            .map_or(0.0, |(_, value)| *value)
    };
    let mut out = anstream::stdout();
    let heard = stat("from_clients");
    let sent = stat("to_live");
    let back = stat("from_live");
    writeln!(
        out,
        "\n{heard} packets from clients, {sent} messages to Live, {back} from Live"
    )?;
    writeln!(
        out,
        "{:26}{:>9}{:>9}{:>9}{:>9}",
        "", "count", "p50", "p99", "max"
    )?;
    let rows = [
        ("passed through (us)", "passed", "_us"),
        ("rewritten (us)", "rewritten", "_us"),
        ("held for the tick (ms)", "held", "_ms"),
        ("Live's round trip (ms)", "round_trip", "_ms"),
        ("calibration (ms)", "calibration", "_ms"),
        ("messages a tick", "messages_per_tick", ""),
    ];
    for (label, name, unit) in rows {
        let count = stat(&format!("{name}_count"));
        let [p50, p99, max] =
            ["p50", "p99", "max"].map(|part| stat(&format!("{name}_{part}{unit}")));
        if count > 0.0 {
            writeln!(out, "{label:26}{count:>9}{p50:>9.1}{p99:>9.1}{max:>9.1}")?;
        }
    }
    let drops = stats.iter().filter(|(_, count)| *count > 0.0);
    let drops = drops
        .filter_map(|(name, count)| Some(format!("{count} {}", name.strip_prefix("dropped_")?)));
    let drops = drops
        .reduce(|all, one| format!("{all}, {one}"))
        .unwrap_or("none".into());
    writeln!(
        out,
        "over one tick: {:.1}% of requests; dropped: {drops}",
        stat("over_one_tick_share") * 100.0
    )
}

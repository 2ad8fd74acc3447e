//! Has parameters calibrated and shows the progress, for `calibrate` and `layout`.
//!
//! They are asked for one at a time, since a proxy cannot be told to drop a whole device's request.

use std::error::Error;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use anstyle::AnsiColor;
use crossbeam_channel::Receiver;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::live_set::{self, Device, Item};
use super::{check, log};
use crate::client::{Client, text_at};
use crate::config::{Config, Mode};
use crate::engine::Notice;
use crate::net::Report;
use crate::osc::Arg;
use crate::profile::Journal;

/// The exit code of a program ended by Ctrl-C.
pub const INTERRUPTED: u8 = 130;
/// Longer than the proxy lets a request wait for its turn, and then a slow sweep.
const LONGEST_SWEEP: Duration = Duration::from_secs(75);
const PING_EVERY: Duration = Duration::from_millis(500);
const PROXY_GONE: Duration = Duration::from_secs(5);
const GLANCE: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct Tally<'a> {
    pub calibrated: Vec<&'a Item>,
    /// Mapped to a macro, which is no fault.
    pub disabled: usize,
    pub failed: usize,
    /// Why the rest could not be swept either.
    pub obstacle: Option<String>,
    pub is_interrupted: bool,
}

enum Outcome {
    Calibrated { model: String },
    Refused { code: String, message: String },
    Abandoned,
}

pub fn warn(text: &str) -> io::Result<()> {
    let style = AnsiColor::Yellow.on_default();
    let text = log::plain(text);
    writeln!(anstream::stderr(), "{style}warning: {text}{style:#}")
}

fn warn_of_side_effects(config: &Config) -> io::Result<()> {
    let sound = match config.calibration.mute {
        true => "The track is muted meanwhile",
        false => "It will be heard (mute = false)",
    };
    warn(&format!(
        "sweeping a parameter overrides its automation (use Re-Enable Automation afterwards) \
         and enters Live's undo history. {sound}, and every value is put back."
    ))
}

fn progress_bar(length: usize) -> ProgressBar {
    let template = "{bar:30} {pos}/{len} {wide_msg}";
    let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    // It draws nothing unless the output is a terminal.
    ProgressBar::with_draw_target(Some(length as u64), ProgressDrawTarget::stdout())
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear)
}

pub fn sweep_all<'a>(
    client: &mut Client,
    config: &Config,
    devices: &'a [Device],
    interruptions: &Receiver<()>,
) -> Result<Tally<'a>, Box<dyn Error>> {
    let mut tally = Tally::default();
    let total = devices.iter().map(|device| device.parameters.len()).sum();
    if total > 0
        && config.calibration.mode != Mode::Off
        && live_set::stat(client, "companion") != Some(1.0)
    {
        warn_of_side_effects(config)?;
    }
    let bar = progress_bar(total);
    // A closed pipe is no reason to leave the work half done.
    let say = |line: &str| bar.suspend(|| _ = writeln!(anstream::stdout(), "{}", log::plain(line)));
    for device in devices.iter().filter(|d| !d.parameters.is_empty()) {
        say(&format!("{}: {}", device.track.name, device.device.name));
        for parameter in &device.parameters {
            if !interruptions.is_empty() {
                break;
            }
            bar.set_message(log::plain(&parameter.name));
            let label = format!("{:>4}  {:24}", parameter.index, parameter.name);
            match sweep(client, &device.words(parameter), interruptions)? {
                Outcome::Calibrated { model } => {
                    say(&format!("{label} {model}"));
                    tally.calibrated.push(parameter);
                }
                Outcome::Refused { code, message } => match code.as_str() {
                    "disabled" => {
                        say(&format!("{label} skipped: {message}"));
                        tally.disabled += 1;
                    }
                    // If Live still answers, the trouble is with this parameter alone.
                    "timeout" if does_live_answer(client) => {
                        say(&format!("{label} failed: {message}"));
                        tally.failed += 1;
                    }
                    "recording" => {
                        let cause = "Live is recording, and would record the sweeps; \
                                     stop recording and run this again";
                        tally.obstacle = Some(cause.into());
                    }
                    _ => tally.obstacle = Some(message),
                },
                Outcome::Abandoned => {}
            }
            if tally.obstacle.is_some() {
                return Ok(tally);
            }
            bar.inc(1);
        }
        if !interruptions.is_empty() {
            tally.is_interrupted = true;
            break;
        }
    }
    Ok(tally)
}

fn does_live_answer(client: &mut Client) -> bool {
    const COUNT: &str = "/live/song/get/num_tracks";
    (0..3).any(|_| client.ask(COUNT, &[], COUNT, PING_EVERY).is_ok())
}

/// On Ctrl-C a proxy of our own undoes the sweep as it stops. A shared one is left to finish it.
fn sweep(
    client: &mut Client,
    words: &[Arg],
    interruptions: &Receiver<()>,
) -> Result<Outcome, Box<dyn Error>> {
    client.send("/unit/device/calibrate", words)?;
    let started = Instant::now();
    let (mut heard, mut pinged) = (started, started);
    while started.elapsed() < LONGEST_SWEEP && heard.elapsed() < PROXY_GONE {
        if client.own_proxy.is_some() && !interruptions.is_empty() {
            return Ok(Outcome::Abandoned);
        }
        if pinged.elapsed() >= PING_EVERY {
            client.send("/unit/ping", &[])?;
            pinged = Instant::now();
        }
        let Some(reply) = client.receive_reply(Instant::now() + GLANCE)? else {
            continue;
        };
        heard = Instant::now();
        let text = |at| text_at(&reply, at).to_owned();
        match reply.addr.as_str() {
            "/unit/device/calibrated" => return Ok(Outcome::Calibrated { model: text(3) }),
            "/unit/error" => {
                let (code, message) = (text(1), text(2));
                return Ok(Outcome::Refused { code, message });
            }
            _ => {}
        }
    }
    Err("the proxy stopped answering during a sweep; run `unitosc doctor`".into())
}

/// Stops a proxy of our own, which undoes a sweep and saves, and prints what it had to say.
pub fn finish(client: &mut Client) -> io::Result<()> {
    let Some(proxy) = &mut client.own_proxy else {
        return Ok(());
    };
    proxy.stop();
    for report in proxy.reports.try_iter() {
        match report {
            Report::Problem(problem) => drop(check::report(&[problem])?),
            // Refusals of our own requests were shown as they came.
            Report::Notice(Notice::Warning(text)) if !text.contains("/unit/device/") => {
                warn(&text)?
            }
            Report::Notice(_) => {}
        }
    }
    if let Ok(Some(journal)) = Journal::read(&proxy.handle.config().files.profiles) {
        warn(&format!(
            "Live did not confirm that {:?} is put back and track {:?} unmuted; `unitosc run` will see to it",
            journal.parameter.1, journal.track.1
        ))?;
    }
    Ok(())
}

//! Has parameters calibrated and shows the progress, for `calibrate`, `soundcheck` and `layout`.
//!
//! They are asked for one at a time, since a proxy cannot be told to drop a whole device's request.

use std::collections::HashSet;
use std::error::Error;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::output::{self, warn};
use crate::client::{Client, Reply, request};
use crate::config::{Config, Mode};
use crate::engine::Notice;
use crate::net::Report;
use crate::profile::Journal;
use crate::protocol::{ClientError, ErrorCode, Verdict};
use crate::quote::{plain, quoted};
use crate::source::check_writable;

/// Longer than the proxy lets a request wait for its turn, and then a slow sweep.
const LONGEST_SWEEP: Duration = Duration::from_secs(75);
const PING_EVERY: Duration = Duration::from_millis(500);
const PROXY_GONE: Duration = Duration::from_secs(5);
/// How often Ctrl-C is looked for.
const POLL_EVERY: Duration = Duration::from_millis(50);

/// One parameter to measure.
pub struct Order {
    /// Its track and device.
    pub heading: String,
    pub index: Option<usize>,
    pub name: String,
    /// The same for a parameter and its twins, which share a profile.
    pub profile: Option<String>,
    /// It is known that not even the companion can measure it without writing.
    pub surely_writes: bool,
    /// A `/unit/device/calibrate` or a `/unit/prepare`.
    pub request: Vec<u8>,
}

#[derive(Default)]
pub struct Tally<'a> {
    pub calibrated: Vec<&'a Order>,
    /// Left alone, since a twin had just been measured.
    pub twins: usize,
    /// Mapped to a macro, which is no fault.
    pub disabled: usize,
    /// Those with no range, which leave nothing to measure.
    pub skipped: usize,
    pub failed: usize,
    /// Why the rest could not be swept either.
    pub obstacle: Option<String>,
    pub is_interrupted: bool,
}

enum Outcome {
    Calibrated {
        model: String,
    },
    Refused {
        code: Option<ErrorCode>,
        message: String,
    },
    Abandoned,
}

pub fn require_writable(config: &Config) -> Result<(), String> {
    let folder = &config.files.profiles;
    check_writable(folder).map_err(|error| {
        format!(
            "cannot write to {}: {error}; nothing was swept, since it could not be kept. \
             Change profiles under [files] in proxy.toml",
            folder.display()
        )
    })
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
    orders: &'a [Order],
    interruptions: &Receiver<()>,
) -> Result<Tally<'a>, Box<dyn Error>> {
    let surely_writes = orders.iter().any(|order| order.surely_writes);
    if !orders.is_empty()
        && config.calibration.mode != Mode::Off
        && (surely_writes || !client.has_companion())
    {
        warn_of_side_effects(config)?;
    }
    let bar = progress_bar(orders.len());
    // A closed pipe is no reason to leave the work half done.
    let say = |line: &str| bar.suspend(|| _ = writeln!(anstream::stdout(), "{}", plain(line)));
    let mut tally = Tally::default();
    let mut measured = HashSet::new();
    let mut heading = "";
    for order in bar.wrap_iter(orders.iter()) {
        if !interruptions.is_empty() || tally.obstacle.is_some() {
            break;
        }
        if order
            .profile
            .as_ref()
            .is_some_and(|profile| measured.contains(profile))
        {
            tally.twins += 1;
            continue;
        }
        if std::mem::replace(&mut heading, &order.heading) != order.heading {
            say(heading);
        }
        bar.set_message(plain(&order.name));
        let index = order.index.map_or(String::new(), |index| index.to_string());
        let label = format!("{index:>4}  {:24}", order.name);
        match sweep(client, &order.request, interruptions)? {
            Outcome::Calibrated { model } => {
                say(&format!("{label} {model}"));
                measured.extend(&order.profile);
                tally.calibrated.push(order);
            }
            Outcome::Refused { code, message } => match code {
                Some(ErrorCode::Disabled) => {
                    say(&format!("{label} skipped: {message}"));
                    tally.disabled += 1;
                }
                Some(ErrorCode::Uncalibrated) if message == ClientError::no_range().message => {
                    say(&format!("{label} skipped: {message}"));
                    tally.skipped += 1;
                }
                // If Live still answers, the trouble is with this parameter alone.
                Some(ErrorCode::Timeout) if does_live_answer(client) => {
                    say(&format!("{label} failed: {message}"));
                    tally.failed += 1;
                }
                Some(ErrorCode::Recording) => {
                    let cause = "Live is recording, and would record the sweeps; \
                                 stop recording and run this again";
                    tally.obstacle = Some(cause.into());
                }
                Some(ErrorCode::Timeout | ErrorCode::TooOld) | None => {
                    tally.obstacle = Some(message)
                }
                Some(ErrorCode::Uncalibrated)
                    if config.calibration.mode == Mode::Off && !client.has_companion() =>
                {
                    tally.obstacle = Some(message)
                }
                Some(_) => {
                    say(&format!("{label} failed: {message}"));
                    tally.failed += 1;
                }
            },
            Outcome::Abandoned => {}
        }
    }
    tally.is_interrupted = !interruptions.is_empty();
    Ok(tally)
}

fn does_live_answer(client: &mut Client) -> bool {
    const COUNT: &str = "/live/song/get/num_tracks";
    client.has_companion() || (0..3).any(|_| client.await_live(COUNT, PING_EVERY).is_ok())
}

/// On Ctrl-C a proxy of our own undoes the sweep as it stops. A shared one is left to finish it.
fn sweep(
    client: &mut Client,
    message: &[u8],
    interruptions: &Receiver<()>,
) -> Result<Outcome, Box<dyn Error>> {
    client.send_packet(message)?;
    let mut outcome = Outcome::Abandoned;
    let started = Instant::now();
    let mut heard = started;
    let mut pinged = started;
    while started.elapsed() < LONGEST_SWEEP && heard.elapsed() < PROXY_GONE {
        if client.own_proxy.is_some() && !interruptions.is_empty() {
            return Ok(Outcome::Abandoned);
        }
        if pinged.elapsed() >= PING_EVERY {
            client.send(&request::ping())?;
            pinged = Instant::now();
        }
        let Some(reply) = client.reply_before(Instant::now() + POLL_EVERY)? else {
            continue;
        };
        heard = Instant::now();
        match reply {
            Reply::Calibrated(_, done) => return Ok(Outcome::Calibrated { model: done.model }),
            Reply::Complaint(error) if error.is_error() => {
                return Ok(Outcome::Refused {
                    code: error.error_code(),
                    message: error.message,
                });
            }
            Reply::Finding(_, finding) => {
                let message = finding.text;
                outcome = match finding.verdict {
                    Verdict::Found | Verdict::Clamped => continue,
                    Verdict::Measured => Outcome::Calibrated { model: message },
                    Verdict::Error(code) => Outcome::Refused {
                        code: Some(code),
                        message,
                    },
                    _ => Outcome::Refused {
                        code: None,
                        message,
                    },
                };
            }
            Reply::Checked { .. } => return Ok(outcome),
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
            Report::Problem(problem) => drop(output::report(&[problem])?),
            // Refusals of our own requests were shown as they came.
            Report::Notice(Notice::Warning(text)) if !text.contains("/unit/device/") => {
                warn(&text)?
            }
            Report::Notice(_) => {}
        }
    }
    if let Ok(Some(journal)) = Journal::read(&proxy.handle.config().files.profiles) {
        warn(&format!(
            "Live did not confirm that {} is put back and track {} unmuted; `unitosc run` will see to it",
            quoted(&journal.parameter.1),
            quoted(&journal.track.1)
        ))?;
    }
    Ok(())
}

//! How long sets and feedback take. That needs writes, so it is only measured on the simulator.

use std::error::Error;
use std::io::{self, Write};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use anstyle::Style;
use serde::Serialize;

use crate::cli::demo;
use crate::client::{ANSWER_WAIT, AskError, Client, Parameter, Reply, request};
use crate::config::Opening;
use crate::osc::Arg;
use crate::protocol::Place;
use crate::sim::{Mixer, Server};

const TRIES: u32 = 9;
const TICK: Duration = Duration::from_millis(100);
/// The Reverb of the simulated set.
const TRACK: usize = 2;
const DEVICE: usize = 1;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Debug, Serialize)]
pub struct Sets {
    stock: Medians,
    companion: Medians,
}

#[derive(Debug, Serialize)]
struct Medians {
    first_set_ms: f64,
    later_set_ms: f64,
    feedback_ms: f64,
}

/// Each path has a Live of its own, so the two can wait at the same time.
pub fn measure() -> Outcome<Sets> {
    let stock = thread::spawn(|| measure_path(false).map_err(|error| error.to_string()));
    let companion = measure_path(true)?;
    let stock = stock.join().or(Err("the simulator has failed"))??;
    Ok(Sets { stock, companion })
}

fn measure_path(has_companion: bool) -> Outcome<Medians> {
    let live = demo::start_live(has_companion)?;
    let folder = tempfile::tempdir()?;
    let proxy = demo::start_apart(&live, folder.path(), Opening::Nothing)?;
    let client = &mut Client::inside(&proxy)?;
    if has_companion && !client.await_companion(ANSWER_WAIT) {
        return Err("the simulated companion does not answer".into());
    }
    let first_set_ms = median(|nth| time_set(client, &live, nth, 0.37))?;
    let later_set_ms = median(|nth| time_set(client, &live, nth, 0.81))?;
    client.send(&request::start_listen(&Parameter::send(&Place::at(0), 0)))?;
    await_value(client)?;
    let feedback_ms = median(|nth| {
        live.with(|live| live.turn_mixer(0, Mixer::Send(0), f64::from(nth + 1) / 10.0));
        let moved = Instant::now();
        await_value(client)?;
        Ok(moved.elapsed())
    })?;
    Ok(Medians {
        first_set_ms,
        later_set_ms,
        feedback_ms,
    })
}

fn await_value(client: &mut Client) -> Result<(), AskError> {
    client.wait_for(ANSWER_WAIT, |reply| {
        matches!(reply, Reply::Value(..)).then_some(())
    })
}

/// A try ends with an answer from Live, so the pauses spread the tries evenly over its rhythm.
fn median(mut time: impl FnMut(u32) -> Outcome<Duration>) -> Outcome<f64> {
    let mut times = Vec::new();
    for nth in 0..TRIES {
        sleep(TICK + TICK * (2 * nth + 1) / (2 * TRIES));
        times.push(time(nth)?);
    }
    times.sort();
    Ok((times[times.len() / 2].as_secs_f64() * 1e4).round() / 10.0)
}

/// Sets the `nth` knob to what it shows at `share` of its range.
fn time_set(client: &mut Client, live: &Server, nth: u32, share: f64) -> Outcome<Duration> {
    let knob = live.with(|live| {
        let all = live.song.tracks[TRACK].devices[DEVICE].parameters.iter();
        all.filter(|it| !it.quantized).nth(nth as usize).cloned()
    });
    let knob = knob.ok_or("the simulated device has too few knobs")?;
    let text = knob.text_at(knob.min + (knob.max - knob.min) * share);
    let names = [
        Place::at(TRACK),
        Place::at(DEVICE),
        Place::Path(knob.name.clone()),
    ];
    let set = request::set(&Parameter::of_device(names), &[Arg::Str(&text)]);
    let sent = Instant::now();
    client.send(&set)?;
    while !live.with(|live| {
        let is_shown = live.song.by_id(knob.id).is_some_and(|it| it.text() == text);
        is_shown && !live.song.tracks[TRACK].mute
    }) {
        if sent.elapsed() > ANSWER_WAIT {
            return Err(format!("the simulated Live never showed {text}").into());
        }
        sleep(Duration::from_micros(250));
    }
    let time = sent.elapsed();
    client.sync(ANSWER_WAIT)?;
    Ok(time)
}

impl Sets {
    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let bold = Style::new().bold();
        let Self { stock, companion } = self;
        let title = "median (ms)";
        let [left, right] = ["AbletonOSC", "companion"];
        writeln!(out, "\n{bold}{title:22}{left:>12}{right:>12}{bold:#}")?;
        for (label, left, right) in [
            ("a first set", stock.first_set_ms, companion.first_set_ms),
            ("a later set", stock.later_set_ms, companion.later_set_ms),
            (
                "feedback from a send",
                stock.feedback_ms,
                companion.feedback_ms,
            ),
        ] {
            writeln!(out, "{label:22}{left:>12.1}{right:>12.1}")?;
        }
        Ok(())
    }
}

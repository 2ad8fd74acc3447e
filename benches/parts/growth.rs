//! A set, a push and a subscription, beside few and many subscriptions and waiting requests.

use std::time::Duration;

use unitosc::unstable::osc::{self, Arg};

use super::stage::{Stage, synths};

const TRACKS: usize = 100;
const KNOBS: usize = 81;
const MOST_SUBSCRIPTIONS: usize = 8000;
const A_TICK: usize = 20;
/// A slow sweep outlasts this, and so do the requests that wait for it.
const TICKS: usize = 200;

fn knob(n: usize) -> [usize; 3] {
    [n / (KNOBS - 1), 0, n % (KNOBS - 1)]
}

/// The simulated Live goes through all its listeners in each tick, which empties the processor's
/// caches. So it has as many in every row, and only the engine's share of them differs.
fn fill_live(stage: &mut Stage, subscriptions: usize) {
    for n in subscriptions..MOST_SUBSCRIPTIONS {
        let indices = knob(n).map(|index| Arg::Int(index as i32));
        let start = osc::encode(
            "/live/device/start_listen/parameter/value",
            &[&indices[..], &[Arg::Str("other")]].concat(),
        );
        stage.live.receive(&start);
        stage.live.drain();
        stage.live.take_replies();
    }
}

fn stage_with(subscriptions: usize, waiting: usize) -> Stage {
    let mut song = synths(TRACKS, KNOBS);
    song.parameter_mut(0, 0, "Knob 80").lag_ticks = 12;
    let mut stage = Stage::new(song, false);
    send(&mut stage, 1, "set", [0, 0, 1, 500]);
    // Its curve must be known, or the sets that are measured would only wait for it.
    stage.ticks(10);
    for n in 0..subscriptions {
        send(&mut stage, 2, "start_listen", knob(n));
        stage.ticks(usize::from(n % A_TICK == 0));
    }
    stage.ticks(20);
    fill_live(&mut stage, subscriptions);
    send(&mut stage, 3, "calibrate", [0, 0, KNOBS - 1]);
    stage.ticks(20);
    (0..waiting).for_each(|_| send(&mut stage, 3, "get", [0, 0, KNOBS - 1]));
    assert_eq!(stage.errors, 0);
    assert_eq!(stage.live.listener_count(), MOST_SUBSCRIPTIONS);
    stage
}

fn send<const N: usize>(stage: &mut Stage, client: u16, verb: &str, words: [usize; N]) {
    stage.send(
        client,
        &format!("/unit/device/{verb}"),
        &words.map(|word| Arg::Int(word as i32)),
    );
}

fn set(stage: &mut Stage, step: usize) {
    send(stage, 1, "set", [0, 0, 1, 100 + step % 700]);
}

fn push(stage: &mut Stage, step: usize) {
    stage.live.turn(0, 0, 2, (step % 97) as f64 / 100.0);
}

/// Each lasts for three ticks.
fn subscription(stage: &mut Stage, step: usize) {
    send(stage, 1, "start_listen", [1, 0, step % (KNOBS - 1)]);
    send(
        stage,
        1,
        "stop_listen",
        [1, 0, (step + A_TICK) % (KNOBS - 1)],
    );
}

fn median_micros(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1e6
}

/// The engine's microseconds for a whole tick with `A_TICK` steps of this work.
fn cost(stage: &mut Stage, work: fn(&mut Stage, usize)) -> f64 {
    let mut ticks = Vec::new();
    for tick in 0..TICKS {
        stage.spent = Duration::ZERO;
        for step in 0..A_TICK {
            work(stage, tick * A_TICK + step);
        }
        stage.take_replies();
        stage.ticks(1);
        ticks.push(stage.spent);
    }
    median_micros(ticks)
}

pub fn print_table() {
    println!(
        "\n{:34}{:>16}{:>16}{:>16}",
        "median us for a tick with 20", "sets", "pushes", "subscriptions"
    );
    for (subscriptions, waiting) in [(10, 10), (MOST_SUBSCRIPTIONS, 10), (10, 1000)] {
        print!(
            "{:34}",
            format!("{subscriptions} subscriptions, {waiting} waiting")
        );
        for work in [set, push, subscription] {
            let micros = cost(&mut stage_with(subscriptions, waiting), work);
            print!("{micros:>16.0}");
        }
        println!();
    }
}

//! A set, a push and a subscription, beside few and many subscriptions and waiting requests.

use std::time::Duration;

use criterion::Criterion;
use unitosc::unstable::osc::Arg;

use super::stage::{Stage, synths};

const TRACKS: usize = 100;
const KNOBS: usize = 81;
const A_TICK: usize = 20;
/// A slow sweep outlasts this, and so do the requests that wait for it.
const TICKS_OF_WAITING: u64 = 250;

fn stage_with(subscriptions: usize, waiting: usize) -> Stage {
    let mut song = synths(TRACKS, KNOBS);
    song.parameter_mut(0, 0, "Knob 80").lag_ticks = 12;
    let mut stage = Stage::new(song, false);
    send(&mut stage, 1, "set", [0, 0, 1, 500]);
    for n in 0..subscriptions {
        send(
            &mut stage,
            2,
            "start_listen",
            [n / (KNOBS - 1), 0, n % (KNOBS - 1)],
        );
        stage.ticks(usize::from(n % A_TICK == 0));
    }
    send(&mut stage, 3, "calibrate", [0, 0, KNOBS - 1]);
    stage.ticks(20);
    (0..waiting).for_each(|_| send(&mut stage, 3, "get", [0, 0, KNOBS - 1]));
    assert_eq!(stage.live.listener_count(), subscriptions);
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
    stage.take_replies();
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

pub fn growth(c: &mut Criterion) {
    let works = [
        ("set", set as fn(&mut Stage, usize)),
        ("push", push),
        ("subscription", subscription),
    ];
    for (name, work) in works {
        for (subscriptions, waiting) in [(10, 10), (8000, 10), (10, 1000)] {
            let mut stage = None;
            let title = format!("growth/{name}/{subscriptions} subscriptions, {waiting} waiting");
            c.bench_function(&title, |bencher| {
                bencher.iter_custom(|count| {
                    let steps = (0..count as usize).map(|step| {
                        // Making 8,000 subscriptions anew would take too long.
                        stage.take_if(|stage: &mut Stage| {
                            waiting > subscriptions && stage.live.ticks() > TICKS_OF_WAITING
                        });
                        let stage = stage.get_or_insert_with(|| stage_with(subscriptions, waiting));
                        stage.spent = Duration::ZERO;
                        work(stage, step);
                        stage.ticks(usize::from(step % A_TICK == A_TICK - 1));
                        stage.spent
                    });
                    steps.sum()
                })
            });
        }
    }
}

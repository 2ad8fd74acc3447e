//! As if alone: through the proxy, each client gets the replies, errors and pushes that a Live of
//! its own would send it, once, in order and in the same tick.

mod apart;
mod script;

use self::apart::Apart;
use self::script::{Action, CLIENTS, SLOTS_IN_A_TICK, Script, UNIT_CLIENT};
use crate::search::failing_seeds;
use crate::stage::{Stage, TICK, bundle, message, peer};
use crate::trace;

/// Long enough for a reply that the proxy holds back, or sends twice, to show.
const TICKS_AFTERWARDS: u32 = 25;

fn act(stage: &mut Stage, apart: &mut Apart, action: &Action) {
    match *action {
        Action::Send(client, ref lines) => {
            let texts: Vec<&str> = lines.iter().map(|line| line.text.as_str()).collect();
            let packet = match texts[..] {
                [text] => message(text),
                _ => bundle(&texts),
            };
            stage.send_packet(client, &packet);
            apart.send(client, lines);
        }
        Action::Unit(ref text) => stage.send_as(UNIT_CLIENT, text),
        Action::Turn(track, control, raw) => {
            trace::note(stage.time(), &format!("{action:?}"));
            stage.live.turn_mixer(track, control, raw);
            apart.turn(track, control, raw);
        }
        Action::Freeze(frozen) if frozen == apart.frozen => {}
        Action::Freeze(frozen) => {
            trace::note(stage.time(), &format!("{action:?}"));
            stage.live.frozen = frozen;
            apart.frozen = frozen;
        }
    }
}

fn play(script: &Script) -> Result<(), String> {
    let (mut stage, mut apart) = (Stage::demo(), Apart::new());
    let slot_length = TICK / SLOTS_IN_A_TICK;
    // Slots lie between ticks, so that it is never in doubt which came first.
    stage.run(stage.next_tick - stage.now + slot_length / 2);
    let mut events = script.0.iter().peekable();
    let (mut tick, mut idle_ticks) = (stage.live.ticks() as u32, 0);
    while idle_ticks < TICKS_AFTERWARDS {
        for slot in tick * SLOTS_IN_A_TICK..(tick + 1) * SLOTS_IN_A_TICK {
            while let Some((_, action)) = events.next_if(|(at, _)| *at <= slot) {
                act(&mut stage, &mut apart, action);
            }
            stage.run(slot_length / 4);
            if (slot + 1).is_multiple_of(SLOTS_IN_A_TICK) {
                compare(&mut stage, &mut apart, tick)?;
            }
            stage.run(slot_length * 3 / 4);
        }
        apart.tick();
        tick += 1;
        if events.peek().is_none() {
            act(&mut stage, &mut apart, &Action::Freeze(false));
            idle_ticks += u32::from(apart.is_idle());
        }
    }
    leave(&mut stage)
}

fn compare(stage: &mut Stage, apart: &mut Apart, tick: u32) -> Result<(), String> {
    for (place, client) in CLIENTS.into_iter().enumerate() {
        let (expected, got) = (apart.take(place), stage.take(client));
        if expected != got {
            let same = expected
                .iter()
                .zip(&got)
                .take_while(|(a, b)| a == b)
                .count();
            let (expected, got) = (expected.get(same), got.get(same));
            return Err(format!(
                "in tick {tick}, after {same} messages, client {client} got {got:?} for {expected:?}"
            ));
        }
    }
    let heard = stage.take(UNIT_CLIENT);
    match heard.iter().find(|text| !text.starts_with("/unit/")) {
        Some(text) => Err(format!(
            "in tick {tick}, client {UNIT_CLIENT} got another's {text:?}"
        )),
        None => Ok(()),
    }
}

fn leave(stage: &mut Stage) -> Result<(), String> {
    for client in CLIENTS.into_iter().chain([UNIT_CLIENT]) {
        stage.engine.client_disconnected(stage.now, peer(client));
    }
    stage.ticks(10);
    // Listening to the names of two devices makes an orphan with no proxy too.
    match stage.live.listener_count() - stage.live.orphan_count() {
        0 => Ok(()),
        left => Err(format!("{left} listeners stay after all clients have left")),
    }
}

/// Drops every event that a failure does not need.
fn shortest(mut script: Script) -> Script {
    for at in (0..script.0.len()).rev() {
        let mut shorter = script.clone();
        shorter.0.remove(at);
        if play(&shorter).is_err() {
            script = shorter;
        }
    }
    script
}

/// `ALONE_SEEDS=0..5000` searches further, and `ALONE_SEEDS=17 TRACE=1` replays one seed.
#[test]
fn each_client_gets_what_it_would_get_alone() {
    let run = |seed| trace::without(|| play(&Script::random(seed)));
    let failed = failing_seeds("ALONE_SEEDS", 0..100, run);
    if let Some(&seed) = failed.first() {
        let script = trace::without(|| shortest(Script::random(seed)));
        let failure = play(&script).unwrap_err();
        panic!("these seeds fail: {failed:?}\nSeed {seed} comes down to:\n{script}{failure}");
    }
}

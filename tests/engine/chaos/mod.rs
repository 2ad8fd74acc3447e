//! A search for faults. Each seed is a show in which clients play, people edit the set and things go
//! wrong, all at random, while a judge holds what happens against five rules:
//!
//! 1. **Exact, or refused.** A request ends on the value asked for, or with an error.
//! 2. **The thing that was meant, or nothing.** Work never passes to a neighbour or a namesake.
//! 3. **A hand wins.** What a person does after a request has arrived is not undone by it.
//! 4. **Nothing waits for what it does not touch.** Of two requests for one value, the later wins.
//! 5. **As if alone.** No client gets what is another's. `alone` searches further for this one.
//!
//! `clients`, `conductor`, `hands` and `troubles` have the acts. The seeds take turns: AbletonOSC alone, with the
//! companion, and with a companion that comes and goes.

mod clients;
mod conductor;
mod hands;
mod judge;
mod layout;
mod recalls;
mod show;
mod song;
mod troubles;
mod words;

use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;

use self::judge::{Failure, Verdict};
use self::show::Show;
use crate::search::failing_seeds;
use crate::trace;

const ACTS: usize = 40;

/// Plays those of a seed's acts that are kept. The pause after each is there in any case.
fn play(show: &mut Show, seed: u64, kept: &[bool]) -> Verdict {
    let mut dice = Rng::with_seed(!seed);
    for &is_kept in kept {
        show.dice = dice.fork();
        show.stop_doubtful_subscriptions();
        match show.dice.u8(..20) {
            _ if !is_kept => {}
            0..10 => show.request(),
            10..13 => show.turn_something(),
            13..17 => show.edit()?,
            _ => show.trouble()?,
        }
        if is_kept && show.dice.u8(..3) == 0 {
            show.conduct();
        }
        show.run(dice.u64(30..1000))?;
    }
    show.dice = dice;
    finish(show)
}

/// All work ends. Then each subscription must still tell of a hand, and sets must still land.
fn finish(show: &mut Show) -> Verdict {
    show.set_recording(false);
    show.wait_for_calm()?;
    come_to_rest(show)?;
    show.stop_doubtful_subscriptions();
    let watched = show.judge.watches.iter();
    let watched = watched.filter_map(|watch| show.judge.subject(watch).cloned());
    for place in Vec::from_iter(watched) {
        show.turn(&place);
    }
    show.run(2500)?;
    for _ in 0..2 {
        if let Some(place) = show.pick(|place| place.parameter.lag_ticks == 0) {
            show.set(&place, 0);
        }
    }
    come_to_rest(show)
}

fn come_to_rest(show: &mut Show) -> Verdict {
    show.until(60_000, "work never ends", |show| {
        let (judge, stage) = (&show.judge, &show.stage);
        let is_at_rest = |place: &layout::Place| judge.values[&place.id()].is_at_rest();
        show.agenda.is_empty()
            && show.errand.is_none()
            && stage.journal.is_none()
            && judge.requests.iter().all(|request| request.is_done)
            && judge.watches.iter().all(|watch| !watch.is_get)
            && judge.layout.places.iter().all(is_at_rest)
    })
}

/// Gives the failure and its story.
fn attempt(seed: u64, kept: &[bool]) -> Option<(Failure, String)> {
    let mut show = Show::new(seed);
    let failure = play(&mut show, seed, kept).err()?;
    show.note("the rule is broken");
    Some((failure, show.story))
}

/// Leaves out each act without which the show still fails in the same way.
fn shrink(seed: u64, kind: &str) -> [bool; ACTS] {
    let mut kept = [true; ACTS];
    for size in [10, 5, 1] {
        for start in (0..ACTS).step_by(size).rev() {
            let mut fewer = kept;
            fewer[start..start + size].fill(false);
            if fewer != kept && attempt(seed, &fewer).is_some_and(|(it, _)| it.kind == kind) {
                kept = fewer;
            }
        }
    }
    kept
}

/// `CHAOS_SEEDS=0..5000` searches further, and `CHAOS_SEEDS=17` replays one seed. The first show that
/// fails is shrunk, and with `TRACE=1` all the traffic of what is left of it is printed.
#[test]
fn the_five_rules_hold_in_random_shows() {
    let is_first = AtomicBool::new(true);
    let failed = failing_seeds("CHAOS_SEEDS", 0..120, |seed| {
        let Some((failure, _)) = trace::without(|| attempt(seed, &[true; ACTS])) else {
            return Ok(());
        };
        if !is_first.swap(false, Ordering::Relaxed) {
            return Err(failure.to_string());
        }
        let kept = trace::without(|| shrink(seed, failure.kind));
        let (failure, story) = attempt(seed, &kept).expect("a seed always plays the same show");
        Err(format!("{failure}\n{story}"))
    });
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

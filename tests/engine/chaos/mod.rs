//! Random requests, fades, cues, recalls, hands, faults and set loads. Whatever happens, each write is one that somebody
//! asked for or a muted sweep's, each mute ends as it should, each set lands or is refused, no
//! subscription reports another's value, and sweeps come to an end. The seeds take turns:
//! AbletonOSC alone, with the companion, and with a companion that comes and goes.

mod acts;
mod control;
mod judge;

use self::acts::Show;
use self::control::Use;
use self::judge::Verdict;
use crate::search::failing_seeds;
use crate::stage::Faults;

fn play(show: &mut Show) -> Verdict {
    (0..60).try_for_each(|_| show.step())?;
    show.set_network(Faults::default());
    show.stage.live.set_recording(false);
    show.ticks(400)?;
    show.judge.judge_end(&show.stage)?;
    subscriptions_are_alive(show)?;
    everything_still_works(show)
}

fn subscriptions_are_alive(show: &mut Show) -> Verdict {
    for at in 0..show.judge.controls.len() {
        let control = &mut show.judge.controls[at];
        if !control.is_subscribed {
            continue;
        }
        if control.usage == Use::Automated {
            control.last_report = None;
        }
        let raw = show.turn(at);
        show.ticks(15)?;
        let control = &show.judge.controls[at];
        // Automation has moved on since, and the text of a slow parameter is the one before.
        let is_loose = control.usage == Use::Automated || control.parameter.lag_ticks > 0;
        let report = control.last_report.as_deref();
        if !report.is_some_and(|report| is_loose || control.is_told(report, raw)) {
            let (name, text) = (control.name(), control.parameter.text_at(raw));
            return Err(format!(
                "{name} was turned to {text}, and its subscriber last heard {report:?}"
            ));
        }
    }
    Ok(())
}

/// With no fault left, no set may be refused.
fn everything_still_works(show: &mut Show) -> Verdict {
    for at in 0..show.judge.controls.len() {
        let control = &mut show.judge.controls[at];
        control.refused_at = None;
        if control.usage == Use::Played {
            show.set(at);
        }
    }
    show.ticks(100)?;
    if let Some(control) = show
        .judge
        .controls
        .iter()
        .find(|control| control.refused_at.is_some())
    {
        return Err(format!(
            "in the calm, a set of {} was refused",
            control.name()
        ));
    }
    show.judge.judge_end(&show.stage)?;
    show.stage.send_as(3, "/live/test");
    show.stage.ticks(1);
    match &show.stage.take(3)[..] {
        [answer] if answer == "/live/test ok" => Ok(()),
        heard => Err(format!("/live/test was answered with {heard:?}")),
    }
}

/// `CHAOS_SEEDS=0..5000` searches further, and `CHAOS_SEEDS=17 TRACE=1` replays one seed.
#[test]
fn the_promise_holds_through_random_faults_and_edits() {
    let failed = failing_seeds("CHAOS_SEEDS", 0..30, |seed| {
        let mut show = Show::new(seed);
        play(&mut show).map_err(|failure| {
            format!(
                "in tick {}, {failure}\n{}",
                show.stage.live.ticks(),
                show.story
            )
        })
    });
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

/// Each loses a fade's first writes, or has a listener speak of another track, just as tracks move.
#[test]
fn a_fade_is_not_given_up_in_these_shows() {
    for seed in [2406, 4196, 4700] {
        assert_eq!(play(&mut Show::new(seed)), Ok(()), "{seed}");
    }
}

/// The check of a sweep's undoing is answered only after the companion has set that parameter.
#[test]
fn a_late_witness_is_no_hand_in_this_show() {
    assert_eq!(play(&mut Show::new(7796)), Ok(()));
}

/// Tracks move just as a killed sweep is looked for, so that its device seems to be gone.
#[test]
fn a_killed_sweep_is_undone_in_this_show() {
    assert_eq!(play(&mut Show::new(15387)), Ok(()));
}

//! Sweeps of the "Gain" on the track "Bass", which starts at 0.25.

use super::*;
use crate::curve::Point;
use crate::live::stock::testing::StockBench;
use crate::live::{Event, Script};
use crate::protocol::ClientError;

fn opened() -> StockBench {
    let mut bench = StockBench::new();
    let id = bench.id_at(Location::Parameter(0, 0, 0));
    let opened = bench.finish(|stock, cx| stock.sweeps.open(cx, &stock.layout, id, true));
    assert_eq!(opened, Ok(()));
    bench
}

/// A sweep that has taken one step, to 1.0.
fn stepped() -> StockBench {
    let mut bench = opened();
    bench
        .finish(|stock, cx| stock.start_steps_unguarded(cx))
        .unwrap();
    assert_eq!(step(&mut bench, 1.0), Ok(Reading::new(1.0, "12.0 dB")));
    assert_eq!(gain_and_mute(&bench, 0), (1.0, true));
    bench
}

fn step(bench: &mut StockBench, raw: f32) -> Result<Reading, Blocked> {
    bench.stock.journal_for(raw);
    let mark = bench.stock.mark();
    bench.finish(|stock, cx| stock.step(cx, raw))?;
    bench.finish(|stock, cx| stock.read_step(cx, mark))
}

fn close(bench: &mut StockBench) {
    assert_eq!(
        bench.finish(|stock, cx| stock.close_sweep_unguarded(cx)),
        Ok(())
    );
}

fn gain_and_mute(bench: &StockBench, track: usize) -> (f32, bool) {
    (bench.tracks[track].gain, bench.tracks[track].is_muted)
}

#[test]
fn a_round_reads_each_probes_text_and_leaves_nothing_changed() {
    let mut bench = opened();
    let probes = Probes {
        raws: &[0.0, 1.0],
        is_first: true,
        must_be_named: false,
    };
    let texts = bench.finish(|stock, cx| stock.texts_for_unguarded(cx, probes));
    let Ok(Texts::Read { points, .. }) = texts else {
        panic!("{texts:?}");
    };
    assert_eq!(
        points,
        [Point(0.0, "0.0 dB".into()), Point(1.0, "12.0 dB".into())]
    );
    assert_eq!(gain_and_mute(&bench, 0), (0.25, false));
}

#[test]
fn closing_puts_back_what_steps_have_changed() {
    let mut bench = stepped();
    close(&mut bench);
    assert_eq!(gain_and_mute(&bench, 0), (0.25, false));
    assert!(bench.events().contains(&Event::Undone));
}

#[test]
fn steps_are_undone_on_their_own_track_after_it_has_moved() {
    let mut bench = stepped();
    bench.tracks[1].gain = 0.75;
    bench.tracks.swap(0, 1);
    close(&mut bench);
    assert_eq!(gain_and_mute(&bench, 1), (0.25, false));
    assert_eq!(gain_and_mute(&bench, 0), (0.75, false));
}

#[test]
fn a_hand_ends_the_steps_and_keeps_its_value() {
    let mut bench = stepped();
    bench.tracks[0].gain = 0.6;
    assert_eq!(step(&mut bench, 0.5), Err(ClientError::taken_over().into()));
    close(&mut bench);
    assert_eq!(gain_and_mute(&bench, 0), (0.6, false));
}

#[test]
fn a_client_that_asks_during_steps_is_told_the_original_value() {
    let bench = stepped();
    let answer = |raw| {
        let args = Location::Parameter(0, 0, 0).args(Some(raw));
        osc::encode("/live/device/get/parameter/value", &args)
    };
    let swept = answer(1.0);
    let seq = bench.stock.link.next_seq();
    let corrected = bench
        .stock
        .sweeps
        .without_sweep(&Route::parse(&swept).unwrap(), seq);
    assert_eq!(corrected, Some(answer(0.25)));
}

#[test]
fn after_a_kill_only_a_value_that_the_sweep_left_is_put_back() {
    for (found, expected) in [(1.0, (0.25, false)), (0.6, (0.6, true))] {
        let mut bench = StockBench::new();
        bench.tracks[0].gain = found;
        bench.tracks[0].is_muted = true;
        let journal = Journal {
            format: Journal::FORMAT,
            track: (0, "Bass".into()),
            device: (0, "Filter".into()),
            parameter: (0, "Gain".into()),
            original: 0.25,
            left: vec![1.0],
            mute: Some(false),
        };
        bench.stock.sweeps.recover(&mut bench.cx, journal);
        bench.run_ticks(20);
        assert!(!bench.stock.sweeps.is_undoing());
        assert_eq!(gain_and_mute(&bench, 0), expected);
    }
}

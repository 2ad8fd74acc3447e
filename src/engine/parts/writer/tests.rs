use super::*;
use crate::engine::testing::{Fake, context, pass_millis, request, set_gain, write_of_gain};

/// A writer that has been given these raw values for the fake's gain, all at one moment.
fn after_sets(cx: &mut Context, raws: &[f32]) -> (Writer, Live) {
    let mut live = Live::with_fake(cx);
    let mut writer = Writer::default();
    for (ticket, &raw) in (1..).zip(raws) {
        let write = write_of_gain(cx, ticket, raw);
        writer
            .submit(cx, &mut live, write, &set_gain().command())
            .unwrap();
        writer.send(cx, &mut live, false);
    }
    (writer, live)
}

#[test]
fn the_first_set_goes_at_once_and_of_the_next_only_the_newest_at_the_turn() {
    let cx = &mut context();
    let (mut writer, mut live) = after_sets(cx, &[0.25, 0.5, 0.75]);
    assert_eq!(live.fake().writes, [0.25]);
    writer.send(cx, &mut live, true);
    assert_eq!(live.fake().writes, [0.25, 0.75]);
}

#[test]
fn a_moving_control_is_read_back_once_it_rests() {
    let cx = &mut context();
    let (mut writer, mut live) = after_sets(cx, &[0.25, 0.75]);
    writer.send(cx, &mut live, true);
    assert_eq!(writer.advance(cx, &mut live, Fake::gain().id()), None);
    pass_millis(cx, 250);
    let landing = writer.advance(cx, &mut live, Fake::gain().id());
    assert_eq!(landing.map(|landing| landing.reading.raw), Some(0.75));
}

#[test]
fn a_held_write_that_somebody_waits_for_does_not_wait_for_the_turn() {
    let cx = &mut context();
    let (mut writer, mut live) = after_sets(cx, &[0.25, 0.75]);
    assert_eq!(
        writer.await_all_before(cx, &request(cx, 3)),
        Err(AWAITS_TURN)
    );
    writer.send(cx, &mut live, false);
    assert_eq!(live.fake().writes, [0.25, 0.75]);
}

#[test]
fn an_overtaken_write_is_neither_sent_nor_reported() {
    let cx = &mut context();
    let (mut writer, mut live) = after_sets(cx, &[0.25, 0.75]);
    writer.overtake(cx, Fake::gain().id());
    writer.send(cx, &mut live, true);
    assert_eq!(live.fake().writes, [0.25]);
    assert!(writer.next_ended().is_none());
}

#[test]
fn a_write_ends_only_once() {
    let cx = &mut context();
    let (mut writer, _) = after_sets(cx, &[0.25]);
    writer.finish(cx, Fake::gain().id(), WriteEnd::Missed);
    writer.finish(cx, Fake::gain().id(), WriteEnd::Unconfirmed);
    let ends = std::iter::from_fn(|| writer.next_ended()).map(|ended| ended.end);
    assert_eq!(Vec::from_iter(ends), [WriteEnd::Missed]);
}

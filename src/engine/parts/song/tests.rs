use super::*;
use crate::engine::testing::{Fake, command, context};
use crate::protocol::ErrorCode;

/// Looks up the words of a `/unit/device/set` in the fake's song.
fn resolve(
    cx: &mut Context,
    live: &mut Live,
    song: &mut Song,
    words: &str,
) -> Result<Resolved, ErrorCode> {
    let stored = command(&format!("/unit/device/set {words}"));
    let viewpoint = (&mut Viewpoint::default(), Mark(0));
    match song.resolve(cx, live, &stored.command(), viewpoint, |_, _| Intent::Write) {
        Ok(resolved) => Ok(resolved),
        Err(Blocked::Refused(error)) => Err(error.code),
        Err(other) => panic!("{other:?}"),
    }
}

fn in_new_song(words: &str) -> Result<Resolved, ErrorCode> {
    let cx = &mut context();
    let mut live = Live::with_fake(cx);
    resolve(cx, &mut live, &mut Song::default(), words)
}

#[test]
fn names_of_several_words_and_indices_and_banks_find_the_same_parameter() {
    for (words, names) in [
        ("old pad Filter gain 3 dB", 4),
        ("0 0 0 3", 3),
        ("@1 0 0 3", 3),
    ] {
        let resolved = in_new_song(words).unwrap();
        assert_eq!(resolved.found.parameter_id(), Some(Fake::gain().id()));
        assert_eq!(resolved.names, names);
    }
}

#[test]
fn an_unknown_name_is_an_error_but_an_empty_place_in_a_bank_is_not() {
    assert_eq!(
        in_new_song("0 Reverb 0 3").err(),
        Some(ErrorCode::UnknownDevice)
    );
    assert!(matches!(
        in_new_song("@2 0 0 3").unwrap().found,
        Found::Nothing(_)
    ));
}

#[test]
fn the_script_is_asked_again_only_in_a_new_epoch() {
    let cx = &mut context();
    let mut live = Live::with_fake(cx);
    let mut song = Song::default();
    let asked = [0, 0, 1].map(|epoch| {
        live.fake().epoch = epoch;
        resolve(cx, &mut live, &mut song, "0 0 0 3").unwrap();
        live.fake().descriptions
    });
    assert_eq!(asked, [3, 3, 6]);
}

#[test]
fn an_id_is_found_again_in_a_new_epoch_but_not_in_another_song() {
    let cx = &mut context();
    let mut live = Live::with_fake(cx);
    let mut song = Song::default();
    let id = Fake::gain().id();
    resolve(cx, &mut live, &mut song, "0 0 0 3").unwrap();
    let mut find = |song: &mut Song| {
        live.fake().epoch += 1;
        let found = song
            .relocator(cx, &mut live, Deleted::StaysGone)
            .parameter(id);
        found.unwrap().map(|parameter| parameter.id())
    };
    assert_eq!(find(&mut song), Some(id));
    song.forget();
    assert_eq!(find(&mut song), None);
}

//! The main track, returns, racks and chains, and the ways to name them.

use unitosc::unstable::sim::{Song, Track, devices};

use super::{assert_lands, assert_refused, deep};
use crate::NOTHING;
use crate::stage::{Stage, assert_each_starts, codes};

const INNERMOST: &str = "Keys>Split>High>Space>Wet>Auto Filter>Frequency";

#[track_caller]
fn assert_sets_volume(stage: &mut Stage, name: &str, path: &str, text: &str) {
    let line = format!("/unit/track/set/volume {name} '{text}'");
    assert_eq!(stage.ask_and_sync(&line), NOTHING, "{line}");
    assert_eq!(stage.live.song.track_at(path).volume.text(), text, "{line}");
}

#[test]
fn the_main_track_and_returns_go_by_sign_or_by_name() {
    let mut stage = deep();
    for (name, path, text) in [
        ("@main", "Main", "-1.000 dB"),
        ("Main", "Main", "-2.000 dB"),
        ("@A", "A-Hall", "-3.000 dB"),
        ("A-Hall", "A-Hall", "-4.000 dB"),
        ("hall", "A-Hall", "-5.000 dB"),
        ("@B", "B-Echo", "-6.000 dB"),
    ] {
        assert_sets_volume(&mut stage, name, path, text);
    }
    assert_lands(
        &mut stage,
        "/unit/device/set @main 0 Range 12 dB",
        "Main>Glue Compressor>Range",
        "12.0 dB",
    );
    assert_lands(
        &mut stage,
        "/unit/device/set Hall Reverb Decay Time 4 s",
        "A-Hall>Reverb>Decay Time",
        "4.00 s",
    );
    assert_lands(
        &mut stage,
        "/unit/device/set @B 0 'L Time' 1/8",
        "B-Echo>Delay>L Time",
        "250 ms",
    );
    assert_refused(&mut stage, "/unit/track/set/volume @C -6", "unknown_track");
    assert_refused(&mut stage, "/unit/track/set/volume 4 -6", "unknown_track");
    assert_refused(
        &mut stage,
        "/unit/track/set/send @main 0 -6",
        "unknown_send",
    );
}

#[test]
fn an_ordinary_track_of_the_same_name_wins() {
    let mut song = Song::deep();
    song.tracks[0].name = "Main".into();
    song.tracks[1].name = "Hall".into();
    let mut stage = Stage::accompanied(song, |_| {});
    assert_sets_volume(&mut stage, "Main", "Main", "-6.000 dB");
    assert_sets_volume(&mut stage, "Hall", "Hall", "-6.000 dB");
    stage.ask("/unit/track/set/volume @main -9");
    let tracks = stage.live.writes.iter().map(|write| write.track);
    assert_eq!(Vec::from_iter(tracks), [0, 1, 6]);
}

#[test]
fn only_the_main_track_has_a_cue_and_a_crossfader() {
    let mut stage = deep();
    assert_eq!(stage.ask("/unit/track/set/cue @main -12 dB"), NOTHING);
    assert_eq!(stage.ask("/unit/track/set/crossfader @main 25B"), NOTHING);
    let texts = stage.live.song.main.extras.iter().map(|it| it.text());
    assert_eq!(Vec::from_iter(texts), ["-12.000 dB", "25B"]);
    assert_each_starts(
        &stage.ask("/unit/track/get/cue @main"),
        1,
        "/unit/track/get/cue @main -12",
    );
    assert_refused(
        &mut stage,
        "/unit/track/set/cue Bass -12 dB",
        "unknown_parameter",
    );
}

#[test]
fn racks_open_to_any_depth_by_name_or_index() {
    let mut stage = deep();
    for (names, text) in [
        ("Keys 'Split>High>Space>Wet>Auto Filter'", "300 Hz"),
        ("2 3>1>1>0>0", "400 Hz"),
        ("keys split>1>space>0>auto_filter", "500 Hz"),
        ("Keys>Split>High Space>Wet>0", "600 Hz"),
        ("Keys>Split>High>Space>Wet 0", "700 Hz"),
        ("Keys Auto Filter", "800 Hz"),
    ] {
        assert_lands(
            &mut stage,
            &format!("/unit/device/set {names} Frequency {text}"),
            INNERMOST,
            text,
        );
    }
    assert_lands(
        &mut stage,
        "/unit/device/Keys/3>1>1>0>0/Frequency 900",
        INNERMOST,
        "900 Hz",
    );
    assert_refused(
        &mut stage,
        "/unit/device/set Keys Split>Mid>0 0 1",
        "unknown_device",
    );
    assert_refused(
        &mut stage,
        "/unit/device/set Keys Delay>0>0 0 1",
        "unknown_device",
    );
    assert_eq!(stage.mutes(), 0);
}

#[test]
fn a_device_on_the_track_wins_and_two_in_its_racks_are_ambiguous() {
    let mut song = Song::deep();
    song.tracks[2].devices.push(devices::compressor());
    let mut stage = Stage::accompanied(song, |_| {});
    assert_lands(
        &mut stage,
        "/unit/device/set Keys Compressor Ratio 3:1",
        "Keys>Compressor>Ratio",
        "3.00 : 1",
    );
    let error = assert_refused(
        &mut stage,
        "/unit/device/set Drums Simpler Volume -6",
        "ambiguous",
    );
    assert!(
        error.contains("1>0>0") && error.contains("1>1>0"),
        "{error}"
    );
}

#[test]
fn a_chains_fader_follows_its_own_law() {
    let mut stage = deep();
    assert_sets_volume(&mut stage, "Drums>Kit>Kick", "Drums>Kit>Kick", "-12.00 dB");
    assert_sets_volume(
        &mut stage,
        "2>3>1>1>0",
        "Keys>Split>High>Space>Wet",
        "3.00 dB",
    );
    assert_eq!(
        stage.ask("/unit/track/set/panning Drums>Kit>Snare 25L"),
        NOTHING
    );
    assert_eq!(
        stage.live.song.track_at("Drums>Kit>Snare").panning.text(),
        "25L"
    );
    assert_refused(
        &mut stage,
        "/unit/track/set/volume Drums>Kit>Hat -6",
        "unknown_track",
    );
}

#[test]
fn a_send_goes_by_its_returns_name() {
    let mut stage = deep();
    for (names, send, text) in [
        ("Bass Echo", 1, "-12.000 dB"),
        ("Bass A-Hall", 0, "-6.000 dB"),
        ("Bass B", 1, "-3.000 dB"),
    ] {
        assert_eq!(
            stage.ask(&format!("/unit/track/set/send {names} {text}")),
            NOTHING
        );
        assert_eq!(stage.live.song.tracks[1].sends[send].text(), text);
    }
    assert_refused(
        &mut stage,
        "/unit/track/set/send Bass Plate -6",
        "unknown_send",
    );
    assert_refused(&mut stage, "/unit/track/set/send Bass 2 -6", "unknown_send");
}

#[test]
fn a_name_that_looks_like_a_sign_or_a_path_is_found_as_it_is() {
    let mut song = Song::deep();
    song.tracks[1].devices[0].name = "a>b".into();
    let names = ["@1", "@A", "Drums>Kit>Kick"];
    song.tracks
        .extend(names.map(|name| Track::new(name, Vec::new())));
    for mut stage in [
        Stage::accompanied(song.clone(), |_| {}),
        Stage::new(song, |_| {}),
    ] {
        for name in names {
            assert_eq!(
                stage.ask(&format!("/unit/track/set/volume {name} -6")),
                NOTHING
            );
            assert_eq!(stage.volume(name), "-6.000 dB");
        }
        assert_eq!(
            stage.ask("/unit/device/set Bass a>b Frequency 440"),
            NOTHING
        );
        assert_eq!(stage.text(1, 0, "Frequency"), "440 Hz");
    }
}

#[test]
fn what_needs_the_companion_says_so_without_it() {
    let mut stage = Stage::new(Song::deep(), |settings| settings.has_companion = true);
    for line in [
        "/unit/track/set/volume @main -6",
        "/unit/track/set/volume @A -6",
        "/unit/track/set/cue @main -6",
        "/unit/track/get/volume Drums>Kit>Kick",
        "/unit/device/set Keys Split>Low>Compressor Ratio 3:1",
    ] {
        let error = assert_refused(&mut stage, line, "needs_companion");
        assert!(error.contains("unitosc install"), "{error}");
    }
}

#[test]
fn a_subscription_in_a_rack_follows_moves_and_ends_with_its_device() {
    let mut stage = deep();
    let heard = stage.ask("/unit/device/start_listen Keys Split>High>Space>Wet>0 Frequency");
    assert_each_starts(
        &heard,
        1,
        "/unit/device/get Keys Split>High>Space>Wet>0 Frequency",
    );
    stage.live.by_hand(|song| {
        song.tracks.reverse();
        song.device_at("Keys>Split").chains.reverse();
    });
    stage.finish();
    stage
        .live
        .by_hand(|song| song.parameter_at(INNERMOST).value = 0.5);
    let heard = stage.finish();
    assert!(
        matches!(&heard[..], [only] if only.ends_with("\"632 Hz\"")),
        "{heard:?}"
    );
    stage
        .live
        .by_hand(|song| song.track_at("Keys>Split>High").devices.clear());
    stage.finish();
    assert_eq!(stage.live.companion.listener_count(), 0);
    let heard = stage.ask("/unit/device/get Keys Split>High>Space>Wet>0 Frequency");
    assert_eq!(codes(&heard), ["unknown_device"]);
}

#[test]
fn rules_reach_the_whole_set_both_ways() {
    let mut stage = deep();
    stage.load_rules(
        r#"[[rule]]
        match = "/pad/{pad}"
        send = "/unit/track/set/volume"
        args = ["Drums>Kit>{pad}", { arg = 0 }, "dB"]
        feedback = true

        [[rule]]
        match = "/main"
        send = "/unit/track/set/volume"
        args = ["@main", { arg = 0 }, "dB"]
        feedback = true"#,
    );
    stage.send("/pad/Snare -9.0");
    assert_eq!(codes(&stage.ask("/main -3.0")), NOTHING);
    assert_eq!(
        stage.live.song.track_at("Drums>Kit>Snare").volume.text(),
        "-9.00 dB"
    );
    assert_eq!(stage.live.song.main.volume.text(), "-3.000 dB");
    stage.live.by_hand(|song| song.main.volume.value = 1.0);
    assert_eq!(stage.finish(), ["/main 6.0"]);
}

#[test]
fn lists_reach_into_returns_and_chains() {
    let mut stage = deep();
    for (names, wanted) in [
        ("@A", &["Reverb"][..]),
        ("Drums>Kit>Kick", &["Simpler", "Compressor"]),
    ] {
        let heard = stage.ask(&format!("/unit/list {names}"));
        assert_each_starts(&heard, wanted.len(), "/unit/list");
        assert!(
            heard
                .iter()
                .zip(wanted)
                .all(|(row, name)| row.ends_with(name)),
            "{heard:?}"
        );
    }
}

#[test]
fn a_chain_of_a_midi_rack_is_said_to_have_no_fader() {
    let rack = devices::midi_rack("Arps", vec![Track::chain("Up", Vec::new())]);
    let mut stage = Stage::accompanied(Song::new(vec![Track::new("Keys", vec![rack])]), |_| {});
    for line in ["set/volume Keys>Arps>Up -6", "get/volume Keys>Arps>Up"] {
        let said = assert_refused(
            &mut stage,
            &format!("/unit/track/{line}"),
            "unknown_parameter",
        );
        assert!(said.contains("MIDI"), "{said}");
    }
}

#[test]
fn a_set_that_comes_just_after_a_delete_goes_by_its_words() {
    let mut stage = Stage::accompanied(Song::demo(), |_| {});
    stage.ask("/unit/device/set Bass 'Auto Filter' Frequency 400");
    let device = stage.live.song.device_at("Bass>Auto Filter").id;
    stage.live.edit(|song| song.delete(device));
    let line = "/unit/device/set Bass 'Auto Filter' Frequency 500";
    let said = assert_refused(&mut stage, line, "unknown_device");
    assert!(!said.contains("landed"), "{said}");
}

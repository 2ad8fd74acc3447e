//! `unitosc soundcheck` and `unitosc list`.

use std::net::Ipv4Addr;

use serde_json::Value;
use unitosc::unstable::sim::{Server, Song, Track, devices};

use crate::stage::*;

const FADER: &str = "{ arg = 0, to = [100, 10000], curve = 'log' }";

/// One rule for each pair of an address and its arguments, on lines 1, 5, 9 and so on.
fn rules(sends: &[(&str, &str)]) -> String {
    let rule = |(number, (address, args)): (usize, &(&str, &str))| {
        let args = args.replace("FADER", FADER);
        format!(
            "[[rule]]\nmatch = '/rule{number}/{{a}}/{{b}}'\nsend = '{address}'\nargs = [{args}]\n"
        )
    };
    sends.iter().enumerate().map(rule).collect()
}

fn accompanied() -> (Stage, Server) {
    let (stage, mut live) = Stage::with(Song::deep());
    let address = live.accompany((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
    stage.configure(&format!("[companion]\naddress = '{address}'"));
    (stage, live)
}

#[track_caller]
fn assert_untouched(live: &Server) {
    assert_eq!(take_writes(live), 0);
    live.with(|live| {
        assert!(live.song.launched.is_empty() && !live.song.is_playing);
        assert!(
            live.heard
                .iter()
                .all(|heard| !heard.address.contains("/set/"))
        );
    });
}

/// The line about the rule at this position in `rules`.
#[track_caller]
fn about(output: &str, position: usize) -> &str {
    let label = format!("a.toml:{}:", 4 * position + 1);
    let line = output.lines().find(|line| line.contains(&label));
    line.unwrap_or_else(|| panic!("nothing about {label} in:\n{output}"))
}

#[test]
fn what_is_missing_or_in_the_wrong_unit_is_named_and_nothing_is_written() {
    let set = "/unit/device/set";
    let cases = [
        (
            (set, "'Bas', 0, 'Frequency', FADER"),
            "no track is called \"Bas\"",
        ),
        (
            (set, "'Bass', 'Compresor', 'Attack', 1"),
            "\"Compresor\" on \"Bass\"",
        ),
        (
            (set, "'Bass', 0, 'Freq', FADER"),
            "\"Freq\" in \"Auto Filter\"",
        ),
        (
            (set, "'Bass', 0, 'Frequency', FADER, 'ms'"),
            "does not suit \"Frequency\"",
        ),
        (
            (set, "'Bass', 0, 'Frequency', { arg = 0 }, 'Hs'"),
            "does not suit \"Frequency\"",
        ),
        (
            (set, "'{a}', 'Auto Filtr', 'Frequency', { rest = 0 }"),
            "\"Auto Filtr\"",
        ),
        (
            (set, "'@1', 'Compressor', 'Atack', { arg = 0 }, 'norm'"),
            "\"Atack\"",
        ),
        ((set, "'@selected', '@selected', 'Wobble', 1"), "\"Wobble\""),
        ((set, "'Bass', 'Reverb', '{a}', { arg = 0 }"), "\"Reverb\""),
        (
            (set, "'Bass', 'EQ Eight', '{a} Gian A', { arg = 0 }"),
            "Gian A",
        ),
        (("/unit/device/Keys/Dealy/0", "{ arg = 0 }"), "\"Dealy\""),
        (
            ("/unit/device/get", "'Bass', 0, 'Frequency', 'dB'"),
            "cannot be given in dB",
        ),
        (
            (
                "/unit/track/set/send",
                "'{a}', 'H', -6, 'over', { arg = 0 }, 's'",
            ),
            "no send H",
        ),
        (("/unit/track/set/mute", "'Vox', 'toggle'"), "\"Vox\""),
        (("/unit/track/Vox/meter", ""), "\"Vox\""),
        (("/unit/track/set/{a}", "'Vox', { arg = 0 }"), "\"Vox\""),
        (("/unit/track/set/volume", "'@main', -6"), "unitosc install"),
        (
            ("/unit/snapshot/recall", "'Chorus', 'over', 2, 'bars'"),
            "no snapshots yet",
        ),
        (("/unit/snapshot/save", "'Verse', 'Vox'"), "\"Vox\""),
        (("/live/track/set/mute", "9, { arg = 0 }"), "no track 9"),
        (
            ("/live/track/set/volume", "'Bass', { arg = 0 }"),
            "numbers only",
        ),
        (
            ("/live/device/set/parameter/value", "0, 3, 1, { arg = 0 }"),
            "no device 3",
        ),
        (
            ("/unit/scene/fire", "'Chorsu'"),
            "the nearest are \"Chorus\"",
        ),
        (("/unit/scene/fire", "8"), "no scene 8"),
    ];
    let (stage, live) = Stage::with(Song::demo());
    stage.write("rules/a.toml", &rules(&cases.map(|case| case.0)));
    let output = stage.expect(1, "soundcheck");
    for (position, (_, said)) in cases.iter().enumerate() {
        assert_has(about(&output, position), &["problem", said]);
    }
    assert_has(&output, &["24 problems, 0 warnings"]);
    assert_untouched(&live);
}

#[test]
fn rules_that_work_get_no_warning() {
    let (stage, live) = accompanied();
    stage.expect(0, "init");
    let set = "/unit/device/set";
    stage.write(
        "rules/a.toml",
        &rules(&[
            (
                set,
                "'Hall', 'Reverb', 'Decay Time', 4, 's', 'over', { arg = 0 }, 'bars'",
            ),
            (
                set,
                "'Keys', 'Split>High>EQ Eight', '{a} Gain A', { arg = 0 }, 'dB'",
            ),
            (set, "'@1', 'Auto Filter', 'Frequency', FADER, 'Hz'"),
            (set, "'@{a}', 0, '@{b}', { arg = 0 }, 'norm'"),
            (
                set,
                "'@selected', '@selected', '@selected', { arg = 0 }, 'norm'",
            ),
            (
                set,
                "'Old', 'Pad', 'Auto', 'Filter', 'Frequency', '{0} Hz over 2 s'",
            ),
            (set, "'Bass', 'Auto Filter', 'Device On', 'toggle'"),
            (set, "'Bass', 0, 'Frequency', { rest = 0 }, 'Hz'"),
            (set, "{ rest = 0 }"),
            (
                "/unit/device/nudge",
                "'Bass', 0, 'Frequency', { arg = 0 }, 'oct'",
            ),
            ("/unit/device/{a}/Compressor/Threshold/dB", "{ rest = 0 }"),
            ("/unit/device/@1/0/@2/name", ""),
            ("/unit/device/get", "'@main', 0, 'Threshold', 'text'"),
            (
                "/unit/track/set/volume",
                "'Drums>Kit>{a}', { arg = 0, to = [-40, 0] }, 'dB'",
            ),
            (
                "/unit/track/set/volume",
                "'@1>Kit>Kick', '-inf dB over 4 bars'",
            ),
            ("/unit/track/set/send", "'Bass', 'Hall', -12"),
            ("/unit/track/set/cue", "'@main', -6, 'dB'"),
            ("/unit/track/set/solo", "'@8', 'toggle'"),
            ("/unit/track/{a}/{b}", "{ rest = 0 }"),
            ("/unit/track/{a}/volume/over/{b}/s", "{ arg = 0 }"),
            ("/unit/track/get/{a}", "'@selected'"),
            ("/unit/track/get/color", "'@A'"),
            ("/unit/bank/nudge/tracks", "{ arg = 0, offset = 8 }"),
            ("/unit/snapshot/recall", "'{a}', 'over', { arg = 0 }"),
            ("/unit/song/set/tempo", "{ arg = 0, to = [60, 180] }, 'BPM'"),
            ("/unit/song/tempo", "{ rest = 0 }"),
            ("/unit/song/set/{a}", "{ arg = 0 }"),
            ("/unit/song/set/playing", "'toggle'"),
            ("/unit/song/get/tempo", ""),
            ("/unit/scene/fire", "'chorus'"),
            ("/unit/scene/fire", "'{a}'"),
            ("/unit/scene/fire", "{ rest = 0 }"),
            ("/unit/stop", ""),
            ("/live/track/set/volume", "-1, 0.5"),
            ("/live/clip/fire", "1, '{a}'"),
        ]),
    );
    assert_has(&stage.expect(0, "check"), &["No problems found."]);
    let output = stage.expect(0, "soundcheck");
    assert_has(&output, &["no problems"]);
    assert!(!output.contains("would be swept"), "{output}");
    assert_untouched(&live);
}

#[test]
fn calibrate_measures_just_what_would_be_swept_and_no_twin() {
    let filters = || vec![devices::auto_filter_11(), devices::utility()];
    let song = Song::new(vec![Track::new("A", filters()), Track::new("B", filters())]);
    let (stage, live) = Stage::with(song);
    let set = "/unit/device/set";
    stage.write(
        "rules/a.toml",
        &rules(&[
            (
                set,
                "'{a}', 'Auto Filter', 'Frequency', { arg = 0, to = [10, 900] }, 'Hz'",
            ),
            (set, "'B', 0, 'Resonance', { arg = 0 }, 'norm'"),
            (set, "'B', 0, 'Device On', 'off'"),
            (set, "'B', 0, 'Filter Type', 'Hipass'"),
        ]),
    );
    let before = state(&live);
    let output = stage.expect(0, "soundcheck");
    assert_has(
        &output,
        &[
            "A / Auto Filter / Frequency would be swept, for a.toml:1",
            "measures 2 parameters",
        ],
    );
    assert_untouched(&live);

    let output = stage.expect(1, "soundcheck --calibrate");
    assert_has(
        &output,
        &["overrides its automation", "Calibrated 2 parameters."],
    );
    assert_has(
        about(&output, 0),
        &["warning", "10 Hz is beyond the range, 26 to"],
    );
    assert_has(about(&output, 3), &["problem", "Highpass"]);
    assert_eq!(state(&live), before);
    take_writes(&live);
    let _proxy = stage.run();
    let output = stage.expect(1, "soundcheck --calibrate");
    assert!(!output.contains("swept"), "{output}");
    assert_eq!(take_writes(&live), 0);
}

#[test]
fn listed_values_are_checked_one_by_one() {
    let (stage, _live) = Stage::with(Song::demo());
    let rule = |name: &str, track: &str, list: &str| {
        format!(
            "[[rule]]\nmatch = '/{name}/{{t}}'\nsend = '/unit/track/set/volume'\n\
             args = ['{track}', {{ arg = 0 }}]\nfeedback = true\nrefresh = {{ t = {list} }}\n"
        )
    };
    stage.write(
        "rules/a.toml",
        &(rule("named", "{t}", "['Bass', 'Kees']") + &rule("row", "{t-1}", "'1-8'")),
    );
    let output = stage.expect(1, "soundcheck");
    assert_has(
        &output,
        &[
            "problem  a.toml:1: no track is called \"Kees\"",
            "warning  a.toml:7: some of its controls",
            "1 problem, 1 warning",
        ],
    );
}

#[test]
fn a_snapshot_is_held_against_the_set_whatever_differs_now() {
    let (stage, live) = Stage::with(Song::demo());
    let proxy = stage.run();
    stage.expect(0, "snapshot save Saved");
    let output = stage.expect(0, "soundcheck");
    assert_has(
        &output,
        &["Checked 0 rules and 1 snapshot against the Live set: no problems."],
    );
    drop(proxy);

    stage.write(
        "snapshots/Verse.toml",
        "[Bass]\nvolume = '3 Hz'\n[Bass.'Auto Filter']\nFrequency = '10.0 kHz'\nWobble = 1\n\
         [Bass.Compressor]\nAttack = '3 dB'\n[Bass.Phaser]\nRate = 1\n[Vox]\nmute = true\n",
    );
    assert_has(
        &stage.expect(1, "soundcheck"),
        &[
            "snapshot Verse.toml: line 2: Bass / volume: \"3 Hz\" is not a level",
            "Bass / Auto Filter / Wobble is not in the set",
            "Bass / Compressor / Attack: \"3 dB\" does not suit",
            "Bass / Phaser is not in the set",
            "Vox is not in the set",
            "Bass / Auto Filter / Frequency would be swept, for snapshot Verse.toml",
            "5 problems",
        ],
    );
    assert_untouched(&live);
}

#[test]
fn a_silent_live_fails_it_even_with_nothing_to_check() {
    assert_has(
        &Stage::new().expect(1, "soundcheck"),
        &["Live does not answer"],
    );
}

#[test]
fn a_sweep_that_was_cut_short_is_left_to_the_proxy() {
    let (stage, live) = Stage::with(lagging_song());
    let calibrate = stage.spawn("calibrate Pad 0 Frequency");
    await_slow_sweep(&stage, &live);
    drop(calibrate);
    let later = live.with(|live| live.ticks()) + 2;
    until("Live has caught up", || {
        live.with(|live| live.ticks()) >= later
    });
    take_writes(&live);
    stage.expect(0, "list Pad 0");
    stage.expect(0, "soundcheck");
    assert_eq!(take_writes(&live), 0);
    assert!(stage.path(JOURNAL).exists());
}

#[test]
fn list_shows_the_whole_set_with_addresses_that_work() {
    let (stage, live) = accompanied();
    live.with(|live| {
        live.by_hand(|song| {
            song.tracks[0].name = "set".into();
            song.tracks[3].name = "1".into();
        })
    });
    let _proxy = stage.run();
    let client = stage.client();
    until("the companion answers", || {
        client.ask("/unit/stats").contains("companion 1")
    });
    assert_has(
        &stage.expect(0, "list"),
        &[
            "1  Bass",
            "@A  A-Hall",
            "@main",
            "3>1>0  EQ Eight",
            "Kick (chain)",
            "120.00 BPM",
            "/unit/song/playing",
            "2  Chorus",
        ],
    );
    assert_has(
        &stage.expect(0, "list Bass 0"),
        &[
            "10.0 kHz",
            "20 to 20000 Hz",
            "/unit/device/Bass/Auto_Filter/Frequency",
        ],
    );
    assert_has(&stage.expect(1, "list Bas"), &["\"Bass\""]);
    for words in [
        "0",
        "3",
        "@main",
        "0>1>0",
        "3 0",
        "Hall Reverb",
        "Keys Split>High>0",
        "Bass 2",
    ] {
        let listed: Value =
            serde_json::from_str(&stage.expect(0, &format!("list --json {words}"))).unwrap();
        let track = &listed["tracks"][0];
        let controls = track["mixer"]
            .as_array()
            .or(track["devices"][0]["parameters"].as_array())
            .unwrap();
        for control in controls.iter().take(4) {
            let address = control["address"].as_str().unwrap();
            let answer = client.ask(&format!("{address}/text"));
            assert_has(&answer, &[address, control["text"].as_str().unwrap()]);
        }
    }
    assert_untouched(&live);
}

//! `unitosc init`, and `check` and `try` on the rules that it writes.

use std::fs;

use unitosc::unstable::sim::{Song, Track};

use crate::stage::*;

#[test]
fn init_writes_working_rules_and_never_overwrites() {
    let stage = Stage::new();
    let show = &stage.path("show");
    stage.expect(0, "init show");
    let prints = |line: &str, expected| {
        let (command, rest) = line.split_at(line.find(' ').unwrap_or(line.len()));
        let printed = stage.expect(0, &format!("{command} --config show/proxy.toml{rest}"));
        assert_has(&printed, &[expected]);
    };
    prints("check", "No problems found.");
    prints("try /1/toggle2 1.0", "sends /live/track/set/mute 1 1\n");
    prints(
        "try /1/send2/3 0.5",
        "sends /unit/track/set/send 2 1 0.5 norm\n",
    );
    prints("try /1/send2/z 1.0", "drops it");
    prints("try /compressor/Bass/threshold -18", "no rule matches");
    prints("try /live/track/set/send 1.0 0.0 0.5", "no rule matches");

    let targets = "[targets]\ndesk = '127.0.0.1:8000'\naleph = '127.0.0.1:8001'";
    fs::write(show.join("proxy.toml"), targets).unwrap();
    let printed = stage.expect(0, "init show").replace('\\', "/");
    assert_has(&printed, &["kept  show/proxy.toml"]);
    assert_eq!(
        fs::read_to_string(show.join("proxy.toml")).unwrap(),
        targets
    );

    for example in fs::read_dir(show.join("rules/examples"))
        .unwrap()
        .map(Result::unwrap)
    {
        fs::copy(example.path(), show.join("rules").join(example.file_name())).unwrap();
    }
    prints("check", "No problems found.");
    prints(
        "try /live/track/set/send 1.0 0.0 0.5",
        "sends /live/track/set/send 1 0 0.5\n",
    );
    prints(
        "try /compressor/Bass/threshold -inf dB",
        "Bass Compressor threshold -inf dB\n",
    );
    prints("try /live/track/get/send * 0", "no rule matches");
    prints("try /zone/2/fader 0", "sends /gain 2 -280618 ");
    prints("try /aleph/level 0", "sends /param/amp 2147483647 ");
    assert_has(
        &stage.expect(1, "try --config show/proxy.toml /aleph/pitch 0"),
        &["refuses it"],
    );
}

#[test]
fn the_starter_rules_sweep_nothing_and_suit_any_set() {
    let empty = ["1-MIDI", "2-Audio"].map(|name| Track::new(name, Vec::new()));
    for song in [Song::demo(), Song::new(empty.into())] {
        let (stage, live) = Stage::with(song);
        stage.expect(0, "init");
        stage.expect(0, "soundcheck --calibrate");
        assert_eq!(live.with(|live| live.writes.len()), 0);
    }
}

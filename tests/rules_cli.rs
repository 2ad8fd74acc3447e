//! `check`, `try` and `init` as real processes.

use std::fs;
use std::path::Path;
use std::process::Command;

/// Whether it succeeded, and its standard error followed by its standard output.
fn unitosc(folder: &Path, line: &str) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unitosc"));
    let output = command
        .args(line.split(' '))
        .current_dir(folder)
        .env("HOME", folder.join("home"))
        .env_remove("XDG_DATA_HOME")
        .output()
        .unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    (output.status.success(), text.replace('\\', "/"))
}

#[test]
fn init_writes_working_rules_and_never_overwrites() {
    let folder = tempfile::tempdir().unwrap();
    assert!(unitosc(folder.path(), "init show").0);
    let show = &folder.path().join("show");
    let prints = |line, expected| {
        let (succeeded, printed) = unitosc(show, line);
        assert!(
            succeeded && printed.contains(expected),
            "{line} printed:\n{printed}"
        );
    };
    prints("check", "No problems found.");
    prints("try /1/toggle2 1.0", "sends /live/track/set/mute 1 1\n");
    prints(
        "try /1/send2/3 0.5",
        "sends /unit/track/set/send 2 1 0.5 norm\n",
    );
    prints("try /1/send2/z 1.0", "drops it");
    prints(
        "try /compressor/Bass/threshold -inf dB",
        "Bass Compressor threshold -inf dB\n",
    );
    prints("try /live/track/set/send 1.0 0.0 0.5", "no rule matches");

    let targets = "[targets]\ndesk = '127.0.0.1:8000'\naleph = '127.0.0.1:8001'";
    fs::write(show.join("proxy.toml"), targets).unwrap();
    prints("init", "kept  ./proxy.toml");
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
    prints("try /live/track/get/send * 0", "no rule matches");
    prints("try /zone/2/fader 0", "sends /gain 2 -280618 ");
    prints("try /aleph/level 0", "sends /param/amp 2147483647 ");
    assert!(!unitosc(show, "try /aleph/pitch 0").0);
}

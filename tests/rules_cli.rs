//! `check`, `try` and `init` as real processes, and the examples in the manual.

use std::fs;
use std::path::Path;
use std::process::Command;

/// Whether it succeeded, and its standard error followed by its standard output.
fn unitosc(folder: &Path, line: &str) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unitosc"));
    let output = command
        .args(line.split(' '))
        .current_dir(folder)
        .output()
        .unwrap();
    let text = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    (output.status.success(), text.replace('\\', "/"))
}

/// The language and text of each fenced block.
fn blocks(page: &str) -> Vec<(String, String)> {
    let page = page.replace("\r\n", "\n");
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .map(|block| block.split_once('\n').unwrap())
        .map(|(a, b)| (a.into(), b.into()))
        .collect()
}

#[test]
fn the_rules_page_shows_what_really_happens() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::create_dir(folder.join("rules")).unwrap();
    fs::write(
        folder.join("proxy.toml"),
        "[targets]\ndesk = '127.0.0.1:8000'",
    )
    .unwrap();
    let mut commands = 0;
    for (language, text) in blocks(include_str!("../docs/rules.md")) {
        if language == "toml" {
            fs::write(folder.join("rules/my.toml"), text).unwrap();
            continue;
        }
        for example in text.split("$ unitosc ").skip(1) {
            let (line, shown) = example.split_once('\n').unwrap();
            let (succeeded, printed) = unitosc(folder, line);
            assert!(printed.starts_with(shown), "{line} printed:\n{printed}");
            assert_eq!(succeeded, line != "check", "{line}");
            commands += 1;
        }
    }
    assert!(commands >= 9);
}

#[test]
fn the_configuration_page_loads() {
    let folder = tempfile::tempdir().unwrap();
    for (_, text) in blocks(include_str!("../docs/configuration.md")) {
        fs::write(folder.path().join("proxy.toml"), text).unwrap();
        let (succeeded, printed) = unitosc(folder.path(), "check");
        assert!(succeeded, "{printed}");
    }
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

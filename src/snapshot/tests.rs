use std::collections::HashMap;
use std::fs;
use std::sync::Arc;

use super::*;
use crate::curve::RawRange;
use crate::source::Source;

const RANGE: RawRange = RawRange {
    min: 0.0,
    max: 1.0,
    quantized: false,
};

fn parse(text: &str) -> Result<Snapshot, String> {
    Snapshot::parse(&Source::from_text("a.toml", text)).map_err(|problem| problem.to_string())
}

fn draft(name: &str, track: &str, text: &str) -> Draft {
    let section = Section {
        track: track.into(),
        device: Some(track.into()),
        values: vec![
            (track.into(), Value::Text(text.into())),
            ("On".into(), Value::Switch(true)),
        ],
        raws: HashMap::from([(Seal::new("Filter", RANGE, track, text), 1e-7)]),
        lines: vec![6, 7],
    };
    let member = |inside| Member {
        key: format!("{track} (2)"),
        name: track.into(),
        looks: Some((0xff_ffff, 1)),
        inside,
    };
    let outline = Outline {
        tracks: Some(vec![member(Some(vec![member(None)]))]),
        returns: Some(Vec::new()),
        main: None,
        are_returns_older: true,
    };
    Draft {
        name: Name::parse(name).unwrap(),
        snapshot: Snapshot {
            sections: vec![section],
            outline,
        },
    }
}

#[test]
fn any_name_and_text_come_back_as_they_were_written() {
    for odd in [
        "Bass",
        "",
        "a.b",
        "\"q\" \\ 'r'",
        "line\nbreak\u{7f}",
        "Bäss ♯ 🎹",
        "[x] = #1",
        "1",
    ] {
        let draft = draft("A", odd, odd);
        assert_eq!(parse(&draft.text()), Ok(draft.snapshot), "{odd:?}");
    }
}

#[test]
fn the_first_format_keeps_its_seals() {
    let snapshot = parse(include_str!("format-1.toml")).unwrap();
    let seal = Seal::new("AutoFilter2", RANGE, "Frequency", "2.50 kHz");
    assert_eq!(snapshot.sections[1].raws.get(&seal), Some(&0.69897));
}

#[test]
fn tables_may_nest_as_racks_do() {
    let snapshot =
        parse("[Keys.Split.High]\nvolume = -inf\n[Keys.Split.High.EQ]\nGain = 3").unwrap();
    let places = snapshot
        .sections
        .iter()
        .map(|section| (section.track.as_str(), section.device.as_deref()));
    assert!(places.eq([("Keys>Split>High", None), ("Keys", Some("Split>High>EQ"))]));
}

#[test]
fn a_mistake_is_named_with_its_way_out() {
    for (text, word) in [
        ("volume = 0", "[Bass]"),
        ("format = 3", "newer"),
        (
            "[Old Pad]\nmute = true",
            "needs quotes: write [\"Old Pad\"]",
        ),
        ("[Bass.Auto Filter]", "write [Bass.\"Auto Filter\"]"),
        ("[Bass]\nsend A = '-6 dB'", "quotes: write \"send A\" ="),
        ("[Bass]\nvolume = 0\nVolume = 1", "`volume` in line 2"),
        ("[Bass]\nsend_a = 0\n'send A' = 1", "`send_a` in line 2"),
        ("[Bass.EQ]\ngain = 0\nGain = 1", "`gain` in line 2"),
        ("format = 2\n[_set]\nmute = true", "above [_set]"),
        ("[Bass]\nvolme = 0", "volume"),
        ("[Bass]\nvolume = [0]", "-6 dB"),
        ("[Bass]\nvolume = nan", "finite"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.contains(word), "{error}");
    }
}

#[test]
fn twins_get_keys_that_nothing_else_has() {
    let names = ["EQ", "EQ ", "EQ (2)", "volume", "EQ"].map(String::from);
    assert_eq!(
        keys_of(Kind::Device, names.iter()),
        ["EQ", "EQ (3)", "EQ (2)", "volume (2)", "EQ (4)"]
    );
}

#[test]
fn a_name_stays_inside_its_folder_on_every_system() {
    for bad in [
        "",
        "..",
        "../a",
        "a/b",
        "a\\b",
        "C:a",
        ".a",
        "~a",
        "a.",
        "nul",
        "COM1.x",
        "a\0",
        "a?",
        &"a".repeat(101),
    ] {
        assert!(Name::parse(bad).is_err(), "{bad:?}");
    }
    for good in ["Verse 2", "1.5", "Console", "Über"] {
        assert_eq!(Name::parse(&format!("{good}.toml")).unwrap().as_str(), good);
    }
}

#[test]
fn saving_keeps_the_file_before_and_a_mistake_keeps_the_last_good_version() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join("new").join(name);
    let mut store = Store::open(&path(""));
    let first = draft("Verse 1.5", "Bass", "first");
    let second = draft("verse 1.5", "Bass", "second");
    store.save(&first).unwrap();
    store.save(&second).unwrap();
    assert_eq!(
        fs::read_to_string(path("Verse 1.5.toml.bak")).unwrap(),
        first.text()
    );
    assert_eq!(fs::read_dir(path("")).unwrap().count(), 2);

    fs::write(path("Verse 1.5.toml"), "[Bass").unwrap();
    store.rescan();
    assert_eq!(store.problems().count(), 1);
    let shelf = store.shelf();
    assert!(shelf.mistake("verse 1.5").unwrap().starts_with("line 1: "));
    assert_eq!(
        store.shelf().get("VERSE 1.5"),
        Some(&Ok(Arc::new(second.snapshot)))
    );
}

#[test]
fn a_save_that_would_keep_another_file_from_loading_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::with_room_for(5, folder.path());
    for name in ["Y", "Z", "Z"] {
        store.save(&draft(name, "Bass", "first")).unwrap();
    }
    let error = store.save(&draft("A", "Bass", "first")).unwrap_err();
    assert!(error.contains("over 5 values"), "{error}");
    assert!(!folder.path().join("A.toml").exists());
    assert_eq!(store.problems().count(), 0);
}

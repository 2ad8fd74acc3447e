use std::fs;
use std::sync::Arc;

use super::*;
use crate::curve::{Goal, PROBES, Point, RawRange, insert_point};
use crate::source::Source;
use crate::units::{Names, Unit, exact_key};

const RANGE: RawRange = RawRange {
    min: 0.0,
    max: 1.0,
    quantized: false,
};

fn identity(device: &str, class: &str) -> Identity {
    let fingerprint = Identity::fingerprint(&["Gain".into()], &[RANGE]);
    Identity {
        device: device.into(),
        class: class.into(),
        fingerprint,
        place: String::new(),
    }
}

fn save(index: usize) -> Save {
    let points = vec![Point(0.0, "0.0 dB".into()), Point(1.0, "12.0 dB".into())];
    let calibration = Arc::new(Calibration::new(index, "Gain", RANGE, points));
    Save {
        identity: identity("Utility", "StereoGain"),
        calibration,
        revision: 1,
    }
}

fn stored(store: &mut Store, index: usize) -> std::path::PathBuf {
    store.put(save(index));
    store.write().unwrap();
    store.files().next().unwrap().0.clone()
}

#[test]
fn native_devices_share_a_key_and_plug_ins_do_not() {
    assert_eq!(identity("A", "Eq8").key(), identity("B", "Eq8").key());
    assert_ne!(
        identity("A", "PluginDevice").key(),
        identity("B", "PluginDevice").key()
    );
}

#[test]
fn file_names_are_legal_everywhere() {
    for (device, start) in [
        ("../../a:b", "a-b-"),
        ("CON", "con-"),
        ("ノイズ", "device-"),
    ] {
        let stem = identity(device, "PluginDevice").file_stem();
        assert_eq!(stem[..stem.len() - 8], *start);
    }
}

#[test]
fn hand_edits_survive_a_save() {
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::open(folder.path());
    let path = stored(&mut store, 1);
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains("[1.0, \"12.0 dB\"]"), "{text}");
    fs::write(
        &path,
        text.replace("\"min\"", "\"note\": \"mine\", \"min\"")
            .replace("12.0", "24.0"),
    )
    .unwrap();
    store.rescan();
    stored(&mut store, 2);
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.contains("mine") && text.contains("24.0 dB") && text.contains("12.0 dB"));
}

#[test]
fn a_broken_file_keeps_its_last_version_and_is_never_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::open(folder.path());
    let path = stored(&mut store, 1);
    fs::write(&path, "{\n \"format\": 1,").unwrap();
    store.rescan();
    stored(&mut store, 2);
    assert_eq!(store.errors().next().unwrap().line, Some(2));
    assert_eq!(fs::read_to_string(&path).unwrap(), "{\n \"format\": 1,");
    let (library, key) = (store.library(), save(1).identity.key());
    assert!(library.measured(key, 1).is_some() && library.measured(key, 2).is_some());
}

#[test]
fn an_unwritable_folder_costs_only_persistence() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut store = Store::open(&file.path().join("profiles"));
    store.put(save(1));
    assert!(store.write().is_err());
    assert!(
        store
            .library()
            .measured(save(1).identity.key(), 1)
            .is_some()
    );
}

#[test]
fn a_newer_format_is_named() {
    let error = format::parse(&Source::from_text("a.json", r#"{"format": 9}"#)).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("a.json:1:2: this profile has format 9")
    );
}

#[test]
fn the_short_form_goes_by_name_order_and_fraction() {
    let text = r#"{ "plugin_name": "Ableton Echo", "parameters": {
        "Time": { "id": 0, "range": { "min": 0, "max": 1600 }, "unit": "ms",
                  "curve_model": "POWER_SKEW", "skew_coefficient": 2 },
        "Mix": { "id": 0, "range": { "min": 0, "max": 1.25 }, "unit": "%", "curve_model": "LINEAR" },
        "Mode": { "options": { "0.5": "Wide", "0.0": "Mono", "0.75": "Swap" } } } }"#;
    let library = Library::new([&format::parse(&Source::from_text("a.json", text)).unwrap()]);
    let sketch = library.sketch("Echo").unwrap();
    let names = Names::new(["Mode", "Mix", "Time"]);
    let raw = |index, range, goal| {
        let calibration = sketch.calibration(&names, index, range).unwrap();
        calibration.curve().aim(goal, 0).unwrap().raw
    };
    let wide = RawRange {
        min: 20.0,
        max: 120.0,
        ..RANGE
    };
    assert_eq!(raw(2, wide, Goal::Amount(100.0, Unit::Millis)), 45.0);
    assert_eq!(raw(1, RANGE, Goal::Amount(25.0, Unit::Percent)), 0.2);
    let choices = RawRange {
        max: 2.0,
        quantized: true,
        ..RANGE
    };
    assert_eq!(raw(0, choices, Goal::Text(exact_key("Swap"))), 2.0);
}

#[test]
fn a_file_from_a_spreadsheet_or_a_web_page_loads() {
    let text = "{ \"plugin_name\": \"ableton\u{a0}Echo\", \"parameters\": {
        \"Wet\": { \"id\": 1.0, \"range\": { \"min\": 0, \"max\": 1 }, \"unit\": \"% \" } } }";
    let library = Library::new([&format::parse(&Source::from_text("a.json", text)).unwrap()]);
    let names = Names::new(["On", "Mix"]);
    let mix = library
        .sketch("Echo")
        .unwrap()
        .calibration(&names, 1, RANGE);
    assert_eq!(mix.unwrap().curve().extent(), Some((0.0, 100.0)));
}

#[test]
fn slips_in_json_get_advice() {
    for (text, advice) in [
        (" \n", "is empty"),
        ("// mine\n{}", "no comments"),
        (r#"{"format": 1,}"#, "delete the comma"),
        (r#"{"format": 1"#, "cut short"),
        (r#"{"format": NaN}"#, "finite number"),
        (r#"{"format": "1"}"#, "without quotes"),
        (r#"{"format": 1.5}"#, "not a whole number"),
    ] {
        let error = format::parse(&Source::from_text("a.json", text)).unwrap_err();
        assert!(error.to_string().contains(advice), "{error}");
    }
}

fn mode(show: impl Fn(f32) -> String) -> Calibration {
    let read = |raw| Point(raw, show(raw).into());
    let points = RANGE.probes(PROBES).into_iter().map(read).collect();
    Calibration::new(1, "Gain", RANGE, points)
}

fn pitch(reach: f32) -> Calibration {
    mode(|raw| format!("{:.2} st", (2.0 * raw - 1.0) * reach))
}

/// The last text of each mode that may show `text` at `raw`.
fn showing<'a>(modes: &'a Arc<Calibration>, raw: f32, text: &str) -> Vec<&'a str> {
    let last = |mode: &'a Arc<Calibration>| &*mode.points.last().unwrap().1;
    modes.modes_showing(raw, text).map(last).collect()
}

#[test]
fn a_reading_picks_its_mode_also_after_a_save() {
    let free = mode(|raw| format!("{:.2} Hz", 0.05 * 400f32.powf(raw)));
    let synced = mode(|raw| format!("1/{}", 1 << (raw * 5.99) as u8));
    let named = mode(|raw| format!("K{}", char::from(b'A' + (raw * 25.0) as u8)));
    let modes = free.with_mode(synced).with_mode(pitch(7.0));
    let calibration = Arc::new(modes.with_mode(pitch(84.0)).with_mode(named));
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::open(folder.path());
    store.put(Save {
        calibration,
        ..save(1)
    });
    store.write().unwrap();
    let library = Store::open(folder.path()).library();
    let modes = library.measured(save(1).identity.key(), 1).unwrap();
    assert_eq!(showing(modes, 0.7, "3.31 Hz"), ["20.00 Hz"]);
    assert_eq!(showing(modes, 0.7, "1/16"), ["1/32"]);
    assert_eq!(showing(modes, 0.7, "2.80 st"), ["7.00 st"]);
    assert_eq!(showing(modes, 0.7, "KR"), ["KZ"]);
    assert_eq!(showing(modes, 0.5, "0.00 st"), ["84.00 st", "7.00 st"]);
    assert!(showing(modes, 0.7, "9.60 st").is_empty());
}

#[test]
fn new_readings_replace_their_own_mode_and_the_oldest_makes_room() {
    let mut points = pitch(7.0).points;
    insert_point(&mut points, Point(0.7, "2.80 st".into()));
    points[3].1 = "-1.00 st".into();
    let modes = pitch(7.0).with_points(points).with_mode(pitch(84.0));
    let mut modes = Arc::new(modes.with_mode(pitch(7.0)));
    assert_eq!(showing(&modes, 0.5, "0.00 st"), ["7.00 st", "84.00 st"]);
    for reach in 10..17 {
        modes = Arc::new(modes.with_mode(pitch(reach as f32)));
    }
    assert_eq!(modes.modes().count(), MAX_MODES);
    assert_eq!(showing(&modes, 0.0, "-7.00 st"), ["7.00 st"]);
    assert!(showing(&modes, 0.0, "-84.00 st").is_empty());
}

#[test]
fn a_profile_from_the_first_release_is_written_back_as_it_was() {
    let text = include_str!("first-release.json");
    let file = format::parse(&Source::from_text("a.json", text)).unwrap();
    let ProfileFile::Measured(profile) = file else {
        panic!("taken for the short form");
    };
    assert_eq!(String::from_utf8(profile.to_json().unwrap()).unwrap(), text);
}

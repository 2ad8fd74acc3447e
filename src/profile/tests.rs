use std::fs;
use std::sync::Arc;

use super::*;
use crate::curve::Goal;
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
    assert_eq!(store.troubles().next().unwrap().line, Some(2));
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
    let (sketch, names) = (
        library.sketch("Echo").unwrap(),
        Names::new(["Mode", "Mix", "Time"]),
    );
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

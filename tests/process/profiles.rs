//! Stored profiles, `unitosc profiles`, and their part in `unitosc check`.

use unitosc::unstable::sim::{Device, Parameter, Song, Track};

use crate::stage::*;

/// Users keep such files, so the fixture must never be written anew to make this pass.
#[test]
fn a_format_1_profile_is_used_with_no_sweep() {
    let (stage, live) = Stage::with(Song::demo());
    stage.write("profiles/kept.json", MEASURED);
    let (_proxy, client) = (stage.run(), stage.client());
    for (name, words, text) in [
        ("Frequency", "Frequency 2500 Hz", "2.50 kHz"),
        ("Filter Type", "filter_type Notch", "Notch"),
        ("Output", "Output -8.5 dB", "-8.5 dB"),
    ] {
        assert_eq!(client.ask(&format!("/unit/device/set 1 0 {words}")), "");
        assert_eq!(
            (shown(&live, 1, name), take_writes(&live)),
            (text.into(), 1)
        );
    }
    assert_eq!(live.with(|live| live.mute_writes.len()), 0);
}

#[test]
fn both_forms_are_imported_listed_and_plotted() {
    let stage = Stage::new();
    stage.write("a.json", MEASURED);
    stage.write("b.json", SHORT_FORM);
    assert_has(&stage.expect(0, "profiles list"), &["No profiles"]);
    assert_has(
        &stage.expect(0, "profiles import a.json"),
        &["imported 3 parameters"],
    );
    let plot = stage.expect(0, "profiles show auto_filter frequency");
    assert_has(
        &plot,
        &[
            "20 Hz to 20 kHz",
            "632 Hz ┤",
            "measured points",
            "logarithmic axis",
        ],
    );
    assert_has(
        &stage.expect(0, "profiles show auto_filter 4"),
        &["3         Notch"],
    );
    assert_has(
        &stage.expect(1, "profiles show auto_filter freq"),
        &["\"Frequency\""],
    );

    stage.expect(0, "profiles import b.json");
    assert_has(
        &stage.expect(1, "profiles import b.json"),
        &["already describes"],
    );
    let several = stage.expect(1, "profiles show auto_filter");
    let mut offered = several.split([' ', ',']);
    let copy = offered.find(|word| word.starts_with("ableton-")).unwrap();
    let plot = stage.expect(0, &format!("profiles show {copy} resonance"));
    assert_has(&plot, &["0 % to 125 %", "3 given points", "linear axis"]);
    let list = stage.expect(0, "profiles --config proxy.toml list");
    assert_has(&list, &["AutoFilter2", "short form", "2 profiles"]);
    assert_eq!(stage.expect(0, "profiles list --config proxy.toml"), list);
}

#[test]
fn check_places_a_broken_profile_and_warns_of_a_double() {
    let stage = Stage::new();
    stage.write("profiles/a.json", MEASURED);
    stage.write("profiles/b.json", MEASURED);
    assert_has(
        &stage.expect(0, "check"),
        &["b.json: warning", "profiles: 2 loaded"],
    );
    stage.write("profiles/b.json", &SHORT_FORM.replace("4.86", "4,86"));
    assert_has(&stage.expect(1, "check"), &["b.json:12:", "1 error"]);
}

#[test]
fn a_declared_unit_is_used_and_outlasts_a_new_calibration() {
    let seconds = Parameter::new("Time", 0.0, 1.0, 0.5, |raw| format!("{:.2}", raw * 2.0));
    let device = Device::new("Echo", "PluginDevice", vec![seconds]);
    let (stage, live) = Stage::with(Song::new(vec![Track::new("Keys", vec![device])]));
    stage.expect(0, "calibrate Keys");
    let mut files = std::fs::read_dir(stage.path("profiles")).unwrap();
    let file = format!(
        "profiles/{}",
        files.next().unwrap().unwrap().file_name().display()
    );
    stage.write(
        &file,
        &stage.read(&file).replace(r#""unit": """#, r#""unit": "s""#),
    );
    stage.expect(0, "calibrate Keys");

    let _proxy = stage.run();
    assert_eq!(stage.client().ask("/unit/device/set 0 0 Time 350 ms"), "");
    assert_eq!(shown(&live, 0, "Time"), "0.35");
}

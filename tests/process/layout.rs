//! `unitosc layout`.

use crate::stage::*;

const PATCH: &str = "patches/pad-auto-filter-0-0-pd.pd";
const COMMAND: &str = "layout Pad 0 --format pd --out patches";

#[test]
fn a_layout_works_at_once_and_edits_to_it_are_kept() {
    let mut song = small_song();
    song.parameter_mut(0, 0, "Resonance").enabled = false;
    let (stage, live) = Stage::with(song);
    let (before, _proxy) = (state(&live), stage.run());
    let output = stage.expect(0, COMMAND);
    assert_has(
        &output,
        &[
            "automation",
            "for 1 parameter",
            "has loaded the rules",
            "in Pd",
        ],
    );
    assert_eq!(state(&live), before);
    let rules = stage.read("rules/pad-auto-filter-0-0-pd.toml");
    assert_has(&rules, &[r#""Resonance", { arg = 0 }, "raw"]"#]);
    let patch = stage.read(PATCH);
    assert_has(
        &patch,
        &[
            &format!("connect 127.0.0.1 {}", stage.layout.port()),
            "Bandpass",
        ],
    );

    take_writes(&live);
    let surface = Client::new(stage.layout_replies, stage.layout);
    surface.ask("/pad-auto-filter-0-0-pd/frequency 2500.0");
    surface.ask("/pad-auto-filter-0-0-pd/filter_type 2.0");
    assert_eq!(shown(&live, 0, "Frequency"), "2.50 kHz");
    assert_eq!(shown(&live, 0, "Filter Type"), "Bandpass");

    stage.write(PATCH, "my own patch");
    assert_has(&stage.expect(1, COMMAND), &["--force"]);
    assert_eq!(stage.read(PATCH), "my own patch");
    stage.expect(0, &format!("{COMMAND} --force"));
    assert_eq!(stage.read(PATCH), patch);
    assert_eq!(
        take_writes(&live),
        2,
        "what was calibrated is not swept again"
    );
}

#[test]
fn with_sweeps_off_and_no_proxy_the_controls_are_raw() {
    let (stage, live) = Stage::with(small_song());
    stage.configure("[calibration]\nmode = 'off'");
    assert_has(
        &stage.expect(0, "layout 0 0"),
        &["for 4 parameters", "unitosc run --lan"],
    );
    assert!(stage.path("pad-auto-filter-0-0-touchosc.tosc").exists());
    let sent = stage.expect(0, "try /pad-auto-filter-0-0-touchosc/frequency 0.5");
    assert_has(&sent, &["/unit/device/set 0 0 Frequency 77.5 raw"]);
    assert_eq!(take_writes(&live), 0);
}

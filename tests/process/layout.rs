//! `unitosc layout`.

use std::collections::HashMap;
use std::{fs, io};

use unitosc::unstable::sim::{Song, Track, devices};

use crate::stage::*;

const PATCH: &str = "patches/pad-auto-filter-pd.pd";
const COMMAND: &str = "layout Pad auto_filter --format pd --out patches";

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
    let rules = stage.read("rules/pad-auto-filter-pd.toml");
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
    surface.ask("/pad-auto-filter-pd/frequency 2500.0");
    surface.ask("/pad-auto-filter-pd/filter_type 2.0");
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

fn filtered(name: &str) -> Track {
    Track::new(name, vec![devices::auto_filter_11()])
}

/// What the addresses begin with, in the rules that the command says it wrote.
fn prefix_of_rules(stage: &Stage, output: &str) -> String {
    let path = output.lines().find(|line| line.ends_with(".toml")).unwrap();
    let rules = stage.read(path.strip_prefix("wrote ").unwrap());
    let address = rules.split("match = \"").nth(1).unwrap();
    address.split("/device_on").next().unwrap().to_owned()
}

#[test]
fn a_layout_by_name_stays_with_its_track_after_an_insert() {
    let names = ["808", "a/b", "{x},$1;\"q\"", "@1", "x>y", "低音", "list"];
    let (stage, live) = Stage::with(Song::new(names.map(filtered).into()));
    stage.configure("[calibration]\nmode = 'off'");
    let prefixes = names.map(|name| {
        let output = stage.expect(0, &format!("layout {name} auto_filter --format max"));
        prefix_of_rules(&stage, &output)
    });
    live.with(|live| live.song.tracks.insert(0, filtered("New")));

    let _proxy = stage.run();
    let surface = Client::new(stage.layout_replies, stage.layout);
    for (at, prefix) in prefixes.iter().enumerate() {
        let raw = 30.0 + at as f64;
        surface.ask(&format!("{prefix}/frequency {raw}"));
        let value = live.with(|live| live.song.parameter(at + 1, 0, "Frequency").value);
        assert_eq!(value, raw, "{prefix}");

        let patch = stage.read(&format!(".{prefix}.maxpat"));
        let is_readout =
            |text: &&str| text.starts_with("/unit/") && text.ends_with("/frequency/text");
        let readout = patch.split('"').find(is_readout).unwrap();
        assert_has(
            &surface.ask(readout),
            &[readout, &shown(&live, at + 1, "Frequency")],
        );
    }
}

#[test]
fn twins_are_refused_and_a_name_with_no_spelling_is_warned_of() {
    let names = ["Twin", "Twin", "Vox", "Vox*", "mixer"];
    let (stage, _live) = Stage::with(Song::new(names.map(filtered).into()));
    stage.configure("[calibration]\nmode = 'off'");
    assert_has(&stage.expect(1, "layout Twin 0"), &["give its index"]);
    assert_has(
        &stage.expect(0, "layout Vox* 0"),
        &["readouts go by its position"],
    );
    assert_has(&stage.expect(0, "layout mixer 0"), &["mixer-auto-filter-"]);
}

#[test]
fn the_layouts_for_any_set_need_no_live_and_keep_edits() {
    let stage = Stage::new();
    let port = format!("send port {}", stage.layout.port());
    assert_has(&stage.expect(0, "layout mixer"), &["mixer.tosc", &port]);
    stage.expect(0, "layout mixer");
    assert!(!stage.path("rules").exists());

    stage.write("mine/selected.tosc", "my own layout");
    assert_has(&stage.expect(1, "layout selected --out mine"), &["--force"]);
    assert_eq!(stage.read("mine/selected.tosc"), "my own layout");
    stage.expect(0, "layout selected --out mine --force");
    stage.expect(0, "layout selected --out mine");

    assert_has(
        &stage.expect(1, "layout mixer --format pd"),
        &["TouchOSC only"],
    );
    assert_has(
        &stage.expect(1, "layout Bass"),
        &["`mixer`, `selected`", "its device"],
    );
}

#[test]
fn a_layout_keeps_a_path_into_a_rack_and_to_the_main_track() {
    let (stage, mut live) = Stage::with(Song::deep());
    let companion = live.accompany(([127, 0, 0, 1], 0).into()).unwrap();
    stage.configure(&format!(
        "[calibration]\nmode = 'off'\n[companion]\naddress = '{companion}'"
    ));
    let _proxy = stage.run();
    let surface = Client::new(stage.layout_replies, stage.layout);
    for (words, path) in [
        ("Keys Split>High>eq_eight", "Keys>Split>High>EQ Eight"),
        ("@main glue_compressor", "Main>Glue Compressor"),
        ("Hall Reverb", "A-Hall>Reverb"),
    ] {
        let output = stage.expect(0, &format!("layout {words} --format max"));
        let prefix = prefix_of_rules(&stage, &output);
        let readout = format!("/unit/device/{}/device_on/text", words.replace(' ', "/"));
        let patch = stage.read(&format!(".{prefix}.maxpat"));
        assert_has(&patch.to_lowercase(), &[&readout.to_lowercase()]);

        surface.ask(&format!("{prefix}/device_on 0"));
        assert_has(&surface.ask(&readout), &["Off"]);
        assert_eq!(
            live.with(|live| live.song.device_at(path).parameters[0].value),
            0.0
        );
    }
}

/// Sends what a layout's script would, and keeps the last value that arrived on each address.
struct Tablet {
    xml: String,
    client: Client,
    values: HashMap<String, String>,
}

impl Tablet {
    /// Writes the layout, and waits until each of its subscriptions is answered.
    fn open(stage: &Stage, name: &str) -> Self {
        stage.expect(0, &format!("layout {name}"));
        let file = fs::File::open(stage.path(&format!("{name}.tosc"))).unwrap();
        let xml = io::read_to_string(flate2::read::ZlibDecoder::new(file)).unwrap();
        let listed = |line: &str| Some(line.strip_prefix("  '")?.strip_suffix("',")?.to_owned());
        let addresses: Vec<String> = xml.lines().filter_map(listed).collect();
        let mut tablet = Self {
            xml,
            client: Client::new(stage.layout_replies, stage.layout),
            values: HashMap::new(),
        };
        for address in &addresses {
            tablet.client.send(address);
        }
        while !addresses.iter().all(|one| tablet.values.contains_key(one)) {
            tablet.receive();
        }
        tablet
    }

    fn receive(&mut self) {
        let reply = self.client.receive();
        let (address, value) = reply.split_once(' ').unwrap();
        assert!(
            !["/unit/error", "/unit/warning"].contains(&address),
            "{reply}"
        );
        self.values
            .insert(address.into(), value.trim_matches('"').into());
    }

    fn drag(&self, address: &str, value: f32) {
        assert!(self.xml.contains(&format!("<value>{address}</value>")));
        self.client.send(&format!("{address} {value:?}"));
    }

    fn press(&self, button: &str) {
        let is_it = |node: &&str| node.contains(&format!("<value>{button}</value>"));
        let node = self.xml.split("<node ").find(is_it).unwrap();
        for call in node.split("sendOSC('").skip(1) {
            let words = call.split_once(')').unwrap().0;
            self.client.send(&words.replace(['\'', ','], ""));
        }
    }

    fn await_value(&mut self, address: &str, expected: &str) {
        while self
            .values
            .get(address)
            .is_none_or(|value| value != expected)
        {
            self.receive();
        }
    }
}

#[test]
fn the_mixer_layout_shows_and_moves_its_bank_of_tracks() {
    let track = |number| Track::new(&format!("T{number}"), Vec::new());
    let (stage, live) = Stage::with(Song::new((1..=18).map(track).collect()));
    let _proxy = stage.run();
    let mut tablet = Tablet::open(&stage, "mixer");
    tablet.await_value("/unit/track/@8/name", "T8");

    tablet.press("step+8");
    tablet.press("step-1");
    tablet.await_value("/unit/bank/get/tracks", "7");
    tablet.await_value("/unit/track/@2/name", "T9");
    tablet.drag("/unit/track/@2/mute", 1.0);
    tablet.drag("/unit/track/@2/solo", 1.0);
    tablet.drag("/unit/track/@2/volume/norm", 1.0);
    tablet.await_value("/unit/track/@2/volume/text", "6.0 dB");
    until("the ninth track is muted, soloed and full up", || {
        live.with(|live| {
            let track = &live.song.tracks[8];
            track.mute && track.solo && track.volume.value == 1.0
        })
    });

    stage.client().ask("/unit/track/set/mute T10 1");
    tablet.await_value("/unit/track/@3/mute", "1.0");
}

#[test]
fn the_selected_layout_follows_the_selection_and_turns_pages() {
    let (stage, live) = Stage::with(Song::demo());
    let _proxy = stage.run();
    let mut tablet = Tablet::open(&stage, "selected");
    let at = |rest: &str| format!("/unit/device/@selected/@selected/{rest}");

    stage.client().send("/live/view/set/selected_device 1 0");
    tablet.await_value("/unit/track/@selected/name", "Bass");
    tablet.await_value(&at("@0/name"), "Auto Filter");
    tablet.await_value(&at("@1/name"), "Frequency");
    tablet.drag(&at("@1/norm"), 1.0);
    tablet.await_value(&at("@1/text"), "20.0 kHz");
    assert_eq!(shown(&live, 1, "Frequency"), "20.0 kHz");

    tablet.press("step+8");
    tablet.await_value("/unit/bank/get/parameters", "8");
    tablet.await_value(&at("@1/name"), "LFO Rate");
    tablet.await_value(&at("@8/name"), "");
}

//! `unitosc mcp`, driven over its standard streams as a host would drive it.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};

use serde_json::{Value, json};
use unitosc::unstable::sim::{Mixer, Server, Song, Track, devices};

use crate::stage::*;

struct Host {
    child: Child,
    lines: Receiver<String>,
    last_id: u64,
}

impl Host {
    fn start(stage: &Stage) -> Self {
        let mut command = stage.command("mcp");
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let (sender, lines) = channel();
        std::thread::spawn(move || output.lines().try_for_each(|it| sender.send(it.unwrap())));
        let mut host = Self {
            child,
            lines,
            last_id: 0,
        };
        let hello = json!({
            "protocolVersion": "2025-06-18",
            "capabilities": {},
            "clientInfo": { "name": "test", "version": "1" },
        });
        let greeting = host.ask("initialize", hello);
        assert_eq!(greeting["result"]["serverInfo"]["name"], "unitosc");
        host.write(json!({ "jsonrpc": "2.0", "method": "notifications/initialized" }));
        host
    }

    fn write(&mut self, line: impl std::fmt::Display) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    fn send(&mut self, method: &str, params: Value) {
        self.last_id += 1;
        let id = self.last_id;
        self.write(json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }));
    }

    /// The answer to the last request. Every line before it must be of the protocol too.
    #[track_caller]
    fn receive(&mut self) -> Value {
        loop {
            let line = self.lines.recv_timeout(PATIENCE).expect("an answer");
            let message: Value = serde_json::from_str(&line).expect(&line);
            if message["id"] == self.last_id {
                return message;
            }
        }
    }

    #[track_caller]
    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(method, params);
        self.receive()
    }

    fn begin(&mut self, tool: &str, arguments: Value) {
        self.send(
            "tools/call",
            json!({ "name": tool, "arguments": arguments }),
        );
    }

    #[track_caller]
    fn text(&mut self, is_error: bool) -> String {
        let answer = self.receive();
        assert_eq!(answer["result"]["isError"], is_error, "{answer}");
        let text = answer["result"]["content"][0]["text"].as_str();
        text.unwrap().into()
    }

    #[track_caller]
    fn call(&mut self, tool: &str, arguments: Value) -> String {
        self.begin(tool, arguments);
        self.text(false)
    }

    #[track_caller]
    fn refusal(&mut self, tool: &str, arguments: Value) -> String {
        self.begin(tool, arguments);
        self.text(true)
    }

    #[track_caller]
    fn set(&mut self, changes: &[Value]) -> String {
        self.call("set", json!({ "changes": changes }))
    }

    #[track_caller]
    fn undo(&mut self) -> String {
        self.call("undo", json!({}))
    }

    #[track_caller]
    fn end_input(mut self) {
        self.child.stdin = None;
        until("it exits", || self.child.try_wait().unwrap().is_some());
        assert!(self.child.wait().unwrap().success());
        for line in self.lines.iter() {
            serde_json::from_str::<Value>(&line).expect(&line);
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// `path` is a track, a device and a parameter, or fewer of them, with ` / ` in between.
fn change(path: &str, value: impl Into<Value>) -> Value {
    let mut change = match Vec::from_iter(path.split(" / "))[..] {
        [parameter] => json!({ "parameter": parameter }),
        [track, parameter] => json!({ "track": track, "parameter": parameter }),
        [track, device, parameter] => {
            json!({ "track": track, "device": device, "parameter": parameter })
        }
        _ => panic!("{path}"),
    };
    change["value"] = value.into();
    change
}

fn nudge(path: &str, amount: &str) -> Value {
    let mut change = change(path, amount);
    change["by"] = true.into();
    change
}

fn volume(live: &Server, track: usize) -> String {
    live.with(|live| live.song.tracks[track].volume.text())
}

/// The raw value of every parameter and fader, and every mute.
fn everything(live: &Server) -> Vec<f32> {
    live.with(|live| {
        let mut all = Vec::new();
        for track in live.song.all_tracks() {
            all.extend(track.parameters().map(|parameter| parameter.value as f32));
            all.push(track.mute.into());
        }
        all
    })
}

/// A running proxy that has found the companion.
fn accompanied(song: Song) -> (Stage, Server, Process) {
    let (stage, mut live) = Stage::with(song);
    let address = live.accompany(free_address()).unwrap();
    stage.configure(&format!("[companion]\naddress = '{address}'"));
    let proxy = stage.run();
    proxy.await_line("the companion answers");
    (stage, live, proxy)
}

#[test]
fn the_tools_are_described_briefly_and_with_no_need_of_live() {
    let mut host = Host::start(&Stage::new());
    let tools = host.ask("tools/list", json!({}))["result"]["tools"].take();
    assert!(tools.to_string().len() < 4500);
    let read_only =
        |tool: &Value| format!("{} {}", tool["name"], tool["annotations"]["readOnlyHint"]);
    assert_eq!(
        Vec::from_iter(tools.as_array().unwrap().iter().map(read_only)).join(", "),
        r#""list" true, "set" false, "undo" false, "snapshot" false, "launch" false"#
    );
    assert_has(&tools[1]["description"].to_string(), &["sweep", "mutes"]);
    host.end_input();
}

#[test]
fn bad_arguments_are_explained_and_change_nothing() {
    let (stage, live) = Stage::with(Song::demo());
    let mut host = Host::start(&stage);
    let good = change("Bass / volume", "-6 dB");
    let one = |change| json!({ "changes": [change] });
    for (tool, arguments, cause) in [
        ("set", json!({}), "missing field `changes`"),
        ("set", json!({ "changes": [] }), "from 1 to 64"),
        ("set", json!({ "changes": vec![&good; 65] }), "this has 65"),
        ("set", one(json!("volume")), "a parameter and a value"),
        ("set", one(json!({ "parameter": "tempo" })), "`value`"),
        ("set", one(change("Bass / pan", json!([1]))), "a text or a"),
        ("set", one(change("Bass\0x / pan", 1)), "NUL"),
        ("set", one(change("Bass / pan", "1".repeat(9999))), "200"),
        ("set", json!({ "changes": [good], "over": 2 }), "its unit"),
        ("set", one(change("Bass / gain", 1)), "volume, pan, send A"),
        ("set", one(change("volume", 1)), "give the track"),
        ("set", one(change("-1 / volume", 1)), "unknown_track"),
        ("list", json!({ "trak": 1 }), "expected one of `track`"),
        ("list", json!({ "device": 0 }), "give the track"),
        ("list", json!({ "page": 0 }), "nonzero"),
        ("list", json!({ "track": "Bas" }), "\"Bass\""),
        ("snapshot", json!({ "action": "load" }), "`recall`"),
        ("snapshot", json!({ "action": "save" }), "name"),
        ("undo", json!({}), "nothing to undo"),
    ] {
        assert_has(&host.refusal(tool, arguments), &[cause]);
    }
    host.write("this is not JSON");
    host.write("x".repeat(2 << 20));
    let unknown = host.ask("tools/call", json!({ "name": "compose" }));
    assert_has(&unknown["error"].to_string(), &["list, set, undo"]);
    assert_eq!(take_writes(&live), 0);
    host.end_input();
}

#[test]
fn each_change_gets_its_own_outcome_and_undo_puts_all_back_exactly() {
    let (stage, live) = Stage::with(Song::demo());
    live.with(|live| live.turn_mixer(2, Mixer::Volume, 0.777_777));
    let (_proxy, mut host, before) = (stage.run(), Host::start(&stage), everything(&live));
    let answer = host.set(&[
        change("Bass / Auto Filter / Frequency", "2.5 kHz"),
        json!({ "track": 1, "device": 0, "parameter": "Resonanse", "value": "10 %" }),
        change("Drums / volume", "20 dB"),
        change("Bass / volume", "3 Hz"),
        change("keys / Volume", -6),
        nudge("Old Pad / volume", "-3 dB"),
        change("Keys / send B", "-12 dB"),
        change("Keys / pan", "25L"),
        change("Drums / mute", true),
    ]);
    let lines = Vec::from_iter(answer.lines());
    assert_eq!(lines.len(), 11, "{answer}");
    assert_eq!(
        lines[0],
        "Bass / Auto Filter / Frequency: 10.0 kHz -> 2.50 kHz"
    );
    assert_has(lines[1], &["error unknown_parameter", "\"Resonance\""]);
    assert_eq!(lines[2], "Drums / volume: 0.0 dB -> 6.0 dB");
    assert_has(lines[3], &["warning clamped"]);
    assert_eq!(lines[4], "Bass / volume: still 0.0 dB");
    assert_has(lines[5], &["error wrong_unit", "-6 dB"]);
    assert_has(lines[6], &["Keys / volume", "-> -6.0 dB"]);
    assert_eq!(
        lines[7..],
        [
            "Old Pad / volume: 0.0 dB -> -3.0 dB",
            "Keys / send B: -inf dB -> -12.0 dB",
            "Keys / pan: C -> 25L",
            "Drums / mute: Off -> On",
        ]
    );
    assert_eq!(shown(&live, 1, "Frequency"), "2.50 kHz");
    assert_eq!(volume(&live, 2), "-6.000 dB");

    // A call in which every change fails is no reason to forget the one before.
    host.refusal("set", json!({ "changes": [change("Nobody / mute", 1)] }));
    assert_has(&host.undo(), &["Frequency: 2.50 kHz -> 10.0 kHz"]);
    assert_eq!(everything(&live), before);
    assert_has(&host.refusal("undo", json!({})), &["nothing to undo"]);
}

#[test]
fn the_last_of_the_most_changes_still_gets_its_own_warning() {
    let tracks = (0..64).map(|at| Track::new(&format!("Voice {at}"), Vec::new()));
    let (stage, live, _proxy) = accompanied(Song::new(tracks.collect()));
    let level = |at| if at == 63 { 12 } else { -6 };
    let changes = Vec::from_iter((0..64).map(|at| change(&format!("{at} / volume"), level(at))));
    let answer = Host::start(&stage).set(&changes);
    let lines = Vec::from_iter(answer.lines());
    assert_eq!(lines[63], "Voice 63 / volume: 0.0 dB -> 6.0 dB");
    assert_has(lines[64], &["warning clamped"]);
    assert_eq!(volume(&live, 62), "-6.000 dB");
}

#[test]
fn returns_racks_and_the_main_track_are_listed_set_and_undone() {
    let (stage, live, _proxy) = accompanied(Song::deep());
    let (mut host, before) = (Host::start(&stage), everything(&live));
    assert_has(
        &host.call("list", json!({})),
        &["@A \"A-Hall\": Reverb", "@main"],
    );
    assert_has(
        &host.call("list", json!({ "track": "Drums" })),
        &["volume = 0.0 dB", "1>0 \"Kick\" (chain)", "\"0>1>0\""],
    );
    assert_has(
        &host.call("list", json!({ "track": "Keys", "device": "3>1>1>0>0" })),
        &["\"Frequency\" = 10.0 kHz (20 to 20000 Hz)"],
    );
    assert_eq!(take_writes(&live), 0);
    let answer = host.set(&[
        change("Hall / Reverb / Decay Time", "4 s"),
        change("@main / volume", "-3 dB"),
        change("@main / crossfader", "25A"),
        change("0>1>0 / volume", "-6 dB"),
        change("Keys / Split>High>Space>Wet>0 / Frequency", 800),
        change("Bass / send Echo", "-9 dB"),
    ]);
    let shown = Vec::from_iter(answer.lines().map(|line| line.split(" -> ").nth(1)));
    let wanted = ["4.00 s", "-3.0 dB", "25A", "-6.00 dB", "800 Hz", "-9.0 dB"];
    assert_eq!(shown, wanted.map(Some), "{answer}");
    assert_eq!(host.undo().matches(" -> ").count(), 6);
    assert_eq!(everything(&live), before);
}

#[test]
fn undo_leaves_what_a_hand_or_a_tablet_has_moved_and_follows_a_moved_track() {
    let (stage, live, _proxy) = accompanied(Song::demo());
    let mut host = Host::start(&stage);
    host.set(&[0, 1, 2].map(|track| change(&format!("{track} / volume"), "-20 dB")));
    live.with(|live| live.turn_mixer(0, Mixer::Volume, 1.0));
    stage.client().ask("/unit/track/set/volume Bass -9");
    live.with(|live| live.by_hand(|song| assert!(song.move_to(song.tracks[2].id(), 0))));
    assert_eq!(
        host.undo(),
        "Keys / volume: -20.0 dB -> 0.0 dB\n\
         Drums / volume: stays at 6.0 dB, as it has been moved since\n\
         Bass / volume: stays at -9.0 dB, as it has been moved since"
    );
    let volumes = [0, 1, 2].map(|track| volume(&live, track));
    assert_eq!(volumes, ["0.000 dB", "6.000 dB", "-9.000 dB"]);
}

#[test]
fn a_long_fade_is_answered_early_holds_up_nothing_and_can_be_undone() {
    let (stage, live) = Stage::with(Song::demo());
    let mut host = Host::start(&stage);
    let changes = ["Drums / volume", "Bass / volume"].map(|path| change(path, "-40 dB"));
    let answer = host.call("set", json!({ "changes": changes, "over": "10 min" }));
    assert_has(&answer, &["still under way"]);
    assert_has(&host.call("list", json!({})), &["Old Pad"]);
    live.with(|live| live.turn_mixer(1, Mixer::Volume, 1.0));
    assert_has(&host.undo(), &["-> 0.0 dB", "Bass / volume: stays at 6.0"]);
    assert_eq!(
        [volume(&live, 0), volume(&live, 1)],
        ["0.000 dB", "6.000 dB"]
    );
}

#[test]
fn a_fade_that_a_tablet_has_taken_over_is_not_undone() {
    let (stage, live, _proxy) = accompanied(Song::demo());
    let mut host = Host::start(&stage);
    let changes = ["Drums / volume", "Bass / volume"].map(|path| change(path, "-40 dB"));
    host.begin("set", json!({ "changes": changes, "over": "3 s" }));
    until("it fades", || volume(&live, 1) != "0.000 dB");
    stage.client().ask("/unit/track/set/volume Bass -9");
    assert_has(&host.text(false), &["-> -40.0 dB", "-> -9.0 dB\n  Someone"]);
    host.undo();
    assert_eq!(
        [volume(&live, 0), volume(&live, 1)],
        ["0.000 dB", "-9.000 dB"]
    );
}

#[test]
fn a_proxy_may_start_and_go_away_between_calls() {
    let (stage, live) = Stage::with(Song::demo());
    let mut host = Host::start(&stage);
    host.set(&[change("Bass / volume", "-6 dB")]);
    let proxy = stage.run();
    host.undo();
    assert_eq!(volume(&live, 1), "0.000 dB");
    host.set(&[change("Bass / volume", "-12 dB")]);
    drop(proxy);
    host.undo();
    assert_eq!(volume(&live, 1), "0.000 dB");
    host.end_input();
}

#[test]
fn a_silent_live_is_an_error_that_says_what_to_do() {
    let mut host = Host::start(&Stage::new());
    let changes = json!({ "changes": [change("Bass / volume", -6)] });
    assert_has(
        &host.refusal("set", changes),
        &["timeout", "unitosc doctor"],
    );
}

#[test]
fn the_end_of_the_input_leaves_no_sweep_open() {
    let mut song = lagging_song();
    // The sweep must outlast the time that calls are given to finish.
    song.parameter_mut(0, 0, "Frequency").lag_ticks = 8;
    let (stage, live) = Stage::with(song);
    let (mut host, before) = (Host::start(&stage), state(&live));
    let changes = json!({ "changes": [change("Pad / 0 / Frequency", "2.5 kHz")] });
    host.begin("set", changes);
    await_slow_sweep(&stage, &live);
    host.end_input();
    until("all is put back", || state(&live) == before);
    assert!(!stage.path(JOURNAL).exists());
}

#[test]
fn a_large_set_is_an_outline_in_pages() {
    let track = |at| Track::new(&format!("Voice {at}"), vec![devices::utility(); 12]);
    let (stage, live, _proxy) = accompanied(Song::new((0..150).map(track).collect()));
    let mut host = Host::start(&stage);
    let first = host.call("list", json!({}));
    assert!(first.len() < 12_000, "{}", first.len());
    assert_has(&first, &["119 \"Voice 119\": Utility", "more\n", "page 2"]);
    let second = host.call("list", json!({ "page": 2 }));
    assert_has(&second, &["120 \"Voice 120\"", "@main", "Page 2 of 2."]);
    assert!(!first.contains("Voice 120") && !second.contains("Voice 119"));
    assert_has(&host.refusal("list", json!({ "page": 3 })), &["last is 2"]);
    assert_eq!(take_writes(&live), 0);
}

#[test]
fn a_snapshot_is_saved_recalled_and_undone_with_no_proxy_running() {
    let (stage, live) = Stage::with(small_song());
    let mut host = Host::start(&stage);
    let verse = |action| json!({ "action": action, "name": "Verse" });
    assert_has(
        &host.refusal("snapshot", verse("recall")),
        &["unknown_snapshot"],
    );
    assert_has(&host.call("snapshot", verse("save")), &["Saved", "values"]);
    assert_eq!(host.call("snapshot", json!({ "action": "list" })), "Verse");
    host.set(&[change("Pad / volume", "-6 dB")]);
    host.call("snapshot", verse("recall"));
    assert_eq!(volume(&live, 0), "0.000 dB");
    host.undo();
    assert_eq!(volume(&live, 0), "-6.000 dB");
    // Nothing holds Live's reply port any more.
    stage.run();
}

#[test]
fn undo_never_takes_back_the_recall_of_another_client() {
    let (stage, live) = Stage::with(small_song());
    stage.write("snapshots/Soft.toml", "[Pad]\nvolume = '-20 dB'");
    stage.write("snapshots/Loud.toml", "[Pad]\nvolume = '3 dB'");
    let (_proxy, tablet, mut host) = (stage.run(), stage.client(), Host::start(&stage));
    let recall = |name| json!({ "action": "recall", "name": name });
    host.call("snapshot", recall("Soft"));
    for (name, level) in [("Loud", "3.000 dB"), ("Soft", "-20.000 dB")] {
        tablet.ask(&format!("/unit/snapshot/recall {name}"));
        assert_has(&host.refusal("undo", json!({})), &["someone else"]);
        assert_eq!(volume(&live, 0), level);
    }
    tablet.ask("/unit/snapshot/recall Loud");
    host.call("snapshot", recall("Loud"));
    assert_has(&host.refusal("undo", json!({})), &["someone else"]);
    assert_eq!(volume(&live, 0), "3.000 dB");
}

#[test]
fn the_example_in_the_manual_gets_the_answer_that_it_shows() {
    let page = std::fs::read_to_string("docs/agents.md").unwrap();
    let page = page.replace("\r\n", "\n");
    let block = |language: &str| {
        let (_, rest) = page.rsplit_once(&format!("```{language}\n")).unwrap();
        rest.split_once("\n```").unwrap().0
    };
    let (stage, _live) = Stage::with(Song::demo());
    let arguments = serde_json::from_str(block("jsonc")).unwrap();
    assert_eq!(Host::start(&stage).call("set", arguments), block("output"));
}

#[test]
fn what_a_hand_or_a_tablet_moves_while_a_set_waits_is_not_undone() {
    let mut song = lagging_song();
    song.tracks
        .extend(["Bass", "Keys"].map(|name| Track::new(name, Vec::new())));
    let (stage, live) = Stage::with(song);
    let (_proxy, mut host) = (stage.run(), Host::start(&stage));
    let changes = [
        change("Pad / 0 / Frequency", "2.5 kHz"),
        change("Bass / volume", "-20 dB"),
        change("Keys / volume", "-20 dB"),
    ];
    host.begin("set", json!({ "changes": changes }));
    await_slow_sweep(&stage, &live);
    stage.client().ask("/unit/track/set/volume Bass -9");
    let ticks = || live.with(|live| live.ticks());
    let later = ticks() + 10;
    until("the waiting set has read the fader", || ticks() > later);
    live.with(|live| live.turn_mixer(2, Mixer::Volume, 1.0));
    assert_has(
        &host.text(false),
        &["-> 2.50 kHz", "Someone else", "error busy"],
    );
    assert_has(&host.undo(), &["Frequency: 2.50 kHz ->"]);
    assert_eq!(
        [volume(&live, 1), volume(&live, 2)],
        ["-9.000 dB", "6.000 dB"]
    );
}

#[test]
fn the_tempo_the_transport_and_the_scenes_are_in_reach() {
    let (stage, live) = Stage::with(Song::demo());
    let (_proxy, mut host) = (stage.run(), Host::start(&stage));
    let song = || live.with(|live| (live.song.tempo, live.song.is_playing));
    assert_has(
        &host.call("list", json!({})),
        &[
            "tempo = 120.00 BPM",
            "Scenes 0 to 7: 0 \"Intro\", 1 \"Verse\"",
        ],
    );
    assert_eq!(
        host.set(&[nudge("tempo", "8 BPM"), change("playing", true)]),
        "tempo: 120.00 BPM -> 128.00 BPM\nplaying: Off -> On"
    );
    assert_eq!(song(), (128.0, true));
    host.undo();
    assert_eq!(song(), (120.0, false));

    let refusal = host.refusal("launch", json!({ "scene": "Corus" }));
    assert_has(&refusal, &["unknown_scene", "\"Chorus\""]);
    host.call("launch", json!({ "scene": "chorus" }));
    host.call("launch", json!({ "scene": 1 }));
    let launched = live.with(|live| live.song.launched.clone());
    assert_eq!(launched, ["Chorus", "Verse"]);
}

#[test]
fn the_only_reply_port_is_not_held_between_calls() {
    let (stage, live) = Stage::with(small_song());
    let config = format!(
        "[live]\naddress = '{}'\nreply_address = '{}'\n[companion]\nenabled = false\n\
         [[listen]]\naddress = '{}'\nreply_port = {}\n",
        stage.live,
        stage.live_replies,
        stage.layout,
        stage.layout_replies.port()
    );
    stage.write("proxy.toml", &config);
    stage.write("snapshots/Soft.toml", "[Pad]\nvolume = '-20 dB'");
    let (_proxy, mut host) = (stage.run(), Host::start(&stage));
    host.call("snapshot", json!({ "action": "recall", "name": "Soft" }));
    host.undo();
    assert_eq!(volume(&live, 0), "0.000 dB");
    std::net::UdpSocket::bind(stage.layout_replies).unwrap();
}

//! The OSCQuery tree, and listening to it.

use std::io::Read;

use serde_json::{Value, json};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Device, Mixer, Parameter, Song, Track, devices};

use crate::stage::*;

const FILTER: &str = "/unit/device/Bass/Auto_Filter";

fn methods(node: &Value) -> Vec<&Value> {
    let Some(contents) = node["CONTENTS"].as_object() else {
        return vec![node];
    };
    for (word, child) in contents {
        let above = node["FULL_PATH"].as_str().unwrap().trim_end_matches('/');
        assert_eq!(child["FULL_PATH"], format!("{above}/{word}"));
        let ossia_can_send =
            |letter: char| letter.is_ascii_alphanumeric() || ".~_():=-".contains(letter);
        assert!(word.chars().all(ossia_can_send), "{above}/{word}");
        // Chataigne would merge a sibling that has this description, or has it as its word.
        let description = child["DESCRIPTION"].as_str().unwrap();
        for (other, sibling) in contents.iter().filter(|(other, _)| *other != word) {
            assert!(
                other != description && sibling["DESCRIPTION"] != description,
                "{above}/{word}"
            );
        }
    }
    contents.values().flat_map(methods).collect()
}

fn calibrate(stage: &Stage, parameter: &str) {
    stage.tell(
        "/unit/device/calibrate",
        &["Bass", "Auto Filter", parameter].map(Arg::Str),
    );
}

#[test]
fn host_info_names_the_udp_listener() {
    let stage = Stage::new(Song::demo());
    let info = stage.oscquery().get("/any/path?HOST_INFO");
    assert_eq!(
        info["OSC_PORT"],
        stage.proxy.handle.listeners[0].address.port()
    );
    assert_eq!(
        (&info["OSC_TRANSPORT"], &info["OSC_IP"]),
        (&json!("UDP"), &json!("127.0.0.1"))
    );
    assert_eq!(info["EXTENSIONS"]["PATH_CHANGED"], true);
}

#[test]
fn the_mixer_is_in_real_units() {
    let stage = Stage::new(Song::demo());
    stage
        .live
        .with(|live| live.turn_mixer(1, Mixer::Volume, 0.7));
    let expected = json!({
        "FULL_PATH": "/unit/track/Bass/volume", "DESCRIPTION": "Volume", "ACCESS": 3, "TYPE": "f",
        "VALUE": [-6.0], "RANGE": [{ "MIN": -70.0, "MAX": 6.0 }], "UNIT": ["gain.db"], "CLIPMODE": ["both"],
    });
    assert_eq!(stage.oscquery().get("/unit/track/Bass/volume"), expected);
    let track = stage.oscquery().get("/unit/track/Old_Pad");
    assert_eq!(track["DESCRIPTION"], "Old Pad");
    let paths = methods(&track)
        .into_iter()
        .map(|method| &method["FULL_PATH"].as_str().unwrap()[20..]);
    assert_eq!(
        Vec::from_iter(paths),
        [
            "volume", "pan", "mute", "solo", "arm", "meter", "send/A", "send/B"
        ]
    );
    assert_eq!(
        track["CONTENTS"]["send"]["CONTENTS"]["A"]["VALUE"],
        json!([-70.0])
    );
    assert_eq!(track["CONTENTS"]["meter"]["ACCESS"], 1);
}

#[test]
fn attributes_and_errors_are_as_the_proposal_says() {
    let stage = Stage::new(Song::demo());
    let port = stage.oscquery();
    assert_eq!(
        port.get("/unit/track/Bass/mute?VALUE"),
        json!({ "VALUE": [0] })
    );
    assert_eq!(port.get("/unit/track/Bass?TYPE"), json!({}));
    assert_eq!(
        port.get("/unit/device/Old%5FPad/?DESCRIPTION"),
        json!({ "DESCRIPTION": "Old Pad" })
    );
    let whole = port.get("/unit/device/Keys");
    assert_eq!(
        port.get("/unit/device/Keys?CONTENTS"),
        json!({ "CONTENTS": whole["CONTENTS"] })
    );
    for (path, status) in [
        ("/unit?VALUE", 204),
        ("/unit?COLOUR", 400),
        ("/live", 404),
        ("/unit/track/Nobody?TYPE", 404),
        ("/unit/track/Bass/send/C", 404),
        ("/unit/track/Bass/volume/more", 404),
        ("/unit/track/%ff%00", 404),
        ("/unit/device/Bass/Reverb", 404),
        ("/unit/device/Bass/Auto_Filter/Frequency/raw", 404),
    ] {
        assert_eq!(port.status(&get(path)), status, "{path}");
    }
    assert_eq!(port.status(&get("/").replace("GET", "POST")), 405);
    stage.live.with(|live| live.frozen = true);
    assert_eq!(port.status(&get("/unit/track/Bass/volume")), 504);
    assert_eq!(port.status(&get("/")), 504);
}

#[test]
fn other_pages_and_senders_that_are_not_allowed_get_nothing() {
    let stage = Stage::new(Song::demo());
    for header in ["Origin: http://other.example", "Sec-Fetch-Site: cross-site"] {
        let request = get("/").replace("\r\n\r\n", &format!("\r\n{header}\r\n\r\n"));
        assert_eq!(stage.oscquery().status(&request), 403);
    }
    assert_eq!(
        stage
            .oscquery()
            .status(&get("/").replace("HOST", "other.example")),
        403
    );
    let stage = Stage::start(Song::demo(), false, "allow = ['192.0.2.7']");
    assert_eq!(stage.oscquery().status(&get("/?HOST_INFO")), 403);
    assert_eq!(stage.oscquery().try_socket("/", None).err(), Some(403));
}

#[test]
fn a_parameter_is_offered_as_norm_until_it_has_a_curve() {
    let stage = Stage::new(Song::demo());
    let (port, path) = (stage.oscquery(), format!("{FILTER}/Frequency"));
    let before = &port.get(FILTER)["CONTENTS"]["Frequency"]["CONTENTS"]["norm"];
    assert_eq!(before["RANGE"], json!([{ "MIN": 0.0, "MAX": 1.0 }]));
    assert_eq!(stage.writes(), 0);
    stage.tell(before["FULL_PATH"].as_str().unwrap(), &[Arg::Float(0.5)]);
    assert_eq!(stage.writes(), 1);

    let mut client = port.socket("/");
    calibrate(&stage, "Frequency");
    client.until(&json!({ "COMMAND": "PATH_CHANGED", "DATA": FILTER }).to_string());
    let after = port.get(&path);
    assert_eq!(after["RANGE"], json!([{ "MIN": 20.0, "MAX": 20000.0 }]));
    assert_eq!(
        (&after["UNIT"], &after["VALUE"]),
        (&json!(["time.Hz"]), &json!([632.0]))
    );
    let in_device = port.get(FILTER)["CONTENTS"]["Frequency"]["VALUE"][0]
        .as_f64()
        .unwrap();
    assert!((in_device - 632.5).abs() < 1.0, "{in_device}");
    assert_eq!(
        port.get(&format!("{path}/norm?VALUE")),
        json!({ "VALUE": [0.5] })
    );
}

#[test]
fn a_choice_is_a_string_in_the_tree_and_on_the_websocket() {
    let stage = Stage::new(Song::demo());
    calibrate(&stage, "Filter Type");
    let path = format!("{FILTER}/Filter_Type");
    let node = stage.oscquery().get(&path);
    assert_eq!(
        (&node["TYPE"], &node["VALUE"]),
        (&json!("s"), &json!(["Low-pass"]))
    );
    assert_eq!(node["RANGE"][0]["VALS"][1], "High-pass");
    let mut client = stage.oscquery().socket("/");
    client.command("LISTEN", &path);
    assert_eq!(client.next().unwrap(), format!("{path} Low-pass"));
    stage.tell(&path, &[Arg::Str("High-pass")]);
    assert_eq!(client.next().unwrap(), format!("{path} High-pass"));
}

#[test]
fn a_client_hears_what_it_listens_to_and_nothing_else() {
    let stage = Stage::new(Song::demo());
    let mut client = stage.oscquery().socket("/");
    let [volume, mute, pan] =
        ["volume", "mute", "pan"].map(|word| format!("/unit/track/Bass/{word}"));
    client.command("LISTEN", &volume);
    assert_eq!(client.next().unwrap(), format!("{volume} 0.0"));
    client.command("LISTEN", &mute);
    assert_eq!(client.next().unwrap(), format!("{mute} 0"));
    stage
        .live
        .with(|live| live.turn_mixer(1, Mixer::Volume, 0.0));
    assert_eq!(client.next().unwrap(), format!("{volume} -70.0"));

    client.command("IGNORE", &volume);
    client.send(&pan, &[Arg::Float(-25.0)]);
    client.send("/unit/sync", &[]);
    assert_eq!(client.next().unwrap(), "/unit/synced");
    stage.tell(&volume, &[Arg::Int(-3)]);
    stage.tell(&pan, &[Arg::Int(10)]);
    stage.tell(&mute, &[Arg::Int(1)]);
    assert_eq!(client.next().unwrap(), format!("{mute} 1"));
    client.command("LISTEN", "/unit/track");
    assert!(
        client
            .next()
            .unwrap()
            .starts_with("/unit/error /unit/track bad_message")
    );
}

#[test]
fn edits_in_live_are_reported() {
    for stage in [Stage::new(Song::demo()), Stage::accompanied(Song::demo())] {
        stage.oscquery().get("/");
        let mut client = stage.oscquery().socket("/");
        stage
            .live
            .with(|live| live.by_hand(|song| song.tracks[3].devices.push(devices::delay())));
        client.until(r#""DATA":"/unit/device/Old_Pad""#);
        stage
            .live
            .with(|live| live.by_hand(|song| song.tracks[0].name = "Beat".into()));
        client.until(r#""DATA":"/unit""#);
        assert_eq!(stage.oscquery().status(&get("/unit/track/Beat")), 200);
    }
}

fn awkward_song() -> Song {
    let names = [
        "Gain", "Gain", "z", "1", "Dry/Wet", "F#", "F", "音", "@1", "a>b", "", "norm", "name",
        "over", "L+R",
    ];
    let device = |name: &str| {
        let show = |raw: f64| format!("{:.1} %", raw * 100.0);
        let parameters = names.map(|name| Parameter::new(name, 0.0, 1.0, 0.0, show));
        Device::new(name, "Odd", parameters.into())
    };
    let tracks = ["set", "Twin", "Twin", "0", "Main", "Über {all}", "Sax+Tpt"];
    let mut song = Song::new(
        tracks
            .map(|name| Track::new(name, vec![device("EQ"), device("EQ")]))
            .into(),
    );
    let chains = ["Low", "Low"].map(|name| Track::chain(name, vec![device("EQ"), device("Deep*")]));
    let mut rack = devices::effect_rack("My Rack", chains.into());
    rack.parameters.retain(|parameter| parameter.enabled);
    song.tracks[5].devices.push(rack);
    song.returns[0].devices.push(device("get"));
    song.main.devices.push(device("Limiter"));
    song
}

#[test]
fn every_path_moves_a_parameter_of_its_own() {
    for stage in [
        Stage::new(awkward_song()),
        Stage::accompanied(awkward_song()),
    ] {
        let tree = stage.oscquery().get("/");
        assert_eq!(stage.writes(), 0);
        let is_fader = |method: &&Value| method["TYPE"] == "f" && method["ACCESS"] == 3;
        let faders = Vec::from_iter(methods(&tree).into_iter().filter(is_fader));
        assert!(faders.len() > 190, "{}", faders.len());
        let mut client = stage.oscquery().socket("/");
        for method in &faders {
            let [min, max] = ["MIN", "MAX"].map(|end| method["RANGE"][0][end].as_f64().unwrap());
            let value = Arg::Float((min + 0.8 * (max - min)) as f32);
            client.send(method["FULL_PATH"].as_str().unwrap(), &[value]);
        }
        client.send("/unit/sync", &[]);
        let troubles = client
            .until("/unit/synced")
            .into_iter()
            .filter(|reply| reply.starts_with("/unit/"));
        assert_eq!(Vec::from_iter(troubles), [""; 0]);
        let mut written = stage
            .live
            .with(|live| Vec::from_iter(live.writes.iter().map(|write| write.id)));
        written.sort_unstable();
        written.dedup();
        // The tempo is the one fader that is no parameter.
        assert_eq!(written.len(), faders.len() - 1);
        let tempo = stage.live.with(|live| live.song.tempo);
        assert!((tempo - 803.2).abs() < 0.01, "{tempo}");
        for method in faders.iter().step_by(23) {
            let path = method["FULL_PATH"].as_str().unwrap();
            let alone = stage.oscquery().get(&path.replace(':', "%3A"));
            assert_eq!(
                ["FULL_PATH", "RANGE", "DESCRIPTION"].map(|key| &alone[key]),
                ["FULL_PATH", "RANGE", "DESCRIPTION"].map(|key| &method[key])
            );
        }
    }
}

#[test]
fn with_the_companion_all_is_in_reach_and_in_real_units() {
    let stage = Stage::accompanied(Song::deep());
    let tree = stage.oscquery().get("/");
    let all = methods(&tree);
    let unit_of = |path: &str| {
        &all.iter()
            .find(|method| method["FULL_PATH"] == path)
            .expect(path)["UNIT"][0]
    };
    assert_eq!(unit_of("/unit/device/A-Hall/Reverb/Decay_Time"), "time.ms");
    assert_eq!(
        unit_of("/unit/device/Keys/Auto_Filter/Frequency"),
        "time.Hz"
    );
    assert_eq!(unit_of("/unit/track/Drums::Kit::Kick/volume"), "gain.db");
    assert_eq!(unit_of("/unit/track/Main/crossfader/norm"), "norm");
    assert_eq!(stage.writes(), 0);
}

#[test]
fn a_plug_in_that_would_need_a_sweep_stays_at_norm_with_the_companion() {
    let mut cutoff = Parameter::new("Cutoff", 0.0, 1.0, 0.25, |raw| {
        format!("{:.0} Hz", raw * 1e4)
    });
    cutoff.is_deaf = true;
    let synth = Device::new(
        "Synth",
        "PluginDevice",
        vec![Parameter::switch("Device On", true), cutoff],
    );
    let stage = Stage::accompanied(Song::new(vec![Track::new("Lead", vec![synth])]));
    let device = stage.oscquery().get("/unit/device/Lead/Synth");
    let alone = stage.oscquery().get("/unit/device/Lead/Synth/Cutoff");
    assert_eq!(device["CONTENTS"]["Cutoff"], alone);
    assert_eq!(alone["CONTENTS"]["norm"]["VALUE"], json!([0.25]));
    assert_eq!(stage.writes(), 0);
}

#[test]
fn a_large_tree_is_read_even_beside_a_reader_that_has_stalled() {
    let track = |number: usize| {
        Track::new(
            &format!("T{number}"),
            (0..5).map(|_| devices::eq_eight()).collect(),
        )
    };
    let stage = Stage::new(Song::new((0..60).map(track).collect()));
    let mut stalled = stage.oscquery().send(&get("/"));
    stalled.read_exact(&mut [0; 12]).unwrap();
    let tree = stage.oscquery().get("/unit/device");
    assert_eq!(
        methods(&tree).len(),
        300 * devices::eq_eight().parameters.len()
    );
    // By now the answers about the first devices have been dropped, to save memory.
    stage.tell("/unit/device/T0/0/1/norm", &[Arg::Float(1.0)]);
    assert_eq!(stage.writes(), 1);
    let errors = stage.live.with(|live| live.errors.len());
    assert!(errors <= 1, "only counting the sends may raise");
}

#[test]
fn a_path_with_signs_and_its_plain_spelling_are_the_same_method() {
    let mut song = Song::deep();
    song.tracks[1].name = "Sax+Tpt".into();
    let stage = Stage::accompanied(song);
    let mut client = stage.oscquery().socket("/");
    for (signed, plain) in [
        ("Drums>Kit>Kick", "Drums::Kit::Kick"),
        ("Sax+Tpt", "Sax(plus)Tpt"),
    ] {
        let [signed, plain] = [signed, plain].map(|word| format!("/unit/track/{word}/volume"));
        assert_eq!(stage.tell(&signed, &[Arg::Float(-7.0)]), [""; 0]);
        let node = stage.oscquery().get(&signed.replace('>', "%3E"));
        assert_eq!(
            (&node["FULL_PATH"], &node["VALUE"]),
            (&json!(plain), &json!([-7.0]))
        );
        client.command("LISTEN", &plain);
        client.until(&format!("{plain} -7.0"));
        stage.tell(&signed, &[Arg::Float(-9.0)]);
        client.until(&format!("{plain} -9.0"));
    }
}

#[test]
fn a_kept_tree_gives_way_to_edits_and_to_new_curves() {
    let stage = Stage::new(Song::demo());
    let paths = || {
        let tree = stage.oscquery().get("/");
        let paths = methods(&tree)
            .into_iter()
            .map(|method| method["FULL_PATH"].to_string());
        Vec::from_iter(paths).join("\n")
    };
    assert!(paths().contains("Auto_Filter/Frequency/norm"));
    calibrate(&stage, "Frequency");
    stage.live.with(|live| {
        live.by_hand(|song| {
            song.tracks[0].name = "Beat".into();
            song.tracks[3].devices.push(devices::delay());
        })
    });
    // The engine may go by lists that are a second old.
    eventually(|| {
        let now = paths();
        let is_true = now.contains("/unit/track/Beat/volume")
            && now.contains("/unit/device/Old_Pad/Delay/")
            && now.contains(&format!("{FILTER}/Frequency\""))
            && !now.contains("/Drums/");
        is_true.then_some(())
    });
    stage.live.with(|live| live.frozen = true);
    eventually(|| (stage.oscquery().status(&get("/")) == 504).then_some(()));
}

#[test]
fn the_values_in_the_whole_tree_catch_up_with_live() {
    let stage = Stage::new(Song::demo());
    let volume = "/CONTENTS/unit/CONTENTS/track/CONTENTS/Bass/CONTENTS/volume/VALUE/0";
    let shown = || stage.oscquery().get("/").pointer(volume).cloned();
    assert_eq!(shown(), Some(json!(0.0)));
    stage
        .live
        .with(|live| live.turn_mixer(1, Mixer::Volume, 0.7));
    eventually(|| (shown() == Some(json!(-6.0))).then_some(()));
}

#[test]
fn the_tempo_and_the_transport_can_be_read_set_and_listened_to() {
    for stage in [Stage::new(Song::demo()), Stage::accompanied(Song::demo())] {
        let tree = stage.oscquery().get("/");
        let song = &tree["CONTENTS"]["unit"]["CONTENTS"]["song"];
        assert_eq!(*song, stage.oscquery().get("/unit/song"));
        let expected = json!({
            "FULL_PATH": "/unit/song/tempo", "DESCRIPTION": "Tempo", "ACCESS": 3, "TYPE": "f",
            "VALUE": [120.0], "RANGE": [{ "MIN": 20.0, "MAX": 999.0 }], "UNIT": ["time.bpm"], "CLIPMODE": ["both"],
        });
        assert_eq!(song["CONTENTS"]["tempo"], expected);

        let mut client = stage.oscquery().socket("/");
        client.command("LISTEN", "/unit/song/tempo");
        assert_eq!(client.next().unwrap(), "/unit/song/tempo 120.0");
        stage.tell("/unit/song/tempo", &[Arg::Float(92.5)]);
        assert_eq!(client.next().unwrap(), "/unit/song/tempo 92.5");
        client.command("IGNORE", "/unit/song/tempo");
        stage.tell("/unit/song/playing", &[Arg::Int(0)]);
        client.command("LISTEN", "/unit/song/playing");
        assert_eq!(client.next().unwrap(), "/unit/song/playing 0");
        stage.tell("/unit/song/set/tempo", &[Arg::Float(100.0)]);
        stage.tell("/unit/song/playing", &[Arg::Int(1)]);
        assert_eq!(client.next().unwrap(), "/unit/song/playing 1");
    }
}

/// As Chataigne and ossia press a button.
fn press(stage: &Stage, path: &str, is_ossia: bool) -> Vec<String> {
    // An address, the type tag of an impulse, and no data.
    let mut message = osc::encode(path, &[]);
    let tag = message.len() - 3;
    message[tag] = if is_ossia { b'I' } else { 0 };
    let mut client = stage.oscquery().socket("/");
    client.command("LISTEN", path);
    client
        .0
        .send(tungstenite::Message::binary(message))
        .unwrap();
    client.send("/unit/sync", &[]);
    let replies = client.until("/unit/synced").into_iter();
    replies.filter(|reply| reply.starts_with('/')).collect()
}

#[test]
fn each_scene_is_a_button_that_launches_it_once() {
    let names = ["Verse 1", "", "Drop", "Drop", "0", "A+B"];
    let mut song = Song::demo();
    song.scenes.truncate(names.len());
    for (scene, name) in song.scenes.iter_mut().zip(names) {
        scene.name = name.into();
    }
    let stage = Stage::new(song);
    let scenes = stage.oscquery().get("/unit/scene");
    let mut words = Vec::new();
    for (at, button) in methods(&scenes).into_iter().enumerate() {
        let path = button["FULL_PATH"].as_str().unwrap();
        assert_eq!(
            (&button["TYPE"], &button["ACCESS"]),
            (&json!("I"), &json!(2))
        );
        assert_eq!(stage.tell(path, &[Arg::Int(0)]), [""; 0]);
        assert_eq!(press(&stage, path, at % 2 == 0), [""; 0]);
        words.push(path.strip_prefix("/unit/scene/fire/").unwrap());
    }
    assert_eq!(words, ["Verse_1", "1", "2", "3", "4", "A(plus)B"]);
    let launched = || {
        stage
            .live
            .with(|live| Vec::from_iter(live.song.launched.iter().cloned()))
    };
    eventually(|| (launched().len() >= names.len()).then_some(()));
    assert_eq!(launched(), names);
}

#[test]
fn the_set_list_has_buttons_for_next_previous_and_undo() {
    let stage = Stage::new(Song::demo());
    let volume = "/unit/track/Bass/volume";
    for (name, level) in [("1", -3.0), ("2", -6.0)] {
        stage.tell(volume, &[Arg::Float(level)]);
        stage.tell("/unit/snapshot/save", &[Arg::Str(name), Arg::Str("Bass")]);
    }
    let port = stage.oscquery();
    for (word, is_ossia, level) in [
        ("next", true, -3.0),
        ("next", false, -6.0),
        ("previous", true, -3.0),
        ("undo", true, -6.0),
    ] {
        let path = format!("/unit/snapshot/{word}");
        assert_eq!(port.get(&path)["TYPE"], "I");
        assert_eq!(port.status(&get(&format!("{path}?VALUE"))), 204);
        assert_eq!(press(&stage, &path, is_ossia), [""; 0]);
        assert_eq!(port.get(volume)["VALUE"], json!([level]), "{word}");
    }
}

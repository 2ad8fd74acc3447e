use std::collections::HashSet;
use std::path::Path;
use std::{env, fs, io};

use serde_json::Value;

use super::scale::{Scale, Taper};
use super::*;
use crate::client::outline::tracks_called;
use crate::osc::{self, Arg, Message};
use crate::rules::{Rewrite, RuleSet, SongShape};
use crate::sim::Song;
use crate::source::Source;

const FORMATS: [Format; 3] = [Format::TouchOsc, Format::Max, Format::Pd];
const AWKWARD: &str = "É \"q\" <a>&]]> $1; #X obj, {n}\\\n\0";

fn range(unit: &str, min: f64, max: f64) -> Kind {
    Kind::Range {
        unit: unit.to_owned(),
        min,
        max,
    }
}

fn written(device: &Device, format: Format) -> Layout {
    write(device, format, &usual_ports())
}

fn usual_ports() -> Ports {
    Ports {
        host: "127.0.0.1".to_owned(),
        send: 11010,
        receive: 11011,
    }
}

fn readable(patch: &[u8], format: Format) -> String {
    match format {
        Format::TouchOsc => io::read_to_string(flate2::read::ZlibDecoder::new(patch)).unwrap(),
        _ => String::from_utf8(patch.to_vec())
            .unwrap()
            .replace("\r\n", "\n"),
    }
}

fn rules(layout: &Layout) -> Vec<toml::Value> {
    let file: toml::Table = layout.rules.parse().unwrap();
    file.get("rule")
        .map_or(Vec::new(), |rules| rules.as_array().unwrap().clone())
}

fn compiled(layout: &Layout) -> RuleSet {
    RuleSet::compile(&Source::from_text("layout.toml", &layout.rules), &[]).unwrap()
}

/// The first of these neighbours, given by its name.
fn first_by_name(names: &[&str]) -> Naming {
    let tracks = tracks_called(names);
    Naming::new(names[0], &tracks[0], &tracks).unwrap()
}

fn by_name(name: &str) -> Naming {
    first_by_name(&[name])
}

fn demo_auto_filter() -> Device {
    let track = &Song::demo().tracks[1];
    let control = |(index, parameter): (usize, &crate::sim::Parameter)| {
        let steps = parameter.min as i32..=parameter.max as i32;
        let kind = match parameter.name.as_str() {
            "Frequency" => range("Hz", 20.0, 20_000.0),
            "Resonance" | "Filter Morph" | "LFO Amount" | "Dry/Wet" => range("%", 0.0, 100.0),
            "Pitch" => range("st", -36.0, 36.0),
            "LFO Freq" => range("Hz", 0.1, 60.0),
            "LFO 16th" => range("", 1.0, 64.0),
            "LFO Phase" => range("°", 0.0, 360.0),
            "Env Release" => range("ms", 0.0, 3000.0),
            "Output" => range("dB", -1000.0, 0.0),
            _ => Kind::Choice(steps.map(|raw| parameter.text_at(raw.into())).collect()),
        };
        Control {
            index,
            name: parameter.name.clone(),
            kind,
        }
    };
    Device {
        track: by_name(&track.name),
        device: by_name(&track.devices[0].name),
        controls: track.devices[0]
            .parameters
            .iter()
            .enumerate()
            .map(control)
            .collect(),
    }
}

/// Sixty controls with names that repeat, are numbers, or are markup in some format.
fn awkward_device() -> Device {
    let names = [AWKWARD, "Attack", "attack", "3", "", "list", "音量"];
    let control = |index: usize| Control {
        index,
        name: names
            .get(index)
            .map_or(format!("Knob {index}"), |&name| name.to_owned()),
        kind: match index {
            0 => Kind::Choice([AWKWARD, ",", "", "(none)", ";"].map(str::to_owned).into()),
            1 => Kind::Choice((0..200).map(|step| step.to_string()).collect()),
            2 => range(AWKWARD, 1.0, f64::INFINITY),
            _ => range("raw", -1.0, 1.0),
        },
    };
    Device {
        track: Naming::by_index(AWKWARD, 2),
        device: Naming::by_index("../CON", 3),
        controls: (0..60).map(control).collect(),
    }
}

#[test]
fn the_examples_are_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    for format in FORMATS {
        let layout = written(&demo_auto_filter(), format);
        let patch_path = folder.join(&layout.stem).with_extension(layout.extension);
        let rules_path = patch_path.with_extension("toml");
        if env::var_os("UPDATE_EXAMPLES").is_some() {
            fs::write(&patch_path, &layout.patch).unwrap();
            fs::write(&rules_path, &layout.rules).unwrap();
        }
        let shipped_patch = readable(&fs::read(&patch_path).unwrap(), format);
        let shipped_rules = fs::read_to_string(&rules_path)
            .unwrap()
            .replace("\r\n", "\n");
        assert!(
            shipped_patch == readable(&layout.patch, format) && shipped_rules == layout.rules,
            "{} is stale: run the tests with UPDATE_EXAMPLES=1",
            layout.stem
        );
    }
}

#[test]
fn the_examples_for_any_set_are_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    for general in General::ALL {
        let path = folder.join(general.name()).with_extension("tosc");
        let written = general.write(&usual_ports());
        if env::var_os("UPDATE_EXAMPLES").is_some() {
            fs::write(&path, &written).unwrap();
        }
        let shipped = fs::read(&path).unwrap();
        assert!(
            readable(&shipped, Format::TouchOsc) == readable(&written, Format::TouchOsc),
            "{} is stale: run the tests with UPDATE_EXAMPLES=1",
            general.name()
        );
    }
}

#[test]
fn labels_and_meters_never_send_and_everything_is_subscribed_to() {
    for (general, senders, receivers) in [(General::Mixer, 24, 24), (General::Selected, 8, 18)] {
        let xml = readable(&general.write(&usual_ports()), Format::TouchOsc);
        let mut sends = Vec::new();
        for node in xml.split("<node ").filter(|node| node.contains("<osc>")) {
            let takes_touches = node.contains("<key>interactive</key><value>1<");
            assert_eq!(node.contains("<send>1</send>"), takes_touches, "{node}");
            sends.push(takes_touches);

            let path = node.split_once("<value>/unit/").unwrap().1;
            let path = path.split_once('<').unwrap().0;
            assert!(xml.contains(&format!("'/unit/{path}',")), "{path}");
            let is_control = ["/mute", "/solo", "/norm"]
                .iter()
                .any(|end| path.ends_with(end));
            assert_eq!(
                takes_touches,
                is_control && !path.contains("meter"),
                "{path}"
            );
        }
        assert_eq!(sends.iter().filter(|&&sends| sends).count(), senders);
        assert_eq!(sends.len(), senders + receivers);
    }
}

#[test]
fn rules_turn_what_a_control_sends_into_a_set_in_real_units() {
    for (format, key, sent, name, value, unit) in [
        (
            Format::TouchOsc,
            "frequency",
            0.5,
            "Frequency",
            632.456,
            "Hz",
        ),
        (
            Format::TouchOsc,
            "env_release",
            0.5,
            "Env Release",
            750.0,
            "ms",
        ),
        (Format::TouchOsc, "output", 0.0, "Output", -70.0, "dB"),
        (Format::TouchOsc, "lfo_rate", 0.7, "LFO Rate", 15.0, "index"),
        (
            Format::TouchOsc,
            "filter_type",
            3.0,
            "Filter Type",
            3.0,
            "index",
        ),
        (Format::Max, "frequency", 2500.0, "Frequency", 2500.0, "Hz"),
        (Format::Pd, "lfo_rate", 15.0, "LFO Rate", 15.0, "index"),
    ] {
        let layout = written(&demo_auto_filter(), format);
        let bytes = osc::encode(&format!("/{}/{key}", layout.stem), &[Arg::Float(sent)]);
        let mut rewrite = Rewrite::default();
        compiled(&layout).apply(&Message::parse(&bytes).unwrap(), &mut rewrite);
        let set = Message::parse(rewrite.iter().next().unwrap().1).unwrap();
        let args: Vec<Arg> = set.args().collect();
        assert_eq!(args[..2], [Arg::Str("Bass"), Arg::Str("Auto Filter")]);
        assert_eq!((args[2].text(), args[4].text()), (Some(name), Some(unit)));
        assert!(
            (args[3].number().unwrap() - value).abs() < 0.001,
            "{args:?}"
        );
    }
}

#[test]
fn a_refresh_reaches_every_control() {
    let shape = SongShape {
        devices_per_track: vec![4; 4],
        sends: 0,
    };
    for device in [demo_auto_filter(), awkward_device()] {
        for format in FORMATS {
            let controls = compiled(&written(&device, format)).every_control(&shape);
            assert_eq!(controls.len(), device.controls.len());
        }
    }
}

#[test]
fn scales_are_usable() {
    let scale = |min, max, taper| Some(Scale { min, max, taper });
    assert_eq!(
        Scale::new("dB", -1000.0, 6.0),
        scale(-70.0, 6.0, Taper::Linear)
    );
    assert_eq!(
        Scale::new("Hz", 18_000.0, 500.0),
        scale(500.0, 18_000.0, Taper::Log)
    );
    assert_eq!(
        Scale::new("ms", 0.0, 3000.0),
        scale(0.0, 3000.0, Taper::Square)
    );
    assert_eq!(
        Scale::new("", 1.0, f64::INFINITY),
        scale(1.0, 100.0, Taper::Log)
    );
    assert_eq!(
        Scale::new("raw", 0.1f32.into(), 135.0),
        scale(0.1, 135.0, Taper::Linear)
    );
    assert_eq!(Scale::new("%", 5.0, 5.0), None);
    assert_eq!(Scale::new("%", f64::NAN, f64::NAN), None);
}

#[test]
fn awkward_names_fall_back_on_indices_and_keep_their_own_addresses() {
    let layout = written(&awkward_device(), Format::Pd);
    assert_eq!(layout.stem, "e-q-a-1-x-obj-n-con-2-3-pd");
    let rules = rules(&layout);
    for (index, rule) in rules.iter().enumerate().take(7) {
        assert_eq!(rule["args"][2].as_integer(), Some(index as i64));
    }
    assert_eq!(rules[7]["args"][2].as_str(), Some("Knob 7"));
    let addresses: HashSet<_> = rules.iter().map(|rule| rule["match"].as_str()).collect();
    assert_eq!(addresses.len(), 60);
}

#[test]
fn an_awkward_track_name_reaches_the_set_whole_and_the_patches_as_one_word() {
    let name = "É 'q' \"r\" a/b $1; {n}, \\\n#2";
    let device = Device {
        track: by_name(name),
        ..demo_auto_filter()
    };
    for format in FORMATS {
        let layout = written(&device, format);
        let bytes = osc::encode(&format!("/{}/pitch", layout.stem), &[Arg::Float(0.5)]);
        let mut rewrite = Rewrite::default();
        compiled(&layout).apply(&Message::parse(&bytes).unwrap(), &mut rewrite);
        let set = Message::parse(rewrite.iter().next().unwrap().1).unwrap();
        assert_eq!(set.args().next(), Some(Arg::Str(name)));

        let parts = [
            "E__q___r__a_b__1___n______2",
            "Auto_Filter",
            "pitch",
            "text",
        ];
        let subscription = parts.join(if format == Format::Pd { " " } else { "/" });
        assert!(readable(&layout.patch, format).contains(&subscription));
    }
}

#[test]
fn different_tracks_get_different_files() {
    let tracks = [
        by_name("Bass"),
        by_name("Bass!"),
        first_by_name(&["bass", "Bass"]),
        by_name("音量"),
        by_name("低音"),
        Naming::by_index("Bass", 1),
        Naming::by_index("Bass", 2),
    ];
    let stems = tracks.map(|track| {
        let device = Device {
            track,
            ..demo_auto_filter()
        };
        written(&device, Format::Pd).stem
    });
    assert_eq!(stems[0], "bass-auto-filter-pd");
    assert_eq!(HashSet::from(stems.clone()).len(), stems.len(), "{stems:?}");
}

#[test]
fn awkward_names_stay_text() {
    let patch = |format| readable(&written(&awkward_device(), format).patch, format);
    let xml = patch(Format::TouchOsc);
    assert!(xml.contains(r#"<default>É "q" &lt;a&gt;&amp;]]&gt; $1; #X obj, {n}\</default>"#));
    assert_eq!(xml.matches("<key>tabLabel</key>").count(), 5);

    let pd = patch(Format::Pd);
    assert!(pd.contains(" É \"q\" <a>&]]> \\$1\u{37e} #X obj \\,  (n)/, f 34;"));
    for record in pd.lines() {
        assert_eq!(record.matches(';').count(), 1, "{record}");
    }

    let max: Value = serde_json::from_str(&patch(Format::Max)).unwrap();
    let boxes = max["patcher"]["boxes"].as_array().unwrap();
    let items = boxes
        .iter()
        .find_map(|entry| entry["box"]["items"].as_array())
        .unwrap();
    assert_eq!(items[0], r#"É "q" <a>&]]> $1; #X obj, {n}\"#);
    assert_eq!(items.iter().filter(|&item| item == ",").count(), 4);
}

#[test]
fn in_pd_texts_are_shown_as_labels_which_escape_nothing() {
    let device = demo_auto_filter();
    let pd = readable(&written(&device, Format::Pd).patch, Format::Pd);
    assert!(!pd.contains("symbolatom"));
    assert_eq!(pd.matches(" cnv ").count(), device.controls.len());
    assert_eq!(pd.matches(" label \\$1;").count(), device.controls.len());
}

#[test]
fn in_max_feedback_reaches_controls_only_through_set() {
    let max: Value =
        serde_json::from_slice(&written(&demo_auto_filter(), Format::Max).patch).unwrap();
    let [boxes, lines] = ["boxes", "lines"].map(|key| max["patcher"][key].as_array().unwrap());
    let boxes = || boxes.iter().map(|entry| &entry["box"]);
    let is_source = |found: &&Value| {
        found["text"]
            .as_str()
            .is_some_and(|text| text.ends_with("-in"))
    };
    let mut reached: Vec<&Value> = boxes().filter(is_source).collect();
    let mut sets = 0;
    while let Some(from) = reached.pop() {
        assert_eq!(from["maxclass"], "newobj");
        if from["text"] == "prepend set" {
            sets += 1;
            continue;
        }
        for cord in lines.iter().map(|line| &line["patchline"]) {
            if cord["source"][0] == from["id"] {
                reached.extend(boxes().filter(|to| to["id"] == cord["destination"][0]));
            }
        }
    }
    // A value and a text for each of 16 controls, and 11 sliders.
    assert_eq!(sets, 43);
}

#[test]
fn a_device_with_nothing_to_control_still_gives_files() {
    let control = Control {
        index: 0,
        name: "Only".to_owned(),
        kind: Kind::Choice(Vec::new()),
    };
    let device = Device {
        controls: vec![control],
        ..demo_auto_filter()
    };
    for format in FORMATS {
        let layout = written(&device, format);
        assert!(rules(&layout).is_empty());
        assert!(readable(&layout.patch, format).contains("Bass: Auto Filter"));
    }
}

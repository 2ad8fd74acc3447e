//! From a controller's messages to the text of the file, with no proxy.

use std::time::{Duration, Instant};

use super::control::Kind;
use super::target::Values;
use super::*;
use crate::layout::Scale;
use crate::osc::{self, Arg, Message};
use crate::protocol::{Place, Subject};
use crate::rules::{Outcome, Rewrite, RuleSet};
use crate::source::Source;

/// A message as one would type it.
fn packet(line: &str) -> Vec<u8> {
    let mut words = line.split(' ');
    let address = words.next().unwrap();
    let typed = |word| {
        let number = str::parse(word).map(Arg::Int);
        let number = number.or(word.parse().map(Arg::Float));
        number.unwrap_or(Arg::Str(word))
    };
    osc::encode(address, &Vec::from_iter(words.map(typed)))
}

/// A recording on virtual time.
struct Take {
    recording: Recording,
    now: Instant,
    last_move: Option<u64>,
}

impl Take {
    fn new() -> Self {
        Self {
            recording: Recording::default(),
            now: Instant::now(),
            last_move: None,
        }
    }

    /// The messages are divided by commas, and each comes so many milliseconds after the last.
    fn play(&mut self, gap: u64, lines: &str) -> &mut Self {
        for line in lines.split(", ") {
            self.now += Duration::from_millis(gap);
            self.last_move = self.recording.add(self.now, &packet(line));
        }
        self
    }

    fn control(&self) -> Control {
        Control::of_move(&self.recording, self.last_move.unwrap()).unwrap()
    }

    fn chosen_after(&self, wait: u64, values: &Values) -> Vec<String> {
        let now = self.now + Duration::from_millis(wait);
        let chosen = choose(&self.recording, values, now);
        chosen.iter().map(Control::name).collect()
    }
}

fn moved(lines: &str) -> Control {
    Take::new().play(20, lines).control()
}

fn knob() -> Control {
    moved("/knob 0, /knob 60, /knob 126")
}

fn frequency() -> Target {
    let values = Values::Range {
        scale: Scale::new("Hz", 20.0, 20000.0).unwrap(),
        unit: "Hz".into(),
    };
    Target {
        address: "/unit/device/set".into(),
        ..target(&["Bass", "Filter", "Frequency"], values)
    }
}

fn target(names: &[&str], values: Values) -> Target {
    let address = match values {
        Values::Switch => "/unit/track/set/mute",
        Values::Level { .. } => "/unit/track/set/volume",
        Values::Pan => "/unit/track/set/panning",
        _ => "/unit/device/set",
    };
    Target {
        title: names.join(" / "),
        address: address.into(),
        names: Vec::from_iter(names.iter().map(|&name| Place::Path(name.into()))),
        values,
        needs_sweep: false,
    }
}

fn edited(bytes: &[u8], control: &Control, target: &Target) -> Result<Vec<u8>, LearnError> {
    let file = RulesFile::of_bytes("learned.toml".into(), bytes.into(), &[])?;
    Ok(file.with_rule(control, target)?.bytes)
}

fn with_rule(text: &str, control: &Control, target: &Target) -> String {
    String::from_utf8(edited(text.as_bytes(), control, target).unwrap()).unwrap()
}

/// What the rules make of a message.
fn sent(rules: &str, line: &str) -> String {
    let rules = RuleSet::compile(&Source::from_text("learned.toml", rules), &[]).unwrap();
    let mut rewrite = Rewrite::default();
    if rules.apply(&Message::parse(&packet(line)).unwrap(), &mut rewrite) == Outcome::Unmatched {
        return "unmatched".into();
    }
    let messages = rewrite.iter().flat_map(|(_, bytes)| Message::parse(bytes));
    Vec::from_iter(messages.map(|message| message.to_string())).join(", ")
}

const KNOB_RULE: &str = r#"[[rule]] # learned
match = "/knob"
send = "/unit/device/set"
args = ["Bass", "Filter", "Frequency", { arg = 0, from = [0, 127], to = [20.0, 20000.0], curve = "log" }, "Hz"]
feedback = true
"#;

#[test]
fn each_kind_of_control_is_recognised_with_its_value_and_range() {
    use Kind::*;
    let (unit, midi) = ([0.0, 1.0], [0.0, 127.0]);
    for (gap, lines, name, kind, value_at, range) in [
        (20, "/a 0.2, /a 0.5, /a 0.7", "/a", Fader, 0, unit),
        (20, "/a 0, /a 0.5, /a 1", "/a", Fader, 0, unit),
        (20, "/a 3, /a 40, /a 90", "/a", Fader, 0, midi),
        (20, "/a 0, /a 500, /a 1023", "/a", Fader, 0, [0.0, 1023.0]),
        (20, "/a -1.0, /a 0.1, /a 1.0", "/a", Fader, 0, [-1.0, 1.0]),
        (20, "/a 3 0.1, /a 3 0.5, /a 3 0.9", "/a 3", Fader, 1, unit),
        (
            20,
            "/a 3.0 0.1, /a 3.0 0.5, /a 3.0 0.9",
            "/a 3",
            Fader,
            1,
            unit,
        ),
        (
            20,
            "/a 1 7 0, /a 1 7 9, /a 1 7 99",
            "/a 1 7",
            Fader,
            2,
            midi,
        ),
        (
            20,
            "/a low 0.1, /a low 0.5, /a low 0.9",
            "/a low",
            Fader,
            1,
            unit,
        ),
        (
            20,
            "/a 1 900.0, /a 2 0.1, /a 2 0.4, /a 2 0.9",
            "/a 2",
            Fader,
            1,
            unit,
        ),
        (
            20,
            "/a 0.1 0.5, /a 0.5 0.52, /a 0.9 0.5",
            "/a",
            Pad,
            0,
            unit,
        ),
        (20, "/a 0.3 0.1, /a 0.3 0.5, /a 0.3 0.9", "/a", Pad, 1, unit),
        (20, "/a 60 0, /a 62 50, /a 64 127", "/a", Pad, 1, midi),
        (20, "/a 0.1 0.2 0.3, /a 0.9 0.3 0.4", "/a", Sensor, 0, unit),
        (150, "/a 1.0, /a 0.0", "/a", Momentary, 0, unit),
        (150, "/a 36 127, /a 36 0", "/a 36", Momentary, 1, midi),
        (1200, "/a 1.0, /a 0.0", "/a", Toggle, 0, unit),
        (150, "/a 0, /a 127", "/a", Toggle, 0, midi),
        (150, "/a 1", "/a", Toggle, 0, unit),
        (400, "/a 1, /a 1", "/a", Trigger, 0, unit),
        (400, "/a, /a", "/a", Trigger, 0, unit),
    ] {
        let control = Take::new().play(gap, lines).control();
        assert_eq!(
            (
                &*control.name(),
                control.kind,
                control.value_at,
                control.range
            ),
            (name, kind, value_at, range),
            "{lines}"
        );
    }
}

#[test]
fn what_is_no_control_is_not_recorded_and_the_recording_is_bounded() {
    let mut take = Take::new();
    for line in [
        "/a/z 1",
        "/ping",
        "/live/a 1",
        "/unit/a 1",
        "/a NaN",
        "/a 1 2 3 4 5 6 7 8 9",
    ] {
        assert_eq!(take.play(1, line).last_move, None, "{line}");
    }
    let first = take.play(1, "/a 0").last_move.unwrap();
    (0..2000).for_each(|count| _ = take.play(1, &format!("/a {count}, /other{count} 1")));
    let traces = take.recording.traces();
    let longest = traces.iter().map(|trace| trace.moves.len()).max();
    assert_eq!((traces.len(), longest), (256, Some(1024)));
    assert!(Control::of_move(&take.recording, first).is_none());
}

#[test]
fn a_fader_is_chosen_once_it_rests_whatever_chatters_beside_it() {
    let (mut take, values) = (Take::new(), frequency().values);
    let chatter = |take: &mut Take, steps: std::ops::Range<i32>| {
        for step in steps {
            let tilt = f64::from(step % 10) / 10.0 + 0.01;
            take.play(
                25,
                &format!("/accxyz {tilt} {tilt} {tilt}, /tilt {tilt}, /alive 1"),
            );
            if step % 30 == 0 {
                take.play(0, &format!("/battery {}", 100 - step / 3));
            }
        }
    };
    chatter(&mut take, 0..115);
    take.play(1, "/page2");
    assert_eq!(take.chosen_after(0, &values), [""; 0]);
    take.play(
        20,
        "/fader/z 1, /fader 0.1, /fader 0.5, /fader 0.9, /fader/z 0",
    );
    chatter(&mut take, 115..125);
    assert_eq!(take.chosen_after(0, &values), [""; 0]);
    chatter(&mut take, 125..140);
    assert_eq!(take.chosen_after(0, &values), ["/fader"]);
}

#[test]
fn a_button_that_is_brushed_on_the_way_gives_way_to_the_fader() {
    let (mut take, values) = (Take::new(), frequency().values);
    take.play(100, "/button 1, /button 0");
    take.play(300, "/a 0.1, /a 0.2, /a 0.3, /a 0.4, /a 0.5, /a 0.6");
    assert_eq!(take.chosen_after(0, &values), [""; 0]);
    assert_eq!(take.chosen_after(2000, &values), ["/a", "/button"]);
    assert_eq!(take.chosen_after(2000, &Values::Switch), ["/button", "/a"]);
}

#[test]
fn one_press_of_a_toggling_button_is_told_from_a_heartbeat() {
    let mut take = Take::new();
    take.play(0, "/alive 1, /button 1");
    assert_eq!(take.chosen_after(3000, &Values::Switch), [""; 0]);
    take.play(3000, "/alive 1");
    assert_eq!(take.chosen_after(2500, &Values::Switch), ["/button"]);
}

#[test]
fn a_slip_a_sensor_and_a_single_message_are_no_move() {
    for lines in [
        "/a 0.50, /a 0.51, /a 0.52",
        "/a 0.1 0.1 0.1, /a 0.5 0.5 0.5, /a 0.9 0.9 0.9",
        "/a 1",
    ] {
        let chosen = Take::new()
            .play(20, lines)
            .chosen_after(9000, &frequency().values);
        assert_eq!(chosen, [""; 0], "{lines}");
    }
}

#[test]
fn an_endless_encoder_is_refused_and_a_short_fader_is_not() {
    for (values, is_encoder) in [
        ("1 1 1 -1 -1", true),
        ("65 65 66 63 62", true),
        ("1 1 2 127 127", true),
        ("-1 0 0 1", false),
        ("0 0 1 1 2 2", false),
        ("0 127 127 0", false),
        ("62 63 63 64 65", false),
    ] {
        let lines = Vec::from_iter(values.split(' ').map(|value| format!("/a {value}")));
        let verdict = rule::check_suits(&moved(&lines.join(", ")), &frequency());
        let is_refused = verdict.is_err_and(|error| error.to_string().contains("endless encoder"));
        assert_eq!(is_refused, is_encoder, "{values}");
    }
}

#[test]
fn each_kind_of_parameter_gets_a_rule_that_spans_it() {
    let fader = moved("/a 0.1, /a 0.5, /a 0.9");
    let level = Values::Level {
        top: 6,
        middle: -14,
    };
    for (target, ends) in [
        (frequency(), ["20.0 Hz", "632.4555 Hz", "20000.0 Hz"]),
        (target(&["Bass"], level), ["-71.0 dB", "-14.0 dB", "6.0 dB"]),
        (target(&["Bass"], Values::Pan), ["-50.0", "0.0", "50.0"]),
        (
            target(&["Bass"], Values::Switch),
            ["0 norm", "1 norm", "1 norm"],
        ),
        (
            target(&["a", "b", "c"], Values::Choices(5)),
            ["0 index", "2 index", "4 index"],
        ),
        (
            target(&["a", "b", "c"], Values::Travel),
            ["0.0 norm", "0.5 norm", "1.0 norm"],
        ),
    ] {
        let rules = with_rule("", &fader, &target);
        assert!(rules.ends_with("feedback = true\n"));
        let names = target.title.replace(" / ", " ");
        assert_eq!(
            ["/a 0.0", "/a 0.5", "/a 1.0"].map(|line| sent(&rules, line)),
            ends.map(|end| format!("{} {names} {end}", target.address))
        );
    }
}

#[test]
fn radio_buttons_choose_from_a_list_by_position() {
    let list = target(&["a", "b", "c"], Values::Choices(5));
    let mut take = Take::new();
    take.play(900, "/radio 0, /radio 1, /radio 3");
    assert_eq!(take.chosen_after(2000, &list.values), ["/radio"]);
    let rules = with_rule("", &take.control(), &list);
    assert_eq!(sent(&rules, "/radio 4"), "/unit/device/set a b c 4 index");
}

#[test]
fn a_momentary_button_throws_a_switch_and_its_release_goes_nowhere() {
    let button = moved("/pad 36 127, /pad 36 0");
    let rules = with_rule("", &button, &target(&["Bass"], Values::Switch));
    assert_eq!(
        ["/pad 36 90", "/pad 36 0", "/pad 37 127"].map(|line| sent(&rules, line)),
        ["/unit/track/set/mute Bass toggle", "", "unmatched"]
    );
    let again = with_rule(&rules, &button, &frequency());
    assert_eq!(again, with_rule("", &button, &frequency()));
}

#[test]
fn a_pad_keeps_one_parameter_for_each_direction() {
    let across = moved("/xy 0.1 0.5, /xy 0.5 0.51, /xy 0.9 0.5");
    let up = moved("/xy 0.5 0.1, /xy 0.51 0.5, /xy 0.5 0.9");
    let pan = |track| target(&[track], Values::Pan);
    let both = with_rule(&with_rule("", &up, &pan("Keys")), &across, &pan("Bass"));
    let again = with_rule(&both, &up, &pan("Drums"));
    let expected =
        |up| format!("/unit/track/set/panning Bass -50.0, /unit/track/set/panning {up} 50.0");
    assert_eq!(sent(&both, "/xy 0.0 1.0"), expected("Keys"));
    assert_eq!(sent(&again, "/xy 0.0 1.0"), expected("Drums"));
}

#[test]
fn awkward_addresses_and_names_mean_just_themselves() {
    let control = moved("/a*[1]{b} 0.1, /a*[1]{b} 0.5, /a*[1]{b} 0.9");
    let rules = with_rule("", &control, &target(&["{0}\"\\\n"], Values::Pan));
    let expected = r#"/unit/track/set/panning '{0}"\<U+000A>' 50.0"#;
    assert_eq!(sent(&rules, "/a*[1]{b} 1.0"), expected);
    assert_eq!(sent(&rules, "/ax1b 1.0"), "unmatched");
}

#[test]
fn a_rule_is_replaced_where_it_stands_and_all_else_stays_however_the_file_was_saved() {
    let before = "# Caf\u{e9}\n[[rule]]\nmatch='/mine'   # keep\ndrop=true\n\n# The filter\n";
    let after = "\n\n# Next\n[[ rule ]]\n\tmatch = '/knob/2'\n\tdrop = true";
    let old = with_rule("", &knob(), &target(&["Bass"], Values::Pan));
    let savings: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| {
            let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        },
    ];
    for save in savings {
        let learn = |text: &str| edited(&save(text), &knob(), &frequency()).unwrap();
        let replaced = learn(&format!("{before}{old}{after}"));
        assert_eq!(replaced, save(&format!("{before}{KNOB_RULE}{after}")));
        let added = learn(&format!("{before}{after}"));
        assert_eq!(added, save(&format!("{before}{after}\n\n{KNOB_RULE}")));
    }
}

#[test]
fn a_learned_rule_that_was_worked_on_by_hand_is_kept_as_a_comment() {
    for addition in [
        "pickup = true\n",
        "# Why\npickup = false\n",
        "[rule.refresh]\n",
    ] {
        let old = format!("{KNOB_RULE}{addition}");
        let kept = String::from_iter(old.lines().map(|line| format!("# {line}\n")));
        assert_eq!(with_rule(&old, &knob(), &frequency()), kept + KNOB_RULE);
    }
}

#[test]
fn controls_on_one_address_keep_a_rule_each() {
    let pan = |track| target(&[track], Values::Pan);
    let first = with_rule("", &moved("/cc 7 0, /cc 7 9, /cc 7 99"), &pan("Bass"));
    let both = with_rule(&first, &moved("/cc 8 0, /cc 8 9, /cc 8 99"), &pan("Keys"));
    assert_eq!(sent(&both, "/cc 7 0"), "/unit/track/set/panning Bass -50.0");
    assert_eq!(sent(&both, "/cc 8 0"), "/unit/track/set/panning Keys -50.0");
}

#[test]
fn a_file_that_cannot_take_a_rule_is_refused_with_the_cause() {
    for (text, cause) in [
        (
            "[[rule]]\nmatch = /a\n",
            "learned.toml:2:9: nothing is learned until",
        ),
        (
            "[[rule]]\nmatch = '/a'\nsned = '/b'\n",
            "unknown key `sned`",
        ),
        (
            "rule = [{ match = '/a', drop = true }]\n",
            "give it another name",
        ),
    ] {
        let error = edited(text.as_bytes(), &knob(), &frequency()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn only_a_marked_rule_for_this_very_control_is_free_to_be_replaced() {
    let unmarked = KNOB_RULE.replace(" # learned", "");
    let widened = KNOB_RULE.replace("/knob", "/kno*");
    for (name, text, owner) in [
        ("learned.toml", KNOB_RULE, None),
        ("learned.toml", &unmarked, Some("learned.toml:1")),
        ("learned.toml", &widened, Some("learned.toml:1")),
        ("mine.toml", KNOB_RULE, Some("mine.toml:1")),
    ] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
        let checked = RulesFile::read(folder.path(), &[])
            .unwrap()
            .check_is_free(&knob());
        let expected = owner.map(|owner| {
            format!(
                "/knob already has your rule at {owner}; remove that rule, or use another control"
            )
        });
        assert_eq!(checked.err().map(|error| error.to_string()), expected);
    }
}

#[cfg(unix)]
#[test]
fn saving_keeps_a_link_and_the_permissions() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let real = folder.path().join("elsewhere.txt");
    fs::write(&real, "").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&real, folder.path().join("learned.toml")).unwrap();
    let file = RulesFile::read(folder.path(), &[]).unwrap();
    file.save(KNOB_RULE.as_bytes()).unwrap();
    assert!(file.path.is_symlink());
    assert_eq!(fs::read_to_string(&real).unwrap(), KNOB_RULE);
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn words_name_a_mixer_control_a_parameter_or_the_selection() {
    let called = |words: &[&str]| {
        let parameter = parameter_called(&Vec::from_iter(words.iter().map(|&word| word.into())));
        parameter.ok().map(|it| (it.subject, it.names.len()))
    };
    assert_eq!(called(&[]), Some((Subject::Device, 3)));
    assert_eq!(called(&["Bass", "EQ", "Gain"]), Some((Subject::Device, 3)));
    assert_eq!(called(&["Bass", "Pan"]), Some((Subject::Pan, 1)));
    assert_eq!(called(&["Bass", "send A"]), Some((Subject::Send, 2)));
    assert_eq!(called(&["Bass", "Send", "A"]), Some((Subject::Send, 2)));
    for wrong in [
        &["Bass"][..],
        &["Bass", "meter"],
        &["Bass", "send"],
        &["a", "b", "c", "d"],
    ] {
        assert_eq!(called(wrong), None, "{wrong:?}");
    }
}

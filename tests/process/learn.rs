//! `unitosc learn`.

use unitosc::unstable::sim::Song;

use crate::stage::*;

const FILE: &str = "rules/learned.toml";

/// Runs the command, and sends the messages once it asks for a move. Gives all that it printed.
#[track_caller]
fn learn(stage: &Stage, words: &str, lines: &[&str]) -> String {
    let learning = stage.spawn(format!("learn {words}").trim());
    learning.await_line(" for Pad / ");
    let controller = stage.client();
    lines.iter().for_each(|line| controller.send(line));
    learning.expect(0)
}

#[test]
fn a_knob_gets_a_rule_with_feedback_and_can_be_learned_again() {
    let (stage, live) = Stage::with(small_song());
    let mine = "\u{feff}# Mine\r\n[[rule]]\r\nmatch = '/mine'\r\ndrop = true\r\n";
    stage.write(FILE, mine);
    let _proxy = stage.run();
    let moves = ["/knob/z 1", "/knob 0", "/knob 60", "/knob 126", "/knob/z 0"];
    let printed = learn(&stage, "pad auto_filter 3", &moves);
    assert_has(
        &printed,
        &["The fader /knob now sets Pad / Auto Filter / Resonance."],
    );

    let printed = learn(&stage, "Pad 0 Frequency", &moves);
    let rule = r#"["Pad", "Auto Filter", "Frequency", { arg = 0, from = [0, 127], to = ["#;
    assert_has(
        &printed,
        &["mutes the track", rule, "curve = \"log\"", "It replaces:"],
    );
    let file = stage.read(FILE);
    assert!(
        file.starts_with(mine) && file.matches("/knob").count() == 1,
        "{file}"
    );
    assert_has(&stage.expect(0, "check"), &["No problems found."]);

    let controller = stage.client();
    assert_eq!(controller.ask("/knob 0"), "");
    assert_eq!(shown(&live, 0, "Frequency"), "26.0 Hz");
    stage
        .client()
        .ask("/unit/device/set Pad 0 Frequency 1 norm");
    until("the knob is told", || controller.receive() == "/knob 127");
}

#[test]
fn with_no_proxy_running_it_listens_itself() {
    let (stage, live) = Stage::with(small_song());
    let printed = learn(&stage, "Pad mute", &["/button 1.0", "/button 0.0"]);
    assert_has(&printed, &["The momentary button /button", "`unitosc run`"]);
    learn(
        &stage,
        "Pad volume",
        &["/fader 2 0.1", "/fader 2 0.5", "/fader 2 0.9"],
    );
    assert_eq!(take_writes(&live), 0);

    let _proxy = stage.run();
    let controller = stage.client();
    for is_muted in [true, false] {
        controller.ask("/button 1.0");
        assert_eq!(controller.ask("/button 0.0"), "");
        assert_eq!(state(&live).1, [is_muted]);
    }
    for (line, text) in [("/fader 2 0.0", "-inf dB"), ("/fader 2 1.0", "6.0")] {
        assert_eq!(controller.ask(line), "");
        assert_has(&stage.client().ask("/unit/track/get/volume Pad"), &[text]);
    }
}

#[test]
fn with_no_words_it_takes_the_selected_parameter_by_its_names() {
    let mut song = small_song();
    song.selection.track = Some(song.tracks[0].id());
    song.selection.device = Some(song.tracks[0].devices[0].id);
    song.selection.parameter = Some(song.parameter(0, 0, "Filter Type").id);
    let (stage, mut live) = Stage::with(song);
    let companion = live.accompany(free_address()).unwrap();
    stage.configure(&format!("[companion]\naddress = '{companion}'"));
    let proxy = stage.run();
    proxy.await_line("the companion answers");
    let printed = learn(&stage, "", &["/list 0.1", "/list 0.5", "/list 0.9"]);
    assert_has(&printed, &[r#"["Pad", "Auto Filter", "Filter Type", {"#]);
    assert!(
        !printed.contains("swept") && take_writes(&live) == 0,
        "{printed}"
    );
    assert_eq!(stage.client().ask("/list 1.0"), "");
    assert_eq!(shown(&live, 0, "Filter Type"), "Notch");
}

#[test]
fn where_no_sweep_is_allowed_the_control_follows_the_travel_of_lives_knob() {
    let (stage, live) = Stage::with(small_song());
    stage.configure("[calibration]\nmode = 'off'");
    let printed = learn(&stage, "Pad 0 Frequency", &["/a 0.1", "/a 0.5", "/a 0.9"]);
    assert_has(&printed, &["\"norm\"]", "the rule has no real units"]);
    assert_eq!(take_writes(&live), 0);
}

#[test]
fn a_control_with_a_rule_of_the_users_is_named_and_passed_over() {
    let (stage, _live) = Stage::with(Song::demo());
    stage.write(
        "rules/mine.toml",
        "[[rule]]\nmatch = '/taken'\ndrop = true\n",
    );
    let _proxy = stage.run();
    let learning = stage.spawn("learn Bass send A");
    learning.await_line(" for Bass / send A.");
    let controller = stage.client();
    let slide =
        |address| ["0.1", "0.5", "0.9"].map(|to| controller.send(&format!("{address} {to}")));
    slide("/taken");
    learning.await_line("/taken already has your rule at mine.toml:1");
    slide("/free");
    assert_has(
        &learning.expect(0),
        &["match = \"/free\"", "[\"Bass\", \"A\", {"],
    );
}

#[test]
fn it_says_why_nothing_was_learned_and_changes_nothing() {
    let (stage, live) = Stage::with(small_song());
    let _proxy = stage.run();
    let port = stage.udp.port().to_string();
    for (words, parts) in [
        (
            "learn --wait 1 Pad 0 Frequency",
            ["no control was learned in 1 s", &port],
        ),
        (
            "learn",
            ["which parameter is selected", "name the parameter"],
        ),
        ("learn Pad 0 Frequenzy", ["Frequenzy", "Frequency"]),
        (
            "learn Pad Frequency",
            ["the mixer's controls", "name the track, the device"],
        ),
    ] {
        assert_has(&stage.expect(1, words), &parts);
    }
    assert!(!stage.path(FILE).exists());

    let broken = "[[rule]]\nmatch = /a\n";
    stage.write(FILE, broken);
    assert_has(
        &stage.expect(1, "learn Pad volume"),
        &["learned.toml:2:9", "mended"],
    );
    assert_eq!((stage.read(FILE), take_writes(&live)), (broken.into(), 0));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_wait_before_any_sweep() {
    let (stage, live) = Stage::with(small_song());
    let learning = stage.spawn("learn Pad 0 Frequency");
    learning.await_line("Move the control");
    learning.signal("INT");
    assert_has(
        &learning.expect(130),
        &["no profile yet", "nothing was changed"],
    );
    assert_eq!(take_writes(&live), 0);
}

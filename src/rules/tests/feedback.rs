use super::*;

fn with_feedback(rule: &str) -> RuleSet {
    compiled(&[&format!("{rule}; feedback = true")]).unwrap()
}

fn control(rules: &RuleSet, line: &str) -> Control {
    rules
        .control(&Message::parse(&typed(line)).unwrap())
        .unwrap()
}

fn fed(control: &mut Control, source: usize, value: Arg) -> Option<String> {
    let mut out = Vec::new();
    control.feed(source, value, &mut out).then(|| shown(&out))
}

#[test]
fn every_form_of_set_runs_backwards() {
    let float = Arg::Float;
    for (send, given, value_index, value, back) in [
        (
            "'/unit/device/set'; args = ['{n}', 0, 1, { arg = 0, to = [10, 1000], curve = 'log' }, 'Hz']",
            "/1 0.0",
            3,
            float(100.0),
            "/1 0.5",
        ),
        (
            "'/unit/device/set'; args = [1, 0, 'Dry', 'Wet', '%', { arg = 0 }]",
            "/1 0.0",
            5,
            float(30.0),
            "/1 30.0",
        ),
        (
            "'/unit/device/{n}/0/Gain/dB'",
            "/1 0.0",
            0,
            float(-3.0),
            "/1 -3.0",
        ),
        (
            "'/unit/track/{n}/volume'; args = [{ arg = 0, to = [-60, 6] }]",
            "/1 0.5",
            0,
            float(-1000.0),
            "/1 0.0",
        ),
        (
            "'/unit/track/set/volume'",
            "/1 2 0.0 dB",
            1,
            float(-6.0),
            "/1 2 -6.0 dB",
        ),
        (
            "'/live/track/set/mute'; args = ['{n}', { arg = 0, type = 'int' }]",
            "/1 0.0",
            1,
            Arg::Bool(true),
            "/1 1.0",
        ),
        (
            "'/live/track/set/mute'; args = ['{n}', { arg = 0 }]",
            "/1 0",
            1,
            Arg::Bool(true),
            "/1 1",
        ),
        (
            "'/live/track/set/name'; args = ['{n}', { arg = 0 }]",
            "/1 a",
            1,
            Arg::Str("Bass"),
            "/1 Bass",
        ),
        (
            "'/live/track/set/send'; args = ['{1}', 0, { arg = 0, curve = 'live-send' }]",
            "/1 0.0 4",
            2,
            float(0.0),
            "/1 -1000.0 4",
        ),
        (
            "'/live/song/set/tempo'; args = [{ arg = 0, to = [60, 180] }]",
            "/1 1",
            0,
            float(90.0),
            "/1 0.25",
        ),
        (
            "'/g'; target = 'desk'; args = [7, { arg = 0, curve = 'soundweb-gain' }]",
            "/1 0.0",
            1,
            Arg::Int(-50_000),
            "/1 -5.0",
        ),
    ] {
        let rules = with_feedback(&format!("match = '/{{n}}'; send = {send}"));
        let mut control = control(&rules, given);
        assert_eq!(control.sources().len(), 1);
        assert_eq!(control.sources()[0].value_index, value_index, "{send}");
        assert_eq!(shown(&control.sources()[0].message), result(&rules, given));
        assert_eq!(fed(&mut control, 0, value).unwrap(), back, "{send}");
        assert_eq!(fed(&mut control, 0, float(f32::NAN)), None);
    }
}

#[test]
fn a_pad_waits_for_both_halves() {
    let rules = with_feedback(
        "match = '/xy'; send = [{ address = '/unit/track/0/panning', args = ['{0}'] }, { address = '/unit/track/0/volume', args = ['{1}'] }]",
    );
    let mut pad = control(&rules, "/xy 1.0 1.0");
    assert_eq!(fed(&mut pad, 1, Arg::Float(2.0)), None);
    assert_eq!(fed(&mut pad, 0, Arg::Float(3.0)).unwrap(), "/xy 3.0 2.0");
    pad.touched(&Message::parse(&typed("/xy 5.0 6.0")).unwrap());
    assert_eq!(fed(&mut pad, 0, Arg::Float(4.0)).unwrap(), "/xy 4.0 6.0");
}

#[test]
fn a_control_is_its_address_and_its_identifying_arguments() {
    let identity = |line| {
        let rules = with_feedback("match = '/{v}'; send = '/live/track/set/volume'");
        rules.apply(
            &Message::parse(&typed(line)).unwrap(),
            &mut Rewrite::default(),
        )
    };
    assert_eq!(identity("/v 1 0.5"), identity("/v 1.0 0.7"));
    assert_ne!(identity("/v 1 0.5"), identity("/v 2 0.5"));
    assert_ne!(identity("/v 1 0.5"), identity("/w 1 0.5"));
}

#[test]
fn what_cannot_run_backwards_is_an_error() {
    for (rule, cause) in [
        ("drop = true", "sends nothing"),
        ("send = '/live/song/start_playing'", "sets or gets a value"),
        ("send = '/unit/device/nudge'", "sets or gets a value"),
        (
            "send = '/live/track/set/output_routing_type'",
            "cannot report",
        ),
        (
            "send = '/live/track/set/mute'; args = [{ arg = 0 }, 1]",
            "no value",
        ),
        (
            "send = '/unit/track/0/volume'; args = [{ arg = 0, to = [1, 1] }]",
            "both ends",
        ),
        (
            "send = '/unit/track/0/volume'; args = [{ arg = 0, curve = 'table', points = [[0, 0], [1, 1], [2, 0]] }]",
            "only rise",
        ),
        (
            "send = '/unit/track/0/volume'; when = { arg = 0, above = 0 }",
            "also tested",
        ),
    ] {
        let errors = compiled(&[&format!("match = '/a'; feedback = true; {rule}")]).unwrap_err();
        assert!(errors[0].message.contains(cause), "{}", errors[0]);
    }
}

#[test]
fn a_refresh_lists_the_controls_that_exist() {
    let shape = SongShape {
        devices_per_track: vec![2, 0, 1],
        sends: 1,
    };
    for (rule, expected) in [
        (
            "match = '/f{n}'; send = '/unit/track/set/volume'; args = ['{n-1}', '{0}']",
            "/f1 1.0|/f2 1.0|/f3 1.0",
        ),
        (
            "match = '/{t}/{d}'; send = '/unit/device/{t}/{d+1}/Gain'",
            "/0/-1 1.0|/0/0 1.0|/2/-1 1.0",
        ),
        (
            "match = '/{t}'; send = '/unit/device/set'; args = ['{t}', 0, 1, '{0}']",
            "/0 1.0|/2 1.0",
        ),
        (
            "match = '/s'; send = '/live/track/set/send'; when = { arg = 0, min = 1 }",
            "/s 1 0 1.0|/s 2 0 1.0",
        ),
        (
            "match = '/{a,b}[1-2]'; send = '/live/song/set/tempo'",
            "/a1 1.0|/a2 1.0|/b1 1.0|/b2 1.0",
        ),
        (
            "match = '/{t}'; send = '/unit/track/{t}/volume'; refresh = { t = ['Bass'] }",
            "/Bass 1.0",
        ),
        (
            "match = '/{c}'; target = 'desk'; refresh = { c = '8-9' }",
            "/8 1.0|/9 1.0",
        ),
        ("match = '/{c}'; target = 'desk'", ""),
        ("match = '/é'; target = 'desk'", "/é 1.0"),
        ("match = '/*'; send = '/live/song/set/tempo'", ""),
    ] {
        let listed: Vec<_> = with_feedback(rule)
            .every_control(&shape)
            .iter()
            .map(|m| shown(m))
            .collect();
        assert_eq!(listed.join("|"), expected, "{rule}");
    }
    let vast = with_feedback("match = '/[a-z][a-z][a-z][a-z]'; target = 'desk'");
    assert_eq!(vast.every_control(&shape).len(), 4096);
}

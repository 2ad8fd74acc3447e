use super::*;

#[test]
fn arguments_are_moved_and_converted() {
    for (args, given, sent) in [
        (
            "'{c}', '{c-1}', 'T{c}', '{c:03}', '{{c}}'",
            "/07",
            r#"7 6 T07 "007" {c}"#,
        ),
        ("'{c}'", "/99999999999", r#""99999999999""#),
        ("{ capture = 'c', offset = -1.0 }", "/2.0", "1"),
        ("{ capture = 'c', type = 'string' }", "/007", r#""007""#),
        (
            "{ arg = 0, offset = 1 }, { arg = 1, offset = 1 }",
            "/x 1 1.0",
            "2 2.0",
        ),
        (
            "{ arg = 0, type = 'int' }, { arg = 0, type = 'bool' }",
            "/x 2.6",
            "3 true",
        ),
        (
            "{ arg = 0, type = 'float' }, { arg = 1, type = 'string' }",
            "/x 2 0.1",
            r#"2.0 "0.1""#,
        ),
        (
            "{ arg = 0, from = [0, 10] }, { arg = 1, to = [0, 10] }",
            "/x 12 1",
            "10 10.0",
        ),
        (
            "{ arg = 0, curve = 'power', exponent = 2 }",
            "/x 0.5",
            "0.25",
        ),
        ("{ arg = 0, curve = 'live-volume' }", "/x -inf", "0.0"),
        (
            "{ arg = 0, curve = 'table', points = [[2, 0], [0, 8]] }",
            "/x 0.5",
            "6.0",
        ),
        (
            "0.1, -inf, true, { rest = 1 }",
            "/x 1 2 three",
            "0.1 -inf true 2 three",
        ),
    ] {
        let rules =
            compiled(&[&format!("match = '/{{c}}'; send = '/o'; args = [{args}]")]).unwrap();
        assert_eq!(result(&rules, given), format!("/o {sent}"), "{args}");
    }
}

#[test]
fn a_refusal_sends_none_of_the_messages() {
    for (second, given, refusal) in [
        ("args = [{ arg = 1 }]", "/x 1", "Missing(1)"),
        (
            "args = [{ arg = 0, to = [0, 9] }]",
            "/x loud",
            "ArgumentNotNumber(0)",
        ),
        ("args = ['{c-1}']", "/x", "CaptureNotNumber"),
        ("args = [{ capture = 'c', type = 'bool' }]", "/nan", "Nan"),
        ("args = [{ arg = 0, to = [0, 9] }]", "/x NaN", "Nan"),
        ("address = '/b'", "/x NaN", "Nan"),
        (
            "args = [{ arg = 0, type = 'int' }]",
            "/x 3e9",
            "OutOfDomain(3000000000.0)",
        ),
        (
            "args = [{ arg = 0, curve = 'soundweb-log' }]",
            "/x 0",
            "OutOfDomain(0.0)",
        ),
        ("address = '/b/{0}'", "/x a/b", "Unwritable"),
        (
            "args = [1, { rest = 0 }]",
            &format!("/x{}", " 1".repeat(64)),
            "TooLarge",
        ),
    ] {
        let rule = format!("match = '/{{c}}'; send = [{{ args = [] }}, {{ {second} }}]");
        assert_eq!(result(&compiled(&[&rule]).unwrap(), given), refusal);
    }
}

#[test]
fn without_args_the_arguments_keep_their_bytes() {
    let rules = compiled(&["match = '/a'; send = '/longer'"]).unwrap();
    let mut out = Rewrite::default();
    rules.apply(&Message::parse(b"/a\0\0,SN\0hi\0\0").unwrap(), &mut out);
    assert_eq!(
        out.iter().collect::<Vec<_>>(),
        [(None, &b"/longer\0,SN\0hi\0\0"[..])]
    );
}

#[test]
fn the_first_rule_whose_conditions_hold_wins() {
    let rules = compiled(&[
        "match = '/b{n}'; when = [{ arg = 0, equals = [0.1, 'go'] }, { capture = 'n', not = 3 }]; send = '/one'",
        "match = '/b*'; when = { arg = 0, above = 0, max = 1 }; send = ['/two', '/three']",
        "match = '/b1'; drop = true",
    ])
    .unwrap();
    assert_eq!(result(&rules, "/b1 0.1"), "/one 0.1");
    assert_eq!(result(&rules, "/b1 go"), "/one go");
    assert_eq!(result(&rules, "/b3 0.1"), "/two 0.1, /three 0.1");
    assert_eq!(result(&rules, "/b1 0"), "");
    assert_eq!(result(&rules, "/b2"), "unmatched");
    assert_eq!(rules.label(1), "a.toml:5");
}

#[test]
fn a_warm_rewrite_and_its_feedback_do_not_allocate() {
    let rules = compiled(&[
        "match = '/f/{n}'; send = '/unit/device/set'; feedback = true; args = ['T {n}', 0, 1, { arg = 0, to = [1, 9] }]",
    ])
    .unwrap();
    let hit = typed("/f/1 0.5");
    let miss = typed("/f/1/z 1");
    let [hit, miss] = [&hit, &miss].map(|bytes| Message::parse(bytes).unwrap());
    let mut control = rules.control(&hit).unwrap();
    let mut out = Rewrite::default();
    let mut back = Vec::with_capacity(256);
    let mut work = || {
        rules.apply(&hit, &mut out);
        rules.apply(&miss, &mut out);
        control.touched(&hit);
        assert!(control.feed(0, Arg::Float(3.0), &mut back));
    };
    work();
    assert_eq!(allocation_counter::measure(work).count_total, 0);
}

#[test]
fn a_capture_keeps_its_spelling_where_a_name_is_meant() {
    for (send, args, sent) in [
        (
            "/unit/snapshot/recall",
            "'{c}', 'over', '{c}', 's'",
            r#""01" over 1 s"#,
        ),
        ("/unit/snapshot/recall", "'{c+1}'", "2"),
        ("/unit/snapshot/recall", "{ capture = 'c' }", "1"),
        ("/unit/snapshot/save", "'{c}', '{c}'", r#""01" 1"#),
        ("/live/track/set/name", "'{c}', '{c}'", r#"1 "01""#),
        ("/unit/track/set/mute", "'{c}', 1", "1 1"),
    ] {
        let rule = format!("match = '/{{c}}'; send = '{send}'; args = [{args}]");
        assert_eq!(
            result(&compiled(&[&rule]).unwrap(), "/01"),
            format!("{send} {sent}")
        );
    }
}

use std::fs;

use super::*;

#[test]
fn mistakes_have_a_place_and_a_way_out() {
    for (rule, place, said) in [
        ("macth = '/a'", "2:1", "`match`?"),
        ("send = '/a'", "1:1", "`match` is missing"),
        ("match = '/a'", "2:9", "does nothing"),
        ("match = '/{a'; drop = true", "2:9", "no partner"),
        ("match = '/a'; drop = true; send = '/b'", "4:1", "drops"),
        ("match = '/{track}'; send = '/b/{trakc}'", "3:8", "`track`?"),
        (
            "match = '/a'; send = '/unit/device/set 1 0 Gain'",
            "3:8",
            "args = ",
        ),
        ("match = '/a'; target = 'dsek'", "3:10", "`desk`?"),
        (
            "match = '/a'; when = { arg = 0 }; drop = true",
            "3:8",
            "equals",
        ),
        (
            "match = '/a'; args = [{ arg = 0, to = [0,5, 1] }]",
            "3:25",
            "decimal comma",
        ),
        (
            "match = '/a'; args = [{ arg = 0, to = [0, 1], curve = 'log' }]",
            "3:25",
            "cross 0",
        ),
        (
            "match = '/a'; args = [{ arg = 0, from = [1, 1] }]",
            "3:27",
            "must differ",
        ),
        (
            "match = '/a'; args = [{ arg = 0, mid = 1 }]",
            "3:20",
            "\"power\"",
        ),
        (
            "match = '/a'; args = [{ arg = 0, curve = 'aleph', values = 'no.dat' }]",
            "3:46",
            "no such file",
        ),
        (
            "match = '/a'; args = [{ value = 0, curve = 'soundweb-log' }]",
            "3:19",
            "curve",
        ),
    ] {
        let error = compiled(&[rule]).unwrap_err()[0].to_string();
        assert!(error.starts_with(&format!("a.toml:{place}: ")), "{error}");
        assert!(error.contains(said), "{error}");
    }
}

#[test]
fn only_wholly_hidden_rules_are_reported() {
    for (earlier, later, hidden) in [
        ("'/f{n}'", "'/f1'", true),
        ("'/*/*'", "'/{a,b}/{n}'", true),
        ("'/f[0-9]'", "'/f{1,2}'", true),
        ("'/[!a]'", "'/[!a]'", true),
        ("'/f'", "'/f'; when = { arg = 0, above = 0 }", true),
        ("'/f'; when = { arg = 0, above = 0 }", "'/f'", false),
        ("'/f1'", "'/f{n}'", false),
        ("'/f?'", "'/f{n}'", false),
        ("'/f{n}'", "'/f*'", false),
        ("'/[!a]'", "'/?'", false),
        ("'/f[1-8]'", "'/f[1-9]'", false),
    ] {
        let [a, b] = [earlier, later].map(|rule| format!("drop = true; match = {rule}"));
        assert_eq!(
            compiled(&[&a, &b]).unwrap().hidden().count() == 1,
            hidden,
            "{earlier} {later}"
        );
    }
}

#[test]
fn each_file_keeps_its_own_last_good_version() {
    let folder = tempfile::tempdir().unwrap();
    let mut loader = Loader::default();
    let folder = folder.path();
    let save = |name, rule| fs::write(folder.join(name), file(&[rule])).unwrap();
    save("a.toml", "match = '/a'; send = '/old'; target = 'desk'");
    save("B.TOML", "match = '/a'; drop = true");
    let (rules, problems) = loader.load(folder, &targets());
    assert_eq!(result(&rules, "/a"), "/old");
    assert!(
        problems[0]
            .to_string()
            .contains("B.TOML:2:9: warning: this rule never runs: the rule at a.toml:1")
    );

    save("a.toml", "match = ");
    save("B.TOML", "match = '/b'; send = '/new'");
    let mut moved = targets();
    moved[0].address.set_port(8001);
    let (rules, problems) = loader.load(folder, &moved);
    assert_eq!(
        [result(&rules, "/a"), result(&rules, "/b")],
        ["/old", "/new"]
    );
    assert_eq!(rules.rules[0].sends[0].target, Some(moved[0].address));
    assert_eq!(problems.len(), 1);

    fs::remove_file(folder.join("a.toml")).unwrap();
    let (rules, problems) = loader.load(folder, &moved);
    assert_eq!((rules.len(), problems), (1, vec![]));
}

#[test]
fn a_changed_table_file_is_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut loader = Loader::default();
    let rule = "match = '/a'; args = [{ arg = 0, curve = 'aleph', values = 't.dat' }]";
    fs::write(folder.path().join("a.toml"), file(&[rule])).unwrap();
    for entry in [5i32, 6] {
        fs::write(
            folder.path().join("t.dat"),
            entry.to_be_bytes().repeat(1024),
        )
        .unwrap();
        assert_eq!(
            result(&loader.load(folder.path(), &[]).0, "/a 0"),
            format!("/a {entry}")
        );
    }
}

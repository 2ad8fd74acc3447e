use std::fs;

use super::*;
use crate::source::Source;

const RULE: &str = "[[rule]]\nmatch = '/a'\ndrop = true\n";
const PROFILE: &str = r#"{ "plugin_name": "A", "parameters": {} }"#;

/// The warnings, for a show in `show` and a data folder in `data`.
fn said(files: &[(&str, &str)]) -> Vec<String> {
    let root = tempfile::tempdir().unwrap();
    let (show, data) = (root.path().join("show"), root.path().join("data"));
    for (name, text) in files {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let config = match files.iter().any(|(name, _)| *name == "show/proxy.toml") {
        true => Config::load(Some(&show.join(FILE_NAME))),
        false => Config::parse(&Source::from_text("", ""), &data),
    };
    let warnings = find(&config.unwrap(), &show, Some(&data));
    warnings
        .iter()
        .map(|warning| warning.to_string().replace('\\', "/"))
        .collect()
}

#[test]
fn each_file_that_does_not_count_is_named_once() {
    for (name, text, expected) in [
        ("show/proxy.toml.txt", "", "rename it to proxy.toml;"),
        (
            "show/rules/my.toml.rtf",
            "{\\rtf1",
            "plain text, named my.toml",
        ),
        ("show/rules/My.TOML.TXT", "", "rename it to My.TOML;"),
        ("show/rules/my.toml (1)", RULE, "rename it to my.toml;"),
        ("show/rules/my.txt", RULE, "rename it to my.toml;"),
        ("show/rules/my.tml", RULE, "rename it to my.toml;"),
        ("show/rules/my", RULE, "rename it to my.toml;"),
        ("show/profiles/x.json.txt", "", "rename it to x.json;"),
        (
            "show/snapshots/Verse.toml.txt",
            "",
            "rename it to Verse.toml;",
        ),
        ("show/my.toml", RULE, "this is not: my.toml"),
        ("show/rule/my.toml", RULE, "this is not: my.toml"),
        (
            "show/rules/tour/my.toml",
            RULE,
            "tour: warning: rules are read only",
        ),
        ("show/profiles/my.toml", RULE, "rules are read only"),
        ("show/rules/examples/my.toml", RULE, "this is not: my.toml"),
        ("show/rules/x.json", PROFILE, "profiles are read only"),
        (
            "show/Verse.toml",
            "[Bass]\nvolume = -6",
            "snapshots are read only",
        ),
        ("data/profiles/x.json", PROFILE, "`unitosc init`"),
        ("data/rules/my.toml", RULE, "`unitosc init`"),
    ] {
        let said = said(&[("show/proxy.toml", ""), (name, text)]);
        assert!(
            said.len() == 1 && said[0].contains(expected),
            "{name}: {said:#?}"
        );
    }
}

#[test]
fn with_no_configuration_the_current_folder_is_searched() {
    for (name, text, expected) in [
        ("show/proxy.toml.txt", "", "rename it to proxy.toml;"),
        ("show/proxy.txt", "", "rename it to proxy.toml;"),
        ("show/proxy.toml.toml", "", "not exactly proxy.toml"),
        ("data/proxy.toml", "", "--config"),
        ("show/rules/my.toml", RULE, "run `unitosc init`"),
        ("show/profiles/x.json", PROFILE, "run `unitosc init`"),
    ] {
        let said = said(&[(name, text)]);
        assert!(
            said.len() == 1 && said[0].contains(expected),
            "{name}: {said:#?}"
        );
    }
}

#[test]
fn a_folder_that_leads_nowhere_is_named() {
    for (line, expected) in [
        ("rules = 'rules'", "proxy.toml:2:9: warning: the folder"),
        ("profiles = 'curvs'", "did you mean `curves`?"),
        ("snapshots = 'scenes'", "no snapshots are loaded"),
        (
            "profiles = '%APPDATA%\\unitosc'",
            "`%APPDATA%` is taken as it stands",
        ),
        ("rules = '$HOME/rules'", "`$HOME`"),
        ("rules = '${HOME}/rules'", "`${HOME}`"),
        ("rules = '~\\rules'", "`~`"),
    ] {
        let config = format!("[files]\n{line}");
        let said = said(&[("show/proxy.toml", &config), ("show/curves/.keep", "")]);
        assert!(
            said.len() == 1 && said[0].contains(expected),
            "{line}: {said:#?}"
        );
    }
}

#[test]
fn what_is_set_aside_or_copied_is_left_in_peace() {
    let said = said(&[
        ("show/proxy.toml", crate::config::SHIPPED),
        ("show/proxy.toml.bak", ""),
        ("show/Cargo.toml", "[package]\nname = 'a'"),
        ("show/package.json", "{}"),
        ("show/rules/my.toml", RULE),
        ("show/my.toml", RULE),
        ("show/rules/my.toml~", RULE),
        ("show/rules/a.toml.off", RULE),
        ("show/rules/notes.txt", "The faders are on page 2."),
        ("show/rules/examples/aleph.toml", RULE),
        ("show/rules/~unused/a.toml", RULE),
        ("show/snapshots/Verse.toml.bak", "[Bass]\nvolume = -6"),
        ("show/profiles/x.json", PROFILE),
        ("data/profiles/x.json", PROFILE),
    ]);
    assert_eq!(said, [""; 0]);
}

use super::*;

fn read(bytes: &[u8]) -> Result<Source, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.toml");
    std::fs::write(&path, bytes).unwrap();
    Source::read(&path, 1024)
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let clean = "a = \"Flûte 🎹\"\nb = 2\n";
    for mark in ["", "\u{feff}"] {
        for end in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}{}", clean.replace('\n', end));
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, text.into_bytes()] {
                assert_eq!(read(&bytes).unwrap().text(), clean);
            }
        }
    }
}

#[test]
fn what_is_not_plain_text_is_named() {
    let legacy = read(b"a = 1\r\nb = \"Fl\x9fte\"").unwrap_err();
    assert_eq!((legacy.line, legacy.column), (Some(2), Some(8)));
    assert!(legacy.message.contains("legacy code page"));
    assert!(read(b"{\\rtf1").unwrap_err().message.contains("RTF"));
    assert!(read(&[b' '; 1025]).unwrap_err().message.contains("1 KiB"));
    assert!(Source::read(".", 9).unwrap_err().message.contains("folder"));
}

#[test]
fn windows_1252_loads_and_other_code_pages_are_not_guessed_at() {
    let text = |bytes: &[u8]| read(bytes).map(|source| source.text().to_owned());
    assert_eq!(
        text(b"# f\xfcr \x80\r\nb = \"Fl\xfbte 90\xb0\"").unwrap(),
        "# für €\nb = \"Flûte 90°\""
    );
    assert_eq!(
        text(b"a = '\xc3\xa9'\nb = '\xe9'").unwrap(),
        "a = 'é'\nb = 'é'"
    );
    assert!(
        text(b"# \xc1\xe0\xf1\xfb\na = 1")
            .unwrap()
            .ends_with("a = 1")
    );
    assert!(text(b"a = '#\xc1\xe0\xf1\xfb'").is_err());
}

#[test]
fn parse_errors_name_typing_habits() {
    for (text, cause) in [
        ("a = “x”", "curly quote"),
        ("a =\u{a0}1", "non-breaking space"),
        ("```toml\na = 1\n```", "Markdown"),
        ("a = \n", "value is missing"),
        ("a = 0,5", "write 0.5"),
        ("a = [{ b = -2,5 }]", "write -2.5"),
        ("a = [−60, 6]", "dash"),
        (r#"a = "C:\show""#, "backslash"),
        (r#"a = "C:\Users\me""#, "as \"C:/Users/me\""),
        (r#"a = "D:\x\rules""#, "as \"D:/x/rules\""),
        (r#"a = "show\""#, "as \"show/\""),
        (r"a = C:\show", "as \"C:/show\""),
        ("a = .5", "write 0.5"),
        ("a = [{ to = [-.25, 1] }]", "write -0.25"),
        ("a = [\n  0,\n  .5,\n]", "write 0.5"),
        ("a = [5., 1]", "write 5.0"),
        ("a = 10,000", "write 10000"),
        ("a = [{ to = [100, 10,000] }]", "write 10000"),
        ("a = [0,05, 1]", "write 0.05"),
        ("a = [20, 20 000]", "no spaces"),
        ("a = True", "small letters"),
        ("a = -6 dB", "quotes"),
        ("a = [2kHz]", "quotes"),
        (
            "[[rule]]\nmatch = 1\nsend = [\n[1]]\n\nmatch = 2",
            "[[rule]]",
        ),
        ("[[rule]]\nsend = 1\nsend = 2", "reads [[rule]] above"),
        ("match = 1\nmatch = 2", "[[rule]]"),
        ("[[listen]]\naddress = 1\naddress = 2", "[[listen]]"),
        ("[rule]\n[rule]", "[[rule]]"),
        ("[[rule]]\n[rule]", "[[rule]]"),
        ("[Bass]\n[Bass]", "move these lines"),
    ] {
        let source = Source::from_text("a", text);
        let error = toml::Document::parse(&source).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
    for (text, cause) in [("{“a”: 1}", "curly"), ("{\"é\": 26,5}", "write 26.5")] {
        let error = serde_json::from_str::<serde_json::Value>(text).unwrap_err();
        let error = Source::from_text("a", text).error_at_line(error.line(), error.column(), "");
        assert!(error.help.unwrap().contains(cause));
    }
}

#[test]
fn the_caret_stands_under_the_place() {
    let source = Source::from_text("a.toml", "x\né\x1b = y\n");
    let shown = source.error_at(8, "no").with_help("yes").to_string();
    let expected = "a.toml:2:6: no\n  | é<U+001B> = y\n  |             ^\n  help: yes";
    assert_eq!(shown, expected);
    let long = Source::from_text("a", "x".repeat(9000)).error_at(5000, "no");
    assert_eq!(long.column, Some(5001));
    assert!(long.to_string().len() < 500);
}

#[test]
fn listing_skips_what_editors_leave_behind() {
    let folder = tempfile::tempdir().unwrap();
    for name in "B.TOML a.toml ._a.toml .#a.toml a.toml~ ~$a.toml a.toml.swp".split(' ') {
        std::fs::write(folder.path().join(name), "").unwrap();
    }
    let expected = ["a.toml", "B.TOML"].map(|name| folder.path().join(name));
    assert_eq!(list(folder.path(), "toml").unwrap(), expected);
    assert!(list(folder.path().join("no"), "toml").unwrap().is_empty());
}

#[test]
fn suggestions_are_near_or_absent() {
    assert_eq!(nearest("lgo", ["linear", "log"]), Some("log"));
    assert_eq!(nearest("logarithmic", ["linear", "log"]), Some("log"));
    assert_eq!(nearest("cubic", ["linear", "log"]), None);
}

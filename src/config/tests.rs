use super::tables::loopback;
use super::*;

fn parse(text: &str) -> Result<Config, Diagnostic> {
    Config::parse(&Source::from_text("proxy.toml", text), "show")
}

#[test]
fn the_shipped_file_shows_the_defaults() {
    let (mut shipped, empty) = (parse(SHIPPED).unwrap(), parse("").unwrap());
    assert_eq!(shipped.dashboard.take(), Some(loopback(11080)));
    assert_eq!(shipped.oscquery.take(), Some(loopback(11081)));
    assert_eq!(shipped.listen.pop().unwrap().reply_port, ReplyPort::Source);
    assert_eq!(shipped, empty);
    assert_eq!(empty.live.reply_address, loopback(11001));
    assert_eq!(empty.files.rules, Path::new("show").join("rules"));
}

#[test]
fn mistakes_have_a_place_and_a_way_out() {
    for (text, place, said) in [
        ("[tick]\ncoalese = true", "2:1", "`coalesce`?"),
        ("[tick]\nburst = 4", "2:9", "16 to 10000"),
        (
            "[calibration]\nmode = 'three_point'",
            "2:8",
            "`three-point`?",
        ),
        ("[listen]", "1:1", "[[listen]]"),
        (
            "[live]\naddress = '192.168.1:11000'",
            "2:11",
            "not an address",
        ),
        ("[live]\naddress = 'localhost:11010'", "2:11", "come back"),
        (
            "[live]\naddress = '192.0.2.1:1'\nreply_address = '127.0.0.1:2'",
            "3:17",
            "0.0.0.0",
        ),
        ("[[listen]]\nreply_port = 11001", "2:14", "come back"),
        ("[[listen]]\nreply_port = 11000", "2:14", "go to Live"),
        (
            "[[listen]]\naddress = '127.0.0.1:11011'",
            "2:11",
            "come back",
        ),
        ("[[listen]]\n[[listen]]", "2:1", "same port"),
        (
            "[[listen]]\naddress = '0.0.0.0:9'\n[targets]\na = '127.0.0.2:9'",
            "4:5",
            "come back",
        ),
        (
            "[observer]\n[targets]\na = '[::ffff:127.0.0.1]:9002'",
            "3:5",
            "observer",
        ),
        (
            "[dashboard]\naddress = '0.0.0.0:80'",
            "2:11",
            "127.0.0.1:80",
        ),
        ("[files]\nrules = \"show\\rules\"", "2:9", "backslash"),
    ] {
        let error = parse(text).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("proxy.toml:{place}: ")),
            "{error}"
        );
        assert!(error.contains(said), "{error}");
    }
}

#[test]
fn a_remote_live_is_answered_on_every_interface() {
    let config = parse("[live]\naddress = '192.0.2.1:11010'").unwrap();
    assert_eq!(config.live.reply_address.to_string(), "0.0.0.0:11001");
}

#[test]
fn senders_are_local_unless_listed() {
    let allows = |listen: &Listen, ip: &str| listen.allows(ip.parse().unwrap());
    for ip in [
        "127.0.0.1",
        "10.1.2.3",
        "169.254.0.9",
        "::ffff:192.168.0.2",
        "fe80::1",
    ] {
        assert!(allows(&Listen::default(), ip), "{ip}");
    }
    assert!(!allows(&Listen::default(), "::ffff:192.0.2.1"));
    let config = parse("[[listen]]\nallow = ['192.0.2.1', '10.0.0.0/24']").unwrap();
    let verdicts = ["192.0.2.1", "10.0.0.7", "10.0.1.7"].map(|ip| allows(&config.listen[0], ip));
    assert_eq!(verdicts, [true, true, false]);
}

#[test]
fn opening_to_the_network_can_close_a_loop() {
    let mut config = parse("[targets]\na = '127.0.0.2:11010'").unwrap();
    config.open(Opening::Everything);
    assert_eq!(config.listen[0].address.to_string(), "0.0.0.0:11010");
    assert!(config.check_loops().unwrap_err().contains("`a`"));
}

#[test]
fn only_sockets_and_folders_need_a_restart() {
    let old = parse("").unwrap();
    let live = parse("[[listen]]\nallow = []\n[tick]\nburst = 20").unwrap();
    assert!(old.needs_restart(&live).is_empty());
    let cold = parse("[[listen]]\ntransport = 'tcp'\n[observer]").unwrap();
    assert_eq!(old.needs_restart(&cold), ["listen", "observer"]);
}

const TWO_LISTENERS: &str = "[[listen]]\nallow = ['192.168.1.30']\n\
    [[listen]]\naddress = '127.0.0.1:11020'\nreply_port = 'source'\n";

/// For each listener, whether it lets the sender in.
fn verdicts(config: &Config, sender: &str) -> Vec<bool> {
    let listeners = config.listen.iter();
    Vec::from_iter(listeners.map(|listen| listen.allows(sender.parse().unwrap())))
}

#[test]
fn the_allow_at_the_top_holds_for_each_listener_without_its_own() {
    let config = parse(&format!("allow = ['192.168.1.20']\n{TWO_LISTENERS}")).unwrap();
    assert_eq!(verdicts(&config, "192.168.1.20"), [false, true]);
    assert_eq!(verdicts(&config, "192.168.1.30"), [true, false]);
    let no_tables = parse("allow = ['192.168.1.20']").unwrap();
    assert_eq!(verdicts(&no_tables, "192.168.1.21"), [false]);
}

#[test]
fn a_new_allow_at_the_top_reaches_a_listener_that_has_left_the_file() {
    let running = parse(TWO_LISTENERS).unwrap();
    let saved = parse("allow = ['192.168.1.20']\n[[listen]]\naddress = '127.0.0.1:9'").unwrap();
    let updated = running.updated(&saved);
    assert_eq!(verdicts(&running, "192.168.1.30"), [true, true]);
    assert_eq!(verdicts(&updated, "192.168.1.30"), [true, false]);
}

#[test]
fn a_phone_opens_the_pages_and_nothing_else() {
    let closed = parse(SHIPPED).unwrap();
    let mut opened = closed.clone();
    opened.open(Opening::Pages);
    let dashboard = Some("0.0.0.0:11080".parse().unwrap());
    assert_eq!(
        opened,
        Config {
            dashboard,
            ..closed
        }
    );
}

#[test]
fn an_allow_that_leaves_a_way_in_or_locks_out_the_commands_is_warned_of() {
    let warnings = |text: &str| {
        let gaps = gaps_in_allow(&parse(text).unwrap());
        String::from_iter(gaps.iter().map(Diagnostic::to_string))
    };
    let tablet = "[[listen]]\naddress = '0.0.0.0:11030'\nallow = ['192.168.1.30']\n";
    for (text, said) in [
        (TWO_LISTENERS, "with --lan, every device"),
        (TWO_LISTENERS, "through port 11020"),
        (
            &format!("{tablet}[[listen]]\naddress = '0.0.0.0:11010'"),
            "so every device",
        ),
        ("allow = ['192.168.1.20']", "leaves out this computer"),
    ] {
        assert!(warnings(text).contains(said), "{text}: {}", warnings(text));
    }
    for text in [
        SHIPPED,
        &format!("{tablet}[[listen]]"),
        &format!("allow = ['127.0.0.1']\n{TWO_LISTENERS}"),
        &TWO_LISTENERS.replace("192.168.1.30", "127.0.0.1"),
    ] {
        assert_eq!(warnings(text), "", "{text}");
    }
}

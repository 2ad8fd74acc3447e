use super::*;

fn warnings(rule: &str) -> Vec<String> {
    let rule = match rule.starts_with("match") {
        true => rule.to_owned(),
        false => format!("match = '/a/{{x}}/{{y}}'; {rule}"),
    };
    let rules = compiled(&[&rule.replace(
        "FILTER",
        "send = '/unit/device/set'; args = ['Bass', 0, 'Frequency'",
    )])
    .unwrap();
    let shown = rules
        .warnings(0)
        .iter()
        .map(|warning| warning.diagnostic.to_string());
    shown.collect()
}

#[test]
fn a_rule_that_can_never_work_loads_with_one_warning() {
    for (rule, said) in [
        (
            "send = '/unit/devcie/set'",
            "`/unit/devcie/set` is no /unit address",
        ),
        (
            "send = '/unit/track/{x}/volum'",
            "\"/unit/track/set/volume\"",
        ),
        (
            "send = '/unit/track/set/volume/{x}'",
            "taken for a track's name",
        ),
        (
            "send = '/unit/device/set/{x}/0/Frequency'",
            "taken for a track's name",
        ),
        (
            "send = '/unit/bank/nudge/track'; args = [8]",
            "no /unit address",
        ),
        (
            "send = ['/unit/ping', '/unit/snapshot/load']",
            "snapshot/load",
        ),
        (
            "send = '/unit/song/set/tempo'; args = [2, 'Hz']",
            "is not a tempo",
        ),
        (
            "send = '/unit/song/set/playing'; args = [1, 'over', '1 bar']",
            "gradually",
        ),
        (
            "send = '/unit/scene/fire'; args = []",
            "expected a scene's name",
        ),
        ("send = '/unti/device/set'", "did you mean /unit?"),
        ("send = '/Live/song/stop_playing'", "did you mean /live?"),
        ("match = '/unit/trak/*'; args = [1]", "no /unit address"),
        ("FILTER]", "expected TRACK DEVICE PARAMETER VALUE"),
        (
            "send = '/unit/device/set'; args = ['Bass', 'Frequency', { arg = 0 }, 'Hz']",
            "expected TRACK",
        ),
        (
            "send = '/unit/track/set/send'; args = ['Bass', { arg = 0, to = [-60, 0] }, 'dB']",
            "expected TRACK SEND",
        ),
        (
            "send = '/unit/track/set/volume'; args = [{ arg = 0 }, 'dB']",
            "expected TRACK VALUE",
        ),
        (
            "send = '/unit/device/get'; args = ['Bass', 0]",
            "expected TRACK",
        ),
        ("send = '/unit/snapshot/recall'; args = []", "expected NAME"),
        (
            "send = '/unit/snapshot/save'; args = ['a/b']",
            "cannot have",
        ),
        (
            "send = '/unit/bank/nudge/tracks'; args = []",
            "one whole number",
        ),
        (
            "send = '/unit/track/set/meter'; args = [0, 1]",
            "only be read",
        ),
        ("FILTER, { arg = 0 }, 'Hs']", "did you mean `Hz`?"),
        (
            "FILTER, { arg = 0, to = [1, 9] }, 'furlongs']",
            "unknown unit `furlongs`",
        ),
        (
            "FILTER, { arg = 0 }, 'Hs', 'over', 2, 's']",
            "unknown unit `Hs`",
        ),
        ("FILTER, 'kHs', { arg = 0 }]", "did you mean `kHz`?"),
        ("FILTER, '{0} Hs']", "unknown unit `Hs`"),
        ("FILTER, '500Hs']", "unknown unit `Hs`"),
        ("FILTER, 500, 'Herz']", "unknown unit `Herz`"),
        (
            "FILTER, { arg = 0 }, 'over', 4]",
            "a duration with its unit",
        ),
        (
            "FILTER, 1, 'over', { arg = 0 }, 'barz']",
            "a duration with its unit",
        ),
        (
            "send = '/unit/device/Bass/0/Frequency/Hs'",
            "unknown unit `Hs`",
        ),
        (
            "send = '/unit/device/get'; args = [1, 0, 1, 'Hs']",
            "unknown unit `Hs`",
        ),
        (
            "send = '/unit/track/set/volume'; args = ['{x}', { arg = 0 }, 'dV']",
            "dV",
        ),
        (
            "send = '/unit/track/set/volume'; args = [0, { arg = 0 }, 'Hz']",
            "not a level",
        ),
        (
            "send = '/unit/track/set/volume'; args = [0, { rest = 0 }, 'Hz']",
            "not a level",
        ),
        (
            "send = '/unit/track/Bass/volume/dV'; args = [{ arg = 0 }]",
            "did you mean `dB`?",
        ),
        (
            "send = '/unit/track/set/mute'; args = [0, 'togle']",
            "neither on nor off",
        ),
        ("match = '/cut '; drop = true", "write \"/cut\""),
        ("match = '/1/ fader{n}'; drop = true", "stray space"),
        ("match = '/cut\u{a0}'; drop = true", "U+00A0"),
        ("match = '/cut {value}'; drop = true", "the address alone"),
        ("match = '/cut”'; drop = true", "curly quote"),
        (
            "when = { arg = 0, equals = '“go”' }; drop = true",
            "curly quote",
        ),
        (
            "send = '/unit/device/set'; args = ['Bass”, “Auto Filter', 1, { arg = 0 }]",
            "curly quote",
        ),
        ("FILTER, { arg = 0 }, 'Hz”']", "curly quote"),
        ("FILTER, { arg = 0 }, '“Hz”']", "curly quote"),
    ] {
        let warnings = warnings(rule);
        assert!(
            warnings.len() == 1 && warnings[0].contains(said),
            "{rule}: {warnings:#?}"
        );
    }
}

#[test]
fn a_rule_that_can_work_has_none() {
    for rule in [
        "send = '/unit/device/set'",
        "send = '/unit/list'; args = []",
        "send = '/unit/list'; args = ['{x}']",
        "send = '/unit/{x}/{y}'",
        "send = '/unit/device/{x}'",
        "send = '/unit/track/{x}/{y}'",
        "send = '/unit/track/set/{x}'; args = [0, 'toggle']",
        "send = '/unit/track/Bass/volume/{x}'; args = [{ arg = 0 }]",
        "send = '/unit/track/Old Pad/send/A/dB'; args = [{ arg = 0 }]",
        "send = '/unit/track/@{x}/meter'; args = []; feedback = true",
        "send = '/unit/device/Bass/0/Dry/Wet'",
        "send = '/unit/device/Bass/0/Frequency/Hz'",
        "send = '/unit/device/get'; args = ['@1', 0, '@2', 'name']; feedback = true",
        "send = '/unit/device/get'; args = [1, 0, 'Filter', 'Type']",
        "send = '/unit/bank/{x}/tracks'; args = [8]",
        "send = '/unit/snapshot/{x}'; args = ['Verse']",
        "send = '/unit/snapshot/recall'; args = ['{x}', 'over', { arg = 0 }, '{y}']",
        "send = '/unit/track/set/volume'; args = ['Old', 'Pad', '-inf dB over 4 bars']",
        "send = '/unit/track/set/volume'; args = [0, { arg = 0 }, '{x}']",
        "send = '/unit/track/set/volume'; args = [0, { rest = 0 }, 'dB']",
        "send = '/unit/track/set/panning'; args = ['Tom’s 12” Mix', '{0}L']",
        "send = '/unit/track/set/crossfader'; args = ['@main', { arg = 0 }, 'A']",
        "send = '/unit/track/set/mute'; args = [0, { arg = 0, to = [0, 127] }]",
        "send = '/live/track/set/volume'; args = [0, { arg = 0 }]; pickup = true",
        "send = '/unit/nothing'; target = 'desk'; args = ['“a']",
        "FILTER, { arg = 0 }, 'voices']",
        "FILTER, { arg = 0 }, 'dB/oct']",
        "FILTER, { arg = 0 }, 'Hz', 'over', { arg = 1 }]",
        "FILTER, 'A', { arg = 0 }]",
        "FILTER, 'Mid', { arg = 0 }]",
        "FILTER, 'Hz']",
        "FILTER, '4 Pole']",
        "FILTER, 4, 'Pole']",
        "FILTER, '1/{x}']",
        "FILTER, 'toggle']",
        "match = '/mute/Old Pad'; drop = true",
        "match = '/scene/Verse 2'; drop = true",
        "match = '/old pad/{a, b}'; drop = true",
    ] {
        assert_eq!(warnings(rule), [""; 0], "{rule}");
    }
}

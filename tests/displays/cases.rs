//! Single displays, each with the right outcome of what is asked of it.

use unitosc::unstable::sim::Parameter;

use crate::stage::codes;
use crate::trial::{rest, stage_with};
use crate::writing::note_name;

fn log(low: f64, high: f64, x: f64) -> f64 {
    low * (high / low).powf(x)
}

fn knob(show: impl Fn(f64) -> String + Send + Sync + 'static) -> Parameter {
    Parameter::new("X", 0.0, 1.0, 0.7, show)
}

/// As Live lists a plug-in's choice: raw 0..1, and not flagged as quantized.
fn menu(texts: &str) -> Parameter {
    let texts: Vec<String> = texts.split('|').map(Into::into).collect();
    knob(move |x| texts[((x * texts.len() as f64) as usize).min(texts.len() - 1)].clone())
}

/// Each step is a command with its value, and then the text that is shown, or `!` if nothing was
/// changed, with the code of any warning or error.
#[track_caller]
fn plays(parameter: Parameter, steps: &[(&str, &str)]) {
    let mut stage = stage_with(parameter);
    for (command, right) in steps {
        let (action, value) = command.split_once(' ').unwrap();
        let before = stage.live.song.parameter(0, 0, "X").value;
        let heard = stage.ask(&format!("/unit/device/{action} 0 0 1 {value}"));
        let is_refused = heard.iter().any(|text| text.starts_with("/unit/error"));
        let is_unchanged = stage.live.song.parameter(0, 0, "X").value == before;
        let shown = if is_refused && is_unchanged {
            "!".into()
        } else {
            stage.text(0, 0, "X")
        };
        let outcome = [vec![shown.trim()], codes(&heard)].concat().join(" ");
        assert_eq!(outcome, *right, "{command}: {heard:?}");
        rest(&mut stage);
    }
}

#[test]
fn the_quantity_is_read_out_of_a_text_that_says_more() {
    let show = |x| {
        let hertz = log(20.0, 20_000.0, x);
        match hertz < 1000.0 {
            true => format!("{hertz:.0} Hz, {}", note_name(hertz).0),
            false => format!("{:.1} kHz, {}", hertz / 1000.0, note_name(hertz).0),
        }
    };
    let steps = [
        ("set 440 Hz", "440 Hz, A4"),
        ("nudge 1 oct", "880 Hz, A5"),
        ("set A2", "110 Hz, A2"),
        ("set '1.2 kHz, D#6'", "1.2 kHz, D#6"),
        ("set '1.2 kHz, D6'", "1.2 kHz, D6"),
        ("set 30 kHz", "20.0 kHz, D#10 clamped"),
    ];
    plays(knob(show), &steps);
}

#[test]
fn a_range_that_cannot_be_read_takes_only_its_texts() {
    let level = |gain: f64| match gain {
        1.0.. => "0 dB".into(),
        _ => format!("{:.2} dB", 20.0 * gain.log10()).replace("inf", "INF"),
    };
    let pan = knob(move |x| format!("Left: {} / Right: {}", level(2.0 - 2.0 * x), level(2.0 * x)));
    let steps = [
        ("set 0", "! bad_value"),
        ("set -3 dB", "! bad_value"),
        ("set 3 index", "! bad_value"),
        ("nudge 1", "! bad_value"),
        (
            "set 'Left: 0 dB / Right: -7.31 dB'",
            "Left: 0 dB / Right: -7.31 dB",
        ),
        (
            "set 'Left: -1.07 dB / Right: 0 dB'",
            "Left: -1.07 dB / Right: 0 dB",
        ),
        ("set 0.5 norm", "Left: 0 dB / Right: 0 dB"),
    ];
    plays(pan, &steps);
    let meter = knob(|x| format!("[{:.<60}]", "|".repeat((x * 60.0) as usize)));
    plays(meter, &[("set 5", "! bad_value")]);
}

#[test]
fn numbers_that_start_again_are_found_by_their_text() {
    let position = knob(|x| {
        let sixteenths = (x * 255.0) as u32;
        format!(
            "{}.{}.{}",
            sixteenths / 16 + 1,
            sixteenths / 4 % 4 + 1,
            sixteenths % 4 + 1
        )
    });
    plays(
        position,
        &[("set '7.3.2'", "7.3.2"), ("set 3", "! bad_value")],
    );
    let hex = knob(|x| format!("{:02X}", (x * 127.0) as u8));
    plays(
        hex,
        &[("set '5D'", "5D"), ("set '2B'", "2B"), ("set '47'", "47")],
    );
}

#[test]
fn a_ratio_on_both_sides_of_one_is_one_range() {
    let show = |x| match log(0.1, 10.0, x) {
        ratio @ 1.0.. => format!("{ratio:.1}:1"),
        ratio => format!("1:{:.1}", ratio.recip()),
    };
    let steps = [
        ("set 4", "4.0:1"),
        ("set '1:4'", "1:4.0"),
        ("set 0.5", "1:2.0"),
        ("nudge 1", "1.5:1"),
        ("set '1:20'", "1:10.0 clamped"),
    ];
    plays(knob(show), &steps);
}

#[test]
fn two_spellings_of_a_unit_are_one_range() {
    let voices = knob(|x| match 1 + (15.0 * x).round() as u8 {
        1 => "1 voice".into(),
        count => format!("{count} voices"),
    });
    plays(
        voices,
        &[
            ("set 1", "1 voice"),
            ("nudge 1", "2 voices"),
            ("set 1 voices", "1 voice"),
        ],
    );
    let cut = knob(|x| format!("{:.2} Hz", log(20.0, 20_000.0, x))[..8].into());
    plays(
        cut,
        &[("set 440 Hz", "440.00 H"), ("set 2.5 kHz", "2500.00")],
    );
    let unitless_seconds = knob(|x| match log(10.0, 9000.0, x) {
        millis @ ..1000.0 => format!("{millis:.0} ms"),
        millis => format!("{:.2}", millis / 1000.0),
    });
    plays(
        unitless_seconds,
        &[("set 2.5 s", "2.50"), ("set '1.25'", "1.25")],
    );
    let tuning = knob(|x| {
        let cents = (x * 2400.0).round() as i32 - 1200;
        format!("{:+} st {:+} ct", cents / 100, cents % 100)
    });
    plays(
        tuning,
        &[
            ("set 7.2 st", "+7 st +20 ct"),
            ("set -35 ct", "+0 st -35 ct"),
        ],
    );
}

#[test]
fn a_comma_means_what_the_display_means_by_it() {
    let seconds = knob(|x| format!("{:.3} s", 5.0 * x).replace('.', ","));
    plays(seconds, &[("set '2,500 s'", "2,500 s")]);
    let plain = knob(|x| format!("{:.0} Hz", 5000.0 * x));
    plays(plain, &[("set '2,500 Hz'", "! bad_value")]);
    let grouped = knob(|x| match (5000.0 * x).round() as u32 {
        hertz @ ..1000 => format!("{hertz} Hz"),
        hertz => format!("{}.{:03} Hz", hertz / 1000, hertz % 1000),
    });
    plays(
        grouped,
        &[
            ("set '2.500 Hz'", "2.500 Hz"),
            ("set '1.125 kHz'", "1.125 Hz"),
        ],
    );
}

#[test]
fn words_in_place_of_a_sign_are_read_as_one() {
    for [below, centre, above] in [
        ["<#", "><", "#>"],
        ["M #", "0", "S #"],
        ["# M", "0", "# S"],
        ["Cut # dB", "Flat", "Boost # dB"],
    ] {
        let show = move |amount: f64| {
            let shape = [below, centre, above][(amount.clamp(-1.0, 1.0) + 1.0) as usize];
            shape.replace('#', &amount.abs().to_string())
        };
        let by_text = format!("set '{}'", show(-7.0));
        let steps = [
            ("set -12", &*show(-12.0)),
            ("set 0", centre),
            ("nudge 3", &*show(3.0)),
            (&*by_text, &*show(-7.0)),
        ];
        plays(knob(move |x| show((100.0 * x - 50.0).round())), &steps);
    }
}

#[test]
fn the_same_number_under_two_names_needs_its_name() {
    let filter = knob(|x| match x {
        ..0.49 => format!("LP {:.0} Hz", log(20.0, 20_000.0, x / 0.49)),
        ..0.51 => "Off".into(),
        _ => format!("HP {:.0} Hz", log(20.0, 20_000.0, (x - 0.51) / 0.49)),
    });
    let steps = [
        ("set 200 Hz", "! ambiguous"),
        ("set HP 200 Hz", "HP 200 Hz"),
        ("nudge 1 oct", "HP 400 Hz"),
        ("set 'lp 1.5 kHz'", "LP 1500 Hz"),
        ("set BP 200 Hz", "! bad_value"),
        ("set off", "Off"),
    ];
    plays(filter, &steps);
}

#[test]
fn a_word_is_found_with_or_without_the_label_of_its_range() {
    for (word, number) in [
        ("OFF dB", "# dB"),
        ("OffdB", "#dB"),
        ("Gate: Off", "Gate: # dB"),
    ] {
        let gate = knob(move |x| match x < 0.02 {
            true => word.into(),
            false => number.replace('#', &format!("{:.0}", 60.0 * x - 60.0)),
        });
        plays(
            gate,
            &[
                ("set off", word),
                ("set -20 dB", &number.replace('#', "-20")),
                ("set off dB", word),
            ],
        );
    }
}

#[test]
fn a_nudge_starts_from_a_word_at_either_end() {
    let show = |x: f64| match x {
        ..0.02 => "Off".into(),
        ..=0.98 => format!("{:.1} dB", 60.0 * x - 60.0),
        _ => "Open".into(),
    };
    let steps = [
        ("set off", "Off"),
        ("nudge -1 dB", "Off clamped"),
        ("nudge 1 Hz", "! wrong_unit"),
        ("nudge 1 dB", "-57.8 dB"),
        ("set open", "Open"),
        ("nudge 1 dB", "Open clamped"),
        ("nudge -1 dB", "-2.2 dB"),
    ];
    plays(knob(show), &steps);
    plays(knob(move |x| show(1.0 - x)), &steps);
    plays(knob(show), &[("set -80 dB", "-58.8 dB clamped")]);
}

#[test]
fn a_value_between_two_parts_of_a_range_is_not_called_clamped() {
    let split = knob(|x| {
        format!(
            "{:.0} ms",
            if x < 0.5 {
                100.0 * x
            } else {
                400.0 + 200.0 * x
            }
        )
    });
    plays(split, &[("set 100 ms", "50 ms inexact")]);
    let parted = knob(|x| match x {
        0.4..0.6 => "Auto".into(),
        _ => format!("{:.0} ms", 100.0 * x),
    });
    plays(parted, &[("set 45 ms", "40 ms inexact")]);
}

#[test]
fn a_choice_is_found_in_any_order() {
    let by_family = menu("1/32|1/16T|1/16|1/16D|1/8T|1/8|1/8D|1/4T|1/4|1/4D|1/2|1/1");
    let steps = [
        ("set 1/8d", "1/8D"),
        ("set 3/16", "1/8D"),
        ("set 1/4 triplet", "1/4T"),
        ("nudge -1", "1/8D"),
        ("set 1/5", "1/8D inexact"),
        ("set 2 bars", "1/1 clamped"),
    ];
    plays(by_family, &steps);
    plays(
        menu("2/4|3/4|4/4|6/8|7/8"),
        &[("set 6/8", "6/8"), ("set 3/4", "3/4")],
    );
    plays(
        menu("12 dB LP|24 dB LP|12 dB HP|24 dB HP"),
        &[("set 24 db hp", "24 dB HP"), ("set 12", "! ambiguous")],
    );
    plays(
        menu("Saw|Square|Comb +|Notch"),
        &[("set 'Comb -'", "! bad_value"), ("set comb+", "Comb +")],
    );
    let lengths = menu("4d|4|4t|2d|2|2t|1d|1|1t|1/2d|1/2|1/2t|1/4d|1/4|1/4t");
    plays(
        lengths,
        &[("set 3 bars", "2d"), ("set 4t", "4t"), ("set 2", "2")],
    );
}

#[test]
fn a_position_counts_all_the_choices_or_is_refused() {
    let names = |count: usize| {
        let letter = |index: usize| char::from(b'a' + (index % 26) as u8);
        let name = |index: usize| format!("K{}{}", letter(index / 26), letter(index));
        menu(&(0..count).map(name).collect::<Vec<_>>().join("|"))
    };
    plays(names(128), &[("set 20 index", "Kau"), ("set 27", "Kbb")]);
    plays(names(128), &[("set kaa", "Kaa"), ("nudge 2", "Kac")]);
    plays(names(600), &[("set 20 index", "! bad_value")]);
    plays(menu("Sine|-|Saw|-|Noise"), &[("set 4 index", "Noise")]);
    plays(
        knob(|x| format!("{:.1} %", 100.0 * x)),
        &[("set 3 index", "! bad_value")],
    );
}

#[test]
fn a_text_that_never_changes_takes_no_value() {
    let steps = [
        ("set 60 %", "! uncalibrated"),
        ("set 50 %", "! uncalibrated"),
        ("nudge 1", "! uncalibrated"),
        ("set '50.0 %'", "50.0 %"),
    ];
    plays(knob(|_| "50.0 %".into()), &steps);
}

#[test]
fn a_number_in_a_label_is_not_the_value() {
    let band = knob(|x| format!("Band 2: {:.0} Hz", log(20.0, 20_000.0, x)));
    plays(
        band,
        &[
            ("set 440 Hz", "Band 2: 440 Hz"),
            ("set 'Band 2: 880 Hz'", "Band 2: 880 Hz"),
        ],
    );
    let pan = knob(|x| match (100.0 * x - 50.0).round() {
        right @ 0.0.. => format!("Pan = R {}%", right.abs()),
        left => format!("Pan = L {}%", -left),
    });
    plays(pan, &[("set -28", "Pan = L 28%"), ("set 2", "Pan = R 2%")]);
}

#[test]
fn an_end_is_not_claimed_where_the_range_may_go_on() {
    let rate = knob(|x| match log(0.05, 20.0, x) {
        hertz @ 1.0.. => format!("{hertz:.2} Hz"),
        hertz => format!("{:.2} s", hertz.recip()),
    });
    plays(
        rate,
        &[
            ("set 0.5 Hz", "! bad_value"),
            ("set 2 s", "2.00 s"),
            ("set 30 Hz", "20.00 Hz clamped"),
        ],
    );
    let grouped = knob(|x| format!("{:.3} Hz", log(2.0, 18.0, x)));
    plays(
        grouped,
        &[
            ("set 5000 Hz", "! bad_value"),
            ("set 30 Hz", "18.000 Hz clamped"),
        ],
    );
    let level = knob(|x| format!("{:.3} dB", 60.0 * x - 70.0).replace('.', ","));
    plays(level, &[("set -61.37 dB", "-61,370 dB")]);
}

#[test]
fn digits_that_are_not_understood_are_refused() {
    let time = knob(|x| format!("{:.3}", 3.0 * x).replace('.', "s"));
    plays(
        time,
        &[("set 1400 ms", "! bad_value"), ("set '1s407'", "1s407")],
    );
}

#[test]
fn a_coarse_text_is_told_from_its_finer_neighbour() {
    let show = |x| match log(20.0, 20_000.0, x) {
        hertz @ ..1000.0 => format!("{hertz:.0} Hz"),
        hertz => format!("{:.1} kHz", (hertz / 100.0).floor() / 10.0),
    };
    plays(
        knob(show),
        &[("set 972 Hz", "972 Hz"), ("set 1 kHz", "1.0 kHz")],
    );
}

#[test]
fn a_choice_may_be_named_like_a_unit() {
    plays(
        menu("Maj|Min|Bar|Beat"),
        &[("set Min", "Min"), ("set bar", "Bar")],
    );
}

#[test]
fn a_choice_that_has_not_been_read_wins_over_one_like_it() {
    let meter = |index: u32| format!("{}/{}", index % 16 + 1, 2 << (index / 16));
    let meters = menu(&(0..64).map(meter).collect::<Vec<_>>().join("|"));
    plays(meters, &[("set 1/4", "1/4"), ("set 6/8", "6/8")]);
}

#[test]
fn a_list_may_have_more_choices_than_whole_raw_values() {
    let name = |index: u8| {
        format!(
            "K{}{}",
            char::from(b'a' + index / 26),
            char::from(b'a' + index % 26)
        )
    };
    let list = Parameter::new("X", 0.0, 128.0, 0.0, move |raw| {
        name((raw / 128.0 * 140.0) as u8)
    });
    plays(list, &[("set 106 index", "Kec")]);
}

#[test]
fn a_short_count_with_a_label_goes_by_its_numbers() {
    let taps = menu("Taps = 1|Taps = 2 taps|Taps = 3 taps|Taps = 4 taps|Full");
    plays(taps, &[("set 3", "Taps = 3 taps"), ("set 1", "Taps = 1")]);
    plays(
        menu("Band 1|Band 2|Band 3|Band 4|All"),
        &[("set 3", "Band 3")],
    );
}

#[test]
fn thousands_are_seen_after_a_steep_start() {
    let size = knob(|x| match (16.0 + 47_984.0 * x.powf(0.25)).round() as u32 {
        count @ ..1000 => format!("{count} smp"),
        count => format!("{},{:03} smp", count / 1000, count % 1000),
    });
    plays(size, &[("set 22358", "22,358 smp")]);
}

#[test]
fn a_text_is_found_between_whole_raw_values_that_seemed_to_be_steps() {
    let show = |raw: f64| match log(18_000.0, 200.0, raw / 128.0) {
        _ if raw > 123.0 => "Max".into(),
        hertz @ ..1000.0 => format!("{} ({hertz:.0})", note_name(hertz).0),
        hertz => format!("{} ({:.0} k)", note_name(hertz).0, hertz / 1000.0),
    };
    let (text, command) = (show(99.5), format!("set '{}'", show(99.5)));
    plays(
        Parameter::new("X", 0.0, 128.0, 0.0, show),
        &[(&command, &text)],
    );
}

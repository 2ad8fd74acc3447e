use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

const INF: f64 = f64::INFINITY;

fn read_among(text: &str, others: &[&str]) -> (f64, String) {
    let style = Style::of(others.iter().copied().chain([text]), Scale::NONE);
    let quantity = style
        .read(text)
        .unwrap_or_else(|| panic!("{text:?} is a word"));
    (
        (quantity.value * 1e6).round() / 1e6,
        quantity.unit.name().into(),
    )
}

#[test]
fn reads_texts_that_stand_alone() {
    let cases = [
        ("974 Hz", 974.0, "Hz"),
        ("1.08 kHz", 1080.0, "Hz"),
        ("22.0k", 22000.0, ""),
        ("1.01 s", 1010.0, "ms"),
        ("250 µs", 0.25, "ms"),
        ("inf s", INF, "ms"),
        ("-inf dB", -INF, "dB"),
        ("−∞ dB", -INF, "dB"),
        ("-0.0 %", 0.0, "%"),
        ("4.00 : 1", 4.0, ":1"),
        ("1.00 : 1", 1.0, ":1"),
        ("inf : 1", INF, ":1"),
        ("1 : 1.15", 1.15, "1:"),
        ("1 : Inf", INF, "1:"),
        ("25L", -25.0, "pan"),
        ("R 25", 25.0, "pan"),
        ("50A", -50.0, "pan"),
        ("87/13", 87.0, ""),
        ("100 / 0", 100.0, ""),
        ("+12 st", 12.0, "st"),
        ("0 ct", 0.0, "ct"),
        ("+5 sd", 5.0, "sd"),
        ("C-1", 12.0, "note"),
        ("F♯3", 66.0, "note"),
        ("1 / 16", 0.0625, "bars"),
        ("2 Bars", 2.0, "bars"),
        ("1/8 T", 0.083333, "bars"),
        ("1/4d", 0.375, "bars"),
        ("180°", 180.0, "°"),
        (".6", 0.6, ""),
        ("0.71 ", 0.71, ""),
        ("25 bp/hp", 25.0, "bp/hp"),
        ("50% [-9.0 dB]", 50.0, "%"),
        ("25.075001 ms", 25.075001, "ms"),
        ("12,500.5 Hz", 12500.5, "Hz"),
        ("1.5e-03", 0.0015, ""),
    ];
    for (text, value, unit) in cases {
        assert_eq!(read_among(text, &[]), (value, unit.into()), "{text}");
    }
}

#[test]
fn other_texts_of_the_parameter_settle_what_is_ambiguous() {
    assert_eq!(read_among("C", &["50L", "50R"]), (0.0, "pan".into()));
    assert_eq!(read_among("1.5", &["1/2", "1/4"]), (1.5, "bars".into()));
    assert_eq!(read_among("16  / 16", &["1  / 16"]), (16.0, "".into()));
    assert_eq!(read_among("22.0k", &["974 Hz"]), (22000.0, "Hz".into()));
    assert_eq!(read_among("1,250 ms", &["12,5 ms"]), (1.25, "ms".into()));
    assert_eq!(read_among("1,250 ms", &["125 ms"]), (1250.0, "ms".into()));
}

#[test]
fn words_are_not_numbers() {
    for word in ["A", "C", "Info", "Low-pass", "S & H", "", "nan", "1-2-3"] {
        assert_eq!(Style::default().read(word), None, "{word}");
    }
}

#[test]
fn a_declared_unit_serves_bare_numbers() {
    let style = Style::of([".1", "1.2"].into_iter(), Scale::parse("s"));
    let quantity = style.read("1.2").unwrap();
    assert_eq!((quantity.value, quantity.unit), (1200.0, Unit::Millis));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_printed_number_reads_back_within_its_step(
        value in -30000.0..30000.0f64,
        decimals in 0usize..7,
        (suffix, factor) in prop::sample::select(vec![
            (" Hz", 1.0), ("kHz", 1e3), (" s", 1e3), (" dB", 1.0), ("°", 1.0), (" : 1", 1.0), ("", 1.0),
        ]),
    ) {
        let read = Style::default().read(&format!("{value:.decimals$}{suffix}")).unwrap();
        prop_assert!((read.value - value * factor).abs() <= read.step * 0.501);
        prop_assert!((read.step / factor * 10f64.powi(decimals as i32) - 1.0).abs() < 1e-9);
    }

    #[test]
    fn every_note_name_reads_back(midi in 0usize..128) {
        let names = ["C", "C♯", "D", "D#", "E", "F", "Gb", "G", "A♭", "A", "Bb", "B"];
        let text = format!("{}{}", names[midi % 12], midi as i32 / 12 - 2);
        prop_assert_eq!(Style::default().read(&text).unwrap().value, midi as f64);
    }

    #[test]
    fn no_text_reads_as_nan(text in "[-+0-9.,:/ eEinfLRC♯kHz\\[\\]∞é]{0,12}") {
        let read = Style::of([text.as_str()].into_iter(), Scale::NONE).read(&text);
        prop_assert!(read.is_none_or(|q| !q.value.is_nan() && q.step.is_finite()));
    }
}

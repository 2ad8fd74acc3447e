use proptest::prelude::*;

use super::*;
use crate::testing::seeded;
use crate::units::{Requested, Scale, Unit};

const UNIT_RANGE: RawRange = RawRange {
    min: 0.0,
    max: 1.0,
    quantized: false,
};

const ANY_TEXT: &str =
    "([0-9]|[0-9]{3}|[-+.,:/ '(∞−é♯秒]|inf|e99|k|m|L|R|C|x|d|Hz|dB|st|th| s|%){0,6}";

type Show<'a> = &'a dyn Fn(f64) -> String;

fn read_at(raws: Vec<f32>, show: Show) -> Vec<Point> {
    raws.into_iter()
        .map(|raw| Point(raw, show(raw.into()).into()))
        .collect()
}

fn swept(range: RawRange, show: Show) -> Curve {
    Curve::new(range, &read_at(range.probes(PROBES), show), Scale::NONE)
}

fn aim(curve: &Curve, text: &str) -> Aim {
    let reading = curve
        .read(&Requested::from_text(text).unwrap(), Some(120.0))
        .unwrap();
    curve.aim(reading.goal, 0).unwrap()
}

fn hertz(value: f64) -> String {
    match value {
        ..100.0 => format!("{value:.1} Hz"),
        ..1000.0 => format!("{value:.0} Hz"),
        ..10000.0 => format!("{:.2} kHz", value / 1000.0),
        _ => format!("{:.1} kHz", value / 1000.0),
    }
}

fn filter(x: f64) -> String {
    hertz(20.0 * 1000f64.powf(x))
}

fn steps(texts: &'static [&str]) -> impl Fn(f64) -> String {
    |raw| texts[raw as usize].into()
}

#[test]
fn a_list_that_goes_on_in_words_has_not_ended_at_its_last_number() {
    let outcome = |texts: &'static [&str], asked: &str, quantized: bool| {
        let last = texts.len() - 1;
        let max = if quantized { last as f32 } else { 1.0 };
        let range = RawRange {
            max,
            quantized,
            ..UNIT_RANGE
        };
        let show = |raw: f64| {
            let share = raw / f64::from(max) * texts.len() as f64;
            texts[(share as usize).min(last)].to_owned()
        };
        let curve = swept(range, &show);
        let understood = curve.read(&Requested::from_text(asked).unwrap(), Some(120.0));
        let aim = curve.aim(understood.ok()?.goal, 0)?;
        Some((show(aim.raw.into()), aim.reach))
    };
    let notes = &["1/32", "1/16", "1/8", "1/4", "half", "whole"][..];
    let falling = &["whole", "half", "1/4", "1/8", "1/16", "1/32"][..];
    let gapped = &["1/16", "1/8", "1/4", "half", "1/1"][..];
    let slopes = &["6 dB", "12 dB", "18 dB", "24 dB", "Brickwall"][..];
    let with_off = &["Off", "1/32", "1/16", "1/8", "1/4"][..];
    for (texts, asked, expected) in [
        (notes, "1/2", None),
        (notes, "1/4", Some(("1/4", Reach::Exact))),
        (notes, "1/64", Some(("1/32", Reach::Clamped))),
        (falling, "1/2", None),
        (falling, "1/64", Some(("1/32", Reach::Clamped))),
        (gapped, "1/2", None),
        (gapped, "2/1", Some(("1/1", Reach::Clamped))),
        (slopes, "96 dB", None),
        (slopes, "24 dB", Some(("24 dB", Reach::Exact))),
        (slopes, "3 dB", Some(("6 dB", Reach::Clamped))),
        (with_off, "1/64", Some(("1/32", Reach::Clamped))),
    ] {
        let expected = expected.map(|(text, reach)| (text.to_owned(), reach));
        for quantized in [true, false] {
            assert_eq!(
                outcome(texts, asked, quantized),
                expected,
                "{asked} of {texts:?}"
            );
        }
    }
}

#[test]
fn each_family_is_recognised_and_hit_in_one_write() {
    let laws: [(&str, Show); 9] = [
        ("log", &filter),
        ("log", &|x| filter(1.0 - x)),
        ("linear", &|x| format!("{:.6} dB", x as f32 * 80.0 - 80.0)),
        ("power", &|x| {
            format!("{:.1} ms", 1.0 + 4999.0 * x.powf(3.33))
        }),
        ("power", &|x| format!("{:.1} %", 100.0 * x.powf(0.415))),
        ("cube", &|x| format!("{:.1} ms", (1.0 + 13.4 * x).powi(3))),
        ("reciprocal", &|x| {
            format!("{:.1} : 1", 1.0 / (1.0 - 0.98 * x))
        }),
        ("amplitude", &|x| format!("{:.1} dB", 20.0 * x.log10())),
        ("table", &|x| {
            format!("{:.1} %", 50.0 + 50.0 * (4.0 * x - 2.0).tanh())
        }),
    ];
    for (model, show) in laws {
        let curve = swept(UNIT_RANGE, show);
        assert_eq!(curve.model(), model, "{}", show(0.5));
        let hits = (0..=200)
            .map(|i| show(f64::from(i) / 200.0))
            .filter(|text| {
                let goal = curve
                    .read(&Requested::from_text(text).unwrap(), None)
                    .unwrap()
                    .goal;
                curve.shows(goal, &show(curve.aim(goal, 0).unwrap().raw.into()))
            });
        let hits = hits.count();
        assert!(hits >= 190, "{model} at {}: {hits} of 201", show(0.5));
    }
}

#[test]
fn a_power_of_ten_gets_its_usual_text() {
    let curve = swept(UNIT_RANGE, &filter);
    for text in ["100 Hz", "1.00 kHz", "10.0 kHz"] {
        assert_eq!(filter(aim(&curve, text).raw.into()), text);
    }
}

#[test]
fn silence_on_a_falling_curve_is_clamped_to_its_low_end() {
    let curve = swept(UNIT_RANGE, &|x| format!("{:.2} dB", -24.0 * x));
    assert_eq!(
        aim(&curve, "-inf dB"),
        Aim {
            raw: 1.0,
            reach: Reach::Clamped
        }
    );
}

#[test]
fn three_points_miss_a_log_curve() {
    let range = RawRange {
        min: 20.0,
        max: 135.0,
        quantized: false,
    };
    let show = |raw: f64| hertz(25.9565 * (19912.13f64 / 25.9565).powf((raw - 20.0) / 115.0));
    let guess = Curve::guess(range, &read_at(range.three_probes(), &show), Scale::NONE);
    assert_eq!(show(aim(&guess, "120 Hz").raw.into()), "234 Hz");
    assert_eq!(
        show(aim(&swept(range, &show), "120 Hz").raw.into()),
        "120 Hz"
    );
}

#[test]
fn unflagged_steps_get_whole_numbers_and_the_nearest_step() {
    let range = RawRange {
        min: 0.0,
        max: 6.0,
        quantized: false,
    };
    let curve = swept(range, &steps(&[".1", ".2", ".4", ".6", ".8", "1.2", "A"]));
    assert_eq!(
        aim(&curve, "0.4"),
        Aim {
            raw: 2.0,
            reach: Reach::Exact
        }
    );
    assert_eq!(
        aim(&curve, "1.1"),
        Aim {
            raw: 5.0,
            reach: Reach::Nearest
        }
    );
    assert_eq!(aim(&curve, "a").raw, 6.0);
}

#[test]
fn choices_go_by_text_number_or_position() {
    let range = RawRange {
        min: 0.0,
        max: 1.0,
        quantized: true,
    };
    let slope = swept(range, &steps(&["12dB", "24dB"]));
    for (text, raw) in [
        ("24dB", 1.0),
        ("24 db", 1.0),
        ("12", 0.0),
        ("1", 1.0),
        ("0 index", 0.0),
    ] {
        assert_eq!(aim(&slope, text).raw, raw, "{text}");
    }
    let switch = swept(range, &steps(&["Off", "On"]));
    assert_eq!(aim(&switch, "true").raw, 1.0);
    let unknown = switch.read(&Requested::from_text("maybe").unwrap(), None);
    assert_eq!(unknown, Err(Mismatch::UnknownText));
}

#[test]
fn a_reading_from_another_curve_is_a_contradiction() {
    let curve = swept(UNIT_RANGE, &filter);
    assert!(!curve.is_contradicted_by(0.7, &filter(0.7)));
    for text in ["2.70 kHz", "400 Hz", "70 %", "Sine"] {
        assert!(curve.is_contradicted_by(0.7, text), "{text}");
    }
}

#[test]
fn the_second_reading_of_a_text_can_be_asked_for() {
    let show = |x: f64| format!("{:.0}% [{:.1} dB]", x * 100.0, 30.0 * x.log10());
    let curve = swept(UNIT_RANGE, &show);
    assert_eq!(curve.unit(), Unit::Percent);
    assert!(show(aim(&curve, "-12 dB").raw.into()).ends_with("[-12.0 dB]"));
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn no_readings_and_no_value_lead_outside_the_range(
        (min, span) in (-100.0..100.0f32, 0.0..200.0f32),
        whole: bool,
        quantized: bool,
        texts in prop::collection::vec("-?(inf|[0-9]{1,3}(\\.[0-9])?)( Hz| dB|/16|:1|)|Off", 1..9),
        requested in "-?(inf|[0-9]{1,4})( Hz| dB| index|)",
        misses in 0u8..6,
    ) {
        let (min, span) = if whole { (min.round(), span.round()) } else { (min, span) };
        let range = RawRange { min, max: min + span, quantized };
        let show = |raw: f64| {
            let position = range.position(raw as f32) * (texts.len() - 1) as f64;
            texts[position as usize].clone()
        };
        let curve = swept(range, &show);
        if let Ok(reading) = curve.read(&Requested::from_text(&requested).unwrap(), Some(120.0)) {
            let raw = curve.aim(reading.goal, misses).unwrap().raw;
            prop_assert!(range.min <= raw && raw <= range.max);
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_text_makes_a_curve_panic(
        texts in prop::collection::vec(ANY_TEXT, 1..24),
        asked in ANY_TEXT,
        (quantized, is_guess) in (any::<bool>(), any::<bool>()),
    ) {
        let range = RawRange { min: 0.0, max: texts.len() as f32 - 1.0, quantized };
        let points: Vec<Point> = (0..).zip(&texts).map(|(raw, text): (u8, _)| Point(raw.into(), text.as_str().into())).collect();
        let curve = if is_guess { Curve::guess } else { Curve::new }(range, &points, Scale::NONE);
        let _ = (curve.model(), curve.zigzags(), curve.unexplored(), curve.is_contradicted_by(0.5, &asked));
        for requested in [&asked, &texts[0]].into_iter().filter_map(|text| Requested::from_text(text).ok()) {
            clashes(&requested, &texts[0], range, false);
            let from = (curve.style.read(&texts[0]).map(|shown| shown.value), curve.index_of(0.0, &texts[0]).map(|index| index as f64));
            for Understood { goal, .. } in [curve.read(&requested, Some(120.0)), curve.nudge(from, &requested, Some(120.0))].into_iter().flatten() {
                curve.shows(goal, &asked);
                let aims = (0..4).filter_map(|misses| curve.aim(goal, misses));
                for raw in aims.map(|aim| aim.raw).chain(curve.nearest(goal)) {
                    prop_assert!((range.min..=range.max).contains(&raw));
                }
            }
        }
    }
}

//! No display may lead to a silently wrong value.

mod cases;
mod compose;
#[expect(dead_code, reason = "the engine's tests use the rest")]
#[path = "../engine/stage.rs"]
mod stage;
#[expect(dead_code, reason = "the engine's tests use the rest")]
#[path = "../engine/trace.rs"]
mod trace;
mod trial;
mod unusual;
mod writing;

use std::ops::Range;

use trial::Tally;
use unitosc::unstable::curve::{Curve, PROBES, Point, RawRange};
use unitosc::unstable::units::{Requested, Scale};

/// `DISPLAY_SEEDS=0..5000` makes a longer search.
fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(seeds) = std::env::var("DISPLAY_SEEDS") else {
        return usual;
    };
    let (first, end) = seeds.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

#[track_caller]
fn assert_exact_or_refused(tally: &Tally) {
    let (wrong, refused) = (tally.wrong.join("\n"), tally.refused.join("\n"));
    println!("wrong:\n{wrong}\nrefused:\n{refused}");
    println!("{} of {} exact", tally.exact, tally.total());
    assert!(tally.wrong.is_empty() && tally.exact * 100 >= tally.total() * 98);
}

#[test]
fn composed_displays_are_set_exactly_or_refused() {
    assert_exact_or_refused(&trial::composed(seeds(0..200)));
}

#[test]
fn unusual_displays_are_set_exactly_or_refused() {
    assert_exact_or_refused(&trial::unusual(seeds(0..1)));
}

#[test]
fn a_set_on_a_known_curve_allocates_nothing() {
    let range = RawRange {
        min: 0.0,
        max: 1.0,
        quantized: false,
    };
    for display in unusual::displays() {
        let read = |raw: f32| Point(raw, (display.face)(raw.into()).text.into());
        let points: Vec<Point> = range.probes(PROBES).into_iter().map(read).collect();
        let curve = Curve::new(range, &points, Scale::NONE);
        let face = (display.face)(0.61);
        let set = || {
            let number = face
                .number
                .map(|number| Requested::number(number, Scale::parse(display.unit)));
            for wanted in number.into_iter().chain(Requested::from_text(&face.text)) {
                if let Ok(reading) = curve.read(&wanted, Some(120.0)) {
                    curve.aim(reading.goal, 0);
                    curve.shows(reading.goal, &face.text);
                }
            }
            curve.is_contradicted_by(0.61, &face.text);
        };
        // The first set fits the law of its gap.
        set();
        assert_eq!(allocation_counter::measure(set).count_total, 0, "{face:?}");
    }
}

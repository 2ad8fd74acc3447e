//! Lines of text: a value that a user asks for, then what Live showed along a sweep.
#![no_main]

use libfuzzer_sys::fuzz_target;
use unitosc::unstable::curve::{self, Curve, Point, RawRange};
use unitosc::unstable::osc::Arg;
use unitosc::unstable::units::{Requested, Scale};

const RANGES: [(f32, f32); 5] = [(0., 1.), (-15., 15.), (0., 7.), (1.477, 3.477), (-6., 0.)];

fuzz_target!(|data: &[u8]| {
    let Some((&shape, text)) = data.split_first() else {
        return;
    };
    let text = String::from_utf8_lossy(text);
    let mut lines = text.lines();
    let asked = lines.next().unwrap_or_default();
    let (min, max) = RANGES[usize::from(shape & 7) % RANGES.len()];
    let range = RawRange {
        min,
        max,
        quantized: shape & 8 != 0 && min.fract() == 0.0,
    };
    let shown: Vec<&str> = lines.take(64).collect();
    let mut points = Vec::new();
    for (index, &text) in shown.iter().enumerate() {
        let position = index as f64 / (shown.len() - 1).max(1) as f64;
        let raw = range.legal(range.at(position));
        curve::insert_point(&mut points, Point(raw, text.into()));
    }
    if points.is_empty() {
        return;
    }
    let fit = [Curve::new, Curve::guess][usize::from(shape & 16 != 0)];
    let curve = fit(range, &points, Scale::NONE);
    let _ = (curve.model(), curve.extent(), curve.choices());
    let _ = (curve.zigzags(), curve.unexplored(), curve.value_at(min));
    curve.is_contradicted_by(max, asked);

    let words: Vec<Arg> = asked.split(' ').map(Arg::Str).collect();
    let spellings = [Requested::from_text(asked), Requested::parse(&words)];
    for wanted in spellings.iter().flatten() {
        curve::clashes(wanted, shown[0], curve.range(), false);
        let Ok(reading) = curve.read(wanted, Some(120.0)) else {
            continue;
        };
        curve.shows(reading.goal, shown[0]);
        let aims = (0..4).filter_map(|misses| curve.aim(reading.goal, misses));
        for raw in aims.map(|aim| aim.raw).chain(curve.nearest(reading.goal)) {
            assert!((min..=max).contains(&raw), "Live would raise at {raw}");
        }
    }
});

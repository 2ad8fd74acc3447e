//! Where a calibrated parameter stands, as far as its curve tells without Live's text.

use crate::curve::Point;
use crate::live::Reading;
use crate::profile::Calibration;
use crate::protocol::Standing;

/// The parameter's value with its range, or its choice with all the choices. `None` if the profile
/// does not fit the reading, or has no range or choices to offer.
pub fn standing<'a>(calibration: &'a Calibration, reading: &'a Reading) -> Option<Standing<'a>> {
    let curve = calibration.curve();
    let raw = reading.raw;
    let text = match reading.text.trim() {
        "" => curve.known_text(raw),
        text if curve.is_contradicted_by(raw, text) => return None,
        text => Some(text),
    };
    // The bits of floats that are not negative have the same order as the floats, and are `Ord`.
    let distance = |point: &&Point| (point.0 - raw).abs().to_bits();
    if let Some(choices) = curve.choices() {
        let nearest = || Some(calibration.points.iter().min_by_key(distance)?.1.trim());
        let text = text.or_else(nearest)?;
        return (choices.len() > 1).then_some(Standing::Choice { text, choices });
    }
    let number = |text: &str| {
        let shown = curve
            .style
            .read(text)
            .filter(|shown| shown.unit == curve.unit());
        shown
            .map(|shown| shown.value)
            .filter(|value| value.is_finite())
    };
    let numbered = || {
        calibration
            .points
            .iter()
            .filter(|point| number(&point.1).is_some())
    };
    let numbers = || numbered().filter_map(|point| number(&point.1));
    let (low, high) = match curve.extent().filter(|_| !curve.is_worded())? {
        (low, high) if low.is_finite() && high.is_finite() => (low, high),
        // A range that ends in silence or infinity is given as far as it has numbers.
        _ => (numbers().reduce(f64::min)?, numbers().reduce(f64::max)?),
    };
    let value = text
        .and_then(number)
        .or_else(|| curve.value_at(raw).filter(|value| value.is_finite()))
        .or_else(|| number(&numbered().min_by_key(distance)?.1))?;
    (low < high).then_some(Standing::Number {
        unit: curve.unit(),
        value: value as f32,
        extent: (low as f32, high as f32),
    })
}

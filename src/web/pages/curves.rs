//! Calibrations as the page plots them. Nothing here asks Live.

use serde_json::{Value, json};

use super::body::{Answer, Body};
use super::set::DeviceAt;
use super::state::State;
use crate::engine::DeviceView;
use crate::profile::Calibration;
use crate::web::refusal::Json;

const LINE_SEGMENTS: u16 = 96;

pub async fn of_device(pages: State, Body(at): Body<DeviceAt>) -> Answer {
    let overview = pages.site.status.get().await?.overview;
    let is_asked = |view: &&DeviceView| (&view.track, &view.index) == (&at.track, &at.device);
    let device = overview.devices.iter().find(is_asked);
    let calibrations = device.into_iter().flat_map(|device| &device.calibrations);
    Ok(Json(
        calibrations.map(|calibration| plot(calibration)).collect(),
    ))
}

/// A value is null where the text is a word or infinite. A choice's value is its position.
fn plot(calibration: &Calibration) -> Value {
    let curve = calibration.curve();
    let range = calibration.range;
    let choices = curve.choices();
    let points = calibration.points.iter().map(|point| {
        let value = match choices {
            Some(choices) => {
                let position = choices.iter().position(|choice| choice == point.1.trim());
                position.map(|position| position as f64)
            }
            None => {
                let quantity = curve.style.read(&point.1);
                quantity.filter(|q| q.unit == curve.unit()).map(|q| q.value)
            }
        };
        json!({ "raw": point.0, "value": value, "text": point.1 })
    });
    let share = |step| f32::from(step) / f32::from(LINE_SEGMENTS);
    let even = (0..=LINE_SEGMENTS).map(|step| range.min + (range.max - range.min) * share(step));
    // Readings crowd where the curve is steep, and there even steps are too coarse.
    let mut raws: Vec<_> = even
        .chain(calibration.points.iter().map(|point| point.0))
        .collect();
    raws.sort_by(f32::total_cmp);
    let line = raws
        .into_iter()
        .filter(|_| choices.is_none())
        .map(|raw| json!([raw, curve.value_at(raw)]));
    json!({
        "index": calibration.index,
        "name": calibration.name,
        "unit": curve.unit().name(),
        "model": curve.model(),
        "rawRange": [range.min, range.max],
        "choices": choices,
        "points": points.collect::<Value>(),
        "line": line.collect::<Value>(),
    })
}

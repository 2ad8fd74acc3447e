//! The rules that turn a layout's messages into `/unit` sets, and Live's changes into feedback.

use super::panel::{Panel, Row, Widget, label};
use super::surface::Format;
use super::touchosc::device::fits_radio;
use crate::protocol::Place;

pub fn write(panel: &Panel) -> String {
    let words = [&panel.track.word, &panel.device.word];
    let [track, device] = words.map(|word| match word {
        Place::Index(index) => index.to_string(),
        // Single braces in a rule mean a capture.
        Place::Path(name) => quoted(&name.replace('{', "{{").replace('}', "}}")),
    });
    let mut text = heading(&panel.title, words);
    for row in &panel.rows {
        let parameter = row.name.as_deref().map_or(row.index.to_string(), quoted);
        if row.name.is_none() {
            text += &format!("\n# {}", row.label);
        }
        text += &format!(
            "\n[[rule]]\nmatch = {}\nsend = \"/unit/device/set\"\n\
             args = [{track}, {device}, {parameter}, {}]\nfeedback = true\n",
            quoted(&panel.address(row)),
            value_and_unit(row, panel.format),
        );
    }
    text
}

fn heading(title: &str, words: [&Place; 2]) -> String {
    let [track, device] = words.map(|word| match word {
        Place::Index(index) => index.to_string(),
        Place::Path(name) => quoted(&label(name)),
    });
    let change = match words.map(|word| word.index().is_some()) {
        [true, true] => "moves",
        [false, false] => "is renamed",
        _ => "moves or is renamed",
    };
    format!(
        "# {title}\n# Written by `unitosc layout {track} {device}`. \
         Write it again if the track or the device {change}.\n"
    )
}

/// Max and Pd send quantities. A TouchOSC fader sends its travel, so the rule holds its curve.
fn value_and_unit(row: &Row, format: Format) -> String {
    let sends_travel = format == Format::TouchOsc;
    let (conversion, unit) = match &row.widget {
        Widget::Fader { scale, unit } if sends_travel => (
            format!(", from = [0, 1], {}", scale.conversion()),
            unit.as_str(),
        ),
        Widget::Fader { unit, .. } => (String::new(), unit.as_str()),
        Widget::Menu(choices) if sends_travel && !fits_radio(choices) => {
            let last = choices.len() - 1;
            (
                format!(", from = [0, 1], to = [0, {last}], type = \"int\""),
                "index",
            )
        }
        Widget::Menu(_) | Widget::Toggle => (String::new(), "index"),
    };
    let value = format!("{{ arg = 0{conversion} }}");
    if unit.is_empty() {
        value
    } else {
        format!("{value}, {}", quoted(unit))
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

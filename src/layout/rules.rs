//! The rules that turn a layout's messages into `/unit` sets, and Live's changes into feedback.

use super::Format;
use super::panel::{Panel, Row, Widget};
use super::scale::{Scale, Taper};
use super::touchosc::device::fits_radio;
use crate::protocol::Place;

pub fn write(panel: &Panel) -> String {
    let [track, device] = [&panel.track, &panel.device].map(|place| match place {
        Place::Index(index) => index.to_string(),
        // Braces in a rule mean a capture.
        Place::Path(path) => quoted(&path.replace(
            |letter: char| letter.is_control() || "{}".contains(letter),
            " ",
        )),
    });
    let mut text = format!(
        "# {}\n# Written by `unitosc layout {track} {device}`. \
         Write it again if the track or the device moves.\n",
        panel.title
    );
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

/// Max and Pd send quantities. A TouchOSC fader sends its travel, so the rule holds its curve.
fn value_and_unit(row: &Row, format: Format) -> String {
    let sends_travel = format == Format::TouchOsc;
    let (conversion, unit) = match &row.widget {
        Widget::Fader { scale, unit } if sends_travel => (curve(scale), unit.as_str()),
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

fn curve(scale: &Scale) -> String {
    let shape = match scale.taper {
        Taper::Linear => "",
        Taper::Log => ", curve = \"log\"",
        Taper::Square => ", curve = \"power\", exponent = 2",
    };
    format!(
        ", from = [0, 1], to = [{:?}, {:?}]{shape}",
        scale.min, scale.max
    )
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

//! Short ways to write down a device and its parameters.

use crate::sim::parameter::knob;
use crate::sim::text::{self, Style};
use crate::sim::{Device, Parameter, law};

/// Live puts an on/off switch first in every device, plug-ins included.
pub fn device(name: &str, class_name: &str, mut parameters: Vec<Parameter>) -> Device {
    parameters.insert(0, Parameter::switch("Device On", true));
    Device::new(name, class_name, parameters)
}

/// The raw value is the number shown.
pub fn direct(name: &str, [min, max]: [f64; 2], value: f64, style: impl Style) -> Parameter {
    Parameter::new(name, min, max, value, style)
}

pub fn amount(name: &str, value: f64) -> Parameter {
    knob(name, value, law::linear(0.0, 100.0), text::percent())
}

/// `choices` are separated by `|`, here and in `stepped`.
pub fn menu(name: &str, choices: &str, selected: usize) -> Parameter {
    Parameter::choice(name, &choices.split('|').collect::<Vec<_>>(), selected)
}

/// Choices at whole raw values from `min`, yet not flagged as quantized. `snap` finds the step.
pub fn stepped(name: &str, min: f64, value: f64, snap: fn(f64) -> f64, choices: &str) -> Parameter {
    let steps = menu(name, choices, 0);
    Parameter::new(name, min, min + steps.max, value, move |raw| {
        steps.text_at(snap(raw - min))
    })
}

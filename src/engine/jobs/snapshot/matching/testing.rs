//! Small sections, devices and bindings for the unit tests of snapshots.

use std::sync::Arc;

use super::found::{Binding, ValueEntry};
use crate::context::NodeId;
use crate::curve::RawRange;
use crate::engine::values::Trail;
use crate::live::{Device, DeviceParameter, Mixer, Parameter, Reading};
use crate::snapshot::{Section, Value};
use crate::units::Names;

const TRACK: NodeId = NodeId(1);

/// The section `[Bass]`, with these keys and texts.
pub fn mixer_section(values: &[(&str, &str)]) -> Section {
    let value = |&(key, text): &(&str, &str)| (key.into(), Value::Text(text.into()));
    Section {
        track: "Bass".into(),
        values: values.iter().map(value).collect(),
        ..Section::default()
    }
}

/// The section `[Bass.Synth]`, with these keys and texts.
pub fn device_section(values: &[(&str, &str)]) -> Section {
    Section {
        device: Some("Synth".into()),
        ..mixer_section(values)
    }
}

fn device_with(names: &[&str], quantized: bool) -> Arc<Device> {
    let range = RawRange {
        min: 0.0,
        max: 1.0,
        quantized,
    };
    Arc::new(Device::new(
        NodeId(2),
        "Synth".into(),
        "Synth".into(),
        String::new(),
        Arc::new(Names::new(names.iter().copied())),
        vec![range; names.len()],
    ))
}

/// A device with a knob for each of these names.
pub fn device(names: &[&str]) -> Arc<Device> {
    device_with(names, false)
}

pub fn parameter(device: &Arc<Device>, index: usize) -> Parameter {
    let device = device.clone();
    Parameter::Device(DeviceParameter { device, index })
}

/// A parameter that Live does not flag as stepped.
pub fn knob(name: &str) -> Parameter {
    parameter(&device(&[name]), 0)
}

/// A parameter that Live flags as stepped.
pub fn switch(name: &str) -> Parameter {
    parameter(&device_with(&[name], true), 0)
}

pub fn on_mixer(control: Mixer) -> Parameter {
    Parameter::Mixer(TRACK, control)
}

/// The entry for the typed value at `at`, for which Live has given this raw value and text.
pub fn entry(at: usize, parameter: Parameter, raw: f32, text: &str) -> ValueEntry {
    ValueEntry {
        reading: Some(Reading::new(raw, text)),
        ..ValueEntry::new(at, parameter, None)
    }
}

pub fn binding(entries: Vec<ValueEntry>) -> Binding {
    Binding {
        node: TRACK,
        trail: Trail(Vec::new()),
        device: None,
        entries,
        ambiguous: Vec::new(),
        lettered_sends: Vec::new(),
    }
}

//! Reads and writes a parameter, with the checks that the script makes before Live sees a number.

use rosc::OscType;

use super::wire::{Failure, text};
use crate::sim::Parameter;
use crate::sim::api::Api;
use crate::sim::properties::float;

/// Whether Live may be given this raw value.
pub fn check(parameter: &Parameter, raw: f64) -> Result<(), Failure> {
    let is_in_range = (parameter.min..=parameter.max).contains(&raw);
    let is_sound = is_in_range && (!parameter.quantized || raw.fract() == 0.0);
    is_sound.then_some(()).ok_or(Failure::Range)
}

/// A checked write, which AbletonOSC's listeners hear of. Gives the parameter as it is then.
pub fn write<'a>(live: &'a mut Api, id: u64, raw: f64) -> Result<&'a Parameter, Failure> {
    check(live.song.by_id(id).ok_or(Failure::Gone)?, raw)?;
    live.write(id, raw, true).or(Err(Failure::Disabled))?;
    live.notify();
    live.song.by_id(id).ok_or(Failure::Gone)
}

pub fn reading(parameter: &Parameter) -> [OscType; 2] {
    [
        float(parameter.reported_value()),
        text(&parameter.reported_text()),
    ]
}

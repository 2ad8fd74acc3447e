//! Reads and writes a parameter, with the checks that the script makes before Live sees a number.

use super::wire::Failure;
use crate::sim::api::Api;
use crate::sim::{Parameter, Song};

pub fn find(song: &Song, id: u64) -> Result<&Parameter, Failure> {
    match song.by_id(id) {
        None => Err(Failure::Gone),
        Some(parameter) if parameter.raises => Err(Failure::Raised),
        Some(parameter) => Ok(parameter),
    }
}

pub fn check_range(parameter: &Parameter, raw: f64) -> Result<(), Failure> {
    let is_in_range = (parameter.min..=parameter.max).contains(&raw);
    let is_sound = is_in_range && (!parameter.quantized || raw.fract() == 0.0);
    is_sound.then_some(()).ok_or(Failure::Range)
}

/// A checked write, which AbletonOSC's listeners hear of.
pub fn write(live: &mut Api, id: u64, raw: f64) -> Result<(), Failure> {
    let parameter = find(live.song, id)?;
    if !parameter.enabled {
        return Err(Failure::Disabled);
    }
    check_range(parameter, raw)?;
    live.write(id, raw, true).or(Err(Failure::Raised))?;
    live.notify();
    Ok(())
}

//! The values that AbletonOSC's getters and listeners report.

use rosc::OscType;

use super::arguments::Exception;
use super::{Device, Parameter, Song, Track};

pub fn float(number: f64) -> OscType {
    OscType::Float(number as f32)
}

fn length<T>(items: &[T]) -> OscType {
    OscType::Int(items.len() as i32)
}

pub fn each_device(track: &Track, property: &str) -> Result<Vec<OscType>, Exception> {
    track
        .devices
        .iter()
        .map(|device| device_property(device, property))
        .collect()
}

pub fn song_property(song: &Song, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "tempo" => float(song.tempo),
        "is_playing" => song.is_playing.into(),
        "metronome" => song.metronome.into(),
        "record_mode" => song.record_mode.into(),
        "session_record" => song.session_record.into(),
        "session_record_status" => OscType::Int(song.session_record.into()),
        "num_tracks" => length(&song.tracks),
        _ => return Err(Exception::NoSuchProperty),
    })
}

pub fn track_property(track: &Track, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "name" => track.name.as_str().into(),
        "mute" => track.mute.into(),
        "solo" => track.solo.into(),
        "arm" => track.arm.into(),
        "volume" => float(track.volume.value),
        "panning" => float(track.panning.value),
        "num_devices" => length(&track.devices),
        _ => return Err(Exception::NoSuchProperty),
    })
}

pub fn device_property(device: &Device, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "name" => device.name.as_str().into(),
        "class_name" => device.class_name.as_str().into(),
        "num_parameters" => length(&device.parameters),
        _ => return Err(Exception::NoSuchProperty),
    })
}

pub fn parameter_property(parameter: &Parameter, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "name" => parameter.name.as_str().into(),
        "value" => float(parameter.value),
        "value_string" => parameter.reported_text().into(),
        "min" => float(parameter.min),
        "max" => float(parameter.max),
        "is_quantized" => parameter.quantized.into(),
        _ => return Err(Exception::NoSuchProperty),
    })
}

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
        "session_record_status" if song.session_record_waits => OscType::Int(2),
        "session_record_status" => OscType::Int(song.session_record.into()),
        "current_song_time" => float(song.beats),
        "beat" => OscType::Int(song.beats as i32),
        "signature_numerator" => song.signature[0].into(),
        "signature_denominator" => song.signature[1].into(),
        _ => return Err(Exception::NoSuchProperty),
    })
}

/// Raises while what is selected has no index, as a return track has none.
pub fn view_property(song: &Song, property: &str) -> Result<OscType, Exception> {
    let selection = song.selection;
    let is_selected = |track: &Track| Some(track.id()) == selection.track;
    let track = song.tracks.iter().position(is_selected);
    let index = match property {
        "selected_scene" => Some(selection.scene),
        "selected_track" => track,
        "selected_device" => track.and_then(|track| {
            let mut devices = song.tracks[track].devices.iter();
            devices.position(|device| Some(device.id) == selection.device)
        }),
        _ => return Err(Exception::NoSuchProperty),
    };
    Ok(OscType::Int(index.ok_or(Exception::NotInList)? as i32))
}

pub fn track_property(track: &Track, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "name" => track.name.as_str().into(),
        "can_be_armed" => track.can_be_armed.into(),
        "color" => track.color.into(),
        "is_foldable" => (!track.can_be_armed).into(),
        "has_audio_output" => track.has_audio_output.into(),
        "output_meter_level" => float(track.held_peak()),
        "output_meter_left" | "output_meter_right" if !track.has_audio_output => {
            return Err(Exception::NotOnThisTrack);
        }
        "output_meter_left" => float(track.meter),
        "output_meter_right" => float(track.meter_right),
        "arm" if !track.can_be_armed => return Err(Exception::NotOnThisTrack),
        "mute" => track.mute.into(),
        "solo" => track.solo.into(),
        "arm" => track.arm.into(),
        "volume" => float(track.volume.reported_value()),
        "panning" => float(track.panning.reported_value()),
        "num_devices" => length(&track.devices),
        _ => return Err(Exception::NoSuchProperty),
    })
}

pub fn device_property(device: &Device, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "name" => device.name.as_str().into(),
        "class_name" => device.class_name.as_str().into(),
        "type" => OscType::Int(2),
        _ => return Err(Exception::NoSuchProperty),
    })
}

pub fn parameter_property(parameter: &Parameter, property: &str) -> Result<OscType, Exception> {
    Ok(match property {
        "name" => parameter.name.as_str().into(),
        "value" => float(parameter.reported_value()),
        "value_string" => parameter.reported_text().into(),
        "min" => float(parameter.min),
        "max" => float(parameter.max),
        "is_quantized" => parameter.quantized.into(),
        _ => return Err(Exception::NoSuchProperty),
    })
}

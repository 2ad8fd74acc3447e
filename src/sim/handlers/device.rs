//! The addresses under `/live/device`.

use super::outcome::{Outcome, echoing};
use crate::sim::api::Api;
use crate::sim::arguments::{Arguments, Exception};
use crate::sim::listeners::{Key, Subject};
use crate::sim::properties::{device_property, parameter_property};

pub fn call(live: &mut Api, path: &[&'static str], mut arguments: Arguments) -> Outcome {
    let as_sent = arguments.0;
    let track_index = arguments.index()?;
    let device_index = arguments.index()?;
    let t = track_index.within(live.song.tracks.len())?;
    let d = device_index.within(live.song.tracks[t].devices.len())?;
    let device = &live.song.tracks[t].devices[d];
    let count = device.parameters.len();
    let mut reply = vec![track_index.into(), device_index.into()];
    let parameter = |mut arguments: Arguments| {
        let slot = arguments.strict_index()?.within(count)?;
        let id = device.parameters[slot].id;
        let last_seen = [t, d, slot];
        Ok(Subject::Parameter {
            id,
            last_seen,
            slot,
        })
    };
    match *path {
        ["get", "num_parameters"] => reply.push((count as i32).into()),
        ["get", property] => reply.extend(echoing(device_property(device, property)?, arguments)),
        ["get", "parameters", property] => {
            for parameter in &device.parameters {
                reply.push(parameter_property(parameter, property)?);
            }
        }
        ["get", "parameter", property] => {
            let index = arguments.index()?;
            let value = parameter_property(&device.parameters[index.within(count)?], property)?;
            reply.extend([index.into(), value]);
        }
        ["set", "parameter", _] => {
            if arguments.0.len() < 2 {
                return Err(Exception::Unpacking);
            }
            let p = arguments.index()?.within(count)?;
            write(live, [t, d, p], arguments.number()?)?;
        }
        ["set", "parameters", _] => {
            for p in 0..arguments.0.len() {
                write(live, [t, d, p], arguments.number()?)?;
                live.notify();
            }
        }
        // The key, and so each push, has the indices as they were sent: floats stay floats.
        ["start_listen", "parameter", _] => {
            let key = Key::new("device", "parameter/value", as_sent);
            live.abletonosc
                .listeners
                .start(key, parameter(arguments)?)?;
        }
        ["stop_listen", "parameter", _] => {
            let key = Key::new("device", "parameter/value", as_sent);
            if live.abletonosc.listeners.has(&key) {
                live.abletonosc
                    .listeners
                    .stop(&key, parameter(arguments)?)?;
            }
        }
        // This key has no indices, so all devices share it.
        ["start_listen", "name"] => {
            let key = Key::new("device", "name", arguments.0);
            live.abletonosc
                .listeners
                .start(key, Subject::DeviceName(device.id))?;
        }
        ["stop_listen", property] => {
            let key = Key::new("device", property, arguments.0);
            live.abletonosc
                .listeners
                .stop(&key, Subject::DeviceName(device.id))?;
        }
        _ => return Err(Exception::NoSuchProperty),
    }
    Ok(path.starts_with(&["get"]).then_some(reply))
}

/// An earlier write of the same message may have taken the parameter off the list.
fn write(live: &mut Api, [track, device, index]: [usize; 3], raw: f64) -> Result<(), Exception> {
    let parameters = &live.song.tracks[track].devices[device].parameters;
    let id = parameters.get(index).ok_or(Exception::NoSuchIndex)?.id;
    live.write(id, raw, false)
}

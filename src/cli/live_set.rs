//! The devices and parameters that `calibrate` and `layout` are to measure.

use std::error::Error;

use super::sweeps::Order;
use crate::client::{Client, Entry, outline, request};
use crate::quote::quoted;

/// A device in the set, with the parameters that were asked for.
pub struct Device {
    pub track: Entry,
    pub device: Entry,
    pub parameters: Vec<Entry>,
}

/// The devices among a track's contents, with those that are in racks last.
fn devices_among(mut contents: Vec<Entry>) -> Vec<Entry> {
    contents.retain(|entry| !entry.place.is_chain());
    contents.sort_by_key(|device| device.place.depth() > 0);
    contents
}

fn at_least_one(noun: &str, entries: Vec<Entry>) -> Result<Vec<Entry>, String> {
    if entries.is_empty() {
        return Err(format!("there is no {noun} there at all"));
    }
    Ok(entries)
}

impl Device {
    /// What a command's words name. Where a word is left out, all at that level are meant.
    pub fn find(
        client: &mut Client,
        track: &str,
        device: Option<&str>,
        parameter: Option<&str>,
    ) -> Result<Vec<Self>, Box<dyn Error>> {
        let track = outline::find("track", &client.ask(request::tracks())?, track)?;
        let on_track = |cause: String| format!("on track {}, {cause}", quoted(&track.name));
        let contents = client.ask(request::contents(&track.place))?;
        let devices = match device {
            Some(word) => outline::find("device", &contents, word).map(|one| vec![one]),
            None => at_least_one("device", devices_among(contents)),
        };
        let mut found = Vec::new();
        for device in devices.map_err(on_track)? {
            let all = client
                .ask(request::parameters(&track.place, &device.place))
                .map_err(|error| on_track(error.to_string()))?;
            let parameters = match parameter {
                Some(word) => outline::find_listed("parameter", &all, word).map(|one| vec![one]),
                None => at_least_one("parameter", all),
            };
            found.push(Self {
                parameters: parameters
                    .map_err(|cause| format!("in {}, {cause}", quoted(&device.name)))?,
                track: track.clone(),
                device,
            });
        }
        Ok(found)
    }

    /// Every device that can be reached, with all its parameters.
    pub fn all(client: &mut Client) -> Result<Vec<Self>, Box<dyn Error>> {
        let tracks = client.ask(request::tracks())?;
        let contents =
            client.ask_all(tracks.iter().map(|track| request::contents(&track.place)))?;
        let mut all = Vec::new();
        for (track, contents) in tracks.iter().zip(contents) {
            all.extend(devices_among(contents).into_iter().map(|device| Self {
                track: track.clone(),
                device,
                parameters: Vec::new(),
            }));
        }
        let list = |found: &Self| request::parameters(&found.track.place, &found.device.place);
        let lists = client.ask_all(all.iter().map(list))?;
        for (found, parameters) in all.iter_mut().zip(lists) {
            found.parameters = parameters;
        }
        Ok(all)
    }

    pub fn orders(&self) -> Vec<Order> {
        let order = |parameter: &Entry| {
            let words = [&self.track, &self.device, parameter].map(|entry| entry.argument.clone());
            Order {
                heading: format!("{}: {}", self.track.name, self.device.name),
                index: parameter.place.index(),
                name: parameter.name.clone(),
                profile: None,
                surely_writes: false,
                request: request::calibrate(&words).message,
            }
        };
        self.parameters.iter().map(order).collect()
    }
}

//! The methods under `/unit/device`.

use super::descriptions;
use super::node::{Kind, Node, Value};
use crate::client::{Entry, Inspection, paths, request};
use crate::config::OutOfRange;
use crate::web::changes::Shape;
use crate::web::refusal::Refusal;
use crate::web::site::Site;

pub struct Device {
    pub track: Entry,
    pub entry: Entry,
    pub description: String,
}

impl Device {
    /// The devices among a track's contents.
    pub fn all_on(track: &Entry, mut contents: Vec<Entry>) -> Vec<Self> {
        contents.retain(|entry| !entry.place.is_chain());
        let descriptions = descriptions::of_entries(&contents);
        let device = |(entry, description)| Self {
            track: track.clone(),
            entry,
            description,
        };
        contents.into_iter().zip(descriptions).map(device).collect()
    }

    pub fn address(&self) -> String {
        self.track.device_address(&self.entry)
    }

    fn node(&self, parameters: Vec<Inspection>, out_of_range: OutOfRange) -> Node {
        let path = self.address();
        let names = || parameters.iter().map(|parameter| parameter.name.as_str());
        let words = paths::of_siblings(names());
        let descriptions = descriptions::of_siblings(words.iter().map(String::as_str).zip(names()));
        let mut children = Vec::new();
        for ((word, description), parameter) in words.iter().zip(descriptions).zip(parameters) {
            children.push(node(
                &format!("{path}/{word}"),
                &description,
                parameter,
                out_of_range,
            ));
        }
        Node::new(path, &self.description, Kind::Container(children))
    }
}

fn norm(path: &str, parameter: &Inspection, out_of_range: OutOfRange) -> Node {
    let method = Kind::Method(Value::norm(parameter.norm), Some(out_of_range));
    Node::new(format!("{path}/norm"), &parameter.name, method)
}

/// A value in real units would sweep a parameter that has no curve, so that offers only `norm`.
fn node(path: &str, description: &str, parameter: Inspection, out_of_range: OutOfRange) -> Node {
    let kind = match parameter.standing {
        Some(standing) => Kind::Method(Value::Standing(standing), Some(out_of_range)),
        None => Kind::Container(vec![norm(path, &parameter, out_of_range)]),
    };
    Node::new(path, description, kind)
}

/// Each device with its parameters.
pub async fn read(
    site: &Site,
    devices: &[&Device],
    out_of_range: OutOfRange,
) -> Result<Vec<(Node, Shape)>, Refusal> {
    let mut requests = Vec::new();
    for Device { track, entry, .. } in devices {
        requests.push(request::inspect(&[
            track.place.clone(),
            entry.place.clone(),
        ]));
    }
    let inspected = site.lines.look_up(&requests).await?;
    let mut nodes = Vec::new();
    for (device, parameters) in devices.iter().zip(inspected) {
        let with_profile = parameters.iter().filter(|it| it.is_calibrated);
        let shape = (parameters.len(), with_profile.count());
        let changes = &site.outline.changes;
        changes.note_device(
            &device.track.place,
            &device.entry.place,
            device.address(),
            shape,
        );
        nodes.push((device.node(parameters, out_of_range), shape));
    }
    Ok(nodes)
}

/// The parameter with that word, or what `below` names under it.
pub async fn read_parameter(
    site: &Site,
    device: &Device,
    word: &str,
    below: &[&str],
    out_of_range: OutOfRange,
) -> Result<Option<Node>, Refusal> {
    let parameters = site
        .outline
        .parameters(&device.track, &device.entry)
        .await?;
    let Some(at) = parameters.iter().position(|entry| entry.is_called(word)) else {
        return Ok(None);
    };
    let entry = &parameters[at];
    let words = [&device.track, &device.entry, entry].map(|entry| entry.place.clone());
    let inspect = request::inspect(&words);
    let Some(parameter) = site.lines.look_up(&[inspect]).await?.concat().pop() else {
        return Ok(None);
    };
    let path = format!("{}/{}", device.address(), entry.word);
    Ok(match below {
        [] => {
            let description = &descriptions::of_entries(&parameters)[at];
            Some(node(&path, description, parameter, out_of_range))
        }
        // It stays when a curve becomes known, for the clients that have mapped it.
        ["norm"] => Some(norm(&path, &parameter, out_of_range)),
        _ => None,
    })
}

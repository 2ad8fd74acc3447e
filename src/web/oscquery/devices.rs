//! The methods under `/unit/device`.

use super::inspect::{Inspected, inspect};
use super::node::{Kind, Node, Value};
use crate::config::OutOfRange;
use crate::paths;
use crate::protocol::Place;
use crate::web::outline::Entry;
use crate::web::refusal::Refusal;
use crate::web::site::Site;

fn path_of(track: &Entry, device: &Entry) -> String {
    format!("/unit/device/{}/{}", track.word, device.word)
}

fn norm(path: &str, parameter: &Inspected, out_of_range: OutOfRange) -> Node {
    let method = Kind::Method(Value::norm(parameter.norm), Some(out_of_range));
    Node::new(format!("{path}/norm"), &parameter.name, method)
}

/// A value in real units would sweep a parameter that has no curve, so that offers only `norm`.
fn node(path: String, parameter: Inspected, out_of_range: OutOfRange) -> Node {
    let kind = match parameter.value {
        Some(value) => Kind::Method(value, Some(out_of_range)),
        None => Kind::Container(vec![norm(&path, &parameter, out_of_range)]),
    };
    Node::new(path, parameter.name, kind)
}

/// The parameters of each device, which are made into nodes one device at a time.
pub async fn read<'a>(
    site: &'a Site,
    devices: &'a [(&'a Entry, &'a Entry)],
    out_of_range: OutOfRange,
) -> Result<impl Iterator<Item = Node> + Send + 'a, Refusal> {
    let places = |(track, device): &(&Entry, &Entry)| [track.place.clone(), device.place.clone()];
    let inspected = inspect(&site.lines, &Vec::from_iter(devices.iter().map(places))).await?;
    let nodes = inspected
        .into_iter()
        .enumerate()
        .map(move |(at, parameters)| {
            let (track, device) = devices[at];
            let path = path_of(track, device);
            let with_profile = parameters.iter().filter(|parameter| parameter.has_profile);
            let shape = (parameters.len(), with_profile.count());
            site.outline
                .changes
                .note_device(&track.place, &device.place, path.clone(), shape);
            let words =
                paths::of_siblings(parameters.iter().map(|parameter| parameter.name.as_str()));
            let children = words.into_iter().zip(parameters);
            let children = children
                .map(|(word, parameter)| node(format!("{path}/{word}"), parameter, out_of_range));
            let contents = Kind::Container(children.collect());
            Node::new(path, &device.name, contents)
        });
    Ok(nodes)
}

/// The parameter with that word, or what `below` names under it.
pub async fn read_parameter(
    site: &Site,
    [track, device]: [&Entry; 2],
    word: &str,
    below: &[&str],
    out_of_range: OutOfRange,
) -> Result<Option<Node>, Refusal> {
    let parameters = site.outline.parameters(&site.lines, track, device).await?;
    let Some(entry) = parameters.iter().find(|entry| entry.is_called(word)) else {
        return Ok(None);
    };
    let places: [Place; 3] = [track, device, entry].map(|entry| entry.place.clone());
    let Some(parameter) = inspect(&site.lines, &[places]).await?.concat().pop() else {
        return Ok(None);
    };
    let path = format!("{}/{}", path_of(track, device), entry.word);
    Ok(match below {
        [] => Some(node(path, parameter, out_of_range)),
        // It stays when a curve becomes known, for the clients that have mapped it.
        ["norm"] => Some(norm(&path, &parameter, out_of_range)),
        _ => None,
    })
}

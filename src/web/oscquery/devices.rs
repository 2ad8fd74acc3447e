//! The methods under `/unit/device`.

use super::node::{Kind, Node, Value};
use crate::client::{Entry, Inspection, paths, request};
use crate::config::OutOfRange;
use crate::web::refusal::Refusal;
use crate::web::site::Site;

fn norm(path: &str, parameter: &Inspection, out_of_range: OutOfRange) -> Node {
    let method = Kind::Method(Value::norm(parameter.norm), Some(out_of_range));
    Node::new(format!("{path}/norm"), &parameter.name, method)
}

/// A value in real units would sweep a parameter that has no curve, so that offers only `norm`.
fn node(path: String, parameter: Inspection, out_of_range: OutOfRange) -> Node {
    let kind = match parameter.standing {
        Some(standing) => Kind::Method(Value::Standing(standing), Some(out_of_range)),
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
    let inspect = |(track, device): &(&Entry, &Entry)| {
        request::inspect(&[track.place.clone(), device.place.clone()])
    };
    let requests = Vec::from_iter(devices.iter().map(inspect));
    let inspected = site.lines.look_up(&requests).await?;
    let nodes = inspected
        .into_iter()
        .enumerate()
        .map(move |(at, parameters)| {
            let (track, device) = devices[at];
            let path = track.device_address(device);
            let with_profile = parameters
                .iter()
                .filter(|parameter| parameter.is_calibrated);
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
    let parameters = site.outline.parameters(track, device).await?;
    let Some(entry) = parameters.iter().find(|entry| entry.is_called(word)) else {
        return Ok(None);
    };
    let inspect = request::inspect(&[track, device, entry].map(|entry| entry.place.clone()));
    let Some(parameter) = site.lines.look_up(&[inspect]).await?.concat().pop() else {
        return Ok(None);
    };
    let path = format!("{}/{}", track.device_address(device), entry.word);
    Ok(match below {
        [] => Some(node(path, parameter, out_of_range)),
        // It stays when a curve becomes known, for the clients that have mapped it.
        ["norm"] => Some(norm(&path, &parameter, out_of_range)),
        _ => None,
    })
}

//! The methods that run a show: `/unit/song`, `/unit/scene` and `/unit/snapshot`.

use super::descriptions;
use super::node::{Kind, Node, Value};
use crate::client::{Lines, Parameter, paths, request};
use crate::config::OutOfRange;
use crate::protocol::{Address, Subject};
use crate::web::refusal::Refusal;

const SLOWEST_BPM: f32 = 20.0;
const FASTEST_BPM: f32 = 999.0;

/// Whether this is the path of a method that has no value.
pub fn is_button(path: &str) -> bool {
    use Address::{FireScene, NextSnapshot, PreviousSnapshot, UndoRecall};
    matches!(
        Address::parse(path),
        Some(FireScene | NextSnapshot | PreviousSnapshot | UndoRecall)
    )
}

pub async fn song(lines: &Lines, out_of_range: OutOfRange) -> Result<Node, Refusal> {
    let get = |subject| request::get(&Parameter::of_song(subject), None);
    let requests = [Subject::Tempo, Subject::Playing].map(get);
    let mut values = lines.look_up(&requests).await?.into_iter();
    let mut methods = Vec::new();
    let mut add = |word, name, value| {
        let kind = Kind::Method(value, Some(out_of_range));
        methods.push(Node::new(format!("/unit/song/{word}"), name, kind));
    };
    if let Some(tempo) = values.next().flatten() {
        add(
            "tempo",
            "Tempo",
            Value::number("BPM", tempo.number, SLOWEST_BPM, FASTEST_BPM),
        );
    }
    if let Some(playing) = values.next().flatten() {
        add("playing", "Playing", Value::Switch(playing.number != 0.0));
    }
    Ok(Node::new(
        "/unit/song",
        "Tempo and transport",
        Kind::Container(methods),
    ))
}

/// Each scene is a button of its own. From a list of names, a browser could not launch the same
/// scene twice in a row, nor one that has no name.
pub async fn scenes(lines: &Lines) -> Result<Node, Refusal> {
    let names = lines.look_up(&[request::scenes()]).await?.concat();
    let names = || names.iter().map(String::as_str);
    let words = paths::of_siblings(names());
    let descriptions = descriptions::of_siblings(words.iter().map(String::as_str).zip(names()));
    let button = |(word, description)| {
        Node::new(
            format!("/unit/scene/fire/{word}"),
            description,
            Kind::Button,
        )
    };
    let buttons = words.iter().zip(descriptions).map(button).collect();
    let fire = Node::new("/unit/scene/fire", "Launch", Kind::Container(buttons));
    Ok(Node::new(
        "/unit/scene",
        "Live's scenes",
        Kind::Container(vec![fire]),
    ))
}

pub fn snapshots() -> Node {
    let buttons = [("next", "Next"), ("previous", "Previous"), ("undo", "Undo")]
        .map(|(word, name)| Node::new(format!("/unit/snapshot/{word}"), name, Kind::Button));
    Node::new(
        "/unit/snapshot",
        "Snapshots",
        Kind::Container(buttons.into()),
    )
}

/// These take Live little work, so they are read for each request and never kept.
pub async fn all(lines: &Lines, out_of_range: OutOfRange) -> Result<[Node; 3], Refusal> {
    let (song, scenes) = tokio::try_join!(song(lines, out_of_range), scenes(lines))?;
    Ok([song, scenes, snapshots()])
}

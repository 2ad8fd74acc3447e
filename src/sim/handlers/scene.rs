//! The addresses under `/live/scene`.

use super::outcome::Outcome;
use crate::sim::Song;
use crate::sim::arguments::{Arguments, Exception};

pub fn call(song: &mut Song, path: &[&'static str], mut arguments: Arguments) -> Outcome {
    let index = arguments.index()?;
    let at = index.within(song.scenes.len())?;
    match *path {
        ["get", "name"] => Ok(Some(vec![
            index.into(),
            song.scenes[at].name.as_str().into(),
        ])),
        ["fire"] => {
            song.launch(at);
            Ok(None)
        }
        _ => Err(Exception::NoSuchProperty),
    }
}

//! Asks ahead about the place that a command seems to mean.
//!
//! A parameter is found level by level: track, device, parameter. Each level would cost a tick if
//! it waited for the one above, so the indices that can be guessed are asked about at once.

use super::device::DeviceQuestions;
use super::layout::Layout;
use super::pages::Pages;
use crate::context::Context;
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Guess, Mixer};

/// While a command's track is not yet found, the devices of all tracks are asked for, if the song
/// has at most this many tracks.
const SMALL_SONG: usize = 24;

/// The index, unless the list is known to be too short for it.
fn index_in(link: &Link, list: Query, index: usize) -> Option<i32> {
    let known = link.cache().last(list);
    known
        .is_none_or(|list| index < list.names.all().len())
        .then_some(index as i32)
}

/// Queues the questions for each level of the guess, except about what is known not to exist, which
/// would raise. Gives the parameter's location if the guess reaches down to one.
pub fn look_ahead(
    cx: &mut Context,
    link: &mut Link,
    layout: &Layout,
    guess: Guess,
    since: Since,
) -> Option<Location> {
    let count = Pages::last_count(link.cache());
    let is_beyond = guess
        .track
        .zip(count)
        .is_some_and(|(track, count)| track >= count);
    if layout.is_displaced() || is_beyond {
        return None;
    }
    let Some(track) = guess.track.map(|track| track as i32) else {
        let tracks = count.filter(|&count| count <= SMALL_SONG && guess.is_of_device)?;
        let lists: Vec<_> = (0..tracks as i32).map(Query::DeviceNames).collect();
        let _ = link.cache_mut().need_all(cx, &lists, Since::FRESH);
        return None;
    };
    if !guess.is_of_device {
        return Some(Location::on_mixer(track, Mixer::at(guess.parameter?)));
    }
    let _ = link.cache_mut().need(cx, Query::DeviceNames(track), since);
    let device = index_in(link, Query::DeviceNames(track), guess.device?)?;
    let _ = DeviceQuestions { track, device }.ask(cx, link.cache_mut(), 0, since);
    let parameter = index_in(link, Query::ParameterNames(track, device), guess.parameter?)?;
    Some(Location::Parameter(track, device, parameter))
}

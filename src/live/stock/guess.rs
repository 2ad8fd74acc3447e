//! Asks about the place that a command seems to mean while the levels above it are still being
//! read, which saves a tick for each level.

use super::device::DeviceQuestions;
use super::layout::Layout;
use super::pages::Pages;
use crate::context::Context;
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Guess, Mixer};

/// With a track's name not yet found, the devices of so many tracks are asked for on the chance.
const SMALL_SONG: usize = 24;

/// The index, unless the list is known to be too short for it.
fn index_in(link: &Link, list: Query, index: usize) -> Option<i32> {
    let known = link.cache().last(list);
    known
        .is_none_or(|list| index < list.names.all().len())
        .then_some(index as i32)
}

/// Asks nothing about what is known not to exist, since that would raise. Gives the parameter's
/// location if the guess goes that far.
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

//! What must hold, and be known from the last tick, before anything is swept.

use std::time::Duration;

use super::super::layout::Layout;
use super::super::link::Link;
use super::super::location::Location;
use super::super::queries::{Query, Since};
use crate::engine::backend::{Detail, Guess, Reading};
use crate::engine::context::Context;
use crate::engine::ids::ParameterId;
use crate::engine::request::Blocked;
use crate::protocol::ClientError;

/// About as many as a step and its checks take.
pub const GUARD_MESSAGES: usize = 8;

fn queries(track: i32) -> [Query; 3] {
    [Query::RecordMode, Query::SessionRecord, Query::Mute(track)]
}

/// Also has the track's mute read.
pub fn refuse_recording(
    cx: &mut Context,
    link: &mut Link,
    track: i32,
    since: Since,
) -> Result<(), Blocked> {
    link.queries().need_all(cx, &queries(track), since)?;
    match link.cached().is_on(Query::RecordMode) || link.cached().is_on(Query::SessionRecord) {
        true => Err(ClientError::recording().into()),
        false => Ok(()),
    }
}

/// Asks in advance, so that the answers are still recent when the sweep is due.
pub fn ask_ahead(cx: &mut Context, link: &mut Link, layout: &mut Layout, location: Location) {
    let since = Since::within(Duration::from_millis(50));
    let _ = layout.tracks(cx, link, since);
    let guess = Guess {
        track: Some(location.track() as usize),
        is_of_device: true,
        device: location.device().map(|device| device as usize),
        parameter: None,
    };
    layout.look_ahead(cx, link, guess, since);
    let _ = refuse_recording(cx, link, location.track(), since);
}

/// Where the parameter is and how it stands, if it may be swept now.
pub fn check(
    cx: &mut Context,
    link: &mut Link,
    layout: &mut Layout,
    id: ParameterId,
) -> Result<(Location, Reading), Blocked> {
    // When replies get lost, they never all come in the same tick.
    let millis = if link.presence().is_lossy(cx.now()) {
        500
    } else {
        190
    };
    let since = Since::within(Duration::from_millis(millis));
    let location = layout.location(id).ok_or(Blocked::Moved)?;
    let located = layout.locate(cx, link, id, since);
    if located == Err(Blocked::Moved) {
        return Err(Blocked::Moved);
    }
    let may_sweep = refuse_recording(cx, link, location.track(), since);
    let read = link.read(
        cx,
        location,
        since.after(link.cached().last_write(location)),
        Detail::Both,
    );
    may_sweep?;
    Ok((located?, read?.0))
}

//! `/unit/scene/fire` and `/unit/scene/list`.
//!
//! A scene is looked up at the moment of its launch, and never kept from an earlier attempt. So a
//! name always means the scene that has it then.

use super::waiting::await_passed;
use crate::context::{Blocked, Context};
use crate::engine::parts::Parts;
use crate::engine::parts::scheduler::{Lane, LaunchJob, MessageKind, Scope};
use crate::engine::request::Request;
use crate::live::SongControl;
use crate::protocol::{Action, ClientError, ErrorCode, Finding, Reply, SceneChoice, Verdict};
use crate::quote::quoted;
use crate::units::{Lookup, Names};

/// One attempt at a launch. Once that has been sent, later attempts only wait for Live to confirm it.
pub fn fire(
    cx: &mut Context,
    parts: &mut Parts,
    request: &mut Request,
    job: &mut LaunchJob,
) -> Result<(), Blocked> {
    let launch = match *job {
        LaunchJob::Sent(launch) => launch,
        LaunchJob::Unsent(ref choice) => {
            if parts.scheduler.is_closed() {
                return Err(ClientError::closing().into());
            }
            await_passed(cx, &mut parts.live, &mut parts.scheduler, request)?;
            // This is waited for last, so that the names are read while earlier requests finish.
            let scenes = parts.live.active().scenes(cx, request.mark);
            await_turn(cx, parts, request)?;
            let scenes = scenes?;
            let index = find(&scenes.names, choice)?;
            parts.live.active().launch(cx, &scenes, index)?
        }
    };
    *job = LaunchJob::Sent(launch);
    parts.live.active().await_launch(cx, launch)
}

/// Waits for the client's earlier requests that a launch must not overtake. A launch starts the
/// transport, so it keeps its order with all that is about `playing`, other launches included.
fn await_turn(cx: &mut Context, parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    let as_nudge = Request {
        parameter: Some(SongControl::Playing.id()),
        ..*request
    };
    let scheduler = &mut parts.scheduler;
    scheduler.await_same_parameter(cx, &as_nudge, Action::Nudge)?;
    let in_cues = [MessageKind::Acts, MessageKind::Rearranges];
    scheduler.await_earlier_in(
        cx,
        request,
        &in_cues.map(|kind| Lane::Message(kind, Scope::Anywhere)),
    )?;
    parts.movers.writer.await_sent_before(cx, request).map(drop)
}

/// Asks for all that a launch will need, so that it can leave together with the rest of its cue.
pub fn rehearse(cx: &mut Context, parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    parts.live.active().scenes(cx, request.mark).map(drop)
}

/// What the soundcheck is told of a launch, which is not made.
pub fn examine(
    cx: &mut Context,
    parts: &mut Parts,
    request: &Request,
    choice: &SceneChoice,
) -> Result<Finding, Blocked> {
    let scenes = parts.live.active().scenes(cx, request.mark)?;
    let index = find(&scenes.names, choice)?;
    let title = format!("scene {index} {}", scenes.names.name(index));
    Ok(Finding::new(Verdict::Found, title.trim_end()))
}

pub fn list(cx: &mut Context, parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    await_passed(cx, &mut parts.live, &mut parts.scheduler, request)?;
    let scenes = parts.live.active().scenes(cx, request.mark)?;
    for (index, name) in scenes.names.all().iter().enumerate() {
        let row = Reply::Scene { index, name };
        parts.clients.reply(cx, request.origin.peer, row);
    }
    Ok(())
}

/// The index of the scene that is meant. As with tracks, a number that comes as a text is an index
/// unless it is some scene's name.
fn find(names: &Names, choice: &SceneChoice) -> Result<usize, ClientError> {
    let count = names.all().len();
    let index = match choice {
        SceneChoice::Index(index) => *index,
        SceneChoice::Name(name) => match names.find(name).or_else(|| names.find_unnumbered(name)) {
            Lookup::Found(index) => index,
            Lookup::Ambiguous(first, second) => {
                let [one, other] = [first, second].map(|scene| quoted(names.name(scene)));
                return Err(ErrorCode::Ambiguous.because(format!(
                    "the scenes {first} {one} and {second} {other} both fit; \
                         rename one, or send an index"
                )));
            }
            Lookup::Missing => name.trim().parse().map_err(|_| unknown_name(names, name))?,
        },
    };
    if index >= count {
        let way_out = match count.checked_sub(1) {
            Some(last) => format!("send a name, or an index from 0 to {last}"),
            None => "this Live set has none".into(),
        };
        return Err(
            ErrorCode::UnknownScene.because(format!("there is no scene {index}; {way_out}"))
        );
    }
    Ok(index)
}

fn unknown_name(names: &Names, name: &str) -> ClientError {
    let name: String = name.chars().take(60).collect();
    let named = names.all().iter().map(|name| name.trim());
    let named = Names::new(named.filter(|name| !name.is_empty()));
    let way_out = match named.all().is_empty() {
        true => "none has a name, so send an index from 0".into(),
        false => format!("the nearest are {}", named.nearest(&name, 3)),
    };
    ErrorCode::UnknownScene.because(format!("no scene is called {}; {way_out}", quoted(&name)))
}

#[cfg(test)]
mod tests {
    use super::ErrorCode::{Ambiguous, UnknownScene};
    use super::*;

    #[test]
    fn a_scene_is_found_as_loosely_as_a_track() {
        let names = Names::new(["Verse 1", "Verse 11", "", "4 Outro", "Drop", "Drop", "1"]);
        for (name, found) in [
            ("verse 1", Ok(0)),
            ("VERSE-11", Ok(1)),
            ("Outro", Ok(3)),
            ("1", Ok(6)),
            ("2", Ok(2)),
            ("7", Err(UnknownScene)),
            ("Verse", Err(UnknownScene)),
            ("...", Err(UnknownScene)),
            ("Drop", Err(Ambiguous)),
        ] {
            let result = find(&names, &SceneChoice::Name(name.into()));
            assert_eq!(result.map_err(|error| error.code), found, "{name}");
        }
        assert_eq!(find(&names, &SceneChoice::Index(1)), Ok(1));
    }
}

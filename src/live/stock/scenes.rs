//! Lists and launches scenes.
//!
//! AbletonOSC launches a scene by its index, and does not report that scenes have been moved. So
//! `StockScenes` reads the names anew for each request. That leaves one tick in which a hand could
//! still move them. The name at the index is therefore read again in the launch's own datagram, and
//! that answer says both that the launch has arrived and which scene it has hit.

use std::time::Duration;

use super::pages::Pages;
use crate::context::{AWAITS_TURN, Blocked, Context, Mark};
use crate::live::Scenes;
use crate::live::launches::{LaunchEnd, Launches};
use crate::live::link::Link;
use crate::live::link::cache::{QueryFailure, Since};
use crate::live::link::ledger::Owner;
use crate::live::link::query::Query;
use crate::osc::Arg;
use crate::protocol::ErrorCode;

/// A cue can wait for seconds between its arrival and its launch, so names must also be this recent.
const RECENT: Since = Since::within(Duration::from_millis(250));

pub struct StockScenes {
    pages: Pages,
    launches: Launches,
}

impl Default for StockScenes {
    fn default() -> Self {
        Self {
            pages: Pages::of_scenes(),
            launches: Launches::default(),
        }
    }
}

impl StockScenes {
    pub fn list(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        after: Mark,
    ) -> Result<Scenes, Blocked> {
        let cache = link.cache_mut();
        let since = RECENT.after(after.0);
        // The count goes first, so that it is answered even if the names prove too long.
        let counted = cache.need(cx, Query::SceneCount, since).map(drop);
        let queries = self.pages.queries(cache);
        let is_unknown = |query| cache.lasting_failure(query) == Some(QueryFailure::Unknown);
        if queries.clone().any(is_unknown) {
            let cause = "this AbletonOSC is from before January 2025, and cannot launch scenes; \
                install the current one from github.com/ideoforms/AbletonOSC, or run `unitosc \
                install` for the companion";
            return Err(ErrorCode::TooOld.because(cause).into());
        }
        counted.and(cache.need_all(cx, queries.clone(), since))?;
        Ok(Scenes {
            names: Pages::join(queries, cache),
            handles: Vec::new(),
        })
    }

    pub fn launch(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        scenes: &Scenes,
        index: usize,
    ) -> Result<Mark, Blocked> {
        if !link.has_room_for(cx, 3) {
            return Err(AWAITS_TURN);
        }
        // In a datagram of its own, the launch is not lost if a write before it raises.
        link.send(cx);
        let args = [Arg::Int(index as i32)];
        link.add(cx, Owner::Launch, "/live/scene/fire", &args);
        let seq = link.add_question(cx, Owner::Launch, "/live/scene/get/name", &args);
        link.send(cx);
        Ok(self.launches.add(seq, scenes.names.name(index)))
    }

    /// Takes the answer to the question after a launch. `name` is `None` if none has come.
    pub fn note_answer(&mut self, cx: &mut Context, seq: u64, name: Option<&str>) {
        let end = name.map_or(LaunchEnd::Unconfirmed, LaunchEnd::Named);
        self.launches.note_end(cx, seq, end);
    }

    pub fn await_launch(&mut self, cx: &mut Context, launch: Mark) -> Result<(), Blocked> {
        self.launches.await_end(cx, launch)
    }
}

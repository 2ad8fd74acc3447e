//! Lists and launches scenes.
//!
//! `CompanionScenes` keeps the list until the script reports a change in it. A launch names its
//! scene by a handle, so it cannot hit another scene however they are moved meanwhile.

use std::sync::Arc;

use super::answer::{Reason, RequestEnd};
use super::job_slot::JobSlot;
use super::session::{RequestKind, Session};
use crate::context::{AWAITS_TURN, Blocked, Context, Mark, NodeId};
use crate::live::Scenes;
use crate::live::launches::{LaunchEnd, Launches};
use crate::osc::{Arg, Message};
use crate::units::Names;

/// The handle that `/changed` names when the scenes or their names have changed.
pub const SCENES: NodeId = NodeId(2);

#[derive(Default)]
pub struct CompanionScenes {
    list: JobSlot<Scenes>,
    launches: Launches,
}

impl CompanionScenes {
    pub fn list(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        after: Mark,
    ) -> Result<Arc<Scenes>, Blocked> {
        let args = [Arg::Int(NodeId::SONG.0 as i32), Arg::Str("scenes")];
        let listed = self
            .list
            .need(cx, session, RequestKind::Scenes, "/list", &args)?;
        session.await_news(cx, after.0)?;
        Ok(listed.value)
    }

    pub fn note_part(&mut self, seq: u64, part: &Message) {
        self.list.note_part(seq, part);
    }

    pub fn end_list(&mut self, cx: &mut Context, seq: u64, end: RequestEnd) {
        if let Some(items) = self.list.finish(cx, seq, end) {
            self.list.value = Some(Arc::new(Scenes {
                names: Names::new(items.iter().map(|item| item.name.as_str())),
                handles: items.iter().map(|item| item.handle).collect(),
            }));
        }
    }

    pub fn void(&mut self, cx: &mut Context) {
        self.list.void(cx);
    }

    pub fn launch(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        scenes: &Scenes,
        index: usize,
    ) -> Result<Mark, Blocked> {
        let handle = *scenes.handles.get(index).ok_or(Blocked::Moved)?;
        if !session.has_room(cx) {
            return Err(AWAITS_TURN);
        }
        let seq = session.ask(cx, RequestKind::Launch, "/fire", [Arg::Int(handle)]);
        Ok(self.launches.add(seq, scenes.names.name(index)))
    }

    pub fn end_launch(&mut self, cx: &mut Context, seq: u64, end: RequestEnd) {
        let end = match end {
            RequestEnd::Done(_) => LaunchEnd::Confirmed,
            RequestEnd::Failed(Reason::Gone) => LaunchEnd::Gone,
            RequestEnd::Failed(_) | RequestEnd::Unanswered => LaunchEnd::Unconfirmed,
        };
        self.launches.note_end(cx, seq, end);
    }

    pub fn await_launch(&mut self, cx: &mut Context, launch: Mark) -> Result<(), Blocked> {
        self.launches.await_end(cx, launch)
    }
}

//! The parts that are needed to look up a file's names in the song and to read their values.

use std::sync::Arc;

use super::found::Absence;
use crate::context::{Blocked, Context, Mark};
use crate::engine::parts::Parts;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::song::{Found, Song};
use crate::engine::request::{Bank, Request, Viewpoint};
use crate::live::{Children, Intent, Listing, Live};
use crate::osc::Arg;
use crate::protocol::{Action, Command, ErrorCode, Subject};

pub struct Surveyor<'a> {
    pub cx: Context<'a>,
    pub live: &'a mut Live,
    pub song: &'a mut Song,
    pub calibrator: &'a mut Calibrator,
    /// The bank of the client that has asked, since a typed heading may use `@1`.
    bank: Bank,
    /// The request's mark. A typed `@selected` goes by the selection from after it.
    mark: Mark,
}

impl<'a> Surveyor<'a> {
    pub fn of(cx: &'a mut Context, parts: &'a mut Parts, request: &Request) -> Self {
        Self {
            cx: cx.lend(),
            live: &mut parts.live,
            song: &mut parts.song,
            calibrator: &mut parts.movers.calibrator,
            bank: parts.clients.bank(request.origin.peer),
            mark: request.mark,
        }
    }

    pub fn listing(&mut self, children: Children) -> Result<Arc<Listing>, Blocked> {
        self.song.listing(&mut self.cx, self.live, children)
    }

    /// Looks up these words as if they were those of a command. The inner error says why they name
    /// nothing.
    pub fn by_words<'w>(
        &mut self,
        action: Action,
        subject: Subject,
        words: impl IntoIterator<Item = Arg<'w>>,
    ) -> Result<Result<Found, Absence>, Blocked> {
        let command = Command::about(action, subject, words);
        let view = (&mut Viewpoint::at_rest(self.bank), self.mark);
        let intent = Intent::Read(self.mark);
        match self
            .song
            .resolve(&mut self.cx, self.live, &command, view, |_, _| intent)
            .map(|resolved| resolved.found)
        {
            Ok(Found::Nothing(_)) => Ok(Err(Absence::Missing)),
            Err(Blocked::Refused(error)) if error.code.is_about_a_name() => {
                Ok(Err(match error.code {
                    ErrorCode::Ambiguous => Absence::Ambiguous,
                    ErrorCode::NeedsCompanion => Absence::OutOfReach,
                    _ => Absence::Missing,
                }))
            }
            found => found.map(Ok),
        }
    }
}

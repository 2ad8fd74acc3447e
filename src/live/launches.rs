//! What has become of the scenes that a script was told to launch.
//!
//! A write that may have been lost is repeated. A launch is not, since a second one would start the
//! scene's clips again. So `Launches` only keeps the outcome of each, and promises that the client
//! hears of every launch that Live has not confirmed.

use std::collections::VecDeque;

use crate::context::{AWAITS_ANSWER, Blocked, Context, Mark, Waiters};
use crate::protocol::{ClientError, ErrorCode};
use crate::quote::quoted;

/// Beyond this many, the oldest launch is forgotten, and counts as unconfirmed.
const MAX_LAUNCHES: usize = 1024;

#[derive(Clone, Copy)]
pub enum LaunchEnd<'a> {
    Confirmed,
    /// Live has launched the scene that was at the index, and says that it has this name.
    Named(&'a str),
    /// The scene was deleted before the launch arrived.
    Gone,
    /// The launch or its answer was lost, or Live raised.
    Unconfirmed,
}

struct Launch {
    mark: Mark,
    /// The name of the scene that was meant.
    name: String,
    outcome: Option<Result<(), ClientError>>,
    waiters: Waiters,
}

#[derive(Default)]
pub struct Launches(VecDeque<Launch>);

fn unconfirmed() -> ClientError {
    ErrorCode::Busy.because(
        "Live has not confirmed this launch, and a scene is never launched twice; check whether \
         it plays",
    )
}

impl Launches {
    /// Notes a launch that has been sent as the message with this `seq`.
    pub fn add(&mut self, seq: u64, name: &str) -> Mark {
        if self.0.len() == MAX_LAUNCHES {
            self.0.pop_front();
        }
        self.0.push_back(Launch {
            mark: Mark(seq),
            name: name.into(),
            outcome: None,
            waiters: Waiters::default(),
        });
        Mark(seq)
    }

    fn find(&mut self, mark: Mark) -> Option<&mut Launch> {
        self.0.iter_mut().rfind(|launch| launch.mark == mark)
    }

    pub fn note_end(&mut self, cx: &mut Context, seq: u64, end: LaunchEnd) {
        let Some(launch) = self.find(Mark(seq)) else {
            return;
        };
        let meant = &launch.name;
        launch.outcome = Some(match end {
            LaunchEnd::Confirmed => Ok(()),
            LaunchEnd::Named(name) if name == meant => Ok(()),
            LaunchEnd::Named(name) => Err(ErrorCode::Busy.because(format!(
                "the scenes were changed just as this was sent, so {} was launched in place \
                 of {}; send it again if it is still wanted",
                quoted(name),
                quoted(meant)
            ))),
            LaunchEnd::Gone => Err(ErrorCode::UnknownScene.because(format!(
                "the scene {} was deleted just as this was sent, so nothing was launched",
                quoted(meant)
            ))),
            LaunchEnd::Unconfirmed => Err(unconfirmed()),
        });
        launch.waiters.wake(cx);
    }

    /// Waits for the outcome of a launch. One that was made through the other script, or in an
    /// earlier session, is not known here and counts as unconfirmed.
    pub fn await_end(&mut self, cx: &mut Context, mark: Mark) -> Result<(), Blocked> {
        let launch = self.find(mark).ok_or_else(unconfirmed)?;
        match &launch.outcome {
            Some(outcome) => Ok(outcome.clone()?),
            None => {
                launch.waiters.add(cx);
                Err(AWAITS_ANSWER)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::fake::context;

    fn code_of(outcome: Result<(), Blocked>) -> Option<ErrorCode> {
        match outcome {
            Err(Blocked::Refused(error)) => Some(error.code),
            _ => None,
        }
    }

    #[test]
    fn a_launch_is_awaited_until_live_names_the_scene_that_was_meant() {
        let (mut launches, cx) = (Launches::default(), &mut context());
        let [verse, chorus] = [launches.add(1, "Verse"), launches.add(2, "Chorus")];
        assert_eq!(launches.await_end(cx, verse), Err(AWAITS_ANSWER));
        launches.note_end(cx, 1, LaunchEnd::Named("Verse"));
        launches.note_end(cx, 2, LaunchEnd::Named("Outro"));
        assert_eq!(launches.await_end(cx, verse), Ok(()));
        assert_eq!(
            code_of(launches.await_end(cx, chorus)),
            Some(ErrorCode::Busy)
        );
    }

    #[test]
    fn a_launch_that_is_no_longer_known_counts_as_unconfirmed() {
        let (mut launches, cx) = (Launches::default(), &mut context());
        for seq in 0..=MAX_LAUNCHES {
            launches.add(seq as u64, "Verse");
        }
        assert_eq!(launches.await_end(cx, Mark(0)), Err(unconfirmed().into()));
    }
}

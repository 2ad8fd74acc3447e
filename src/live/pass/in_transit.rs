//! While the companion takes the `/unit` work, it must not overtake what a client has sent to
//! AbletonOSC before, which may wait a whole tick.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_TURN, Blocked, Context, Mark, ParameterId, Peer, Table, Waiters};
use crate::live::MessageSummary;
use crate::live::link::Link;

/// AbletonOSC may not be there at all, so it is not waited for longer.
const LONGEST_WAIT: Duration = Duration::from_millis(350);
const MAX_ENTRIES: usize = 8192;

/// Which passed messages must be done before a request. Those of its client that could bear on
/// anything always must.
#[derive(Clone, Copy, Debug)]
pub struct Precedents {
    pub peer: Peer,
    /// Any client's moves of this parameter.
    pub parameter: Option<ParameterId>,
    /// Its client's moves of other faders too, as in a cue.
    pub includes_all_faders: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Passed {
    /// The proxy's own writes, from before the companion answered.
    Own,
    /// A message of this client that could bear on anything.
    Change(Peer),
    /// A move of this client's fader. It only bears on that parameter, except in a cue.
    Fader(Peer),
    Parameter(ParameterId),
}

#[derive(Default)]
pub struct InTransit {
    /// The mark just after the last such message, and when that was.
    last: Table<Passed, (Mark, Instant)>,
    /// Up to here, an answer is on its way that will show Live's progress.
    asked_until: Mark,
    /// The same for the last message that may have moved or selected tracks or devices.
    structural: Option<Mark>,
    waiters: Waiters,
}

impl InTransit {
    fn note(&mut self, cx: &Context, link: &Link, passed: Passed) {
        if self.last.len() >= MAX_ENTRIES {
            self.last.retain(|_, (_, at)| cx.now() - *at < LONGEST_WAIT);
        }
        self.last.insert(passed, (link.mark(), cx.now()));
    }

    /// The proxy has itself sent writes to AbletonOSC, which the companion must not overtake.
    pub fn note_own_writes(&mut self, cx: &Context, link: &Link) {
        self.note(cx, link, Passed::Own);
    }

    pub fn note_message(
        &mut self,
        cx: &Context,
        link: &Link,
        peer: Peer,
        summary: &MessageSummary,
    ) {
        match summary.parameter.filter(|_| summary.is_fader) {
            Some(id) => {
                self.note(cx, link, Passed::Fader(peer));
                self.note(cx, link, Passed::Parameter(id));
            }
            None if summary.acts => self.note(cx, link, Passed::Change(peer)),
            None => {}
        }
        if summary.is_structural || summary.selects {
            self.structural = Some(link.mark());
        }
    }

    pub fn await_passed(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        precedents: Precedents,
    ) -> Result<(), Blocked> {
        let Precedents {
            peer,
            parameter,
            includes_all_faders,
        } = precedents;
        let mut all = [Passed::Own, Passed::Change(peer)]
            .into_iter()
            .chain(includes_all_faders.then_some(Passed::Fader(peer)))
            .chain(parameter.map(Passed::Parameter));
        all.try_for_each(|passed| self.await_one(cx, link, passed))
    }

    fn await_one(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        passed: Passed,
    ) -> Result<(), Blocked> {
        // Where datagrams go astray, a later one that Live has answered proves nothing.
        let may_straggle = passed == Passed::Own && link.presence().is_lossy(cx.now());
        let is_open = |&&(mark, at): &&(Mark, Instant)| {
            cx.now() - at < LONGEST_WAIT && (may_straggle || !link.is_past(mark))
        };
        let Some(&(mark, at)) = self.last.get(&passed).filter(is_open) else {
            return Ok(());
        };
        if self.asked_until < mark {
            link.send_marker(cx, false);
            self.asked_until = link.mark();
        }
        cx.retry_at(at + LONGEST_WAIT);
        self.waiters.add(cx);
        Err(AWAITS_TURN)
    }

    /// AbletonOSC has said something. True if it has now done a change of structure.
    pub fn note_progress(&mut self, cx: &mut Context, link: &Link) -> bool {
        self.waiters.wake(cx);
        self.structural
            .take_if(|mark| link.is_past(*mark))
            .is_some()
    }
}

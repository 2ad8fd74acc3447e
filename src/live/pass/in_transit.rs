//! While the companion takes the `/unit` work, it must not overtake what a client has sent to
//! AbletonOSC before, which may wait a whole tick.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_TURN, Blocked, Context, Mark, ParameterId, Peer, Table, Waiters};
use crate::live::stock::Stock;
use crate::live::{Outline, Script};

/// AbletonOSC may not be there at all, so it is not waited for longer.
const LONGEST_WAIT: Duration = Duration::from_millis(350);
const MAX_ENTRIES: usize = 8192;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Passed {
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
    pub fn note(&mut self, cx: &Context, stock: &Stock, passed: Passed) {
        if self.last.len() >= MAX_ENTRIES {
            self.last.retain(|_, (_, at)| cx.now() - *at < LONGEST_WAIT);
        }
        self.last.insert(passed, (stock.mark(), cx.now()));
    }

    pub fn note_message(&mut self, cx: &Context, stock: &Stock, peer: Peer, outline: &Outline) {
        match outline.parameter.filter(|_| outline.is_fader) {
            Some(id) => {
                self.note(cx, stock, Passed::Fader(peer));
                self.note(cx, stock, Passed::Parameter(id));
            }
            None if outline.acts => self.note(cx, stock, Passed::Change(peer)),
            None => {}
        }
        if outline.is_structural || outline.selects {
            self.structural = Some(stock.mark());
        }
    }

    pub fn await_passed(
        &mut self,
        cx: &mut Context,
        stock: &mut Stock,
        passed: Passed,
    ) -> Result<(), Blocked> {
        // Where datagrams go astray, a later one that Live has answered proves nothing.
        let may_straggle = passed == Passed::Own && stock.is_lossy(cx.now());
        let is_open = |&&(mark, at): &&(Mark, Instant)| {
            cx.now() - at < LONGEST_WAIT && (may_straggle || !stock.is_past(mark))
        };
        let Some(&(mark, at)) = self.last.get(&passed).filter(is_open) else {
            return Ok(());
        };
        if self.asked_until < mark {
            stock.send_marker(cx);
            self.asked_until = stock.mark();
        }
        cx.retry_at(at + LONGEST_WAIT);
        self.waiters.add(cx);
        Err(AWAITS_TURN)
    }

    /// AbletonOSC has said something. True if it has now done a change of structure.
    pub fn note_progress(&mut self, cx: &mut Context, stock: &Stock) -> bool {
        self.waiters.wake(cx);
        self.structural
            .take_if(|mark| stock.is_past(*mark))
            .is_some()
    }
}

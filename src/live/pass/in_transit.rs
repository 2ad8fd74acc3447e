//! Keeps the companion from overtaking messages that are still on their way to AbletonOSC.
//!
//! A passed message may wait a whole tick in AbletonOSC, while the companion acts sooner. So a
//! client that creates a track with `/live` and then sets its volume with `/unit` could have the
//! two done in the wrong order.
//!
//! `InTransit` owns a record of what has lately been passed. It promises that a request waits for
//! the passed messages that could affect it, and for no others, until AbletonOSC has handled them
//! or `LONGEST_WAIT` is over.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_TURN, Blocked, Context, Mark, ParameterId, Peer, Table, Waiters};
use crate::live::MessageSummary;
use crate::live::link::Link;

/// AbletonOSC may not be running at all, so no message is waited for longer than this.
const LONGEST_WAIT: Duration = Duration::from_millis(350);
const MAX_ENTRIES: usize = 8192;

/// Says which passed messages a request must wait for.
#[derive(Clone, Copy, Debug)]
pub struct Precedents {
    /// The request's client. Whatever it has passed that may change the song, other than the moves
    /// of faders, is always waited for.
    pub peer: Peer,
    /// Also wait for any client's moves of this parameter.
    pub parameter: Option<ParameterId>,
    /// Also wait for this client's moves of all other faders, as a cue must.
    pub includes_all_faders: bool,
}

/// A kind of message that a request may have to wait for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Passed {
    /// The stock script's writes, such as those from before the companion took over.
    Own,
    /// This client's messages that may change anything in the song.
    Change(Peer),
    /// This client's moves of any fader.
    Fader(Peer),
    /// Any client's moves of this parameter.
    Parameter(ParameterId),
}

#[derive(Default)]
pub struct InTransit {
    /// For each kind, the mark just after its last message, and when that message was sent.
    last: Table<Passed, (Mark, Instant)>,
    /// A marker has been sent after everything before this mark, so its answer will show when
    /// AbletonOSC has handled those messages.
    asked_until: Mark,
    /// The mark just after the last message that may move or select tracks or devices, until
    /// AbletonOSC has handled it.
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

    /// Notes that the stock script has just sent writes.
    pub fn note_own_writes(&mut self, cx: &Context, link: &Link) {
        self.note(cx, link, Passed::Own);
    }

    /// Notes a client's message that has just been passed.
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

    /// Waits until AbletonOSC has handled these messages.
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
        // On a network that loses or reorders datagrams, an answer to a later one does not prove
        // that the writes have arrived. They are then given the whole of `LONGEST_WAIT`.
        let may_straggle = passed == Passed::Own && link.presence().is_lossy(cx.now());
        let is_open = |&&(mark, at): &&(Mark, Instant)| {
            cx.now() - at < LONGEST_WAIT && (may_straggle || !link.is_past(mark))
        };
        let Some(&(mark, at)) = self.last.get(&passed).filter(is_open) else {
            return Ok(());
        };
        // Setters get no reply, so only the answer to a marker shows that they are done.
        if self.asked_until < mark {
            link.send_marker(cx, false);
            self.asked_until = link.mark();
        }
        cx.retry_at(at + LONGEST_WAIT);
        self.waiters.add(cx);
        Err(AWAITS_TURN)
    }

    /// Call this after each packet from AbletonOSC. It wakes the waiting requests, and is true if a
    /// message that may move or select things has just been handled.
    pub fn note_progress(&mut self, cx: &mut Context, link: &Link) -> bool {
        self.waiters.wake(cx);
        self.structural
            .take_if(|mark| link.is_past(*mark))
            .is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Task;
    use crate::live::fake::{context, peer};
    use crate::live::link::Forward;
    use crate::live::link::testing::{answer_to_marker, route, sent};

    fn of_client(port: u16) -> Precedents {
        Precedents {
            peer: peer(port),
            parameter: None,
            includes_all_faders: false,
        }
    }

    fn after_client_1_has_created_a_track(cx: &mut Context) -> (InTransit, Link) {
        let mut link = Link::new(cx.now(), 100);
        Forward::new(&mut link, peer(1)).message(cx, &route("/live/song/create_audio_track 0"));
        let summary = MessageSummary {
            sets: None,
            parameter: None,
            is_fader: false,
            is_structural: true,
            selects: false,
            track: None,
            device: None,
            index: None,
            acts: true,
        };
        let mut in_transit = InTransit::default();
        in_transit.note_message(cx, &link, peer(1), &summary);
        (in_transit, link)
    }

    #[test]
    fn a_request_waits_until_its_own_clients_change_has_been_handled() {
        let mut cx = context();
        let cx = &mut cx.for_task(Task::Sweep);
        let (mut in_transit, mut link) = after_client_1_has_created_a_track(cx);
        assert_eq!(in_transit.await_passed(cx, &mut link, of_client(2)), Ok(()));
        let waited = in_transit.await_passed(cx, &mut link, of_client(1));
        assert_eq!(waited, Err(AWAITS_TURN));

        let marker = sent(cx).pop().unwrap();
        link.claim(cx, &answer_to_marker(&marker), u64::MAX);
        assert!(in_transit.note_progress(cx, &link));
        assert_eq!(cx.take_due_task(), Some(Task::Sweep));
        assert_eq!(in_transit.await_passed(cx, &mut link, of_client(1)), Ok(()));
    }

    #[test]
    fn a_silent_abletonosc_is_not_waited_for_for_ever() {
        let cx = &mut context();
        let (mut in_transit, mut link) = after_client_1_has_created_a_track(cx);
        cx.set_time(cx.now() + LONGEST_WAIT);
        assert_eq!(in_transit.await_passed(cx, &mut link, of_client(1)), Ok(()));
    }
}

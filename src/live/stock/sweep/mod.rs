//! Learns a parameter's texts the only way that AbletonOSC allows: by writing values to it.
//!
//! The values that are tried are *probes*. Normally they go in one `round`: a bundle that mutes the
//! track, writes and reads each probe, and puts value and mute back, all inside one tick. If the
//! text lags behind the value, or the writes shift other parameters, the sweep takes `steps`
//! instead, one probe at a time. A *journal* says how things stood before.
//!
//! `Sweeps` owns the one open sweep (`current`) and the `undos` of earlier ones. It promises that:
//!
//! - nothing is swept while Live records (`preconditions`);
//! - the value, the mute and any `dragged` parameters are put back, even if the track has moved
//!   (`whereabouts`), and a value that a hand has set is kept (`witness`);
//! - no sweep opens, and none counts as closed, until every `undo` is done;
//! - clients' own questions are answered as if there were no sweep.

mod current;
mod dragged;
mod preconditions;
mod probed;
mod round;
mod steps;
mod undo;
mod undos;
mod whereabouts;
mod witness;

use std::time::{Duration, Instant};

use self::current::OpenSweep;
pub use self::preconditions::ask_ahead;
use self::probed::Probed;
use self::round::ProbeRound;
use self::steps::StepWriter;
use self::undo::{Cause, Undo, location_of};
use self::undos::Undos;
use self::whereabouts::LastSeen;
use super::layout::Layout;
use crate::context::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, ParameterId, Waiters};
use crate::live::link::Link;
use crate::live::link::ledger::MessageFate;
use crate::live::link::location::{ANY, Location};
use crate::live::link::route::Route;
use crate::live::{DeviceParameter, Probes, Reading, ShownText, Texts};
use crate::osc::{self, Arg};
use crate::profile::Journal;

/// How things stood before the last sweep by steps. A client's question that was sent during those
/// steps may be answered after them, and its answer must still be corrected.
struct EndedSteps {
    journal: Journal,
    text: ShownText,
    /// The mark at which the steps ended.
    end: u64,
}

#[derive(Default)]
pub struct Sweeps {
    current: Option<OpenSweep>,
    undos: Undos,
    probed: Probed,
    ended_steps: Option<EndedSteps>,
    waiters: Waiters,
}

/// Whether a message is about the parameter or the mute that a sweep changes.
fn is_about(journal: &Journal, route: &Route) -> bool {
    route.location() == Some(location_of(journal))
        || journal.mute.is_some() && route.is_mute_of(journal.track.0)
}

impl Sweeps {
    pub fn is_undoing(&self) -> bool {
        !self.undos.is_empty()
    }

    /// The parameter that is being swept.
    pub fn parameter(&self) -> Option<ParameterId> {
        self.current.as_ref().map(OpenSweep::id)
    }

    /// Opens a sweep, once earlier ones are undone. Nothing is written yet.
    pub fn open(
        &mut self,
        cx: &mut Context,
        layout: &Layout,
        id: ParameterId,
        mutes: bool,
    ) -> Result<(), Blocked> {
        self.await_undos(cx)?;
        let Some(location @ Location::Parameter(track, device, _)) = layout.location(id) else {
            return Err(Blocked::Moved);
        };
        let seen = |listing, index: i32| LastSeen {
            listing,
            index: index as usize,
        };
        let listings = layout.last_listings(track);
        self.undos.note_sweep(
            listings.map(|[tracks, devices]| [seen(tracks, track), seen(devices, device)]),
        );
        let device = layout.last_device(track, device).ok_or(Blocked::Moved)?;
        let parameter = DeviceParameter {
            device: device.clone(),
            index: location.index(),
        };
        self.probed.open(cx.now(), location);
        self.current = Some(OpenSweep::new(parameter, location, mutes));
        Ok(())
    }

    fn await_undos(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        if self.current.is_some() {
            // The sweep counts as being at work while it waits, so its record must not expire.
            self.probed.note_probes(cx.now(), &[]);
        }
        if self.undos.is_empty() {
            return Ok(());
        }
        self.waiters.add(cx);
        Err(AWAITS_TURN)
    }

    fn finish_round(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
    ) -> Result<Option<Texts>, Blocked> {
        let Some(sweep) = &mut self.current else {
            return Ok(None);
        };
        let finished = sweep.finish_round(cx, link, &self.probed, &mut self.undos);
        if let Err(Blocked::Waiting(_)) = finished {
            self.waiters.add(cx);
        }
        finished
    }

    /// Sends a round and waits. Called again once the round is over, it gives the texts.
    pub fn texts_for(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        probes: Probes,
    ) -> Result<Texts, Blocked> {
        if let Some(texts) = self.finish_round(cx, link)? {
            return Ok(texts);
        }
        self.await_undos(cx)?;
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.start_round(cx, link, layout, &mut self.probed, probes)?;
        self.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    pub fn start_steps(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
    ) -> Result<Reading, Blocked> {
        self.await_undos(cx)?;
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.start_steps(cx, link, layout, &mut self.probed)
    }

    pub fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        self.current.as_mut()?.journal_for(raw)
    }

    pub fn step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        raw: f32,
    ) -> Result<(), Blocked> {
        self.waiters.add(cx);
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.step(cx, link, layout, raw)?;
        self.probed.note_probes(cx.now(), &[raw]);
        Ok(())
    }

    pub fn read_step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        after: u64,
    ) -> Result<Reading, Blocked> {
        self.waiters.add(cx);
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.read_step(cx, link, layout, after)
    }

    /// Stops a sweep. What it has changed is put back before whatever is sent next.
    pub fn interrupt(&mut self, cx: &mut Context, link: &mut Link, cause: Blocked) {
        let Some(sweep) = &mut self.current else {
            return;
        };
        if sweep.check_running().is_ok() {
            self.waiters.wake(cx);
        }
        let end = link.next_seq();
        if let Some((journal, text)) = sweep.interrupt(cx, link, &mut self.undos, cause) {
            self.ended_steps = Some(EndedSteps { journal, text, end });
        }
    }

    /// Ends the sweep and waits until everything is known to be as it was. Then gives the
    /// parameter, its location and its value, unless the sweep never got as far as reading that.
    pub fn close(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
    ) -> Result<Option<(ParameterId, Location, f32)>, Blocked> {
        if let Err(waiting @ Blocked::Waiting(_)) = self.finish_round(cx, link) {
            return Err(waiting);
        }
        self.interrupt(cx, link, Blocked::Moved);
        self.await_undos(cx)?;
        if let Some(sweep) = &mut self.current {
            sweep.await_stragglers(cx, link)?;
        }
        let closed = self.current.take().zip(self.probed.original());
        Ok(closed.map(|(sweep, original)| (sweep.id(), sweep.location(), original)))
    }

    /// Undoes a sweep of which only the journal is left, after a kill or the loading of a song.
    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.undos
            .add_by_name(cx, Undo::new(journal, Cause::Recovery));
    }

    /// Takes each undo further. True if one has finished whose journal is on disk and can be
    /// deleted.
    pub fn advance_undos(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
    ) -> bool {
        // The task that calls this may itself be among the waiters, to close an abandoned sweep.
        // With nothing to undo, it would wake itself for ever.
        if self.undos.is_empty() {
            return false;
        }
        let frees_journal = self.undos.advance(cx, link, layout);
        if self.undos.is_empty() {
            self.waiters.wake(cx);
        }
        frees_journal
    }

    /// Another song was loaded. Only steps may have left something in it, so only they are undone.
    pub fn reset(&mut self, cx: &mut Context) {
        self.undos.reset(cx);
        if let Some(sweep) = self.current.take()
            && let Some((_, journal)) = sweep.steps()
        {
            self.recover(cx, journal.clone());
        }
        self.waiters.wake(cx);
    }

    /// The round that is under way, if a reply is about what it writes.
    pub fn round_for(&mut self, reply: &Route, progress: u64) -> Option<&mut ProbeRound> {
        self.current.as_mut()?.round_for(reply, progress)
    }

    /// Takes the answer to one of the sweep's own questions.
    pub fn note_answer(&mut self, cx: &mut Context, link: &Link, seq: u64, reply: &Route) {
        self.waiters.wake(cx);
        let Some(answer) = reply.value() else { return };
        // A late reply from an earlier round shows a probe, which must not be mistaken for a hand's
        // value.
        if link.presence().is_lossy(cx.now())
            && let Some((location, raw)) = reply.location().zip(answer.number())
            && self.probed.is_probe(location, raw as f32)
        {
            return;
        }
        self.undos.note_answer(cx, seq, answer);
        if let Some(sweep) = &mut self.current {
            sweep.note_answer(cx, &mut self.undos, seq, answer);
        }
    }

    /// Shows `Dragged` every reply, whoever it is for, since that goes by markers and not by
    /// owners.
    pub fn overhear(&mut self, now: Instant, link: &Link, reply: &Route) {
        if let Some(sweep) = &mut self.current
            && let Some(marker) = link.marker_just_heard(now)
        {
            sweep.dragged_mut().note_reply(marker, reply);
        }
    }

    /// Live is past one of the sweep's messages, and there will be no answer to it.
    pub fn note_fate(&mut self, cx: &mut Context, seq: u64, fate: MessageFate) {
        self.waiters.wake(cx);
        if fate == MessageFate::Done {
            self.undos.note_done(seq);
            if let Some(sweep) = &mut self.current {
                sweep.note_done(seq);
            }
        }
    }

    /// The index under which a sweep, or its undoing, knows the track of that name.
    pub fn track_called(&self, name: &str) -> Option<i32> {
        let running = self.current.as_ref().and_then(OpenSweep::journal);
        let mut journals = self.undos.iter().map(Undo::journal).chain(running);
        Some(journals.find(|journal| journal.track.1 == name)?.track.0)
    }

    fn steps(&self) -> Option<(&StepWriter, &Journal)> {
        self.current.as_ref()?.steps()
    }

    /// Whether a client's message sets what the steps have changed.
    pub fn is_crossed_by(&self, route: &Route) -> bool {
        self.steps().is_some_and(|(_, journal)| {
            is_about(journal, route) || route.is_mute_of(journal.track.0)
        })
    }

    /// Whether a sweep by steps is under way on this track, and so relies on its mute.
    pub fn holds_mute_of(&self, track: i32) -> bool {
        self.steps()
            .is_some_and(|(_, journal)| journal.track.0 == track)
    }

    /// The answer to a client's question at `seq` as it would be with no sweep, if that differs.
    pub fn without_sweep(&self, reply: &Route, seq: u64) -> Option<Vec<u8>> {
        let (journal, text) = match (&self.ended_steps, self.steps()) {
            (Some(ended), _) if seq < ended.end => (&ended.journal, ended.text),
            (_, Some((steps, journal))) if steps.has_begun() => (journal, steps.original_text()),
            _ => return None,
        };
        let value = match reply.location() {
            _ if !is_about(journal, reply) => return None,
            None => Arg::Bool(journal.mute?),
            Some(_) if reply.is_text() => Arg::Str(&text),
            Some(_) => Arg::Float(journal.original),
        };
        let mut args: Vec<_> = reply.message.args().collect();
        *args.last_mut()? = value;
        Some(osc::encode(reply.message.address, &args))
    }

    /// The journals of what stays changed from one tick to the next: steps and unfinished undos.
    fn unfinished_journals(&self) -> impl Iterator<Item = &Journal> {
        let of_steps = self.steps().map(|(_, journal)| journal);
        self.undos.iter().map(Undo::journal).chain(of_steps)
    }

    /// Whether this location may still hold a sweep's value.
    pub fn has_changed(&self, location: Location) -> bool {
        self.unfinished_journals()
            .any(|journal| location_of(journal) == location)
    }

    /// Whether a push is about something that steps or an undo are changing, so that the proxy must
    /// learn nothing from it.
    pub fn hides(&self, push: &Route) -> bool {
        self.unfinished_journals()
            .any(|journal| is_about(journal, push))
    }

    /// Like `hides`, but only until Live has put things back. Clients are owed every later push,
    /// although the undo has yet to be confirmed.
    pub fn hides_from_clients(&self, push: &Route, progress: u64) -> bool {
        let undos = self.undos.iter().filter(|undo| !undo.is_put_back(progress));
        let of_steps = self.steps().map(|(_, journal)| journal);
        undos
            .map(Undo::journal)
            .chain(of_steps)
            .any(|journal| is_about(journal, push))
    }

    /// The location that was last swept, and until when it counts as being swept.
    pub fn swept_until(&self) -> Option<(Location, Instant)> {
        // An open sweep may rest between its steps, but for less than two seconds.
        let pause = if self.current.is_some() { 2000 } else { 100 };
        self.probed.until(Duration::from_millis(pause))
    }

    /// Applies `change` to every journal, because somebody has set a value or a mute on purpose,
    /// and the sweep must go back to that. `change` gives whether the journal was affected.
    fn overrule(&mut self, change: impl Fn(&mut Journal) -> bool) {
        self.undos.overrule(&change);
        if let Some(sweep) = &mut self.current {
            sweep.overrule(change);
        }
    }

    /// The proxy or a client has set a value, which is from now on the one to go back to.
    pub fn note_write(&mut self, location: Location, raw: f32) {
        self.probed.note_write(location, raw);
        if let Some(sweep) = &mut self.current {
            sweep.dragged_mut().note_write(location, raw);
        }
        self.overrule(|journal| {
            let is_about = location_of(journal) == location;
            if is_about {
                journal.original = raw;
            }
            is_about
        });
    }

    /// Like `note_write`, for a write by the companion. That is not in order with the messages to
    /// AbletonOSC, so an undo could overtake it, and no value is put back there at all.
    pub fn leave_alone(&mut self, location: Location, raw: f32) {
        self.note_write(location, raw);
        self.overrule(|journal| {
            let is_about = location_of(journal) == location;
            if is_about {
                journal.left.clear();
            }
            is_about
        });
    }

    /// The proxy or a client has set a mute, which is from now on the one to go back to.
    pub fn note_mute(&mut self, track: i32, mute: bool) {
        self.overrule(|journal| {
            let is_about = track == journal.track.0 || track == ANY;
            if is_about && journal.mute.is_some() {
                journal.mute = Some(mute);
            }
            is_about
        });
    }
}

#[cfg(test)]
mod tests;

//! `Live`, the engine's one way to Live.
//!
//! It owns the scripts, the state of clients' own messages and the record of sweeps, and hands each
//! call to the one that it concerns. To the methods of a `Script` it adds two promises that neither
//! script could keep alone: `read` never gives a value that a sweep has put there, and a value
//! given to `write` is not overwritten by the other script's undoing of a sweep.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::companion;
use super::disturbance::Disturbances;
#[cfg(test)]
use super::fake::Fake;
use super::model::{
    Delivery, Detail, Device, DeviceParameter, Event, FullReading, Glide, Probes, Reading, Recency,
    Status, SweepManner, Texts,
};
use super::pass::{PassThrough, Passing};
use super::script::{Abilities, Pace, Script};
use super::scripts::Scripts;
use crate::context::{
    Blocked, Chore, CompanionFault, Context, Mark, NodeId, Notice, ParameterId, PropertyId,
};
use crate::profile::Journal;
use crate::protocol::{ClientError, ObservedEvent, Throttled};

pub struct Live {
    scripts: Scripts,
    passing: Passing,
    disturbances: Disturbances,
    events: VecDeque<Event>,
}

impl Live {
    /// `burst` is how many messages AbletonOSC gets in one tick. Without `has_companion`, the
    /// companion is never looked for.
    pub fn new(cx: &mut Context, burst: usize, has_companion: bool) -> Self {
        Self {
            scripts: Scripts::new(cx, burst, has_companion),
            passing: Passing::default(),
            disturbances: Disturbances::default(),
            events: VecDeque::new(),
        }
    }

    /// The script that does the `/unit` work at present.
    pub fn active(&mut self) -> &mut dyn Script {
        self.scripts.active()
    }

    /// Like `active`, for questions that send nothing.
    pub fn active_ref(&self) -> &dyn Script {
        self.scripts.active_ref()
    }

    pub fn abilities(&self) -> Abilities {
        self.active_ref().abilities()
    }

    pub fn pace(&self) -> Pace {
        self.active_ref().pace()
    }

    /// The way for clients' own messages, which go to AbletonOSC whichever script is active.
    pub fn pass_through(&mut self) -> PassThrough<'_> {
        let (stock, companion) = self.scripts.stock_and_active_companion();
        PassThrough::new(&mut self.passing, stock, companion)
    }

    /// The present point in the stream to Live.
    pub fn mark(&self) -> Mark {
        self.active_ref().mark()
    }

    /// Goes up whenever a `Described` value may have become wrong before its `good_until`, and at
    /// every switch of scripts.
    pub fn epoch(&self) -> u64 {
        self.scripts.epoch()
    }

    /// Refuses unless the returns, the main track and what is in racks can be reached.
    pub fn check_reach(&self) -> Result<(), ClientError> {
        self.scripts.check_reach()
    }

    // Reading, guarded against sweeps.

    /// Reads a parameter. Waits until no sweep shows on its device, and then for the reading.
    pub fn read(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        detail: Detail,
    ) -> Result<Reading, Blocked> {
        let floor = self.await_calm(cx, id.node)?;
        let recency = match recency {
            Recency::After(mark) => Recency::After(mark.max(floor)),
            Recency::Lately if floor == Mark::default() => recency,
            Recency::Lately => {
                // A reading of the last moments may be from the time of the sweep. A script keeps
                // only the newest reading, so asking for one after the sweep replaces it.
                self.active()
                    .read_unguarded(cx, id, Recency::After(floor), detail)?;
                recency
            }
        };
        self.active().read_unguarded(cx, id, recency, detail)
    }

    /// Like `read`, for the raw values of a whole device. `None` means that the caller has to read
    /// them one by one.
    pub fn read_device(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let after = after.max(self.await_calm(cx, device.id)?);
        self.active().read_device_unguarded(cx, device, after)
    }

    /// Like `read_device`, with each parameter's text and whether it is automated.
    pub fn read_device_in_full(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<FullReading>>, Blocked> {
        let after = after.max(self.await_calm(cx, device.id)?);
        self.active()
            .read_device_in_full_unguarded(cx, device, after)
    }

    /// Reads a raw value sooner than `read` would. It waits neither for a late text, nor for the
    /// sweep of another parameter, which may have dragged this one along.
    pub fn read_raw_at_once(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
    ) -> Result<f32, Blocked> {
        self.disturbances.await_moved_sweep(cx, &self.scripts, id)?;
        let after = after.max(self.disturbances.await_recovery(cx, &self.scripts)?);
        let reading = self
            .active()
            .read_unguarded(cx, id, Recency::After(after), Detail::Raw)?;
        Ok(reading.raw)
    }

    /// Like `read_device`, but it waits for no sweep except an abandoned one that is being undone.
    pub fn read_device_at_once(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let after = after.max(self.disturbances.await_recovery(cx, &self.scripts)?);
        self.active().read_device_unguarded(cx, device, after)
    }

    /// Waits until no sweep shows on this device or mixer. Gives the mark from which readings of it
    /// are good.
    pub fn await_calm(&mut self, cx: &mut Context, node: NodeId) -> Result<Mark, Blocked> {
        self.disturbances.await_calm(cx, &mut self.scripts, node)
    }

    /// Waits while a listener on this device or mixer could be hearing a sweep's writes.
    pub fn await_sweep_near(&mut self, cx: &mut Context, node: NodeId) -> Result<(), Blocked> {
        self.disturbances.await_close(cx, &self.scripts, node)
    }

    // Writing, and the tick for which writes are held.

    /// Writes a value, and sees to it that the undoing of an earlier sweep does not take it back.
    pub fn write(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        self.active().write_unguarded(cx, id, raw, delivery)?;
        self.scripts.spare_from_undoing(id, raw);
        Ok(())
    }

    /// Like `write`, for one write of a fade.
    pub fn glide(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked> {
        self.active().glide_unguarded(cx, id, glide)?;
        self.scripts.spare_from_undoing(id, glide.raw);
        Ok(())
    }

    /// Notes that a parameter's fade is over. AbletonOSC's side is told even while the companion is
    /// active, since the fade may have begun there before a switch.
    pub fn end_glides(&mut self, cx: &mut Context, id: ParameterId) {
        self.scripts.stock_mut().end_glides(cx, id);
    }

    /// The time between two of Live's ticks, as AbletonOSC keeps them.
    pub fn period(&self) -> Duration {
        self.scripts.stock().period()
    }

    /// Has `Task::Turn` run just before the next tick, and reserves room in that tick for this
    /// number of writes.
    pub fn reserve_turn(&mut self, cx: &mut Context, writes: usize) {
        self.scripts.stock_mut().reserve_turn(cx, writes);
    }

    /// `Task::Turn` has come, and the held writes are about to leave.
    pub fn begin_turn(&mut self, cx: &mut Context) {
        self.scripts.stock_mut().begin_turn(cx);
    }

    // The steps of a sweep that readers must know of.

    /// Opens a sweep. Once it has left something changed, its device is not read until
    /// `note_restored`.
    pub fn open_sweep(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: SweepManner,
    ) -> Result<(), Blocked> {
        self.active().open_sweep_unguarded(cx, parameter, manner)?;
        if manner != SweepManner::Silent {
            self.disturbances.open(cx.now(), parameter.id());
        }
        Ok(())
    }

    /// Reads one round of the open sweep. See `Script::texts_for_unguarded`.
    pub fn texts_for(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        let texts = self.active().texts_for_unguarded(cx, probes);
        self.note_lasting_change();
        texts
    }

    /// Has the open sweep go on one value at a time, which leaves the parameter changed between
    /// turns. See `Script::start_steps_unguarded`.
    pub fn start_steps(&mut self, cx: &mut Context) -> Result<Reading, Blocked> {
        self.disturbances.note_change();
        self.active().start_steps_unguarded(cx)
    }

    /// Puts back what the sweep has changed, and waits until Live has confirmed that.
    pub fn close_sweep(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        let closed = self.active().close_sweep_unguarded(cx);
        self.note_lasting_change();
        closed
    }

    /// Lets a device be read again after a sweep that wrote has been closed. `found` is the
    /// parameter's reading from before the sweep, and its text may take `delay` to show that again.
    pub fn note_restored(&mut self, cx: &mut Context, found: Reading, delay: Duration) {
        self.disturbances.close(cx, found, delay);
    }

    /// Holds back readers if the sweep's writes can be seen from another turn. The companion
    /// spreads a round over several turns, so they always can. AbletonOSC writes and restores
    /// within one tick, so they can only if something is left to undo.
    fn note_lasting_change(&mut self) {
        if self.scripts.is_companion_active() || self.scripts.stock().is_undoing() {
            self.disturbances.note_change();
        }
    }

    /// The track, device and parameter indices of AbletonOSC's latest sweep, and the time until
    /// which the observer's reports of that parameter may be of the sweep's writes.
    pub fn swept_until(&self) -> Option<([usize; 3], Instant)> {
        self.scripts.stock().swept_until()
    }

    // What is followed, by either script.

    /// Stops following a property. Both scripts are told, since AbletonOSC may follow it even while
    /// the companion is active: from before a switch, or because a rule sets it through AbletonOSC.
    pub fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.scripts.stock_mut().unfollow(cx, property);
        if let Some(companion) = self.scripts.companion_mut() {
            companion.unfollow(property);
        }
    }

    /// Whether this property is followed, and its first value is still on its way.
    pub fn awaits(&self, property: PropertyId) -> bool {
        self.scripts.stock().awaits(property)
            || self
                .scripts
                .active_companion()
                .is_some_and(|companion| companion.awaits(property))
    }

    // Packets, tasks and events.

    pub fn receive_from_stock(&mut self, cx: &mut Context, packet: &[u8]) {
        self.pass_through().receive(cx, packet);
        self.scripts.note_stock_heard();
        // A client's own message has changed the song's structure. The companion's report of that
        // may still be on its way, so its listings cannot be trusted.
        if self.pass_through().note_progress(cx)
            && let Some(companion) = self.scripts.companion_mut()
        {
            companion.void_all(cx);
        }
    }

    pub fn receive_from_companion(&mut self, cx: &mut Context, packet: &[u8]) {
        if let Some(own) = self.scripts.companion_mut()
            && let Err(malformed) = companion::receive(own, cx, packet)
        {
            cx.stats().drop_one(malformed.into());
        }
        self.switch_if_needed(cx);
    }

    /// Takes what the observer has seen happen in Live, of which AbletonOSC says nothing.
    pub fn note_observed(&mut self, cx: &mut Context, event: ObservedEvent) {
        match event {
            ObservedEvent::Change(change) => self.scripts.stock_mut().note_change(cx, change),
            ObservedEvent::Throttled(Throttled::Tempo) => {
                self.scripts.stock_mut().note_tempo_change()
            }
            _ => {}
        }
    }

    /// Notes that a client has been heard. The scripts check that Live is there only while somebody
    /// uses the proxy.
    pub fn note_client(&mut self, cx: &mut Context) {
        self.scripts.stock_mut().note_client(cx);
        if let Some(companion) = self.scripts.companion_mut() {
            companion.note_client(cx);
        }
    }

    /// Does a piece of the scripts' own work whose timer is due.
    pub fn run(&mut self, cx: &mut Context, chore: Chore) {
        if chore == Chore::Companion {
            self.scripts.tend_companion(cx);
            return self.switch_if_needed(cx);
        }
        let stock = self.scripts.stock_mut();
        let before = stock.mark();
        stock.run(cx, chore);
        let has_sent = stock.mark() > before;
        // These chores put values back through AbletonOSC. Such a write must land before the
        // companion's next one, or it would overwrite it.
        if has_sent && matches!(chore, Chore::Undo | Chore::Guards) {
            self.pass_through().note_own_writes(cx);
        }
    }

    /// Sends the messages that have been queued. The engine calls this after every piece of work.
    pub fn flush(&mut self, cx: &mut Context) {
        if let Some(companion) = self.scripts.companion_mut() {
            companion.flush(cx);
        }
        self.pass_through().resume_reload(cx);
        self.scripts.stock_mut().flush(cx);
        if self.scripts.stock_mut().take_departure() {
            self.report_silence(cx);
        }
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events
            .pop_front()
            .or_else(|| self.scripts.stock_mut().next_event())
            .or_else(|| self.passing.next_event())
            .or_else(|| self.scripts.companion_mut()?.next_event())
    }

    /// Switches scripts if the companion has come or gone, and tells the engine.
    fn switch_if_needed(&mut self, cx: &mut Context) {
        let Some(switch) = self.scripts.switch_if_needed(cx) else {
            return;
        };
        // The proxy's last writes may still be waiting in AbletonOSC, and the companion must not
        // overtake them. The span is long because AbletonOSC is silent while Live stalls.
        let stock = self.scripts.stock();
        if stock.heard_within(Duration::from_secs(600), cx.now()) {
            self.pass_through().note_own_writes(cx);
        }
        self.disturbances.clear(cx);
        if self.scripts.stock().is_undoing() {
            self.disturbances.begin_recovery();
        }
        if switch.is_in_another_set {
            self.events.push_back(Event::Reset);
        }
        self.events.push_back(Event::Switched);
    }

    // Settings, what is kept on disk, and the end.

    /// Sets how many messages AbletonOSC gets in one tick.
    pub fn set_burst(&mut self, burst: usize) {
        self.scripts.stock_mut().set_burst(burst);
    }

    /// Says whether any client wants `Event::Observed`.
    pub fn set_events_wanted(&mut self, is_wanted: bool) {
        if let Some(companion) = self.scripts.companion_mut() {
            companion.set_events_wanted(is_wanted);
        }
    }

    /// Undoes the sweep that an earlier run was killed in, from the journal that it left on disk.
    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.disturbances.begin_recovery();
        self.scripts.stock_mut().recover(cx, journal);
    }

    /// Takes the file in which an earlier proxy has listed its listeners.
    pub fn inherit_listeners(&mut self, cx: &mut Context, file: Vec<u8>) {
        self.scripts.stock_mut().inherit_listeners(cx, file);
    }

    /// Takes the names of the plug-ins that were being asked for texts when Live died. They are not
    /// asked again.
    pub fn set_fragile(&mut self, names: Vec<String>) {
        if let Some(companion) = self.scripts.companion_mut() {
            companion.set_fragile(names);
        }
    }

    /// Notes that an `Effect::Fragile` has reached the disk.
    pub fn note_fragile_written(&mut self, cx: &mut Context) {
        if let Some(companion) = self.scripts.companion_mut() {
            companion.note_fragile_written(cx);
        }
    }

    /// Takes every listener out of Live.
    pub fn close(&mut self, cx: &mut Context) {
        if self.scripts.is_companion_active() {
            self.events.push_back(Event::Switched);
        }
        self.scripts.close(cx);
    }

    // For telling the user.

    pub fn status(&self, now: Instant) -> Status {
        let stock = self.scripts.stock();
        let answers = self
            .scripts
            .active_companion()
            .is_some_and(|companion| !companion.is_silent(now));
        Status {
            answers: answers.then_some(true).or(stock.answers()),
            period: self.period(),
            is_locked: stock.is_locked(now),
            is_undoing: stock.is_undoing(),
            has_companion: self.scripts.is_companion_active(),
            stock_answers: stock.answers(),
            is_reply_port_taken: self.passing.is_refused(),
        }
    }

    /// The latest exception that the companion has met inside Live.
    pub fn companion_fault(&self) -> Option<&CompanionFault> {
        self.scripts.companion()?.fault()
    }

    /// Tells the user that AbletonOSC does not answer. If the companion is active and AbletonOSC
    /// has never been heard, the user probably has not installed it, so that is no warning.
    fn report_silence(&self, cx: &mut Context) {
        if !self.scripts.is_companion_active()
            || self.scripts.stock().heard_within(Duration::MAX, cx.now())
        {
            cx.notify(Notice::LiveSilent);
        } else if !self.passing.is_refused() {
            let text =
                "working with the companion alone; only /live messages would need AbletonOSC";
            cx.notify(Notice::Info(text.into()));
        }
    }

    /// A `Live` whose active script is the fake.
    #[cfg(test)]
    pub fn with_fake(cx: &mut Context) -> Self {
        let mut live = Self::new(cx, crate::config::Tick::default().burst, false);
        live.scripts.fake();
        live
    }

    #[cfg(test)]
    pub fn fake(&mut self) -> &mut Fake {
        self.scripts.fake()
    }
}

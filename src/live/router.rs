//! Gives the `/unit` work to the companion while it answers, and to AbletonOSC otherwise.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::companion::{self, Companion};
use super::disturbance::Disturbances;
#[cfg(test)]
use super::fake::Fake;
use super::model::{
    Delivery, Detail, Device, DeviceParameter, Event, Glide, Manner, Probes, Reading, Recency,
    Status, Texts,
};
use super::pass::{PassThrough, Passing};
use super::script::{Abilities, Pace, Script};
use super::stock::Stock;
use crate::context::{
    Blocked, Chore, CompanionFault, Context, Mark, NodeId, Notice, ParameterId, PropertyId,
};
use crate::profile::Journal;
use crate::protocol::{ClientError, ObservedEvent, Throttled};

pub struct Live {
    stock: Stock,
    /// `None` if it is not to be looked for.
    companion: Option<Box<Companion>>,
    /// The companion's session, while that is in use.
    session: Option<i32>,
    /// Its number for the last set that it was in, until AbletonOSC is heard without it.
    last_instance: Option<i32>,
    /// Whether AbletonOSC was answering when the companion was last found silent.
    did_live_run: bool,
    switches: u64,
    passing: Passing,
    disturbances: Disturbances,
    events: VecDeque<Event>,
    #[cfg(test)]
    fake: Option<Fake>,
}

impl Live {
    pub fn new(cx: &mut Context, burst: usize, has_companion: bool) -> Self {
        let mut companion = has_companion.then(|| Box::new(Companion::new(cx.now())));
        if let Some(companion) = &mut companion {
            companion.note_client(cx);
        }
        Self {
            stock: Stock::new(cx, burst),
            companion,
            session: None,
            last_instance: None,
            did_live_run: false,
            switches: 0,
            passing: Passing::default(),
            disturbances: Disturbances::default(),
            events: VecDeque::new(),
            #[cfg(test)]
            fake: None,
        }
    }

    /// The script that does the `/unit` work at present.
    pub fn active(&mut self) -> &mut dyn Script {
        #[cfg(test)]
        if let Some(fake) = &mut self.fake {
            return fake;
        }
        match &mut self.companion {
            Some(companion) if self.session.is_some() => &mut **companion,
            _ => &mut self.stock,
        }
    }

    /// The same, for questions that send nothing.
    pub fn active_ref(&self) -> &dyn Script {
        #[cfg(test)]
        if let Some(fake) = &self.fake {
            return fake;
        }
        match self.active_companion() {
            Some(companion) => companion,
            None => &self.stock,
        }
    }

    pub fn abilities(&self) -> Abilities {
        self.active_ref().abilities()
    }

    pub fn pace(&self) -> Pace {
        self.active_ref().pace()
    }

    /// The way for clients' own messages, which go to AbletonOSC whichever script is active.
    pub fn pass_through(&mut self) -> PassThrough<'_> {
        let companion = self.companion.as_deref().filter(|_| self.session.is_some());
        PassThrough::new(
            &mut self.passing,
            &mut self.stock,
            companion,
            &mut self.events,
        )
    }

    pub fn companion_fault(&self) -> Option<&CompanionFault> {
        self.companion.as_ref()?.fault()
    }

    /// Whether `/unit` commands and clients' own messages go to different scripts.
    fn is_split(&self) -> bool {
        self.session.is_some()
    }

    fn active_companion(&self) -> Option<&Companion> {
        self.companion.as_deref().filter(|_| self.is_split())
    }

    pub fn status(&self, now: Instant) -> Status {
        let answers = self
            .active_companion()
            .is_some_and(|companion| !companion.is_silent(now));
        Status {
            answers: answers.then_some(true).or(self.stock.answers()),
            period: self.period(),
            is_locked: self.stock.is_locked(now),
            is_undoing: self.stock.is_undoing(),
            has_companion: self.is_split(),
            stock_answers: self.stock.answers(),
            is_reply_port_taken: self.passing.is_refused(),
        }
    }

    pub fn receive_from_stock(&mut self, cx: &mut Context, packet: &[u8]) {
        self.stock.receive(cx, packet);
        let Some(companion) = &mut self.companion else {
            return;
        };
        if self.session.is_none() {
            // It will say so itself if a set is loaded.
            self.last_instance = None;
        }
        if self.passing.note_progress(cx, &self.stock) {
            companion.void_all(cx);
        }
    }

    pub fn receive_from_companion(&mut self, cx: &mut Context, packet: &[u8]) {
        if let Some(own) = &mut self.companion
            && let Err(malformed) = companion::receive(own, cx, packet)
        {
            cx.stats().drop_one(malformed.into());
        }
        self.follow_connection(cx);
    }

    /// Switches if the companion has come or gone.
    fn follow_connection(&mut self, cx: &mut Context) {
        let Some(companion) = &mut self.companion else {
            return;
        };
        let connection = companion.connection();
        if self.session == connection.map(|(session, _)| session) {
            return;
        }
        self.stock.skip_to(companion.mark());
        if let Some((_, instance)) = connection {
            self.stock.hand_over(cx);
            self.stock.flush(cx);
            // Also after a stall, which leaves the proxy's last writes waiting in AbletonOSC.
            if self.stock.heard_within(Duration::from_secs(600), cx.now()) {
                self.passing.note_own_writes(cx, &self.stock);
            }
            companion.skip_to(self.stock.mark());
            if self
                .last_instance
                .replace(instance)
                .is_some_and(|last| last != instance)
            {
                self.events.push_back(Event::Reset);
            }
        }
        self.session = connection.map(|(session, _)| session);
        self.switches += 1;
        self.disturbances.clear(cx);
        if self.stock.is_undoing() {
            self.disturbances.begin_recovery();
        }
        self.events.push_back(Event::Switched);
    }

    /// AbletonOSC may still be undoing a sweep from before the companion came.
    fn spare_from_undoing(&mut self, id: ParameterId, raw: f32) {
        if self.is_split()
            && self.stock.is_undoing()
            && let Some(companion) = &self.companion
            && let Some(position) = companion.position_of(id)
        {
            self.stock.note_foreign_write(position, raw);
        }
    }

    pub fn run(&mut self, cx: &mut Context, chore: Chore) {
        if chore == Chore::Companion {
            return self.tend_companion(cx);
        }
        let before = self.stock.mark();
        self.stock.run(cx, chore);
        let puts_back = matches!(chore, Chore::Undo | Chore::Guards);
        if puts_back && self.is_split() && self.stock.mark() > before {
            // What it has put back must land before the companion's next write.
            self.passing.note_own_writes(cx, &self.stock);
        }
    }

    fn hears_stock(&self, cx: &Context) -> bool {
        self.stock.heard_within(Duration::from_secs(1), cx.now())
    }

    fn tend_companion(&mut self, cx: &mut Context) {
        let hears_stock = self.hears_stock(cx);
        let Some(companion) = &mut self.companion else {
            return;
        };
        // After a stall, either script may be the first to speak, so one answer proves nothing.
        let live_runs = companion.is_silent(cx.now()) && hears_stock;
        if companion.is_silent(cx.now()) {
            self.stock.send_marker(cx);
        }
        companion.tend(cx, self.stock.follows_any(), self.did_live_run && live_runs);
        self.did_live_run = live_runs;
        self.follow_connection(cx);
    }

    /// Called after every piece of work, to send what that has asked for.
    pub fn flush(&mut self, cx: &mut Context) {
        if let Some(companion) = &mut self.companion {
            companion.flush(cx);
        }
        self.stock.flush(cx);
        if self.stock.take_departure() {
            self.report_silence(cx);
        }
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events
            .pop_front()
            .or_else(|| self.stock.next_event())
            .or_else(|| self.companion.as_mut()?.next_event())
    }

    /// Somebody plays, so it matters whether Live is there.
    pub fn note_client(&mut self, cx: &mut Context) {
        self.stock.note_client(cx);
        if let Some(companion) = &mut self.companion {
            companion.note_client(cx);
        }
    }

    /// Takes the journal of a sweep that was killed, and undoes it.
    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.disturbances.begin_recovery();
        self.stock.recover(cx, journal);
    }

    pub fn inherit_listeners(&mut self, cx: &mut Context, file: Vec<u8>) {
        self.stock.inherit_listeners(cx, file);
    }

    /// The parameters whose sweeps may have changed something on this device or mixer.
    fn swept_near(&self, node: NodeId) -> Vec<ParameterId> {
        let companion = self.active_companion();
        let reaches = |swept: &ParameterId| {
            swept.node == node
                || match companion {
                    Some(companion) => companion.may_control(swept.node, node),
                    None => self.stock.may_have_become(*swept, node),
                }
        };
        self.disturbances.swept().filter(reaches).collect()
    }

    /// Waits until no sweep shows on this device or mixer. Gives the point from which readings of
    /// it are good.
    pub fn await_calm(&mut self, cx: &mut Context, node: NodeId) -> Result<Mark, Blocked> {
        let mut floor = self.await_recovery(cx)?;
        for swept in self.swept_near(node) {
            let script: &mut dyn Script = match &mut self.companion {
                Some(companion) if self.session.is_some() => &mut **companion,
                _ => &mut self.stock,
            };
            floor = floor.max(self.disturbances.await_calm(cx, script, swept)?);
        }
        Ok(floor)
    }

    /// Reads a raw value without waiting for any text, or for a sweep that may have dragged it along.
    pub fn read_raw_at_once(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
    ) -> Result<f32, Blocked> {
        // A sweep whose device has moved is known under another id, and may be of this very value.
        let is_moved = |swept: ParameterId| swept.node != id.node && swept.index == id.index;
        if self.swept_near(id.node).into_iter().any(is_moved) {
            self.await_sweep_near(cx, id.node)?;
        }
        let recency = Recency::After(after.max(self.await_recovery(cx)?));
        Ok(self
            .active()
            .read_unguarded(cx, id, recency, Detail::Raw)?
            .raw)
    }

    /// The same for the raw values of a whole device.
    pub fn read_device_at_once(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let after = after.max(self.await_recovery(cx)?);
        self.active().read_device_unguarded(cx, device, after)
    }

    fn await_recovery(&mut self, cx: &mut Context) -> Result<Mark, Blocked> {
        // The companion does not wait for an AbletonOSC that may not be there at all.
        let is_undoing = self.stock.is_undoing() && (!self.is_split() || self.hears_stock(cx));
        let present = self.mark();
        self.disturbances.await_recovery(cx, is_undoing, present)
    }

    /// Waits while a listener on this device or mixer could be hearing a sweep's writes.
    pub fn await_sweep_near(&mut self, cx: &mut Context, node: NodeId) -> Result<(), Blocked> {
        let mut near = self.swept_near(node).into_iter();
        near.try_for_each(|swept| self.disturbances.await_close(cx, swept))
    }

    /// AbletonOSC does a round within one tick, unless it leaves something to undo. The companion
    /// spreads a round over several turns.
    fn note_lasting_change(&mut self) {
        if self.is_split() || self.stock.is_undoing() {
            self.disturbances.note_change();
        }
    }

    /// Takes every listener out of Live.
    pub fn close(&mut self, cx: &mut Context) {
        self.stock.close(cx);
        if let Some(mut companion) = self.companion.take() {
            companion.flush(cx);
            companion.close(cx);
            self.stock.skip_to(companion.mark());
        }
        if self.session.take().is_some() {
            self.events.push_back(Event::Switched);
        }
    }

    pub fn epoch(&self) -> u64 {
        self.switches << 40 | self.active_ref().own_epoch()
    }

    pub fn check_reach(&self) -> Result<(), ClientError> {
        if self.companion_fault().is_some_and(|fault| fault.is_fatal) {
            return Err(ClientError::broken_companion());
        }
        match &self.companion {
            Some(companion) if companion.is_outdated() => Err(ClientError::outdated_companion()),
            _ => self.active_ref().check_own_reach(),
        }
    }

    pub fn mark(&self) -> Mark {
        self.active_ref().mark()
    }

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
                // Only the newest reading is kept, so this replaces any from the time of the sweep.
                self.active()
                    .read_unguarded(cx, id, Recency::After(floor), detail)?;
                recency
            }
        };
        self.active().read_unguarded(cx, id, recency, detail)
    }

    pub fn read_device(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let after = after.max(self.await_calm(cx, device.id)?);
        self.active().read_device_unguarded(cx, device, after)
    }

    pub fn write(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        self.active().write_unguarded(cx, id, raw, delivery)?;
        self.spare_from_undoing(id, raw);
        Ok(())
    }

    pub fn glide(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked> {
        self.active().glide_unguarded(cx, id, glide)?;
        self.spare_from_undoing(id, glide.raw);
        Ok(())
    }

    /// They may be from before a switch.
    pub fn end_glides(&mut self, cx: &mut Context, id: ParameterId) {
        self.stock.end_glides(cx, id);
    }

    /// The time between two of Live's ticks, as AbletonOSC keeps them.
    pub fn period(&self) -> Duration {
        self.stock.period()
    }

    /// Has `Task::Turn` run before the next tick, and keeps room in it for so many writes.
    pub fn reserve_turn(&mut self, cx: &mut Context, writes: usize) {
        self.stock.reserve_turn(cx, writes);
    }

    pub fn open_sweep(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: Manner,
    ) -> Result<(), Blocked> {
        self.active().open_sweep_unguarded(cx, parameter, manner)?;
        if manner != Manner::Silent {
            self.disturbances.open(cx.now(), parameter.id());
        }
        Ok(())
    }

    pub fn texts_for(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        let texts = self.active().texts_for_unguarded(cx, probes);
        self.note_lasting_change();
        texts
    }

    pub fn start_steps(&mut self, cx: &mut Context) -> Result<Reading, Blocked> {
        self.disturbances.note_change();
        self.active().start_steps_unguarded(cx)
    }

    pub fn close_sweep(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        let closed = self.active().close_sweep_unguarded(cx);
        self.note_lasting_change();
        closed
    }

    /// A sweep that wrote is closed. Its text may take `delay` to be what it `found` again.
    pub fn note_restored(&mut self, cx: &mut Context, found: Reading, delay: Duration) {
        self.disturbances.close(cx, found, delay);
    }

    /// It may be from before a switch, or be what a rule sets through AbletonOSC.
    pub fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.stock.unfollow(cx, property);
        if let Some(companion) = &mut self.companion {
            companion.unfollow(property);
        }
    }

    /// Whether the first value of something that is followed is on its way.
    pub fn awaits(&self, property: PropertyId) -> bool {
        self.stock.awaits(property)
            || self
                .active_companion()
                .is_some_and(|companion| companion.awaits(property))
    }

    /// `Task::Turn` has come, and the held writes are about to leave.
    pub fn begin_turn(&mut self, cx: &mut Context) {
        self.stock.begin_turn(cx);
    }

    /// Sets how many messages AbletonOSC gets in one tick.
    pub fn set_burst(&mut self, burst: usize) {
        self.stock.set_burst(burst);
    }

    /// Takes what the observer has seen happen in Live, of which AbletonOSC says nothing.
    pub fn note_observed(&mut self, cx: &mut Context, event: ObservedEvent) {
        match event {
            ObservedEvent::Change(change) => self.stock.note_change(cx, change),
            ObservedEvent::Throttled(Throttled::Tempo) => self.stock.note_tempo_change(),
            _ => {}
        }
    }

    /// The indices of a parameter whose sweep the observer may report, and until when it may.
    pub fn swept_until(&self) -> Option<([usize; 3], Instant)> {
        self.stock.swept_until()
    }

    /// Says whether any client wants `Event::Observed`.
    pub fn set_events_wanted(&mut self, is_wanted: bool) {
        if let Some(companion) = &mut self.companion {
            companion.set_events_wanted(is_wanted);
        }
    }

    /// Takes the plug-ins that were being asked for texts when Live died.
    pub fn set_fragile(&mut self, names: Vec<String>) {
        if let Some(companion) = &mut self.companion {
            companion.set_fragile(names);
        }
    }

    pub fn note_fragile_written(&mut self, cx: &mut Context) {
        if let Some(companion) = &mut self.companion {
            companion.note_fragile_written(cx);
        }
    }

    /// Tells the user that AbletonOSC does not answer. It is not missed where the companion has
    /// done all the work from the start.
    fn report_silence(&self, cx: &mut Context) {
        if !self.is_split() || self.stock.heard_within(Duration::MAX, cx.now()) {
            cx.notify(Notice::LiveSilent);
        } else if !self.passing.is_refused() {
            let text =
                "working with the companion alone; only /live messages would need AbletonOSC";
            cx.notify(Notice::Info(text.into()));
        }
    }

    /// One whose active script is the fake.
    #[cfg(test)]
    pub fn with_fake(cx: &mut Context) -> Self {
        Self {
            fake: Some(Fake::default()),
            ..Self::new(cx, crate::config::Tick::default().burst, false)
        }
    }

    #[cfg(test)]
    pub fn fake(&mut self) -> &mut Fake {
        self.fake.as_mut().unwrap()
    }
}

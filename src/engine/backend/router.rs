//! Gives the `/unit` work to the companion while it answers, and to AbletonOSC otherwise.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::companion::{self, Companion, property_of};
use super::disturbance::Disturbances;
use super::in_transit::{InTransit, Passed};
use super::stock::Stock;
use super::{
    Access, Children, Delivery, Describe, Described, Detail, Device, DeviceParameter, Event, Fade,
    Follow, Glide, Guess, Intent, Landing, Listing, Manner, Mixer, Outline, Probes, Pulse, Read,
    Reading, Recency, Selection, Status, Sweep, Texts, Tick, Write,
};
use crate::engine::context::Context;
use crate::engine::ids::{Mark, NodeId, ParameterId, PropertyId, Selected};
use crate::engine::monitor::CompanionFault;
use crate::engine::outbox::Peer;
use crate::engine::request::{AWAITS_TURN, Blocked, Request, Wait};
use crate::engine::timers::Chore;
use crate::osc::{self, Message};
use crate::profile::Journal;
use crate::protocol::ClientError;

pub struct Backend {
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
    in_transit: InTransit,
    disturbances: Disturbances,
    events: VecDeque<Event>,
}

/// Calls a method of the back end that is in use.
macro_rules! in_use {
    (mut $this:ident.$($call:tt)*) => {
        match &mut $this.companion {
            Some(companion) if $this.session.is_some() => companion.$($call)*,
            _ => $this.stock.$($call)*,
        }
    };
    ($this:ident.$($call:tt)*) => {
        match &$this.companion {
            Some(companion) if $this.session.is_some() => companion.$($call)*,
            _ => $this.stock.$($call)*,
        }
    };
}

impl Backend {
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
            in_transit: InTransit::default(),
            disturbances: Disturbances::default(),
            events: VecDeque::new(),
        }
    }

    /// For what only AbletonOSC does.
    pub fn stock(&self) -> &Stock {
        &self.stock
    }

    pub fn stock_mut(&mut self) -> &mut Stock {
        &mut self.stock
    }

    pub fn companion_mut(&mut self) -> Option<&mut Companion> {
        self.companion.as_deref_mut()
    }

    pub fn companion_fault(&self) -> Option<&CompanionFault> {
        self.companion.as_ref()?.fault()
    }

    /// Whether `/unit` commands and clients' own messages go to different scripts.
    pub fn is_split(&self) -> bool {
        self.session.is_some()
    }

    fn active_companion(&self) -> Option<&Companion> {
        self.companion.as_deref().filter(|_| self.is_split())
    }

    pub fn status(&self, now: Instant) -> Status {
        let status = self.stock.status(now);
        let answers = self
            .active_companion()
            .is_some_and(|companion| !companion.is_silent(now));
        Status {
            answers: answers.then_some(true).or(status.answers),
            has_companion: self.is_split(),
            ..status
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
        if self.in_transit.note_progress(cx, &self.stock) {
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
                self.in_transit.note(cx, &self.stock, Passed::Own);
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
            self.in_transit.note(cx, &self.stock, Passed::Own);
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

    pub fn outline(&self, message: &Message) -> Outline {
        let outline = self.stock.outline(message);
        Outline {
            parameter: self
                .active_companion()
                .map_or(outline.parameter, |companion| {
                    companion.parameter_of(&outline)
                }),
            ..outline
        }
    }

    /// Waits until AbletonOSC has done what the request's client sent it before. Once the request's
    /// parameter is known, that includes moves of it.
    pub fn await_passed(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        if self.is_split() && self.stock.has_fade_in_doubt() && self.hears_stock(cx) {
            cx.retry_at(cx.now() + self.stock.period() / 4);
            return Err(AWAITS_TURN);
        }
        let peer = request.origin.peer;
        let in_cue = request
            .cue
            .filter(|cue| !cue.is_moving)
            .map(|_| Passed::Fader(peer));
        let mut all = [Passed::Own, Passed::Change(peer)]
            .into_iter()
            .chain(in_cue)
            .chain(request.parameter.map(Passed::Parameter));
        all.try_for_each(|passed| self.in_transit.await_passed(cx, &mut self.stock, passed))
    }

    /// Waits until a write that was made at this mark can no longer be overtaken by way of AbletonOSC.
    pub fn await_handled(&mut self, cx: &mut Context, mark: Mark) -> Result<(), Blocked> {
        match &mut self.companion {
            Some(companion) if self.session.is_some() => companion.await_handled(cx, mark),
            _ => Ok(()),
        }
    }

    /// Takes the journal of a sweep that was killed, and undoes it.
    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.disturbances.begin_recovery();
        self.stock.recover(cx, journal);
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
            let backend: &mut dyn Read = match &mut self.companion {
                Some(companion) if self.session.is_some() => &mut **companion,
                _ => &mut self.stock,
            };
            floor = floor.max(self.disturbances.await_calm(cx, backend, swept)?);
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
        Ok(in_use!(mut self.read(cx, id, recency, Detail::Raw))?.raw)
    }

    /// The same for the raw values of a whole device.
    pub fn read_device_at_once(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let after = after.max(self.await_recovery(cx)?);
        in_use!(mut self.read_device(cx, device, after))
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
}

impl Describe for Backend {
    fn epoch(&self) -> u64 {
        self.switches << 40 | in_use!(self.epoch())
    }

    fn check_reach(&self) -> Result<(), ClientError> {
        if self.companion_fault().is_some_and(|fault| fault.is_fatal) {
            return Err(ClientError::broken_companion());
        }
        match &self.companion {
            Some(companion) if companion.is_outdated() => Err(ClientError::outdated_companion()),
            _ => in_use!(self.check_reach()),
        }
    }

    fn list(
        &mut self,
        cx: &mut Context,
        children: Children,
    ) -> Result<Described<Listing>, Blocked> {
        in_use!(mut self.list(cx, children))
    }

    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked> {
        in_use!(mut self.device(cx, device))
    }

    fn confirm_place(&mut self, cx: &mut Context, id: NodeId, mark: Mark) -> Result<(), Blocked> {
        in_use!(mut self.confirm_place(cx, id, mark))
    }

    fn send(
        &mut self,
        cx: &mut Context,
        track: Option<usize>,
        send: usize,
    ) -> Result<Option<Mixer>, Blocked> {
        in_use!(mut self.send(cx, track, send))
    }

    fn selected(
        &mut self,
        cx: &mut Context,
        selection: Selection,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        in_use!(mut self.selected(cx, selection, recency))
    }

    fn tells_changes(&self) -> bool {
        in_use!(self.tells_changes())
    }

    fn look_ahead(&mut self, cx: &mut Context, guess: Guess, intent: Intent) {
        in_use!(mut self.look_ahead(cx, guess, intent))
    }
}

impl Read for Backend {
    fn mark(&self) -> Mark {
        in_use!(self.mark())
    }

    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant {
        in_use!(self.last_progress(now, wait, since))
    }

    fn validate(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        in_use!(mut self.validate(cx, id))
    }

    fn read(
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
                in_use!(mut self.read(cx, id, Recency::After(floor), detail))?;
                recency
            }
        };
        in_use!(mut self.read(cx, id, recency, detail))
    }
}

impl Write for Backend {
    fn room(&mut self, cx: &mut Context) -> usize {
        in_use!(mut self.room(cx))
    }

    fn wait_for_room(&mut self, cx: &mut Context) {
        in_use!(mut self.wait_for_room(cx))
    }

    fn write(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        in_use!(mut self.write(cx, id, raw, delivery))?;
        self.spare_from_undoing(id, raw);
        Ok(())
    }

    fn confirm(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        in_use!(mut self.confirm(cx, id, after, detail))
    }
}

impl Tick for Backend {
    fn period(&self) -> Duration {
        self.stock.period()
    }

    fn writes_in_ticks(&self) -> bool {
        !self.is_split()
    }

    fn reserve_turn(&mut self, cx: &mut Context, writes: usize) {
        self.stock.reserve_turn(cx, writes);
    }

    fn pass(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]) {
        self.stock.pass(cx, peer, packet);
        if self.is_split() {
            let _ = osc::walk(packet, |message| {
                let outline = self.outline(&message);
                self.in_transit
                    .note_message(cx, &self.stock, peer, &outline);
                self.events.extend(
                    outline
                        .parameter
                        .map(|id| Event::SetByClient(property_of(id), Some(id))),
                );
            });
        }
    }
}

impl Sweep for Backend {
    fn expect_sweep(&mut self, cx: &mut Context, id: ParameterId) {
        in_use!(mut self.expect_sweep(cx, id))
    }

    fn silent_range(&self, parameter: &DeviceParameter) -> Option<RangeInclusive<f32>> {
        in_use!(self.silent_range(parameter))
    }

    fn open_sweep(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: Manner,
    ) -> Result<(), Blocked> {
        in_use!(mut self.open_sweep(cx, parameter, manner))?;
        if manner != Manner::Silent {
            self.disturbances.open(cx.now(), parameter.id());
        }
        Ok(())
    }

    fn texts_for(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        let texts = in_use!(mut self.texts_for(cx, probes));
        self.note_lasting_change();
        texts
    }

    fn start_steps(&mut self, cx: &mut Context) -> Result<Reading, Blocked> {
        self.disturbances.note_change();
        in_use!(mut self.start_steps(cx))
    }

    fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        in_use!(mut self.journal_for(raw))
    }

    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked> {
        in_use!(mut self.step(cx, raw))
    }

    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked> {
        in_use!(mut self.read_step(cx, after))
    }

    fn close_sweep(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        let closed = in_use!(mut self.close_sweep(cx));
        self.note_lasting_change();
        closed
    }

    fn note_restored(&mut self, cx: &mut Context, found: Reading, delay: Duration) {
        self.disturbances.close(cx, found, delay);
    }
}

impl Follow for Backend {
    fn follow(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_asked_for: bool,
    ) -> Option<PropertyId> {
        in_use!(mut self.follow(cx, id, is_asked_for))
    }

    /// It may be from before a switch, or be what a rule sets through AbletonOSC.
    fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.stock.unfollow(cx, property);
        if let Some(companion) = &mut self.companion {
            companion.unfollow(cx, property);
        }
    }

    fn latest(&self, id: ParameterId) -> Option<Reading> {
        in_use!(self.latest(id))
    }

    fn awaits(&self, property: PropertyId) -> bool {
        self.stock.awaits(property)
            || self
                .active_companion()
                .is_some_and(|companion| companion.awaits(property))
    }
}

impl Fade for Backend {
    fn pulse(&mut self, cx: &mut Context, needs_bar: bool) -> Result<Pulse, Blocked> {
        in_use!(mut self.pulse(cx, needs_bar))
    }

    fn glide(&mut self, cx: &mut Context, id: ParameterId, glide: Glide) -> Result<(), Blocked> {
        in_use!(mut self.glide(cx, id, glide))?;
        self.spare_from_undoing(id, glide.raw);
        Ok(())
    }

    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked> {
        in_use!(mut self.await_glide(cx, id))
    }

    /// They may be from before a switch.
    fn end_glides(&mut self, cx: &mut Context, id: ParameterId) {
        self.stock.end_glides(cx, id);
    }
}

impl Access for Backend {
    fn read_device(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let after = after.max(self.await_calm(cx, device.id)?);
        in_use!(mut self.read_device(cx, device, after))
    }

    fn is_automated(&self, id: ParameterId) -> Option<bool> {
        in_use!(self.is_automated(id))
    }

    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked> {
        in_use!(mut self.tempo(cx))
    }

    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError> {
        in_use!(mut self.check_enabled(cx, id))
    }

    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>) {
        in_use!(self.spell_write(id, raw, out))
    }

    fn property(&self, id: ParameterId) -> Option<PropertyId> {
        in_use!(self.property(id))
    }
}

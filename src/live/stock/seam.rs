//! Implements `Script` for AbletonOSC, by handing each of the engine's calls to the parts of
//! `Stock`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::pages::Pages;
use super::{Stock, guess, sweep};
use crate::context::{
    AWAITS_TURN, Blocked, Context, Mark, NodeId, ParameterId, PropertyId, Selected, Wait,
};
use crate::live::link::cache::{FRESH, Since};
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::{Route, Topic};
use crate::live::{
    Abilities, Children, Delivery, Described, Detail, Device, DeviceParameter, Glide, Guess,
    Intent, Landing, Listing, Mixer, Pace, Probes, Reading, Recency, Scenes, Script, Selection,
    SongControl, State, SweepManner, TempoAndBar, Texts,
};
use crate::osc::{self};
use crate::profile::Journal;
use crate::protocol::{ClientError, ErrorCode};

/// How recent a tempo or a value must be. People change those as they play, so the one second that
/// is good enough for names is too long.
const LATELY: Since = Since::within(Duration::from_millis(250));

const TEMPO: Location = Location::Song(SongControl::Tempo);
const PLAYING: Location = Location::Song(SongControl::Playing);

impl Script for Stock {
    fn abilities(&self) -> Abilities {
        Abilities {
            tells_changes: false,
            holds_writes_for_tick: true,
            reads_back_every_write: false,
            writes_can_stray: true,
            keeps_order_with_passed: true,
        }
    }

    fn pace(&self) -> Pace {
        Pace {
            turn: self.period(),
            quick_sweep: 2 * self.period(),
            // The write, the read that guards it, and about one question for the device's place.
            messages_per_glide: 3,
            room_per_glide: 2,
            // The questions about this many tracks or devices fill a tick.
            things_read_at_once: 12,
        }
    }

    fn own_epoch(&self) -> u64 {
        self.link.cache().epoch()
    }

    fn check_own_reach(&self) -> Result<(), ClientError> {
        Err(ClientError::needs_companion())
    }

    fn list(
        &mut self,
        cx: &mut Context,
        children: Children,
    ) -> Result<Described<Listing>, Blocked> {
        match children {
            Children::Tracks => self.layout.tracks(cx, &mut self.link, Since::FRESH),
            Children::Devices(track) => {
                self.layout.devices(cx, &mut self.link, track, Since::FRESH)
            }
            Children::ReturnsAndMain | Children::Chains(_) => {
                Err(ClientError::needs_companion().into())
            }
        }
    }

    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked> {
        self.layout.device(cx, &mut self.link, device, Since::FRESH)
    }

    fn confirm_place(&mut self, cx: &mut Context, id: NodeId, mark: Mark) -> Result<(), Blocked> {
        self.layout
            .check_node(cx, &mut self.link, id, Since::FRESH.after(mark.0))
    }

    fn find_send(
        &mut self,
        cx: &mut Context,
        track: Option<usize>,
        send: usize,
    ) -> Result<Option<Mixer>, Blocked> {
        // Until the tracks are listed, the index is only what the client wrote, and asking about a
        // track that does not exist would raise.
        let count = Pages::last_count(self.link.cache()).unwrap_or(0);
        let track = track
            .filter(|&track| track < count)
            .map(|track| track as i32);
        let is_there = self
            .layout
            .sends_mut()
            .has(cx, &mut self.link, track, send)?;
        Ok(is_there.then_some(Mixer::Send(send, None)))
    }

    fn selected(
        &mut self,
        cx: &mut Context,
        selection: Selection,
        recency: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        let Self {
            selector,
            link,
            layout,
            follows,
            ..
        } = self;
        match selection {
            Selection::Track => selector.track(cx, link, layout, follows, recency),
            Selection::Device(track) => {
                let selected = selector.track(cx, link, layout, follows, Recency::Lately)?;
                if selected.is_none_or(|selected| selected.node != track) {
                    return Ok(None);
                }
                selector.device(cx, link, layout, track, recency)
            }
            Selection::Parameter => {
                let cause = "AbletonOSC cannot tell which parameter is selected; run `unitosc \
                    install`, restart Live, and choose unitosc as a control surface";
                Err(ErrorCode::NeedsCompanion.because(cause).into())
            }
        }
    }

    fn look_ahead(&mut self, cx: &mut Context, guess: Guess, intent: Intent) {
        let location = guess::look_ahead(cx, &mut self.link, &self.layout, guess, Since::FRESH);
        let (Some(location), Intent::Read(mark) | Intent::Sweep(mark)) = (location, intent) else {
            return;
        };
        let read = self
            .link
            .read(cx, location, Since::FRESH.after(mark.0), Detail::Both);
        if matches!((intent, read), (Intent::Sweep(_), Err(Blocked::Waiting(_)))) {
            sweep::ask_ahead(cx, &mut self.link, &mut self.layout, location);
        }
    }

    fn mark(&self) -> Mark {
        self.link.mark()
    }

    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant {
        since.max(match wait {
            Wait::Answer => self.last_backlog.unwrap_or(since),
            // The work that is ahead of the waiting task makes progress while Live answers.
            Wait::Turn => now - self.link.presence().silence(now).saturating_sub(FRESH),
        })
    }

    fn validate(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        self.layout
            .locate(cx, &mut self.link, id, Since::FRESH)
            .map(drop)
    }

    fn read_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        detail: Detail,
    ) -> Result<Reading, Blocked> {
        let location = self.layout.location(id).ok_or(Blocked::Moved)?;
        self.layout.check_send(cx, &mut self.link, id)?;
        self.guards.await_put_back(cx, (id, location))?;
        let since = match recency {
            Recency::After(mark) => Since::FRESH.after(mark.0),
            // A reading from before the parameter came to these indices is another parameter's.
            Recency::Lately => LATELY
                .after(self.link.cache().last_write(location))
                .after(self.layout.valid_from(id)),
        };
        Ok(self.link.read(cx, location, since, detail)?.0)
    }

    fn room(&mut self, cx: &mut Context) -> usize {
        self.link.room(cx.now())
    }

    fn wait_for_room(&mut self, cx: &mut Context) {
        self.link.wait_for_room(cx);
    }

    fn write_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        let location = match delivery {
            // Such a write is never held back, so its parameter was looked up just now.
            Delivery::OneForOne => self.layout.location(id).ok_or(Blocked::Moved)?,
            _ => self.layout.locate(cx, &mut self.link, id, Since::FRESH)?,
        };
        let mut delivery = delivery;
        if location == PLAYING {
            // These are buttons in Live, and a second press has a meaning of its own: stopping a
            // song that stands still takes it back to its start.
            if self
                .read_unguarded(cx, id, Recency::Lately, Detail::Raw)?
                .raw
                == raw
            {
                self.writes.forget(cx, location);
                return Ok(());
            }
            // The transport may follow a moment later. A read-back would then make the write look
            // lost, and have it repeated.
            delivery = Delivery::Plain;
        }
        let is_mute = matches!(location, Location::State(_, State::Mute));
        if is_mute && self.sweeps.holds_mute_of(location.track()) {
            self.sweeps.interrupt(cx, &mut self.link, Blocked::Moved);
        }
        self.writes
            .write(cx, &mut self.link, (id, location), raw, delivery)?;
        if is_mute {
            self.note_mute(location.track(), raw != 0.0);
        }
        if location == TEMPO {
            self.note_tempo_change();
        }
        self.guards.remove(cx, &mut self.follows, location);
        self.note_write(cx, location, raw);
        Ok(())
    }

    fn confirm(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        self.layout.check_send(cx, &mut self.link, id)?;
        self.writes.confirm(
            cx,
            &mut self.link,
            &mut self.layout,
            id,
            Since::FRESH.after(after.0),
            detail,
        )
    }

    fn expect_sweep(&mut self, cx: &mut Context, id: ParameterId) {
        if let Some(location) = self.layout.location(id) {
            sweep::ask_ahead(cx, &mut self.link, &mut self.layout, location);
        }
    }

    fn open_sweep_unguarded(
        &mut self,
        cx: &mut Context,
        parameter: &DeviceParameter,
        manner: SweepManner,
    ) -> Result<(), Blocked> {
        let id = parameter.id();
        self.sweeps
            .open(cx, &self.layout, id, manner == SweepManner::Muted)?;
        self.has_abandoned_sweep = false;
        if let Some(location) = self.layout.location(id) {
            self.writes.forget(cx, location);
        }
        Ok(())
    }

    fn texts_for_unguarded(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        self.sweeps
            .texts_for(cx, &mut self.link, &mut self.layout, probes)
    }

    fn start_steps_unguarded(&mut self, cx: &mut Context) -> Result<Reading, Blocked> {
        self.sweeps
            .start_steps(cx, &mut self.link, &mut self.layout)
    }

    fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        self.sweeps.journal_for(raw)
    }

    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked> {
        self.sweeps.step(cx, &mut self.link, &mut self.layout, raw)
    }

    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked> {
        self.sweeps
            .read_step(cx, &mut self.link, &mut self.layout, after.0)
    }

    fn close_sweep_unguarded(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        if let Some((id, location, original)) = self.sweeps.close(cx, &mut self.link)? {
            self.writes.note_restored(cx.now(), id, location, original);
            self.follows.restart(cx, Topic::of(location));
            self.follows.restart(cx, Topic::mute(location.track()));
        }
        Ok(())
    }

    fn follow(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_asked_for: bool,
    ) -> Option<PropertyId> {
        let location = self.layout.location(id)?;
        if let Location::State(track, State::Meter) = location {
            return Some(self.meters.follow(cx, track));
        }
        let getter = Query::Value(location).encode();
        Some(
            self.follows
                .follow(cx, &Route::parse(&getter)?, is_asked_for),
        )
    }

    fn latest(&self, id: ParameterId) -> Option<Reading> {
        match self.layout.location(id)? {
            Location::State(track, State::Meter) => {
                Some(Reading::new(self.meters.latest(track)?, ""))
            }
            location => self.follows.latest(id, location),
        }
    }

    fn tempo_and_bar(&mut self, cx: &mut Context, needs_bar: bool) -> Result<TempoAndBar, Blocked> {
        let queries = self.link.cache_mut();
        let mut number = |query, since: Since| {
            let answer = queries.need_steadily(cx, query, since, since.max_age / 4);
            answer.map(|answer| answer.number().max(1.0))
        };
        let tempo = number(Query::Tempo, LATELY);
        let [numerator, denominator] = [Query::Numerator, Query::Denominator].map(|query| {
            if needs_bar {
                number(query, Since::FRESH)
            } else {
                Ok(4.0)
            }
        });
        Ok(TempoAndBar {
            tempo: tempo?,
            bar: 4.0 * numerator? / denominator?,
        })
    }

    fn glide_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked> {
        let Self {
            link,
            layout,
            guards,
            writes,
            follows,
            ..
        } = self;
        writes.check_enabled(cx.now(), id)?;
        // A glide is a marker, a witness and the write, and a read-back where a plug-in may snap.
        if link.room(cx.now()) < 3 + usize::from(glide.rounding.may_snap) {
            return Err(AWAITS_TURN);
        }
        let location = layout.locate(cx, link, id, Since::FRESH)?;
        guards.begin(cx, link, follows, (id, location), glide)?;
        writes.write(cx, link, (id, location), glide.raw, Delivery::Plain)?;
        guards.read_back(cx, link, location);
        if glide.is_first {
            // The guard will check the names after a first glide, so they are asked for in this
            // tick.
            let _ = layout.locate(cx, link, id, Since::FRESH.after(link.next_seq()));
        }
        self.note_write(cx, location, glide.raw);
        Ok(())
    }

    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked> {
        self.guards.verdict(cx, id)
    }

    fn scenes(&mut self, cx: &mut Context, after: Mark) -> Result<Arc<Scenes>, Blocked> {
        self.scenes.list(cx, &mut self.link, after).map(Arc::new)
    }

    fn launch(&mut self, cx: &mut Context, scenes: &Scenes, index: usize) -> Result<Mark, Blocked> {
        let launch = self.scenes.launch(cx, &mut self.link, scenes, index)?;
        // A launch starts the transport, so an earlier stop must not be repeated over it.
        self.writes.forget(cx, PLAYING);
        self.link.void(Query::Value(PLAYING));
        Ok(launch)
    }

    fn await_launch(&mut self, cx: &mut Context, launch: Mark) -> Result<(), Blocked> {
        self.scenes.await_launch(cx, launch)
    }

    fn read_device_unguarded(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let [track, index, _] = self
            .layout
            .location(device.parameter_id(0))
            .ok_or(Blocked::Moved)?
            .ids();
        let answer = match self.link.cache_mut().need(
            cx,
            Query::Values(track, index),
            Since::FRESH.after(after.0),
        ) {
            Err(Blocked::Refused(_)) => return Ok(None),
            answer => answer?,
        };
        let raws = Vec::from_iter(
            answer
                .values()
                .map(|raw| raw.number().unwrap_or(0.0) as f32),
        );
        Ok(Some(raws).filter(|raws| raws.len() == device.ranges.len()))
    }

    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked> {
        Ok(self
            .link
            .cache_mut()
            .need(cx, Query::Tempo, LATELY)?
            .number()
            .max(1.0))
    }

    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError> {
        self.writes.check_enabled(cx.now(), id)
    }

    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>) {
        if let Some(location) = self.layout.location(id) {
            osc::encode_into(out, location.setter(raw), &location.args(Some(raw)));
        }
    }

    fn property(&self, id: ParameterId) -> Option<PropertyId> {
        Some(Topic::of(self.layout.location(id)?).property())
    }
}

//! Implements `Script` for the companion, by handing each call to one of its parts.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::sweep::{CompanionSweep, TextSource, askable};
use super::things::send_in;
use super::{Companion, property_of};
use crate::context::{
    AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, Mark, NodeId, ParameterId, PropertyId, Selected,
    Wait,
};
use crate::live::{
    Abilities, Children, Delivery, Described, Detail, Device, DeviceParameter, FullReading, Glide,
    Landing, Listing, Mixer, Pace, Probes, Reading, Recency, Scenes, Script, Selection,
    SongControl, SweepManner, TempoAndBar, Texts,
};
use crate::osc::{self, Arg};
use crate::profile::{Journal, Kind};
use crate::protocol::ClientError;

const SECOND: Duration = Duration::from_secs(1);
/// How old a reading may be for `Recency::Lately`.
const LATELY: Duration = Duration::from_millis(50);

impl Script for Companion {
    fn abilities(&self) -> Abilities {
        Abilities {
            tells_changes: true,
            holds_writes_for_tick: false,
            reads_back_every_write: true,
            writes_can_stray: false,
            keeps_order_with_passed: false,
        }
    }

    fn pace(&self) -> Pace {
        Pace {
            turn: Duration::from_millis(10),
            quick_sweep: Duration::ZERO,
            messages_per_glide: 1,
            room_per_glide: 0,
            things_read_at_once: usize::MAX,
        }
    }

    fn own_epoch(&self) -> u64 {
        self.known.things.epoch()
    }

    fn check_own_reach(&self) -> Result<(), ClientError> {
        Ok(())
    }

    fn list(
        &mut self,
        cx: &mut Context,
        children: Children,
    ) -> Result<Described<Listing>, Blocked> {
        self.known.things.list(cx, &mut self.session, children)
    }

    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked> {
        self.known.things.device(cx, &mut self.session, device)
    }

    fn selected(
        &mut self,
        cx: &mut Context,
        selection: Selection,
        _: Recency,
    ) -> Result<Option<Selected>, Blocked> {
        self.known.things.selected(cx, &mut self.session, selection)
    }

    fn confirm_place(&mut self, cx: &mut Context, _: NodeId, mark: Mark) -> Result<(), Blocked> {
        self.session.await_news(cx, mark.0)
    }

    fn find_send(
        &mut self,
        cx: &mut Context,
        _: Option<usize>,
        send: usize,
    ) -> Result<Option<Mixer>, Blocked> {
        Ok(send_in(
            &self.list(cx, Children::ReturnsAndMain)?.value,
            send,
        ))
    }

    fn mark(&self) -> Mark {
        Mark(self.session.next_seq())
    }

    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant {
        match wait {
            Wait::Answer => since,
            // The work that is waited for counts as getting on until the script has been silent for
            // a second.
            Wait::Turn => since.max(now - self.session.silence(now).saturating_sub(SECOND)),
        }
    }

    fn validate(&mut self, _: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        self.addressed(id).map(drop)
    }

    fn read_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        _: Detail,
    ) -> Result<Reading, Blocked> {
        let (floor, max_age) = match recency {
            Recency::After(mark) => (mark.0, SECOND),
            Recency::Lately => (self.known.values.last_write_seq(id), LATELY),
        };
        let addressed = self.addressed(id)?;
        self.known
            .values
            .read(cx, &mut self.session, addressed, floor, max_age)
    }

    fn room(&mut self, _: &mut Context) -> usize {
        self.session.room()
    }

    fn wait_for_room(&mut self, cx: &mut Context) {
        self.session.await_progress(cx);
    }

    fn write_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        let addressed = self.addressed(id)?;
        self.known
            .values
            .write(cx, &mut self.session, addressed, raw, delivery)
    }

    fn await_handled(&mut self, cx: &mut Context, mark: Mark) -> Result<(), Blocked> {
        if self.session.has_handled(mark.0) {
            return Ok(());
        }
        self.session.await_progress(cx);
        Err(AWAITS_TURN)
    }

    fn confirm(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        let addressed = self.addressed(id)?;
        let landing =
            self.known
                .values
                .confirm(cx, &mut self.session, addressed, after.0, detail)?;
        // A plug-in that ignores the value that it is asked about may also be late with its text.
        // Live's own devices never are.
        let device = self
            .known
            .things
            .known_device(id.node)
            .filter(|device| device.kind != Kind::Native);
        let text_followed = device.is_none_or(|device| {
            self.asked_texts
                .heeds_asked_value(device.key, id.index as usize)
        });
        Ok(landing.map(|landing| Landing {
            text_followed,
            ..landing
        }))
    }

    fn silent_range(&self, parameter: &DeviceParameter) -> Option<RangeInclusive<f32>> {
        let device = &parameter.device;
        let is_barred = device.kind == Kind::Hosted && self.fragile.bars(&device.identity.device);
        let is_useless = self
            .asked_texts
            .ignores_asked_value(device.key, parameter.index);
        (!is_barred && !is_useless).then(|| askable(parameter))
    }

    fn open_sweep_unguarded(
        &mut self,
        _: &mut Context,
        parameter: &DeviceParameter,
        manner: SweepManner,
    ) -> Result<(), Blocked> {
        let (id, [handle, _]) = self.addressed(parameter.id())?;
        let source = match manner {
            SweepManner::Silent => TextSource::Asking,
            SweepManner::Muted => {
                let track = self.known.things.track_of(id.node).ok_or(Blocked::Moved)?;
                TextSource::Borrowing {
                    muted_track: track.0 as i32,
                }
            }
            SweepManner::Audible => TextSource::Borrowing { muted_track: 0 },
        };
        self.known.sweep = Some(CompanionSweep::new(parameter.clone(), handle, source));
        Ok(())
    }

    fn texts_for_unguarded(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        let sweep = self.known.sweep.as_mut().ok_or(Blocked::Moved)?;
        let DeviceParameter { device, index } = sweep.parameter().clone();
        if sweep.is_silent() && device.kind == Kind::Hosted {
            self.fragile.begin_asking(cx, &device.identity.device)?;
        }
        let texts = sweep.texts_for(cx, &mut self.session, probes)?;
        if !sweep.is_silent() {
            // Steps may follow, and their first reading must be from after this round.
            self.known.values.forget(device.parameter_id(index));
            return Ok(texts);
        }
        if device.kind == Kind::Native {
            return Ok(texts);
        }
        let is_believed = self
            .asked_texts
            .judge_round(device.key, index, &texts, probes.is_first);
        if !is_believed {
            // This ends the sweep. Whoever waits for it starts another, finds no `silent_range`,
            // and so gets the texts by writing.
            return Err(Blocked::Moved);
        }
        Ok(texts)
    }

    fn start_steps_unguarded(&mut self, cx: &mut Context) -> Result<Reading, Blocked> {
        let sweep = self.known.sweep.as_ref().ok_or(Blocked::Moved)?;
        let id = sweep.parameter().id();
        self.read_unguarded(cx, id, Recency::Lately, Detail::Both)
    }

    fn journal_for(&mut self, _: f32) -> Option<Journal> {
        None
    }

    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked> {
        let sweep = self.known.sweep.as_mut().ok_or(Blocked::Moved)?;
        sweep.send(cx, &mut self.session, vec![raw], Vec::new());
        Ok(())
    }

    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked> {
        let sweep = self.known.sweep.as_mut().ok_or(Blocked::Moved)?;
        sweep.await_step(cx, &mut self.session)?;
        let id = sweep.parameter().id();
        let reading = self.read_unguarded(cx, id, Recency::After(after), Detail::Both)?;
        let sweep = self.known.sweep.as_mut().ok_or(Blocked::Moved)?;
        sweep.check_reading(cx, &mut self.session, reading.raw)?;
        Ok(reading)
    }

    fn close_sweep_unguarded(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        if let Some(sweep) = &mut self.known.sweep {
            sweep.close(cx, &mut self.session)?;
        }
        self.known.sweep = None;
        self.fragile.end_asking(cx);
        Ok(())
    }

    fn follow(&mut self, _: &mut Context, id: ParameterId, _: bool) -> Option<PropertyId> {
        Some(self.known.follows.follow(self.addressed(id).ok()?))
    }

    fn latest(&self, id: ParameterId) -> Option<Reading> {
        self.known.follows.latest(id)
    }

    fn tempo_and_bar(&mut self, cx: &mut Context, _: bool) -> Result<TempoAndBar, Blocked> {
        if self.known.tempo_and_bar.is_none() {
            // The script answers a repeated hello with the tempo, and changes nothing else.
            self.session.say(cx, "/hello");
            cx.retry_at(cx.now() + LATELY);
        }
        self.known.tempo_and_bar.ok_or(AWAITS_ANSWER)
    }

    fn glide_unguarded(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        glide: Glide,
    ) -> Result<(), Blocked> {
        let addressed = self.addressed(id)?;
        let is_hosted = self
            .known
            .things
            .known_device(id.node)
            .is_some_and(|device| device.kind == Kind::Hosted);
        // The script reads each write back at once, so it knows how Live has rounded it. It needs
        // slack only for a plug-in, which may round a moment later, and for `starts_from`, which it
        // has not read itself.
        let needs_slack = is_hosted || glide.starts_from.is_some();
        let slack = if needs_slack {
            glide.rounding.slack
        } else {
            0.0
        };
        self.known
            .values
            .glide(cx, &mut self.session, addressed, glide, slack)
    }

    fn await_glide(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked> {
        self.known.values.await_glide(cx, &mut self.session, id)
    }

    fn scenes(&mut self, cx: &mut Context, after: Mark) -> Result<Arc<Scenes>, Blocked> {
        self.known.scenes.list(cx, &mut self.session, after)
    }

    fn launch(&mut self, cx: &mut Context, scenes: &Scenes, index: usize) -> Result<Mark, Blocked> {
        let launch = self
            .known
            .scenes
            .launch(cx, &mut self.session, scenes, index)?;
        // A launch starts the transport.
        self.known.values.forget(SongControl::Playing.id());
        Ok(launch)
    }

    fn await_launch(&mut self, cx: &mut Context, launch: Mark) -> Result<(), Blocked> {
        self.known.scenes.await_launch(cx, launch)
    }

    fn read_device_unguarded(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<f32>>, Blocked> {
        let devices = &mut self.known.whole_devices;
        let values = devices.read(cx, &mut self.session, device, Detail::Raw, after.0)?;
        Ok(values.map(|values| values.iter().map(|value| value.reading.raw).collect()))
    }

    fn read_device_in_full_unguarded(
        &mut self,
        cx: &mut Context,
        device: &Device,
        after: Mark,
    ) -> Result<Option<Vec<FullReading>>, Blocked> {
        let devices = &mut self.known.whole_devices;
        let values = devices.read(cx, &mut self.session, device, Detail::Both, after.0)?;
        Ok(values.map(Vec::from))
    }

    fn is_automated(&self, id: ParameterId) -> Option<bool> {
        Some(self.known.values.is_automated(id))
    }

    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked> {
        Ok(self.tempo_and_bar(cx, false)?.tempo)
    }

    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError> {
        self.known.values.check_enabled(cx.now(), id)
    }

    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>) {
        osc::encode_into(
            out,
            "/companion/set",
            &[Arg::Int(id.index as i32), Arg::Float(raw)],
        );
    }

    fn property(&self, id: ParameterId) -> Option<PropertyId> {
        Some(property_of(id))
    }
}

//! Keeps what a sweep does to a device from being read as that device's values.
//!
//! A sweep that writes *disturbs* its device: it moves its own parameter, may drag others along,
//! and may change what their texts mean. A plug-in's text can also go on showing the sweep's last
//! value after everything has been put back.
//!
//! `Disturbances` owns the record of such sweeps. It promises that `await_calm` waits until the
//! device is restored and its text has caught up. It then gives a *floor*: the mark from which
//! readings are good, so that whatever was read during the sweep is asked for again.

use std::time::{Duration, Instant};

use super::scripts::Scripts;
use super::{Detail, Reading, Recency, Script};
use crate::context::{
    AWAITS_TURN, Blocked, Context, Mark, NEXT_TURN, NodeId, PATIENCE, ParameterId, Waiters,
};

/// If the original text is not back after this many more readings, it is taken to have changed for
/// good.
const MAX_REREADS: u8 = 10;

enum DisturbancePhase {
    /// The sweep has so far put everything back within the turn in which it wrote, so no reading
    /// can have seen its values.
    Hidden,
    /// The sweep has left something changed from one turn to the next.
    Changed,
    /// The sweep is closed and the values are back, though the text may still be late.
    Restored(Restored),
}

struct Restored {
    /// When the text should have caught up.
    text_due: Instant,
    /// The parameter's reading from before the sweep. `None` once there is no need to wait for that
    /// text to come back.
    original: Option<Reading>,
    rereads: u8,
    /// Readings from this mark on are good. It is taken when a reader first asks after `text_due`.
    floor: Option<Mark>,
}

struct Disturbance {
    swept: ParameterId,
    phase: DisturbancePhase,
}

/// The sweep that writes, if one is open, and those that have ended in the last few seconds.
#[derive(Default)]
pub struct Disturbances {
    /// Oldest first, so the open sweep is the last.
    all: Vec<Disturbance>,
    waiters: Waiters,
    /// AbletonOSC is undoing a sweep that an earlier run left behind, or that a switch of scripts
    /// cut off. No id says which device that is on, so every reading waits.
    is_recovering: bool,
    /// The mark at which the last such recovery was found to be over.
    recovered_at: Mark,
}

impl Disturbances {
    /// Notes that a sweep which writes to this parameter has begun.
    pub fn open(&mut self, now: Instant, swept: ParameterId) {
        self.drop_old(now);
        let phase = DisturbancePhase::Hidden;
        self.all.push(Disturbance { swept, phase });
    }

    /// Notes that the open sweep leaves something changed for longer than one turn.
    pub fn note_change(&mut self) {
        if let Some(Disturbance { phase, .. }) = self.all.last_mut()
            && matches!(phase, DisturbancePhase::Hidden)
        {
            *phase = DisturbancePhase::Changed;
        }
    }

    /// Notes that the open sweep has put everything back. `found` is the parameter's reading from
    /// before the sweep, and its text may take `delay` to show that again.
    pub fn close(&mut self, cx: &mut Context, found: Reading, delay: Duration) {
        match self.all.last_mut().map(|last| &mut last.phase) {
            Some(DisturbancePhase::Hidden) => drop(self.all.pop()),
            Some(phase @ DisturbancePhase::Changed) => {
                *phase = DisturbancePhase::Restored(Restored {
                    text_due: cx.now() + delay,
                    original: Some(found).filter(|_| !delay.is_zero()),
                    rereads: 0,
                    floor: None,
                });
            }
            Some(DisturbancePhase::Restored(_)) | None => {}
        }
        self.waiters.wake(cx);
    }

    /// Holds back all readings until AbletonOSC has finished undoing an abandoned sweep.
    pub fn begin_recovery(&mut self) {
        self.is_recovering = true;
    }

    /// Waits while an abandoned sweep is being undone. Gives the mark from which readings are good.
    pub fn await_recovery(&mut self, cx: &mut Context, scripts: &Scripts) -> Result<Mark, Blocked> {
        // The companion does not wait for an AbletonOSC that may not be there at all.
        let is_being_undone = scripts.stock().is_undoing()
            && (!scripts.is_companion_active() || scripts.hears_stock(cx));
        if self.is_recovering && is_being_undone {
            cx.retry_at(cx.now() + NEXT_TURN);
            return Err(AWAITS_TURN);
        }
        if std::mem::take(&mut self.is_recovering) {
            self.recovered_at = scripts.active_ref().mark();
        }
        Ok(self.recovered_at)
    }

    /// Forgets all sweeps, since their ids mean nothing after a switch of scripts.
    pub fn clear(&mut self, cx: &mut Context) {
        self.all.clear();
        self.waiters.wake(cx);
    }

    /// Forgets the sweeps that ended so long ago that neither script still keeps a reading from
    /// their time.
    fn drop_old(&mut self, now: Instant) {
        self.all.retain(|disturbance| match &disturbance.phase {
            DisturbancePhase::Restored(restored) => now < restored.text_due + PATIENCE,
            DisturbancePhase::Hidden | DisturbancePhase::Changed => true,
        });
    }

    /// The parameters whose sweeps may have changed something on this device or mixer.
    fn swept_near(&self, scripts: &Scripts, node: NodeId) -> impl Iterator<Item = ParameterId> {
        let swept = self.all.iter().map(|disturbance| disturbance.swept);
        swept.filter(move |&swept| scripts.may_reach(swept, node))
    }

    /// Waits until no sweep shows on this device or mixer. Gives the mark from which readings of it
    /// are good.
    pub fn await_calm(
        &mut self,
        cx: &mut Context,
        scripts: &mut Scripts,
        node: NodeId,
    ) -> Result<Mark, Blocked> {
        let mut floor = self.await_recovery(cx, scripts)?;
        for swept in Vec::from_iter(self.swept_near(scripts, node)) {
            floor = floor.max(self.await_calm_after(cx, scripts.active(), swept)?);
        }
        Ok(floor)
    }

    /// Waits while a sweep that may reach this device or mixer is open, even a hidden one. This is
    /// for users of listeners, which also hear the writes that are put back within one turn.
    pub fn await_close(
        &mut self,
        cx: &mut Context,
        scripts: &Scripts,
        node: NodeId,
    ) -> Result<(), Blocked> {
        let is_open_nearby = |it: &Disturbance| {
            !matches!(it.phase, DisturbancePhase::Restored(_)) && scripts.may_reach(it.swept, node)
        };
        if self.all.iter().any(is_open_nearby) {
            self.waiters.add(cx);
            return Err(AWAITS_TURN);
        }
        Ok(())
    }

    /// Waits for the end of a sweep that may be of this very parameter under an older id. That
    /// happens when a device is moved during its sweep, and so gets a new id.
    pub fn await_moved_sweep(
        &mut self,
        cx: &mut Context,
        scripts: &Scripts,
        id: ParameterId,
    ) -> Result<(), Blocked> {
        let is_moved = |swept: ParameterId| swept.node != id.node && swept.index == id.index;
        if self.swept_near(scripts, id.node).any(is_moved) {
            self.await_close(cx, scripts, id.node)?;
        }
        Ok(())
    }

    /// Waits until what the sweep of this parameter has disturbed can be read again.
    fn await_calm_after(
        &mut self,
        cx: &mut Context,
        script: &mut dyn Script,
        swept: ParameterId,
    ) -> Result<Mark, Blocked> {
        self.drop_old(cx.now());
        let mut floor = Mark::default();
        for disturbance in self.all.iter_mut().filter(|it| it.swept == swept) {
            match &mut disturbance.phase {
                DisturbancePhase::Hidden => {}
                DisturbancePhase::Changed => {
                    self.waiters.add(cx);
                    return Err(AWAITS_TURN);
                }
                DisturbancePhase::Restored(restored) => {
                    floor = restored.await_text(cx, script, swept)?
                }
            }
        }
        Ok(floor)
    }
}

impl Restored {
    /// Waits until `text_due`, and then until the parameter shows its original text again. The time
    /// alone proves nothing, since Live may have stood still meanwhile.
    fn await_text(
        &mut self,
        cx: &mut Context,
        script: &mut dyn Script,
        swept: ParameterId,
    ) -> Result<Mark, Blocked> {
        if cx.now() < self.text_due {
            cx.retry_at(self.text_due);
            return Err(AWAITS_TURN);
        }
        let floor = *self.floor.get_or_insert(script.mark());
        if let Some(found) = self.original.filter(|_| self.rereads < MAX_REREADS) {
            match script.read_unguarded(cx, swept, Recency::After(floor), Detail::Both) {
                Err(waiting @ Blocked::Waiting(_)) => return Err(waiting),
                Ok(reading) if reading.is_other_text_of(&found) => {
                    self.rereads += 1;
                    self.floor = None;
                    self.text_due = cx.now() + NEXT_TURN;
                    cx.retry_at(self.text_due);
                    return Err(AWAITS_TURN);
                }
                _ => self.original = None,
            }
        }
        Ok(floor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::fake::{Fake, context};

    const NO_DELAY: Duration = Duration::ZERO;
    const DELAY: Duration = Duration::from_millis(200);

    /// A sweep of the fake's gain has been opened.
    struct Bench {
        cx: Context<'static>,
        scripts: Scripts,
        disturbances: Disturbances,
        device: NodeId,
    }

    impl Bench {
        fn new() -> Self {
            let mut cx = context();
            let mut scripts = Scripts::new(&mut cx, 100, false);
            scripts.fake();
            let swept = Fake::gain().id();
            let mut disturbances = Disturbances::default();
            disturbances.open(cx.now(), swept);
            Self {
                cx,
                scripts,
                disturbances,
                device: swept.node,
            }
        }

        /// Closes a sweep that has left something changed. The fake itself shows "0.0 dB".
        fn restore(&mut self, original_text: &str, delay: Duration) {
            self.disturbances.note_change();
            let found = Reading::new(0.0, original_text);
            self.disturbances.close(&mut self.cx, found, delay);
        }

        fn can_read(&mut self, node: NodeId) -> bool {
            let calm = self
                .disturbances
                .await_calm(&mut self.cx, &mut self.scripts, node);
            calm.is_ok()
        }

        fn can_read_after(&mut self, time: Duration) -> bool {
            self.cx.set_time(self.cx.now() + time);
            self.can_read(self.device)
        }
    }

    #[test]
    fn a_sweep_within_one_turn_holds_back_listeners_but_no_reading() {
        let mut bench = Bench::new();
        assert!(bench.can_read(bench.device));
        let closed = bench
            .disturbances
            .await_close(&mut bench.cx, &bench.scripts, bench.device);
        assert_eq!(closed, Err(AWAITS_TURN));
    }

    #[test]
    fn a_lasting_change_holds_back_its_own_device_alone_until_the_sweep_closes() {
        let mut bench = Bench::new();
        bench.disturbances.note_change();
        assert!(!bench.can_read(bench.device));
        assert!(bench.can_read(NodeId(99)));

        bench.restore("0.0 dB", NO_DELAY);
        assert_eq!(bench.cx.take_due_task(), Some(bench.cx.task()));
        assert!(bench.can_read(bench.device));
    }

    #[test]
    fn a_late_text_is_given_its_delay() {
        let mut bench = Bench::new();
        bench.restore("0.0 dB", DELAY);
        assert!(!bench.can_read_after(DELAY / 2));
        assert!(bench.can_read_after(DELAY / 2));
    }

    #[test]
    fn a_text_that_never_comes_back_is_waited_for_only_so_often() {
        let mut bench = Bench::new();
        bench.restore("Off", DELAY);
        for _ in 0..MAX_REREADS {
            assert!(!bench.can_read_after(DELAY));
        }
        assert!(bench.can_read_after(DELAY));
    }
}

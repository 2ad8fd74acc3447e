//! Keeps what a sweep does to a device from being read as that device's values.
//!
//! A sweep moves its own parameter, may drag others along, and may change what their texts mean.
//! A plug-in's text can also go on showing the sweep's last value after everything has been put
//! back. So nobody reads a disturbed device until its text has caught up, and whatever was read
//! before that is asked for again.

use std::time::{Duration, Instant};

use super::scripts::Scripts;
use super::{Detail, Reading, Recency, Script};
use crate::context::{
    AWAITS_TURN, Blocked, Context, Mark, NEXT_TURN, NodeId, PATIENCE, ParameterId, Waiters,
};

/// A text that has not come back after so many more readings is taken to have changed for good.
const MAX_REREADS: u8 = 10;

enum Phase {
    /// The sweep has so far put everything back within one turn, so no question can see it.
    Hidden,
    /// It has left something changed from one turn to the next.
    Changed,
    Restored(Restored),
}

struct Restored {
    /// When the text should have caught up.
    due: Instant,
    /// How the parameter stood before the sweep, for as long as its text is not known to be back.
    awaited: Option<Reading>,
    rereads: u8,
    /// Readings from this point on are good.
    floor: Option<Mark>,
}

struct Disturbance {
    swept: ParameterId,
    phase: Phase,
}

/// The sweep that writes, if one is open, and those that have ended in the last few seconds.
#[derive(Default)]
pub struct Disturbances {
    all: Vec<Disturbance>,
    waiters: Waiters,
    /// A sweep of an earlier run, or of the other back end, is being undone. No id says where.
    is_recovering: bool,
    recovered: Mark,
}

impl Disturbances {
    pub fn open(&mut self, now: Instant, swept: ParameterId) {
        self.drop_old(now);
        let phase = Phase::Hidden;
        self.all.push(Disturbance { swept, phase });
    }

    /// The open sweep has changed something for longer than one turn.
    pub fn note_change(&mut self) {
        if let Some(Disturbance { phase, .. }) = self.all.last_mut()
            && matches!(phase, Phase::Hidden)
        {
            *phase = Phase::Changed;
        }
    }

    /// The open sweep has put back what it `found`, and the text may take `delay` to show that.
    pub fn close(&mut self, cx: &mut Context, found: Reading, delay: Duration) {
        match self.all.last_mut().map(|last| &mut last.phase) {
            Some(Phase::Hidden) => drop(self.all.pop()),
            Some(phase @ Phase::Changed) => {
                *phase = Phase::Restored(Restored {
                    due: cx.now() + delay,
                    awaited: Some(found).filter(|_| !delay.is_zero()),
                    rereads: 0,
                    floor: None,
                });
            }
            Some(Phase::Restored(_)) | None => {}
        }
        self.waiters.wake(cx);
    }

    pub fn begin_recovery(&mut self) {
        self.is_recovering = true;
    }

    /// Waits while the sweep of an earlier run is being undone. Gives the point from which readings
    /// are good.
    pub fn await_recovery(&mut self, cx: &mut Context, scripts: &Scripts) -> Result<Mark, Blocked> {
        // The companion does not wait for an AbletonOSC that may not be there at all.
        let is_being_undone =
            scripts.stock().is_undoing() && (!scripts.is_split() || scripts.hears_stock(cx));
        if self.is_recovering && is_being_undone {
            cx.retry_at(cx.now() + NEXT_TURN);
            return Err(AWAITS_TURN);
        }
        if std::mem::take(&mut self.is_recovering) {
            self.recovered = scripts.active_ref().mark();
        }
        Ok(self.recovered)
    }

    /// The other back end has taken over, so these ids mean nothing any more.
    pub fn clear(&mut self, cx: &mut Context) {
        self.all.clear();
        self.waiters.wake(cx);
    }

    /// By then no back end still keeps a reading from the time of the sweep.
    fn drop_old(&mut self, now: Instant) {
        self.all.retain(|disturbance| match &disturbance.phase {
            Phase::Restored(restored) => now < restored.due + PATIENCE,
            Phase::Hidden | Phase::Changed => true,
        });
    }

    /// The parameters whose sweeps may have changed something on this device or mixer.
    fn swept_near(&self, scripts: &Scripts, node: NodeId) -> impl Iterator<Item = ParameterId> {
        let swept = self.all.iter().map(|disturbance| disturbance.swept);
        swept.filter(move |&swept| scripts.may_reach(swept, node))
    }

    /// Waits until no sweep shows on this device or mixer. Gives the point from which readings of
    /// it are good.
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

    /// Waits while a sweep that may reach this device or mixer is open, even if no question can see
    /// it. Listeners hear of every write within a turn.
    pub fn await_close(
        &mut self,
        cx: &mut Context,
        scripts: &Scripts,
        node: NodeId,
    ) -> Result<(), Blocked> {
        let is_open_nearby = |it: &Disturbance| {
            !matches!(it.phase, Phase::Restored(_)) && scripts.may_reach(it.swept, node)
        };
        if self.all.iter().any(is_open_nearby) {
            self.waiters.add(cx);
            return Err(AWAITS_TURN);
        }
        Ok(())
    }

    /// A sweep whose device has moved is known under another id, and may be of this very parameter.
    /// This waits for such a sweep to close.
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
                Phase::Hidden => {}
                Phase::Changed => {
                    self.waiters.add(cx);
                    return Err(AWAITS_TURN);
                }
                Phase::Restored(restored) => floor = restored.await_text(cx, script, swept)?,
            }
        }
        Ok(floor)
    }
}

impl Restored {
    /// The delay is not enough by itself, since Live may have stood still meanwhile.
    fn await_text(
        &mut self,
        cx: &mut Context,
        script: &mut dyn Script,
        swept: ParameterId,
    ) -> Result<Mark, Blocked> {
        if cx.now() < self.due {
            cx.retry_at(self.due);
            return Err(AWAITS_TURN);
        }
        let floor = *self.floor.get_or_insert(script.mark());
        if let Some(found) = self.awaited.filter(|_| self.rereads < MAX_REREADS) {
            match script.read_unguarded(cx, swept, Recency::After(floor), Detail::Both) {
                Err(waiting @ Blocked::Waiting(_)) => return Err(waiting),
                Ok(reading) if reading.is_other_text_of(&found) => {
                    self.rereads += 1;
                    self.floor = None;
                    self.due = cx.now() + NEXT_TURN;
                    cx.retry_at(self.due);
                    return Err(AWAITS_TURN);
                }
                _ => self.awaited = None,
            }
        }
        Ok(floor)
    }
}

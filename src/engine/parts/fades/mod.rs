//! Owns the fades that are running. `jobs::set::fade` starts them and makes their writes.
//!
//! This part promises that:
//!
//! - a parameter has at most one fade, and a new one takes the place of the old;
//! - the times that it hands out for writes keep all fades together within `burst`;
//! - when a fade ends in any way, the tasks that wait for it are woken, and `next_ended` names it;
//! - a value from the middle of a fade that a control sends back is known as an echo.

mod echoes;
mod fade;
mod ramp;

use std::time::{Duration, Instant};

use self::echoes::Echoes;
pub use self::fade::{Fade, FadePhase, FadePlan, Granularity};
pub use self::ramp::Ramp;
use crate::context::{
    AWAITS_TURN, Blocked, Context, ParameterId, Peer, Table, Task, Ticket, Waiters,
};
use crate::protocol::{ClientError, ErrorCode};

const MAX_FADES: usize = 4096;
/// The time between two writes of one fade, with a script whose writes are not held for Live's
/// tick.
pub const INTERVAL: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Fades {
    table: Table<ParameterId, Fade>,
    /// The parameters whose fades have ended, which the script has yet to be told.
    ended: Vec<ParameterId>,
    /// The least time between two writes, of whichever fades.
    gap: Duration,
    /// The earliest time that `take_slot` has not given away.
    next_slot: Option<Instant>,
    waiters: Waiters,
    echoes: Echoes,
    /// Where the last fade on each parameter has left it, whether at its end or half way.
    last_glides: Table<ParameterId, f32>,
}

/// The raw values between which a fade runs.
fn course_of(fade: &Fade) -> [f32; 2] {
    [fade.plan().from, fade.plan().target.aim.raw]
}

impl Fades {
    /// Spaces the writes so that, in 100 ms, all fades together send about a tenth less than
    /// `burst`.
    pub fn set_burst(&mut self, burst: usize) {
        self.gap = Duration::from_millis(112) / burst.max(1) as u32;
    }

    pub fn count(&self) -> usize {
        self.table.len()
    }

    /// How long it takes to send one message for every fade, without exceeding the burst.
    pub fn round(&self) -> Duration {
        self.gap * self.table.len() as u32
    }

    pub fn get(&self, id: ParameterId) -> Option<&Fade> {
        self.table.get(&id)
    }

    /// The parameter that the request with this ticket is fading. `likely` is tried first, and is
    /// right unless the parameter has got a new id.
    pub fn find(&self, ticket: Ticket, likely: ParameterId) -> Option<ParameterId> {
        let mut ids = [&likely].into_iter().chain(self.table.keys());
        let is_of_request = |id: &&ParameterId| {
            self.get(**id)
                .is_some_and(|fade| fade.plan().request.ticket == ticket)
        };
        ids.find(is_of_request).copied()
    }

    pub fn get_mut(&mut self, id: ParameterId) -> Option<&mut Fade> {
        self.table.get_mut(&id)
    }

    /// Reserves the first time from `earliest` on at which one more write keeps within the burst.
    pub fn take_slot(&mut self, earliest: Instant) -> Instant {
        let slot = self.next_slot.map_or(earliest, |next| next.max(earliest));
        self.next_slot = Some(slot + self.gap);
        slot
    }

    /// Starts a fade, in place of any that is running on its parameter.
    pub fn insert(&mut self, cx: &mut Context, fade: Fade) -> Result<(), ClientError> {
        let id = fade.parameter().id();
        self.remove(cx, id);
        if self.table.len() >= MAX_FADES {
            return Err(ErrorCode::Busy.because(format!(
                "{MAX_FADES} fades are running already; /unit/stop ends yours"
            )));
        }
        self.table.insert(id, fade);
        cx.wake(Task::Fade(id));
        Ok(())
    }

    pub fn remove(&mut self, cx: &mut Context, id: ParameterId) -> Option<Fade> {
        let fade = self.table.remove(&id)?;
        self.ended.push(id);
        if self.last_glides.len() >= 8 * MAX_FADES {
            self.last_glides.clear();
        }
        self.last_glides
            .extend(fade.standing().map(|raw| (id, raw)));
        self.echoes.note_end(cx.now(), id, course_of(&fade));
        self.waiters.wake(cx);
        cx.cancel(Task::Fade(id));
        if self.table.is_empty() {
            self.next_slot = None;
        }
        Some(fade)
    }

    pub fn last_glide(&self, id: ParameterId) -> Option<f32> {
        self.last_glides.get(&id).copied()
    }

    pub fn remove_where(&mut self, cx: &mut Context, matches: impl Fn(&Fade) -> bool) -> Vec<Fade> {
        let matching = Vec::from_iter(
            self.table
                .iter()
                .filter(|(_, fade)| matches(fade))
                .map(|(&id, _)| id),
        );
        matching
            .into_iter()
            .filter_map(|id| self.remove(cx, id))
            .collect()
    }

    pub fn next_ended(&mut self) -> Option<ParameterId> {
        self.ended.pop()
    }

    /// Has every fade jump to its end as soon as it can.
    pub fn cut_short(&mut self, cx: &mut Context) {
        for (&id, fade) in &mut self.table {
            fade.cut_short(cx.now());
            cx.wake(Task::Fade(id));
        }
    }

    /// A client's message is about to move tracks or devices. Every running fade came before that
    /// message, so each stays with the parameter that it has found.
    pub fn note_all_sure(&mut self) {
        self.table.values_mut().for_each(Fade::note_sure);
    }

    /// Notes that a client has been sent a value, whose `value_key` is `key`. Only values from the
    /// middle of a fade are remembered: an echo of one would stop the fade, and nobody sends
    /// exactly such a value on purpose.
    pub fn note_shown(
        &mut self,
        now: Instant,
        peer: Peer,
        (id, raw): (ParameterId, f32),
        key: u64,
    ) {
        let course = self.table.get(&id).map(course_of);
        if let Some([from, to]) = course.or_else(|| self.echoes.recent_course(now, id))
            && (raw - from) * (raw - to) < 0.0
        {
            self.echoes.note_shown(now, peer, id, key);
        }
    }

    pub fn is_echo(
        &mut self,
        now: Instant,
        peer: Peer,
        id: ParameterId,
        key: impl FnOnce() -> u64,
    ) -> bool {
        self.echoes.is_echo(now, peer, id, key)
    }

    /// Has every fade look for its parameter again, because all ids have become invalid.
    pub fn lose_all(&mut self, cx: &mut Context) {
        for (&id, fade) in &mut self.table {
            fade.lose();
            cx.wake(Task::Fade(id));
        }
    }

    /// The parameters of all fades. The fade that has waited longest comes first, since a tick may
    /// not have room for all.
    pub fn in_turn(&self) -> Vec<ParameterId> {
        let mut ids = Vec::from_iter(self.table.keys().copied());
        ids.sort_by_cached_key(|id| {
            (
                self.table[id].next_write(),
                self.table[id].plan().request.ticket,
            )
        });
        ids
    }

    /// Waits while any fade runs that `matches` accepts.
    pub fn await_all(
        &mut self,
        cx: &mut Context,
        matches: impl Fn(&Fade) -> bool,
    ) -> Result<(), Blocked> {
        if !self.table.values().any(matches) {
            return Ok(());
        }
        self.waiters.add(cx);
        Err(AWAITS_TURN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fake, context, fade_of_gain, pass_millis, peer, woken};

    #[test]
    fn a_new_fade_takes_the_place_of_the_one_on_its_parameter() {
        let cx = &mut context();
        let mut fades = Fades::default();
        let id = Fake::gain().id();
        fades.insert(cx, fade_of_gain(cx, 1, 1.0)).unwrap();
        fades.insert(cx, fade_of_gain(cx, 2, 0.5)).unwrap();
        assert_eq!(
            [1, 2].map(|ticket| fades.find(Ticket(ticket), id)),
            [None, Some(id)]
        );
        assert_eq!([fades.next_ended(), fades.next_ended()], [Some(id), None]);
    }

    #[test]
    fn a_fade_moves_evenly_and_ends_on_its_target() {
        let cx = &mut context();
        let fade = fade_of_gain(cx, 1, 0.8);
        let raw_at = |millis| {
            let now = cx.now() + Duration::from_millis(millis);
            fade.glide(now, Duration::ZERO, Default::default())
                .map(|glide| glide.raw)
        };
        assert_eq!([250, 500, 1200].map(raw_at), [0.2, 0.4, 0.8].map(Some));
    }

    #[test]
    fn the_writes_of_all_fades_are_spaced_to_keep_within_the_burst() {
        let now = Instant::now();
        let mut fades = Fades::default();
        fades.set_burst(56);
        let delays = [(); 3].map(|()| (fades.take_slot(now) - now).as_millis());
        assert_eq!(delays, [0, 2, 4]);
    }

    #[test]
    fn a_task_that_waits_for_a_fade_is_woken_at_its_end() {
        let cx = &mut context();
        let mut fades = Fades::default();
        fades.insert(cx, fade_of_gain(cx, 1, 1.0)).unwrap();
        let cx = &mut cx.for_task(Task::Closing);
        assert_eq!(fades.await_all(cx, |_| true), Err(AWAITS_TURN));
        fades.remove(cx, Fake::gain().id());
        assert_eq!(woken(cx), [Task::Closing]);
    }

    #[test]
    fn only_a_recent_value_from_the_middle_of_a_fade_is_an_echo() {
        const MIDDLE: u64 = 1;
        const END: u64 = 2;
        let cx = &mut context();
        let mut fades = Fades::default();
        let id = Fake::gain().id();
        fades.insert(cx, fade_of_gain(cx, 1, 1.0)).unwrap();
        fades.note_shown(cx.now(), peer(1), (id, 0.5), MIDDLE);
        fades.note_shown(cx.now(), peer(1), (id, 1.0), END);
        assert!(fades.is_echo(cx.now(), peer(1), id, || MIDDLE));
        assert!(!fades.is_echo(cx.now(), peer(1), id, || END));
        pass_millis(cx, 600);
        assert!(!fades.is_echo(cx.now(), peer(1), id, || MIDDLE));
    }
}

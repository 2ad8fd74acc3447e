//! Keeps a fade from overwriting a hand's value, or the value of a track that took another's place.
//!
//! `Guards` owns one guard for each location that a fade writes to. It promises that a value which
//! a glide has wrongly replaced is put back, and that `verdict` tells the fade to stop.
//!
//! AbletonOSC cannot write on a condition. So each glide follows a *witness*, a read in the same
//! datagram, which shows what the glide replaced. If that was not the fade's own value, it is put
//! back. The names are then read, to tell whether a hand moved the value or moved the track.
//!
//! Two more things help. A listener reports most hands before the next glide is sent. And where a
//! plug-in may snap a glide to one of its steps, a read just after the glide shows the result.

use super::follows::StockFollows;
use super::layout::Layout;
use crate::context::{AWAITS_ANSWER, Blocked, Chore, Context, ParameterId, Table, Task, Waiters};
use crate::live::hand::Expected;
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Detail, Glide};

/// Only this many fades get a listener, since each listener makes Live push every glide back.
const MOST_LISTENERS: usize = 24;
const TEND: Task = Task::Live(Chore::Guards);

#[derive(Clone, Copy, PartialEq)]
enum GuardStage {
    /// Nothing is in doubt, so the next glide may go.
    Ready,
    /// A glide has left, and its witness has yet to answer.
    Written,
    /// Names from after this mark are awaited, to show whether the track has moved. The value is
    /// what the glide replaced, unless that was plainly not the fade's own.
    Checking(u64, Option<f32>),
    /// The track has moved, and it is not known whether that was before the glide at this mark. If
    /// whatever has taken its place shows the glide's value, it gets this value back.
    CheckingStray(u64, f32),
    /// A hand has moved the value, so the fade must end.
    TakenByHand,
    /// The parameter is not, or may not be, at this location any more.
    Moved,
}

struct Guard {
    id: ParameterId,
    stage: GuardStage,
    /// The latest glide. `expected` is told of it only once its witness has answered.
    written: f32,
    expected: Expected,
    /// The mark of the read before the latest glide.
    witness: u64,
    /// The mark of the read after the latest glide, until that is answered.
    read_back: Option<u64>,
    has_listener: bool,
    /// The listener has pushed a value that the fade did not write.
    is_contested: bool,
    /// The fade has ended, so the guard is removed once nothing is in doubt.
    is_over: bool,
    to_put_back: Option<f32>,
    waiters: Waiters,
}

impl Guard {
    fn is_own(&self, raw: f32) -> bool {
        raw == self.written || !self.expected.is_by_hand(raw)
    }

    fn is_in_doubt(&self) -> bool {
        matches!(
            self.stage,
            GuardStage::Written | GuardStage::Checking(..) | GuardStage::CheckingStray(..)
        ) || self.to_put_back.is_some()
    }

    fn enter(&mut self, cx: &mut Context, stage: GuardStage) {
        self.stage = stage;
        self.waiters.wake(cx);
        if stage != GuardStage::Ready || self.is_over {
            cx.wake(TEND);
        }
    }
}

#[derive(Default)]
pub struct Guards {
    table: Table<Location, Guard>,
    /// Where each fade writes. The layout cannot be asked, since it forgets that at a move.
    locations: Table<ParameterId, Location>,
    listeners: usize,
    /// False only if no guard is in doubt. It spares `has_any_in_doubt` a search.
    may_have_doubt: bool,
}

impl Guards {
    /// Adds the witness for a glide, and the caller must add the glide straight after it. Waits
    /// while the previous glide to that location is in doubt.
    pub fn begin(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        follows: &mut StockFollows,
        (id, location): (ParameterId, Location),
        glide: Glide,
    ) -> Result<(), Blocked> {
        if let Some(earlier) = self
            .table
            .get_mut(&location)
            .filter(|guard| guard.is_in_doubt())
        {
            earlier.waiters.add(cx);
            return Err(AWAITS_ANSWER);
        }
        if glide.is_first
            || self
                .table
                .get(&location)
                .is_some_and(|guard| guard.id != id)
        {
            self.remove(cx, follows, location);
        }
        let guard = self.table.entry(location).or_insert_with(|| {
            let has_listener =
                self.listeners < MOST_LISTENERS && !matches!(location, Location::Send(..));
            if has_listener {
                self.listeners += 1;
                follows.hold(cx, Query::Value(location));
            }
            let mut expected = Expected::new(glide.rounding);
            if let Some(raw) = glide.starts_from {
                expected.note_reading(raw);
            }
            Guard {
                id,
                stage: GuardStage::Ready,
                written: glide.raw,
                expected,
                witness: 0,
                read_back: None,
                has_listener,
                is_contested: false,
                is_over: false,
                to_put_back: None,
                waiters: Waiters::default(),
            }
        });
        guard.written = glide.raw;
        let args = location.args(None);
        guard.witness = link.add_question(cx, Owner::Guard(location), location.getter(), &args);
        guard.stage = GuardStage::Written;
        self.may_have_doubt = true;
        self.locations.insert(id, location);
        Ok(())
    }

    /// Adds a read straight after the glide, if a plug-in may snap the value.
    pub fn read_back(&mut self, cx: &mut Context, link: &mut Link, location: Location) {
        let guard = self.table.get_mut(&location);
        if let Some(guard) = guard.filter(|guard| guard.expected.may_snap()) {
            let args = location.args(None);
            guard.read_back =
                Some(link.add_question(cx, Owner::Guard(location), location.getter(), &args));
        }
    }

    /// Takes the answer to a witness or a read-back. `raw` is `None` if Live passed it unanswered.
    pub fn note_read(&mut self, cx: &mut Context, location: Location, seq: u64, raw: Option<f32>) {
        let Some(guard) = self.table.get_mut(&location) else {
            return;
        };
        if guard.read_back.take_if(|asked| *asked == seq).is_some() {
            if let Some(raw) = raw {
                guard.expected.note_reading(raw);
            }
            return;
        }
        if seq != guard.witness {
            return;
        }
        self.may_have_doubt = true;
        if guard.stage != GuardStage::Written {
            // A push has already raised the doubt. But the push may have come from a track that has
            // left this index, so the witness knows better what the glide replaced.
            let is_by_hand = |raw: &f32| guard.is_contested && !guard.is_own(*raw);
            if let Some(raw) = raw.filter(is_by_hand) {
                guard.to_put_back = Some(raw);
                cx.wake(TEND);
            }
            return;
        }
        let stage = match raw {
            // The witness was lost, but an earlier reading vouches for the place.
            None if guard.expected.has_reading() => GuardStage::Ready,
            // Nothing shows that any glide has arrived, so the fade must find its parameter anew.
            None => GuardStage::Moved,
            // With no earlier reading, any value may be right, so only the names can confirm the
            // place.
            Some(raw) if !guard.expected.has_reading() => GuardStage::Checking(seq, Some(raw)),
            Some(raw) if guard.expected.is_latest(raw) => GuardStage::Ready,
            // A lost glide would explain this value, but so would a move of the track.
            Some(raw) if guard.is_own(raw) => GuardStage::Checking(seq, Some(raw)),
            Some(raw) => {
                guard.to_put_back = Some(raw);
                GuardStage::Checking(seq, None)
            }
        };
        if let Some(raw) = raw {
            guard.expected.note_settled_reading(raw);
        }
        guard.expected.note_write(guard.written);
        guard.enter(cx, stage);
    }

    /// Takes a push about a guarded location. A foreign value is a hand's only if names from after
    /// `seq` show no move, since a listener goes on pushing under its track's old index.
    pub fn note_push(&mut self, cx: &mut Context, location: Location, raw: f32, seq: u64) {
        let is_foreign = |guard: &Guard| {
            // Between the answers to the witness and the read-back, only the glide itself can push.
            let is_of_write = guard.read_back.is_some() && guard.stage != GuardStage::Written;
            guard.expected.has_reading() && !is_of_write && !guard.is_own(raw)
        };
        // The value may be another fade's glide, which has landed on this track after a move.
        let is_its_glide = |other: &Guard| other.written == raw;
        if !self.table.get(&location).is_some_and(is_foreign)
            || self.table.values().any(is_its_glide)
        {
            return;
        }
        let Some(guard) = self.table.get_mut(&location) else {
            return;
        };
        guard.is_contested = true;
        self.may_have_doubt = true;
        match guard.stage {
            // A glide is already on its way and will overwrite the hand's value. If that value is
            // written now, it is back within the same tick.
            GuardStage::Written => guard.to_put_back = Some(raw),
            GuardStage::Ready => {}
            _ => return,
        }
        guard.enter(cx, GuardStage::Checking(seq, None));
    }

    /// Whether the fade may go on, once that is known. False if a hand has taken over.
    pub fn verdict(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked> {
        let guard = self
            .locations
            .get(&id)
            .and_then(|location| self.table.get_mut(location));
        let Some(guard) = guard.filter(|guard| guard.id == id) else {
            return Ok(true);
        };
        match guard.stage {
            GuardStage::Ready => Ok(true),
            GuardStage::TakenByHand => Ok(false),
            GuardStage::Moved | GuardStage::CheckingStray(..) => Err(Blocked::Moved),
            GuardStage::Written | GuardStage::Checking(..) => {
                guard.waiters.add(cx);
                Err(AWAITS_ANSWER)
            }
        }
    }

    /// Waits while another parameter's fade may have left a glide at this location, so that the
    /// caller does not read a value which is about to be put back.
    pub fn await_put_back(
        &mut self,
        cx: &mut Context,
        (id, location): (ParameterId, Location),
    ) -> Result<(), Blocked> {
        match self.table.get_mut(&location) {
            Some(guard) if guard.id != id && guard.is_in_doubt() => {
                guard.waiters.add(cx);
                Err(AWAITS_ANSWER)
            }
            _ => Ok(()),
        }
    }

    /// Every request asks this while the companion is active, so it must be cheap. Once all guards
    /// have settled, they are not searched again.
    pub fn has_any_in_doubt(&mut self) -> bool {
        self.may_have_doubt = self.may_have_doubt && self.table.values().any(Guard::is_in_doubt);
        self.may_have_doubt
    }

    /// The fade is over. Its guard stays until its last glide is out of doubt.
    pub fn end(&mut self, cx: &mut Context, id: ParameterId) {
        let guard = self
            .locations
            .remove(&id)
            .and_then(|location| self.table.get_mut(&location));
        if let Some(guard) = guard.filter(|guard| guard.id == id) {
            guard.is_over = true;
            cx.wake(TEND);
        }
    }

    /// Drops the guard without putting anything back, as when something else writes there.
    pub fn remove(&mut self, cx: &mut Context, follows: &mut StockFollows, location: Location) {
        let Some(mut guard) = self.table.remove(&location) else {
            return;
        };
        guard.waiters.wake(cx);
        if guard.has_listener {
            self.listeners -= 1;
            follows.release(cx, Query::Value(location));
        }
    }

    /// Another song was loaded.
    pub fn clear(&mut self, cx: &mut Context, follows: &mut StockFollows) {
        for location in Vec::from_iter(self.table.keys().copied()) {
            self.remove(cx, follows, location);
        }
    }

    /// Ends all doubts without putting anything back. A client is moving tracks or devices, so a
    /// write to the old indices could hit anything.
    pub fn give_up(&mut self, cx: &mut Context) {
        for guard in self.table.values_mut().filter(|guard| guard.is_in_doubt()) {
            guard.to_put_back = None;
            guard.enter(cx, GuardStage::Moved);
        }
    }

    /// Settles what is in doubt, and gives the values that are to be put back.
    pub fn tend(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        follows: &mut StockFollows,
    ) -> Vec<(Location, f32)> {
        let mut to_put_back = Vec::new();
        let mut over = Vec::new();
        for (&location, guard) in &mut self.table {
            if let GuardStage::Checking(seq, replaced) = guard.stage {
                match layout.locate(cx, link, guard.id, Since::FRESH.after(seq)) {
                    Ok(_) if replaced.is_some() && !guard.is_contested => {
                        guard.enter(cx, GuardStage::Ready)
                    }
                    Ok(_) => guard.enter(cx, GuardStage::TakenByHand),
                    Err(Blocked::Waiting(_)) => {}
                    Err(_) => guard.enter(
                        cx,
                        replaced
                            .map_or(GuardStage::Moved, |raw| GuardStage::CheckingStray(seq, raw)),
                    ),
                }
            }
            if let GuardStage::CheckingStray(seq, replaced) = guard.stage {
                // The names are checked first, since reading a location where nothing is would
                // raise.
                let present = layout
                    .parameter_at(cx, link, location, Since::FRESH)
                    .and_then(|_| {
                        link.read(cx, location, Since::FRESH.after(seq + 1), Detail::Raw)
                    });
                if !matches!(present, Err(Blocked::Waiting(_))) {
                    let shows_glide = present.is_ok_and(|(reading, _)| {
                        reading.raw != replaced && guard.expected.is_latest(reading.raw)
                    });
                    guard.to_put_back = shows_glide.then_some(replaced);
                    guard.enter(cx, GuardStage::Moved);
                }
            }
            to_put_back.extend(guard.to_put_back.take().map(|raw| (location, raw)));
            over.extend((guard.is_over && !guard.is_in_doubt()).then_some(location));
        }
        for location in over {
            self.remove(cx, follows, location);
        }
        to_put_back
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::Script;
    use crate::live::hand::Rounding;
    use crate::live::stock::testing::StockBench;

    /// Starts a fade on the volume of "Bass", from 0.5 to 0.4.
    fn fading() -> (StockBench, ParameterId) {
        let mut bench = StockBench::new();
        let id = bench.id_at(Location::Volume(0));
        assert_eq!(glide(&mut bench, id, 0.4, true), Ok(true));
        (bench, id)
    }

    /// Gives the verdict, once anything that had to be put back has arrived.
    fn glide(
        bench: &mut StockBench,
        id: ParameterId,
        raw: f32,
        is_first: bool,
    ) -> Result<bool, Blocked> {
        let glide = Glide {
            raw,
            is_first,
            starts_from: is_first.then_some(0.5),
            rounding: Rounding::default(),
        };
        bench.finish(|stock, cx| stock.glide_unguarded(cx, id, glide))?;
        let verdict = bench.finish(|stock, cx| stock.guards.verdict(cx, id));
        bench.run_ticks(1);
        verdict
    }

    #[test]
    fn an_undisturbed_fade_goes_on() {
        let (mut bench, id) = fading();
        assert_eq!(glide(&mut bench, id, 0.3, false), Ok(true));
        assert_eq!(bench.tracks[0].volume, 0.3);
    }

    #[test]
    fn a_hands_value_that_a_glide_has_replaced_is_put_back() {
        let (mut bench, id) = fading();
        bench.tracks[0].volume = 0.9;
        assert_eq!(glide(&mut bench, id, 0.3, false), Ok(false));
        assert_eq!(bench.tracks[0].volume, 0.9);
    }

    #[test]
    fn the_listener_reports_a_hand_before_the_next_glide() {
        let (mut bench, id) = fading();
        bench.move_volume(0, 0.9);
        assert_eq!(
            bench.finish(|stock, cx| stock.guards.verdict(cx, id)),
            Ok(false)
        );
        assert_eq!(bench.count("/live/track/set/volume"), 1);
    }

    #[test]
    fn a_track_that_has_taken_the_place_gets_its_value_back() {
        let (mut bench, id) = fading();
        bench.tracks.swap(0, 1);
        assert_eq!(glide(&mut bench, id, 0.3, false), Err(Blocked::Moved));
        assert_eq!(bench.count("/live/track/set/volume"), 3);
        assert_eq!(bench.tracks[0].volume, 0.7);
    }
}

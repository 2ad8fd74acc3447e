//! Keeps a fade from undoing a hand, and from leaving its mark on a track that took another's place.
//!
//! No write to AbletonOSC can have a condition. So each follows a *witness*, a read in the same
//! datagram. If that is not the fade's own value, it is put back, and the names then say whether a
//! hand has moved the value or its track. A listener tells of most hands before any write.
//! Where a plug-in may snap a write to a step, a second read just after it shows what it has made
//! of it.

use super::follows::Follows;
use super::layout::Layout;
use crate::context::{AWAITS_ANSWER, Blocked, Chore, Context, ParameterId, Table, Task, Waiters};
use crate::live::hand::Expected;
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Detail, Glide};

/// Each listener has Live push every write of its fade.
const MOST_LISTENERS: usize = 24;
const TEND: Task = Task::Live(Chore::Guards);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Ready,
    /// The witness has yet to answer.
    Written,
    /// The names after this place in the ledger are awaited. A write that may have been the fade's own has
    /// what it replaced.
    Checking(u64, Option<f32>),
    /// The track has moved, before or after the first write. If what has its place shows that
    /// write, it gets this value back.
    Undoing(u64, f32),
    Taken,
    Moved,
}

struct Guard {
    id: ParameterId,
    stage: Stage,
    /// Its latest write, which `expected` takes only once the witness before it has answered.
    written: f32,
    expected: Expected,
    /// The place in the ledger of the read before that write.
    witness: u64,
    /// The place in the ledger of the read after that write, until it has answered.
    read_back: Option<u64>,
    has_listener: bool,
    /// Its listener has told of a value that is not its own.
    is_contested: bool,
    /// Its fade is over, so it goes once nothing is in doubt.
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
            Stage::Written | Stage::Checking(..) | Stage::Undoing(..)
        ) || self.to_put_back.is_some()
    }

    fn enter(&mut self, cx: &mut Context, stage: Stage) {
        self.stage = stage;
        self.waiters.wake(cx);
        if stage != Stage::Ready || self.is_over {
            cx.wake(TEND);
        }
    }
}

#[derive(Default)]
pub struct Guards {
    table: Table<Location, Guard>,
    /// Where each fade writes. The layout forgets that at a move.
    locations: Table<ParameterId, Location>,
    listeners: usize,
    /// A guard may have come into doubt since none was last found to be.
    may_have_doubt: bool,
}

impl Guards {
    /// Adds the witness. The write must follow at once.
    pub fn begin(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        follows: &mut Follows,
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
                stage: Stage::Ready,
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
        guard.stage = Stage::Written;
        self.may_have_doubt = true;
        self.locations.insert(id, location);
        Ok(())
    }

    /// Called after the write.
    pub fn read_back(&mut self, cx: &mut Context, link: &mut Link, location: Location) {
        let guard = self.table.get_mut(&location);
        if let Some(guard) = guard.filter(|guard| guard.expected.may_snap()) {
            let args = location.args(None);
            guard.read_back =
                Some(link.add_question(cx, Owner::Guard(location), location.getter(), &args));
        }
    }

    /// Takes the read before a write or the one after it. `raw` is `None` if it got no answer.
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
        if guard.stage != Stage::Written {
            // A push has come first, but that may have been of a track which has left the place.
            let is_hands = |raw: &f32| guard.is_contested && !guard.is_own(*raw);
            if let Some(raw) = raw.filter(is_hands) {
                guard.to_put_back = Some(raw);
                cx.wake(TEND);
            }
            return;
        }
        let stage = match raw {
            None if guard.expected.has_reading() => Stage::Ready,
            // Nothing shows that any write has arrived, so the fade looks at its parameter anew.
            None => Stage::Moved,
            Some(raw) if !guard.expected.has_reading() => Stage::Checking(seq, Some(raw)),
            Some(raw) if guard.expected.is_latest(raw) => Stage::Ready,
            Some(raw) if guard.is_own(raw) => Stage::Checking(seq, Some(raw)),
            Some(raw) => {
                guard.to_put_back = Some(raw);
                Stage::Checking(seq, None)
            }
        };
        if let Some(raw) = raw {
            guard.expected.note_settled_reading(raw);
        }
        guard.expected.note_write(guard.written);
        guard.enter(cx, stage);
    }

    /// After a move a listener tells of another track, so the names after `seq` must confirm it.
    pub fn note_push(&mut self, cx: &mut Context, location: Location, raw: f32, seq: u64) {
        let is_foreign = |guard: &Guard| {
            // Between the two reads of one datagram, nothing but the write can push.
            let is_of_write = guard.read_back.is_some() && guard.stage != Stage::Written;
            guard.expected.has_reading() && !is_of_write && !guard.is_own(raw)
        };
        // It may be another fade's write, which has landed on a track that moved.
        let is_a_fades = |other: &Guard| other.written == raw;
        if !self.table.get(&location).is_some_and(is_foreign) || self.table.values().any(is_a_fades)
        {
            return;
        }
        let Some(guard) = self.table.get_mut(&location) else {
            return;
        };
        guard.is_contested = true;
        self.may_have_doubt = true;
        match guard.stage {
            // A write is on its way to undo it, and what follows now lands in the same tick.
            Stage::Written => guard.to_put_back = Some(raw),
            Stage::Ready => {}
            _ => return,
        }
        guard.enter(cx, Stage::Checking(seq, None));
    }

    pub fn verdict(&mut self, cx: &mut Context, id: ParameterId) -> Result<bool, Blocked> {
        let guard = self
            .locations
            .get(&id)
            .and_then(|location| self.table.get_mut(location));
        let Some(guard) = guard.filter(|guard| guard.id == id) else {
            return Ok(true);
        };
        match guard.stage {
            Stage::Ready => Ok(true),
            Stage::Taken => Ok(false),
            Stage::Moved | Stage::Undoing(..) => Err(Blocked::Moved),
            Stage::Written | Stage::Checking(..) => {
                guard.waiters.add(cx);
                Err(AWAITS_ANSWER)
            }
        }
    }

    /// Waits while another parameter's fade may have left its write at that place.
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

    /// Every request asks this while the companion is active, so the guards of fades that it has
    /// taken over are looked at only until they have all settled.
    pub fn has_any_in_doubt(&mut self) -> bool {
        self.may_have_doubt = self.may_have_doubt && self.table.values().any(Guard::is_in_doubt);
        self.may_have_doubt
    }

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

    /// Something else writes there now, so nothing may be put back.
    pub fn remove(&mut self, cx: &mut Context, follows: &mut Follows, location: Location) {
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
    pub fn clear(&mut self, cx: &mut Context, follows: &mut Follows) {
        for location in Vec::from_iter(self.table.keys().copied()) {
            self.remove(cx, follows, location);
        }
    }

    /// From now on nothing may be put back, as when a client is moving tracks or devices.
    pub fn give_up(&mut self, cx: &mut Context) {
        for guard in self.table.values_mut().filter(|guard| guard.is_in_doubt()) {
            guard.to_put_back = None;
            guard.enter(cx, Stage::Moved);
        }
    }

    /// Settles what is in doubt, and gives the values that are to be put back.
    pub fn tend(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        follows: &mut Follows,
    ) -> Vec<(Location, f32)> {
        let mut to_put_back = Vec::new();
        let mut over = Vec::new();
        for (&location, guard) in &mut self.table {
            if let Stage::Checking(seq, replaced) = guard.stage {
                match layout.locate(cx, link, guard.id, Since::FRESH.after(seq)) {
                    Ok(_) if replaced.is_some() && !guard.is_contested => {
                        guard.enter(cx, Stage::Ready)
                    }
                    Ok(_) => guard.enter(cx, Stage::Taken),
                    Err(Blocked::Waiting(_)) => {}
                    Err(_) => guard.enter(
                        cx,
                        replaced.map_or(Stage::Moved, |raw| Stage::Undoing(seq, raw)),
                    ),
                }
            }
            if let Stage::Undoing(seq, replaced) = guard.stage {
                // Reading what is not there would raise.
                let present = layout
                    .parameter_at(cx, link, location, Since::FRESH)
                    .and_then(|_| {
                        link.read(cx, location, Since::FRESH.after(seq + 1), Detail::Raw)
                    });
                if !matches!(present, Err(Blocked::Waiting(_))) {
                    let shows_it = present.is_ok_and(|(reading, _)| {
                        reading.raw != replaced && guard.expected.is_latest(reading.raw)
                    });
                    guard.to_put_back = shows_it.then_some(replaced);
                    guard.enter(cx, Stage::Moved);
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

//! Sees to it that the proxy's writes arrive.
//!
//! AbletonOSC does not answer a write, so the value is read afterwards. If that reading differs,
//! either the write was lost or a hand has moved the value since. `Writes` owns the last write to
//! each location, and what is needed to tell these two apart. It promises that `confirm` repeats a
//! lost write a bounded number of times, and leaves a hand's value alone.
//!
//! It also remembers which parameters Live has refused as *disabled*, such as those mapped to a
//! macro, and refuses them itself for a while, since each such write stalls Live for a tick.

use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::layout::Layout;
use crate::context::{AWAITS_ANSWER, Blocked, Chore, Context, ParameterId, Table, Task, Waiters};
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::ledger::{MessageFate, Owner};
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Delivery, Detail, Landing, SongControl};
use crate::osc::Arg;
use crate::protocol::ClientError;
use crate::units::exact_key;

const MAX_WRITES: usize = 16_384;
const MAX_REWRITES: u8 = 8;
/// How late a doubled or overtaken datagram may still undo a write.
pub const STRAGGLERS: Duration = Duration::from_millis(400);
/// A disabled parameter is tried again once no client has set it for this long.
const DISABLED_AT_REST: Duration = Duration::from_secs(1);
/// While sets for a disabled parameter keep coming, it is tried again after this long.
const DISABLED_IN_USE: Duration = Duration::from_secs(10);

/// What is known of whether Live has handled a write.
#[derive(Clone, Copy, PartialEq)]
enum Receipt {
    /// The write left with no question after it, so nothing will say.
    NotAskedFor,
    Awaited,
    /// A later message of the same datagram was answered.
    Received,
    /// Live has gone past the write with no sign of having handled it.
    Missing,
}

struct WriteRecord {
    id: ParameterId,
    seq: u64,
    raw: f32,
    /// The value that Live should show: `raw`, or what Live was seen to round that to.
    held: f32,
    receipt: Receipt,
    /// The mark of the read-back, if there is one in the write's own datagram.
    read_at: Option<u64>,
    /// The key of the text that was read just before the write.
    text_before: Option<u64>,
    /// The value that was read just before the write.
    raw_before: Option<f32>,
    /// The values of earlier writes. Live shows one of them if this write is lost or overtaken.
    earlier: ArrayVec<f32, 8>,
    /// When the write last left, or a sweep last put its parameter back.
    sent_at: Option<Instant>,
    /// The value in Live's last answer before the write. A late copy of that answer could be
    /// mistaken for the read-back.
    last_read: Option<f32>,
    rewrites: u8,
    /// A write to this location may have raised. Each exception costs every client a tick, so until
    /// a write gets through, only one is sent at a time.
    is_suspect: bool,
    /// Set if the previous write left so recently that a late copy of it could undo this one. It
    /// has the time when that danger is over, and from then on also the mark of that moment.
    recheck: Option<(Instant, Option<u64>)>,
    waiters: Waiters,
}

#[derive(Default)]
pub struct Writes {
    last: Table<Location, WriteRecord>,
    /// When Live refused a parameter, and when a client last tried it.
    disabled: Table<ParameterId, (Instant, Instant)>,
    /// The mark at which a client last moved tracks or devices.
    last_known_change: u64,
}

fn is_same_raw(a: f32, b: f32) -> bool {
    (a - b).abs() <= 4.0 * f32::EPSILON * a.abs().max(b.abs())
}

impl WriteRecord {
    fn new(id: ParameterId, raw: f32) -> Self {
        Self {
            id,
            seq: 0,
            raw,
            held: raw,
            receipt: Receipt::Received,
            read_at: None,
            text_before: None,
            raw_before: None,
            earlier: ArrayVec::new(),
            sent_at: None,
            last_read: None,
            rewrites: 0,
            is_suspect: false,
            recheck: None,
            waiters: Waiters::default(),
        }
    }

    fn send(&mut self, cx: &mut Context, link: &mut Link, location: Location, delivery: Delivery) {
        let owner = Owner::Write(location);
        self.sent_at = Some(cx.now());
        self.receipt = Receipt::Awaited;
        self.read_at = None;
        self.text_before = None;
        match delivery {
            Delivery::OneForOne | Delivery::Plain | Delivery::Moving => {
                self.seq = link.add_write(cx, owner, location, self.raw);
                // Fades in beats ask for the tempo all the time, and those answers all look alike.
                // So only a marker can show that this very datagram has arrived. Without that
                // receipt, a hand on the tempo would look like a lost write, and be undone.
                if location == Location::Song(SongControl::Tempo) {
                    link.add_marker(cx);
                }
            }
            Delivery::ReadBack(detail) => {
                // In a datagram of its own, an exception has one cause and loses nothing else.
                link.send(cx);
                let query = Query::of_value(location, detail);
                if let Query::Reading(_) = query {
                    for (address, args) in [Query::Value(location), query].map(Query::message) {
                        link.add_question(cx, Owner::Before(location), address, &args);
                    }
                }
                self.seq = link.add_write(cx, owner, location, self.raw);
                let last = link.add_query(cx, query);
                // A reading is two questions, and the value is the first of them.
                self.read_at = Some(last - u64::from(matches!(query, Query::Reading(_))));
                link.send(cx);
            }
        }
    }

    /// Whether finding `raw` in Live means that this write has not arrived, or was overtaken.
    fn is_lost(&self, raw: f32, is_lossy: bool) -> bool {
        let is_earlier = self
            .earlier
            .iter()
            .chain(&self.last_read)
            .any(|&earlier| is_same_raw(earlier, raw));
        match self.receipt {
            Receipt::Received => is_earlier && is_lossy,
            Receipt::NotAskedFor => is_earlier || is_lossy,
            Receipt::Awaited | Receipt::Missing => true,
        }
    }
}

impl Writes {
    /// Refuses a parameter that Live has lately refused as disabled.
    pub fn check_enabled(&mut self, now: Instant, id: ParameterId) -> Result<(), ClientError> {
        let Some((found, tried)) = self.disabled.get_mut(&id) else {
            return Ok(());
        };
        if now - std::mem::replace(tried, now) < DISABLED_AT_REST && now - *found < DISABLED_IN_USE
        {
            return Err(ClientError::disabled());
        }
        self.disabled.remove(&id);
        Ok(())
    }

    /// A client has moved tracks or devices at this mark. Writes from before it are taken to have
    /// hit the right parameter.
    pub fn note_known_change(&mut self, seq: u64) {
        self.last_known_change = seq;
    }

    pub fn note_disabled(&mut self, now: Instant, id: ParameterId) {
        self.disabled
            .retain(|_, (found, _)| now - *found < DISABLED_IN_USE);
        self.disabled.insert(id, (now, now));
    }

    /// Sends a write, or adds it to the link's next datagram. Waits while an earlier write to that
    /// location may be about to raise.
    pub fn write(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        (id, location): (ParameterId, Location),
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        self.check_enabled(cx.now(), id)?;
        // For the least delay, a one-for-one write leaves before the bookkeeping below, unless the
        // last write there may have raised.
        let is_suspect = || {
            link.presence().raised_within(DISABLED_IN_USE, cx.now())
                && self
                    .last
                    .get(&location)
                    .is_some_and(|write| write.is_suspect)
        };
        let is_prompt = delivery == Delivery::OneForOne && !is_suspect();
        let sent = is_prompt.then(|| link.send_unrationed(cx, location, raw));
        if self.last.len() >= MAX_WRITES {
            self.last
                .retain(|_, write| write.receipt == Receipt::Awaited);
        }
        let new = || WriteRecord::new(id, raw);
        let write = self.last.entry(location).or_insert_with(new);
        if write.id != id {
            write.waiters.wake(cx);
            *write = new();
        }
        if write.is_suspect && write.receipt == Receipt::Awaited && sent.is_none() {
            write.waiters.add(cx);
            return Err(AWAITS_ANSWER);
        }
        if write.earlier.is_full() {
            write.earlier.remove(0);
        }
        write.earlier.push(write.held);
        let now = cx.now();
        let before = write.sent_at.replace(now);
        let may_be_overtaken = before.is_some_and(|at| now - at < STRAGGLERS);
        write.raw_before = None;
        write.raw = raw;
        write.held = raw;
        write.rewrites = 0;
        write.recheck = may_be_overtaken.then_some((now + STRAGGLERS, None));
        write.last_read = None;
        if let Some(seq) = sent {
            write.seq = seq;
            write.receipt = Receipt::NotAskedFor;
            write.read_at = None;
            write.text_before = None;
            return Ok(());
        }
        let answer = link.cache().last(Query::Value(location));
        let recent = answer.filter(|answer| cx.now() - answer.at < STRAGGLERS);
        write.last_read = recent.map(|answer| answer.number() as f32);
        let needs_read_back = write.is_suspect && !matches!(delivery, Delivery::ReadBack(_));
        let delivery = if needs_read_back {
            Delivery::ReadBack(Detail::Raw)
        } else {
            delivery
        };
        write.send(cx, link, location, delivery);
        Ok(())
    }

    /// Reads what the last write to a parameter came to, and repeats the write if it was lost.
    /// Gives `None` if somebody else has set the parameter since.
    pub fn confirm(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        id: ParameterId,
        since: Since,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        self.check_enabled(cx.now(), id)?;
        let location = layout.location(id);
        let write = match location {
            Some(location) => self.last.get_mut(&location),
            None => self.last.values_mut().find(|write| write.id == id),
        };
        let Some(write) = write else { return Ok(None) };
        // A hand may have moved the track just before the write, which has then hit something else.
        // Names from after the write rule that out.
        let is_in_place = match write.seq < self.last_known_change {
            true => Ok(()),
            false => layout.check_node(cx, link, id.node, Since::FRESH.after(write.seq)),
        };
        let Some(location) = layout.location(id) else {
            return match (write.receipt, is_in_place) {
                (Receipt::Awaited, _) => {
                    write.waiters.add(cx);
                    Err(AWAITS_ANSWER)
                }
                (Receipt::Missing, _) => Err(Blocked::Moved),
                (_, is_in_place) => is_in_place.map(|()| None),
            };
        };
        let is_lossy = link.presence().is_lossy(cx.now());
        let mut since = since.after(write.seq);
        if let Some((at, after)) = &mut write.recheck
            && is_lossy
            && cx.now() >= *at
        {
            since = since.after(*after.get_or_insert(link.next_seq()));
        }
        let (detail, (reading, seq)) = match link.read(cx, location, since, detail) {
            Err(Blocked::Refused(_)) => (Detail::Raw, link.read(cx, location, since, Detail::Raw)?),
            read => (detail, read?),
        };
        is_in_place?;
        let is_from_same_datagram = write.read_at == Some(seq);
        // No hand can come between a write and a read in the same datagram, so another value there
        // means that Live has rounded. But the write may also have been lost, and a late answer to
        // an older question mistaken for the read-back. If that may be so, the write is repeated
        // first.
        let is_sure = write.receipt == Receipt::Received && write.last_read != Some(reading.raw);
        let least_rewrites = if is_lossy { 3 } else { u8::from(!is_sure) };
        if is_from_same_datagram && write.rewrites >= least_rewrites {
            write.held = reading.raw;
        }
        if is_same_raw(reading.raw, write.held) {
            write.receipt = Receipt::Received;
            // The write has landed, but a late copy of the previous one may still undo it.
            if let Some((at, None)) = write.recheck {
                if is_lossy {
                    cx.retry_at(at);
                    return Err(AWAITS_ANSWER);
                }
                cx.wake_at(Task::Live(Chore::Recheck(id)), at.max(cx.now()));
            }
            let has_changed = write
                .text_before
                .is_some_and(|before| before != exact_key(&reading.text));
            return Ok(Some(Landing {
                reading,
                detail,
                raw_before: write.raw_before,
                text_followed: is_from_same_datagram && has_changed,
                is_doubtful: is_lossy,
            }));
        }
        if !is_from_same_datagram && !write.is_lost(reading.raw, is_lossy) {
            return Ok(None);
        }
        if write.rewrites == MAX_REWRITES {
            return Err(ClientError::timeout().into());
        }
        layout.locate(cx, link, id, Since::FRESH)?;
        if link.has_room_for(cx, 6) {
            write.rewrites += 1;
            write.send(cx, link, location, Delivery::ReadBack(detail));
            link.read(cx, location, since.after(write.seq), detail)?;
        }
        Err(AWAITS_ANSWER)
    }

    /// Confirms a landed write once more, if the link has turned out to be lossy since.
    pub fn recheck(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        id: ParameterId,
    ) {
        let write = layout
            .location(id)
            .and_then(|location| self.last.get(&location));
        let Some((at, _)) = write.and_then(|write| write.recheck) else {
            return;
        };
        if link.presence().is_lossy(cx.now()) && cx.now() < at + 5 * STRAGGLERS {
            let _ = self.confirm(cx, link, layout, id, Since::FRESH, Detail::Raw);
        }
    }

    /// Takes what became of the write at `seq`, now that Live is past it.
    pub fn settle(&mut self, cx: &mut Context, location: Location, seq: u64, fate: MessageFate) {
        let awaited =
            |write: &&mut WriteRecord| write.seq == seq && write.receipt == Receipt::Awaited;
        if let Some(write) = self.last.get_mut(&location).filter(awaited) {
            write.receipt = if fate == MessageFate::Done {
                Receipt::Received
            } else {
                Receipt::Missing
            };
            write.is_suspect &= fate != MessageFate::Done;
            write.waiters.wake(cx);
        }
    }

    /// Takes the value or the text that was read just before a write.
    pub fn note_before(&mut self, location: Location, answer: Option<Arg>) {
        match self.last.get_mut(&location).zip(answer) {
            Some((write, Arg::Str(text))) => write.text_before = Some(exact_key(text)),
            // Before a repeated write, Live may already hold the first copy, so only the first
            // counts.
            Some((write, raw)) if write.rewrites == 0 && write.read_at.is_some() => {
                write.raw_before = raw.number().map(|raw| raw as f32)
            }
            _ => {}
        }
    }

    /// Live raised, and a write to this location was the cause or may have been.
    pub fn note_raised(&mut self, now: Instant, location: Location, is_disabled: bool) {
        let Some(write) = self.last.get_mut(&location) else {
            return;
        };
        write.is_suspect = true;
        let id = write.id;
        if is_disabled {
            self.note_disabled(now, id);
        }
    }

    /// A sweep has put this value back. A late copy of that message could undo the next write.
    pub fn note_restored(&mut self, now: Instant, id: ParameterId, location: Location, raw: f32) {
        let new = || WriteRecord::new(id, raw);
        self.last.entry(location).or_insert_with(new).sent_at = Some(now);
    }

    /// Drops the last write to a location, so that it is never repeated over somebody else's.
    pub fn forget(&mut self, cx: &mut Context, location: Location) {
        if let Some(mut write) = self.last.remove(&location) {
            write.waiters.wake(cx);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::stock::testing::StockBench;

    const SET_VOLUME: &str = "/live/track/set/volume";

    /// Writes 0.8 to the volume of "Bass", and lets a tick pass.
    fn write(bench: &mut StockBench) -> ParameterId {
        let location = Location::Volume(0);
        let id = bench.id_at(location);
        let written = bench.finish(|stock, cx| {
            stock
                .writes
                .write(cx, &mut stock.link, (id, location), 0.8, Delivery::Plain)
        });
        assert_eq!(written, Ok(()));
        bench.run_ticks(1);
        id
    }

    fn confirm(bench: &mut StockBench, id: ParameterId) -> Option<f32> {
        let landing = bench.finish(|stock, cx| {
            let (link, layout) = (&mut stock.link, &mut stock.layout);
            stock
                .writes
                .confirm(cx, link, layout, id, Since::FRESH, Detail::Raw)
        });
        landing.unwrap().map(|landing| landing.reading.raw)
    }

    #[test]
    fn a_write_that_arrives_is_sent_once() {
        let mut bench = StockBench::new();
        let id = write(&mut bench);
        assert_eq!(confirm(&mut bench, id), Some(0.8));
        assert_eq!(bench.count(SET_VOLUME), 1);
    }

    #[test]
    fn a_lost_write_is_repeated() {
        let mut bench = StockBench::new();
        bench.loses = Some(SET_VOLUME);
        let id = write(&mut bench);
        assert_eq!(bench.tracks[0].volume, 0.5);
        assert_eq!(confirm(&mut bench, id), Some(0.8));
        assert_eq!(bench.tracks[0].volume, 0.8);
    }

    #[test]
    fn a_hand_that_comes_after_the_write_is_left_alone() {
        let mut bench = StockBench::new();
        let id = write(&mut bench);
        bench.move_volume(0, 0.2);
        assert_eq!(confirm(&mut bench, id), None);
        assert_eq!(bench.tracks[0].volume, 0.2);
    }

    #[test]
    fn a_disabled_parameter_is_refused_until_it_has_rested() {
        let mut bench = StockBench::new();
        let id = bench.id_at(Location::Volume(0));
        let now = bench.cx.now();
        let mut writes = Writes::default();
        writes.note_disabled(now, id);
        assert_eq!(writes.check_enabled(now, id), Err(ClientError::disabled()));
        assert_eq!(writes.check_enabled(now + DISABLED_AT_REST, id), Ok(()));
    }
}

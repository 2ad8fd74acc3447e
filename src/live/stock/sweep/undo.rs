//! Makes sure that a sweep has left nothing behind.
//!
//! An `Undo` owns one journal. It finds the parameter, reads the value and the mute, writes back
//! what is still the sweep's, and reads again until both are right. It promises to write the value
//! only over one that the sweep left, except for a first `put_back` that is sent without waiting. A
//! witness goes with each write, so a hand's value that is hit all the same is restored in turn. If
//! Live answers but the undo does not succeed, it ends with a warning.

use std::time::{Duration, Instant};

use super::super::layout::Layout;
use super::super::writes::STRAGGLERS;
use super::whereabouts::{LastSeen, PresentPlace, Whereabouts};
use super::witness::{MuteWitness, ValueWitness};
use crate::context::{AWAITS_ANSWER, Blocked, Context, Notice};
use crate::live::Detail;
use crate::live::link::Link;
use crate::live::link::cache::{FRESH, Since};
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::osc::Arg;
use crate::profile::Journal;
use crate::quote::quoted;

/// The most writes of the value. A disabled parameter cannot be restored, and each try stalls Live.
const MAX_RESTORES: u8 = 8;
const MAX_UNMUTES: u8 = 30;
/// An undo gives up after this long, since no other sweep can start until it ends.
const LONGEST_TRY: Duration = Duration::from_secs(30);

/// Why an undo is needed, which decides how it finds its parameter and what it may touch.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    /// A round may not have run to its end, a parameter was dragged along, or a mute has hit the
    /// wrong track.
    Doubt,
    /// A round found another value or mute than it put back, so it has overwritten those. The undo
    /// goes by the journal's indices and not by names, so it is dropped after this time. The round
    /// is known to have run there, so the mute is put back whatever the value is by now.
    Overwritten(Instant),
    /// A step or an undo may have hit something that had just taken the parameter's place. This too
    /// goes by indices until this time. But only the written value proves the hit, so unless that
    /// value is found there, the mute is left alone as well.
    Stray(Instant),
    /// A sweep that took steps has ended. Its journal is on disk.
    Steps,
    /// Like `Steps`, but after a kill or the loading of a song, so the song may be another. Nothing
    /// is touched unless the parameter still has a value that the sweep left.
    Recovery,
}

/// What is known of the mute having been put back.
#[derive(Clone, Copy, PartialEq)]
enum Unmute {
    Unknown,
    /// The unmute was sent at this mark. It may have hit a track that had just taken the index.
    Sent {
        seq: u64,
        has_arrived: bool,
        /// The unmute left in one datagram with a write that had to change the value. So if the
        /// value is back, the unmute has arrived too.
        is_with_value: bool,
    },
    /// A round's spare unmute was sent at this mark. It is taken to hit the same track as the mute.
    AfterRound(u64),
    Done,
}

/// What `Undo::put_back` is to write.
pub struct PutBack {
    /// Whether the value is written.
    pub restores: bool,
    pub mute: Option<bool>,
    /// It is known what Live made of the sweep's last write, rounding included. So if the witness
    /// sees a value that the journal does not have, that is a hand's.
    pub knows_value: bool,
}

impl PutBack {
    pub const VALUE_ONLY: Self = Self {
        restores: true,
        mute: None,
        knows_value: false,
    };
}

pub struct Undo {
    journal: Journal,
    cause: Cause,
    whereabouts: Whereabouts,
    /// Only answers from after this mark say how things stand.
    after: Option<u64>,
    tried_since: Option<Instant>,
    /// When to check once more, since a late copy of a step may still be on its way.
    second_look: Option<Instant>,
    /// How often the value and the mute have been written.
    restores: u8,
    unmutes: u8,
    witness: ValueWitness,
    /// The `knows_value` of the `PutBack` that the witness went with.
    knows_value: bool,
    mute_witness: MuteWitness,
    /// The mark at which things were last put back.
    put_back_at: Option<u64>,
    unmute: Unmute,
    /// When the sweep's mute left, if that is known.
    muted_at: Option<Instant>,
    /// The unmute left so long after the mute that no late copy of the mute can have followed it.
    is_unmute_final: bool,
    /// The parameter is not at the journal's indices, so clients' writes to those are about
    /// another.
    has_moved: bool,
    /// The journal for a write that has hit something which had just taken the parameter's place.
    stray: Option<Journal>,
}

/// The journal for a write that went to the indices in `journal` but hit something else. It
/// replaced `found`, and may have left any of `left`.
///
/// The mute that went with it is put back too. Names cannot show whether that one strayed, because
/// a default name such as `2-Audio` stays with the index when tracks change places.
pub fn stray_write(journal: &Journal, found: f32, left: Vec<f32>, mute: &MuteWitness) -> Journal {
    Journal {
        original: found,
        left,
        mute: mute.replaced(),
        ..journal.clone()
    }
}

pub fn location_of(journal: &Journal) -> Location {
    Location::Parameter(journal.track.0, journal.device.0, journal.parameter.0)
}

pub fn add_mute(cx: &mut Context, link: &mut Link, track: i32, mute: bool) -> u64 {
    let args = [Arg::Int(track), Arg::Int(mute.into())];
    link.add(cx, Owner::Sweep, "/live/track/set/mute", &args)
}

impl Undo {
    pub fn new(journal: Journal, cause: Cause) -> Self {
        Self {
            journal,
            cause,
            whereabouts: Whereabouts::default(),
            after: None,
            tried_since: None,
            second_look: None,
            restores: 0,
            unmutes: 0,
            witness: ValueWitness::default(),
            knows_value: false,
            mute_witness: MuteWitness::default(),
            put_back_at: None,
            unmute: Unmute::Unknown,
            muted_at: None,
            is_unmute_final: false,
            has_moved: false,
            stray: None,
        }
    }

    pub fn set_seen(&mut self, seen: Option<[LastSeen; 2]>) {
        self.whereabouts = Whereabouts::new(seen);
    }

    pub fn journal(&self) -> &Journal {
        &self.journal
    }

    /// Has `change` bring the journal in line with somebody's write.
    pub fn overrule(&mut self, change: impl Fn(&mut Journal) -> bool) {
        if self.has_moved {
            return;
        }
        let original = self.journal.original;
        change(&mut self.journal);
        if self.journal.original != original {
            // What it saw is from before that write, and no hand's.
            self.witness = ValueWitness::default();
        }
    }

    pub fn is_on_disk(&self) -> bool {
        matches!(self.cause, Cause::Steps | Cause::Recovery)
    }

    /// Writes the value and the mute back, each after a witness.
    ///
    /// The two go in one datagram, since after a kill only the swept value shows that the mute is
    /// the sweep's. The mute then goes again on its own, in case the write of the value raises.
    pub fn put_back(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        location: Location,
        what: PutBack,
    ) {
        let PutBack {
            restores,
            mute,
            knows_value,
        } = what;
        link.send(cx);
        let goes_by_indices = matches!(self.cause, Cause::Overwritten(_) | Cause::Stray(_));
        if let Some(mute) = mute.filter(|_| !goes_by_indices) {
            self.mute_witness = MuteWitness::ask(cx, link, location.track(), mute);
        }
        if restores {
            self.witness = ValueWitness::ask(cx, link, location);
            self.knows_value = knows_value;
            link.add_write(cx, Owner::Sweep, location, self.journal.original);
            if let Some(mute) = mute {
                add_mute(cx, link, location.track(), mute);
            }
            link.send(cx);
        }
        if let Some(mute) = mute {
            self.is_unmute_final = self.muted_at.is_some_and(|at| cx.now() - at >= STRAGGLERS);
            self.unmute = Unmute::Sent {
                seq: add_mute(cx, link, location.track(), mute),
                has_arrived: false,
                is_with_value: restores
                    && knows_value
                    && self.journal.left.last() != Some(&self.journal.original),
            };
        }
        link.send(cx);
        self.put_back_at = Some(link.next_seq() - 1);
    }

    /// Takes the mark of a round's spare unmute, and whether Live is known to have handled it.
    pub fn after_unmute(self, unmute: Option<(u64, bool)>) -> Self {
        let unmute = match unmute {
            Some((_, true)) => Unmute::Done,
            Some((seq, false)) => Unmute::AfterRound(seq),
            None => Unmute::Unknown,
        };
        Self { unmute, ..self }
    }

    pub fn after_mute(self, muted_at: Option<Instant>) -> Self {
        Self { muted_at, ..self }
    }

    /// The parameter has moved. `stray` is the journal for the last step, if that hit something
    /// else.
    pub fn after_move(self, stray: Option<Journal>) -> Self {
        Self {
            has_moved: true,
            stray,
            ..self
        }
    }

    pub fn take_stray(&mut self) -> Option<Journal> {
        self.stray.take()
    }

    /// Whether Live, which has got as far as `progress`, has handled the writes that put things
    /// back. A round has done so in its own bundle.
    pub fn is_put_back(&self, progress: u64) -> bool {
        self.put_back_at
            .map_or(self.cause == Cause::Doubt, |seq| progress >= seq)
    }

    /// Takes an answer for the witnesses. Gives a journal if they show that another track was hit.
    pub fn note_answer(&mut self, seq: u64, answer: Arg) -> Option<Journal> {
        self.witness.note_answer(seq, answer);
        self.mute_witness.note_answer(seq, answer, &self.journal)
    }

    pub fn note_done(&mut self, seq: u64) {
        match &mut self.unmute {
            Unmute::Sent {
                seq: sent,
                has_arrived,
                ..
            } => *has_arrived |= *sent == seq,
            Unmute::AfterRound(sent) if *sent == seq => self.unmute = Unmute::Done,
            _ => {}
        }
    }

    /// Checks and writes as far as the answers allow. True once there is nothing left to do.
    pub fn advance(&mut self, cx: &mut Context, link: &mut Link, layout: &mut Layout) -> bool {
        let now = cx.now();
        // The time limit runs only while Live answers. While it is away, the undo waits.
        self.tried_since
            .take_if(|_| link.presence().silence(now) >= FRESH);
        if now - *self.tried_since.get_or_insert(now) >= LONGEST_TRY {
            let name = &self.journal.parameter.1;
            let track = &self.journal.track.1;
            let text = format!(
                "a sweep could not be undone: check {} and the mute of track {}",
                quoted(name),
                quoted(track)
            );
            cx.notify(Notice::Warning(text));
            return true;
        }
        cx.retry_at(
            self.second_look
                .filter(|&at| at > now)
                .unwrap_or(now + FRESH),
        );
        while self.second_look.is_none_or(|at| at <= now) {
            let since = Since::FRESH.after(*self.after.get_or_insert(link.next_seq()));
            match self.check(cx, link, layout, since) {
                Ok(true) => return true,
                Ok(false) | Err(Blocked::Moved) => self.after = None,
                Err(_) => return false,
            }
        }
        cx.retry_at(now + STRAGGLERS);
        false
    }

    /// Called when the parameter has moved. If the last write's witness saw a foreign value, that
    /// write has hit another parameter, which needs an undo of its own.
    fn look_for_stray(&mut self) {
        if let Some(raw) = self.witness.take_by_hand(&self.journal) {
            let left = vec![self.journal.original];
            self.stray = Some(stray_write(&self.journal, raw, left, &self.mute_witness));
        }
    }

    fn warn_of_mute(&self, cx: &mut Context) {
        let (name, track) = (&self.journal.parameter.1, &self.journal.track.1);
        cx.notify(Notice::Warning(format!(
            "a sweep of {} was cut short, but the set has changed since; track {} is left muted",
            quoted(name),
            quoted(track)
        )));
    }

    /// Reads how things stand, and puts back what is wrong. True if nothing is left to do, and
    /// false if it has to be called again with newer answers.
    fn check(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        since: Since,
    ) -> Result<bool, Blocked> {
        let (location, found) = match self.cause {
            Cause::Overwritten(until) | Cause::Stray(until) if cx.now() > until => return Ok(true),
            Cause::Overwritten(_) | Cause::Stray(_) => (location_of(&self.journal), None),
            _ => match self
                .whereabouts
                .find(cx, link, layout, &self.journal, since)?
            {
                Some(found) => (found.location, Some(found)),
                None => {
                    self.look_for_stray();
                    if self.whereabouts.has_ruled_out_any() && self.journal.mute == Some(false) {
                        self.warn_of_mute(cx);
                    }
                    return Ok(true);
                }
            },
        };
        let track = location.track();
        let guess = found.as_ref().and_then(|found| found.guess);
        let has_namesakes = found.as_ref().is_some_and(|found| found.has_namesakes);
        let mute = link
            .cache_mut()
            .need(cx, Query::Mute(track), since)
            .map(|mute| (mute.number() != 0.0, mute.seq));
        let (reading, value_seq) = link.read(cx, location, since, Detail::Raw)?;
        let (is_muted, mute_seq) = mute?;
        self.has_moved = location != location_of(&self.journal);
        if self.has_moved {
            self.look_for_stray();
        }
        self.adopt_hands_value();
        let journal = &self.journal;
        let is_the_sweeps = location.device().is_some() && journal.left.contains(&reading.raw);
        if let Some(twin) = guess.filter(|_| !is_the_sweeps && self.restores == 0) {
            self.whereabouts.rule_out(twin);
            return Ok(false);
        }
        if matches!(self.cause, Cause::Stray(_)) && !is_the_sweeps && self.restores == 0 {
            return Ok(true);
        }
        let is_taken_over = !is_the_sweeps && self.cause == Cause::Recovery;
        let restore =
            is_the_sweeps && reading.raw != journal.original && self.restores < MAX_RESTORES;
        self.settle_unmute(track, reading.raw, has_namesakes);
        let journal = &self.journal;
        let is_settled = self.unmute == Unmute::Done && (!restore || self.is_unmute_final);
        let mute = journal
            .mute
            .filter(|&mute| mute != is_muted && !is_settled && self.unmutes < MAX_UNMUTES);
        // These readings count only if nothing moved while they were taken.
        if let Some(PresentPlace { id, .. }) = found {
            layout.locate(cx, link, id, Since::FRESH.after(value_seq.max(mute_seq)))?;
        }
        if journal.mute == Some(is_muted) {
            self.unmute = Unmute::Done;
        }
        if is_taken_over || !restore && mute.is_none() {
            if is_taken_over && mute == Some(false) {
                self.warn_of_mute(cx);
            }
            // A step that was doubled or overtaken may yet arrive.
            let looks_again = self.cause == Cause::Steps
                && link.presence().is_lossy(cx.now())
                && self.second_look.is_none();
            self.second_look = looks_again.then(|| cx.now() + STRAGGLERS);
            return Ok(!looks_again);
        }
        if !link.has_room_for(cx, 6) {
            return Err(AWAITS_ANSWER);
        }
        self.put_right(cx, link, layout, location, restore, mute);
        Ok(false)
    }

    /// If the last write of this undo has replaced a hand's value, that is the one to go back to.
    fn adopt_hands_value(&mut self) {
        let by_hand = self.witness.take_by_hand(&self.journal);
        if let Some(raw) = by_hand.filter(|_| self.knows_value) {
            self.journal.left = vec![self.journal.original];
            self.journal.original = raw;
        }
    }

    /// Notes whether the unmute has reached the right track, which is now at `track` and whose
    /// parameter reads `raw`. Any later mute is a hand's and stays. A late copy of the first step
    /// could mute again, but that would bring the step's value too.
    fn settle_unmute(&mut self, track: i32, raw: f32, has_namesakes: bool) {
        let Unmute::Sent {
            has_arrived,
            is_with_value,
            ..
        } = self.unmute
        else {
            return;
        };
        let is_handled = has_arrived || is_with_value && raw == self.journal.original;
        let hit_own_track =
            track == self.journal.track.0 || self.mute_witness.is_own_track() && !has_namesakes;
        if is_handled && hit_own_track {
            self.unmute = Unmute::Done;
        }
    }

    /// Writes back what `check` has found to be wrong, and points the journal at `location`.
    fn put_right(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        location: Location,
        restore: bool,
        mute: Option<bool>,
    ) {
        let journal = &mut self.journal;
        if self.cause == Cause::Recovery {
            let (name, track_name) = (&journal.parameter.1, &journal.track.1);
            cx.notify(Notice::Info(format!(
                "undoing an unfinished sweep of {} on track {}",
                quoted(name),
                quoted(track_name)
            )));
            self.cause = Cause::Steps;
        }
        if let Location::Parameter(track, device, parameter) = location {
            journal.track = (track, layout.last_track_name(track).into());
            journal.device.0 = device;
            journal.parameter.0 = parameter;
            self.has_moved = false;
        }
        self.put_back(
            cx,
            link,
            location,
            PutBack {
                restores: restore,
                mute,
                knows_value: true,
            },
        );
        layout.note_write(link, location);
        self.restores += u8::from(restore);
        self.unmutes += u8::from(mute.is_some());
    }
}

//! The proxy's own questions to Live, and the latest answer to each.
//!
//! Callers say what they need and how recent it must be, and try again later if it is missing.
//! Asking, asking again after a loss, and keeping answers fresh all happen here.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::topic::Spot;
use crate::engine::Table;
use crate::osc::{Arg, Message};
use crate::units::Names;

const MAX_FACTS: usize = 16_384;
/// The oldest that knowledge of the set may be when it is used.
pub const FRESH: Duration = Duration::from_secs(1);
/// From this age a fact in use is asked again, a few a tick, so that it never goes stale.
const RIPE: Duration = Duration::from_millis(350);
/// How long after its last use a fact is kept fresh.
const WARM: Duration = Duration::from_secs(2);
/// A question that raised is not repeated sooner, since each exception stalls Live's tick.
const BACK_OFF: Duration = Duration::from_millis(700);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Question {
    TrackCount,
    /// A range of tracks, or all.
    TrackNames(Option<(i32, i32)>),
    TrackName(i32),
    DeviceNames(i32),
    DeviceClasses(i32),
    ParameterNames(i32, i32),
    Minima(i32, i32),
    Maxima(i32, i32),
    Quantized(i32, i32),
    Tempo,
    RecordMode,
    SessionRecord,
    Mute(i32),
    Value(Spot),
    Text(Spot),
}

impl Question {
    pub fn message(self) -> (&'static str, ArrayVec<Arg<'static>, 4>) {
        let (address, ids): (_, &[i32]) = match self {
            Self::TrackCount => ("/live/song/get/num_tracks", &[]),
            Self::TrackNames(None) => ("/live/song/get/track_names", &[]),
            Self::TrackNames(Some((first, end))) => ("/live/song/get/track_names", &[first, end]),
            Self::TrackName(t) => ("/live/track/get/name", &[t]),
            Self::DeviceNames(t) => ("/live/track/get/devices/name", &[t]),
            Self::DeviceClasses(t) => ("/live/track/get/devices/class_name", &[t]),
            Self::ParameterNames(t, d) => ("/live/device/get/parameters/name", &[t, d]),
            Self::Minima(t, d) => ("/live/device/get/parameters/min", &[t, d]),
            Self::Maxima(t, d) => ("/live/device/get/parameters/max", &[t, d]),
            Self::Quantized(t, d) => ("/live/device/get/parameters/is_quantized", &[t, d]),
            Self::Tempo => ("/live/song/get/tempo", &[]),
            Self::RecordMode => ("/live/song/get/record_mode", &[]),
            Self::SessionRecord => ("/live/song/get/session_record", &[]),
            Self::Mute(t) => ("/live/track/get/mute", &[t]),
            Self::Value(spot) => return (spot.getter(), spot.ids()),
            Self::Text(spot) => return ("/live/device/get/parameter/value_string", spot.ids()),
        };
        (address, ids.iter().copied().map(Arg::Int).collect())
    }

    /// How many indices the reply repeats before its content.
    fn echoed(self) -> usize {
        match self {
            Self::TrackNames(_) => 0,
            _ => self.message().1.len(),
        }
    }

    /// Whether the answer says what is in the set, rather than how it is set.
    pub fn is_structure(self) -> bool {
        self < Self::Tempo
    }
}

/// How recent an answer must be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Since {
    /// Asked no earlier than this in the ledger.
    pub seq: u64,
    /// Answered no earlier than this.
    pub at: Option<Instant>,
}

impl Since {
    pub fn seq(seq: u64) -> Self {
        Self { seq, at: None }
    }

    pub fn within(now: Instant, age: Duration) -> Self {
        Self {
            seq: 0,
            at: now.checked_sub(age),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Asking {
    #[default]
    No,
    Queued,
    Sent(u64),
}

#[derive(Default)]
pub struct Fact {
    reply: Vec<u8>,
    echoed: usize,
    /// For a list of names.
    pub names: Names,
    /// Which question was answered, and when.
    pub answer: Option<(u64, Instant)>,
    /// The question whose answer last differed from the one before.
    pub changed: u64,
    /// Answers to earlier questions are void.
    floor: u64,
    asking: Asking,
    failed: Option<Instant>,
    used: Option<Instant>,
}

impl Fact {
    pub fn values(&self) -> impl Iterator<Item = Arg<'_>> {
        Message::parse(&self.reply)
            .into_iter()
            .flat_map(|reply| reply.args())
            .skip(self.echoed)
    }

    pub fn number(&self) -> Option<f64> {
        self.values().next()?.number()
    }

    pub fn text(&self) -> &str {
        self.values().next().and_then(Arg::text).unwrap_or_default()
    }
}

#[derive(Default)]
pub struct Facts {
    facts: Table<Question, Fact>,
    queue: VecDeque<Question>,
    floor: u64,
    /// Counts changes to what is in the set, first answers included.
    pub revision: u64,
    /// Counts the times that something known may have moved.
    pub upheavals: u64,
    /// Counts everything that could make a command mean something else.
    pub doubts: u64,
    /// The oldest answer that `keep_fresh` has vouched for since this was last taken.
    pub oldest_used: Option<Instant>,
    warm_until: Option<Instant>,
    /// Set when a question turns out to have been lost.
    pub saw_loss: bool,
}

/// Where the exchange with Live stands.
#[derive(Clone, Copy)]
pub struct Moment {
    pub now: Instant,
    pub progress: u64,
}

impl Facts {
    fn entry(&mut self, question: Question, now: Instant) -> &mut Fact {
        if self.facts.len() >= MAX_FACTS && !self.facts.contains_key(&question) {
            self.facts
                .retain(|_, fact| fact.answer.is_some_and(|(_, at)| now - at < FRESH));
            if self.facts.len() > MAX_FACTS / 2 {
                self.facts.clear();
            }
            self.queue.clear();
            self.facts
                .values_mut()
                .for_each(|fact| fact.asking = Asking::No);
            self.revision += 1;
        }
        self.facts.entry(question).or_default()
    }

    /// The last answer, however old.
    pub fn last(&self, question: Question) -> Option<&Fact> {
        self.facts
            .get(&question)
            .filter(|fact| !fact.reply.is_empty())
    }

    pub fn number(&self, question: Question) -> Option<f64> {
        self.last(question)?.number()
    }

    pub fn is_on(&self, question: Question) -> bool {
        self.number(question).is_some_and(|number| number != 0.0)
    }

    /// Whether there is such an answer, without asking for one.
    pub fn has(&self, question: Question, since: Since) -> bool {
        self.facts
            .get(&question)
            .is_some_and(|fact| Self::meets(fact, self.floor, since))
    }

    fn meets(fact: &Fact, floor: u64, since: Since) -> bool {
        let floor = floor.max(fact.floor).max(since.seq);
        fact.answer
            .is_some_and(|(seq, at)| seq >= floor && Some(at) >= since.at)
    }

    /// Whether there is such an answer. If not, it is asked for.
    pub fn need(&mut self, moment: Moment, question: Question, since: Since) -> bool {
        let floor = self.floor;
        let fact = self.entry(question, moment.now);
        if Self::meets(fact, floor, since) {
            return true;
        }
        let lost = matches!(fact.asking, Asking::Sent(seq) if seq <= moment.progress);
        let is_coming = match fact.asking {
            Asking::No => fact.failed.is_some_and(|at| moment.now - at < BACK_OFF),
            Asking::Queued => true,
            Asking::Sent(seq) => !lost && seq >= floor.max(fact.floor).max(since.seq),
        };
        if !is_coming {
            fact.asking = Asking::Queued;
            // Everything else waits for the list of tracks.
            match question {
                Question::TrackCount | Question::TrackNames(_) => self.queue.push_front(question),
                _ => self.queue.push_back(question),
            }
            self.saw_loss |= lost;
        }
        false
    }

    pub fn is_asking(&mut self, moment: Moment, question: Question) -> bool {
        match self.facts.get(&question).map(|fact| fact.asking) {
            Some(Asking::Sent(seq)) => !self.need(moment, question, Since::seq(seq)),
            asking => asking == Some(Asking::Queued),
        }
    }

    /// Like `need` for an answer at most a second old, and keeps it so for a while.
    pub fn keep_fresh(&mut self, moment: Moment, question: Question) -> bool {
        self.warm_until = Some(moment.now + WARM);
        let (floor, since) = (self.floor, Since::within(moment.now, FRESH));
        let fact = self.entry(question, moment.now);
        fact.used = Some(moment.now);
        let answered = fact
            .answer
            .map(|(_, at)| at)
            .filter(|_| Self::meets(fact, floor, since));
        self.oldest_used = self.oldest_used.into_iter().chain(answered).min();
        answered.is_some() || self.need(moment, question, since)
    }

    pub fn is_warm(&self, now: Instant) -> bool {
        self.warm_until.is_some_and(|until| now < until)
    }

    /// Asks again for the oldest facts in use: as few as will keep them all fresh.
    pub fn refresh_some(&mut self, moment: Moment) {
        const TICKS_PER_ROUND: usize = 6;
        const MOST_KEPT_WARM: usize = 40;
        let now = moment.now;
        let used_within = |age| move |fact: &Fact| fact.used.is_some_and(|at| now - at < age);
        let count = |age| {
            self.facts
                .values()
                .filter(|fact| used_within(age)(fact))
                .count()
        };
        // After a scene that touched hundreds of devices, only those still in use are worth it.
        let age = if count(WARM) <= MOST_KEPT_WARM {
            WARM
        } else {
            RIPE / 2
        };
        let (is_warm, warm) = (used_within(age), count(age));
        for _ in 0..warm.div_ceil(TICKS_PER_ROUND).max(3) {
            let is_idle = |fact: &Fact| match fact.asking {
                Asking::Sent(seq) => seq <= moment.progress,
                asking => asking == Asking::No && fact.failed.is_none(),
            };
            let idle = self
                .facts
                .iter_mut()
                .filter(|(_, fact)| is_warm(fact) && is_idle(fact));
            let aged = idle.filter_map(|(&question, fact)| Some((fact.answer?.1, question, fact)));
            let oldest = aged.min_by_key(|&(at, question, _)| (at, question));
            let Some((_, question, fact)) = oldest.filter(|&(at, ..)| now - at >= RIPE) else {
                break;
            };
            fact.asking = Asking::Queued;
            self.queue.push_front(question);
        }
    }

    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    pub fn next_queued(&mut self) -> Option<Question> {
        let is_queued =
            |facts: &Table<_, Fact>, q| facts.get(&q).is_some_and(|f| f.asking == Asking::Queued);
        std::iter::from_fn(|| self.queue.pop_front())
            .find(|&question| is_queued(&self.facts, question))
    }

    pub fn sent(&mut self, question: Question, seq: u64, now: Instant) {
        self.entry(question, now).asking = Asking::Sent(seq);
    }

    pub fn answered(&mut self, question: Question, seq: u64, now: Instant, reply: &Message) {
        let fact = self.entry(question, now);
        if matches!(fact.asking, Asking::Sent(sent) if sent <= seq) {
            fact.asking = Asking::No;
        }
        if fact.answer.is_some_and(|(known, _)| known > seq) {
            return;
        }
        (fact.answer, fact.failed) = (Some((seq, now)), None);
        if fact.reply != reply.bytes && !fact.reply.is_empty() {
            fact.changed = seq;
        }
        self.overhear(question, reply);
    }

    /// Takes the content of a reply, whoever asked for it, and says whether it is news.
    pub fn overhear(&mut self, question: Question, reply: &Message) -> bool {
        let Some(fact) = self
            .facts
            .get_mut(&question)
            .filter(|fact| fact.reply != reply.bytes)
        else {
            return false;
        };
        let was_known = !fact.reply.is_empty();
        fact.reply.clear();
        fact.reply.extend_from_slice(reply.bytes);
        fact.echoed = question.echoed();
        if question.is_structure() {
            fact.names = Names::new(fact.values().map(|name| name.text().unwrap_or_default()));
            self.revision += 1;
            self.upheavals += u64::from(was_known);
            self.doubts += 1;
        }
        // The text of the old value must not be paired with the new one.
        if let Question::Value(spot) = question
            && let Some(text) = self.facts.get_mut(&Question::Text(spot))
        {
            text.reply.clear();
        }
        true
    }

    pub fn failed(&mut self, question: Question, now: Instant) {
        let fact = self.entry(question, now);
        (fact.asking, fact.failed, fact.used) = (Asking::No, Some(now), None);
    }

    /// Voids the answers to one question asked before `seq`.
    pub fn void(&mut self, question: Question, seq: u64) {
        if let Some(fact) = self.facts.get_mut(&question) {
            fact.floor = seq;
            self.doubts += u64::from(question.is_structure());
        }
    }

    /// Another set was loaded: the old answers are not even hints.
    pub fn forget(&mut self, seq: u64) {
        *self = Self {
            floor: seq,
            revision: self.revision + 1,
            upheavals: self.upheavals + 1,
            doubts: self.doubts + 1,
            ..Self::default()
        };
    }

    /// Voids every answer to a question asked before `seq`.
    pub fn void_all(&mut self, seq: u64) {
        self.floor = seq;
        self.doubts += 1;
        // What was in use may be gone, and asking for it unbidden would raise.
        self.facts.values_mut().for_each(|fact| fact.used = None);
    }
}

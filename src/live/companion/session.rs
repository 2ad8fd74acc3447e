//! The exchange with the script: finding it, numbering requests, and noticing what was lost.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use crate::companion::VERSION;
use crate::context::{
    AWAITS_ANSWER, Blocked, Chore, Context, Destination, NodeId, ParameterId, Task, Waiters, hash,
};
use crate::live::{Children, Detail, Selection};
use crate::osc::{self, Arg, MAX_DATAGRAM};

const TEND: Task = Task::Live(Chore::Companion);
const HEARTBEAT: Duration = Duration::from_secs(1);
/// How often it is looked for while somebody plays.
const SEARCH: Duration = Duration::from_millis(500);
/// After this long without a word, a ping shows whether a request was lost.
const OVERDUE: Duration = Duration::from_millis(120);
/// So many requests may be on their way. More would hold Live's thread for several turns.
const MOST_UNHANDLED: u64 = 512;
const MAX_OPEN: usize = 16_384;
/// Of one request for texts.
pub const MOST_RAWS: usize = 128;
const LONGEST_REQUEST: usize = 1024;

/// A request whose answer, or failure, somebody is to hear of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ask {
    List(Children),
    Selected(Selection),
    Describe(NodeId),
    WholeDevice(NodeId, Detail),
    Texts,
    Borrowed,
    Set(ParameterId),
    Get(ParameterId),
    Listen(ParameterId),
    Nothing,
}

impl Ask {
    fn is_job(self) -> bool {
        matches!(
            self,
            Self::List(_)
                | Self::Selected(_)
                | Self::Describe(_)
                | Self::WholeDevice(..)
                | Self::Texts
        )
    }
}

pub struct Session {
    id: i32,
    /// The script's number for the set that is open, once it has answered.
    instance: Option<i32>,
    /// The last request's number, and the one from which the script counts.
    seq: u64,
    base: u64,
    handled: u64,
    last_datagram: i32,
    open: VecDeque<(u64, Ask)>,
    draft: Vec<u8>,
    last_sent: Option<Instant>,
    /// Since when something has been sent with nothing heard.
    silent_since: Option<Instant>,
    waiters: Waiters,
}

impl Session {
    /// `seq` goes on from an earlier session, so that marks keep rising.
    pub fn new(now: Instant, seq: u64) -> Self {
        Self {
            id: (hash((now, seq)) >> 34) as i32 + 1,
            instance: None,
            seq,
            base: seq,
            handled: seq,
            last_datagram: 0,
            open: VecDeque::with_capacity(MOST_UNHANDLED as usize),
            draft: Vec::with_capacity(MAX_DATAGRAM),
            last_sent: None,
            silent_since: None,
            waiters: Waiters::default(),
        }
    }

    pub fn id(&self) -> i32 {
        self.id
    }

    pub fn instance(&self) -> Option<i32> {
        self.instance
    }

    pub fn open(&mut self, cx: &mut Context, instance: i32) {
        self.instance = Some(instance);
        cx.wake_at(TEND, cx.now() + HEARTBEAT);
    }

    pub fn next_seq(&self) -> u64 {
        self.seq + 1
    }

    /// Only before the first request.
    pub fn skip_to(&mut self, seq: u64) {
        let seq = self.seq.max(seq);
        self.seq = seq;
        self.base = seq;
        self.handled = seq;
    }

    /// A request's number, given as the script has it.
    pub fn seq_of(&self, number: i32) -> u64 {
        self.base + number.max(0) as u64
    }

    pub fn number_of(&self, seq: u64) -> i32 {
        seq.saturating_sub(self.base) as i32
    }

    /// The script's numbers have 31 bits.
    pub fn is_used_up(&self) -> bool {
        self.seq - self.base > i32::MAX as u64 / 2
    }

    pub fn silence(&self, now: Instant) -> Duration {
        self.silent_since
            .map_or(Duration::ZERO, |since| now - since)
    }

    pub fn room(&self) -> usize {
        MOST_UNHANDLED.saturating_sub(self.seq - self.handled) as usize
    }

    /// Whether a request can go now. If not, the task waits.
    pub fn has_room(&mut self, cx: &mut Context) -> bool {
        let has_room = self.room() > 0 && self.open.len() < MAX_OPEN;
        if !has_room {
            self.await_progress(cx);
        }
        has_room
    }

    pub fn has_handled(&self, seq: u64) -> bool {
        self.handled >= seq.min(self.seq)
    }

    /// Waits until the script has told of every change from before `seq` was next. It tells of them
    /// before it handles any request, so if none has been sent since, an empty one is.
    pub fn await_news(&mut self, cx: &mut Context, seq: u64) -> Result<(), Blocked> {
        if self.handled >= seq {
            return Ok(());
        }
        if self.seq < seq {
            self.ask(cx, Ask::Nothing, "/ping", []);
        }
        self.await_progress(cx);
        Err(AWAITS_ANSWER)
    }

    pub fn await_progress(&mut self, cx: &mut Context) {
        self.waiters.add(cx);
    }

    fn append(&mut self, address: &str, args: &[Arg]) {
        if self.draft.is_empty() {
            self.draft.extend_from_slice(osc::BUNDLE_HEADER);
            // Its last four bytes are filled in when the datagram leaves.
            osc::encode_into_bundle(&mut self.draft, "/to", &[VERSION, self.id, 0].map(Arg::Int));
        }
        osc::encode_into_bundle(&mut self.draft, address, args);
    }

    /// Adds a request, with its number before its arguments.
    pub fn ask<'a>(
        &mut self,
        cx: &mut Context,
        ask: Ask,
        address: &str,
        args: impl IntoIterator<Item = Arg<'a>>,
    ) -> u64 {
        if self.draft.len() + LONGEST_REQUEST > MAX_DATAGRAM {
            self.send(cx);
        }
        self.seq += 1;
        let number = Arg::Int(self.number_of(self.seq));
        let args: ArrayVec<_, { 2 + MOST_RAWS }> = std::iter::once(number)
            .chain(args)
            .take(2 + MOST_RAWS)
            .collect();
        self.append(address, &args);
        self.open.push_back((self.seq, ask));
        self.seq
    }

    pub fn say(&mut self, cx: &mut Context, address: &str) {
        self.append(address, &[]);
        self.send(cx);
    }

    pub fn send(&mut self, cx: &mut Context) {
        const END_OF_HEADER: usize = osc::BUNDLE_HEADER.len() + 4 + 24;
        if self.draft.is_empty() {
            return;
        }
        let last = self.number_of(self.seq);
        self.draft[END_OF_HEADER - 4..END_OF_HEADER].copy_from_slice(&last.to_be_bytes());
        cx.outbox().push(Destination::Companion, &self.draft);
        self.draft.clear();
        self.last_sent = Some(cx.now());
        if self.instance.is_some() {
            self.silent_since.get_or_insert(cx.now());
            cx.wake_at(TEND, cx.now() + OVERDUE);
        }
    }

    /// Says hello, unless that was done a moment ago.
    pub fn search(&mut self, cx: &mut Context) {
        if self.last_sent.is_none_or(|at| cx.now() - at >= SEARCH) {
            self.say(cx, "/hello");
            cx.wake_at(TEND, cx.now() + 2 * SEARCH);
        }
    }

    /// Pings when it is time to.
    pub fn keep_alive(&mut self, cx: &mut Context) {
        let now = cx.now();
        let is_waiting = self.silent_since.is_some() || !self.open.is_empty();
        let interval = match self.silence(now) {
            _ if !is_waiting => HEARTBEAT,
            silence if silence < HEARTBEAT => OVERDUE,
            _ => SEARCH,
        };
        match self
            .last_sent
            .map(|at| at + interval)
            .filter(|&due| due > now)
        {
            Some(due) => cx.wake_at(TEND, due),
            None => self.say(cx, "/ping"),
        }
    }

    /// Takes a datagram's number, and says whether some before it are missing.
    /// `None` for one that is late or doubled.
    pub fn note_datagram(&mut self, number: i32) -> Option<bool> {
        self.silent_since = None;
        (number > self.last_datagram)
            .then(|| std::mem::replace(&mut self.last_datagram, number) + 1 != number)
    }

    /// What a request was, if it is still open.
    pub fn asked(&self, seq: u64) -> Option<Ask> {
        let at = self.open.binary_search_by_key(&seq, |&(seq, _)| seq).ok()?;
        Some(self.open[at].1)
    }

    pub fn close(&mut self, seq: u64) -> Option<Ask> {
        let at = self.open.binary_search_by_key(&seq, |&(seq, _)| seq).ok()?;
        self.open.remove(at).map(|(_, ask)| ask)
    }

    pub fn note_handled(&mut self, cx: &mut Context, seq: u64) {
        self.handled = self.handled.max(seq.min(self.seq));
        self.waiters.wake(cx);
        // With nothing to wait for, the next heartbeat is soon enough.
        if self.open.is_empty() {
            cx.cancel(TEND);
            cx.wake_at(TEND, self.last_sent.unwrap_or(cx.now()) + HEARTBEAT);
        }
    }

    /// Closes a request up to `seq` that has had no answer, and will get none.
    pub fn next_unanswered(&mut self, seq: u64, has_jobs: bool) -> Option<(u64, Ask)> {
        let mut handled = self.open.iter().take_while(|&&(own, _)| own <= seq);
        let at = handled.position(|(_, ask)| !(has_jobs && ask.is_job()))?;
        self.open.remove(at)
    }
}

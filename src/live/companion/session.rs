//! One session with the script: finding it, numbering requests, and noticing what was lost.
//!
//! `Session` owns the requests that are *open*, that is, sent and not yet ended. It promises that
//! each of them ends exactly once: by `close_request` when its answer comes, or by
//! `next_unanswered` once the script is past it. Whoever asks `has_room` first cannot flood Live.
//!
//! A request has two numbers. Its *seq* keeps rising from one session to the next, and serves as a
//! `Mark`. Its *number* is what the script sees, and counts from 1 in each session.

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
/// How often an idle session is pinged. The script ends a session after 3 s of silence.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// The least time between two hellos, and between two pings to a script that has fallen silent.
const SEARCH_INTERVAL: Duration = Duration::from_millis(500);
/// When an answer has not come after this long, a ping finds out whether the request was lost.
const OVERDUE: Duration = Duration::from_millis(120);
/// How many requests may be on their way to the script. More would hold up Live for several turns.
const MOST_UNHANDLED: u64 = 512;
/// How many requests may be open, counting the jobs that the script has begun and not finished.
const MAX_OPEN: usize = 16_384;
/// How many raw values one request for texts can hold.
pub const MOST_RAWS: usize = 128;
/// No request has more bytes than this, so one more always fits while a datagram has this many
/// left.
const LONGEST_REQUEST: usize = 1024;

/// What a request was for, which says what part is to be told of its answer or failure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RequestKind {
    List(Children),
    Selected(Selection),
    Describe(NodeId),
    WholeDevice(NodeId, Detail),
    Scenes,
    Launch,
    Texts,
    /// A `/borrow`, `/try` or `/return` of a sweep that writes.
    Borrowed,
    /// A `/set` or a `/glide`.
    Set(ParameterId),
    Get(ParameterId),
    Listen(ParameterId),
    /// No part cares what becomes of the request.
    Nothing,
}

impl RequestKind {
    /// Whether the script may take several turns over the request, and go on to later ones
    /// meanwhile.
    fn is_job(self) -> bool {
        matches!(
            self,
            Self::List(_)
                | Self::Selected(_)
                | Self::Describe(_)
                | Self::WholeDevice(..)
                | Self::Scenes
                | Self::Texts
        )
    }
}

/// How a datagram from the script stands to those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DatagramOrder {
    Next,
    /// One or more before it have not come, so news may have been lost.
    AfterGap,
    /// It is a duplicate, or a later one has overtaken it.
    Stale,
}

pub struct Session {
    id: i32,
    /// The script's number for the song that is open, once it has answered the hello.
    instance: Option<i32>,
    /// The seq of the latest request.
    last_seq: u64,
    /// The difference between a request's seq and its number.
    base: u64,
    /// The script has reported being past every request up to this seq.
    handled: u64,
    /// The number of the script's latest datagram.
    last_datagram: i32,
    /// In the order of their seqs.
    open_requests: VecDeque<(u64, RequestKind)>,
    /// The datagram in which requests are collected until `send`.
    unsent: Vec<u8>,
    last_sent: Option<Instant>,
    /// When the first datagram was sent after which nothing has been heard.
    silent_since: Option<Instant>,
    /// The tasks that wait for the script to get further.
    waiters: Waiters,
}

impl Session {
    /// `seq` goes on from an earlier session, so that marks keep rising.
    pub fn new(now: Instant, seq: u64) -> Self {
        Self {
            id: (hash((now, seq)) >> 34) as i32 + 1,
            instance: None,
            last_seq: seq,
            base: seq,
            handled: seq,
            last_datagram: 0,
            open_requests: VecDeque::with_capacity(MOST_UNHANDLED as usize),
            unsent: Vec::with_capacity(MAX_DATAGRAM),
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

    /// Notes that the script has answered the hello.
    pub fn open(&mut self, cx: &mut Context, instance: i32) {
        self.instance = Some(instance);
        cx.wake_at(TEND, cx.now() + HEARTBEAT);
    }

    pub fn next_seq(&self) -> u64 {
        self.last_seq + 1
    }

    /// Has the seqs go on from `seq`, if that is higher. This changes the numbers too, so it may be
    /// called only before the first request.
    pub fn skip_to(&mut self, seq: u64) {
        let seq = self.last_seq.max(seq);
        self.last_seq = seq;
        self.base = seq;
        self.handled = seq;
    }

    /// The seq of the request that the script knows by this number.
    pub fn seq_of(&self, number: i32) -> u64 {
        self.base + number.max(0) as u64
    }

    pub fn number_of(&self, seq: u64) -> i32 {
        seq.saturating_sub(self.base) as i32
    }

    /// Whether the session must end before its numbers outgrow the 31 bits that the script has for
    /// them.
    pub fn is_used_up(&self) -> bool {
        self.last_seq - self.base > i32::MAX as u64 / 2
    }

    /// For how long the script has owed an answer.
    pub fn silence(&self, now: Instant) -> Duration {
        self.silent_since
            .map_or(Duration::ZERO, |since| now - since)
    }

    /// How many more requests may be sent before the script has handled some.
    pub fn room(&self) -> usize {
        MOST_UNHANDLED.saturating_sub(self.last_seq - self.handled) as usize
    }

    /// Whether a request may be sent. If not, the task of `cx` is woken when the script gets
    /// further.
    pub fn has_room(&mut self, cx: &mut Context) -> bool {
        let has_room = self.room() > 0 && self.open_requests.len() < MAX_OPEN;
        if !has_room {
            self.await_progress(cx);
        }
        has_room
    }

    /// Whether the script is past the request `seq`, or past all requests if that one is yet to be
    /// made.
    pub fn has_handled(&self, seq: u64) -> bool {
        self.handled >= seq.min(self.last_seq)
    }

    /// Waits until the script has reported every change that happened in Live before the mark `seq`
    /// was taken. The script reports changes before it handles any request, so it is enough that it
    /// has handled one made since. If none has been made, this sends a ping.
    pub fn await_news(&mut self, cx: &mut Context, seq: u64) -> Result<(), Blocked> {
        if self.handled >= seq {
            return Ok(());
        }
        if self.last_seq < seq {
            self.ask(cx, RequestKind::Nothing, "/ping", []);
        }
        self.await_progress(cx);
        Err(AWAITS_ANSWER)
    }

    /// Has the task of `cx` woken when the script next says how far it has got.
    pub fn await_progress(&mut self, cx: &mut Context) {
        self.waiters.add(cx);
    }

    fn append(&mut self, address: &str, args: &[Arg]) {
        if self.unsent.is_empty() {
            self.unsent.extend_from_slice(osc::BUNDLE_HEADER);
            // The header ends with the number of the last request, which `send` fills in.
            osc::encode_into_bundle(
                &mut self.unsent,
                "/to",
                &[VERSION, self.id, 0].map(Arg::Int),
            );
        }
        osc::encode_into_bundle(&mut self.unsent, address, args);
    }

    /// Queues a request, which leaves with the next `send`, and gives its seq. The request's number
    /// is put before `args`.
    pub fn ask<'a>(
        &mut self,
        cx: &mut Context,
        kind: RequestKind,
        address: &str,
        args: impl IntoIterator<Item = Arg<'a>>,
    ) -> u64 {
        if self.unsent.len() + LONGEST_REQUEST > MAX_DATAGRAM {
            self.send(cx);
        }
        self.last_seq += 1;
        let number = Arg::Int(self.number_of(self.last_seq));
        let args: ArrayVec<_, { 2 + MOST_RAWS }> = std::iter::once(number)
            .chain(args)
            .take(2 + MOST_RAWS)
            .collect();
        self.append(address, &args);
        self.open_requests.push_back((self.last_seq, kind));
        self.last_seq
    }

    /// Sends a message that has no number, such as `/hello`, at once.
    pub fn say(&mut self, cx: &mut Context, address: &str) {
        self.append(address, &[]);
        self.send(cx);
    }

    /// Sends the queued requests as one datagram.
    pub fn send(&mut self, cx: &mut Context) {
        // The bundle's own header, the size of its first message, and the 24 bytes of that `/to`.
        const END_OF_HEADER: usize = osc::BUNDLE_HEADER.len() + 4 + 24;
        if self.unsent.is_empty() {
            return;
        }
        let last = self.number_of(self.last_seq);
        self.unsent[END_OF_HEADER - 4..END_OF_HEADER].copy_from_slice(&last.to_be_bytes());
        cx.outbox().push(Destination::Companion, &self.unsent);
        self.unsent.clear();
        self.last_sent = Some(cx.now());
        if self.instance.is_some() {
            self.silent_since.get_or_insert(cx.now());
            cx.wake_at(TEND, cx.now() + OVERDUE);
        }
    }

    /// Says hello, unless that was done a moment ago.
    pub fn search(&mut self, cx: &mut Context) {
        if self
            .last_sent
            .is_none_or(|at| cx.now() - at >= SEARCH_INTERVAL)
        {
            self.say(cx, "/hello");
            cx.wake_at(TEND, cx.now() + 2 * SEARCH_INTERVAL);
        }
    }

    /// Sends a ping if one is due, or sets the timer for it. Pings are frequent while an answer is
    /// overdue, and slow down when the script seems to have stalled.
    pub fn keep_alive(&mut self, cx: &mut Context) {
        let now = cx.now();
        let is_waiting = self.silent_since.is_some() || !self.open_requests.is_empty();
        let interval = match self.silence(now) {
            _ if !is_waiting => HEARTBEAT,
            silence if silence < HEARTBEAT => OVERDUE,
            _ => SEARCH_INTERVAL,
        };
        let due = self.last_sent.map(|at| at + interval);
        match due.filter(|&due| due > now) {
            Some(due) => cx.wake_at(TEND, due),
            None => self.say(cx, "/ping"),
        }
    }

    /// Takes the number in the header of a datagram from the script.
    pub fn note_datagram(&mut self, number: i32) -> DatagramOrder {
        self.silent_since = None;
        if number <= self.last_datagram {
            return DatagramOrder::Stale;
        }
        let previous = std::mem::replace(&mut self.last_datagram, number);
        if number == previous + 1 {
            DatagramOrder::Next
        } else {
            DatagramOrder::AfterGap
        }
    }

    /// What a request was for, if it is still open.
    pub fn kind_of(&self, seq: u64) -> Option<RequestKind> {
        let at = self
            .open_requests
            .binary_search_by_key(&seq, |&(seq, _)| seq)
            .ok()?;
        Some(self.open_requests[at].1)
    }

    /// Ends a request whose answer has come. `None` if it has ended already.
    pub fn close_request(&mut self, seq: u64) -> Option<RequestKind> {
        let at = self
            .open_requests
            .binary_search_by_key(&seq, |&(seq, _)| seq)
            .ok()?;
        self.open_requests.remove(at).map(|(_, kind)| kind)
    }

    /// Notes that the script is past every request up to `seq`.
    pub fn note_handled(&mut self, cx: &mut Context, seq: u64) {
        self.handled = self.handled.max(seq.min(self.last_seq));
        self.waiters.wake(cx);
        // With nothing to wait for, the next heartbeat is soon enough.
        if self.open_requests.is_empty() {
            cx.cancel(TEND);
            cx.wake_at(TEND, self.last_sent.unwrap_or(cx.now()) + HEARTBEAT);
        }
    }

    /// Ends and gives the next request up to `seq` that is still open, although the script is past
    /// it. No answer to it will come any more. While the script `has_jobs` running, jobs stay open.
    pub fn next_unanswered(&mut self, seq: u64, has_jobs: bool) -> Option<(u64, RequestKind)> {
        let mut handled = self
            .open_requests
            .iter()
            .take_while(|&&(own, _)| own <= seq);
        let at = handled.position(|(_, kind)| !(has_jobs && kind.is_job()))?;
        self.open_requests.remove(at)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::companion::testing::{advance, context, open_session, sent};

    fn ask(cx: &mut Context, session: &mut Session, kind: RequestKind) -> u64 {
        session.ask(cx, kind, "/request", [])
    }

    #[test]
    fn seqs_go_on_from_an_earlier_session_while_the_script_counts_from_one() {
        let cx = &mut context();
        let mut session = Session::new(cx.now(), 100);
        assert_eq!(ask(cx, &mut session, RequestKind::Nothing), 101);
        assert_eq!(sent(cx, &mut session), ["/request 1"]);
        assert_eq!(session.seq_of(1), 101);
    }

    #[test]
    fn each_request_ends_once_and_a_job_stays_open_while_the_script_has_jobs() {
        let (cx, session) = &mut open_session();
        let job = ask(cx, session, RequestKind::Texts);
        let answered = ask(cx, session, RequestKind::Borrowed);
        let lost = ask(cx, session, RequestKind::Borrowed);
        assert_eq!(session.close_request(answered), Some(RequestKind::Borrowed));
        assert_eq!(session.close_request(answered), None);

        assert_eq!(
            session.next_unanswered(lost, true),
            Some((lost, RequestKind::Borrowed))
        );
        assert_eq!(session.next_unanswered(lost, true), None);
        assert_eq!(
            session.next_unanswered(lost, false),
            Some((job, RequestKind::Texts))
        );
    }

    #[test]
    fn a_task_that_finds_no_room_is_woken_when_the_script_gets_further() {
        let (cx, session) = &mut open_session();
        for _ in 0..MOST_UNHANDLED {
            ask(cx, session, RequestKind::Nothing);
        }
        assert!(!session.has_room(cx));
        assert_eq!(cx.take_due_task(), None);

        session.note_handled(cx, 10);
        assert_eq!(cx.take_due_task(), Some(cx.task()));
        assert_eq!(session.room(), 10);
    }

    #[test]
    fn the_numbers_of_datagrams_show_gaps_and_duplicates() {
        use DatagramOrder::{AfterGap, Next, Stale};
        let (_, mut session) = open_session();
        let orders = [1, 1, 3, 2, 4].map(|number| session.note_datagram(number));
        assert_eq!(orders, [Next, Stale, AfterGap, Stale, Next]);
    }

    #[test]
    fn an_overdue_answer_brings_a_ping() {
        let (cx, session) = &mut open_session();
        ask(cx, session, RequestKind::Texts);
        assert_eq!(sent(cx, session), ["/request 1"]);
        advance(cx, 119);
        session.keep_alive(cx);
        assert!(sent(cx, session).is_empty());
        advance(cx, 1);
        session.keep_alive(cx);
        assert_eq!(sent(cx, session), ["/ping"]);
    }

    #[test]
    fn waiting_for_news_sends_one_ping_and_ends_when_that_is_handled() {
        let (cx, session) = &mut open_session();
        let mark = session.next_seq();
        assert_eq!(session.await_news(cx, mark), Err(AWAITS_ANSWER));
        assert_eq!(session.await_news(cx, mark), Err(AWAITS_ANSWER));
        assert_eq!(sent(cx, session), ["/ping 1"]);
        session.note_handled(cx, 1);
        assert_eq!(session.await_news(cx, mark), Ok(()));
    }
}

//! One watch: what it follows, and what its client has been told.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use crate::context::{Context, ParameterId, Peer, PropertyId, hash};
use crate::engine::request::KeptThings;
use crate::osc::{Arg, Message};
use crate::protocol::{Sign, StoredCommand};
use crate::rules::{FeedbackSource, Rewrite};

/// How long after its own move a control is sent nothing: Live's echo takes up to two turns.
const OWN_MOVE: Duration = Duration::from_millis(350);

/// Identifies a watch by its client and its control.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WatchKey {
    pub peer: Peer,
    pub control: u64,
    /// Which of the messages that the control's rule sends is watched. It is 0 without a rule.
    pub source: usize,
}

/// How the client is told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sink {
    /// As a reply to `get`.
    Listen,
    /// One value, on the command's own address.
    Address,
    /// Through the rule's inverse.
    Rule,
}

/// What is watched.
pub enum WatchSource {
    /// Whatever the words of this `/unit` command name.
    Command(StoredCommand),
    /// Whatever is set by this message, which a rule sends to Live or to one of the `[targets]`.
    Setter(FeedbackSource),
}

pub struct Watch {
    key: WatchKey,
    sink: Sink,
    source: WatchSource,
    /// The client has subscribed. Otherwise the watch came by itself with a move of the control.
    is_asked_for: bool,
    /// The watch has done all that it can until its value changes.
    is_at_rest: bool,
    /// The `Command::names_key` of the words by which the watch can be ended.
    names: u64,
    property: Option<PropertyId>,
    parameter: Option<ParameterId>,
    kept: KeptThings,
    was_found: bool,
    /// Since when the thing that it watched has been gone.
    lost_at: Option<Instant>,
    /// A hash of what its client was last told.
    last_told: Option<u64>,
    told_at: Option<Instant>,
    /// Its control may show something else by now, so the next value is sent even if it is the echo
    /// of the control's own move.
    is_owed: bool,
    signs: ArrayVec<Sign, 3>,
    /// The keys of the values that its control was shown since it last moved, and when.
    shown: ArrayVec<(u64, Instant), 8>,
    /// For a setter, the value that the control last sent, and until when its echo may come.
    own_move: Option<(Option<f64>, Instant)>,
    /// For a watch on one of the `[targets]`, the last message in which that reported the value.
    report: Vec<u8>,
}

/// A value that comes back sooner than this was sent back by the control itself. No finger is that
/// quick.
const AT_ONCE: Duration = Duration::from_millis(150);

pub fn property_of_target(target: SocketAddr, address: &str) -> PropertyId {
    PropertyId(hash((target.ip(), address)))
}

/// Whether a message differs from a setter in nothing but the value.
fn is_about(setter: &FeedbackSource, message: &Message) -> bool {
    Message::parse(&setter.message).is_ok_and(|sent| {
        let is_same = |(at, (a, b)): (usize, (Arg, Arg))| {
            at == setter.value_index || a.number() == b.number() && a.text() == b.text()
        };
        sent.address == message.address
            && sent.arg_count() == message.arg_count()
            && sent.args().zip(message.args()).enumerate().all(is_same)
    })
}

impl Watch {
    /// `replaced` is the watch that had its key before.
    pub(super) fn new(
        key: WatchKey,
        sink: Sink,
        source: WatchSource,
        is_asked_for: bool,
        replaced: Option<Self>,
    ) -> Self {
        let signs = match &source {
            WatchSource::Command(stored) => stored.command().signs().take(3).collect(),
            WatchSource::Setter(_) => ArrayVec::new(),
        };
        let mut watch = Self {
            key,
            sink,
            source,
            is_asked_for,
            is_at_rest: false,
            names: 0,
            property: None,
            parameter: None,
            kept: [None; 2],
            was_found: false,
            lost_at: None,
            last_told: None,
            told_at: None,
            is_owed: false,
            signs,
            shown: ArrayVec::new(),
            own_move: None,
            report: Vec::new(),
        };
        if let Some(old) = replaced {
            watch.is_asked_for |= old.is_asked_for;
            if old.setter() == watch.setter() {
                watch.report = old.report;
            }
        }
        watch
    }

    pub fn key(&self) -> WatchKey {
        self.key
    }

    pub fn sink(&self) -> Sink {
        self.sink
    }

    pub fn source(&self) -> &WatchSource {
        &self.source
    }

    pub fn is_asked_for(&self) -> bool {
        self.is_asked_for
    }

    pub fn property(&self) -> Option<PropertyId> {
        self.property
    }

    pub fn parameter(&self) -> Option<ParameterId> {
        self.parameter
    }

    pub fn kept(&self) -> KeptThings {
        self.kept
    }

    pub fn was_found(&self) -> bool {
        self.was_found
    }

    pub fn lost_at(&self) -> Option<Instant> {
        self.lost_at
    }

    pub(super) fn note_lost(&mut self, now: Instant) {
        self.lost_at.get_or_insert(now);
    }

    pub(super) fn note_found(&mut self, kept: KeptThings) {
        self.kept = kept;
        self.was_found = true;
        self.lost_at = None;
    }

    pub(super) fn forget_kept(&mut self) {
        self.kept = [None; 2];
    }

    pub fn signs(&self) -> impl Iterator<Item = Sign> {
        self.signs.iter().copied()
    }

    pub fn has_told(&self) -> bool {
        self.last_told.is_some()
    }

    pub fn told_at(&self) -> Option<Instant> {
        self.told_at
    }

    fn setter(&self) -> Option<&FeedbackSource> {
        match &self.source {
            WatchSource::Setter(setter) => Some(setter),
            WatchSource::Command(_) => None,
        }
    }

    /// What it follows, if that is on one of the `[targets]`.
    pub(super) fn target_property(&self) -> Option<PropertyId> {
        let setter = self.setter()?;
        let sent = Message::parse(&setter.message).ok()?;
        Some(property_of_target(setter.target?, sent.address))
    }

    pub(super) fn names(&self) -> u64 {
        self.names
    }

    pub(super) fn set_names(&mut self, names: u64) {
        self.names = names;
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.is_at_rest
    }

    pub(super) fn set_at_rest(&mut self, is_at_rest: bool) {
        self.is_at_rest = is_at_rest;
    }

    /// Notes what the watch follows from now on, and returns the property that it followed before.
    pub(super) fn attach(
        &mut self,
        property: Option<PropertyId>,
        parameter: Option<ParameterId>,
    ) -> Option<PropertyId> {
        // A change of the bank or the selection has put another parameter under the control.
        self.is_owed |= self.parameter != parameter && self.has_told() && !self.signs.is_empty();
        self.parameter = parameter;
        std::mem::replace(&mut self.property, property)
    }

    pub(super) fn forget_told(&mut self) {
        self.last_told = None;
        self.is_at_rest = false;
        self.is_owed = true;
    }

    /// See `Watches::is_news`.
    pub(super) fn is_news(&mut self, now: Instant, content: u64, is_echo: bool) -> bool {
        if self.last_told.replace(content) == Some(content) {
            return false;
        }
        self.told_at = Some(now);
        std::mem::take(&mut self.is_owed) || !is_echo
    }

    pub(super) fn note_shown(&mut self, now: Instant, value: u64) {
        if self.shown.is_full() {
            self.shown.remove(0);
        }
        self.shown.push((value, now));
    }

    /// Whether a value that its control has sent is only one that it was just shown.
    pub(super) fn is_sent_back(&mut self, arrived: Instant, value: u64) -> bool {
        let is_it = |&(shown, at): &(u64, Instant)| shown == value && arrived - at < AT_ONCE;
        let is_sent_back = self.shown.iter().any(is_it);
        if !is_sent_back {
            // A finger has moved the control, so the values that it was shown before cannot come
            // back.
            self.shown.retain(|(_, at)| *at > arrived);
        }
        is_sent_back
    }

    /// Its control has moved, and `sent` is what its rule made of that.
    pub(super) fn note_move(&mut self, now: Instant, sent: &Rewrite) {
        let Some(setter) = self.setter() else { return };
        let mut messages = sent
            .iter()
            .filter_map(|(_, bytes)| Message::parse(bytes).ok());
        let made = messages.find(|made| is_about(setter, made));
        let value = made.and_then(|made| made.arg(setter.value_index)?.number());
        self.own_move = Some((value, now + OWN_MOVE));
        self.last_told = None;
    }

    /// Keeps a target's message if it is about what this watch follows, and says whether it is.
    pub(super) fn take_report(&mut self, report: &Message) -> bool {
        let is_own = self.setter().is_some_and(|setter| is_about(setter, report));
        if is_own {
            report.bytes.clone_into(&mut self.report);
        }
        is_own
    }

    /// The value of its setter, unless that is no news or only the echo of its own move.
    /// `in_live` is the value where the setter is for Live.
    pub(super) fn setter_news<'a>(
        &'a mut self,
        cx: &mut Context,
        in_live: Option<Arg<'a>>,
    ) -> Option<Arg<'a>> {
        let value_index = self.setter()?.value_index;
        if let Some((_, until)) = self.own_move
            && cx.now() < until
        {
            cx.retry_at(until);
            return None;
        }
        let value = in_live.or_else(|| Message::parse(&self.report).ok()?.arg(value_index))?;
        let own = self.own_move.take().and_then(|(own, _)| own);
        let is_echo = own
            .zip(value.number())
            .is_some_and(|(own, present)| (own - present).abs() <= 1e-6 * own.abs());
        let content = hash((value.number().map(f64::to_bits), value.text()));
        let is_new = self.last_told.replace(content) != Some(content);
        (is_new && !is_echo).then_some(value)
    }
}

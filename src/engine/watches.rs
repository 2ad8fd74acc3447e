//! Clients' subscriptions: `start_listen`, the address-only forms, and rules with feedback.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::context::Context;
use super::ids::{ParameterId, PropertyId, Table, WatchId, hash};
use super::outbox::Peer;
use super::request::Interest;
use super::stats::Dropped;
use super::timers::Task;
use crate::osc::{Arg, Message};
use crate::protocol::{ClientError, ErrorCode, Incoming, Sign, StoredCommand, is_unit};
use crate::rules::{Control, FeedbackSource, Rewrite};

const MAX_WATCHES: usize = 8192;
/// How long after its own move a control is sent nothing: Live's echo takes up to two turns.
const OWN_MOVE: Duration = Duration::from_millis(350);

/// A client, one of its controls, and which of that control's sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub peer: Peer,
    pub control: u64,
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

pub enum Source {
    Command(StoredCommand),
    /// A rule's message for Live or for a target.
    Setter(FeedbackSource),
}

pub struct Watch {
    key: Key,
    sink: Sink,
    source: Source,
    /// If not, it came with a move of the control.
    is_asked_for: bool,
    is_at_rest: bool,
    names: u64,
    property: Option<PropertyId>,
    parameter: Option<ParameterId>,
    last_told: Option<u64>,
    told_at: Option<Instant>,
    /// Its control may show something else by now, so even its own last move is news to it.
    is_owed: bool,
    signs: ArrayVec<Sign, 3>,
    /// For a setter, the value that the control last sent, and until when its echo may come.
    own_move: Option<(Option<f64>, Instant)>,
    /// For a target, its last report.
    report: Vec<u8>,
}

/// A client's control that a feedback rule matches.
struct RuleControl {
    inverse: Control,
    /// A message of the control's, to find its rule again after a reload.
    example: Vec<u8>,
    /// What it was last sent, unless it has moved since.
    shown: Vec<u8>,
}

#[derive(Default)]
pub struct Watches {
    table: Table<WatchId, Watch>,
    by_key: BTreeMap<Key, WatchId>,
    by_names: BTreeSet<(Peer, u64, WatchId)>,
    by_property: BTreeSet<(PropertyId, WatchId)>,
    controls: Table<(Peer, u64), RuleControl>,
    /// Properties that may have lost their last watch.
    released: Vec<PropertyId>,
    last_id: u64,
}

fn property_of_target(target: SocketAddr, address: &str) -> PropertyId {
    PropertyId(hash((target.ip(), address)))
}

impl Watch {
    pub fn key(&self) -> Key {
        self.key
    }

    pub fn sink(&self) -> Sink {
        self.sink
    }

    pub fn source(&self) -> &Source {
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

    pub fn signs(&self) -> impl Iterator<Item = Sign> {
        self.signs.iter().copied()
    }

    pub fn has_told(&self) -> bool {
        self.last_told.is_some()
    }
}

impl Watches {
    pub fn get(&self, id: WatchId) -> Option<&Watch> {
        self.table.get(&id)
    }

    pub fn contains(&self, key: Key) -> bool {
        self.by_key.contains_key(&key)
    }

    fn of_property(&self, property: PropertyId) -> impl Iterator<Item = WatchId> {
        self.by_property
            .range((property, WatchId(0))..=(property, WatchId(u64::MAX)))
            .map(|&(_, id)| id)
    }

    fn of_client(&self, peer: Peer) -> impl Iterator<Item = WatchId> {
        let key = |control, source| Key {
            peer,
            control,
            source,
        };
        self.by_key
            .range(key(0, 0)..=key(u64::MAX, usize::MAX))
            .map(|(_, &id)| id)
    }

    pub fn all_of(&self, peer: Peer) -> impl Iterator<Item = &Watch> {
        self.of_client(peer).map(|id| &self.table[&id])
    }

    pub fn interests(&self) -> Table<Peer, Interest> {
        let mut interests = Table::default();
        for watch in self.table.values() {
            let interest = interests
                .entry(watch.key.peer)
                .or_insert(Interest::Incidental);
            if watch.is_asked_for {
                *interest = Interest::AskedFor;
            }
        }
        interests
    }

    /// Notes by what words a watch can be ended, whatever becomes of what they name.
    pub fn name(&mut self, id: WatchId, names: u64) {
        if let Some(watch) = self.table.get_mut(&id) {
            watch.names = names;
            self.by_names.insert((watch.key.peer, names, id));
        }
    }

    /// True if there were any.
    pub fn remove_named(&mut self, peer: Peer, names: u64) -> bool {
        let named = self
            .by_names
            .range((peer, names, WatchId(0))..=(peer, names, WatchId(u64::MAX)));
        let ids = Vec::from_iter(named.map(|&(.., id)| id));
        ids.iter().for_each(|&id| _ = self.remove(id));
        !ids.is_empty()
    }

    /// How many of a client's watches have yet to tell a value that is on its way.
    pub fn owed(&self, peer: Peer, is_awaited: impl Fn(PropertyId) -> bool) -> usize {
        let untold = self
            .of_client(peer)
            .map(|id| &self.table[&id])
            .filter(|watch| !watch.has_told());
        untold
            .filter(|watch| !watch.is_at_rest || watch.property.is_some_and(&is_awaited))
            .count()
    }

    /// It has done all that it can with what is known.
    pub fn rest(&mut self, id: WatchId) {
        self.table
            .entry(id)
            .and_modify(|watch| watch.is_at_rest = true);
    }

    /// Takes the place of any watch with that key.
    pub fn add(
        &mut self,
        cx: &mut Context,
        key: Key,
        sink: Sink,
        source: Source,
        is_asked_for: bool,
    ) -> Result<WatchId, ClientError> {
        let replaced = self
            .by_key
            .get(&key)
            .copied()
            .and_then(|old| self.remove(old));
        if self.table.len() >= MAX_WATCHES {
            cx.stats().drop_one(Dropped::Overflow);
            return Err(ErrorCode::Busy.because(format!(
                "there are already {MAX_WATCHES} subscriptions; stop some first"
            )));
        }
        let is_asked_for = is_asked_for || replaced.as_ref().is_some_and(|old| old.is_asked_for);
        let report = replaced.filter(|old| matches!((&old.source, &source), (Source::Setter(a), Source::Setter(b)) if a == b));
        let report = report.map(|old| old.report).unwrap_or_default();
        self.last_id += 1;
        let id = WatchId(self.last_id);
        let property = match &source {
            Source::Setter(FeedbackSource {
                target: Some(target),
                message,
                ..
            }) => Message::parse(message)
                .ok()
                .map(|sent| property_of_target(*target, sent.address)),
            _ => None,
        };
        let signs = match &source {
            Source::Command(stored) => stored.command().signs().take(3).collect(),
            Source::Setter(_) => ArrayVec::new(),
        };
        let watch = Watch {
            key,
            sink,
            source,
            is_asked_for,
            is_at_rest: false,
            names: 0,
            property: None,
            parameter: None,
            last_told: None,
            told_at: None,
            is_owed: false,
            signs,
            own_move: None,
            report,
        };
        self.table.insert(id, watch);
        self.by_key.insert(key, id);
        self.attach(id, property, None);
        cx.wake(Task::Watch(id));
        Ok(id)
    }

    pub fn attach(
        &mut self,
        id: WatchId,
        property: Option<PropertyId>,
        parameter: Option<ParameterId>,
    ) {
        let Some(watch) = self.table.get_mut(&id) else {
            return;
        };
        watch.is_owed |=
            watch.parameter != parameter && watch.has_told() && !watch.signs.is_empty();
        watch.parameter = parameter;
        if let Some(old) = std::mem::replace(&mut watch.property, property) {
            self.by_property.remove(&(old, id));
            self.released.push(old);
        }
        self.by_property
            .extend(property.map(|property| (property, id)));
    }

    fn remove(&mut self, id: WatchId) -> Option<Watch> {
        self.attach(id, None, None);
        let watch = self.table.remove(&id)?;
        self.by_key.remove(&watch.key);
        self.by_names.remove(&(watch.key.peer, watch.names, id));
        Some(watch)
    }

    /// Ends those watches of a property that `is_meant` accepts.
    pub fn remove_on(&mut self, property: PropertyId, is_meant: impl Fn(&Watch) -> bool) {
        let meant = self
            .of_property(property)
            .filter(|id| is_meant(&self.table[id]));
        Vec::from_iter(meant)
            .into_iter()
            .for_each(|id| _ = self.remove(id));
    }

    pub fn remove_client(&mut self, peer: Peer) {
        for id in Vec::from_iter(self.of_client(peer)) {
            self.remove(id)
                .into_iter()
                .for_each(|watch| _ = self.controls.remove(&(peer, watch.key.control)));
        }
    }

    /// A property that nobody watches any more.
    pub fn next_released(&mut self) -> Option<PropertyId> {
        while let Some(property) = self.released.pop() {
            if self.of_property(property).next().is_none() {
                return Some(property);
            }
        }
        None
    }

    pub fn wake(&mut self, cx: &mut Context, property: PropertyId) {
        for &(_, id) in self
            .by_property
            .range((property, WatchId(0))..=(property, WatchId(u64::MAX)))
        {
            self.table
                .entry(id)
                .and_modify(|watch| watch.is_at_rest = false);
            cx.wake(Task::Watch(id));
        }
    }

    /// Has each find again what it is about.
    pub fn wake_all(&self, cx: &mut Context) {
        self.table.keys().for_each(|&id| cx.wake(Task::Watch(id)));
    }

    pub fn wake_on_selection(&self, cx: &mut Context) {
        let meant = self
            .table
            .iter()
            .filter(|(_, watch)| watch.signs.contains(&Sign::Selected));
        meant.for_each(|(&id, _)| cx.wake(Task::Watch(id)));
    }

    /// Has a client told again all that `is_meant` accepts.
    pub fn refresh(&mut self, cx: &mut Context, peer: Peer, is_meant: impl Fn(&Watch) -> bool) {
        for id in Vec::from_iter(self.of_client(peer).filter(|id| is_meant(&self.table[id]))) {
            self.forget_told(id);
            cx.wake(Task::Watch(id));
        }
    }

    pub fn forget_told(&mut self, id: WatchId) {
        self.table.entry(id).and_modify(|watch| {
            (watch.last_told, watch.is_at_rest, watch.is_owed) = (None, false, true)
        });
    }

    pub fn told_at(&self, id: WatchId) -> Option<Instant> {
        self.table.get(&id)?.told_at
    }

    /// Notes what a watch has to tell, and says whether its client lacks that.
    pub fn is_news(&mut self, now: Instant, id: WatchId, content: u64, is_echo: bool) -> bool {
        let Some(watch) = self
            .table
            .get_mut(&id)
            .filter(|watch| watch.last_told != Some(content))
        else {
            return false;
        };
        (watch.last_told, watch.told_at) = (Some(content), Some(now));
        std::mem::take(&mut watch.is_owed) || !is_echo
    }

    /// Watches the sources of a control that a feedback rule matches. `shown` is what it shows.
    pub fn add_control(
        &mut self,
        cx: &mut Context,
        (peer, control): (Peer, u64),
        inverse: Control,
        example: &[u8],
        shown: Vec<u8>,
        is_asked_for: bool,
    ) {
        for (source, setter) in inverse.sources().iter().enumerate() {
            let unit = Message::parse(&setter.message)
                .ok()
                .filter(|sent| setter.target.is_none() && is_unit(sent.address));
            let watched = match unit.map(|sent| Incoming::parse(&sent)) {
                Some(Ok(Incoming::Command(command))) => {
                    Source::Command(StoredCommand::new(&command))
                }
                Some(_) => continue,
                None => Source::Setter(setter.clone()),
            };
            if self
                .add(
                    cx,
                    Key {
                        peer,
                        control,
                        source,
                    },
                    Sink::Rule,
                    watched,
                    is_asked_for,
                )
                .is_err()
            {
                return;
            }
        }
        if self.controls.len() < MAX_WATCHES {
            self.controls.insert(
                (peer, control),
                RuleControl {
                    inverse,
                    example: example.to_vec(),
                    shown,
                },
            );
        }
    }

    pub fn has_control(&self, peer: Peer, control: u64) -> bool {
        self.controls.contains_key(&(peer, control))
    }

    /// After a reload, each control goes by the rule that `find` gives for it now.
    pub fn rebind_controls(
        &mut self,
        cx: &mut Context,
        mut find: impl FnMut(&[u8]) -> Option<(u64, Control)>,
    ) {
        let newest = WatchId(self.last_id);
        for ((peer, _), old) in std::mem::take(&mut self.controls) {
            // A fader is only sent its value again if the new rule puts it elsewhere.
            if let Some((control, inverse)) = find(&old.example) {
                self.add_control(cx, (peer, control), inverse, &old.example, old.shown, false);
            }
        }
        let stale = self
            .table
            .iter()
            .filter(|&(&id, watch)| watch.sink == Sink::Rule && id <= newest);
        Vec::from_iter(stale.map(|(&id, _)| id))
            .into_iter()
            .for_each(|id| _ = self.remove(id));
    }

    /// A client has moved a control that a feedback rule matches. `sent` is what that became.
    pub fn note_move(
        &mut self,
        now: Instant,
        peer: Peer,
        control: u64,
        message: &Message,
        sent: &Rewrite,
    ) {
        let Some(RuleControl { inverse, shown, .. }) = self.controls.get_mut(&(peer, control))
        else {
            return;
        };
        inverse.touched(message);
        shown.clear();
        for source in 0..inverse.sources().len() {
            let watch = self
                .by_key
                .get(&Key {
                    peer,
                    control,
                    source,
                })
                .and_then(|id| self.table.get_mut(id));
            let Some(Watch {
                source: Source::Setter(setter),
                own_move,
                last_told,
                ..
            }) = watch
            else {
                continue;
            };
            let made = sent
                .iter()
                .filter_map(|(_, bytes)| Message::parse(bytes).ok())
                .find(|made| is_about(setter, made));
            let value = made.and_then(|made| made.arg(setter.value_index)?.number());
            (*own_move, *last_told) = (Some((value, now + OWN_MOVE)), None);
        }
    }

    /// Takes a message from one of the `[targets]`.
    pub fn note_report(&mut self, cx: &mut Context, from: SocketAddr, report: &Message) {
        let property = property_of_target(from, report.address);
        for &(_, id) in self
            .by_property
            .range((property, WatchId(0))..=(property, WatchId(u64::MAX)))
        {
            if let Some(Watch {
                source: Source::Setter(setter),
                report: last,
                ..
            }) = self.table.get_mut(&id)
                && is_about(setter, report)
            {
                report.bytes.clone_into(last);
                cx.wake(Task::Watch(id));
            }
        }
    }

    /// Writes the message that puts a control at the value of its setter, unless that is no news
    /// or only the echo of its own move. `value` is Live's, where the setter is for Live.
    pub fn follow_setter(
        &mut self,
        cx: &mut Context,
        id: WatchId,
        value: Option<Arg>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let watch = self.table.get_mut(&id)?;
        let Source::Setter(setter) = &watch.source else {
            return None;
        };
        if let Some((_, until)) = watch.own_move.filter(|&(_, until)| cx.now() < until) {
            cx.retry_at(until);
            return None;
        }
        let value =
            value.or_else(|| Message::parse(&watch.report).ok()?.arg(setter.value_index))?;
        let own = watch
            .own_move
            .take()
            .and_then(|(own, _)| own.zip(value.number()));
        let is_echo = own.is_some_and(|(own, now)| (own - now).abs() <= 1e-6 * own.abs());
        let content = Some(hash((value.number().map(f64::to_bits), value.text())));
        (std::mem::replace(&mut watch.last_told, content) != content && !is_echo).then_some(())?;
        let control = self
            .controls
            .get_mut(&(watch.key.peer, watch.key.control))?;
        control.feed(watch.key.source, value, out)
    }

    /// Writes the message that puts a control at a value, unless it is there already.
    pub fn feed_control(&mut self, key: Key, value: Arg, out: &mut Vec<u8>) -> Option<()> {
        self.controls
            .get_mut(&(key.peer, key.control))?
            .feed(key.source, value, out)
    }
}

impl RuleControl {
    fn feed(&mut self, source: usize, value: Arg, out: &mut Vec<u8>) -> Option<()> {
        (self.inverse.feed(source, value, out) && *out != self.shown)
            .then(|| self.shown.clone_from(out))
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::backend::fake::{command, context, peer};

    #[test]
    fn a_property_is_released_with_its_last_watch() {
        let (cx, mut watches, property) = (&mut context(), Watches::default(), PropertyId(7));
        for port in [1, 2] {
            let (key, source) = (
                Key {
                    peer: peer(port),
                    control: 0,
                    source: 0,
                },
                Source::Command(command("/unit/track/0/volume")),
            );
            let id = watches.add(cx, key, Sink::Address, source, true).unwrap();
            watches.attach(id, Some(property), None);
        }
        let released = [1, 2].map(|port| {
            watches.remove_client(peer(port));
            watches.next_released()
        });
        assert_eq!(released, [None, Some(property)]);
    }
}

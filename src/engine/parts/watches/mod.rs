//! Owns the *watches*, which are clients' subscriptions to values. A watch comes from a
//! `start_listen`, from an address-only form, or from a rule with feedback. `jobs::feedback` finds
//! the values and sends them.
//!
//! This part promises that:
//!
//! - a control that subscribes again replaces its watch, and does not get a second one;
//! - a change of a property wakes the watches on that property;
//! - a client is not told the same value twice in a row, nor the echo of its own move;
//! - a property is reported as released when its last watch has gone, so that its listener in Live
//!   can be removed.

mod watch;

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::time::Instant;

use self::watch::property_of_target;
pub use self::watch::{Sink, Watch, WatchKey, WatchSource};
use crate::context::{Context, Dropped, ParameterId, Peer, PropertyId, Table, Task, WatchId, hash};
use crate::engine::request::{Interest, KeptThings, Origin, Request};
use crate::osc::{Arg, Message};
use crate::protocol::{ClientError, Command, ErrorCode, Incoming, Sign, StoredCommand, is_unit};
use crate::rules::{Control, Rewrite};

const MAX_WATCHES: usize = 8192;

/// A client's control that a feedback rule matches.
struct RuleControl {
    /// Turns a value in Live back into a message for the control.
    inverse: Control,
    /// A message of the control's, to find its rule again after a reload.
    example: Vec<u8>,
    /// The message that the control was last sent. It is empty if the control has moved since.
    shown: Vec<u8>,
}

#[derive(Default)]
pub struct Watches {
    table: Table<WatchId, Watch>,
    by_key: BTreeMap<WatchKey, WatchId>,
    by_names: BTreeSet<(Peer, u64, WatchId)>,
    by_property: BTreeSet<(PropertyId, WatchId)>,
    controls: Table<(Peer, u64), RuleControl>,
    /// Properties that may have lost their last watch.
    released: Vec<PropertyId>,
    last_id: u64,
}

/// A hash of a value that is the same for the arguments that a control was sent and for those that
/// it sends back, even if it has turned an int into a float.
pub fn value_key<'a>(args: impl IntoIterator<Item = Arg<'a>>) -> u64 {
    args.into_iter().fold(0, |key, arg| {
        hash((
            key,
            arg.number().map(|number| (number as f32).to_bits()),
            arg.text(),
        ))
    })
}

fn all_on(property: PropertyId) -> RangeInclusive<(PropertyId, WatchId)> {
    (property, WatchId(0))..=(property, WatchId(u64::MAX))
}

/// The keys of all watches of one control, which has one for each message that its rule sends.
fn keys_of(peer: Peer, control: u64) -> RangeInclusive<WatchKey> {
    let key = |source| WatchKey {
        peer,
        control,
        source,
    };
    key(0)..=key(usize::MAX)
}

impl Watches {
    pub fn get(&self, id: WatchId) -> Option<&Watch> {
        self.table.get(&id)
    }

    fn of_property(&self, property: PropertyId) -> impl Iterator<Item = WatchId> {
        self.by_property.range(all_on(property)).map(|&(_, id)| id)
    }

    fn of_client(&self, peer: Peer) -> impl Iterator<Item = WatchId> {
        let key = |control, source| WatchKey {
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

    /// For each client that has a watch, whether it has asked for any of them.
    pub fn interests(&self) -> Table<Peer, Interest> {
        let mut interests = Table::default();
        for watch in self.table.values() {
            let interest = interests
                .entry(watch.key().peer)
                .or_insert(Interest::Incidental);
            if watch.is_asked_for() {
                *interest = Interest::AskedFor;
            }
        }
        interests
    }

    /// Notes the `Command::names_key` of the words that started a watch. The same words can then
    /// end it, even if what they named is gone.
    pub fn name(&mut self, id: WatchId, names: u64) {
        if let Some(watch) = self.table.get_mut(&id) {
            watch.set_names(names);
            self.by_names.insert((watch.key().peer, names, id));
        }
    }

    /// Ends a client's watches that were started by these words. True if there were any.
    pub fn remove_named(&mut self, peer: Peer, names: u64) -> bool {
        let named = self
            .by_names
            .range((peer, names, WatchId(0))..=(peer, names, WatchId(u64::MAX)));
        let ids = Vec::from_iter(named.map(|&(.., id)| id));
        for &id in &ids {
            self.remove(id);
        }
        !ids.is_empty()
    }

    /// How many of a client's watches have yet to tell a value that is on its way.
    pub fn owed(&self, peer: Peer, is_awaited: impl Fn(PropertyId) -> bool) -> usize {
        let untold = self
            .of_client(peer)
            .map(|id| &self.table[&id])
            .filter(|watch| !watch.has_told());
        untold
            .filter(|watch| !watch.is_at_rest() || watch.property().is_some_and(&is_awaited))
            .count()
    }

    /// Notes that a watch has done all that it can until its value changes.
    pub fn rest(&mut self, id: WatchId) {
        self.table
            .entry(id)
            .and_modify(|watch| watch.set_at_rest(true));
    }

    /// Adds a watch in place of any that has this key, and wakes it to tell its first value.
    pub fn add(
        &mut self,
        cx: &mut Context,
        key: WatchKey,
        sink: Sink,
        source: WatchSource,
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
        let watch = Watch::new(key, sink, source, is_asked_for, replaced);
        let property = watch.target_property();
        self.last_id += 1;
        let id = WatchId(self.last_id);
        self.table.insert(id, watch);
        self.by_key.insert(key, id);
        self.attach(id, property, None);
        cx.wake(Task::Watch(id));
        Ok(id)
    }

    /// After a set in an address-only form, changes made elsewhere come back on that address.
    /// `names` is how many of the command's words are names.
    pub fn add_for_address(
        &mut self,
        cx: &mut Context,
        origin: &Origin,
        command: &Command,
        names: usize,
    ) {
        let key = WatchKey {
            peer: origin.peer,
            control: origin.control,
            source: 0,
        };
        if origin.is_by_rule || self.by_key.contains_key(&key) {
            return;
        }
        let source = WatchSource::Command(StoredCommand::new(command));
        if let Ok(id) = self.add(cx, key, Sink::Address, source, false) {
            self.name(id, command.names_key(names));
        }
    }

    /// Notes what a watch follows from now on. The property that it followed before may be released
    /// by that.
    pub fn attach(
        &mut self,
        id: WatchId,
        property: Option<PropertyId>,
        parameter: Option<ParameterId>,
    ) {
        let Some(watch) = self.table.get_mut(&id) else {
            return;
        };
        if let Some(old) = watch.attach(property, parameter) {
            self.by_property.remove(&(old, id));
            self.released.push(old);
        }
        self.by_property
            .extend(property.map(|property| (property, id)));
    }

    fn remove(&mut self, id: WatchId) -> Option<Watch> {
        self.attach(id, None, None);
        let watch = self.table.remove(&id)?;
        self.by_key.remove(&watch.key());
        self.by_names.remove(&(watch.key().peer, watch.names(), id));
        Some(watch)
    }

    /// Ends those watches of a property that `matches` accepts.
    pub fn remove_on(&mut self, property: PropertyId, matches: impl Fn(&Watch) -> bool) {
        let matching = self
            .of_property(property)
            .filter(|id| matches(&self.table[id]));
        for id in Vec::from_iter(matching) {
            self.remove(id);
        }
    }

    pub fn remove_client(&mut self, peer: Peer) {
        for id in Vec::from_iter(self.of_client(peer)) {
            if let Some(watch) = self.remove(id) {
                self.controls.remove(&(peer, watch.key().control));
            }
        }
    }

    /// The next property that has lost its last watch.
    pub fn next_released(&mut self) -> Option<PropertyId> {
        while let Some(property) = self.released.pop() {
            if self.of_property(property).next().is_none() {
                return Some(property);
            }
        }
        None
    }

    /// Wakes the watches on a property that has changed.
    pub fn wake(&mut self, cx: &mut Context, property: PropertyId) {
        for &(_, id) in self.by_property.range(all_on(property)) {
            self.table
                .entry(id)
                .and_modify(|watch| watch.set_at_rest(false));
            cx.wake(Task::Watch(id));
        }
    }

    pub fn note_found(&mut self, id: WatchId, kept: KeptThings) {
        self.table
            .entry(id)
            .and_modify(|watch| watch.note_found(kept));
    }

    pub fn note_lost(&mut self, now: Instant, id: WatchId) {
        self.attach(id, None, None);
        self.table
            .entry(id)
            .and_modify(|watch| watch.note_lost(now));
    }

    /// Another song was loaded, in which all names are to be looked up anew.
    pub fn forget_kept(&mut self) {
        self.table.values_mut().for_each(Watch::forget_kept);
    }

    /// Notes the `value_key` of what a watch's control has been sent, for `is_sent_back`.
    pub fn note_shown(&mut self, now: Instant, id: WatchId, value: u64) {
        self.table
            .entry(id)
            .and_modify(|watch| watch.note_shown(now, value));
    }

    /// Whether a set only repeats a value that its control was just shown. Some controls send back
    /// all that they are shown, which must not stop automation or a fade. `value` gives the
    /// `value_key` of what the control has sent.
    pub fn is_sent_back(&mut self, request: &Request, value: impl Fn() -> u64) -> bool {
        let Origin { peer, control, .. } = request.origin;
        let mut own = self.by_key.range(keys_of(peer, control));
        own.any(|(_, id)| {
            let watch = self.table.get_mut(id);
            watch.is_some_and(|watch| watch.is_sent_back(request.arrived, value()))
        })
    }

    /// A control has set a parameter. If its watches have kept to something else, such as a track
    /// that has been renamed, they look up their words afresh, so that the control shows what it
    /// moves.
    pub fn note_set(&mut self, cx: &mut Context, peer: Peer, control: u64, id: ParameterId) {
        let own = self.by_key.range(keys_of(peer, control)).map(|(_, id)| id);
        if own
            .clone()
            .any(|own| self.table[own].parameter() == Some(id))
        {
            return;
        }
        for &own in own {
            self.table.entry(own).and_modify(Watch::forget_kept);
            cx.wake(Task::Watch(own));
        }
    }

    /// Has every watch look again for what it is about.
    pub fn wake_all(&self, cx: &mut Context) {
        for &id in self.table.keys() {
            cx.wake(Task::Watch(id));
        }
    }

    pub fn wake_on_selection(&self, cx: &mut Context) {
        for (&id, watch) in &self.table {
            if watch.signs().any(|sign| sign == Sign::Selected) {
                cx.wake(Task::Watch(id));
            }
        }
    }

    /// Has those of a client's watches that `matches` accepts tell their values again.
    pub fn refresh(&mut self, cx: &mut Context, peer: Peer, matches: impl Fn(&Watch) -> bool) {
        for id in Vec::from_iter(self.of_client(peer).filter(|id| matches(&self.table[id]))) {
            self.forget_told(id);
            cx.wake(Task::Watch(id));
        }
    }

    pub fn forget_told(&mut self, id: WatchId) {
        self.table.entry(id).and_modify(Watch::forget_told);
    }

    /// Notes what a watch has to tell, and says whether it is to be sent. `content` is a hash of
    /// the message, and `is_echo` says that the client's own control has caused it.
    pub fn is_news(&mut self, now: Instant, id: WatchId, content: u64, is_echo: bool) -> bool {
        let watch = self.table.get_mut(&id);
        watch.is_some_and(|watch| watch.is_news(now, content, is_echo))
    }

    /// Adds a watch for each message that a control's rule sends. `shown` is the message that the
    /// control was last sent, if any.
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
                    WatchSource::Command(StoredCommand::new(&command))
                }
                Some(_) => continue,
                None => WatchSource::Setter(setter.clone()),
            };
            let key = WatchKey {
                peer,
                control,
                source,
            };
            if self
                .add(cx, key, Sink::Rule, watched, is_asked_for)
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
            .filter(|&(&id, watch)| watch.sink() == Sink::Rule && id <= newest);
        for id in Vec::from_iter(stale.map(|(&id, _)| id)) {
            self.remove(id);
        }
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
            let key = WatchKey {
                peer,
                control,
                source,
            };
            if let Some(id) = self.by_key.get(&key)
                && let Some(watch) = self.table.get_mut(id)
            {
                watch.note_move(now, sent);
            }
        }
    }

    /// Takes a message from one of the `[targets]`.
    pub fn note_report(&mut self, cx: &mut Context, from: SocketAddr, report: &Message) {
        let property = property_of_target(from, report.address);
        for &(_, id) in self.by_property.range(all_on(property)) {
            if let Some(watch) = self.table.get_mut(&id)
                && watch.take_report(report)
            {
                cx.wake(Task::Watch(id));
            }
        }
    }

    /// Writes to `out` the message that puts a control at the value that its rule sets. `None` if
    /// that is no news, or only the echo of the control's own move. `value` is the value in Live,
    /// or `None` if the rule sends to one of the `[targets]`.
    pub fn follow_setter(
        &mut self,
        cx: &mut Context,
        id: WatchId,
        value: Option<Arg>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let watch = self.table.get_mut(&id)?;
        let key = watch.key();
        let value = watch.setter_news(cx, value)?;
        let control = self.controls.get_mut(&(key.peer, key.control))?;
        control.feed(key.source, value, out)
    }

    /// Writes to `out` the message that puts a control at a value. `None` if it is there already.
    pub fn feed_control(&mut self, key: WatchKey, value: Arg, out: &mut Vec<u8>) -> Option<()> {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{command, context, pass_millis, peer, request, woken};

    const VOLUME: PropertyId = PropertyId(7);

    /// Subscribes the client on this port to `VOLUME`.
    fn subscribe(cx: &mut Context, watches: &mut Watches, port: u16) -> WatchId {
        let key = WatchKey {
            peer: peer(port),
            control: 0,
            source: 0,
        };
        let source = WatchSource::Command(command("/unit/track/0/volume"));
        let id = watches.add(cx, key, Sink::Address, source, true).unwrap();
        watches.attach(id, Some(VOLUME), None);
        id
    }

    #[test]
    fn a_property_is_released_with_its_last_watch() {
        let cx = &mut context();
        let mut watches = Watches::default();
        subscribe(cx, &mut watches, 1);
        subscribe(cx, &mut watches, 2);
        let released = [1, 2].map(|port| {
            watches.remove_client(peer(port));
            watches.next_released()
        });
        assert_eq!(released, [None, Some(VOLUME)]);
    }

    #[test]
    fn subscribing_twice_leaves_one_watch_for_a_change_to_wake() {
        let cx = &mut context();
        let mut watches = Watches::default();
        subscribe(cx, &mut watches, 1);
        let second = subscribe(cx, &mut watches, 1);
        woken(cx);
        watches.wake(cx, VOLUME);
        assert_eq!(woken(cx), [Task::Watch(second)]);
    }

    #[test]
    fn a_client_is_told_neither_a_repeat_nor_its_own_move_until_it_asks_for_a_refresh() {
        let cx = &mut context();
        let mut watches = Watches::default();
        let id = subscribe(cx, &mut watches, 1);
        assert!(watches.is_news(cx.now(), id, 1, false));
        assert!(!watches.is_news(cx.now(), id, 1, false));
        assert!(!watches.is_news(cx.now(), id, 2, true));
        watches.refresh(cx, peer(1), |_| true);
        assert!(watches.is_news(cx.now(), id, 2, true));
    }

    #[test]
    fn a_value_counts_as_sent_back_only_just_after_it_was_shown() {
        let cx = &mut context();
        let mut watches = Watches::default();
        let id = subscribe(cx, &mut watches, 1);
        watches.note_shown(cx.now(), id, 5);
        assert!(watches.is_sent_back(&request(cx, 1), || 5));
        pass_millis(cx, 150);
        assert!(!watches.is_sent_back(&request(cx, 2), || 5));
    }
}

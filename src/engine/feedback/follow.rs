//! Keeps each watch attached to the right thing in Live, and passes its news on.

use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use foldhash::fast::FixedState;

use super::{Key, RuleControl, Sink, Source, Watch};
use crate::engine::Engine;
use crate::engine::live::{Question, Route, Since, Spot};
use crate::engine::present::asked_scale;
use crate::engine::requests::command_of;
use crate::engine::trouble::Stall;
use crate::osc::{self, Arg, Message};
use crate::units::Unit;

/// How often one send is read, and how close together the reads of all may come.
const POLL: (Duration, Duration) = (Duration::from_millis(300), Duration::from_millis(25));
/// Each read is a line in Live's log, so a client that only once moved a send and has long been
/// silent is served more slowly.
const DORMANT: (Duration, Duration) = (Duration::from_secs(60), Duration::from_secs(3));

impl Engine {
    pub(in crate::engine) fn advance_feedback(&mut self) {
        let (now, upheavals) = (self.link.now, self.link.facts.upheavals);
        let has_moved = std::mem::replace(&mut self.feedback.upheavals, upheavals) != upheavals;
        if self.feedback.due.is_some_and(|due| due <= now) || self.feedback.is_waiting || has_moved
        {
            let mut watches = std::mem::take(&mut self.feedback.watches);
            let polled = watches
                .values()
                .filter(|watch| watch.polled.is_some())
                .count();
            let (mut due, mut is_waiting, mut has_left_topic) = (None, false, false);
            for (key, watch) in &mut watches {
                let topic = watch.topic;
                if watch.is_unsure || has_moved {
                    watch.is_unsure = self.attach(watch).is_err();
                }
                has_left_topic |= topic.is_some() && topic != watch.topic;
                self.look_again(watch, polled);
                is_waiting |= watch.is_unsure || self.pass_news(key, watch).is_err();
                let quiet = watch.quiet_until.filter(|_| watch.has_news);
                due = [due, watch.next_look, quiet].into_iter().flatten().min();
            }
            (
                self.feedback.watches,
                self.feedback.due,
                self.feedback.is_waiting,
            ) = (watches, due, is_waiting);
            if has_left_topic {
                self.release_listeners();
            }
        }
        if let Some(due) = self.feedback.due {
            self.wake_at(due.max(now + Duration::from_millis(1)));
        }
    }

    /// Changes whenever a listener on that track may have ended up on another object.
    fn footing(&self, track: i32, what: impl std::hash::Hash) -> u64 {
        let lists = [
            Question::TrackCount,
            Question::TrackNames(None),
            Question::DeviceNames(track),
        ];
        let changed = lists.map(|list| self.link.facts.last(list).map_or(0, |fact| fact.changed));
        FixedState::default().hash_one((what, changed, self.feedback.renewals))
    }

    /// Finds what a watch is about now, and has Live report on it. An error while that waits.
    fn attach(&mut self, watch: &mut Watch) -> Result<(), ()> {
        let (request, footing) = match &mut watch.source {
            Source::Plain {
                target: Some(_), ..
            } => return Ok(()),
            Source::Plain { .. } => {
                let Ok(setter) = Message::parse(&watch.message) else {
                    return Ok(());
                };
                let route = Route::of(&setter);
                let request = self.exists(&route)?.then(|| watch.message.clone());
                (request, self.footing(route.topic.ids[0], ()))
            }
            Source::Unit { bound, .. } => {
                let Some(command) = command_of(&watch.message) else {
                    return Ok(());
                };
                *bound = match self.place_of(&command) {
                    Ok(place) => Some((place.clone(), asked_scale(&command, place.used))),
                    Err(Stall::Refused(_)) => None,
                    Err(_) => return Err(()),
                };
                let what = bound
                    .as_ref()
                    .map(|(place, _)| (place.spot, place.device_key()));
                let footing = self.footing(what.map_or(0, |(spot, _)| spot.track()), what);
                let is_new = watch.footing != Some(footing);
                (
                    what.filter(|_| is_new)
                        .map(|(spot, _)| osc::encode(spot.getter(), &spot.ids())),
                    footing,
                )
            }
        };
        let is_first = watch.footing.is_none();
        if watch.footing.replace(footing) == Some(footing) {
            return Ok(());
        }
        let request = request
            .as_deref()
            .and_then(|request| Message::parse(request).ok());
        let route = request.as_ref().map(Route::of);
        watch.topic = route.map(|route| route.topic);
        watch.polled = route
            .and_then(|route| route.spot())
            .filter(|spot| matches!(spot, Spot::Send(..)));
        watch.next_look = watch.polled.map(|_| self.link.now);
        if let Some(request) = request.filter(|_| watch.polled.is_none()) {
            self.listeners.want(&request);
        }
        // `start_listen` has only just read its first value.
        if let Source::Unit { since, .. } = &mut watch.source
            && !(is_first && since.at.is_some())
        {
            *since = self.link.hereafter();
        }
        watch.has_news = true;
        Ok(())
    }

    /// Whether the track and send of a plain setter are there: listening to nothing would raise.
    fn exists(&mut self, route: &Route) -> Result<bool, ()> {
        if !matches!(route.kind, "track" | "device" | "clip" | "clip_slot") {
            return Ok(true);
        }
        let known = self.link.keep_fresh(Question::TrackCount);
        let tracks = self
            .link
            .facts
            .number(Question::TrackCount)
            .filter(|_| known)
            .ok_or(())?;
        match route.spot() {
            _ if f64::from(route.topic.ids[0]) >= tracks => Ok(false),
            Some(Spot::Send(_, send)) => self.set.has_send(&mut self.link, send).ok_or(()),
            _ => Ok(true),
        }
    }

    fn look_again(&mut self, watch: &mut Watch, polled: usize) {
        let now = self.link.now;
        if watch.next_look.take_if(|at| *at <= now).is_none() {
            return;
        }
        if let Some(send) = watch.polled {
            let silent_for = self
                .clients
                .table
                .get(&watch.peer)
                .map_or(Duration::MAX, |client| now - client.heard);
            let is_dormant = watch.sink != Sink::Listen && silent_for >= DORMANT.0;
            let interval =
                (POLL.1 * polled as u32).max(if is_dormant { DORMANT.1 } else { POLL.0 });
            watch.next_look = Some(now + interval);
            self.link
                .need(Question::Value(send), Since::within(now, POLL.0 / 2));
            self.link.probe_if_overdue();
        } else if let Source::Unit { since, .. } = &mut watch.source {
            (*since, watch.has_news) = (self.link.hereafter(), true);
        }
    }

    /// An error while it waits for Live, or for the control's own move to land.
    fn pass_news(&mut self, key: &Key, watch: &mut Watch) -> Result<(), ()> {
        let now: Instant = self.link.now;
        watch.quiet_until.take_if(|until| *until <= now);
        if !watch.has_news || watch.quiet_until.is_some() {
            return Ok(());
        }
        let (place, asked, since) = match &mut watch.source {
            Source::Unit {
                bound: Some((place, asked)),
                since,
            } => (&*place, *asked, *since),
            Source::Unit { .. } => {
                watch.has_news = false;
                return Ok(());
            }
            Source::Plain {
                target,
                value_at,
                latest,
                own,
            } => {
                watch.has_news = false;
                let reply = Message::parse(latest).ok();
                let value = reply.and_then(|reply| {
                    if target.is_some() {
                        reply.arg(*value_at)
                    } else {
                        reply.args().last()
                    }
                });
                let Some(value) = value else { return Ok(()) };
                let is_own = own
                    .take()
                    .zip(value.number())
                    .is_some_and(|(own, now)| (own - now).abs() <= 1e-6 * own.abs());
                let told = Some(FixedState::default().hash_one(&*latest));
                if std::mem::replace(&mut watch.last_told, told) != told && !is_own {
                    self.send_through_rule(key, value);
                }
                return Ok(());
            }
        };
        let (peer, spot, wants_text) = (watch.peer, place.spot, asked.unit == Unit::Text);
        let is_mine =
            |mover: (_, u64)| mover.0 == peer && (watch.sink == Sink::Listen || mover.1 == key.1);
        let control = self
            .controls
            .get(spot)
            .filter(|control| control.mover.is_some_and(is_mine));
        let is_moving = control.is_some_and(|control| control.under_way().is_some());
        // A listener gets its first value at once, and later only the end of its client's move.
        let is_own_move = match watch.sink {
            Sink::Listen => is_moving && watch.last_told.is_some(),
            _ => is_moving || self.requests.has_from((peer, key.1)),
        };
        if is_own_move || self.sweeps.holds(spot) {
            return Err(());
        }
        let own_raw = control
            .and_then(|control| control.last_plan)
            .map(|plan| plan.aim.raw);
        let told = match self.tell_value(place, asked, watch.sink != Sink::Listen, since) {
            Ok(told) => Some(told),
            Err(Stall::Refused(_)) => None,
            Err(_) => return Err(()),
        };
        watch.has_news = false;
        let Some(told) = told else { return Ok(()) };
        let is_own = watch.sink != Sink::Listen
            && own_raw.map(f64::from) == self.link.facts.number(Question::Value(spot));
        if let Some(control) = self
            .controls
            .get_mut(spot)
            .filter(|_| own_raw.is_some() && !is_own && watch.sink != Sink::Listen)
        {
            control.mover = None;
        }
        let key_told = Some(
            FixedState::default()
                .hash_one((told.value.to_bits() * u32::from(!wants_text), told.text)),
        );
        if std::mem::replace(&mut watch.last_told, key_told) == key_told || is_own {
            return Ok(());
        }
        let value = if wants_text {
            Arg::Str(&told.text)
        } else {
            Arg::Float(told.value)
        };
        match (
            watch.sink,
            Message::parse(&watch.message),
            command_of(&watch.message),
        ) {
            (Sink::Listen, _, Some(command)) => self.send_value(peer, &command, place, &told),
            (Sink::Address, Ok(message), _) => self.reply(peer, message.address, &[value]),
            _ => self.send_through_rule(key, value),
        }
        Ok(())
    }

    fn send_through_rule(&mut self, &(peer, control, source): &Key, value: Arg) {
        let mut message = std::mem::take(&mut self.feedback.scratch);
        message.clear();
        let control = self.feedback.controls.get_mut(&(peer, control));
        if let Some(RuleControl { inverse, shown, .. }) = control
            && inverse.feed(source, value, &mut message)
            && message != *shown
        {
            shown.clone_from(&message);
            self.forward(peer, &message);
        }
        self.feedback.scratch = message;
    }
}

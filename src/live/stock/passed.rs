//! Keeps the stock script in step with clients' own `/live` messages, which are *passed* to
//! AbletonOSC as they are and may change anything in the song.

use super::Stock;
use super::upkeep::stop_listeners;
use crate::context::{Blocked, Context, Set};
use crate::live::Event;
use crate::live::link::listeners::{Anchor, ListenerView};
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::{Route, Verb};
use crate::osc::Arg;
use crate::protocol::Change;

/// Sends whatever must reach Live before a client's message does.
pub fn prepare_for_passed(stock: &mut Stock, cx: &mut Context, route: &Route) {
    // Queued questions were asked before this message, so their answers must not show its effect.
    if stock.link.cache().queued() > 0 {
        stock.link.add_queries(cx, usize::MAX);
    }
    let is_harmless_set =
        route.verb == Verb::Set && route.property != "name" && stock.sweeps.parameter().is_none();
    if !is_harmless_set && matches!(route.verb, Verb::Set | Verb::Other) {
        prepare_change(stock, cx, route);
    }
}

/// Ends a sweep that the message would disturb, and stops the listeners that could not be stopped
/// after it, because their track or device would have moved.
#[cold]
fn prepare_change(stock: &mut Stock, cx: &mut Context, route: &Route) {
    let change = route.change();
    let Stock {
        link,
        layout,
        sweeps,
        follows,
        reload_stops,
        ..
    } = stock;
    if sweeps.parameter().is_some() {
        let turns_off =
            route.verb == Verb::Set && route.message.arg(0).and_then(Arg::number) == Some(0.0);
        let starts_recording = route.property.contains("record") && !turns_off;
        if starts_recording || change.is_some() || sweeps.is_crossed_by(route) {
            sweeps.interrupt(cx, link, Blocked::Moved);
        }
    }
    if route.is_reload() {
        // The follows start new listeners, which reach Live after the reload.
        let stopped = Set::from_iter(reload_stops.take_stopped());
        for &key in &stopped {
            link.listeners_mut().set_own(key, None);
        }
        follows.lose_listeners(cx, |key| stopped.contains(&key));
    } else if let Some(change) = change {
        let must_stop = |listener: &ListenerView| match listener.anchor {
            Anchor::At(id) if listener.is_tagged => layout
                .location(id)
                .is_some_and(|at| may_lose_its_id(at, change, route)),
            _ => false,
        };
        let stopped = stop_listeners(cx, link, layout, must_stop);
        follows.lose_listeners(cx, |key| stopped.contains(&key));
    }
}

/// Whether the proxy may be unable to recognise what is at `location` after this change.
fn may_lose_its_id(location: Location, change: Change, route: &Route) -> bool {
    let track = location.track() as usize;
    let device = location.device().map(|device| device as usize);
    match change {
        Change::Tracks { from } => track >= from,
        Change::Devices { track: on, .. } => device.is_some() && on.is_none_or(|on| on == track),
        // A setter gets here only if it renames something, which affects just its own track.
        Change::Unknown if route.verb == Verb::Set => route
            .indices_in_song()
            .0
            .is_none_or(|renamed| renamed == track),
        Change::Unknown => true,
    }
}

/// Brings what the proxy knows in line with a client's message that sets or does something.
pub fn note_passed(stock: &mut Stock, cx: &mut Context, route: &Route) {
    if !matches!(route.verb, Verb::Set | Verb::Other) {
        return;
    }
    let location = route.any_location();
    let id = location.and_then(|location| stock.layout.last_parameter(location));
    stock
        .events
        .push_back(Event::SetByClient(route.topic.property(), id));
    if let Some(location) = location {
        let seq = stock.link.next_seq();
        stock.link.cache_mut().note_write(location, seq);
        stock.writes.forget(cx, location);
        if route.fader().is_some() || matches!(location, Location::Song(_)) {
            stock.guards.remove(cx, &mut stock.follows, location);
        }
    }
    if let Some((location, raw)) = route.fader() {
        stock.note_write(cx, location, raw);
    } else if let Some(change) = route.change() {
        stock.writes.note_known_change(stock.link.next_seq());
        stock.displace(cx, change);
    } else if route.is_mute_of(route.topic.ids[0]) {
        let is_muted = route
            .value()
            .and_then(Arg::number)
            .is_some_and(|mute| mute != 0.0);
        if route.is_wide() {
            stock.link.void_all(cx);
        }
        stock.note_mute(route.topic.ids[0], is_muted);
    } else if route.selects() {
        stock.selector.void(&mut stock.link);
        stock.events.push_back(Event::SelectionChanged);
    } else if route.property.contains("signature") {
        stock.link.void(Query::Numerator);
        stock.link.void(Query::Denominator);
    } else if route.property == "parameters/value" {
        stock.link.void_all(cx);
    } else if route.property.ends_with("tempo") {
        stock.link.void(Query::Tempo);
    } else if route.property.contains("record") {
        stock.link.void(Query::RecordMode);
        stock.link.void(Query::SessionRecord);
        stock.link.void(Query::SessionStatus);
    }
}

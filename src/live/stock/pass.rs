//! Clients' own messages for Live: what must go before them, and what they change.

use super::Stock;
use super::aliases::{may_need_alias, with_alias};
use super::layout::Layout;
use super::link::{Forward, Link};
use super::listeners::{Anchor, Listed};
use super::location::Location;
use super::query::Query;
use super::route::{Route, Verb};
use super::upkeep::{is_stuck, stop_listeners};
use crate::context::{Blocked, Context, Peer};
use crate::live::Event;
use crate::osc::{self, Arg, Message};
use crate::protocol::Change;

pub fn pass(stock: &mut Stock, cx: &mut Context, client: Peer, packet: &[u8]) {
    if osc::is_bundle(packet) {
        let mut is_safe = true;
        let mut listens = false;
        let _ = osc::walk(packet, |message| {
            let route = Route::of(&message);
            is_safe &= prepare(stock, cx, &route);
            listens |= may_need_alias(&route);
        });
        if !is_safe {
            return hold_back_reload(stock, cx, client, packet);
        }
        let edited = listens.then(|| bundle_with_aliases(&stock.link, client, packet));
        let edited = edited.flatten();
        Forward::new(&mut stock.link, client).bundle(cx, edited.as_deref().unwrap_or(packet));
        let _ = osc::walk(packet, |message| note(stock, cx, &Route::of(&message)));
    } else if let Ok(message) = Message::parse(packet) {
        let route = Route::of(&message);
        if !prepare(stock, cx, &route) {
            return hold_back_reload(stock, cx, client, packet);
        }
        let edited = start_with_alias(&stock.link, client, &route);
        let edited = edited.as_deref().and_then(Route::parse);
        Forward::new(&mut stock.link, client).message(cx, edited.as_ref().unwrap_or(&route));
        note(stock, cx, &route);
    }
    stock.raw_clients.insert(client);
}

/// The start of a listener with an alias added, if it needs one.
fn start_with_alias(link: &Link, client: Peer, route: &Route) -> Option<Vec<u8>> {
    (may_need_alias(route) && link.listeners().is_in_the_way(client, route))
        .then(|| with_alias(&route.message, client))
}

/// The same for the starts in a bundle.
#[cold]
fn bundle_with_aliases(link: &Link, client: Peer, bundle: &[u8]) -> Option<Vec<u8>> {
    let mut edited = bundle.get(..osc::BUNDLE_HEADER.len())?.to_vec();
    let mut is_edited = false;
    let _ = osc::walk(bundle, |message| {
        let start = start_with_alias(link, client, &Route::of(&message));
        osc::append_to_bundle(&mut edited, start.as_deref().unwrap_or(message.bytes));
        is_edited |= start.is_some();
    });
    is_edited.then_some(edited)
}

/// Stops the listeners that only an earlier proxy's file tells of, if a reload waits for that.
pub fn stop_leftovers(stock: &mut Stock, cx: &mut Context) {
    let Stock {
        link,
        layout,
        leftovers,
        waiting_reload,
        ..
    } = stock;
    let is_stuck = |_: &mut _| leftovers.stop_more(cx, link, layout).is_err();
    if let Some((client, _)) = waiting_reload.take_if(is_stuck) {
        refuse_reload(cx, client);
    }
}

/// Passes or refuses a reload that has waited, once it is known what became of an earlier proxy's
/// listeners.
pub fn resume_reload(stock: &mut Stock, cx: &mut Context) {
    let listeners = stock.link.listeners_mut();
    if let Some((client, packet)) = stock
        .waiting_reload
        .take_if(|_| stock.leftovers.is_empty() && !listeners.stop_inherited())
    {
        pass(stock, cx, client, &packet);
    }
}

/// Whether a listener on a mixer or a parameter cannot be stopped, so that a reload would raise.
fn forbids_reload(link: &Link, layout: &Layout) -> bool {
    let listeners = link.listeners();
    listeners.has_given_up() || listeners.all().any(|listener| is_stuck(layout, &listener))
}

#[cold]
fn hold_back_reload(stock: &mut Stock, cx: &mut Context, client: Peer, packet: &[u8]) {
    if forbids_reload(&stock.link, &stock.layout) {
        return refuse_reload(cx, client);
    }
    if stock.waiting_reload.is_none() {
        stock.leftovers.begin_stopping(cx);
    }
    stock.waiting_reload = Some((client, packet.to_vec()));
}

fn refuse_reload(cx: &mut Context, client: Peer) {
    let text = "unitosc has held back /live/api/reload: a listener on something that has moved \
        cannot be stopped, and AbletonOSC would fail half way. Load the set again instead";
    cx.send_to_client(client, &osc::encode("/live/error", &[Arg::Str(text)]));
}

/// Whether a message could see, or be undone by, a write to `location` that is held back.
pub fn observes(route: &Route, location: Location, is_same_client: bool) -> bool {
    let [track, device, _] = route.topic.ids;
    let is_on_track = track < 0 || track == location.track();
    let has_star = route.message.address.contains('*');
    if route.location_or_switch() == Some(location) {
        return true;
    }
    match (route.location(), route.verb, route.kind) {
        (Some(_), ..) => false,
        (_, Verb::StopListen, _) | (.., "") => false,
        (_, Verb::Set | Verb::Other, _) if is_same_client || route.change().is_some() => true,
        (.., "device") => {
            is_on_track
                && location
                    .device()
                    .is_some_and(|own| device < 0 || device == own)
        }
        (.., "track") => is_on_track && (track < 0 || has_star),
        _ => route.property == "track_data" || has_star,
    }
}

/// Sends what must reach Live before a message. False if the message must not follow.
fn prepare(stock: &mut Stock, cx: &mut Context, route: &Route) -> bool {
    // A question that was asked first must not see what this does.
    if stock.link.cache().queued() > 0 {
        stock.link.add_queries(cx, usize::MAX);
    }
    let is_plain =
        route.verb == Verb::Set && route.property != "name" && stock.sweeps.parameter().is_none();
    is_plain || !matches!(route.verb, Verb::Set | Verb::Other) || prepare_change(stock, cx, route)
}

#[cold]
fn prepare_change(stock: &mut Stock, cx: &mut Context, route: &Route) -> bool {
    let change = route.change();
    let is_reload = route.message.address == "/live/api/reload";
    let Stock {
        link,
        layout,
        sweeps,
        follows,
        leftovers,
        ..
    } = stock;
    if is_reload
        && (forbids_reload(link, layout)
            || !leftovers.is_empty()
            || link.listeners_mut().stop_inherited())
    {
        return false;
    }
    if sweeps.parameter().is_some() {
        let stops =
            route.verb == Verb::Set && route.message.arg(0).and_then(Arg::number) == Some(0.0);
        let records = route.property.contains("record") && !stops;
        if records || change.is_some() || sweeps.is_crossed_by(route) {
            sweeps.interrupt(cx, link, Blocked::Moved);
        }
    }
    if let Some(change) = change {
        let is_meant = |listener: &Listed| match listener.anchor {
            // A reload raises while there is any listener on a mixer or a parameter.
            _ if is_reload => listener.location.is_some(),
            Anchor::At(id) if listener.is_tagged => layout
                .location(id)
                .is_some_and(|at| may_lose_its_id(at, change, route)),
            _ => false,
        };
        let stopped = stop_listeners(cx, link, layout, is_meant);
        follows.lose_listeners(cx, |key| stopped.contains(&key));
    }
    true
}

/// Whether the proxy may be unable to tell, after this change, that a thing is the same.
fn may_lose_its_id(location: Location, change: Change, route: &Route) -> bool {
    let track = location.track() as usize;
    let device = location.device().map(|device| device as usize);
    match change {
        Change::Tracks { from } => track >= from,
        Change::Devices { track: on, .. } => device.is_some() && on.is_none_or(|on| on == track),
        Change::Unknown if route.verb == Verb::Set => route
            .indices_in_song()
            .0
            .is_none_or(|renamed| renamed == track),
        Change::Unknown => true,
    }
}

/// Brings what the proxy knows in line with a client's own write.
fn note(stock: &mut Stock, cx: &mut Context, route: &Route) {
    if !matches!(route.verb, Verb::Set | Verb::Other) {
        return;
    }
    let location = route.location_or_switch();
    let id = location.and_then(|location| stock.layout.last_parameter(location));
    stock
        .events
        .push_back(Event::SetByClient(route.topic.property(), id));
    if let Some(location) = location {
        let seq = stock.link.next_seq();
        stock.link.cache_mut().note_write(location, seq);
        stock.writes.forget(cx, location);
    }
    if let Some((location, raw)) = route.fader() {
        stock.guards.remove(cx, &mut stock.follows, location);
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

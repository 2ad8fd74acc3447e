//! Clients' own messages for Live: what must go before them, and what they change.

use super::Stock;
use super::location::Location;
use super::queries::Query;
use super::route::{Route, Verb};
use crate::engine::backend::Event;
use crate::engine::context::Context;
use crate::engine::outbox::Peer;
use crate::engine::request::Blocked;
use crate::osc::{self, Arg, Message};
use crate::protocol::Change;

pub fn pass(stock: &mut Stock, cx: &mut Context, client: Peer, packet: &[u8]) {
    if osc::is_bundle(packet) {
        let _ = osc::walk(packet, |message| prepare(stock, cx, &Route::of(&message)));
        stock.link.pass_bundle(cx, client, packet);
        let _ = osc::walk(packet, |message| note(stock, cx, &Route::of(&message)));
    } else if let Ok(message) = Message::parse(packet) {
        let route = Route::of(&message);
        prepare(stock, cx, &route);
        stock.link.pass(cx, client, &route);
        note(stock, cx, &route);
    }
}

/// Whether a message could see, or be undone by, a write to `location` that is held back.
pub fn observes(route: &Route, location: Location, is_same_client: bool) -> bool {
    let [track, device, _] = route.topic.ids;
    let is_on_track = track < 0 || track == location.track();
    let has_star = route.message.address.contains('*');
    match (route.location(), route.verb, route.kind) {
        (Some(other), ..) => other == location,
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

fn prepare(stock: &mut Stock, cx: &mut Context, route: &Route) {
    // A question that was asked first must not see what this does.
    stock.link.add_queries(cx, usize::MAX);
    let stops = route.verb == Verb::Set && route.message.arg(0).and_then(Arg::number) == Some(0.0);
    let records = || {
        route.property.contains("record") && matches!(route.verb, Verb::Set | Verb::Other) && !stops
    };
    if stock.sweeps.parameter().is_some() && (records() || route.change().is_some()) {
        stock.sweeps.interrupt(cx, &mut stock.link, Blocked::Moved);
    }
}

/// Brings what the proxy knows in line with a client's own write.
fn note(stock: &mut Stock, cx: &mut Context, route: &Route) {
    if !matches!(route.verb, Verb::Set | Verb::Other) {
        return;
    }
    let id = route
        .location()
        .and_then(|location| stock.layout.last_parameter(location));
    stock
        .events
        .push_back(Event::SetByClient(route.topic.property(), id));
    if let Some((location, raw)) = route.fader() {
        let seq = stock.link.next_seq();
        stock.link.queries().note_write(location, seq);
        stock.writes.forget(cx, location);
        stock.note_write(cx, location, raw);
    } else if let Some(change) = route.change() {
        stock.displace(cx, change);
    } else if route.is_mute_of(route.topic.ids[0]) {
        let is_muted = route
            .value()
            .and_then(Arg::number)
            .is_some_and(|mute| mute != 0.0);
        stock.link.void(Query::Mute(route.topic.ids[0]));
        stock.sweeps.note_mute(route.topic.ids[0], is_muted);
    } else if route.property == "parameters/value" {
        stock.layout.displace(cx, &mut stock.link, Change::Unknown);
    } else if route.property.ends_with("tempo") {
        stock.link.void(Query::Tempo);
    } else if route.property.contains("record") {
        stock.link.void(Query::RecordMode);
        stock.link.void(Query::SessionRecord);
    }
}

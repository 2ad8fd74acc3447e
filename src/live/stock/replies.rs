//! What Live sends, and whose it is.

use super::Stock;
use super::aliases::without_alias;
use super::cache::{FRESH, Failure};
use super::ledger::{Entry, Fate, Owner};
use super::listeners::Listeners;
use super::location::Location;
use super::query::Query;
use super::route::Route;
use crate::context::{Context, Count, Destination, Notice, Outcome, Peer};
use crate::live::Event;
use crate::osc::{self, Arg, Malformed, Message};
use crate::protocol::{Change, ClientError};

/// Who is to get a message from Live.
#[derive(Clone, Default, PartialEq)]
pub struct Audience {
    everyone: bool,
    peers: Vec<Peer>,
}

pub fn receive(stock: &mut Stock, cx: &mut Context, packet: &[u8]) -> Result<(), Malformed> {
    if !osc::is_bundle(packet) {
        route(stock, cx, &Message::parse(packet)?);
        deliver(stock, cx, packet);
        return Ok(());
    }
    // AbletonOSC sends no bundles, but another script may. One stays whole if it is all for the
    // same clients.
    let mut parts = Vec::new();
    osc::walk(packet, |message| {
        route(stock, cx, &message);
        parts.push((message.bytes, std::mem::take(&mut stock.audience)));
    })?;
    if parts.iter().all(|(_, audience)| *audience == parts[0].1) {
        let everyone = Audience {
            everyone: true,
            peers: Vec::new(),
        };
        let audience = parts.pop().map_or(everyone, |(_, audience)| audience);
        parts = vec![(packet, audience)];
    }
    for (bytes, audience) in parts {
        stock.audience = audience;
        deliver(stock, cx, bytes);
    }
    Ok(())
}

fn deliver(stock: &mut Stock, cx: &mut Context, packet: &[u8]) {
    if !stock.audience.everyone && stock.audience.peers.is_empty() {
        return;
    }
    let plain = without_alias(packet);
    let packet = plain.as_deref().unwrap_or(packet);
    if std::mem::take(&mut stock.audience.everyone) {
        stock.events.push_back(Event::Broadcast(packet.to_vec()));
    }
    let outcome = match packet.starts_with(b"/live/error\0") {
        true => Outcome::Raised,
        false => Outcome::Reply,
    };
    for peer in stock.audience.peers.drain(..) {
        cx.outbox().push(Destination::Client(peer), packet);
        cx.show(peer, packet, &[], outcome);
    }
}

fn route(stock: &mut Stock, cx: &mut Context, message: &Message) {
    match message.address {
        "/live/error" => route_error(
            stock,
            cx,
            message.arg(0).and_then(Arg::text).unwrap_or_default(),
        ),
        "/live/startup" => start_anew(stock, cx),
        _ => route_reply(stock, cx, &Route::of_reply(message)),
    }
    close_entries(stock, cx);
}

fn route_reply(stock: &mut Stock, cx: &mut Context, reply: &Route) {
    let progress = stock.link.ledger().progress();
    let pusher = reply.pusher();
    let is_pushed = stock.link.listeners().is_running(pusher);
    stock.sweeps.overhear(cx.now(), &stock.link, reply);
    // A round takes the replies about what it writes, except those from before it.
    let round = stock.sweeps.round_for(reply, progress);
    let limit = round.as_ref().map_or(u64::MAX, |round| round.start());
    let claimed = (progress < limit)
        .then(|| stock.link.claim(cx, reply, limit))
        .flatten();
    if let Some(entry) = claimed {
        close_entries(stock, cx);
        return take_answer(stock, cx, &entry, reply);
    }
    if let Some(round) = round.filter(|_| progress >= limit || !is_pushed) {
        return round.capture(reply);
    }
    if !stock.sweeps.hides_from_clients(reply, progress) {
        stock
            .audience
            .peers
            .extend(stock.link.listeners().clients(pusher));
    }
    if stock.sweeps.hides(reply) {
        return;
    }
    let news = stock.follows.take_push(cx, reply, false);
    if let Some((property, location)) = news.zip(reply.location())
        && let Some(raw) = stock.follows.latest_value(property).and_then(Arg::number)
    {
        stock
            .guards
            .note_push(cx, location, raw as f32, stock.link.next_seq());
    }
    if reply.kind == "view" && stock.selector.note_push(&mut stock.link, reply) {
        stock.events.push_back(Event::SelectionChanged);
    }
    stock.events.extend(news.map(Event::Value));
    let link = &mut stock.link;
    match reply.tag() {
        _ if is_pushed => stock.audience.everyone = link.listeners_mut().note_push(pusher, reply),
        Some(number) if link.is_own_tag(number) => {}
        Some(_) => link.listeners_mut().inherit(reply),
        None if link.is_own_stray(cx.now(), reply) => link.presence_mut().note_loss(cx.now()),
        None => route_stray(stock, cx, reply),
    }
    if stock.audience.everyone && is_superseded(stock.link.listeners(), reply) {
        stock.audience.everyone = false;
    }
}

/// Takes a message that answers no question, and is from no listener that is known to be running.
fn route_stray(stock: &mut Stock, cx: &mut Context, stray: &Route) {
    let link = &mut stock.link;
    if let Some(client) = link.listeners().former_client(stray.pusher()) {
        return stock.audience.peers.extend(stock.raw_clients.get(&client));
    }
    stock.audience.everyone = true;
    // While datagrams go astray, it is more likely a late copy of an answer than a push.
    if !link.presence().is_lossy(cx.now()) {
        link.listeners_mut().inherit(stray);
    }
}

/// Whether a push has an alias from an earlier proxy, and a client has subscribed to the same again.
fn is_superseded(listeners: &Listeners, push: &Route) -> bool {
    let plain = without_alias(push.message.bytes);
    let plain = plain.as_deref().and_then(Route::parse);
    plain.is_some_and(|plain| listeners.clients(plain.pusher()).next().is_some())
}

fn take_answer(stock: &mut Stock, cx: &mut Context, entry: &Entry, reply: &Route) {
    if entry.is_question() {
        stock.link.listeners_mut().settle(entry.seq, Fate::Done);
    } else {
        stock.link.listeners_mut().adopt(entry.seq, reply);
    }
    match entry.owner {
        Owner::Client(peer) => match stock.sweeps.without_sweep(reply, entry.seq) {
            Some(as_it_was) => {
                cx.send_to_client(peer, &without_alias(&as_it_was).unwrap_or(as_it_was))
            }
            None => stock.audience.peers.push(peer),
        },
        Owner::Poll(property) => stock
            .events
            .extend(stock.follows.take_poll(property, reply).map(Event::Value)),
        Owner::Query(query) => {
            let is_mute = matches!(query, Query::Value(Location::State(..)));
            let as_it_was = is_mute
                .then(|| stock.sweeps.without_sweep(reply, entry.seq))
                .flatten();
            let answer = as_it_was
                .as_deref()
                .and_then(|bytes| Message::parse(bytes).ok());
            let answer = answer.unwrap_or(reply.message);
            if stock
                .link
                .cache_mut()
                .answered(cx, query, entry.seq, &answer)
            {
                stock.note_structure_change(cx);
            }
        }
        Owner::Guard(location) => {
            let raw = reply.value().and_then(Arg::number).map(|raw| raw as f32);
            stock.guards.note_read(cx, location, entry.seq, raw);
        }
        Owner::Before(location) => stock.writes.note_before(location, reply.value()),
        Owner::Listener if !stock.sweeps.hides(reply) => {
            let news = stock.follows.take_push(cx, reply, true);
            stock.events.extend(news.map(Event::Value));
        }
        Owner::Check(key) => stock.link.listeners_mut().note_check(key, reply.value()),
        Owner::Sweep => stock.sweeps.note_answer(cx, &stock.link, entry.seq, reply),
        Owner::Listener | Owner::Write(_) | Owner::Marker => {}
    }
}

/// Tells each owner of a message that will get no answer.
pub fn close_entries(stock: &mut Stock, cx: &mut Context) {
    while let Some((entry, fate)) = stock.link.ledger_mut().next_closed() {
        if fate == Fate::Passed && entry.is_question() && entry.owner.client().is_none() {
            stock.link.presence_mut().note_loss(cx.now());
        }
        if let Some(key) = stock.link.listeners_mut().settle(entry.seq, fate) {
            stock.follows.retry(cx, key.topic, fate == Fate::Raised);
        }
        match entry.owner {
            Owner::Query(query) if fate == Fate::Raised => {
                let cache = stock.link.cache_mut();
                cache.failed(cx, query, entry.seq, Failure::Raised);
                // A reading starts with this question.
                if let Query::Value(location @ Location::Parameter(..)) = query {
                    cache.failed(cx, Query::Reading(location), entry.seq, Failure::Raised);
                }
            }
            Owner::Query(query) => stock.link.cache_mut().lost(cx, query, entry.seq),
            Owner::Write(location) => stock.writes.settle(cx, location, entry.seq, fate),
            Owner::Guard(location) => stock.guards.note_read(cx, location, entry.seq, None),
            Owner::Check(key) => stock.link.listeners_mut().note_check(key, None),
            Owner::Listener => stock.leftovers.settle(cx, entry.seq, fate),
            Owner::Sweep => stock.sweeps.note_fate(cx, entry.seq, fate),
            _ => {}
        }
    }
}

fn route_error(stock: &mut Stock, cx: &mut Context, text: &str) {
    cx.stats().count(Count::LiveErrors);
    let now = cx.now();
    if let Some((_, address)) = text.split_once("Unknown OSC address: ") {
        return route_unknown_address(stock, cx, address);
    }
    let is_disabled = text.contains("disabled");
    let owners = stock.link.ledger().blame(is_disabled);
    stock
        .audience
        .peers
        .extend(owners.iter().filter_map(|owner| owner.client()));
    if owners.is_empty() && !stock.link.presence().raised_within(FRESH, now) {
        stock.audience.peers.extend(&stock.raw_clients);
    }
    if !text.contains("Error handling") && !text.contains("Socket error") {
        return;
    }
    stock.link.note_exception(now);
    close_entries(stock, cx);
    if let [Owner::Query(query)] = owners[..]
        && text.contains("too long")
    {
        return stock
            .link
            .cache_mut()
            .failed(cx, query, 0, Failure::TooLong);
    }
    for &owner in &owners {
        match (owner, stock.sweeps.parameter()) {
            (Owner::Write(location), _) => {
                stock
                    .writes
                    .note_raised(now, location, is_disabled && owners.len() == 1)
            }
            (Owner::Sweep, Some(id)) if is_disabled && owners.len() == 1 => {
                stock.writes.note_disabled(now, id);
                stock
                    .sweeps
                    .interrupt(cx, &mut stock.link, ClientError::disabled().into());
            }
            _ => {}
        }
    }
    if is_disabled || !stock.audience.peers.is_empty() || blame_sends(stock, cx, &owners) {
        return;
    }
    if owners
        .iter()
        .any(|owner| matches!(owner, Owner::Query(Query::Meters(..))))
    {
        stock.link.void(Query::AudioOutputs);
    }
    // Some things are allowed to be missing. Anything else was taken to be there.
    let is_surprise = |owner: &Owner| match owner {
        Owner::Client(_) | Owner::Listener => false,
        Owner::Query(query) => !query.may_raise(),
        _ => true,
    };
    if owners.iter().any(is_surprise) {
        stock.layout.displace(Change::Unknown);
        stock.link.void_earlier_turns(cx);
        stock.note_structure_change(cx);
    }
}

/// Takes an exception for a missing send, if one of its possible causes was about a send.
fn blame_sends(stock: &mut Stock, cx: &mut Context, owners: &[Owner]) -> bool {
    let send_of = |owner: &Owner| match owner.location()? {
        Location::Send(track, send) => Some((track, send as usize)),
        _ => None,
    };
    let Some((track, send)) = owners.iter().find_map(send_of) else {
        return false;
    };
    let sends = stock.layout.sends_mut();
    let is_certain = owners
        .iter()
        .all(|owner| send_of(owner) == Some((track, send)));
    if is_certain {
        sends.note_raised(cx.now(), track, send);
    }
    if !is_certain || sends.counts(send) {
        // A return or a track has been deleted. The names will show whether any id has ended.
        sends.doubt();
        stock.link.void_earlier_turns(cx);
        stock.note_structure_change(cx);
    }
    true
}

fn route_unknown_address(stock: &mut Stock, cx: &mut Context, address: &str) {
    let now = cx.now();
    let is_bundle = address == "#bundle";
    let ledger = stock.link.ledger_mut();
    let claimed = if is_bundle {
        ledger.claim_bundle(now)
    } else {
        ledger.claim_unknown(now, address)
    };
    let Some(entry) = claimed else {
        return stock.audience.peers.extend(&stock.raw_clients);
    };
    stock.link.note_progress(now, &entry);
    close_entries(stock, cx);
    if let Some(key) = stock.link.listeners_mut().settle(entry.seq, Fate::Raised)
        && !is_bundle
    {
        stock.follows.note_unknown_start(cx, key.topic);
    }
    stock.audience.peers.extend(entry.owner.client());
    if is_bundle {
        let seq = stock.link.next_seq();
        stock.link.cache_mut().note_refused_bundle(cx, seq);
    } else if let Owner::Query(query) = entry.owner {
        stock
            .link
            .cache_mut()
            .failed(cx, query, entry.seq, Failure::Unknown);
    }
}

/// A song was loaded, or AbletonOSC was. All listeners are gone.
fn start_anew(stock: &mut Stock, cx: &mut Context) {
    let seq = stock.link.next_seq();
    stock.link.presence_mut().note_exception(cx.now());
    stock.link.listeners_mut().clear();
    stock.leftovers.clear(cx);
    stock.link.cache_mut().forget(cx, seq);
    stock.layout.clear();
    stock.sweeps.reset(cx);
    stock.follows.reset(cx);
    stock.guards.clear(cx, &mut stock.follows);
    stock.selector = Default::default();
    stock.waiting_reload = None;
    stock.events.push_back(Event::Reset);
    stock.audience.everyone = true;
    cx.notify(Notice::SetLoaded);
}

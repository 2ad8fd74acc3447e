//! Gives each message from AbletonOSC to the part of the stock script that waits for it, and says
//! what is left of it for clients.

use super::Stock;
use crate::context::{Context, Count, Notice, Peer};
use crate::live::Event;
use crate::live::link::cache::{FRESH, QueryFailure};
use crate::live::link::ledger::{LedgerEntry, MessageFate, Owner};
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::Route;
use crate::osc::{Arg, Message};
use crate::protocol::{Change, ClientError};

/// What a message from AbletonOSC is to clients, once the stock script has taken its share.
pub enum Remainder<'a> {
    /// The message concerned only the proxy.
    Nothing,
    /// The message answers one of this client's.
    Answer(Peer),
    /// The message answers this client's question, but shows a value that a sweep has set. The
    /// packet is the same answer with the value from before the sweep.
    Corrected(Peer, Vec<u8>),
    /// The message is an error, which one of these clients may have caused.
    Error(Vec<Peer>),
    /// The message is an error that nothing known to have been sent explains.
    UnexplainedError,
    /// The message answers no question, so it is most likely a listener's push.
    Push {
        push: Route<'a>,
        /// The push does not show a sweep's write, so the listener's clients may have it.
        is_for_subscribers: bool,
        /// The push is about something that is being swept, so nothing may be learnt from it.
        is_of_sweep: bool,
    },
    /// A song was loaded, or AbletonOSC was loaded anew.
    Startup,
}

pub fn take_message<'a>(
    stock: &mut Stock,
    cx: &mut Context,
    message: &Message<'a>,
) -> Remainder<'a> {
    match message.address {
        "/live/error" => {
            let text = message.arg(0).and_then(Arg::text).unwrap_or_default();
            take_error(stock, cx, text)
        }
        "/live/startup" => {
            start_anew(stock, cx);
            Remainder::Startup
        }
        _ => take_reply(stock, cx, &Route::of_reply(message)),
    }
}

fn take_reply<'a>(stock: &mut Stock, cx: &mut Context, reply: &Route<'a>) -> Remainder<'a> {
    let progress = stock.link.ledger().progress();
    let is_pushed = stock.link.listeners().is_running(reply.pusher());
    stock.sweeps.overhear(cx.now(), &stock.link, reply);
    // The reads of a sweep's round are not in the ledger. So a reply about what the round writes
    // goes to the round, unless it answers a question from before the round.
    let round = stock.sweeps.round_for(reply, progress);
    let limit = round.as_ref().map_or(u64::MAX, |round| round.start());
    let claimed = (progress < limit)
        .then(|| stock.link.claim(cx, reply, limit))
        .flatten();
    if let Some(entry) = claimed {
        stock.close_entries(cx);
        return take_answer(stock, cx, &entry, reply);
    }
    // Until Live has reached the round, such a reply may also be a listener's push.
    if let Some(round) = round.filter(|_| progress >= limit || !is_pushed) {
        round.capture(reply);
        return Remainder::Nothing;
    }
    let is_for_subscribers = !stock.sweeps.hides_from_clients(reply, progress);
    let is_of_sweep = stock.sweeps.hides(reply);
    if !is_of_sweep {
        take_push(stock, cx, reply);
    }
    Remainder::Push {
        push: *reply,
        is_for_subscribers,
        is_of_sweep,
    }
}

fn take_push(stock: &mut Stock, cx: &mut Context, reply: &Route) {
    let news = stock.follows.take_push(cx, reply, false);
    if let Some((property, location)) = news.zip(reply.any_location())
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
}

/// Gives a reply to the owner of the message that it answers.
fn take_answer(
    stock: &mut Stock,
    cx: &mut Context,
    entry: &LedgerEntry,
    reply: &Route,
) -> Remainder<'static> {
    if entry.is_question() {
        stock
            .link
            .listeners_mut()
            .settle(entry.seq, MessageFate::Done);
    } else {
        // A start with `*` makes a listener on each track, and only their first pushes name them.
        stock.link.listeners_mut().adopt(entry.seq, reply);
    }
    match entry.owner {
        Owner::Client(peer) => {
            return match stock.sweeps.without_sweep(reply, entry.seq) {
                Some(as_it_was) => Remainder::Corrected(peer, as_it_was),
                None => Remainder::Answer(peer),
            };
        }
        Owner::Poll(property) => stock
            .events
            .extend(stock.follows.take_poll(property, reply).map(Event::Value)),
        Owner::Query(query) => {
            let may_be_mute = matches!(query, Query::Value(Location::State(..)));
            let as_it_was = may_be_mute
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
        Owner::Launch => {
            let name = reply.value().and_then(Arg::text);
            stock.scenes.note_answer(cx, entry.seq, name);
        }
        Owner::Listener | Owner::Write(_) | Owner::Marker => {}
    }
    Remainder::Nothing
}

fn take_error(stock: &mut Stock, cx: &mut Context, text: &str) -> Remainder<'static> {
    cx.stats().count(Count::LiveErrors);
    let now = cx.now();
    if let Some((_, address)) = text.split_once("Unknown OSC address: ") {
        return take_unknown_address(stock, cx, address);
    }
    let owners = stock.link.ledger().blame(text.contains("disabled"));
    let remainder = if owners.is_empty() && !stock.link.presence().raised_within(FRESH, now) {
        Remainder::UnexplainedError
    } else {
        Remainder::Error(owners.iter().filter_map(|owner| owner.client()).collect())
    };
    if text.contains("Error handling") || text.contains("Socket error") {
        take_exception(stock, cx, text, &owners);
    }
    remainder
}

/// AbletonOSC has raised, and dropped the rest of that datagram. The error names no cause, so
/// `owners` are the senders of all the messages that may have caused it.
fn take_exception(stock: &mut Stock, cx: &mut Context, text: &str, owners: &[Owner]) {
    let now = cx.now();
    let is_disabled = text.contains("disabled");
    stock.link.note_exception(now);
    stock.close_entries(cx);
    if let [Owner::Query(query)] = owners[..]
        && text.contains("too long")
    {
        return stock
            .link
            .cache_mut()
            .failed(cx, query, 0, QueryFailure::TooLong);
    }
    for &owner in owners {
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
    let may_be_a_clients = owners.iter().any(|owner| owner.client().is_some());
    if is_disabled || may_be_a_clients || blame_sends(stock, cx, owners) {
        return;
    }
    if owners
        .iter()
        .any(|owner| matches!(owner, Owner::Query(Query::Meters(..))))
    {
        stock.link.void(Query::AudioOutputs);
    }
    // Some messages are known to raise now and then. Any other of the proxy's was about something
    // that it took to exist, so tracks or devices must have been moved or deleted.
    let is_surprise = |owner: &Owner| match owner {
        Owner::Client(_) | Owner::Listener | Owner::Launch => false,
        Owner::Query(query) => !query.may_raise(),
        _ => true,
    };
    if owners.iter().any(is_surprise) {
        stock.layout.displace(Change::Unknown);
        stock.link.void_earlier_turns(cx);
        stock.note_structure_change(cx);
    }
}

/// Puts an exception down to a missing send, if any of its possible causes was about a send. Gives
/// whether it did so.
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
    if !is_certain || sends.is_counted(send) {
        // A return or a track has been deleted. The names will show whether any id has ended.
        sends.count_anew();
        stock.link.void_earlier_turns(cx);
        stock.note_structure_change(cx);
    }
    true
}

/// AbletonOSC does not know an address, most likely because it is an old version. Unlike an
/// exception, this loses no other message.
fn take_unknown_address(stock: &mut Stock, cx: &mut Context, address: &str) -> Remainder<'static> {
    let now = cx.now();
    let is_bundle = address == "#bundle";
    let ledger = stock.link.ledger_mut();
    let claimed = if is_bundle {
        ledger.claim_bundle(now)
    } else {
        ledger.claim_unknown(now, address)
    };
    let Some(entry) = claimed else {
        return Remainder::UnexplainedError;
    };
    stock.link.note_progress(now, &entry);
    stock.close_entries(cx);
    stock.reload_stops.note_unknown(cx, entry.seq);
    if let Some(key) = stock
        .link
        .listeners_mut()
        .settle(entry.seq, MessageFate::Raised)
        && !is_bundle
    {
        stock.follows.note_unknown_start(cx, key.topic);
    }
    if is_bundle {
        let seq = stock.link.next_seq();
        stock.link.cache_mut().note_refused_bundle(cx, seq);
    } else if let Owner::Query(query) = entry.owner {
        stock
            .link
            .cache_mut()
            .failed(cx, query, entry.seq, QueryFailure::Unknown);
    }
    Remainder::Error(Vec::from_iter(entry.owner.client()))
}

/// Forgets the song and all listeners, because Live has loaded a song or AbletonOSC anew.
fn start_anew(stock: &mut Stock, cx: &mut Context) {
    let seq = stock.link.next_seq();
    stock.link.presence_mut().note_exception(cx.now());
    stock.link.listeners_mut().clear();
    stock.leftovers.clear(cx);
    stock.reload_stops = Default::default();
    stock.link.cache_mut().forget(cx, seq);
    stock.layout.clear();
    stock.sweeps.reset(cx);
    stock.follows.reset(cx);
    stock.guards.clear(cx, &mut stock.follows);
    stock.selector = Default::default();
    stock.events.push_back(Event::Reset);
    cx.notify(Notice::SetLoaded);
}

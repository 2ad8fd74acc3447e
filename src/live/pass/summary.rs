//! Works out what a client's `/live` message is about, and which held writes it must not overtake.

use crate::live::link::location::Location;
use crate::live::link::route::{Route, Verb};
use crate::live::stock::Stock;
use crate::live::{Held, MessageSummary};
use crate::osc::Message;

/// What a message is about, by the ids of the stock script.
pub fn summarize(stock: &Stock, message: &Message) -> MessageSummary {
    let route = Route::of(message);
    let (track, device) = route.indices_in_song();
    let is_single_set = route.verb == Verb::Set && !route.is_wide();
    let location = route.any_location().filter(|_| is_single_set);
    MessageSummary {
        sets: is_single_set.then(|| route.topic.property()),
        parameter: location.and_then(|location| stock.last_parameter_at(location)),
        is_fader: route.fader().is_some(),
        is_structural: route.change().is_some(),
        track,
        device,
        index: location.map(Location::index),
        selects: route.selects(),
        acts: matches!(route.verb, Verb::Set | Verb::Other),
    }
}

/// Whether a held write must be sent before this message. `is_same_client` says whether both come
/// from one client.
pub fn must_follow(stock: &Stock, message: &Message, held: Held, is_same_client: bool) -> bool {
    let route = Route::of(message);
    let location = match held {
        Held::Parameter(id) => stock.location_of(id),
        Held::Message(bytes) => Route::parse(bytes).and_then(|held| held.location()),
    };
    location.is_some_and(|location| depends_on_write(&route, location, is_same_client))
}

/// Whether a message could read the value at `location`, or be undone by a later write to it.
fn depends_on_write(route: &Route, location: Location, is_same_client: bool) -> bool {
    let [track, device, _] = route.topic.ids;
    // A negative index is `*`, is missing, or counts from the end, so it may mean any track.
    let is_on_track = track < 0 || track == location.track();
    let has_star = route.message.address.contains('*');
    if route.any_location() == Some(location) {
        return true;
    }
    match (route.location(), route.verb, route.kind) {
        // It is about one other fader or parameter.
        (Some(_), ..) => false,
        // It reads nothing, or is not one of AbletonOSC's addresses.
        (_, Verb::StopListen, _) | (.., "") => false,
        // A client's own actions stay in order, such as a volume and then the launch of a clip. And
        // after anybody's change of structure, the write's indices would mean something else.
        (_, Verb::Set | Verb::Other, _) if is_same_client || route.change().is_some() => true,
        // The rest matter only if they may read many values at once, with this one among them.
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

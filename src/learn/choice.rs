//! Picks the control that a person means, among all that controllers send.
//!
//! A person moves a control and lets go of it. A sensor or a meter never rests, and a battery level
//! or a heartbeat comes too slowly to be a move.

use std::time::{Duration, Instant};

use super::control::{Control, Kind};
use super::recording::Recording;
use super::target::Values;

/// A control that has been still for this long has been let go.
const REST: Duration = Duration::from_millis(1500);
/// A single message is one press of a toggling button, unless it comes again within this time, as a
/// heartbeat does.
const REST_AFTER_ONE_MESSAGE: Duration = Duration::from_secs(5);
/// How long a control that rests waits for one that began later and still moves. The first may have
/// been brushed on the way to the second, but the second may also be a stream that never ends.
const LONGEST_WAIT: Duration = Duration::from_secs(6);
/// A fader under a finger sends its values more quickly than this.
const SLOWEST_MOVE: Duration = Duration::from_millis(400);
/// A smaller part of a fader's range is a slip or noise.
const LEAST_TRAVEL: f32 = 0.05;

/// Whether it looks like something that a person has done on purpose.
fn is_deliberate(control: &Control, values: &Values) -> bool {
    let gesture = control.gesture;
    let travel = (control.seen[1] - control.seen[0]) / (control.range[1] - control.range[0]);
    match control.kind {
        Kind::Sensor => false,
        Kind::Fader if values.are_chosen_by(control) => gesture.changes >= 3,
        Kind::Fader | Kind::Pad => {
            gesture.changes >= 3 && gesture.quickest <= SLOWEST_MOVE && travel >= LEAST_TRAVEL
        }
        Kind::Momentary => true,
        Kind::Toggle => gesture.changes >= 2 || values.is_switch(),
        // One such message may be a change of page, and a slow row of them a heartbeat.
        Kind::Trigger => values.is_switch() && gesture.quickest < REST,
    }
}

/// The controls that could be meant for a parameter with these values, the likeliest first. It is
/// empty until one has been moved and has come to rest.
pub fn choose(recording: &Recording, values: &Values, now: Instant) -> Vec<Control> {
    let traces = recording.traces().iter();
    let controls = traces.filter_map(|trace| Some(Control::recognise(trace, trace.moves.back()?)));
    let still_for = |control: &Control| now.saturating_duration_since(control.gesture.ended);
    let (mut resting, moving): (Vec<_>, Vec<_>) = controls
        .filter(|control| is_deliberate(control, values))
        .partition(|control| match control.gesture.changes {
            1 => still_for(control) >= REST_AFTER_ONE_MESSAGE,
            _ => still_for(control) >= REST,
        });
    resting.retain(|control| {
        let began_later = |other: &Control| {
            other.gesture.changes > 1 && other.gesture.began >= control.gesture.began
        };
        still_for(control) >= LONGEST_WAIT || !moving.iter().any(began_later)
    });
    resting.sort_by_key(|control| {
        let suits = control.is_button() == values.is_switch();
        std::cmp::Reverse((suits, control.gesture.changes))
    });
    resting
}

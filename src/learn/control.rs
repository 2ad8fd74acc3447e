//! Tells from a control's messages what kind it is, which argument is its value, and its range.

use std::fmt;
use std::time::{Duration, Instant};

use super::recording::{Move, Recording, Trace};
use crate::osc::{self, Arg};

/// A button that falls back to 0 within this time was let go, and not pressed a second time.
const LONGEST_PRESS: Duration = Duration::from_millis(700);
/// The ranges that most controllers have. The first that holds all the values is taken.
const USUAL_RANGES: [[f32; 2]; 2] = [[0.0, 1.0], [0.0, 127.0]];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Or a knob, or a row of buttons that sends which one is chosen.
    Fader,
    /// It sends two values at once.
    Pad,
    /// It sends three or more, as an accelerometer does.
    Sensor,
    /// A button that sends "on" at one press and 0 at the next.
    Toggle,
    /// A button that sends "on" when it is pressed and 0 when it is let go.
    Momentary,
    /// A button that sends the same message at every press.
    Trigger,
}

/// An argument that tells the control from others on the same address, as the 3 in `/fader 3 0.5`.
#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Text(String),
    Number(f32),
}

/// How the control was moved, by which a person's move is told from a machine's chatter.
#[derive(Clone, Copy, Debug)]
pub struct Gesture {
    pub began: Instant,
    /// When its value last changed, or for a trigger when it was last pressed.
    pub ended: Instant,
    pub changes: usize,
    /// The shortest time between two changes.
    pub quickest: Duration,
}

#[derive(Clone, Debug)]
pub struct Control {
    pub address: String,
    /// Each with the place of its argument.
    pub constants: Vec<(usize, Constant)>,
    pub kind: Kind,
    /// The place of the argument that is the value. Of a pad's two, it is the one that moved further.
    pub value_at: usize,
    /// The lowest and the highest value that it has sent.
    pub seen: [f32; 2],
    /// What it is taken to send from one end to the other.
    pub range: [f32; 2],
    pub sends_whole_numbers: bool,
    /// It is an endless encoder, which sends steps up and down, and no position.
    pub sends_steps: bool,
    pub gesture: Gesture,
    /// Its messages at both ends of what was seen, with which rules can be tried.
    pub examples: [Vec<u8>; 2],
}

/// The values of one argument over some moves.
struct Column(Vec<f32>);

impl Column {
    fn of<'a>(moves: impl IntoIterator<Item = &'a Move>, place: usize) -> Self {
        Self(moves.into_iter().map(|one| one.values[place]).collect())
    }

    fn is_whole(&self) -> bool {
        self.0.iter().all(|value| value.fract() == 0.0)
    }

    fn changes(&self) -> usize {
        self.0.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    fn distinct(&self) -> usize {
        let mut sorted = self.0.clone();
        sorted.sort_by(f32::total_cmp);
        sorted.dedup();
        sorted.len()
    }

    fn ends(&self) -> [f32; 2] {
        let values = || self.0.iter().copied();
        [values().reduce(f32::min), values().reduce(f32::max)].map(Option::unwrap_or_default)
    }

    /// An encoder repeats a value for each click. Its values lie on both sides of 0 or of 64, and
    /// are never just that. Some write a step down as 127, 126 and so on.
    fn are_steps(&self) -> bool {
        let lie_around = |step_of: fn(f32) -> f32| {
            let steps = Self(self.0.iter().copied().map(step_of).collect());
            let [down, up] = steps.ends();
            (-8.0..0.0).contains(&down) && (1.0..=8.0).contains(&up) && !steps.0.contains(&0.0)
        };
        let has_repeats = self.changes() + 1 < self.0.len();
        has_repeats
            && self.is_whole()
            && (lie_around(|value| value - 64.0)
                || lie_around(|value| if value > 64.0 { value - 128.0 } else { value }))
    }

    fn span(&self) -> f32 {
        let [low, high] = self.ends();
        high - low
    }
}

/// Whether the number at `place` says which control is meant, where `last` is the last number.
///
/// The other possibility is that it is one axis of a pad. But an axis has the type of the other
/// axis, and changes about as often.
fn is_constant(trace: &Trace, place: usize, last: usize) -> bool {
    let [own, value] = [place, last].map(|place| Column::of(&trace.moves, place));
    let has_other_type = !trace.was_float[place] && trace.was_float[last];
    let changes_seldom = own.distinct() <= 2 || own.changes() * 10 <= value.changes();
    let value_is_a_button = value.distinct() == 2 && own.changes() < value.changes();
    place != last && own.is_whole() && (has_other_type || changes_seldom || value_is_a_button)
}

/// The places of the numbers that are constants, and of those that are values.
fn split_numbers(trace: &Trace) -> (Vec<usize>, Vec<usize>) {
    let places = 0..trace.texts.len();
    let mut constants = Vec::from_iter(places.filter(|&place| trace.texts[place].is_none()));
    let last = constants.last().copied().unwrap_or_default();
    let count = constants.iter();
    let count = count.take_while(|&&place| is_constant(trace, place, last));
    let values = constants.split_off(count.count());
    (constants, values)
}

/// `changes` are the first move, and each one that changed a value.
fn kind_of_one_value(values: &Column, changes: &[&Move], place: usize) -> Kind {
    match (values.distinct(), values.ends(), changes) {
        (1, _, _) if values.0.len() > 1 => Kind::Trigger,
        // One press of a toggling button is a single message.
        (1, [0.0 | 1.0 | 127.0, _], _) => Kind::Toggle,
        (2, [0.0, on], [.., press, release]) if on >= 1.0 => {
            let is_let_go = release.values[place] == 0.0 && release.at - press.at <= LONGEST_PRESS;
            match is_let_go {
                true => Kind::Momentary,
                false => Kind::Toggle,
            }
        }
        _ => Kind::Fader,
    }
}

fn range_of(kind: Kind, [low, high]: [f32; 2]) -> [f32; 2] {
    if matches!(kind, Kind::Toggle | Kind::Momentary | Kind::Trigger) {
        return [0.0, high.max(1.0)];
    }
    let mut usual = USUAL_RANGES.into_iter();
    let holding = usual.find(|&[start, end]| start <= low && high <= end);
    holding.unwrap_or([low, high])
}

/// The message of a move, with another value at `place`.
fn example(trace: &Trace, like: &Move, place: usize, value: f32) -> Vec<u8> {
    let args = trace.texts.iter().enumerate().map(|(at, text)| {
        let number = if at == place { value } else { like.values[at] };
        match text {
            Some(text) => Arg::Str(text),
            None if trace.was_float[at] => Arg::Float(number),
            None => Arg::Int(number as i32),
        }
    });
    osc::encode(&trace.address, &Vec::from_iter(args))
}

impl Control {
    /// The control that made the move with that number, if the recording still has it.
    pub fn of_move(recording: &Recording, number: u64) -> Option<Self> {
        let (trace, one) = recording.find(number)?;
        Some(Self::recognise(trace, one))
    }

    /// The control that made `one`, which is among the moves of `trace`.
    pub(super) fn recognise(trace: &Trace, one: &Move) -> Self {
        let (constant_places, value_places) = split_numbers(trace);
        let is_own = |other: &&Move| {
            let mut places = constant_places.iter();
            places.all(|&place| other.values[place] == one.values[place])
        };
        let moves = Vec::from_iter(trace.moves.iter().filter(is_own));
        let mut changes = moves.clone();
        changes.dedup_by(|a, b| a.values == b.values);

        let column = |place| (place, Column::of(moves.iter().copied(), place));
        let columns = Vec::from_iter(value_places.into_iter().map(column));
        let moving = columns.iter().filter(|(_, values)| values.span() > 0.0);
        // Of equals, `max_by` gives the last, and the first is wanted.
        let widest = columns.iter().rev();
        let widest = widest.max_by(|(_, a), (_, b)| a.span().total_cmp(&b.span()));
        let kind = match (widest, moving.count()) {
            (None, _) => Kind::Trigger,
            (_, 3..) => Kind::Sensor,
            (_, 2) => Kind::Pad,
            (Some((place, values)), _) => match kind_of_one_value(values, &changes, *place) {
                Kind::Fader if columns.len() == 2 => Kind::Pad,
                kind => kind,
            },
        };
        let value_at = widest.map_or(trace.texts.len(), |(place, _)| *place);
        let seen = widest.map_or([0.0; 2], |(_, values)| values.ends());
        let constants = trace.texts.iter().enumerate();
        let constants = constants.filter_map(|(place, text)| match text {
            Some(text) => Some((place, Constant::Text(text.clone()))),
            None => constant_places
                .contains(&place)
                .then(|| (place, Constant::Number(one.values[place]))),
        });
        Self {
            address: trace.address.clone(),
            constants: constants.collect(),
            kind,
            value_at,
            seen,
            range: range_of(kind, seen),
            sends_whole_numbers: widest.is_none_or(|(_, values)| values.is_whole()),
            sends_steps: widest.is_some_and(|(_, values)| values.are_steps()),
            gesture: match kind {
                Kind::Trigger => Gesture::of(one, &moves),
                _ => Gesture::of(one, &changes),
            },
            examples: seen.map(|value| example(trace, one, value_at, value)),
        }
    }

    pub fn is_button(&self) -> bool {
        matches!(self.kind, Kind::Toggle | Kind::Momentary | Kind::Trigger)
    }

    /// Its address and its constants, as a person would type them.
    pub fn name(&self) -> String {
        let constants = self.constants.iter().map(|(_, constant)| match constant {
            Constant::Text(text) => format!(" {}", Arg::Str(text)),
            Constant::Number(number) => format!(" {number}"),
        });
        self.address.clone() + &String::from_iter(constants)
    }
}

impl Gesture {
    fn of(one: &Move, changes: &[&Move]) -> Self {
        let gaps = changes.windows(2).map(|pair| pair[1].at - pair[0].at);
        Self {
            began: changes.first().unwrap_or(&one).at,
            ended: changes.last().unwrap_or(&one).at,
            changes: changes.len(),
            quickest: gaps.min().unwrap_or(Duration::MAX),
        }
    }
}

impl fmt::Display for Control {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            Kind::Fader => "fader",
            Kind::Pad => "XY pad",
            Kind::Sensor => "sensor",
            Kind::Toggle => "toggling button",
            Kind::Momentary => "momentary button",
            Kind::Trigger => "button",
        };
        write!(out, "{kind} {}", self.name())
    }
}

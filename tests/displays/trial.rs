//! Asks a composed display for values, and judges each set by the rule: exact, or refused.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Device, Parameter, Song, Track};

use super::compose::{self, Display, Faces};
use super::unusual;
use super::writing::{Face, pick};
use crate::stage::{Stage, codes};

#[derive(Debug, Default)]
pub struct Tally {
    pub exact: usize,
    /// What happened, for each set that ended in an error with the value as it was.
    pub refused: Vec<String>,
    /// The same for each that ended on something else, or with a warning that is untrue.
    pub wrong: Vec<String>,
}

impl Tally {
    pub fn total(&self) -> usize {
        self.exact + self.refused.len() + self.wrong.len()
    }
}

#[derive(Debug)]
enum Request {
    /// A text that the display can show.
    Text(Face),
    /// A number that it can show, as a script would send it.
    Number(f64),
    /// A step from the number shown, and the number that it leads to.
    Nudge(f64, f64),
    Position(usize),
    /// A number inside the range, and how far from it the display can show one.
    Between(f64, f64),
    /// A number beyond the range, and the end that is nearer.
    Beyond(f64, f64),
}

/// A plug-in with this one parameter, on the only track.
pub fn stage_with(parameter: Parameter) -> Stage {
    let parameters = vec![Parameter::switch("Device On", true), parameter];
    let device = Device::new("Plug-in", "PluginDevice", parameters);
    Stage::new(Song::new(vec![Track::new("Track", vec![device])]), |_| {})
}

/// Lets any error that was just sent be sent again.
pub fn rest(stage: &mut Stage) {
    stage.run(Duration::from_secs(6));
}

/// The ends, and even steps that avoid the very places where a word gives way to numbers.
fn scan(display: &Display) -> impl Iterator<Item = Face> {
    (0..=2001).map(|step| (display.face)(((f64::from(step) - 0.5) / 2000.0).clamp(0.0, 1.0)))
}

/// The numbers that a scan of the display meets, rising. It may miss finer ones.
fn numbers(display: &Display) -> Vec<f64> {
    let mut numbers: Vec<f64> = scan(display).filter_map(|face| face.number).collect();
    numbers.sort_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

fn request(display: &Display, present: &Face, dice: &mut Rng) -> Request {
    let travel = if dice.u8(..8) == 0 {
        f32::from(dice.u8(..2))
    } else {
        dice.f32()
    };
    let (face, is_list) = ((display.face)(travel.into()), !display.choices.is_empty());
    match (dice.u8(..14), face.number, present.number) {
        (0..3, ..) if is_list => Request::Position(dice.usize(..display.choices.len())),
        // Among a few choices, a bare nudge counts steps.
        (0..2, Some(to), Some(from)) if !display.unit.is_empty() || numbers(display).len() > 24 => {
            Request::Nudge(to - from, to)
        }
        (3, Some(_), _) => {
            let numbers = numbers(display);
            let (low, high) = (numbers[0], numbers[numbers.len() - 1]);
            match dice.bool() {
                true => Request::Beyond(high + (high - low), high),
                false => Request::Beyond(low - (high - low), low),
            }
        }
        (4, Some(_), _) => {
            let numbers = numbers(display);
            let at = dice.usize(1..numbers.len());
            let gap = numbers[at] - numbers[at - 1];
            Request::Between(numbers[at] - gap * pick(dice, &[0.25, 0.75]), gap / 4.0)
        }
        (5..9, Some(number), _) => Request::Number(number),
        _ => Request::Text(face),
    }
}

fn send(stage: &mut Stage, request: &Request, unit: &str) {
    let mut args = vec![Arg::Int(0), Arg::Int(0), Arg::Int(1)];
    let with_unit = |number| {
        [number]
            .into_iter()
            .chain((!unit.is_empty()).then_some(Arg::Str(unit)))
    };
    match *request {
        Request::Text(ref face) => args.push(Arg::Str(face.text.trim_end_matches('\0'))),
        Request::Position(index) => args.extend([Arg::Int(index as i32), Arg::Str("index")]),
        Request::Nudge(delta, _) => args.extend(with_unit(Arg::Double(delta))),
        Request::Number(number) | Request::Between(number, _) | Request::Beyond(number, _) => {
            args.extend(with_unit(Arg::Float(number as f32)));
        }
    }
    let action = if matches!(request, Request::Nudge(..)) {
        "nudge"
    } else {
        "set"
    };
    stage.send_packet(1, &osc::encode(&format!("/unit/device/{action}"), &args));
}

/// Whether the set ended as it should, with just the warnings that are true.
fn is_right(display: &Display, request: &Request, shown: &Face, warnings: &[&str]) -> bool {
    // A float32 cannot aim at a seventh digit.
    let is_within = |reach: f64, number: f64| {
        shown
            .number
            .is_some_and(|own| (own - number).abs() <= reach + 2e-6 * number.abs())
    };
    let is_true =
        |number| warnings.is_empty() || warnings == ["inexact"] && shown.number != Some(number);
    let shows = |number| is_within(0.0, number) && is_true(number);
    match *request {
        Request::Text(ref face) => {
            warnings.is_empty() && shown.text == face.text || face.number.is_some_and(shows)
        }
        Request::Number(number) => shows(number),
        Request::Nudge(delta, to) => is_within(2e-6 * delta.abs(), to) && is_true(to),
        Request::Position(index) => warnings.is_empty() && shown.text == display.choices[index],
        Request::Between(number, reach) => {
            matches!(warnings, [] | ["inexact"]) && is_within(reach, number)
        }
        Request::Beyond(number, end) => {
            warnings == ["clamped"] && is_within((number - end).abs(), number)
        }
    }
}

/// A parameter with that display, and what it shows at each raw value. Most have a plug-in's raw
/// range of 0..1; some lists are flagged as such, as those of Live's own devices are.
fn parameter(display: &Display, dice: &mut Rng) -> (Parameter, Faces) {
    let face = display.face.clone();
    let max = pick(dice, &[1.0, 1.0, 1.0, 4.0, 128.0]);
    let is_flagged = !display.choices.is_empty() && dice.u8(..3) == 0;
    let (max, face_at): (f64, Faces) = if is_flagged {
        let mut faces: Vec<Face> = scan(display).collect();
        faces.dedup();
        (
            faces.len() as f64 - 1.0,
            Arc::new(move |raw| faces[raw as usize].clone()),
        )
    } else {
        (max, Arc::new(move |raw| face(raw / max)))
    };
    let (start, show) = (dice.f64() * max, face_at.clone());
    let start = if is_flagged { start.round() } else { start };
    let mut parameter = Parameter::new("X", 0.0, max, start, move |raw| show(raw).text);
    parameter.quantized = is_flagged;
    (parameter, face_at)
}

/// Asks a display for `count` values, each from where the last one left it.
fn play(display: &Display, count: usize, seed: u64, dice: &mut Rng, tally: &mut Tally) {
    let (parameter, face_at) = parameter(display, dice);
    let mut present = face_at(parameter.value);
    let mut stage = stage_with(parameter);
    for _ in 0..count {
        let request = request(display, &present, dice);
        let before = stage.live.song.parameter(0, 0, "X").value;
        send(&mut stage, &request, display.unit);
        let heard = stage.sync();
        let after = stage.live.song.parameter(0, 0, "X").value;
        let shown = face_at(after);
        let mut warnings = codes(&heard);
        warnings.retain(|code| *code != "unit_unknown");
        let unit = display.unit;
        let from = &present.text;
        let to = &shown.text;
        let story = format!("seed {seed}: {request:?} {unit}: {from:?} became {to:?} {heard:?}");
        match heard.iter().any(|text| text.starts_with("/unit/error")) {
            true if after == before => tally.refused.push(story),
            false if is_right(display, &request, &shown, &warnings) => tally.exact += 1,
            _ => tally.wrong.push(story),
        }
        present = shown;
        if !heard.is_empty() {
            rest(&mut stage);
        }
        // A nudge goes on from the number that was asked for, which only these leave unshown.
        if matches!(request, Request::Between(..)) {
            present.number = None;
        }
    }
}

/// Tries the display that each seed composes.
pub fn composed(seeds: impl Iterator<Item = u64>) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut dice = Rng::with_seed(seed);
        let display = compose::display(&mut dice);
        play(&display, 8, seed, &mut dice, &mut tally);
    }
    tally
}

/// Tries each unusual display, afresh for each seed.
pub fn unusual(seeds: impl Iterator<Item = u64>) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut dice = Rng::with_seed(seed);
        for display in unusual::displays() {
            play(&display, 12, seed, &mut dice, &mut tally);
        }
    }
    tally
}

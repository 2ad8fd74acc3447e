//! Spells the rule for a control and a parameter.

use super::control::{Constant, Control, Kind};
use super::error::LearnError;
use super::target::{Target, Values};
use crate::protocol::Place;
use crate::source::toml::toml_string;

/// The line that begins each learned rule. Its comment tells it from the user's own rules.
pub const HEADER: &str = "[[rule]] # learned";

/// The proxy takes any level below -70 dB for silence.
const SILENT_DB: i8 = -71;

/// One message of a rule, with both parts as TOML.
#[derive(Clone, Debug, PartialEq)]
pub struct Send {
    /// The place of the control's argument that it takes its value from.
    pub value_at: usize,
    pub address: String,
    pub args: String,
}

/// In `args`, single braces would mean a capture.
fn text_argument(text: &str) -> String {
    toml_string(&text.replace('{', "{{").replace('}', "}}"))
}

/// The pattern that matches just this address.
pub fn pattern(address: &str) -> String {
    let plain = |letter| match letter {
        '*' | '?' | '[' | '{' | '}' => format!("[{letter}]"),
        _ => String::from(letter),
    };
    address.chars().map(plain).collect()
}

/// Without an exponent, TOML would read a huge number as an integer that is too large.
fn number(value: f32) -> String {
    match value.abs() < 1e15 {
        true => value.to_string(),
        false => format!("{value:e}"),
    }
}

pub fn check_suits(control: &Control, target: &Target) -> Result<(), LearnError> {
    if control.sends_steps {
        return Err(LearnError::Unsuitable(format!(
            "{} is an endless encoder, and a learned rule would make {} jump from end to end; \
             see \"An encoder\" in docs/recipes.md for the rule that it needs",
            control.name(),
            target.title
        )));
    }
    let [low, high] = control.seen;
    if low == high && !(control.is_button() && target.values.is_switch()) {
        return Err(LearnError::Unsuitable(format!(
            "{} has sent the same message each time, and {} needs a control that moves; \
             move it from one end to the other, and try again",
            control.name(),
            target.title
        )));
    }
    Ok(())
}

/// Whether each press throws the switch. Such a rule has no value, so it cannot have feedback.
fn throws_switch(control: &Control, target: &Target) -> bool {
    matches!(control.kind, Kind::Momentary | Kind::Trigger) && target.values.is_switch()
}

/// The arguments after the names: the value, and its unit if it has one.
fn value_and_unit(control: &Control, values: &Values) -> String {
    let [start, end] = match values {
        Values::Choices(count) if values.are_chosen_by(control) => [0.0, (count - 1) as f32],
        _ => control.range,
    };
    let (conversion, unit) = match values {
        Values::Switch => ("to = [0, 1], type = \"int\"".into(), "norm"),
        Values::Choices(count) => (format!("to = [0, {}], type = \"int\"", count - 1), "index"),
        Values::Range { scale, unit } => (scale.conversion(), unit.as_str()),
        Values::Level { top, middle } => (
            format!("to = [{SILENT_DB}, {top}], curve = \"power\", mid = {middle}"),
            "dB",
        ),
        Values::Pan => ("to = [-50, 50]".into(), ""),
        Values::Travel => ("to = [0, 1]".into(), "norm"),
    };
    let value = format!(
        "{{ arg = {}, from = [{}, {}], {conversion} }}",
        control.value_at,
        number(start),
        number(end)
    );
    match unit {
        "" => value,
        _ => format!("{value}, {}", text_argument(unit)),
    }
}

fn send(control: &Control, target: &Target) -> Send {
    let mut args = Vec::from_iter(target.names.iter().map(|name| match name {
        Place::Index(index) => index.to_string(),
        Place::Path(name) => text_argument(name),
    }));
    args.push(match throws_switch(control, target) {
        true => toml_string("toggle"),
        false => value_and_unit(control, &target.values),
    });
    Send {
        value_at: control.value_at,
        address: toml_string(&target.address),
        args: format!("[{}]", args.join(", ")),
    }
}

/// The lines that say which messages a rule takes: those of the control that also pass `test`.
fn opening(control: &Control, test: Option<String>) -> String {
    let constants = control.constants.iter().map(|(place, constant)| {
        let value = match constant {
            Constant::Text(text) => toml_string(text),
            Constant::Number(value) => number(*value),
        };
        format!("{{ arg = {place}, equals = {value} }}")
    });
    let when = match &Vec::from_iter(constants.chain(test))[..] {
        [] => String::new(),
        [only] => format!("when = {only}\n"),
        several => format!("when = [{}]\n", several.join(", ")),
    };
    let pattern = toml_string(&pattern(&control.address));
    format!("{HEADER}\nmatch = {pattern}\n{when}")
}

/// The rule as TOML. `earlier` has the messages of the control's earlier rule. Of those, a pad keeps
/// the one for its other direction, since only one rule can take its messages.
pub fn spell(control: &Control, target: &Target, earlier: &[Send]) -> String {
    let mut sends = vec![send(control, target)];
    if matches!(control.kind, Kind::Pad | Kind::Sensor) {
        let others = earlier.iter().filter(|it| it.value_at != control.value_at);
        sends.extend(others.cloned());
        sends.sort_by_key(|send| send.value_at);
    }
    let sending = match &sends[..] {
        [Send { address, args, .. }] => format!("send = {address}\nargs = {args}\n"),
        several => {
            let lines = several.iter().map(|Send { address, args, .. }| {
                format!("  {{ address = {address}, args = {args} }},\n")
            });
            format!("send = [\n{}]\n", String::from_iter(lines))
        }
    };
    let any_message = opening(control, None);
    if !throws_switch(control, target) {
        return format!("{any_message}{sending}feedback = true\n");
    }
    if control.seen[1] <= 0.0 {
        return format!("{any_message}{sending}");
    }
    // The second rule takes the release, which would otherwise reach Live as an unknown address.
    let is_pressed = format!("{{ arg = {}, above = 0 }}", control.value_at);
    let press = opening(control, Some(is_pressed));
    format!("{press}{sending}\n{any_message}drop = true\n")
}

/// What the user would not expect of this rule, and may want to change.
pub fn notes(control: &Control, target: &Target) -> Vec<String> {
    let mut notes = Vec::new();
    let (highest, end) = (control.seen[1], control.range[1]);
    if throws_switch(control, target) {
        notes.push(
            "Each press switches it on or off. For a button that shows Live's state, make it a \
             toggling one in your controller, and learn it again."
                .into(),
        );
    } else if control.is_button() && !target.values.is_switch() {
        notes.push("The button jumps between both ends. Change `to` for other values.".into());
    } else if end > 1.0 && highest < end * 0.9 && !target.values.are_chosen_by(control) {
        notes.push(format!(
            "It is taken to go up to {end}, but was seen only up to {highest}. \
             If that is its end, change `from`."
        ));
    }
    if control.kind == Kind::Pad {
        notes.push(
            "The rule takes the direction in which the pad moved further. To give the other \
             direction a parameter too, learn the pad again and move it that way."
                .into(),
        );
    }
    if target.names.iter().any(|name| name.index().is_some()) {
        notes.push(
            "Where a name was not enough to find it, the rule has a position. \
             Learn it again if that changes."
                .into(),
        );
    }
    notes
}

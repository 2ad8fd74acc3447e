//! What AbletonOSC's own messages are about, put as `/unit` messages that the proxy can check.

use crate::osc::{Arg, Message};
use crate::protocol::{Action, Command, Subject};
use crate::quote::quoted;
use crate::rules::Constant;
use crate::rules::sample::{ANY, ANY_NUMBER, REST, Sample, has_mark};

/// The `/unit` message that is about the same thing as one of AbletonOSC's.
pub fn live_as_unit(message: &Message) -> Option<Vec<u8>> {
    let args = Vec::from_iter(message.args());
    let parts = Vec::from_iter(message.address.strip_prefix("/live/")?.split('/'));
    // Its indices count from the end if they are negative, and a star means all.
    let is_special = |arg: &Arg| *arg == Arg::Str("*") || arg.number().is_some_and(|n| n < 0.0);
    let about = |action: Action, subject: Subject, names: usize| {
        let is_set = action == Action::Set;
        let words = args.get(..names + usize::from(is_set))?;
        let unit = is_set.then_some(Arg::Str("raw"));
        let has_indices = !words[..names].iter().any(is_special);
        let command = Command::about(action, subject, words.iter().copied().chain(unit));
        has_indices.then(|| command.encode())
    };
    match parts[..] {
        ["device", "set", "parameter", "value"] => about(Action::Set, Subject::Device, 3),
        ["device", _, "parameter", _] => about(Action::Describe, Subject::Device, 3),
        ["device", ..] => about(Action::Describe, Subject::Device, 2),
        ["track", "set", "send"] => about(Action::Set, Subject::Send, 2),
        ["track", _, "send"] => about(Action::Get, Subject::Send, 2),
        [
            "track",
            "set",
            control @ ("volume" | "panning" | "mute" | "solo" | "arm"),
        ] => about(Action::Set, Subject::of_track(control)?, 1),
        ["track" | "clip" | "clip_slot", ..] | ["view", "set", "selected_track"] => {
            about(Action::Get, Subject::Name, 1)
        }
        _ => None,
    }
}

/// The same for a sample of a rule, with indices for all its names.
pub fn sample_as_unit(sample: &Sample) -> Result<Option<Sample>, String> {
    let number = Constant::Text(ANY_NUMBER.into());
    let args = sample.args.iter().flat_map(|arg| match arg.arg().text() {
        Some(REST) => vec![number.clone(); 4],
        Some(ANY) => vec![number.clone()],
        _ => vec![arg.clone()],
    });
    let live = Sample {
        args: args.collect(),
        ..sample.clone()
    };
    let bytes = Message::parse(&live.encode())
        .ok()
        .and_then(|live| live_as_unit(&live));
    let Some(Ok(message)) = bytes.as_deref().map(Message::parse) else {
        return Ok(None);
    };
    let args = Vec::from_iter(message.args().map(Constant::of));
    let is_name = |text: &&str| *text != "raw" && !has_mark(text) && text.parse::<f64>().is_err();
    if let Some(name) = message.args().filter_map(Arg::text).find(is_name) {
        let address = &sample.address;
        let own = message.address;
        return Err(format!(
            "{address} takes numbers only, not {}; {own} takes names too",
            quoted(name)
        ));
    }
    Ok(Some(Sample {
        address: message.address.into(),
        args,
        ..live
    }))
}

/// After such a message the set is another, which cannot be looked at now.
pub fn changes_the_set(address: &str) -> bool {
    let words = [
        "/create_",
        "/duplicate_",
        "/delete_track",
        "/delete_device",
        "/track/set/name",
    ];
    address.starts_with("/live/")
        && words.iter().any(|word| address.contains(word))
        && !address.contains("clip")
        && !address.contains("scene")
}

//! What AbletonOSC's own messages are about, put as `/unit` messages that the proxy can check.

use crate::osc::{self, Arg, Message};
use crate::rules::Constant;
use crate::rules::sample::{ANY, ANY_NUMBER, REST, Sample, has_mark};

/// The `/unit` message that is about the same thing as one of AbletonOSC's.
pub fn live_as_unit(message: &Message) -> Option<Vec<u8>> {
    let args = Vec::from_iter(message.args());
    let parts = Vec::from_iter(message.address.strip_prefix("/live/")?.split('/'));
    // Its indices count from the end if they are negative, and a star means all.
    let is_special = |arg: &Arg| *arg == Arg::Str("*") || arg.number().is_some_and(|n| n < 0.0);
    let about = |address: &str, names: usize, is_set: bool| {
        let words = args.get(..names + usize::from(is_set))?;
        let unit = is_set.then_some(Arg::Str("raw"));
        let has_indices = !words[..names].iter().any(is_special);
        has_indices
            .then(|| osc::encode(address, &Vec::from_iter(words.iter().copied().chain(unit))))
    };
    match parts[..] {
        ["device", "set", "parameter", "value"] => about("/unit/device/set", 3, true),
        ["device", _, "parameter", _] => about("/unit/device/describe", 3, false),
        ["device", ..] => about("/unit/device/describe", 2, false),
        ["track", "set", "send"] => about("/unit/track/set/send", 2, true),
        ["track", _, "send"] => about("/unit/track/get/send", 2, false),
        [
            "track",
            "set",
            control @ ("volume" | "panning" | "mute" | "solo" | "arm"),
        ] => about(&format!("/unit/track/set/{control}"), 1, true),
        ["track" | "clip" | "clip_slot", ..] | ["view", "set", "selected_track"] => {
            about("/unit/track/get/name", 1, false)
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
            "{address} takes numbers only, not {name:?}; {own} takes names too"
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

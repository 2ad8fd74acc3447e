//! The addresses that the simulated AbletonOSC knows, and how a `*` selects among them.

use std::collections::BTreeSet;
use std::sync::LazyLock;

/// Each prefix goes with each ending.
const GROUPS: &[(&str, &str)] = &[
    ("", "test application/get/version api/show_message"),
    ("song/", "start_playing continue_playing stop_playing"),
    (
        "song/",
        "create_audio_track create_midi_track delete_track duplicate_track",
    ),
    ("song/get/", "num_tracks track_names track_data"),
    (
        "song/get/ song/start_listen/ song/stop_listen/",
        "tempo is_playing metronome record_mode session_record session_record_status",
    ),
    ("song/set/", "tempo metronome record_mode session_record"),
    (
        "track/get/ track/set/ track/start_listen/ track/stop_listen/",
        "name mute solo arm volume panning",
    ),
    ("track/", "get/send set/send get/num_devices delete_device"),
    ("track/get/devices/ device/get/", "name class_name"),
    ("device/", "get/num_parameters set/parameters/value"),
    ("device/get/parameters/", "name value min max is_quantized"),
    ("device/get/parameter/", "name value value_string"),
    (
        "device/set/ device/start_listen/ device/stop_listen/",
        "parameter/value",
    ),
];

static ADDRESSES: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
    let mut addresses = BTreeSet::new();
    for (prefixes, endings) in GROUPS {
        for prefix in prefixes.split(' ') {
            addresses.extend(
                endings
                    .split(' ')
                    .map(|ending| format!("/live/{prefix}{ending}")),
            );
        }
    }
    addresses
});

pub fn exact(address: &str) -> Option<&'static str> {
    ADDRESSES.get(address).map(String::as_str)
}

/// Every address that starts with `pattern`, where `*` is one or more characters other than `/`.
pub fn matching(pattern: &str) -> impl Iterator<Item = &'static str> {
    let addresses = ADDRESSES.iter().map(String::as_str);
    addresses.filter(move |address| starts_like(address.as_bytes(), pattern.as_bytes()))
}

/// Follows every reading at once, as a set of positions, so that many stars cost no more than one.
fn starts_like(address: &[u8], pattern: &[u8]) -> bool {
    let mut reachable = vec![false; address.len() + 1];
    reachable[0] = true;
    pattern.iter().all(|&wanted| {
        let mut next = vec![false; reachable.len()];
        for (at, &found) in address.iter().enumerate() {
            next[at + 1] = match wanted {
                b'*' => found != b'/' && (reachable[at] || next[at]),
                _ => found == wanted && reachable[at],
            };
        }
        reachable = next;
        reachable.contains(&true)
    })
}

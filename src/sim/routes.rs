//! The addresses that the simulated AbletonOSC knows, and how a `*` selects among them.

use std::collections::HashSet;
use std::sync::LazyLock;

/// In the order of registration, which is the order in which a wildcard calls them. Each ending
/// goes with each prefix before the next ending does.
const GROUPS: &[(&str, &str)] = &[
    ("", "test"),
    ("api/", "reload get/log_level set/log_level show_message"),
    (
        "song/",
        "continue_playing create_audio_track create_midi_track create_return_track \
         delete_return_track delete_track duplicate_track redo re_enable_automation start_playing \
         stop_all_clips stop_playing trigger_session_record undo",
    ),
    (
        "song/get/ song/start_listen/ song/stop_listen/",
        "is_playing session_record_status current_song_time metronome record_mode session_record \
         signature_denominator signature_numerator tempo",
    ),
    (
        "song/set/",
        "current_song_time metronome record_mode session_record tempo",
    ),
    ("song/get/", "num_tracks track_names track_data"),
    (
        "song/",
        "export/structure get/num_scenes get/scenes/name start_listen/beat stop_listen/beat",
    ),
    ("application/get/", "version average_process_usage"),
    ("track/", "delete_device"),
    (
        "track/get/ track/start_listen/ track/stop_listen/",
        "can_be_armed has_audio_output is_foldable output_meter_level output_meter_left \
         output_meter_right arm color mute solo name",
    ),
    ("track/set/", "arm mute solo name"),
    (
        "track/get/ track/set/ track/start_listen/ track/stop_listen/",
        "volume panning",
    ),
    ("track/", "get/send set/send get/num_devices"),
    ("track/get/devices/", "name type class_name"),
    (
        "device/get/ device/start_listen/ device/stop_listen/",
        "class_name name type",
    ),
    ("device/get/", "num_parameters"),
    ("device/get/parameters/", "name value min max is_quantized"),
    (
        "device/",
        "set/parameters/value get/parameter/value get/parameter/value_string set/parameter/value \
         get/parameter/name start_listen/parameter/value stop_listen/parameter/value",
    ),
    ("view/get/selected_", "scene track clip device"),
    ("view/set/selected_", "scene track clip device"),
    ("view/start_listen/selected_", "scene track"),
    ("view/stop_listen/selected_", "scene track"),
    ("scene/", "fire get/name"),
];

static ADDRESSES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let mut addresses = Vec::new();
    for (prefixes, endings) in GROUPS {
        for ending in endings.split(' ') {
            let prefixes = prefixes.split(' ');
            addresses.extend(prefixes.map(|prefix| format!("/live/{prefix}{ending}")));
        }
    }
    addresses
});

static KNOWN: LazyLock<HashSet<&str>> =
    LazyLock::new(|| ADDRESSES.iter().map(String::as_str).collect());

pub fn exact(address: &str) -> Option<&'static str> {
    KNOWN.get(address).copied()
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

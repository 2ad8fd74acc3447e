//! The time tags of bundles.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::read::{BUNDLE_HEADER, is_bundle, split_element};
use super::write::append_to_bundle;

/// Time tags count from 1900.
const SECONDS_BEFORE_UNIX: u64 = 2_208_988_800;

pub fn time_tag(time: SystemTime) -> u64 {
    let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    ((since.as_secs() + SECONDS_BEFORE_UNIX) << 32)
        | ((u64::from(since.subsec_nanos()) << 32) / 1_000_000_000)
}

fn tag_of(bundle: &[u8]) -> u64 {
    bundle
        .get(8..)
        .and_then(<[u8]>::first_chunk)
        .map_or(1, |tag| u64::from_be_bytes(*tag))
}

/// Zero for a time that has passed, and for "at once".
fn ahead(tag: u64, now: u64) -> Duration {
    // The seconds wrap in 2036. Until then, a tag near 0 is a sender's way to say "at once".
    let difference = tag.wrapping_sub(now) as i64;
    let is_unset = tag >> 32 < 1 << 31 && now >> 32 >= 1 << 31 && difference > 1 << 48;
    match tag > 1 && difference > 0 && !is_unset {
        true => Duration::from_secs_f64(difference as f64 / (1u64 << 32) as f64),
        false => Duration::ZERO,
    }
}

/// How far ahead a message is, and the tag that says so.
type Due = (Duration, u64);

const AT_ONCE: Due = (Duration::ZERO, 1);

/// Visits each message with the latest time of the bundles that it is in.
fn visit(packet: &[u8], now: u64, outer: Due, each: &mut impl FnMut(Due, &[u8])) {
    if !is_bundle(packet) {
        return each(outer, packet);
    }
    let tag = tag_of(packet);
    let own = (ahead(tag, now), tag);
    let due = if own.0 > outer.0 { own } else { outer };
    let mut contents = packet.get(BUNDLE_HEADER.len()..).unwrap_or_default();
    while let Some((element, rest)) = split_element(contents) {
        visit(element, now, due, each);
        contents = rest;
    }
}

/// Splits a bundle that has passed `walk` into one flat bundle for each time in it, with how far
/// ahead that is and its tag. Gives none, and allocates nothing, if all of it is due.
pub fn split_by_time(bundle: &[u8], now: SystemTime) -> Vec<(Duration, u64, Vec<u8>)> {
    let now = time_tag(now);
    let mut is_ahead = false;
    visit(bundle, now, AT_ONCE, &mut |due, _| {
        is_ahead |= due != AT_ONCE
    });
    if !is_ahead {
        return Vec::new();
    }
    let mut parts = BTreeMap::new();
    visit(bundle, now, AT_ONCE, &mut |due, message| {
        let part = parts.entry(due).or_insert_with(|| BUNDLE_HEADER.to_vec());
        append_to_bundle(part, message);
    });
    parts
        .into_iter()
        .map(|((ahead, tag), bundle)| (ahead, tag, bundle))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_time_to_come_is_ahead() {
        let second = 1 << 32;
        let now = time_tag(UNIX_EPOCH + Duration::from_secs(1_800_000_000));
        assert_eq!(
            ahead(now + 3 * second / 2, now),
            Duration::from_millis(1500)
        );
        // The last of these counts from 1970.
        for tag in [0, 1, 5 * second, now - second, 1_800_000_000 * second] {
            assert_eq!(ahead(tag, now), Duration::ZERO, "{tag}");
        }
        assert_eq!(ahead(second, u64::MAX - second + 1), Duration::from_secs(2));
    }
}

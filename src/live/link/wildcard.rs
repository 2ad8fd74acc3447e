//! How AbletonOSC matches an address that has a `*`.

/// A `*` stands for one or more characters other than `/`. The pattern need only match the start of
/// the address, so `/live/*/get/n` matches `/live/track/get/name`.
pub fn wildcard_matches(pattern: &str, address: &str) -> bool {
    let mut segments = address.split('/');
    let mut parts = pattern.split('/').peekable();
    while let Some(part) = parts.next() {
        let is_last = parts.peek().is_none();
        if !segments
            .next()
            .is_some_and(|segment| segment_matches(part, segment, is_last))
        {
            return false;
        }
    }
    true
}

/// Matches the text between two slashes. With `open_end`, the segment may go on after the pattern.
fn segment_matches(part: &str, segment: &str, open_end: bool) -> bool {
    let mut pieces = part.split('*').peekable();
    let Some(mut rest) = pieces.next().and_then(|head| segment.strip_prefix(head)) else {
        return false;
    };
    while let Some(piece) = pieces.next() {
        let mut letters = rest.chars();
        if letters.next().is_none() {
            return false;
        }
        if pieces.peek().is_none() && !open_end {
            return letters.as_str().ends_with(piece);
        }
        let Some((_, after)) = letters.as_str().split_once(piece) else {
            return false;
        };
        rest = after;
    }
    open_end || rest.is_empty()
}

#[cfg(test)]
mod tests {
    use super::wildcard_matches;

    #[test]
    fn wildcards_match_as_in_abletonosc() {
        assert!(wildcard_matches(
            "/live/device/get/*",
            "/live/device/get/parameters/name"
        ));
        assert!(wildcard_matches("/live/*/get/name", "/live/track/get/name"));
        assert!(wildcard_matches("/live/t*k/get/n", "/live/track/get/name"));
        assert!(!wildcard_matches(
            "/live/t*c/get/name",
            "/live/track/get/name"
        ));
        assert!(!wildcard_matches(
            "/live/clip/get/*",
            "/live/track/get/name"
        ));
    }
}

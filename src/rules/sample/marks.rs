//! What stands in a sample for whatever the rule leaves to the client. No name in Live holds one.

/// Any name, number or text.
pub const ANY: &str = "\u{e000}";
pub const ANY_NUMBER: &str = "\u{e001}";
/// Any number of further arguments.
pub const REST: &str = "\u{e002}";

pub fn has_mark(text: &str) -> bool {
    text.contains(ANY) || text.contains(ANY_NUMBER) || text.contains(REST)
}

/// The text with `word` for each mark.
pub fn filled(text: &str, word: &str) -> String {
    text.replace(ANY, word).replace(ANY_NUMBER, word)
}

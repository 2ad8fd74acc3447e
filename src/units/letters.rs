//! Small questions about the characters of a text.

pub(super) const MINUS: [char; 6] = ['-', '−', '–', '—', '‐', '‑'];

pub(super) fn is_any(word: &str, spellings: &[&str]) -> bool {
    spellings.iter().any(|one| one.eq_ignore_ascii_case(word))
}

pub(super) fn strip_prefix_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

pub(super) fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

pub(super) fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|letter: char| letter.is_ascii_digit())
}

pub fn has_digit(text: &str) -> bool {
    text.contains(|letter: char| letter.is_ascii_digit())
}

/// A word without the quotes that some senders pass on.
pub(super) fn unquoted(word: &str) -> &str {
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”'), ('„', '“'), ('‘', '’')];
    let inner = |(open, close): (char, char)| word.strip_prefix(open)?.strip_suffix(close);
    pairs.into_iter().find_map(inner).map_or(word, str::trim)
}

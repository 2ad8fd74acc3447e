//! A snapshot's name, which is also that of its file on every system.

use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;

const MAX_BYTES: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub struct Name(String);

fn without_extension(name: &str) -> &str {
    let stem = name
        .rsplit_once('.')
        .filter(|(_, extension)| extension.eq_ignore_ascii_case("toml"));
    stem.map_or(name, |(stem, _)| stem)
}

/// macOS and Windows take names that differ only in case, or in how accents are coded, for one.
pub fn key(name: &str) -> String {
    without_extension(name.trim())
        .nfc()
        .flat_map(char::to_lowercase)
        .collect()
}

/// The order in which a person counts, so that `2 Verse` comes before `10 Encore`. Capitals make no
/// difference.
pub fn counting_order(first: &str, second: &str) -> Ordering {
    let (first, second) = (key(first), key(second));
    padded(&first)
        .cmp(&padded(&second))
        .then(first.cmp(&second))
}

/// The name with zeros before each number, so that numbers compare as their digits do.
pub(super) fn padded(name: &str) -> String {
    let letters = Vec::from_iter(name.chars());
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let pad = |run: &[char]| match run[0].is_ascii_digit() {
        true => format!("{:0>20}", String::from_iter(run)),
        false => String::from_iter(run),
    };
    runs.map(pad).collect()
}

/// Windows takes these for devices, whatever follows a dot.
fn is_device(name: &str) -> bool {
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_ascii_uppercase();
    let number = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port = number
        .is_some_and(|number| number.chars().count() == 1 && number.starts_with(char::is_numeric));
    is_port || ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem.as_str())
}

impl Name {
    /// The error says what is wrong with it.
    pub fn parse(name: &str) -> Result<Self, &'static str> {
        let name: String = without_extension(name.trim()).nfc().collect();
        if name.is_empty() || name.len() > MAX_BYTES {
            Err("a snapshot's name has from 1 to 100 bytes")
        } else if name
            .contains(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter))
        {
            Err(
                r#"a snapshot's name is that of a file, so it cannot have any of / \ : * ? " < > |"#,
            )
        } else if name.starts_with(['.', '~']) || name.ends_with(['.', ' ']) {
            Err("a snapshot's name cannot begin with a dot or a tilde, or end with a dot")
        } else if is_device(&name) {
            Err("Windows keeps that name for a device; choose another")
        } else {
            Ok(Self(name))
        }
    }

    pub fn are_same(first: &str, second: &str) -> bool {
        key(first) == key(second)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

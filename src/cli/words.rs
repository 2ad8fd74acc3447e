//! Turns what was typed on the command line into an OSC message.

use crate::osc::{self, Arg, MAX_DATAGRAM};
use crate::quote::quoted;

/// An int, else a float, else a string. Double quotes that reach the program force a string.
fn argument(word: &str) -> Arg<'_> {
    if let Some(text) = word
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        return Arg::Str(text);
    }
    // "Nan" and "Infinity" would parse, but are likelier to be names.
    let is_float = |number: &f32| number.is_finite() || matches!(word, "inf" | "-inf" | "+inf");
    let float = || word.parse().ok().filter(is_float).map(Arg::Float);
    word.parse()
        .ok()
        .map(Arg::Int)
        .or_else(float)
        .unwrap_or(Arg::Str(word))
}

/// Encodes a message. Words typed into the address, after a space, become its first arguments.
pub fn message(address: &str, words: &[String]) -> Result<Vec<u8>, String> {
    let mut parts = address.split_whitespace();
    let address = parts.next().unwrap_or_default();
    if !address.starts_with('/') {
        let fix = match address.contains(":/") {
            true => "Git Bash turns addresses into paths unless MSYS_NO_PATHCONV=1 is set",
            false => "an address begins with /, as in /unit/ping",
        };
        return Err(format!("{} is not an OSC address: {fix}", quoted(address)));
    }
    let is_option = |word: &&String| {
        word.strip_prefix("--")
            .is_some_and(|name| name.starts_with(char::is_alphabetic))
    };
    if let Some(option) = words.iter().find(is_option) {
        return Err(format!(
            "{} looks like an option: put it before the address",
            quoted(option)
        ));
    }
    let args: Vec<_> = parts
        .chain(words.iter().map(String::as_str))
        .map(argument)
        .collect();
    let bytes = osc::encode(address, &args);
    match bytes.len() {
        ..=MAX_DATAGRAM => Ok(bytes),
        size => Err(format!(
            "the message has {size} bytes; at most {MAX_DATAGRAM} can be sent"
        )),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_get_the_type_they_look_like() {
        let words = ["-2.5", "-inf", "Nan", "2,5", "\"808\"", "Dry Wet"].map(String::from);
        let expected = [
            Arg::Int(-1),
            Arg::Float(-2.5),
            Arg::Float(f32::NEG_INFINITY),
            Arg::Str("Nan"),
            Arg::Str("2,5"),
            Arg::Str("808"),
            Arg::Str("Dry Wet"),
        ];
        assert_eq!(message("/a -1", &words), Ok(osc::encode("/a", &expected)));
    }

    #[test]
    fn slips_are_named() {
        assert!(
            message("unit/ping", &[])
                .unwrap_err()
                .contains("begins with /")
        );
        assert!(
            message("/a", &["--config".into()])
                .unwrap_err()
                .contains("before the address")
        );
    }
}

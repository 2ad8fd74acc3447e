//! Shows a name or another text that came from outside to a person, spelled as it is.
//!
//! Rust's `{:?}` is not for this: it puts backslashes before quotes, and spells out accents and
//! parts of emoji as `\u{fe0f}`.

use std::fmt::{self, Write};

/// The text in quotes. They are single ones if the text has double ones of its own.
pub fn quoted(text: &str) -> Quoted<'_> {
    Quoted(text)
}

/// The text with nothing in it that could steer a terminal.
pub fn plain(text: &str) -> String {
    let mut shown = String::new();
    let _ = write_plain(&mut shown, text);
    shown
}

pub struct Quoted<'a>(&'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quote = if self.0.contains('"') { '\'' } else { '"' };
        f.write_char(quote)?;
        write_plain(f, self.0)?;
        f.write_char(quote)
    }
}

fn write_plain(out: &mut impl Write, text: &str) -> fmt::Result {
    for letter in text.chars() {
        let turns_direction = matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if letter.is_control() || turns_direction {
            write!(out, "<U+{:04X}>", u32::from(letter))?;
        } else {
            out.write_char(letter)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_spelling() {
        for name in ["Bass", "❤\u{fe0f} Vox", "Zoe\u{308}'s", "L\\R", "ดนตรี"] {
            assert_eq!(quoted(name).to_string(), format!("\"{name}\""));
        }
        assert_eq!(quoted("12\" Mix").to_string(), "'12\" Mix'");
    }

    #[test]
    fn what_could_steer_a_terminal_is_named() {
        assert_eq!(plain("a\x1b[2J\n\u{202e}"), "a<U+001B>[2J<U+000A><U+202E>");
        assert_eq!(quoted("a\0").to_string(), "\"a<U+0000>\"");
    }
}

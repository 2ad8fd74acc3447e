//! Turns a file's bytes into text, and never guesses at a code page.

const SAVE_AS_UTF8: &str = "save the file as UTF-8 (in Notepad: Save As, Encoding)";

/// Why bytes are not text, and the text on either side of the place.
pub struct Trouble {
    pub before: String,
    pub rest: String,
    pub cause: String,
    pub fix: &'static str,
}

impl Trouble {
    fn new(before: &str, cause: &str, fix: &'static str) -> Self {
        Self {
            before: before.into(),
            rest: String::new(),
            cause: cause.into(),
            fix,
        }
    }
}

pub fn decode(bytes: &[u8]) -> Result<String, Trouble> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Trouble::new("", "this file is UTF-32", SAVE_AS_UTF8));
        }
        [b'P', b'K', 3, 4, ..] => {
            let cause = "this is a zip archive or a word processor's document, not plain text";
            return Err(Trouble::new("", cause, "save it as plain text"));
        }
        // TOML and JSON begin with an ASCII character, so its zero byte tells the order.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    if text.starts_with("{\\rtf") {
        let fix = "save it as plain text (in TextEdit: Format, Make Plain Text)";
        return Err(Trouble::new("", "this file is rich text (RTF)", fix));
    }
    if let Some((before, _)) = text.split_once('\0') {
        let cause = "a zero byte: this file is not text, or it mixes UTF-8 with UTF-16";
        return Err(Trouble::new(before, cause, SAVE_AS_UTF8));
    }
    Ok(text)
}

fn utf8(bytes: &[u8]) -> Result<String, Trouble> {
    std::str::from_utf8(bytes).map(Into::into).map_err(|error| {
        let (before, rest) = bytes.split_at(error.valid_up_to());
        Trouble {
            before: String::from_utf8_lossy(before).into(),
            rest: String::from_utf8_lossy(rest).into(),
            cause: format!(
                "byte 0x{:02X} is not UTF-8: the file seems to be in a legacy code page, \
                 such as Windows-1252 or Mac Roman",
                rest.first().unwrap_or(&0)
            ),
            fix: SAVE_AS_UTF8,
        }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Trouble> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let broken = |text: &str| Trouble::new(text, "this UTF-16 text is damaged", SAVE_AS_UTF8);
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| broken(&text))?);
    }
    match odd_byte {
        [] => Ok(text),
        _ => Err(broken(&text)),
    }
}

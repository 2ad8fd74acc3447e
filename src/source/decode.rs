//! Turns a file's bytes into text, and refuses a code page that it could only guess at.

use encoding_rs::WINDOWS_1252;

const SAVE_AS_UTF8: &str = "save the file as UTF-8 (in Notepad: Save As, Encoding)";

/// Why bytes are not text, and the text on either side of the place.
pub struct NotText {
    pub before: String,
    pub rest: String,
    pub cause: String,
    pub fix: &'static str,
}

impl NotText {
    fn new(before: &str, cause: &str, fix: &'static str) -> Self {
        Self {
            before: before.into(),
            rest: String::new(),
            cause: cause.into(),
            fix,
        }
    }
}

#[derive(Clone, Copy)]
pub enum ByteOrder {
    LowFirst,
    HighFirst,
}

impl ByteOrder {
    pub fn unit(self, pair: [u8; 2]) -> u16 {
        match self {
            Self::LowFirst => u16::from_le_bytes(pair),
            Self::HighFirst => u16::from_be_bytes(pair),
        }
    }

    pub fn bytes(self, unit: u16) -> [u8; 2] {
        match self {
            Self::LowFirst => unit.to_le_bytes(),
            Self::HighFirst => unit.to_be_bytes(),
        }
    }
}

/// `None` unless the file is UTF-16.
pub fn utf16_order(bytes: &[u8]) -> Option<ByteOrder> {
    // TOML and JSON begin with an ASCII character, so its zero byte tells the order.
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(ByteOrder::LowFirst),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(ByteOrder::HighFirst),
        _ => None,
    }
}

pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(NotText::new("", "this file is UTF-32", SAVE_AS_UTF8));
        }
        [b'P', b'K', 3, 4, ..] => {
            let cause = "this is a zip archive or a word processor's document, not plain text";
            return Err(NotText::new("", cause, "save it as plain text"));
        }
        _ => match utf16_order(bytes) {
            Some(order) => utf16(bytes, order)?,
            None => utf8_or_windows_1252(bytes)?,
        },
    };
    if text.starts_with("{\\rtf") {
        let fix = "save it as plain text (in TextEdit: Format, Make Plain Text)";
        return Err(NotText::new("", "this file is rich text (RTF)", fix));
    }
    if let Some((before, _)) = text.split_once('\0') {
        let cause = "a zero byte: this file is not text, or it mixes UTF-8 with UTF-16";
        return Err(NotText::new(before, cause, SAVE_AS_UTF8));
    }
    Ok(text)
}

/// Line by line, since an old editor may have added some to a file in UTF-8.
fn utf8_or_windows_1252(bytes: &[u8]) -> Result<String, NotText> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Ok(text.into());
    }
    let mut text = String::with_capacity(bytes.len());
    for line in bytes.split_inclusive(|byte| b"\r\n".contains(byte)) {
        if let Ok(line) = std::str::from_utf8(line) {
            text += line;
            continue;
        }
        let (line, _) = WINDOWS_1252.decode_without_bom_handling(line);
        if let Some(at) = foreign_letter(&line) {
            return Err(NotText {
                before: text + &line[..at],
                rest: line[at..].into(),
                cause: "this is neither UTF-8 nor Windows-1252: the file seems to be in another \
                        legacy code page, such as Mac Roman"
                    .into(),
                fix: SAVE_AS_UTF8,
            });
        }
        text += &line;
    }
    Ok(text)
}

/// Where a line that was read as Windows-1252 shows that it is not. A comment may hold anything.
fn foreign_letter(line: &str) -> Option<usize> {
    /// No word of a western language has so many accented letters in a row.
    const LONGEST_RUN: usize = 4;
    let mut quote = None;
    let mut previous = ' ';
    let mut run = 0;
    for (at, letter) in line.char_indices() {
        match (letter, quote) {
            ('#', None) => return None,
            ('"' | '\'', None) => quote = Some(letter),
            _ if quote == Some(letter) && previous != '\\' => quote = None,
            _ => {}
        }
        run = if letter.is_ascii() { 0 } else { run + 1 };
        // Mac Roman has its accented letters where Windows-1252 has these.
        let is_misplaced = previous.is_ascii_alphabetic() && "ƒ†‡ˆ‰‹›˜".contains(letter)
            || previous.is_ascii_lowercase() && "ŠŒŽŸ".contains(letter);
        if is_misplaced || ('\u{80}'..='\u{9f}').contains(&letter) || run == LONGEST_RUN {
            return Some(at);
        }
        previous = letter;
    }
    None
}

fn utf16(bytes: &[u8], order: ByteOrder) -> Result<String, NotText> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let broken = |text: &str| NotText::new(text, "this UTF-16 text is damaged", SAVE_AS_UTF8);
    let mut text = String::with_capacity(pairs.len());
    for decoded in char::decode_utf16(pairs.iter().map(|&pair| order.unit(pair))) {
        text.push(decoded.map_err(|_| broken(&text))?);
    }
    match odd_byte {
        [] => Ok(text),
        _ => Err(broken(&text)),
    }
}

//! Changes some lines of a user's file, and leaves every other byte as it was saved.

use std::ops::Range;

use encoding_rs::WINDOWS_1252;

use super::decode::{ByteOrder, utf16_order};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

enum Encoding {
    Utf8,
    Windows1252,
    Utf16(ByteOrder),
}

/// The lines of a file that `Source` can read. They count from 0.
pub struct Lines {
    encoding: Encoding,
    has_byte_order_mark: bool,
    /// Each with its own line end. Those of a file in UTF-16 are held as UTF-8.
    lines: Vec<Vec<u8>>,
    /// That of the first line, which new lines get too.
    line_end: &'static [u8],
}

fn line_end_of(line: &[u8]) -> Option<&'static [u8]> {
    let ends: [&[u8]; 3] = [b"\r\n", b"\n", b"\r"];
    ends.into_iter().find(|end| line.ends_with(end))
}

impl Lines {
    pub fn new(bytes: &[u8]) -> Self {
        let (encoding, bytes) = match utf16_order(bytes) {
            Some(order) => {
                let units = bytes.as_chunks().0.iter().map(|&pair| order.unit(pair));
                let text = String::from_utf16_lossy(&Vec::from_iter(units));
                (Encoding::Utf16(order), text.into_bytes())
            }
            None if str::from_utf8(bytes).is_ok() => (Encoding::Utf8, bytes.into()),
            None => (Encoding::Windows1252, bytes.into()),
        };
        let after_mark = bytes.strip_prefix(BYTE_ORDER_MARK);
        let is_in_one_line = |&a: &u8, &b: &u8| a != b'\n' && (a != b'\r' || b == b'\n');
        let lines = after_mark.unwrap_or(&bytes).chunk_by(is_in_one_line);
        let lines = Vec::from_iter(lines.map(Vec::from));
        let first_end = lines.first().and_then(|line| line_end_of(line));
        Self {
            encoding,
            has_byte_order_mark: after_mark.is_some(),
            line_end: first_end.unwrap_or(b"\n"),
            lines,
        }
    }

    pub fn count(&self) -> usize {
        self.lines.len()
    }

    /// Puts the lines of `text` in the place of those in `range`, which may be empty.
    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        // The file's last line may have no end.
        if let Some(before) = self.lines[..range.start].last_mut()
            && line_end_of(before).is_none()
        {
            before.extend(self.line_end);
        }
        let new = Vec::from_iter(text.lines().map(|line| self.encoded(line)));
        self.lines.splice(range, new);
    }

    pub fn comment_out(&mut self, range: Range<usize>) {
        for line in &mut self.lines[range] {
            line.splice(0..0, *b"# ");
        }
    }

    fn encoded(&self, line: &str) -> Vec<u8> {
        let (legacy, _, lacks_letters) = WINDOWS_1252.encode(line);
        // A line that the code page cannot hold stays UTF-8, since files are decoded line by line.
        let bytes = match self.encoding {
            Encoding::Windows1252 if !lacks_letters => &legacy,
            _ => line.as_bytes(),
        };
        [bytes, self.line_end].concat()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.lines.concat();
        if self.has_byte_order_mark {
            bytes.splice(0..0, BYTE_ORDER_MARK.iter().copied());
        }
        match self.encoding {
            Encoding::Utf16(order) => {
                let text = String::from_utf8_lossy(&bytes);
                let units = text.encode_utf16();
                units.flat_map(|unit| order.bytes(unit)).collect()
            }
            _ => bytes,
        }
    }
}

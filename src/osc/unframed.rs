//! Finds where a message ends from its type tags alone, for a stream that has no framing.
//!
//! Every part of a message is a whole number of four-byte words, so it is read word by word. A
//! bundle cannot be measured, since nothing in it says how many elements it has.

/// What the next word of the message belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Part {
    #[default]
    Address,
    /// They begin at this offset.
    Tags(usize),
    Text,
    BlobSize,
    /// This many words are left of a number or a blob.
    Binary(usize),
    Whole,
    /// It is a bundle, has no type tags, or has one whose size is not known.
    Unmeasurable,
}

/// Follows one message as its bytes arrive.
#[derive(Default)]
pub struct Measure {
    part: Part,
    /// The offset of the next argument's type tag.
    next_tag: usize,
}

impl Measure {
    pub fn is_whole(&self) -> bool {
        self.part == Part::Whole
    }

    pub fn has_failed(&self) -> bool {
        self.part == Part::Unmeasurable
    }

    /// Whether the next byte may be any byte at all, and not only one of a text.
    pub fn expects_binary(&self) -> bool {
        matches!(self.part, Part::BlobSize | Part::Binary(_))
    }

    /// To be called each time that `message` has grown by one byte.
    pub fn advance(&mut self, message: &[u8]) {
        if self.is_whole() || message.first() != Some(&b'/') {
            self.part = Part::Unmeasurable;
        }
        let Some(&word) = message.last_chunk::<4>() else {
            return;
        };
        if !message.len().is_multiple_of(4) {
            return;
        }
        // A text is padded with zeros to the end of its last word.
        let ends_text = word[3] == 0;
        self.part = match self.part {
            Part::Address if ends_text => Part::Tags(message.len()),
            Part::Tags(start) if message[start] != b',' => Part::Unmeasurable,
            Part::Tags(start) if ends_text => {
                self.next_tag = start + 1;
                self.next_argument(message)
            }
            Part::Text if ends_text => self.next_argument(message),
            Part::BlobSize => match u32::from_be_bytes(word).div_ceil(4) {
                0 => self.next_argument(message),
                words => Part::Binary(words as usize),
            },
            Part::Binary(1) => self.next_argument(message),
            Part::Binary(words) => Part::Binary(words - 1),
            same => same,
        };
    }

    fn next_argument(&mut self, message: &[u8]) -> Part {
        loop {
            let tag = message.get(self.next_tag);
            self.next_tag += 1;
            return match tag {
                Some(0) => Part::Whole,
                Some(b'i' | b'f' | b'c' | b'r' | b'm') => Part::Binary(1),
                Some(b'h' | b'd' | b't') => Part::Binary(2),
                Some(b's' | b'S') => Part::Text,
                Some(b'b') => Part::BlobSize,
                Some(b'T' | b'F' | b'N' | b'I' | b'[' | b']') => continue,
                _ => Part::Unmeasurable,
            };
        }
    }
}

//! Walks a packet's frame and reads its messages in place.

use std::fmt;

use crate::quote::{plain, quoted};

/// How deep bundles, or arrays within a message, may nest.
const MAX_DEPTH: usize = 16;

/// The start of a bundle that is to take effect at once.
pub const BUNDLE_HEADER: &[u8; 16] = b"#bundle\0\0\0\0\0\0\0\0\x01";

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("not an OSC packet")]
    NotOsc,
    #[error("nested deeper than {MAX_DEPTH}")]
    TooDeep,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arg<'a> {
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    /// A string or a symbol.
    Str(&'a str),
    Bool(bool),
    /// Any other type, or text that is not UTF-8, as it was on the wire.
    Other {
        tag: u8,
        data: &'a [u8],
    },
    /// An unknown tag or missing data. Nothing after it can be read.
    Broken,
}

impl<'a> Arg<'a> {
    /// The value of any numeric type; true and false are 1 and 0.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Int(n) => Some(n.into()),
            Self::Long(n) => Some(n as f64),
            Self::Float(n) => Some(n.into()),
            Self::Double(n) => Some(n),
            Self::Bool(on) => Some(u8::from(on).into()),
            _ => None,
        }
    }

    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Str(text) => Some(text),
            _ => None,
        }
    }
}

impl fmt::Display for Arg<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int(n) => write!(f, "{n}"),
            Self::Long(n) => write!(f, "{n}"),
            Self::Float(n) => write!(f, "{n:?}"),
            Self::Double(n) => write!(f, "{n:?}"),
            Self::Str(text) if is_plain_word(text) => f.write_str(text),
            Self::Str(text) => quoted(text).fmt(f),
            Self::Bool(on) => write!(f, "{on}"),
            Self::Other { tag: b'N', .. } => f.write_str("nil"),
            Self::Other { tag, data } => write!(f, "<{}: {} bytes>", tag as char, data.len()),
            Self::Broken => f.write_str("<unreadable>"),
        }
    }
}

fn is_plain_word(text: &str) -> bool {
    let plain = |c: char| c.is_alphanumeric() || c.is_ascii_graphic() && c != '"';
    !text.is_empty() && text.chars().all(plain) && text.parse::<f64>().is_err()
}

#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    /// An address that is not UTF-8 reads as `/\u{fffd}`.
    pub address: &'a str,
    /// The whole message as it arrived.
    pub bytes: &'a [u8],
    tags: &'a [u8],
    data: &'a [u8],
}

/// Splits off a NUL-terminated string and its padding, which may be missing at the very end.
fn split_string(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = bytes.iter().position(|&byte| byte == 0)?;
    Some((&bytes[..end], bytes.get((end + 4) & !3..).unwrap_or(&[])))
}

impl<'a> Message<'a> {
    /// Reads one message. Its arguments are not looked at until they are asked for.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Malformed> {
        if bytes.first() != Some(&b'/') {
            return Err(Malformed::NotOsc);
        }
        let (address, rest) = split_string(bytes).ok_or(Malformed::NotOsc)?;
        let (tags, data) = match split_string(rest) {
            Some(([b',', tags @ ..], data)) => (tags, data),
            _ if rest.iter().all(|&byte| byte == 0) => (&[][..], &[][..]),
            // An unknown tag makes whatever follows the address read as one broken argument.
            _ => (&b"?"[..], &[][..]),
        };
        if tags.len() > MAX_DEPTH && arrays_nest_too_deep(tags) {
            return Err(Malformed::TooDeep);
        }
        let address = std::str::from_utf8(address).unwrap_or("/\u{fffd}");
        Ok(Self {
            address,
            bytes,
            tags,
            data,
        })
    }

    pub fn args(&self) -> Args<'a> {
        Args {
            tags: self.tags,
            data: self.data,
        }
    }

    pub fn arg(&self, index: usize) -> Option<Arg<'a>> {
        self.args().nth(index)
    }

    pub fn arg_count(&self) -> usize {
        self.tags.len()
    }
}

/// As one would type it, with control characters named.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&plain(self.address))?;
        self.args().try_for_each(|arg| write!(f, " {arg}"))
    }
}

fn arrays_nest_too_deep(tags: &[u8]) -> bool {
    let mut depth = 0usize;
    tags.iter().any(|tag| {
        match tag {
            b'[' => depth += 1,
            b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > MAX_DEPTH
    })
}

#[derive(Clone, Debug)]
pub struct Args<'a> {
    tags: &'a [u8],
    data: &'a [u8],
}

impl<'a> Args<'a> {
    fn fixed<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.data.split_first_chunk()?;
        self.data = rest;
        Some(*bytes)
    }

    fn other(&mut self, tag: u8, length: usize) -> Option<Arg<'a>> {
        let (data, rest) = self.data.split_at_checked(length)?;
        self.data = rest;
        Some(Arg::Other { tag, data })
    }

    fn read(&mut self, tag: u8) -> Option<Arg<'a>> {
        Some(match tag {
            b'i' => Arg::Int(i32::from_be_bytes(self.fixed()?)),
            b'f' => Arg::Float(f32::from_be_bytes(self.fixed()?)),
            b'h' => Arg::Long(i64::from_be_bytes(self.fixed()?)),
            b'd' => Arg::Double(f64::from_be_bytes(self.fixed()?)),
            b'T' | b'F' => Arg::Bool(tag == b'T'),
            b's' | b'S' => {
                let (text, rest) = split_string(self.data)?;
                let Ok(text) = std::str::from_utf8(text) else {
                    return self.other(tag, self.data.len() - rest.len());
                };
                self.data = rest;
                Arg::Str(text)
            }
            b'b' => {
                let size = u32::from_be_bytes(*self.data.first_chunk()?) as usize;
                self.other(tag, size.checked_add(7)? & !3)?
            }
            b'c' | b'r' | b'm' => self.other(tag, 4)?,
            b't' => self.other(tag, 8)?,
            b'N' | b'I' | b'[' | b']' => self.other(tag, 0)?,
            _ => return None,
        })
    }
}

impl<'a> Iterator for Args<'a> {
    type Item = Arg<'a>;

    fn next(&mut self) -> Option<Arg<'a>> {
        let (&tag, rest) = self.tags.split_first()?;
        self.tags = rest;
        Some(self.read(tag).unwrap_or_else(|| {
            self.tags = &[];
            Arg::Broken
        }))
    }
}

pub fn is_bundle(packet: &[u8]) -> bool {
    packet.starts_with(b"#bundle\0")
}

/// Splits the first element off a bundle's contents.
pub(super) fn split_element(contents: &[u8]) -> Option<(&[u8], &[u8])> {
    let (size, rest) = contents.split_first_chunk()?;
    rest.split_at_checked(u32::from_be_bytes(*size) as usize)
}

/// Visits every message of a packet in order. A malformed packet visits none.
pub fn walk<'a>(packet: &'a [u8], mut visit: impl FnMut(Message<'a>)) -> Result<(), Malformed> {
    if is_bundle(packet) {
        descend(packet, 0, &mut |_| {})?;
    }
    descend(packet, 0, &mut visit)
}

fn descend<'a>(
    packet: &'a [u8],
    depth: usize,
    visit: &mut impl FnMut(Message<'a>),
) -> Result<(), Malformed> {
    if !is_bundle(packet) {
        return Message::parse(packet).map(visit);
    }
    if depth == MAX_DEPTH {
        return Err(Malformed::TooDeep);
    }
    let mut contents = packet.get(BUNDLE_HEADER.len()..).ok_or(Malformed::NotOsc)?;
    while !contents.is_empty() {
        let (element, rest) = split_element(contents).ok_or(Malformed::NotOsc)?;
        descend(element, depth + 1, visit)?;
        contents = rest;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::osc::{append_to_bundle, encode};

    fn nested(depth: usize) -> Vec<u8> {
        (0..depth).fold(encode("/x", &[]), |inner, _| {
            let mut bundle = BUNDLE_HEADER.to_vec();
            append_to_bundle(&mut bundle, &inner);
            bundle
        })
    }

    #[test]
    fn nesting_stops_at_sixteen() {
        assert_eq!(walk(&nested(16), |_| {}), Ok(()));
        assert_eq!(walk(&nested(17), |_| {}), Err(Malformed::TooDeep));
    }

    #[test]
    fn a_torn_bundle_visits_nothing() {
        let mut bundle = nested(1);
        bundle.extend([0, 0, 0, 9, b'/']);
        let result = walk(&bundle, |_| panic!("visited"));
        assert_eq!(result, Err(Malformed::NotOsc));
    }

    #[test]
    fn odd_messages_are_still_messages() {
        assert_eq!(Message::parse(b"/a\0\0").unwrap().arg_count(), 0);
        let symbol = Message::parse(b"/a\0\0,S\0\0hi\0\0").unwrap();
        assert_eq!(symbol.arg(0), Some(Arg::Str("hi")));
        let short = Message::parse(b"/a\0\0,ii\0\0\0\0\x01").unwrap();
        assert_eq!(short.args().collect::<Vec<_>>(), [Arg::Int(1), Arg::Broken]);
    }

    #[test]
    fn display_names_control_characters() {
        let bytes = encode("/a\x1b", &[Arg::Str("x\n"), Arg::Float(1.0)]);
        let shown = Message::parse(&bytes).unwrap().to_string();
        assert_eq!(shown, r#"/a<U+001B> "x<U+000A>" 1.0"#);
    }
}

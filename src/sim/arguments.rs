//! A message's arguments, taken as strictly or as loosely as AbletonOSC's Python takes them.

use rosc::OscType;

/// What Python or Live's API raises.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Exception {
    #[error("tuple index out of range")]
    MissingArgument,
    #[error("wrong number of values to unpack")]
    Unpacking,
    #[error("Python argument types did not match C++ signature")]
    WrongType,
    #[error("Invalid index type")]
    IndexType,
    #[error("Index out of range")]
    NoSuchIndex,
    #[error("object has no such attribute")]
    NoSuchProperty,
    #[error("Invalid value. Check the parameters range with min/max")]
    OutOfRange,
    #[error("Value cannot be set, the parameter is disabled")]
    Disabled,
    /// A `RuntimeError`, such as for the `arm` of a group.
    #[error("This track does not have that property")]
    NotOnThisTrack,
    #[error("Couldn't create track")]
    TooManyTracks,
    #[error("Message too long")]
    ReplyTooLong,
    #[error("invalid literal for int() with base 10")]
    NotANumber,
    #[error("the selection is not in list")]
    NotInList,
    #[error("Observer not connected")]
    NotConnected,
    /// A `KeyError`, whose text is only the key.
    #[error("{0}")]
    MissingKey(String),
}

impl Exception {
    /// What AbletonOSC sends in `/live/error`.
    pub fn report(&self) -> String {
        match self {
            Self::ReplyTooLong => format!(
                "Socket error: Traceback (most recent call last):\nOSError: [Errno 40] {self}\n"
            ),
            _ => format!("Error handling OSC message: {self}"),
        }
    }

    /// A wildcard address goes on to its next match after a `ValueError` or an `AttributeError`.
    pub fn is_skipped_by_wildcards(&self) -> bool {
        matches!(
            self,
            Self::Unpacking | Self::NotANumber | Self::NotInList | Self::NoSuchProperty
        )
    }
}

/// An index as it was sent. A negative one counts from the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Index(pub i32);

impl Index {
    pub fn within(self, length: usize) -> Result<usize, Exception> {
        let position = match usize::try_from(self.0) {
            Ok(position) => Some(position),
            Err(_) => length.checked_sub(self.0.unsigned_abs() as usize),
        };
        position
            .filter(|&position| position < length)
            .ok_or(Exception::NoSuchIndex)
    }
}

impl From<Index> for OscType {
    fn from(index: Index) -> Self {
        Self::Int(index.0)
    }
}

#[derive(Clone, Copy)]
pub struct Arguments<'a>(pub &'a [OscType]);

impl<'a> Arguments<'a> {
    pub fn next(&mut self) -> Result<&'a OscType, Exception> {
        let (first, rest) = self.0.split_first().ok_or(Exception::MissingArgument)?;
        self.0 = rest;
        Ok(first)
    }

    pub fn expect_exactly(self, count: usize) -> Result<(), Exception> {
        if self.0.len() == count {
            Ok(())
        } else {
            Err(Exception::Unpacking)
        }
    }

    pub fn number(&mut self) -> Result<f64, Exception> {
        match *self.next()? {
            OscType::Int(number) => Ok(number.into()),
            OscType::Long(number) => Ok(number as f64),
            OscType::Float(number) => Ok(number.into()),
            OscType::Double(number) => Ok(number),
            OscType::Bool(flag) => Ok(flag.into()),
            _ => Err(Exception::WrongType),
        }
    }

    /// An index that goes through `int()`, so a float or a string of digits will do.
    pub fn index(&mut self) -> Result<Index, Exception> {
        if let Some(OscType::String(_)) = self.0.first() {
            return self
                .text()?
                .trim()
                .parse()
                .map(Index)
                .or(Err(Exception::NotANumber));
        }
        let number = self.number()?;
        if number.is_finite() {
            Ok(Index(number as i32))
        } else {
            Err(Exception::IndexType)
        }
    }

    /// An index that reaches Live as it came.
    pub fn strict_index(&mut self) -> Result<Index, Exception> {
        match self.0.first() {
            Some(OscType::Int(_) | OscType::Long(_) | OscType::Bool(_)) | None => self.index(),
            Some(_) => Err(Exception::IndexType),
        }
    }

    pub fn flag(&mut self) -> Result<bool, Exception> {
        match *self.next()? {
            OscType::Bool(flag) => Ok(flag),
            OscType::Int(number) => Ok(number != 0),
            OscType::Long(number) => Ok(number != 0),
            _ => Err(Exception::WrongType),
        }
    }

    pub fn text(&mut self) -> Result<&'a str, Exception> {
        match self.next()? {
            OscType::String(text) => Ok(text),
            _ => Err(Exception::WrongType),
        }
    }
}

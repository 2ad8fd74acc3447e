//! What a handler gives back.

use rosc::OscType;

use crate::sim::arguments::{Arguments, Exception};

/// The arguments of the reply, if there is one.
pub type Outcome = Result<Option<Vec<OscType>>, Exception>;

/// The reply of a plain property: further arguments come back after the value.
pub fn echoing(value: OscType, further: Arguments) -> Vec<OscType> {
    [&[value], further.0].concat()
}

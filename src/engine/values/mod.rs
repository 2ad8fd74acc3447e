//! Converts between what clients say, such as `-6 dB`, and Live's raw values.
//!
//! Nothing here keeps any state or asks Live anything: the caller brings the reading and the curve.
//! `target` goes from a client's value to a raw one, and `display` goes the other way.

mod display;
mod mixer;
mod saved;
mod standing;
mod target;
mod trail;

pub use display::{Displayed, Format, display, is_unit_of};
pub use saved::{add_to_section, is_already, seal, word_for};
pub use standing::standing;
pub use target::{
    NudgeStart, Target, curve_limits, limits, on_curve, on_mixer, on_raw_range, refusal,
};
pub use trail::{ListPlace, Trail};

use crate::curve::RawRange;
use crate::live::Parameter;
use crate::protocol::{ClientError, ErrorCode};

pub fn range_of(parameter: &Parameter) -> Result<RawRange, ClientError> {
    match parameter {
        Parameter::Mixer(_, mixer) => Ok(mixer::range(*mixer)),
        Parameter::Device(parameter) if parameter.range().is_valid() => Ok(parameter.range()),
        _ => {
            Err(ErrorCode::UnknownParameter
                .because("Live gives no usable range for this parameter"))
        }
    }
}

//! `set` and `nudge`: from a value in real units to a write that Live has confirmed.
//!
//! `plan` works out the raw value. `hands` and `pickup` may decide that it is not to be written.
//! `write` hands it to the writer, or to `fade` if it is to take time, and `landing` judges what
//! Live shows afterwards. `moving` spares a fader that is moving most of those steps.

mod echo;
pub mod fade;
pub mod hands;
pub mod landing;
mod moving;
mod pickup;
mod plan;
mod write;

pub use moving::continue_move;
pub use plan::plan;
pub use write::{is_choice, is_needless, rehearse, set};

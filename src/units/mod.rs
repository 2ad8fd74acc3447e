//! Text and numbers, both ways: what Live shows, and what people type.
//!
//! A *raw* value is what Live takes, *text* is what it shows, and a *quantity* is the number and
//! unit that the text stands for.

mod columns;
mod digits;
mod form;
mod letters;
mod names;
mod notation;
mod phrase;
mod requested;
mod shown;
mod sides;
mod spellings;
mod style;
mod unit;

pub use form::Form;
pub use letters::has_digit;
pub use names::{Lookup, Names, SPELLED_PLUS, exact_key, loose_key, split_number};
pub use phrase::MAX_PARTS;
pub use requested::{BadValue, Requested};
pub use shown::{Quantity, Shown};
pub use style::Style;
pub use unit::{Scale, Unit, midi_to_hertz};

/// Stands for minus infinity in OSC replies, since Pd turns an infinite float into 0.
pub const SILENCE_DB: f64 = -1000.0;

/// Stands for plus infinity, likewise.
pub const ENDLESS: f64 = 1e9;

/// A number that every client can receive.
pub fn finite(value: f64) -> f32 {
    match value {
        f64::NEG_INFINITY => SILENCE_DB as f32,
        f64::INFINITY => ENDLESS as f32,
        _ => value as f32,
    }
}

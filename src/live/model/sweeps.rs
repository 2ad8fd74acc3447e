//! What a sweep asks of a script, and what it gets back.

use crate::curve::Point;

/// How a sweep gets its texts, and so whether it can be heard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SweepManner {
    /// It asks for the texts, and writes nothing.
    Silent,
    /// It writes each value while the track is muted.
    Muted,
    /// It writes each value without muting the track.
    Audible,
}

/// The raw values whose texts a sweep wants next.
#[derive(Clone, Copy, Debug)]
pub struct Probes<'a> {
    pub raws: &'a [f32],
    /// These are the sweep's first probes, spread evenly over the range. If the parameter is not
    /// quantized, the script may use a slightly smaller spread that fits in one turn.
    pub is_first: bool,
    /// The last round's texts looked as if they were paired with the wrong values, so the script
    /// must read each text together with its raw value.
    pub must_be_named: bool,
}

/// The result of one round of a sweep.
#[derive(Debug)]
pub enum Texts {
    Read {
        points: Vec<Point>,
        /// The probes that are still to be read.
        rest: Vec<f32>,
        /// Each text came with its value, so they cannot be mixed up.
        are_named: bool,
        /// Some replies were lost.
        has_gaps: bool,
    },
    /// The text lags behind the writes, or the writes move other parameters, so the sweep must go
    /// on one value at a time.
    NeedSteps,
}

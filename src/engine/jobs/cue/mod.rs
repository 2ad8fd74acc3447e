//! Cues: the messages of one bundle or one rule, which are carried out in order and land together.
//!
//! `steps` holds the messages, `run` carries them out, and `footprint` tells the scheduler what a
//! cue that has to wait is going to touch. `Cues` owns the cues that wait.

mod cues;
mod footprint;
mod run;
mod steps;

pub use cues::Cues;
pub use steps::Cue;

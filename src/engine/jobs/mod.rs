//! What each kind of message makes the engine do, in terms of its parts.
//!
//! A job is written as one *attempt*: it goes from the start as far as it can, and either finishes
//! or returns `Blocked::Waiting`. It is then attempted again when what it waits for has happened.
//!
//! The modules are listed from the top down. Each uses only those that are listed after it.

pub mod closing;

pub mod packet;

pub mod resume;

pub mod timed;

pub mod inbound;

mod cue;

mod dispatch;

mod check;

pub mod snapshot;

mod scene;

mod execute;

pub mod feedback;

mod read;

pub mod set;

mod pass;

pub mod events;

pub mod presence;

mod find;

mod waiting;

mod refusal;

mod attempt;

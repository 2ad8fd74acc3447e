//! OSC on the wire. The hot path reads by borrowing and writes into reused buffers, so it does not
//! allocate. Other messages are built by rosc.

#[cfg(test)]
mod mutation_tests;
pub mod pattern;
mod read;
pub mod stream;
mod time;
mod unframed;
mod write;

pub use read::{Arg, BUNDLE_HEADER, Malformed, Message, is_bundle, walk};
pub use time::{split_by_time, time_tag};
pub use write::{append_to_bundle, encode, encode_into, encode_into_bundle};

/// The largest datagram that the proxy builds: macOS refuses more.
pub const MAX_DATAGRAM: usize = 9216;

/// The largest packet that the proxy accepts.
pub const MAX_PACKET: usize = 65536;

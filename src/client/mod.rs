//! The typed client: how the commands, the pages, OSCQuery and the soundcheck talk to a proxy.
//!
//! It owns the client's side of the `/unit` messages. `request` spells each message and picks its
//! answer from what came back, `reply` reads each reply, and `outline` is the one model of what is
//! in the set. These touch no socket, so both transports share them: [`Client`] blocks and can
//! reach any proxy, and [`Lines`] is for tokio and reaches the proxy of this process.
//!
//! It promises three things:
//!
//! - An *exchange* is some requests followed by `/unit/sync`. When it ends, the proxy is done with
//!   those requests, and all their replies, errors and warnings are in its `Replies`.
//! - A list is whole, or it is an error. A lost datagram never gives a name its neighbour's place.
//! - Every wait ends, and the replies that one exchange keeps are bounded.
//!
//! ```text
//! let mut client = Client::connect(&config)?;
//! let tracks = client.ask(request::tracks())?;
//! let bass = outline::find("track", &tracks, "bass")?;
//! let volume = Parameter::of_mixer(&bass.place, Subject::Volume);
//! client.ask(request::set(&volume, &[Arg::Str("-6 dB")]))?;
//! if let Some(value) = client.ask(request::get(&volume, None))? {
//!     println!("Live shows {}", value.text);
//! }
//! ```

mod attached;
mod blocking;
pub mod controls;
mod error;
mod lines;
pub mod outline;
pub mod paths;
mod replies;
mod reply;
pub mod request;
mod socket;

pub use attached::Attached;
pub use blocking::Client;
pub use error::AskError;
pub use lines::Lines;
pub use outline::Entry;
pub use replies::ANSWER_WAIT;
pub use reply::{Complaint, Description, Extent, Feedback, Inspection, Reply, Standing, Value};
pub use request::Parameter;
pub use socket::reachable;

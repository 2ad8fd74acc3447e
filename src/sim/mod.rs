//! A simulated Live running AbletonOSC and, if wanted, the companion, for the demo and the tests.
//!
//! It shares no curve, text or OSC code with the proxy: a mistake made once and used on both sides
//! would pass every test.
//!
//! The protocol follows ideoforms/AbletonOSC. The devices' figures come from captures of Live 12 in
//! ariymarkowitz/suhina-device-specs (MIT, © 2026 Ari Markowitz), and the mixer's from
//! valentijnh/livebridge (MIT, © 2026 Valentijn).

mod abletonosc;
mod api;
mod arguments;
mod automation;
mod behaviour;
mod companion;
pub mod devices;
mod dispatch;
mod handlers;
mod law;
mod listeners;
mod lists;
mod live;
mod logs;
mod packet;
mod parameter;
mod properties;
mod quirks;
mod routes;
mod search;
mod server;
mod song;
#[cfg(test)]
mod tests;
mod text;
mod track;

pub use companion::Companion;
pub use live::Live;
pub use logs::{Heard, MuteWrite, Write};
pub use parameter::Parameter;
pub use quirks::{ParameterListeners, Quirks};
pub use server::Server;
pub use song::{Scene, Selection, Song};
pub use track::{Device, Mixer, Track};

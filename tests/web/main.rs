//! The web server, in front of a real proxy and the simulated Live.

mod oscquery;
mod pages;
mod sockets;
mod stage;

//! Keeps clients' controls in step with Live.
//!
//! `subscribe` makes a *watch* for each thing that a client wants to hear of. `report` runs
//! whenever a watch is woken, and finds its thing and its value. `tell` sends that, if it is news.

mod report;
mod subscribe;
mod tell;

pub use report::advance_watch;
pub use subscribe::{find_control, refresh, start_listening, stop_listening, watch_control};

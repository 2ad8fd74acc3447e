//! Five tools for programs that are driven by a language model, served by the Model Context Protocol.
//!
//! It is a client of the proxy like any other. `server` speaks the protocol on a thread of its own,
//! and queues each call. `Session` carries the calls out one after the other, so that an `undo`
//! always comes after the `set` that it is about. Answers are lines of plain text, which cost a
//! model less to read than JSON does.

mod answer;
mod call;
mod connection;
mod list;
mod pending;
mod server;
mod session;
mod set;
mod snapshot;
mod step;
mod target;
mod tools;

use std::error::Error;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

use self::session::Session;
use crate::config::Config;

const MAX_WAITING_CALLS: usize = 16;
/// How often fades are looked in on between calls.
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// Serves on standard input and output, until the input ends or an interruption comes. By then, any
/// proxy that it has started has stopped.
pub fn serve(config: Config, interruptions: &Receiver<()>) -> Result<(), Box<dyn Error>> {
    let (queue, calls) = bounded(MAX_WAITING_CALLS);
    let server = thread::Builder::new()
        .name("mcp".into())
        .spawn(move || server::run(queue))?;
    let mut session = Session::new(config);
    while interruptions.is_empty() {
        match calls.recv_timeout(LOOK_EVERY) {
            Ok(queued) if queued.answer.is_closed() => {}
            Ok(queued) => {
                let is_cancelled = || queued.answer.is_closed() || !interruptions.is_empty();
                let answer = session.carry_out(queued.call, &is_cancelled);
                let _ = queued
                    .answer
                    .send(answer.map_err(|error| error.to_string()));
            }
            Err(RecvTimeoutError::Timeout) => session.look_in(),
            Err(RecvTimeoutError::Disconnected) => {
                drop(session);
                let ended = server
                    .join()
                    .map_err(|_| "the server stopped unexpectedly")?;
                return Ok(ended?);
            }
        }
    }
    // The server's thread is waiting for input, which cannot be interrupted, so it is left behind.
    Ok(())
}

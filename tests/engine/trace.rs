//! With `TRACE=1`, a failing test shows all that was sent and done, in the order of time.

use std::cell::Cell;

use unitosc::unstable::osc;

thread_local! {
    static IS_ON: Cell<bool> = Cell::new(std::env::var_os("TRACE").is_some());
}

/// `time` is in Live's ticks.
pub fn note(time: f64, what: &str) {
    if IS_ON.get() {
        println!("{time:7.2}  {what}");
    }
}

/// A line for each message. `+` marks those that share a datagram with the one above.
pub fn packet(time: f64, way: std::fmt::Arguments, packet: &[u8]) {
    if IS_ON.get() {
        let mut way = way.to_string();
        let _ = osc::walk(packet, |message| {
            note(time, &format!("{way:>20}  {message}"));
            way = "+".into();
        });
    }
}

pub fn without<T>(work: impl FnOnce() -> T) -> T {
    let was_on = IS_ON.replace(false);
    let result = work();
    IS_ON.set(was_on);
    result
}

//! Scenarios that drive the engine against the simulated Live, on virtual time.

mod allocation;
mod calibration;
mod chaos;
mod faults;
mod feedback;
mod messages;
mod observer;
mod routing;
mod stage;
mod tick;

const FIRST_SET: &str = "/unit/device/set 1 0 Frequency 2500 Hz";
const NOTHING: [&str; 0] = [];

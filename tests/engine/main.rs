//! Scenarios that drive the engine against the simulated Live, on virtual time.

mod allocation;
mod alone;
mod answers;
mod calibration;
mod chaos;
mod clients;
mod coincidences;
mod companion;
mod crowds;
mod cues;
mod disturbance;
mod edited;
mod faults;
mod feedback;
mod hands;
mod leftovers;
mod messages;
mod modes;
mod moves;
mod observer;
mod play;
mod pushes;
mod recording;
mod refusals;
mod routing;
mod search;
mod sends;
mod stage;
mod tick;
mod trace;
mod versions;

const FIRST_SET: &str = "/unit/device/set 1 0 Frequency 2500 Hz";
const NOTHING: [&str; 0] = [];
/// What AbletonOSC sends when a set is loaded.
const STARTUP: [&str; 2] = [
    "/live/startup",
    "/live/application/get/average_process_usage",
];

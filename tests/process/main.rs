//! The real binary, on real sockets and files, in front of the simulated Live.

mod calibrate;
mod doctor;
mod init;
mod install;
mod layout;
mod learn;
mod manual;
mod mcp;
mod neighbours;
mod network;
mod profiles;
mod reload;
mod running;
mod snapshots;
mod soundcheck;
mod stage;
mod traps;

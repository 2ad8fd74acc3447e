//! An OSC proxy that lets clients control Ableton Live in real units.
//!
//! The product's interface is its command line and its OSC messages; see the README.

mod cli;
mod client;
mod companion;
mod config;
mod context;
mod curve;
mod engine;
mod layout;
mod learn;
mod live;
mod mcp;
mod net;
mod osc;
mod profile;
mod protocol;
mod quote;
mod rules;
mod sim;
mod snapshot;
mod soundcheck;
mod source;
#[cfg(test)]
mod testing;
mod units;
mod web;

pub use cli::main;

/// The insides, for this crate's own tests, benchmarks and fuzz targets. Any of it may change.
#[doc(hidden)]
pub mod unstable {
    macro_rules! expose {
        ($name:ident) => {
            pub mod $name {
                pub use crate::$name::*;
            }
        };
    }

    expose!(companion);
    expose!(config);
    expose!(curve);
    expose!(layout);
    expose!(engine);
    expose!(net);
    expose!(osc);
    expose!(rules);
    expose!(sim);
    expose!(profile);
    expose!(protocol);
    expose!(snapshot);
    expose!(soundcheck);
    expose!(source);
    expose!(units);
    expose!(web);
}

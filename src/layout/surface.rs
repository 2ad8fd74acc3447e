//! What a control surface is made from, and the files that it becomes.

use super::naming::Naming;

#[derive(Clone, Debug)]
pub struct Device {
    pub track: Naming,
    pub device: Naming,
    pub controls: Vec<Control>,
}

#[derive(Clone, Debug)]
pub struct Control {
    pub index: usize,
    pub name: String,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// `unit` may be empty or `raw`. An end may be infinite, or -1000 for silence.
    Range {
        unit: String,
        min: f64,
        max: f64,
    },
    Choice(Vec<String>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[value(name = "touchosc")]
    TouchOsc,
    Max,
    Pd,
}

/// Where the proxy is, seen from the client. TouchOSC keeps this in its own settings.
#[derive(Clone, Debug)]
pub struct Ports {
    pub host: String,
    pub send: u16,
    pub receive: u16,
}

impl Ports {
    /// The host as one word of a patch.
    pub(super) fn host_word(&self) -> String {
        self.host.replace(
            |c: char| !c.is_ascii_alphanumeric() && !".:-_%".contains(c),
            "",
        )
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// The name for both files, in lower-case ASCII. It differs for each device and format.
    pub stem: String,
    /// Of the patch, without the dot.
    pub extension: &'static str,
    pub patch: Vec<u8>,
    pub rules: String,
}

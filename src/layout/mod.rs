//! Writes control surfaces: for one device, with the rules that connect it to Live, or for any set.

mod general;
mod max;
mod naming;
mod panel;
mod pd;
mod rules;
mod save;
mod scale;
#[cfg(test)]
mod tests;
mod touchosc;

pub use general::General;
pub use naming::Naming;
use panel::Panel;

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

#[derive(Clone, Debug)]
pub struct Layout {
    /// The name for both files, in lower-case ASCII. It differs for each device and format.
    pub stem: String,
    /// Of the patch, without the dot.
    pub extension: &'static str,
    pub patch: Vec<u8>,
    pub rules: String,
}

/// Controls with nothing to choose between are left out.
pub fn write(device: &Device, format: Format, ports: &Ports) -> Layout {
    let panel = Panel::new(device, format);
    let (extension, patch) = match format {
        Format::TouchOsc => ("tosc", touchosc::device::write(&panel, ports)),
        Format::Max => ("maxpat", max::write(&panel, ports).into_bytes()),
        Format::Pd => ("pd", pd::write(&panel, ports).into_bytes()),
    };
    Layout {
        rules: rules::write(&panel),
        stem: panel.stem,
        extension,
        patch,
    }
}

impl Ports {
    /// The host as one word of a patch.
    fn host_word(&self) -> String {
        self.host.replace(
            |c: char| !c.is_ascii_alphanumeric() && !".:-_%".contains(c),
            "",
        )
    }
}

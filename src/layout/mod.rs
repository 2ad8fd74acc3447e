//! Writes control surfaces: for one device, with the rules that connect it to Live, or for any set.

mod general;
mod max;
mod naming;
mod panel;
mod pd;
mod rules;
mod save;
mod scale;
mod surface;
#[cfg(test)]
mod tests;
mod touchosc;

pub use general::General;
pub use naming::Naming;
use panel::Panel;
pub use scale::Scale;
pub use surface::{Control, Device, Format, Kind, Layout, Ports};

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

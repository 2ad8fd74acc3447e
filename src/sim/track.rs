//! A track with its mixer. A rack's chain is the same thing here.

use super::parameter::{knob, ranged};
use super::{Device, Parameter, law, text};

/// A track, or a chain of a rack.
#[derive(Clone, Debug)]
pub struct Track {
    pub name: String,
    pub mute: bool,
    pub solo: bool,
    pub arm: bool,
    /// False for a group.
    pub can_be_armed: bool,
    pub color: i32,
    pub meter: f64,
    pub devices: Vec<Device>,
    pub volume: Parameter,
    pub panning: Parameter,
    pub sends: Vec<Parameter>,
    /// Only the main track has these: the cue volume, then the crossfader.
    pub extras: Vec<Parameter>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mixer {
    Volume,
    Panning,
    Send(usize),
}

impl Track {
    /// A track at 0 dB, centred, with two silent sends.
    pub fn new(name: &str, devices: Vec<Device>) -> Self {
        let level = || text::decimals(3, " dB");
        let pan = text::sides('L', "C", 'R');
        Self {
            name: name.to_owned(),
            mute: false,
            solo: false,
            arm: false,
            can_be_armed: true,
            color: 0xff_8000,
            meter: 0.0,
            devices,
            volume: knob("Track Volume", 0.85, law::volume(), level()),
            panning: ranged(
                "Track Panning",
                [-1.0, 1.0],
                0.0,
                law::linear(-50.0, 50.0),
                pan,
            ),
            sends: ["A", "B"]
                .map(|name| knob(name, 0.0, law::send(), level()))
                .into(),
            extras: Vec::new(),
        }
    }

    /// Its fader has a made-up law. The real one is unknown, so nothing may take it for a track's.
    pub fn chain(name: &str, devices: Vec<Device>) -> Self {
        let level = text::decimals(2, " dB");
        Self {
            volume: knob("Chain Volume", 0.5, law::amplitude(0.0, 2.0), level),
            sends: Vec::new(),
            ..Self::new(name, devices)
        }
    }

    pub(super) fn main() -> Self {
        let level = text::decimals(3, " dB");
        let sides = text::sides('A', "0", 'B');
        Self {
            sends: Vec::new(),
            extras: vec![
                knob("Preview Volume", 0.85, law::volume(), level),
                ranged(
                    "Crossfade",
                    [-1.0, 1.0],
                    0.0,
                    law::linear(-50.0, 50.0),
                    sides,
                ),
            ],
            ..Self::new("Main", Vec::new())
        }
    }

    /// Survives moves and clones. It is the id of the track's volume.
    pub fn id(&self) -> u64 {
        self.volume.id
    }

    /// Those of the mixer, then those of each device, without what is inside racks.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        let of_devices = self.devices.iter().flat_map(|device| &device.parameters);
        self.mixer().chain(of_devices)
    }

    pub(super) fn mixer(&self) -> impl Iterator<Item = &Parameter> {
        let faders = [&self.volume, &self.panning].into_iter();
        faders.chain(&self.sends).chain(&self.extras)
    }

    pub(super) fn start_tick(&mut self) {
        for device in &mut self.devices {
            device.follow_switches();
            device.parameters.iter_mut().for_each(Parameter::start_tick);
            device.chains.iter_mut().for_each(Self::start_tick);
        }
    }

    /// A copy that listeners and the write log can tell from the original.
    pub fn duplicate(&self) -> Self {
        let mut copy = self.clone();
        copy.devices = self.devices.iter().map(Device::duplicate).collect();
        let mixer = [&mut copy.volume, &mut copy.panning]
            .into_iter()
            .chain(&mut copy.sends);
        mixer.for_each(Parameter::renew_id);
        copy
    }

    pub(super) fn mixer_mut(&mut self, control: Mixer) -> Option<&mut Parameter> {
        match control {
            Mixer::Volume => Some(&mut self.volume),
            Mixer::Panning => Some(&mut self.panning),
            Mixer::Send(index) => self.sends.get_mut(index),
        }
    }
}

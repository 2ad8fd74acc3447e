//! The tree that a set is made of: a track holds devices, and a rack holds chains. A chain is the
//! same thing as a track here.

use std::collections::BTreeMap;

use super::behaviour::Behaviour;
use super::parameter::{fresh_id, knob, ranged};
use super::{Parameter, law, text};

/// `output_meter_level` holds a peak for a second.
const TICKS_OF_PEAK_HOLD: usize = 10;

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
    /// False for a track with MIDI output, which has no left and right meter.
    pub has_audio_output: bool,
    /// False for a chain of a MIDI Effect Rack. Its `volume` then serves only as its id.
    pub has_mixer: bool,
    /// The level of the left channel at this moment. With MIDI output, it is the MIDI activity.
    pub meter: f64,
    pub meter_right: f64,
    pub devices: Vec<Device>,
    pub volume: Parameter,
    pub panning: Parameter,
    pub sends: Vec<Parameter>,
    /// Only the main track has these: the cue volume, then the crossfader.
    pub extras: Vec<Parameter>,
    /// The level at the start of each of the last ticks.
    peaks: [f64; TICKS_OF_PEAK_HOLD],
    /// The number at the start of the name, if Live put it there.
    number: Option<usize>,
    /// Sends by the id of their return: all of them during an edit, and else those of deleted returns.
    parked_sends: BTreeMap<u64, Parameter>,
}

fn silent_send(name: &str) -> Parameter {
    knob(name, 0.0, law::send(), text::decimals(3, " dB"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mixer {
    Volume,
    Panning,
    Send(usize),
}

impl Track {
    /// A track at 0 dB, centred, with two silent sends. In a set, a `#` at the start of its name
    /// stands for its number: Live's default names are like `#-Audio`, and a person's like `# Vox`.
    pub fn new(name: &str, devices: Vec<Device>) -> Self {
        let level = text::decimals(3, " dB");
        let pan = text::sides('L', "C", 'R');
        Self {
            name: name.to_owned(),
            mute: false,
            solo: false,
            arm: false,
            can_be_armed: true,
            color: 0xff_8000,
            has_audio_output: true,
            has_mixer: true,
            meter: 0.0,
            meter_right: 0.0,
            devices,
            volume: knob("Track Volume", 0.85, law::volume(), level),
            panning: ranged(
                "Track Panning",
                [-1.0, 1.0],
                0.0,
                law::linear(-50.0, 50.0),
                pan,
            ),
            sends: ["A", "B"].map(silent_send).into(),
            extras: Vec::new(),
            peaks: [0.0; TICKS_OF_PEAK_HOLD],
            number: None,
            parked_sends: BTreeMap::new(),
        }
    }

    /// A group track, which cannot be armed.
    pub fn group(name: &str, devices: Vec<Device>) -> Self {
        Self {
            can_be_armed: false,
            ..Self::new(name, devices)
        }
    }

    /// A MIDI track with no instrument, so that its output is MIDI.
    pub fn midi(name: &str, devices: Vec<Device>) -> Self {
        Self {
            has_audio_output: false,
            ..Self::new(name, devices)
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
        self.mixer().filter(|_| self.has_mixer).chain(of_devices)
    }

    pub(super) fn mixer(&self) -> impl Iterator<Item = &Parameter> {
        let faders = [&self.volume, &self.panning].into_iter();
        faders.chain(&self.sends).chain(&self.extras)
    }

    /// The louder channel at this moment.
    pub(super) fn level(&self) -> f64 {
        self.meter.max(self.meter_right)
    }

    pub(super) fn held_peak(&self) -> f64 {
        self.peaks.into_iter().fold(self.level(), f64::max)
    }

    pub(super) fn rename(&mut self, name: &str) {
        self.name = name.to_owned();
        self.number = None;
    }

    /// Writes `number` in place of a `#`, or of the number that an earlier call wrote.
    pub(super) fn take_number(&mut self, number: usize) {
        let numbered = |old: usize| self.name.strip_prefix(&old.to_string());
        let rest = self.name.strip_prefix('#');
        let rest = rest.or_else(|| self.number.and_then(numbered));
        self.number = rest.map(|_| number);
        if let Some(rest) = rest {
            self.name = format!("{number}{rest}");
        }
    }

    pub(super) fn take_letter(&mut self, letter: char) {
        let rest = match self.name.as_bytes() {
            [b'A'..=b'Z', b'-', ..] => &self.name[2..],
            _ => &self.name,
        };
        self.name = format!("{letter}-{rest}");
    }

    pub(super) fn park_sends(&mut self, returns: &[u64]) {
        let sends = returns.iter().copied().zip(self.sends.drain(..));
        self.parked_sends.extend(sends);
    }

    /// Lists a send for each of `returns`, and keeps those of `deleted` returns for an undo.
    pub(super) fn restore_sends(&mut self, returns: &[u64], deleted: &[u64]) {
        let restore = |(letter, id): (char, &u64)| {
            let parked = self.parked_sends.remove(id);
            let mut send = parked.unwrap_or_else(|| silent_send(""));
            send.name = letter.to_string();
            send
        };
        self.sends = ('A'..).zip(returns).map(restore).collect();
        self.parked_sends.retain(|id, _| deleted.contains(id));
    }

    pub(super) fn start_tick(&mut self) {
        self.peaks.rotate_right(1);
        self.peaks[0] = self.level();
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
            .chain(&mut copy.sends)
            .chain(copy.parked_sends.values_mut());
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

#[derive(Clone, Debug)]
pub struct Device {
    /// Survives moves and clones, like a parameter's.
    pub id: u64,
    pub name: String,
    pub class_name: String,
    pub parameters: Vec<Parameter>,
    /// Only a rack has these.
    pub chains: Vec<Track>,
    behaviour: Behaviour,
}

impl Device {
    pub fn new(name: &str, class_name: &str, parameters: Vec<Parameter>) -> Self {
        Self {
            id: fresh_id(),
            name: name.to_owned(),
            class_name: class_name.to_owned(),
            parameters,
            chains: Vec::new(),
            behaviour: Behaviour::default(),
        }
    }

    /// Lists `parameters` after the parameter named `switch` whenever that one is on.
    pub fn with_section(mut self, switch: &str, parameters: Vec<Parameter>) -> Self {
        self.behaviour.add_section(switch, parameters);
        self.follow_switches();
        self
    }

    /// Has the device do something after each change, such as move a linked parameter.
    pub fn with_reaction(mut self, reaction: fn(&mut [Parameter])) -> Self {
        self.behaviour.reaction = Some(reaction);
        self.follow_switches();
        self
    }

    /// Makes the parameter at `selector` choose a program. Each program has the raw values of the
    /// parameters after that one. The first counts as loaded.
    pub fn with_programs(mut self, selector: usize, raws: Vec<Vec<f64>>) -> Self {
        self.behaviour.set_programs(selector, raws);
        self.follow_switches();
        self
    }

    pub(super) fn is_rack(&self) -> bool {
        self.class_name.ends_with("GroupDevice")
    }

    /// A plug-in or a Max device: its texts come from code that is not Live's.
    pub(super) fn is_foreign(&self) -> bool {
        self.class_name.ends_with("PluginDevice") || self.class_name.starts_with("MxDevice")
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.parameters
            .iter()
            .position(|parameter| parameter.name == name)
    }

    /// A copy that listeners and the write log can tell from the original.
    pub fn duplicate(&self) -> Self {
        let mut copy = self.clone();
        copy.id = fresh_id();
        copy.chains = self.chains.iter().map(Track::duplicate).collect();
        let hidden = copy.behaviour.hidden_mut();
        copy.parameters
            .iter_mut()
            .chain(hidden)
            .for_each(Parameter::renew_id);
        copy
    }

    pub(super) fn follow_switches(&mut self) {
        self.behaviour.follow(&mut self.parameters);
    }
}

//! A Live set: tracks, their mixers and their devices.

use super::devices::{self, knob, ranged};
use super::parameter::fresh_id;
use super::{Parameter, law, text};

/// The scenes hold no clips.
pub(super) const SCENES: usize = 8;
const BEATS_IN_A_BAR: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct Song {
    pub tracks: Vec<Track>,
    pub tempo: f64,
    pub is_playing: bool,
    pub metronome: bool,
    pub record_mode: bool,
    pub session_record: bool,
    /// A session recording starts at the next bar.
    pub session_record_waits: bool,
    /// The play position.
    pub beats: f64,
    pub selection: Selection,
}

/// What is selected, by id. `None` stands for what AbletonOSC cannot reach, such as a return track.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub track: Option<u64>,
    pub device: Option<u64>,
    pub scene: usize,
}

#[derive(Clone, Debug)]
pub struct Track {
    pub name: String,
    pub mute: bool,
    pub solo: bool,
    pub arm: bool,
    pub devices: Vec<Device>,
    pub volume: Parameter,
    pub panning: Parameter,
    pub sends: Vec<Parameter>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mixer {
    Volume,
    Panning,
    Send(usize),
}

#[derive(Clone, Debug)]
pub struct Device {
    /// Survives moves and clones, like a parameter's.
    pub id: u64,
    pub name: String,
    pub class_name: String,
    pub parameters: Vec<Parameter>,
    sections: Vec<Section>,
    reaction: fn(&mut [Parameter]),
}

/// Parameters that are listed, right after their switch, only while it is on.
#[derive(Clone, Debug)]
struct Section {
    switch: String,
    length: usize,
    hidden: Vec<Parameter>,
}

impl Default for Song {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Song {
    pub fn new(tracks: Vec<Track>) -> Self {
        Self {
            selection: Selection {
                track: tracks.first().map(Track::id),
                ..Selection::default()
            },
            tracks,
            tempo: 120.0,
            is_playing: false,
            metronome: false,
            record_mode: false,
            session_record: false,
            session_record_waits: false,
            beats: 0.0,
        }
    }

    pub fn demo() -> Self {
        use devices::*;
        Self::new(vec![
            Track::new("Drums", vec![glue_compressor()]),
            Track::new("Bass", vec![auto_filter(), compressor(), eq_eight()]),
            Track::new("Keys", vec![delay(), reverb(), utility()]),
            Track::new("Old Pad", vec![auto_filter_11()]),
        ])
    }

    pub fn is_recording(&self) -> bool {
        self.record_mode || self.session_record
    }

    /// The parameter of a device or of the mixer that has this id, wherever it is now.
    pub fn by_id(&self, id: u64) -> Option<&Parameter> {
        let mut all = self.tracks.iter().flat_map(Track::parameters);
        all.find(|parameter| parameter.id == id)
    }

    pub(super) fn by_id_mut(&mut self, id: u64) -> Option<&mut Parameter> {
        let mut all = self.tracks.iter_mut().flat_map(|track| {
            let devices = track.devices.iter_mut();
            [&mut track.volume, &mut track.panning]
                .into_iter()
                .chain(&mut track.sends)
                .chain(devices.flat_map(|device| &mut device.parameters))
        });
        all.find(|parameter| parameter.id == id)
    }

    /// Starts or ends a session recording. While the song plays, it starts on the next bar.
    pub(super) fn trigger_session_record(&mut self) {
        if self.session_record || self.session_record_waits {
            (self.session_record, self.session_record_waits) = (false, false);
        } else if self.is_playing {
            self.session_record_waits = true;
        } else {
            (self.session_record, self.is_playing) = (true, true);
        }
    }

    pub(super) fn play(&mut self, seconds: f64) {
        if !self.is_playing {
            return;
        }
        let bar = (self.beats / BEATS_IN_A_BAR).floor();
        self.beats += seconds * self.tempo / 60.0;
        if self.session_record_waits && (self.beats / BEATS_IN_A_BAR).floor() > bar {
            (self.session_record, self.session_record_waits) = (true, false);
        }
    }

    /// For a set that clients may have changed.
    pub fn find_parameter(&self, track: usize, device: usize, name: &str) -> Option<&Parameter> {
        let device = self.tracks.get(track)?.devices.get(device)?;
        device.parameters.get(device.index_of(name)?)
    }

    /// Panics if there is no such parameter.
    #[track_caller]
    pub fn parameter(&self, track: usize, device: usize, name: &str) -> &Parameter {
        self.find_parameter(track, device, name)
            .expect("a parameter of that name")
    }

    /// Panics if there is no such parameter.
    #[track_caller]
    pub fn parameter_mut(&mut self, track: usize, device: usize, name: &str) -> &mut Parameter {
        let device = &mut self.tracks[track].devices[device];
        let index = device.index_of(name).expect("a parameter of that name");
        &mut device.parameters[index]
    }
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
        }
    }

    /// Survives moves and clones. It is the id of the track's volume.
    pub fn id(&self) -> u64 {
        self.volume.id
    }

    /// Those of the mixer, then those of each device.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        [&self.volume, &self.panning]
            .into_iter()
            .chain(&self.sends)
            .chain(self.devices.iter().flat_map(|device| &device.parameters))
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

impl Device {
    pub fn new(name: &str, class_name: &str, parameters: Vec<Parameter>) -> Self {
        Self {
            id: fresh_id(),
            name: name.to_owned(),
            class_name: class_name.to_owned(),
            parameters,
            sections: Vec::new(),
            reaction: |_| {},
        }
    }

    /// Lists `parameters` after the parameter named `switch` whenever that one is on.
    pub fn with_section(mut self, switch: &str, parameters: Vec<Parameter>) -> Self {
        self.sections.push(Section {
            switch: switch.to_owned(),
            length: parameters.len(),
            hidden: parameters,
        });
        self.follow_switches();
        self
    }

    /// Has the device do something after each change, such as move a linked parameter.
    pub fn with_reaction(mut self, reaction: fn(&mut [Parameter])) -> Self {
        self.reaction = reaction;
        self.follow_switches();
        self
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
        let hidden = copy
            .sections
            .iter_mut()
            .flat_map(|section| &mut section.hidden);
        copy.parameters
            .iter_mut()
            .chain(hidden)
            .for_each(Parameter::renew_id);
        copy
    }

    pub(super) fn follow_switches(&mut self) {
        (self.reaction)(&mut self.parameters);
        let listed = &mut self.parameters;
        for section in &mut self.sections {
            let Some(switch) = listed.iter().position(|p| p.name == section.switch) else {
                continue;
            };
            let first = switch + 1;
            if listed[switch].value > listed[switch].min {
                listed.splice(first..first, section.hidden.drain(..));
            } else if section.hidden.is_empty() {
                let end = listed.len().min(first + section.length);
                section.hidden.extend(listed.drain(first..end));
            }
        }
    }
}

//! A Live set: tracks, their mixers and their devices, and the chains of racks.

use super::devices::{self, knob, ranged};
use super::parameter::fresh_id;
use super::{Parameter, law, search, text};

/// The scenes hold no clips.
pub(super) const SCENES: usize = 8;
const BEATS_IN_A_BAR: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct Song {
    pub tracks: Vec<Track>,
    /// AbletonOSC sees neither these nor the main track.
    pub returns: Vec<Track>,
    pub main: Track,
    pub tempo: f64,
    pub signature: [i32; 2],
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

/// What is selected, by id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub track: Option<u64>,
    pub device: Option<u64>,
    pub parameter: Option<u64>,
    pub scene: usize,
}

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

#[derive(Clone, Debug)]
pub struct Device {
    /// Survives moves and clones, like a parameter's.
    pub id: u64,
    pub name: String,
    pub class_name: String,
    pub parameters: Vec<Parameter>,
    /// Only a rack has these.
    pub chains: Vec<Track>,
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
            returns: ["A-Reverb", "B-Delay"]
                .map(|name| Track::new(name, Vec::new()))
                .into(),
            main: Track::main(),
            tempo: 120.0,
            signature: [4, 4],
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

    /// The demo set, and much that only the companion reaches.
    pub fn deep() -> Self {
        use devices::*;
        let mut song = Self::demo();
        let pads = vec![
            Track::chain("Kick", vec![simpler(), compressor()]),
            Track::chain("Snare", vec![simpler()]),
        ];
        song.tracks[0].devices.push(drum_rack("Kit", pads));
        let inner = effect_rack("Space", vec![Track::chain("Wet", vec![auto_filter()])]);
        let bands = vec![
            Track::chain("Low", vec![compressor()]),
            Track::chain("High", vec![eq_eight(), inner]),
        ];
        song.tracks[2].devices.push(effect_rack("Split", bands));
        song.returns = vec![
            Track::new("A-Hall", vec![reverb()]),
            Track::new("B-Echo", vec![delay()]),
        ];
        song.main.devices.push(glue_compressor());
        song
    }

    pub fn is_recording(&self) -> bool {
        self.record_mode || self.session_record
    }

    /// The ordinary tracks, the returns, then the main track.
    pub fn all_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().chain(&self.returns).chain([&self.main])
    }

    pub(super) fn all_tracks_mut(&mut self) -> impl Iterator<Item = &mut Track> {
        let tracks = self.tracks.iter_mut().chain(&mut self.returns);
        tracks.chain([&mut self.main])
    }

    /// The parameter of a device or of a mixer that has this id, wherever it is now.
    pub fn by_id(&self, id: u64) -> Option<&Parameter> {
        Some(search::parameter(self, id)?.parameter)
    }

    pub fn by_id_mut(&mut self, id: u64) -> Option<&mut Parameter> {
        search::parameter_mut(self, id)
    }

    /// A track or chain by the names that lead to it, such as `Drums>Kit>Kick`. Panics if there is none.
    #[track_caller]
    pub fn track_at(&mut self, path: &str) -> &mut Track {
        match path.rsplit_once('>') {
            Some((rack, name)) => self
                .device_at(rack)
                .chains
                .iter_mut()
                .find(|it| it.name == name),
            None => self.all_tracks_mut().find(|it| it.name == path),
        }
        .expect("a track or chain of that name")
    }

    /// Like `track_at`, for a path such as `Drums>Kit`.
    #[track_caller]
    pub fn device_at(&mut self, path: &str) -> &mut Device {
        let (track, name) = path.rsplit_once('>').expect("a track and a device");
        let mut devices = self.track_at(track).devices.iter_mut();
        devices
            .find(|it| it.name == name)
            .expect("a device of that name")
    }

    /// Like `track_at`, for a path such as `Bass>Compressor>Ratio`.
    #[track_caller]
    pub fn parameter_at(&mut self, path: &str) -> &mut Parameter {
        let (device, name) = path.rsplit_once('>').expect("a device and a parameter");
        let mut parameters = self.device_at(device).parameters.iter_mut();
        parameters
            .find(|it| it.name == name)
            .expect("a parameter of that name")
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

    fn main() -> Self {
        let (level, sides) = (text::decimals(3, " dB"), text::sides('A', "0", 'B'));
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

impl Device {
    pub fn new(name: &str, class_name: &str, parameters: Vec<Parameter>) -> Self {
        Self {
            id: fresh_id(),
            name: name.to_owned(),
            class_name: class_name.to_owned(),
            parameters,
            chains: Vec::new(),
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

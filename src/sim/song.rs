//! A Live set: its tracks, its transport and what is selected.

use super::edits::Piece;
use super::{Device, Parameter, Track, devices, search};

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
    /// What an undo can bring back, each with the index that it had. The latest is last.
    pub(super) deleted: Vec<(usize, Piece)>,
    pub(super) colors_given: i32,
}

/// What is selected, by id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub track: Option<u64>,
    pub device: Option<u64>,
    pub parameter: Option<u64>,
    pub scene: usize,
}

impl Default for Song {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl Song {
    /// A set with two returns. Each track gets a colour of its own, and its number in place of a `#`.
    pub fn new(mut tracks: Vec<Track>) -> Self {
        let mut song = Self {
            selection: Selection {
                track: tracks.first().map(Track::id),
                ..Selection::default()
            },
            tracks: Vec::new(),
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
            deleted: Vec::new(),
            colors_given: 0,
        };
        for track in &mut tracks {
            track.color = song.next_color();
        }
        song.tracks = tracks;
        song.renumber();
        song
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

    /// The track, return or chain that has this id, wherever it is now.
    pub fn track_by_id(&self, id: u64) -> Option<&Track> {
        search::strip(self, id)
    }

    pub fn device_by_id(&self, id: u64) -> Option<&Device> {
        search::device(self, id)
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
            self.session_record = false;
            self.session_record_waits = false;
        } else if self.is_playing {
            self.session_record_waits = true;
        } else {
            self.session_record = true;
            self.is_playing = true;
        }
    }

    pub(super) fn play(&mut self, seconds: f64) {
        if !self.is_playing {
            return;
        }
        let bar = (self.beats / BEATS_IN_A_BAR).floor();
        self.beats += seconds * self.tempo / 60.0;
        if self.session_record_waits && (self.beats / BEATS_IN_A_BAR).floor() > bar {
            self.session_record = true;
            self.session_record_waits = false;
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

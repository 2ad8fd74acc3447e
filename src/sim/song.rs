//! A Live set: its tracks, its transport and what is selected, and the edits that a person makes.
//!
//! An edit names tracks, returns and devices by their ids, which stay the same through a move, a
//! rename, and a delete that is undone. An index past the end means the end.

use super::lists::{Lists, Piece};
use super::logs::log;
use super::parameter::fresh_id;
use super::search::Found;
use super::{Device, Parameter, Track, devices, search};

/// How many scenes a new set has.
const SCENES: usize = 8;
const BEATS_IN_A_BAR: f64 = 4.0;
const MOST_UNDOS: usize = 64;

#[derive(Clone, Debug)]
pub struct Song {
    pub tracks: Vec<Track>,
    /// AbletonOSC sees neither these nor the main track.
    pub returns: Vec<Track>,
    pub main: Track,
    pub scenes: Vec<Scene>,
    /// The names of the scenes that have been launched, the latest last.
    pub launched: Vec<String>,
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
    deleted: Vec<(usize, Piece)>,
    colors_given: i32,
}

/// A scene holds no clips.
#[derive(Clone, Debug)]
pub struct Scene {
    pub id: u64,
    pub name: String,
}

impl Scene {
    pub fn new(name: &str) -> Self {
        Self {
            id: fresh_id(),
            name: name.into(),
        }
    }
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
            scenes: (0..SCENES).map(|_| Scene::new("")).collect(),
            launched: Vec::new(),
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
        song.lists().renumber();
        song
    }

    pub fn demo() -> Self {
        use devices::*;
        let mut song = Self::new(vec![
            Track::new("Drums", vec![glue_compressor()]),
            Track::new("Bass", vec![auto_filter(), compressor(), eq_eight()]),
            Track::new("Keys", vec![delay(), reverb(), utility()]),
            Track::new("Old Pad", vec![auto_filter_11()]),
        ]);
        let names = ["Intro", "Verse", "Chorus", "Break", "Outro"];
        for (scene, name) in song.scenes.iter_mut().zip(names) {
            scene.name = name.into();
        }
        song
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
        Some(self.locate(id)?.parameter)
    }

    pub fn by_id_mut(&mut self, id: u64) -> Option<&mut Parameter> {
        search::parameter_mut(self.all_tracks_mut(), id)
    }

    /// The track, return or chain that has this id, wherever it is now.
    pub fn track_by_id(&self, id: u64) -> Option<&Track> {
        search::strip(self.all_tracks(), id)
    }

    pub fn device_by_id(&self, id: u64) -> Option<&Device> {
        search::device(self.all_tracks(), id)
    }

    pub(super) fn track_by_id_mut(&mut self, id: u64) -> Option<&mut Track> {
        search::strip_mut(self.all_tracks_mut(), id)
    }

    pub(super) fn device_by_id_mut(&mut self, id: u64) -> Option<&mut Device> {
        search::device_mut(self.all_tracks_mut(), id)
    }

    /// The parameter that has this id, and where in the set it is.
    pub(super) fn locate(&self, id: u64) -> Option<Found<'_>> {
        search::parameter(self.all_tracks(), id)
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

    /// Launching a scene starts the transport too.
    pub(super) fn launch(&mut self, scene: usize) {
        log(&mut self.launched, self.scenes[scene].name.clone());
        self.is_playing = true;
    }

    /// Plays from the start, also if the song is playing already.
    pub(super) fn start_playing(&mut self) {
        self.beats = 0.0;
        self.is_playing = true;
    }

    /// A second stop goes back to the start.
    pub(super) fn stop_playing(&mut self) {
        if !self.is_playing {
            self.beats = 0.0;
        }
        self.is_playing = false;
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

    /// The track gets a colour of its own, and one send for each return. Gives its id.
    pub fn insert_track(&mut self, at: usize, mut track: Track) -> u64 {
        let id = track.id();
        track.color = self.next_color();
        track.park_sends(&self.lists().return_ids());
        self.rearrange(|song| song.lists().put(at, Piece::Track(track)));
        id
    }

    /// Adds a last return. `name` is given without a letter. `None` if Live has no room for it.
    pub fn add_return(&mut self, name: &str, devices: Vec<Device>) -> Option<u64> {
        let mut track = Track::new(name, devices);
        track.color = self.next_color();
        self.rearrange(|song| song.lists().put(usize::MAX, Piece::Return(track)))
    }

    /// `holder` is a track, a return, the main track or a chain.
    pub fn insert_device(&mut self, holder: u64, at: usize, device: Device) -> Option<u64> {
        self.lists().put(at, Piece::Device(device, holder))
    }

    /// Deletes a track, a return or a device, and says whether there was one with that id.
    pub fn delete(&mut self, id: u64) -> bool {
        self.rearrange(|song| {
            let (at, piece) = song.lists().take(id)?;
            if song.selection.track == Some(id) {
                let neighbour = song.tracks.get(at).or(song.tracks.last());
                song.selection.track = neighbour.map(Track::id);
            }
            if song.deleted.len() == MOST_UNDOS {
                song.deleted.remove(0);
            }
            song.deleted.push((at, piece));
            Some(())
        })
        .is_some()
    }

    /// Puts back what was deleted last, at the index that it had, and gives its id.
    pub fn undo_delete(&mut self) -> Option<u64> {
        self.rearrange(|song| {
            let (at, piece) = song.deleted.pop()?;
            song.lists().put(at, piece)
        })
    }

    /// Drags a track, a return or a device within its list, so that it ends up at index `to`.
    pub fn move_to(&mut self, id: u64, to: usize) -> bool {
        self.rearrange(|song| {
            let (_, piece) = song.lists().take(id)?;
            song.lists().put(to, piece)
        })
        .is_some()
    }

    /// Drags a device to another track or chain. A rack cannot be dragged into itself.
    pub fn move_device(&mut self, id: u64, holder: u64, to: usize) -> bool {
        let Some((at, device, old_holder)) = self.lists().take_device(id) else {
            return false;
        };
        if self.track_by_id(holder).is_none() {
            self.insert_device(old_holder, at, device);
            return false;
        }
        self.insert_device(holder, to, device).is_some()
    }

    /// A track's name may start with `#`, which stands for its number. A return gets its letter.
    pub fn rename(&mut self, id: u64, name: &str) -> bool {
        if let Some(device) = self.device_by_id_mut(id) {
            device.name = name.to_owned();
        } else if let Some(strip) = self.track_by_id_mut(id) {
            strip.rename(name);
            self.lists().renumber();
        } else {
            return false;
        }
        true
    }

    /// Puts a copy of a track, a return or a device right after it, and gives the copy's id.
    pub fn duplicate(&mut self, id: u64) -> Option<u64> {
        self.rearrange(|song| {
            let (at, piece) = song.lists().take(id)?;
            let copy = match &piece {
                Piece::Track(track) => Piece::Track(track.duplicate()),
                Piece::Return(track) => Piece::Return(track.duplicate()),
                Piece::Device(device, holder) => Piece::Device(device.duplicate(), *holder),
            };
            song.lists().put(at, piece);
            song.lists().put(at + 1, copy)
        })
    }

    /// No two are the same, because the factor is odd.
    fn next_color(&mut self) -> i32 {
        self.colors_given += 1;
        self.colors_given.wrapping_mul(0x37_79b1) & 0xff_ffff
    }

    /// Makes an edit during which each send is filed under its return, so that it follows that.
    fn rearrange<T>(&mut self, edit: impl FnOnce(&mut Self) -> T) -> T {
        self.lists().park_sends();
        let outcome = edit(self);
        let deleted = Vec::from_iter(self.deleted.iter().map(|(_, piece)| piece.id()));
        self.lists().restore_sends(&deleted);
        self.lists().renumber();
        outcome
    }

    fn lists(&mut self) -> Lists<'_> {
        Lists {
            tracks: &mut self.tracks,
            returns: &mut self.returns,
            main: &mut self.main,
        }
    }
}

//! Live's side of the conversation, with no sockets and no clock: the caller says when a tick is.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use super::abletonosc::AbletonOsc;
use super::api::Api;
use super::automation::Automation;
use super::logs::{Heard, MuteWrite, Write};
use super::packet::MOST_DATAGRAMS;
use super::{Companion, Mixer, Quirks, Song, Track, dispatch};

const SECONDS_IN_A_TICK: f64 = 0.1;

/// The logs forget their oldest entries when they grow long, and may be cleared at any time.
#[derive(Default)]
pub struct Live {
    /// Listeners notice a direct edit at the next tick.
    pub song: Song,
    /// While true, ticks pass and datagrams wait, as behind a dialog box.
    pub frozen: bool,
    pub quirks: Quirks,
    pub companion: Companion,
    /// The parameters whose text crashed Live. It is frozen after that, and has no companion.
    pub crashes: Vec<u64>,
    pub writes: Vec<Write>,
    pub mute_writes: Vec<MuteWrite>,
    pub heard: Vec<Heard>,
    /// The text of each `/live/error`.
    pub errors: Vec<String>,
    /// Messages handled, by tick. Idle ticks have no entry.
    pub handled: BTreeMap<u64, usize>,
    pub largest_datagram: usize,
    abletonosc: AbletonOsc,
    automation: Automation,
    /// Goes up whenever the song may have changed.
    change_count: u64,
    /// The parameters whose reads still give the value before a write.
    stale: Vec<u64>,
    waiting: VecDeque<Vec<u8>>,
    ticks: u64,
    /// Those that the companion has had. A frozen Live gives it none.
    turns: u64,
    tick_aborted: bool,
}

impl Live {
    pub fn new(song: Song) -> Self {
        Self {
            song,
            ..Self::default()
        }
    }

    /// Queues a datagram for the next `tick` or `drain`.
    pub fn receive(&mut self, packet: &[u8]) {
        self.largest_datagram = self.largest_datagram.max(packet.len());
        if self.waiting.len() < MOST_DATAGRAMS {
            self.waiting.push_back(packet.to_vec());
        }
    }

    /// Starts a new tick and handles what waits.
    pub fn tick(&mut self) {
        self.ticks += 1;
        self.tick_aborted = false;
        self.catch_up();
        self.song.all_tracks_mut().for_each(Track::start_tick);
        self.song.play(SECONDS_IN_A_TICK);
        if !self.frozen {
            self.notify();
        }
        self.drain();
    }

    /// Handles what waits within the current tick, unless an exception has ended it.
    pub fn drain(&mut self) {
        while self.is_reading()
            && let Some(datagram) = self.waiting.pop_front()
        {
            if let Err(exception) = dispatch::datagram(&mut self.api(), &datagram) {
                self.tick_aborted = true;
                self.notify();
                self.api().complain(exception.report());
            }
        }
    }

    pub fn take_replies(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.abletonosc.replies)
    }

    /// Gives the companion one turn, of which there are ten to a tick.
    pub fn serve_companion(&mut self) {
        self.catch_up();
        if !self.frozen {
            self.turns += 1;
            let (companion, mut api) = self.companion_and_api();
            companion.turn(&mut api);
        }
    }

    fn catch_up(&mut self) {
        for id in std::mem::take(&mut self.stale) {
            if let Some(parameter) = self.song.by_id_mut(id) {
                parameter.stale = None;
            }
        }
    }

    /// Takes the companion out of Live's settings. It gives back what it has borrowed, and says `/bye`.
    pub fn unload_companion(&mut self) {
        let (companion, mut api) = self.companion_and_api();
        companion.unload(&mut api);
    }

    /// Loads the set again, and says so with `/live/startup` alone, as older versions do.
    pub fn restart(&mut self) {
        let (companion, mut api) = self.companion_and_api();
        companion.renew(&mut api);
        self.start_afresh();
        self.abletonosc.push("/live/startup".into(), self.quirks);
    }

    /// Loads another set.
    pub fn load(&mut self, song: Song) {
        let (companion, mut api) = self.companion_and_api();
        companion.renew(&mut api);
        self.load_unannounced(song);
        self.abletonosc.announce(self.quirks);
    }

    /// Loads another set, and `/live/startup` is lost, as when it goes to another host. So is the
    /// companion's `/bye`.
    pub fn load_unannounced(&mut self, song: Song) {
        if self.companion.is_loaded() {
            self.companion.load();
        }
        self.song = song;
        self.automation = Automation::default();
        self.start_afresh();
    }

    /// The socket is opened anew, so waiting datagrams go with the listeners.
    fn start_afresh(&mut self) {
        self.abletonosc.start_afresh();
        self.waiting.clear();
    }

    pub fn ticks(&self) -> u64 {
        self.ticks
    }

    /// All that Live holds, orphans included.
    pub fn listener_count(&self) -> usize {
        self.abletonosc.listeners.count()
    }

    /// Listeners that AbletonOSC has forgotten. They push until a set is loaded.
    pub fn orphan_count(&self) -> usize {
        self.abletonosc.listeners.orphan_count()
    }

    /// The most messages handled in one tick.
    pub fn busiest_tick(&self) -> usize {
        self.handled.values().copied().max().unwrap_or(0)
    }

    /// Moves a parameter by hand. Like the other hand moves, it ignores a target that is not there.
    pub fn turn(&mut self, track: usize, device: usize, parameter: usize, raw: f64) {
        if let Some(track) = self.song.tracks.get_mut(track)
            && let Some(device) = track.devices.get_mut(device)
            && let Some(parameter) = device.parameters.get_mut(parameter)
        {
            parameter.turn(raw);
            device.follow_switches();
        }
        self.notify();
    }

    pub fn turn_mixer(&mut self, track: usize, control: Mixer, raw: f64) {
        if let Some(track) = self.song.tracks.get_mut(track)
            && let Some(parameter) = track.mixer_mut(control)
        {
            parameter.turn(raw);
        }
        self.notify();
    }

    pub fn set_mute(&mut self, track: usize, mute: bool) {
        if let Some(track) = self.song.tracks.get_mut(track) {
            track.mute = mute;
        }
        self.notify();
    }

    pub fn set_tempo(&mut self, tempo: f64) {
        self.song.tempo = tempo;
        self.notify();
    }

    /// Starts arrangement recording, or stops recording of both kinds.
    pub fn set_recording(&mut self, recording: bool) {
        self.song.record_mode = recording;
        self.song.session_record &= recording;
        self.song.session_record_waits &= recording;
        self.notify();
    }

    /// Any other edit by hand. Its pushes leave at once, between two ticks.
    pub fn by_hand(&mut self, edit: impl FnOnce(&mut Song)) {
        self.edit(edit);
    }

    /// Like `by_hand`, for an edit that gives something back, as in `live.edit(|song| song.delete(id))`.
    pub fn edit<T>(&mut self, edit: impl FnOnce(&mut Song) -> T) -> T {
        let outcome = edit(&mut self.song);
        self.notify();
        outcome
    }

    /// Turns the parameter that has this id, wherever it is now.
    pub fn turn_by_id(&mut self, id: u64, raw: f64) {
        if let Some(parameter) = self.song.by_id_mut(id) {
            parameter.turn(raw);
        }
        self.notify();
    }

    /// Gives a parameter an envelope, from seconds to its raw value. A write overrides it.
    pub fn automate(&mut self, id: u64, curve: impl Fn(f64) -> f64 + Send + 'static) {
        self.automation.add(id, Box::new(curve));
    }

    pub fn is_automated(&self, id: u64) -> bool {
        self.automation.plays(id)
    }

    pub fn has_automation(&self) -> bool {
        !self.automation.is_empty()
    }

    /// Plays the envelopes for `time`. Their pushes leave at once, between two ticks.
    pub fn play_automation(&mut self, time: Duration) {
        if !self.frozen {
            self.automation.play(&mut self.song, time);
            self.notify();
        }
    }

    pub(super) fn is_reading(&self) -> bool {
        !self.frozen && !self.tick_aborted
    }

    fn notify(&mut self) {
        self.api().notify();
    }

    fn api(&mut self) -> Api<'_> {
        self.companion_and_api().1
    }

    fn companion_and_api(&mut self) -> (&mut Companion, Api<'_>) {
        let api = Api {
            quirks: self.quirks,
            tick: self.ticks,
            turn: self.turns,
            song: &mut self.song,
            frozen: &mut self.frozen,
            automation: &mut self.automation,
            abletonosc: &mut self.abletonosc,
            change_count: &mut self.change_count,
            stale: &mut self.stale,
            crashes: &mut self.crashes,
            writes: &mut self.writes,
            mute_writes: &mut self.mute_writes,
            heard: &mut self.heard,
            errors: &mut self.errors,
            handled: &mut self.handled,
        };
        (&mut self.companion, api)
    }
}

//! Live's side of the conversation, with no sockets and no clock: the caller says when a tick is.

use std::collections::{BTreeMap, VecDeque};

use rosc::{OscMessage, OscPacket};

use super::arguments::{Arguments, Exception};
use super::listeners::Listeners;
use super::{Mixer, Song, packet, routes};

/// Stands in for a socket's buffer, in each direction: what does not fit is lost.
const MOST_DATAGRAMS: usize = 16_384;
const LONGEST_LOG: usize = 65_536;
const LONGEST_ERROR: usize = 256;

/// A parameter written over OSC, even to the value that it had.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Write {
    pub tick: u64,
    pub id: u64,
    pub track: usize,
    /// `None` for the mixer, whose parameters count volume, panning, then the sends.
    pub device: Option<usize>,
    pub parameter: usize,
    pub raw: f64,
    pub muted: bool,
    pub recording: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MuteWrite {
    pub tick: u64,
    pub track: usize,
    pub mute: bool,
}

/// A message that reached one of AbletonOSC's handlers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heard {
    pub tick: u64,
    pub address: &'static str,
}

/// The logs forget their oldest entries when they grow long, and may be cleared at any time.
#[derive(Default)]
pub struct Live {
    /// Listeners notice a direct edit at the next tick.
    pub song: Song,
    /// While true, ticks pass and datagrams wait, as behind a dialog box.
    pub frozen: bool,
    pub writes: Vec<Write>,
    pub mute_writes: Vec<MuteWrite>,
    pub heard: Vec<Heard>,
    /// The text of each `/live/error`.
    pub errors: Vec<String>,
    /// Messages handled, by tick. Idle ticks have no entry.
    pub handled: BTreeMap<u64, usize>,
    pub largest_datagram: usize,
    pub(super) listeners: Listeners,
    waiting: VecDeque<Vec<u8>>,
    replies: Vec<Vec<u8>>,
    ticks: u64,
    tick_aborted: bool,
}

fn log<T>(entries: &mut Vec<T>, entry: T) {
    if entries.len() >= LONGEST_LOG {
        entries.drain(..LONGEST_LOG / 2);
    }
    entries.push(entry);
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
        for device in self
            .song
            .tracks
            .iter_mut()
            .flat_map(|track| &mut track.devices)
        {
            device.follow_switches();
            device
                .parameters
                .iter_mut()
                .for_each(|parameter| parameter.start_tick());
        }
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
            if let Err(exception) = self.handle_datagram(&datagram) {
                self.tick_aborted = true;
                self.notify();
                self.complain(format!("Error handling OSC message: {exception}"));
            }
        }
    }

    pub fn take_replies(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.replies)
    }

    /// Loads the set again. The socket is opened anew, so waiting datagrams go with the listeners.
    pub fn restart(&mut self) {
        self.listeners = Listeners::default();
        self.waiting.clear();
        self.send("/live/startup".into());
    }

    pub fn ticks(&self) -> u64 {
        self.ticks
    }

    pub fn listener_count(&self) -> usize {
        self.listeners.count()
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
        self.notify();
    }

    pub(super) fn is_reading(&self) -> bool {
        !self.frozen && !self.tick_aborted
    }

    pub(super) fn write_parameter(
        &mut self,
        track: usize,
        device: usize,
        index: usize,
        raw: f64,
    ) -> Result<(), Exception> {
        let holder = &mut self.song.tracks[track].devices[device];
        let parameter = holder
            .parameters
            .get_mut(index)
            .ok_or(Exception::NoSuchIndex)?;
        parameter.write(raw)?;
        let (id, raw) = (parameter.id, parameter.value);
        holder.follow_switches();
        self.log_write(id, track, Some(device), index, raw);
        Ok(())
    }

    pub(super) fn write_mixer(
        &mut self,
        track: usize,
        control: Mixer,
        raw: f64,
    ) -> Result<(), Exception> {
        let parameter = self.song.tracks[track]
            .mixer_mut(control)
            .ok_or(Exception::NoSuchIndex)?;
        parameter.write(raw)?;
        let (id, raw) = (parameter.id, parameter.value);
        let index = match control {
            Mixer::Volume => 0,
            Mixer::Panning => 1,
            Mixer::Send(send) => 2 + send,
        };
        self.log_write(id, track, None, index, raw);
        Ok(())
    }

    pub(super) fn write_mute(&mut self, track: usize, mute: bool) {
        self.song.tracks[track].mute = mute;
        log(
            &mut self.mute_writes,
            MuteWrite {
                tick: self.ticks,
                track,
                mute,
            },
        );
    }

    fn log_write(
        &mut self,
        id: u64,
        track: usize,
        device: Option<usize>,
        parameter: usize,
        raw: f64,
    ) {
        let (muted, recording) = (self.song.tracks[track].mute, self.song.is_recording());
        let write = Write {
            tick: self.ticks,
            id,
            track,
            device,
            parameter,
            raw,
            muted,
            recording,
        };
        log(&mut self.writes, write);
    }

    fn handle_datagram(&mut self, datagram: &[u8]) -> Result<(), Exception> {
        let messages = packet::unpack(datagram).ok_or(Exception::Unreadable)?;
        messages.iter().try_for_each(|message| self.handle(message))
    }

    fn handle(&mut self, message: &OscMessage) -> Result<(), Exception> {
        *self.handled.entry(self.ticks).or_default() += 1;
        if self.handled.len() > LONGEST_LOG {
            self.handled.pop_first();
        }
        let arguments = Arguments(&message.args);
        if let Some(address) = routes::exact(&message.addr) {
            return self.answer(address, arguments);
        }
        if !message.addr.contains('*') {
            self.complain(format!("Unknown OSC address: {}", message.addr));
            return Ok(());
        }
        routes::matching(&message.addr).try_for_each(|address| {
            match self.answer(address, arguments) {
                Err(Exception::Unpacking) => Ok(()),
                outcome => outcome,
            }
        })
    }

    fn answer(&mut self, address: &'static str, arguments: Arguments) -> Result<(), Exception> {
        log(
            &mut self.heard,
            Heard {
                tick: self.ticks,
                address,
            },
        );
        match self.call(address, arguments)? {
            Some(args) => self.send(OscMessage {
                addr: address.to_owned(),
                args,
            }),
            None => self.notify(),
        }
        Ok(())
    }

    fn notify(&mut self) {
        for push in self.listeners.changes(&self.song) {
            self.send(push);
        }
    }

    fn complain(&mut self, error: String) {
        log(
            &mut self.errors,
            error.chars().take(LONGEST_ERROR).collect(),
        );
        self.send(OscMessage {
            addr: "/live/error".to_owned(),
            args: vec![error.into()],
        });
    }

    fn send(&mut self, message: OscMessage) {
        if self.replies.len() < MOST_DATAGRAMS {
            self.replies
                .extend(rosc::encoder::encode(&OscPacket::Message(message)));
        }
    }
}

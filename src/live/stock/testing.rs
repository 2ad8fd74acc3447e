//! A stand-in for AbletonOSC, for the tests of the stock script's parts. Time is virtual.

use std::time::Duration;

use super::{Stock, take_message};
use crate::context::{Blocked, Context, ParameterId, Task};
use crate::live::link::cache::Since;
use crate::live::link::location::Location;
use crate::live::{Event, fake};
use crate::osc::{self, Arg, Message};

const TICK: Duration = Duration::from_millis(100);

/// A track with one device, "Filter", whose one parameter, "Gain", goes from 0 to 12 dB.
#[derive(Clone, Default)]
pub struct FakeTrack {
    pub name: &'static str,
    pub color: i32,
    pub volume: f32,
    pub is_muted: bool,
    pub sends: Vec<f32>,
    pub meter: [f32; 2],
    pub gain: f32,
    /// The messages that started the listeners on its volume.
    listeners: Vec<Vec<u8>>,
}

/// A `Stock`, and the song that it talks to. That starts as the tracks "Bass" and "Keys".
pub struct StockBench {
    pub cx: Context<'static>,
    pub stock: Stock,
    pub tracks: Vec<FakeTrack>,
    /// `None` stands for a return track, about which the question raises.
    pub selected_track: Option<i32>,
    /// The next datagram with this address in it is lost.
    pub loses: Option<&'static str>,
    pub exceptions: usize,
    /// The address of every message that Live has handled.
    handled: Vec<String>,
}

impl StockBench {
    pub fn new() -> Self {
        let mut cx = fake::context();
        let track = |name, color, volume| FakeTrack {
            name,
            color,
            volume,
            sends: vec![0.0; 2],
            gain: 0.25,
            ..FakeTrack::default()
        };
        Self {
            stock: Stock::new(&mut cx, 100),
            cx,
            tracks: vec![track("Bass", 1, 0.5), track("Keys", 2, 0.7)],
            selected_track: Some(0),
            loses: None,
            exceptions: 0,
            handled: Vec::new(),
        }
    }

    /// Calls again after each tick for as long as the call waits, as the engine does.
    pub fn finish<T>(
        &mut self,
        mut call: impl FnMut(&mut Stock, &mut Context) -> Result<T, Blocked>,
    ) -> Result<T, Blocked> {
        for _ in 0..50 {
            match call(&mut self.stock, &mut self.cx) {
                Err(Blocked::Waiting(_)) => self.run_ticks(1),
                result => return result,
            }
        }
        panic!("the call is still waiting after five seconds");
    }

    /// The id of what is at a location now.
    pub fn id_at(&mut self, location: Location) -> ParameterId {
        let since = Since::FRESH.after(self.stock.link.next_seq());
        self.finish(|stock, cx| {
            stock
                .layout
                .parameter_at(cx, &mut stock.link, location, since)
        })
        .unwrap()
    }

    pub fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.stock.next_event()).collect()
    }

    /// How many messages with this address Live has handled.
    pub fn count(&self, address: &str) -> usize {
        self.handled.iter().filter(|it| *it == address).count()
    }

    /// Moves a track's volume by hand, so that its listeners push.
    pub fn move_volume(&mut self, track: usize, raw: f32) {
        self.tracks[track].volume = raw;
        for start in self.tracks[track].listeners.clone() {
            let start = Message::parse(&start).unwrap();
            self.reply("/live/track/get/volume", start.args(), [Arg::Float(raw)]);
        }
    }

    /// In each tick the due chores run, and Live then handles all that has been sent.
    pub fn run_ticks(&mut self, ticks: usize) {
        for _ in 0..ticks {
            self.run_chores();
            self.stock.flush(&mut self.cx);
            let next = self.cx.now() + TICK;
            self.cx.set_time(next);
            let mut datagrams = Vec::new();
            self.cx.outbox().drain(|_, it| datagrams.push(it.to_vec()));
            for datagram in datagrams {
                self.handle_datagram(&datagram);
            }
            self.run_chores();
        }
    }

    fn run_chores(&mut self) {
        while let Some(task) = self.cx.take_due_task() {
            if let Task::Live(chore) = task {
                self.stock.run(&mut self.cx.for_task(task), chore);
            }
        }
    }

    fn handle_datagram(&mut self, datagram: &[u8]) {
        let mut messages = Vec::new();
        osc::walk(datagram, |message| messages.push(message)).unwrap();
        let is_in_it = |lost: &mut &str| messages.iter().any(|it| it.address == *lost);
        if self.loses.take_if(is_in_it).is_some() {
            return;
        }
        for message in messages {
            self.handled.push(message.address.into());
            if self.handle(&message).is_none() {
                self.exceptions += 1;
                let error = Arg::Str("Error handling OSC message: Index out of range");
                return self.reply("/live/error", [], [error]);
            }
        }
    }

    /// `None` if the message raises.
    fn handle(&mut self, message: &Message) -> Option<()> {
        let address = message.address;
        if let Some(property) = address.strip_prefix("/live/song/get/") {
            let values = self.song_property(property, message);
            // The getter that markers use repeats its arguments, after the value.
            let tag = message
                .args()
                .filter(|_| property == "signature_denominator");
            self.reply(address, values, tag);
            return Some(());
        }
        if let Some(action) = address.strip_prefix("/live/view/") {
            let track = Arg::Int(self.selected_track?);
            if !action.starts_with("stop_listen") {
                self.reply("/live/view/get/selected_track", [], [track]);
            }
            return Some(());
        }
        let number = |at| message.arg(at).and_then(Arg::number);
        let track = self.tracks.get_mut(number(0)? as usize)?;
        let text = format!("{:.1} dB", track.gain * 12.0);
        let value = match address {
            "/live/track/get/name" => Arg::Str(track.name),
            "/live/track/get/volume" => Arg::Float(track.volume),
            "/live/track/get/mute" => Arg::Bool(track.is_muted),
            "/live/track/get/send" => Arg::Float(*track.sends.get(number(1)? as usize)?),
            "/live/track/get/devices/name" | "/live/track/get/devices/class_name" => {
                Arg::Str("Filter")
            }
            "/live/device/get/parameters/name" | "/live/device/get/parameter/name" => {
                Arg::Str("Gain")
            }
            "/live/device/get/parameters/min" => Arg::Float(0.0),
            "/live/device/get/parameters/max" => Arg::Float(1.0),
            "/live/device/get/parameters/is_quantized" => Arg::Bool(false),
            "/live/device/get/parameters/value" | "/live/device/get/parameter/value" => {
                Arg::Float(track.gain)
            }
            "/live/device/get/parameter/value_string" => Arg::Str(&text),
            "/live/track/start_listen/volume" => {
                track.listeners.push(message.bytes.to_vec());
                Arg::Float(track.volume)
            }
            _ => {
                track.apply(message);
                return Some(());
            }
        };
        self.reply(
            &address.replace("start_listen", "get"),
            message.args(),
            [value],
        );
        Some(())
    }

    fn song_property(&self, property: &str, question: &Message) -> Vec<Arg<'static>> {
        let tracks = self.tracks.iter();
        match (property, question.arg(2).and_then(Arg::text)) {
            ("num_tracks", _) => vec![Arg::Int(tracks.len() as i32)],
            ("track_names", _) => tracks.map(|it| Arg::Str(it.name)).collect(),
            (_, Some("track.color")) => tracks.flat_map(|it| [it.color, 1].map(Arg::Int)).collect(),
            (_, Some("track.has_audio_output")) => tracks.map(|_| Arg::Bool(true)).collect(),
            (_, Some("track.output_meter_left")) => {
                let [first, end] =
                    [0, 1].map(|at| question.arg(at).and_then(Arg::number).unwrap() as usize);
                let run = self.tracks[first..end].iter();
                run.flat_map(|it| it.meter.map(Arg::Float)).collect()
            }
            ("signature_denominator", _) => vec![Arg::Int(4)],
            ("record_mode" | "session_record" | "session_record_status", _) => vec![Arg::Int(0)],
            _ => panic!("the bench does not know the song's {property}"),
        }
    }

    fn reply<'a>(
        &mut self,
        address: &str,
        first: impl IntoIterator<Item = Arg<'a>>,
        rest: impl IntoIterator<Item = Arg<'a>>,
    ) {
        let args = Vec::from_iter(first.into_iter().chain(rest));
        let bytes = osc::encode(address, &args);
        take_message(
            &mut self.stock,
            &mut self.cx,
            &Message::parse(&bytes).unwrap(),
        );
        self.stock.close_entries(&mut self.cx);
        self.stock.note_packet(&mut self.cx);
    }
}

impl FakeTrack {
    /// Handles a message that has no reply.
    fn apply(&mut self, message: &Message) {
        let value = message.args().last().and_then(Arg::number).unwrap() as f32;
        match message.address {
            "/live/track/set/volume" => self.volume = value,
            "/live/track/set/mute" => self.is_muted = value != 0.0,
            "/live/device/set/parameter/value" => self.gain = value,
            "/live/track/stop_listen/volume" => self.listeners.clear(),
            address => panic!("the bench does not know {address}"),
        }
    }
}

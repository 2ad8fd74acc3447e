//! Two pretend clients and moving meters, so that the demo's pages have something to show.

use std::error::Error;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use crate::client::{Client, Parameter, request};
use crate::osc::Arg;
use crate::protocol::Place;
use crate::sim::{Server, Song, Track, devices};

pub const TRACK: &str = "Autoplay";
const STEP: Duration = Duration::from_millis(100);

/// Not Frequency and not the Compressor: the user is invited to set those.
const CALIBRATED: [[&str; 3]; 6] = [
    ["Bass", "Auto Filter", "Resonance"],
    ["Bass", "Auto Filter", "Filter Type"],
    ["Bass", "Auto Filter", "LFO Amount"],
    ["Bass", "Auto Filter", "Env Release"],
    ["Bass", "Auto Filter", "Output"],
    DELAY_TIME,
];
const DELAY_TIME: [&str; 3] = [TRACK, "Delay", "L Time"];

const COLOURS: [i32; 7] = [
    0xff_a529, 0x5c_ffe8, 0xd8_6ce4, 0xbf_fb00, 0x54_80e4, 0x92_a7ff, 0xd0_d0d0,
];

/// Plays until dropped.
pub struct Band {
    _playing: Sender<()>,
}

/// The pretend clients have a track of their own, so that they never undo what the user sets.
pub fn add_track(song: &mut Song) {
    song.tracks.push(Track::new(TRACK, vec![devices::delay()]));
}

impl Band {
    /// `listener` answers the port that a message came from.
    pub fn start(listener: SocketAddr, live: Arc<Server>) -> io::Result<Self> {
        let tablet = Client::to(listener)?;
        let script = Client::to(listener)?;
        let (playing, stopped) = bounded(0);
        thread::Builder::new()
            .name("demo clients".into())
            // The demo is as good to try without them.
            .spawn(move || drop(play(tablet, script, &live, &stopped)))?;
        Ok(Self { _playing: playing })
    }
}

fn each_track(live: &Server, edit: impl Fn(usize, &mut Track)) {
    let edit_all = |song: &mut Song| {
        let tracks = song
            .tracks
            .iter_mut()
            .chain(&mut song.returns)
            .chain([&mut song.main]);
        tracks
            .enumerate()
            .for_each(|(index, track)| edit(index, track));
    };
    live.with(|live| live.by_hand(edit_all));
}

/// Each track has a beat of its own, which dies away until the next.
fn move_meter(step: u64, index: usize, track: &mut Track) {
    let since_beat = step % (4 + index as u64 % 3 * 2);
    let level = 0.97 * track.volume.value - 0.025 * since_beat as f64;
    track.meter = if track.mute { 0.0 } else { level.max(0.0) };
}

fn play(
    mut tablet: Client,
    mut script: Client,
    live: &Server,
    stopped: &Receiver<()>,
) -> Result<(), Box<dyn Error>> {
    each_track(live, |index, track| {
        track.color = COLOURS[index % COLOURS.len()]
    });
    let by_name = |names: [&str; 3]| names.map(|name| Place::Path(name.into()));
    for names in CALIBRATED {
        script.send(&request::calibrate(&by_name(names)))?;
    }
    script.sync(Duration::from_secs(20))?;
    let delay_time = Parameter::of_device(by_name(DELAY_TIME));
    let started = Instant::now();
    for step in 0_u64.. {
        if stopped.recv_timeout(STEP) != Err(RecvTimeoutError::Timeout) {
            break;
        }
        each_track(live, |index, track| move_meter(step, index, track));
        let wave = |seconds: f64| {
            let turns = started.elapsed().as_secs_f64() / seconds;
            (turns * std::f64::consts::TAU).sin() as f32
        };
        let fader = |position: f32| [Arg::Float((position * 1000.0).round() / 1000.0)];
        tablet.send_osc("/demo/fader", &fader(0.75 + 0.1 * wave(9.0)))?;
        if step % 3 == 0 {
            let time = [
                Arg::Float((300.0 + 150.0 * wave(13.0)).round()),
                Arg::Str("ms"),
            ];
            script.send(&request::set(&delay_time, &time))?;
        }
        if step % 20 == 0 {
            script.send_osc("/live/song/get/tempo", &[])?;
        }
    }
    Ok(())
}

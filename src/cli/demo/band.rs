//! Two pretend clients, so that the demo's dashboard has something to show.

use std::error::Error;
use std::net::SocketAddr;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use crate::client::Client;
use crate::osc::Arg;

const MIXER_RULES: &str = include_str!("../../../rules/touchosc-mixer.toml");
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
const DELAY_TIME: [&str; 3] = ["Keys", "Delay", "L Time"];

/// Plays until dropped.
pub struct Band {
    _playing: Sender<()>,
}

pub fn write_rules(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(folder.join("mixer.toml"), MIXER_RULES)
}

impl Band {
    /// `listener` answers the port that a message came from.
    pub fn start(listener: SocketAddr) -> io::Result<Self> {
        let (tablet, script) = (Client::to(listener)?, Client::to(listener)?);
        let (playing, stopped) = bounded(0);
        thread::Builder::new()
            .name("demo clients".into())
            // The demo is as good to try without them.
            .spawn(move || drop(play(tablet, script, &stopped)))?;
        Ok(Self { _playing: playing })
    }
}

fn play(
    mut tablet: Client,
    mut script: Client,
    stopped: &Receiver<()>,
) -> Result<(), Box<dyn Error>> {
    for names in CALIBRATED {
        script.send("/unit/device/calibrate", &names.map(Arg::Str))?;
    }
    script.ask("/unit/sync", &[], "/unit/synced", Duration::from_secs(20))?;
    let started = Instant::now();
    for step in 0_u64.. {
        if stopped.recv_timeout(STEP) != Err(RecvTimeoutError::Timeout) {
            break;
        }
        let wave = |seconds: f64| {
            let turns = started.elapsed().as_secs_f64() / seconds;
            (turns * std::f64::consts::TAU).sin() as f32
        };
        let fader = |position: f32| [Arg::Float((position * 1000.0).round() / 1000.0)];
        tablet.send("/1/fader1", &fader(0.75 + 0.1 * wave(9.0)))?;
        if step % 3 == 0 {
            let time = [
                Arg::Float((300.0 + 150.0 * wave(13.0)).round()),
                Arg::Str("ms"),
            ];
            let args = [&DELAY_TIME.map(Arg::Str)[..], &time].concat();
            script.send("/unit/device/set", &args)?;
        }
        if step % 20 == 0 {
            script.send("/live/song/get/tempo", &[])?;
        }
    }
    Ok(())
}

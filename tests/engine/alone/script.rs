//! Random scripts for several clients.

use std::fmt;

use fastrand::Rng;
use unitosc::unstable::sim::Mixer;

/// Time is counted in tenths of a tick.
pub const SLOTS_IN_A_TICK: u32 = 10;
/// After the ticks in which the stage is set up, so that a script and its trace count alike.
const FIRST_SLOT: u32 = 4 * SLOTS_IN_A_TICK;
pub const CLIENTS: [u16; 3] = [1, 2, 3];
/// It is not compared. It listens to what the others use, and writes only what they never read.
pub const UNIT_CLIENT: u16 = 9;

/// In these lines `T` is a track, `A` a track or `*`, `P` a parameter, `V` a raw value, `F` a flag
/// and `K` the client's further argument.
const QUESTIONS: &[&str] = &[
    "track/get/volume T",
    "track/get/volume A",
    "track/get/volume T.0",
    "track/get/mute T",
    "track/get/mute T K",
    "track/get/name -1",
    "track/get/send T 0",
    "track/get/devices/name T",
    "device/get/name 1 F",
    "device/get/parameter/value 1 0 P",
    "device/get/parameter/value_string 1 0 P",
    "device/get/parameters/value 1 0",
    "song/get/tempo",
    "song/get/tempo K",
    "song/get/num_tracks",
    "song/get/track_names",
    "song/get/track_names F 3",
    "song/get/track_data F 3 track.name",
    "song/get/track_data 0 -1 track.mute device.name",
    "song/export/structure",
    "view/get/selected_track",
    "application/get/version",
    "test",
];
const WILDCARDS: &[&str] = &[
    "track/get/* T",
    "track/get/devices/* T",
    "song/get/*",
    "device/get/parameter/* 1 0 P",
    "nothing/*",
    // This one raises after several replies, at the first address that needs a parameter.
    "device/get/* 1 0",
];
const WRITES: &[&str] = &[
    "track/set/volume T V",
    "track/set/volume A V",
    "track/set/mute A F",
    "track/set/send T 0 V",
    "device/set/parameter/value 1 0 P V",
    "song/set/tempo 9F.0",
    "view/set/selected_track T",
];
const LISTENERS: &[&str] = &[
    "track/#/volume T K",
    "track/#/volume A K",
    "track/#/mute A K",
    "track/#/* T K",
    "device/#/parameter/value 1 0 P K",
    "device/#/name 1 F",
    "song/#/tempo K",
    "view/#/selected_track",
];
/// Each gives an error and changes nothing.
const MISTAKES: &[&str] = &[
    "nonsense",
    "track/get/nonsense T",
    "track/get/name 99",
    "track/get/send T 0.0",
    "track/set/volume T 7.0",
    "track/set/mute T 1.0",
    "song/get/track_data 0 -1 track.nothing",
    "song/stop_playing 1.0",
    "track/start_listen/volume 99 K",
    "track/stop_listen/mute 99",
    "device/start_listen/parameter/value 1 0 P.0 K",
];
const UNIT_REQUESTS: &[&str] = &[
    "track/start_listen/volume T",
    "track/stop_listen/volume T",
    "track/start_listen/send T 0",
    "track/get/volume T",
    "track/set/send T 1 -1F",
    "device/start_listen 1 0 P",
    "device/stop_listen 1 0 P",
    "device/get 1 0 P",
    "device/set 2 1 'Decay Time' 1F00 ms",
    "device/calibrate 2 1 P",
];

#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    /// It changes the set and has no reply, so to other clients it is as a hand.
    pub is_write: bool,
}

#[derive(Clone, Debug)]
pub enum Action {
    /// One datagram, which is a bundle if it has several lines.
    Send(u16, Vec<Line>),
    Unit(String),
    Turn(usize, Mixer, f64),
    Freeze(bool),
}

#[derive(Clone)]
pub struct Script(pub Vec<(u32, Action)>);

fn fill(dice: &mut Rng, templates: &[&str], further: &str) -> String {
    let template = templates[dice.usize(..templates.len())];
    let (address, arguments) = template.split_once(' ').unwrap_or((template, ""));
    let verb = ["start_listen", "start_listen", "stop_listen"][dice.usize(..3)];
    let mut text = address.replace('#', verb) + " ";
    let mut is_quoted = false;
    for letter in arguments.chars() {
        is_quoted ^= letter == '\'';
        text += &match letter {
            _ if is_quoted => letter.to_string(),
            'A' if dice.u8(..3) == 0 => "*".into(),
            'T' | 'A' => dice.u8(1..3).to_string(),
            'P' => dice.u8(1..3).to_string(),
            'V' => format!("{:?}", f64::from(dice.u8(1..32)) / 32.0),
            'F' => dice.u8(..2).to_string(),
            'K' => further.into(),
            _ => letter.to_string(),
        };
    }
    text.trim_end().into()
}

fn line(dice: &mut Rng, further: &str, makes_mistakes: bool) -> Line {
    let kind = dice.u8(..20);
    let templates = match kind {
        0..5 => WRITES,
        5..11 => LISTENERS,
        11 => WILDCARDS,
        12..15 if makes_mistakes => MISTAKES,
        _ => QUESTIONS,
    };
    Line {
        text: format!("/live/{}", fill(dice, templates, further)),
        is_write: kind < 5,
    }
}

impl Script {
    pub fn random(seed: u64) -> Self {
        let dice = &mut Rng::with_seed(seed);
        let clients = dice.usize(2..=CLIENTS.len());
        // One further argument for each client. With two, it would have two listeners on one thing,
        // whose order in Live changes when another client starts one of them again.
        let further = CLIENTS.map(|_| ["", "", "a", "1.0"][dice.usize(..4)]);
        let has_unit_client = dice.bool();
        let makes_mistakes = dice.bool();
        let freezes = dice.bool();
        let (mut events, mut slot) = (Vec::new(), FIRST_SLOT);
        for _ in 0..40 {
            slot += [0, 0, 0, 1, 3, 12][dice.usize(..6)];
            let action = match dice.u8(..20) {
                0..4 if has_unit_client => {
                    Action::Unit(format!("/unit/{}", fill(dice, UNIT_REQUESTS, "")))
                }
                4 | 5 => Action::Turn(dice.usize(1..3), Mixer::Volume, dice.f64()),
                6 if freezes => Action::Freeze(true),
                7 | 8 if freezes => {
                    slot += dice.u32(..30 * SLOTS_IN_A_TICK);
                    Action::Freeze(false)
                }
                _ => {
                    let client = dice.usize(..clients);
                    let length = [1, 1, 1, 2, 4][dice.usize(..5)];
                    let lines = (0..length).map(|_| line(dice, further[client], makes_mistakes));
                    Action::Send(CLIENTS[client], lines.collect())
                }
            };
            events.push((slot, action));
        }
        Self(events)
    }
}

impl fmt::Display for Script {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (slot, action) in &self.0 {
            write!(
                out,
                "  {}.{}  ",
                slot / SLOTS_IN_A_TICK,
                slot % SLOTS_IN_A_TICK
            )?;
            match action {
                Action::Send(client, lines) => {
                    let texts: Vec<_> = lines.iter().map(|line| &line.text).collect();
                    writeln!(out, "client {client}: {texts:?}")?;
                }
                Action::Unit(text) => writeln!(out, "client {UNIT_CLIENT}: {text}")?,
                other => writeln!(out, "{other:?}")?,
            }
        }
        Ok(())
    }
}

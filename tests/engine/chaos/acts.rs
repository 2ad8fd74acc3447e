//! What clients, hands and the network do, each told to the judge as it happens.

use std::fmt::Write as _;
use std::time::Duration;

use unitosc::unstable::sim::{Parameter, Song, Track};

use super::control::{self, BAND, Control, Kind, Scripts, Use, Wish};
use super::judge::{GETTERS, GRACE, Judge, LATE, LISTENERS, SETTERS, Verdict, is_refused};
use crate::stage::{Faults, Stage, TICK, wobble};
use crate::trace;

const RULES: &str = r#"
[[rule]]
match = "/fader/{track}"
send = "/unit/track/set/volume"
args = ["{track}", { arg = 0 }, "dB"]
feedback = true
"#;
const LOSSY: Faults = Faults {
    loss: 0.1,
    duplicates: 0.03,
    delays: 0.03,
};
/// The client that speaks AbletonOSC's own addresses.
const SCRIPT: u16 = 2;

pub struct Show {
    pub stage: Stage,
    pub judge: Judge,
    /// All that was done, for the report of a failure.
    pub story: String,
    /// Apart from the network's dice, so that a seed's acts do not depend on how much is sent.
    dice: fastrand::Rng,
    has_raw_listener: bool,
}

impl Show {
    pub fn new(seed: u64) -> Self {
        let scripts = [Scripts::Stock, Scripts::Accompanied, Scripts::Switching][seed as usize % 3];
        let mut show = Self {
            stage: match scripts {
                Scripts::Stock => Stage::new(control::song(scripts), |_| {}),
                _ => Stage::accompanied(control::song(scripts), |_| {}),
            },
            judge: Judge::default(),
            story: String::new(),
            dice: fastrand::Rng::with_seed(seed),
            has_raw_listener: false,
        };
        show.stage.dice.seed(!seed);
        show.stage.lingers = seed.is_multiple_of(2);
        show.stage.load_rules(RULES);
        show.note(&format!("the scripts: {scripts:?}"));
        show.judge.scripts = scripts;
        show.judge.load(&show.stage.live.song);
        show.automate();
        show
    }

    fn note(&mut self, what: &str) {
        writeln!(self.story, "{:7.2}  {what}", self.stage.time()).unwrap();
        trace::note(self.stage.time(), what);
    }

    fn send(&mut self, client: u16, line: &str) {
        // The stage traces the message itself.
        trace::without(|| self.note(&format!("client {client} sends {line}")));
        self.stage.send_as(client, line);
    }

    pub fn ticks(&mut self, count: u32) -> Verdict {
        (0..count).try_for_each(|_| {
            self.stage.ticks(1);
            self.judge.watch(&mut self.stage)
        })
    }

    /// One act, and a pause of up to six ticks.
    pub fn step(&mut self) -> Verdict {
        if self.judge.scripts == Scripts::Switching && self.dice.u8(..8) == 0 {
            self.switch();
        } else if self.dice.u8(..6) == 0 {
            self.perform()?;
        } else if self.dice.u8(..5) < 3 {
            self.request();
        } else {
            self.disturb()?;
        }
        let pause = self.dice.u32(..60);
        self.stage.run(TICK / 10 * (pause % 10));
        self.judge.watch(&mut self.stage)?;
        self.ticks(pause / 10)
    }

    fn switch(&mut self) {
        let live = &mut self.stage.live;
        // Exemption: a script that holds a loan dies only with Live, and so with the mute.
        let what = if !live.companion.is_loaded() {
            live.companion.load();
            "the companion is loaded"
        } else if self.dice.bool() || live.companion.is_borrowing() {
            live.unload_companion();
            "the companion is unloaded"
        } else {
            live.companion.crash();
            "the companion stops without a word"
        };
        self.note(what);
    }

    fn automate(&mut self) {
        for control in &self.judge.controls {
            if control.usage == Use::Automated {
                let curve = wobble(control.parameter.value, BAND);
                self.stage.live.automate(control.parameter.id, curve);
            }
        }
    }

    fn request(&mut self) {
        let at = self.dice.usize(..self.judge.controls.len());
        let (control, client) = (&mut self.judge.controls[at], at as u16);
        match (self.dice.u8(..10), control.usage) {
            (0 | 1, _) | (2..6, Use::Automated) => {
                control.is_subscribed = true;
                let line = control.line("start_listen");
                self.send(LISTENERS + client, &line);
            }
            (2, _) | (6..9, Use::Automated) => {
                control.open_gets += 1;
                let line = control.line("get");
                self.send(GETTERS + client, &line);
            }
            (3, _) | (_, Use::Automated) if control.is_subscribed => {
                control.is_subscribed = false;
                let line = control.line("stop_listen");
                self.send(LISTENERS + client, &line);
            }
            (_, Use::Automated) => {}
            (_, Use::Calibrated) => {
                let line = control.line("calibrate");
                self.ask_to_write(at, &line);
            }
            (4..7, Use::Played) if control.step().is_some() => self.nudge(at),
            (_, Use::Played) => self.set(at),
        }
    }

    fn ask_to_write(&mut self, at: usize, line: &str) {
        self.judge.expect_writes(at, self.stage.live.ticks());
        self.send(SETTERS + at as u16, line);
        if self.dice.bool() {
            let control = &mut self.judge.controls[at];
            control.open_syncs += 1;
            control.is_unsynced = false;
            self.send(SETTERS + at as u16, "/unit/sync");
        }
    }

    /// Picks a value that a control is to end on, and gives its text.
    fn wish(&mut self, at: usize) -> String {
        let control = &mut self.judge.controls[at];
        let raw = control.random_value(&mut self.dice);
        // The mixer's text has three decimals here, the last of which may be off by one.
        let tolerance = if control.is_of_device() { 0.0 } else { 1e-4 };
        control.wanted.push(raw);
        control.stays_at = None;
        control.wish = Some(Wish {
            raw,
            tolerance,
            has_landed: false,
        });
        control.parameter.text_at(raw)
    }

    pub fn set(&mut self, at: usize) {
        let text = self.wish(at);
        let (control, number) = (&self.judge.controls[at], text.trim_end_matches(" dB"));
        let line = match (control.kind, self.dice.u8(..3)) {
            (Kind::Volume, 0) => format!("/fader/{} {number}", control.track),
            (Kind::Volume, 1) => format!("/unit/track/{}/volume {number}", control.track),
            _ => format!("{} '{text}'", control.line("set")),
        };
        self.ask_to_write(at, &line);
    }

    /// A fade, a recall or a cue with a time tag.
    fn perform(&mut self) -> Verdict {
        let at = self.dice.usize(..self.judge.controls.len());
        if self.judge.controls[at].usage != Use::Played {
            return Ok(());
        }
        let (was_at_rest, text) = (self.is_at_rest(at, GRACE), self.wish(at));
        let control = &mut self.judge.controls[at];
        let set = format!("{} '{text}'", control.line("set"));
        let (way, milliseconds) = (self.dice.u8(..6), self.dice.u64(100..3000));
        control.has_faded |= way > 1;
        match way {
            0 => return self.schedule(at, &set, milliseconds),
            1 | 2 => {
                self.stage
                    .write_snapshot(&at.to_string(), &control.snapshot(&text));
                let ending = if way == 2 { " over 1 bar" } else { "" };
                self.ask_to_write(at, &format!("/unit/snapshot/recall {at}{ending}"));
            }
            3 if was_at_rest => return self.take_over_a_fade(at, &set),
            _ => self.ask_to_write(at, &format!("{set} over {milliseconds} ms")),
        }
        Ok(())
    }

    /// Nothing else is asked of that control until it is due, since the later one would win.
    fn schedule(&mut self, at: usize, set: &str, milliseconds: u64) -> Verdict {
        self.note(&format!("a cue is due in {milliseconds} ms: {set}"));
        self.judge.expect_writes(at, self.stage.live.ticks());
        let bundle = self
            .stage
            .timed(Duration::from_millis(milliseconds), &[set]);
        self.stage.send_packet(SETTERS + at as u16, &bundle);
        self.ticks(milliseconds.div_ceil(100) as u32)
    }

    fn take_over_a_fade(&mut self, at: usize, set: &str) -> Verdict {
        let faults = std::mem::take(&mut self.stage.faults);
        self.ticks(LATE as u32)?;
        let Control {
            probes,
            ref written,
            ..
        } = self.judge.controls[at];
        let before = written.len();
        self.ask_to_write(at, &format!("{set} over 3 s"));
        self.ticks(12)?;
        self.stage.run(TICK / 20 * self.dice.u32(..20));
        let Parameter {
            id,
            min,
            max,
            quantized,
            ..
        } = self.judge.controls[at].parameter;
        let (present, raw) = (self.stage.live.song.by_id(id).unwrap().value, self.turn(at));
        let control = &mut self.judge.controls[at];
        // Exemption: a plug-in may round a write, so a very small move is not told from that.
        let is_clear = !control.is_of_device() || (present - raw).abs() > 0.05 * (max - min);
        let is_gliding =
            !quantized && control.written[before..].len() >= 5 && control.probes == probes;
        if is_clear && is_gliding && self.judge.moved_at.is_empty() {
            control.stays_at = Some(raw);
        }
        self.ticks(4)?;
        self.stage.faults = faults;
        Ok(())
    }

    /// Whether all that was asked of a control is done, and it has not changed for `ticks`.
    fn is_at_rest(&self, at: usize, ticks: u64) -> bool {
        let control = &self.judge.controls[at];
        let is_done = control.open_syncs == 0 && !control.is_unsynced && !is_refused(control);
        is_done && self.judge.clock > control.changed_at + ticks
    }

    fn nudge(&mut self, at: usize) {
        let song = &self.stage.live.song;
        let is_sure = self.is_at_rest(at, GRACE);
        let control = &mut self.judge.controls[at];
        let (text, step) = control.step().unwrap();
        let (sign, direction) = [("", 1.0), ("-", -1.0)][self.dice.usize(..2)];
        let raw = song.by_id(control.parameter.id).unwrap().value + direction * step;
        control.nudged += step;
        control.stays_at = None;
        // It may start from the number shown, which is rounded.
        control.wish = (is_sure && (0.4..1.0).contains(&raw)).then_some(Wish {
            raw,
            tolerance: step * 0.3,
            has_landed: false,
        });
        let line = format!("{} {sign}{text}", control.line("nudge"));
        self.ask_to_write(at, &line);
    }

    /// Turns a control by hand, and gives its new value.
    pub fn turn(&mut self, at: usize) -> f64 {
        let is_at_rest = self.is_at_rest(at, LATE);
        let control = &mut self.judge.controls[at];
        let raw = control.random_value(&mut self.dice);
        control.wanted.push(raw);
        control.changed_at = self.judge.clock;
        control.wish = None;
        // Exemption: a write that is asked for and not yet done may land after the hand.
        control.stays_at = (is_at_rest && control.usage != Use::Automated).then_some(raw);
        self.stage.live.turn_by_id(control.parameter.id, raw);
        let what = format!("a hand turns {} to {raw}", control.name());
        self.note(&what);
        raw
    }

    fn disturb(&mut self) -> Verdict {
        match self.dice.u8(..20) {
            0 | 1 => self.set_network(LOSSY),
            2..5 => self.set_network(Faults::default()),
            5 => self.freeze()?,
            6 | 7 => self.calmly(Self::move_by_hand)?,
            8 => self.record(),
            9 => self.kill(),
            10 => self.send(SCRIPT, "/live/track/get/name 99"),
            11 => self.calmly(|show| show.send(SCRIPT, "/live/song/create_audio_track 0"))?,
            // Only once, since starting it again after a move is the client's own mistake.
            12 if !std::mem::replace(&mut self.has_raw_listener, true) => {
                self.send(SCRIPT, "/live/device/start_listen/parameter/value 1 0 1");
            }
            13 => self.calmly(Self::toggle_mute_by_hand)?,
            14 => self.calmly(Self::send_mute)?,
            15 if self.dice.bool() => self.calmly(Self::load)?,
            15 => self.vanish()?,
            _ => {
                let at = self.dice.usize(..self.judge.controls.len());
                if self.judge.controls[at].usage == Use::Played {
                    self.turn(at);
                }
            }
        }
        Ok(())
    }

    /// Exemption: some things show only in the next tick's replies, such as a mute that hit a track
    /// which had just moved in, and a client's own `/live` message is never sent twice. So around
    /// these acts nothing is lost, overtaken or cut off by a kill.
    fn calmly(&mut self, act: impl FnOnce(&mut Self)) -> Verdict {
        let faults = std::mem::take(&mut self.stage.faults);
        // The last datagrams of a killed proxy may still wait in Live, with nobody to undo them.
        if self.judge.was_lately_lossy() || self.judge.killed_at == Some(self.judge.clock) {
            self.ticks(2)?;
        }
        act(self);
        let end = self.judge.clock + 4;
        for _ in 0..20 {
            self.ticks(u32::from(self.judge.clock < end))?;
        }
        self.stage.faults = faults;
        Ok(())
    }

    pub fn set_network(&mut self, faults: Faults) {
        self.note(&format!("the network loses {}", faults.loss));
        self.stage.faults = faults;
    }

    fn freeze(&mut self) -> Verdict {
        let ticks = self.dice.u32(2..60);
        self.note(&format!("Live freezes for {ticks} ticks"));
        self.stage.live.frozen = true;
        self.ticks(ticks)?;
        self.stage.live.frozen = false;
        self.ticks(3)
    }

    /// Live is away for long enough to be missed, and comes back with no listeners and no greeting.
    fn vanish(&mut self) -> Verdict {
        self.note("Live goes away");
        self.stage.live.frozen = true;
        self.ticks(15)?;
        self.judge.controls[0].open_gets += 1;
        self.send(GETTERS, &self.judge.controls[0].line("get"));
        self.ticks(60)?;
        self.note("Live is back, unannounced");
        self.stage
            .live
            .load_unannounced(self.stage.live.song.clone());
        self.stage.live.frozen = false;
        self.automate();
        self.ticks(3)
    }

    fn load(&mut self) {
        let mut song = control::song(self.judge.scripts);
        self.dice.shuffle(&mut song.tracks);
        self.note(&format!("a set is loaded: {:?}", names(&song)));
        self.judge.load(&song);
        self.stage.live.load(song);
        self.has_raw_listener = false;
        self.automate();
    }

    fn move_by_hand(&mut self) {
        let tracks = &mut self.stage.live.song.tracks;
        let a = self.dice.usize(..tracks.len());
        let b = self.dice.usize(..tracks.len());
        let moved = match self.dice.u8(..5) {
            0 | 1 => {
                tracks.swap(a, b);
                vec![a, b]
            }
            2 => {
                tracks.insert(a, Track::new("New", Vec::new()));
                (a..tracks.len()).collect()
            }
            _ => {
                tracks[a].devices.reverse();
                vec![a]
            }
        };
        for &at in &moved {
            self.judge
                .moved_at
                .insert(tracks[at].id(), self.judge.clock);
        }
        let order = names(&self.stage.live.song);
        self.note(&format!(
            "a hand moves tracks or devices at {moved:?}: {order:?}"
        ));
    }

    fn toggle_mute_by_hand(&mut self) {
        let at = self.dice.usize(..self.stage.live.song.tracks.len());
        let track = &self.stage.live.song.tracks[at];
        let (id, mute) = (track.id(), !track.mute);
        self.note(&format!("a hand sets the mute of {} to {mute}", track.name));
        self.judge.mutes.insert(id, mute);
        if !mute {
            self.judge.unmuted_by_hand_at.insert(id, self.judge.clock);
        }
        self.stage.live.set_mute(at, mute);
    }

    fn send_mute(&mut self) {
        let at = self.dice.usize(..self.stage.live.song.tracks.len());
        let mute = self.dice.bool();
        let id = self.stage.live.song.tracks[at].id();
        // The proxy could not know whose mute this is.
        if self.judge.has_just_moved(id) {
            return;
        }
        self.judge.mutes.insert(id, mute);
        self.judge.spare_mutes += 1;
        self.send(
            SCRIPT,
            &format!("/live/track/set/mute {at} {}", u8::from(mute)),
        );
    }

    fn record(&mut self) {
        let recording = self.dice.u8(..3) == 0;
        self.note(&format!("recording: {recording}"));
        if !self.stage.live.song.is_recording() {
            self.judge.recording_since = self.judge.clock;
        }
        self.stage.live.set_recording(recording);
    }

    /// What the proxy had taken on dies with it. What it had begun, it must still put right.
    fn kill(&mut self) {
        self.note("the proxy is killed and started again");
        self.stage.restart();
        self.stage.load_rules(RULES);
        self.judge.killed_at = Some(self.judge.clock);
        for control in &mut self.judge.controls {
            control.is_unsynced |= control.open_syncs > 0;
            if control.is_unsynced {
                control.wish = None;
            }
            control.open_syncs = 0;
            control.open_gets = 0;
            control.is_subscribed = false;
        }
    }
}

fn names(song: &Song) -> Vec<String> {
    song.tracks.iter().map(|track| track.name.clone()).collect()
}

//! The parameters that the search plays with, and what it knows must hold of each.

use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

/// The scripts that Live runs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Scripts {
    #[default]
    Stock,
    Accompanied,
    /// The companion comes and goes.
    Switching,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Use {
    /// Set by clients and turned by hand.
    Played,
    /// Only ever calibrated, so it must end as it began.
    Calibrated,
    /// Only ever read.
    Automated,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Volume,
    Send,
    Device(&'static str, &'static str),
}

type Names = (&'static str, Kind, Use);

const CONTROLS: [Names; 17] = [
    ("Drums", Kind::Volume, Use::Played),
    ("Bass", Kind::Volume, Use::Played),
    ("Keys", Kind::Volume, Use::Played),
    ("Pad", Kind::Volume, Use::Played),
    ("Spare", Kind::Volume, Use::Automated),
    ("Keys", Kind::Send, Use::Played),
    (
        "Bass",
        Kind::Device("Auto Filter", "Frequency"),
        Use::Played,
    ),
    (
        "Bass",
        Kind::Device("Auto Filter", "Filter Type"),
        Use::Played,
    ),
    ("Bass", Kind::Device("Compressor", "Ratio"), Use::Played),
    ("Keys", Kind::Device("Reverb", "Decay Time"), Use::Played),
    ("Keys", Kind::Device("Reverb", "Dry/Wet"), Use::Played),
    ("Pad", Kind::Device("Auto Filter", "Frequency"), Use::Played),
    (
        "Bass",
        Kind::Device("Auto Filter", "Resonance"),
        Use::Calibrated,
    ),
    ("Keys", Kind::Device("Reverb", "Predelay"), Use::Calibrated),
    ("Keys", Kind::Device("Delay", "Device On"), Use::Calibrated),
    (
        "Pad",
        Kind::Device("Auto Filter", "Resonance"),
        Use::Calibrated,
    ),
    ("Keys", Kind::Device("Delay", "Feedback"), Use::Automated),
];

/// The companion can ask for the texts of the first, and must borrow the others.
const OF_PLUGINS: [Names; 3] = [
    ("Drums", Kind::Device("Prism Synth", "Level"), Use::Played),
    ("Spare", Kind::Device("Canyon Echo", "Damping"), Use::Played),
    (
        "Spare",
        Kind::Device("Canyon Echo", "Feedback"),
        Use::Calibrated,
    ),
];

/// Only the companion reaches these. The last is inside a rack.
const DEEP: [Names; 3] = [
    ("Main", Kind::Volume, Use::Played),
    (
        "A-Reverb",
        Kind::Device("Reverb", "Decay Time"),
        Use::Played,
    ),
    ("Spare", Kind::Device("Compressor", "Ratio"), Use::Played),
];

pub fn all(song: &Song, scripts: Scripts) -> Vec<Control> {
    let names = match scripts {
        Scripts::Stock => CONTROLS.to_vec(),
        Scripts::Switching => [&CONTROLS[..], &OF_PLUGINS].concat(),
        Scripts::Accompanied => [&CONTROLS[..], &OF_PLUGINS, &DEEP].concat(),
    };
    names
        .into_iter()
        .map(|names| Control::new(song, names))
        .collect()
}

/// Those inside its racks too.
pub fn devices_on(track: &Track) -> Vec<&Device> {
    let chains = track.devices.iter().flat_map(|device| &device.chains);
    track
        .devices
        .iter()
        .chain(chains.flat_map(devices_on))
        .collect()
}

/// How far sets, hands and automation take a volume from where it began.
pub const BAND: f64 = 0.02;

/// Each volume has a band of its own, so a value tells whose it is.
pub fn song(scripts: Scripts) -> Song {
    let mut song = Song::demo();
    song.tracks
        .push(Track::new("Spare", vec![devices::utility()]));
    song.tracks[3].name = "Pad".into();
    song.tracks[3].mute = true;
    song.parameter_mut(2, 1, "Predelay").lag_ticks = 1;
    for (track, raw) in song
        .tracks
        .iter_mut()
        .zip([0.5, 0.609375, 0.71875, 0.828125, 0.9375])
    {
        track.volume.value = raw;
    }
    if scripts != Scripts::Stock {
        let mut deaf = devices::echo_plugin();
        deaf.parameters.iter_mut().for_each(|it| it.is_deaf = true);
        let chain = Track::chain("Dry", vec![devices::compressor()]);
        song.tracks[4]
            .devices
            .extend([deaf, devices::effect_rack("Rack", vec![chain])]);
        song.tracks[0].devices.push(devices::synth_plugin());
        song.returns[0].devices.push(devices::reverb());
        song.main.volume.value = 0.4375;
    }
    song
}

/// The value that the newest request asks for.
pub struct Wish {
    pub raw: f64,
    /// How far off it may be if the text differs.
    pub tolerance: f64,
    pub has_landed: bool,
}

pub struct Control {
    pub track: &'static str,
    pub kind: Kind,
    pub usage: Use,
    /// As it was when the set was loaded.
    pub parameter: Parameter,
    /// Values that somebody asked for or gave it, and how far nudges may have led from them.
    pub wanted: Vec<f64>,
    pub nudged: f64,
    pub has_faded: bool,
    /// Every value written, a sweep's too.
    pub written: Vec<f64>,
    /// Sets, nudges and calibrations since the set was loaded.
    pub requests: usize,
    pub probes: usize,
    pub wish: Option<Wish>,
    /// Where it must end, if nothing is asked of it any more.
    pub stays_at: Option<f64>,
    pub open_syncs: usize,
    /// A request has not been followed by a sync.
    pub is_unsynced: bool,
    pub refused_at: Option<u64>,
    pub asked_at: u64,
    pub changed_at: u64,
    pub is_subscribed: bool,
    pub last_report: Option<String>,
    pub open_gets: usize,
}

impl Control {
    fn new(song: &Song, (track, kind, usage): Names) -> Self {
        let holder = song.all_tracks().find(|other| other.name == track).unwrap();
        let parameter = match kind {
            Kind::Volume => &holder.volume,
            Kind::Send => &holder.sends[0],
            Kind::Device(device, name) => {
                let device = devices_on(holder)
                    .into_iter()
                    .find(|other| other.name == device)
                    .unwrap();
                &device.parameters[device.index_of(name).unwrap()]
            }
        };
        Self {
            track,
            kind,
            usage,
            parameter: parameter.clone(),
            wanted: vec![parameter.value],
            nudged: 0.0,
            has_faded: false,
            written: Vec::new(),
            requests: 0,
            probes: 0,
            wish: None,
            stays_at: (usage != Use::Automated).then_some(parameter.value),
            open_syncs: 0,
            is_unsynced: false,
            refused_at: None,
            asked_at: 0,
            changed_at: 0,
            is_subscribed: false,
            last_report: None,
            open_gets: 0,
        }
    }

    pub fn is_of_device(&self) -> bool {
        matches!(self.kind, Kind::Device(..))
    }

    /// The message for `verb`, up to its value.
    pub fn line(&self, verb: &str) -> String {
        let track = self.track;
        match self.kind {
            Kind::Volume => format!("/unit/track/{verb}/volume {track}"),
            Kind::Send => format!("/unit/track/{verb}/send {track} 0"),
            Kind::Device(device, name) => {
                format!("/unit/device/{verb} {track} '{device}' '{name}'")
            }
        }
    }

    pub fn name(&self) -> String {
        format!("{} of {}", self.parameter.name, self.track)
    }

    /// A step up as it is sent, and in raw terms, for the controls that are linear.
    pub fn step(&self) -> Option<(&'static str, f64)> {
        match self.kind {
            Kind::Volume => Some(("0.4 dB", 0.01)),
            Kind::Device(_, "Dry/Wet") => Some(("2 %", 0.02)),
            _ => None,
        }
    }

    /// A file, as if written by hand, that has only this control.
    pub fn snapshot(&self, text: &str) -> String {
        match self.kind {
            Kind::Volume => format!("[{}]\nvolume = '{text}'", self.track),
            Kind::Send => format!("[{}]\n'send A' = '{text}'", self.track),
            Kind::Device(device, name) => {
                format!("[{}.'{device}']\n'{name}' = '{text}'", self.track)
            }
        }
    }

    pub fn random_value(&self, dice: &mut fastrand::Rng) -> f64 {
        let Parameter {
            min, max, value, ..
        } = self.parameter;
        let raw = match self.kind {
            Kind::Volume => value + BAND * (2.0 * dice.f64() - 1.0),
            Kind::Send => 0.5 + 0.4 * dice.f64(),
            Kind::Device(..) => min + (max - min) * (0.2 + 0.5 * dice.f64()),
        };
        f64::from(if self.parameter.quantized {
            raw.round()
        } else {
            raw
        } as f32)
    }

    /// A first write may miss a little and be corrected, so this is not exact.
    pub fn is_near_wanted(&self, raw: f64) -> bool {
        let reach = BAND * (self.parameter.max - self.parameter.min) + 0.003 + self.nudged;
        let is_beside = |is_below| self.wanted.iter().any(|&wanted| (wanted < raw) == is_below);
        // A fade may pass through anything between the values that were asked for.
        self.has_faded && is_beside(true) && is_beside(false)
            || self
                .wanted
                .iter()
                .any(|wanted| (wanted - raw).abs() <= reach)
    }

    /// Just below 100 Hz, Live shows "100.0 Hz", which is the same value.
    fn shown_at(&self, raw: f64) -> String {
        let text = self.parameter.text_at(raw).replace(".0 ", " ");
        text.replace("-0.00 ", "0.00 ")
            .replace("1000 Hz", "1.00 kHz")
            .replace("1000 ms", "1.00 s")
            .replace("10.00 ", "10 ")
    }

    pub fn fulfils_wish(&self, raw: f64) -> bool {
        self.wish.as_ref().is_some_and(|wish| {
            (wish.raw - raw).abs() <= wish.tolerance
                || self.shown_at(raw) == self.shown_at(wish.raw)
        })
    }

    /// Whether a reply or a push of the proxy has this control's value, if that were `raw`.
    pub fn is_told(&self, report: &str, raw: f64) -> bool {
        if self.is_of_device() {
            return report
                .trim_end_matches('"')
                .ends_with(&self.parameter.text_at(raw));
        }
        self.raw_in(report)
            .is_some_and(|told| (told - raw).abs() < 0.002)
    }

    /// The raw value of a mixer's report. From raw 0.4 up, a fader is linear in decibels.
    pub fn raw_in(&self, report: &str) -> Option<f64> {
        let (before_unit, _) = report.split_once(" dB").unwrap_or((report, ""));
        let decibels: f64 = before_unit.rsplit(' ').next()?.parse().ok()?;
        let top = if matches!(self.kind, Kind::Send) {
            0.0
        } else {
            6.0
        };
        Some((1.0 + (decibels - top) / 40.0).max(0.0))
    }
}

//! One show: the stage, the judge, the dice and the story of what was done.

use std::fmt::Write as _;
use std::time::Duration;

use fastrand::Rng;

use super::conductor::Errand;
use super::judge::{Edit, Judge, Request, Rule, STEP, Verdict};
use super::layout::Place;
use super::song;
use crate::stage::Stage;
use crate::trace;

/// The client that speaks AbletonOSC's own addresses.
pub const SCRIPT: u16 = 1;
/// The client that sends back each value that it is shown.
pub const ECHO: u16 = 2;
/// The client that plays the song's own controls and its scenes.
pub const CONDUCTOR: u16 = 9999;
/// More than any show's number of parameters.
const MOST_IDS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scripts {
    Stock,
    Accompanied,
    /// The companion comes and goes.
    Switching,
}

/// What a client has yet to do, while the show goes on.
pub enum Later {
    Send(Box<Request>),
    /// The timed cue with this number is due.
    Due(usize),
    Sync(u16),
}

pub struct Show {
    pub stage: Stage,
    pub judge: Judge,
    pub scripts: Scripts,
    /// Each act has its own, so that leaving one out changes little about the others.
    pub dice: Rng,
    pub story: String,
    /// Each with the clients' time at which it is due.
    pub agenda: Vec<(u64, Later)>,
    pub errand: Option<Errand>,
    pub may_lose: bool,
    pub may_echo: bool,
    /// A client's edit is on its way to Live, which has so many tracks and devices until then.
    pub awaited_edit: Option<usize>,
    /// Decides which few parameters this show is mostly about.
    taste: u64,
    last_client: u16,
}

impl Show {
    pub fn new(seed: u64) -> Self {
        let scripts = [Scripts::Stock, Scripts::Accompanied, Scripts::Switching][seed as usize % 3];
        let mut dice = Rng::with_seed(seed);
        let song = song::new(&mut dice);
        let names = Vec::from_iter(song.tracks.iter().map(|track| track.name.clone()));
        let mut stage = match scripts {
            Scripts::Stock => Stage::new(song, |_| {}),
            _ => Stage::accompanied(song, |_| {}),
        };
        stage.dice.seed(!seed);
        stage.lingers = dice.bool();
        stage.companion_faults = Some(Default::default());
        let mut show = Self {
            judge: Judge::new(&stage),
            stage,
            scripts,
            story: String::new(),
            agenda: Vec::new(),
            errand: None,
            may_lose: dice.u8(..5) == 0,
            may_echo: dice.u8(..4) == 0,
            awaited_edit: None,
            taste: dice.u64(..),
            last_client: ECHO,
            dice,
        };
        show.note(&format!("{scripts:?}, with {}", names.join(", ")));
        show
    }

    pub fn note(&mut self, what: &str) {
        writeln!(self.story, "{:7.2}  {what}", self.stage.time()).unwrap();
        trace::note(self.stage.time(), what);
    }

    pub fn send(&mut self, client: u16, line: &str) {
        self.note(&format!("client {client} sends {line}"));
        self.stage.send_as(client, line);
    }

    pub fn new_client(&mut self) -> u16 {
        self.last_client += 1;
        self.last_client
    }

    pub fn later(&mut self, delay: u64, what: Later) {
        self.agenda.push((self.judge.wall + delay, what));
    }

    /// A parameter that suits. Mostly it is one of the show's favourites, so that acts meet.
    pub fn pick(&mut self, suits: impl Fn(&Place) -> bool) -> Option<Place> {
        let mut dice = match self.dice.u64(..6) {
            0 => self.dice.fork(),
            favourite => Rng::with_seed(self.taste ^ (favourite.min(4) << 32)),
        };
        // There are more sends and knobs than faders, but faders are played most.
        let prefers_a_fader = dice.u8(..5) < 2;
        let is_in_reach =
            |place: &Place| place.indices().is_some() || self.scripts != Scripts::Stock;
        let drawn = (0..40 * MOST_IDS).filter_map(|_| self.judge.ids.get(dice.usize(..MOST_IDS)));
        let mut places = drawn
            .filter_map(|&id| self.judge.layout.get(id))
            .filter(|place| is_in_reach(place) && suits(place));
        let first = places.next()?;
        let fader = places.take(if prefers_a_fader { 20 } else { 0 });
        let fader = fader.into_iter().find(|place| place.id() == place.track.id);
        Some(fader.unwrap_or(first).clone())
    }

    pub fn run(&mut self, time: u64) -> Verdict {
        (0..time.div_ceil(STEP)).try_for_each(|_| self.step())
    }

    /// Fails if the condition does not hold within `limit`.
    pub fn until(&mut self, limit: u64, what: &'static str, holds: fn(&Self) -> bool) -> Verdict {
        let end = self.judge.wall + limit;
        while !holds(self) {
            if self.judge.wall >= end {
                let open = self.judge.requests.iter().find(|it| !it.is_done);
                let thing = open.map_or("the proxy".into(), |it| self.judge.name(it));
                return Rule::Waiting.broken(thing, what, format!("not within {limit} ms"));
            }
            self.step()?;
        }
        Ok(())
    }

    /// The number of tracks and devices, which each edit by a client changes.
    pub fn size(&self) -> usize {
        let tracks = self.stage.live.song.tracks.iter();
        tracks.map(|track| 1 + track.devices.len()).sum()
    }

    fn step(&mut self) -> Verdict {
        let (wall, lead) = (self.judge.wall, self.judge.lead());
        let is_due = |(at, what): &mut (u64, Later)| match what {
            Later::Due(_) => *at <= wall + lead,
            _ => *at <= wall,
        };
        for (_, what) in Vec::from_iter(self.agenda.extract_if(.., is_due)) {
            match what {
                Later::Send(request) => {
                    self.stage.send_as(request.client, &request.line);
                    self.judge.expect(*request);
                }
                Later::Due(number) => self.judge.start(number),
                Later::Sync(client) => self.stage.send_as(client, "/unit/sync"),
            }
        }
        self.stage.run(Duration::from_millis(STEP));
        if self.awaited_edit.is_some_and(|size| size != self.size()) {
            self.awaited_edit = None;
            self.judge.note_edit(&self.stage.live.song, Edit::ByClient);
        }
        self.watch_errand()?;
        let mut heard = std::mem::take(&mut self.stage.heard);
        heard.retain(|(client, _)| *client != SCRIPT);
        for (client, text) in &heard {
            if text.starts_with("/unit/error") || text.starts_with("/unit/warning") {
                let start = String::from_iter(text.chars().take(120));
                trace::without(|| self.note(&format!("client {client} gets {start}")));
            } else if *client == ECHO && text.starts_with("/unit/track/") {
                self.stage.send_as(ECHO, text);
            }
        }
        self.judge.watch(&mut self.stage, &heard)
    }
}

//! What clients ask for: sets, fades, moving faders, nudges, cues, recalls and subscriptions.

use std::time::Duration;

use super::judge::{Goal, Request, STEP, Way};
use super::layout::{Part, Place};
use super::show::{ECHO, Later, Scripts, Show};
use super::song;
use super::words::{Style, Words};
use crate::stage::bundle;

/// A fader's raw value changes by so much for each decibel, in the part of it that shows use.
const RAW_DECIBEL: f64 = 0.025;
/// A client starts afresh with a subscription that has been in doubt for so long.
const PATIENCE: u64 = 3000;

impl Show {
    pub fn request(&mut self) {
        let Some(place) = self.pick(|_| true) else {
            return;
        };
        match self.dice.u8(..24) {
            0..4 => self.set(&place, 0),
            4..11 => {
                let length = self.dice.u64(3..60) * 100;
                self.set(&place, length);
            }
            11..13 => self.move_a_fader(&place),
            13..15 => self.timed_cue(&place),
            15..17 => self.cue_with_a_slow_sweep(&place),
            17 => self.nudge(),
            18 => self.recall(&place),
            19 => self.calibrate(),
            20 => self.listen(&place, true),
            21 if self.may_echo => self.echo(),
            _ => self.listen(&place, false),
        }
    }

    /// Twins mostly go by index, but now and then by their name, which must be refused.
    fn words(&mut self, place: &Place) -> Words {
        let style = [Style::Name, Style::Name, Style::Index, Style::Bank][self.dice.usize(..4)];
        let words = Words::new(place, style, self.scripts == Scripts::Accompanied);
        let is_careless = self.dice.u8(..8) == 0;
        match words.find(&self.judge.layout) {
            None if !is_careless => Words::new(place, Style::Index, false),
            _ => words,
        }
    }

    fn new_set(&mut self, client: u16, place: &Place, length: u64) -> Request {
        let (words, raw) = (
            self.words(place),
            song::any_value(&place.parameter, &mut self.dice),
        );
        let is_raw = self.dice.u8(..4) == 0 && place.parameter.lag_ticks == 0;
        let mut request = set_of(client, place, words, raw, is_raw);
        fade(&mut request, length);
        request
    }

    pub fn set(&mut self, place: &Place, length: u64) {
        let client = self.new_client();
        let request = self.new_set(client, place, length);
        self.ask(request);
    }

    fn ask(&mut self, request: Request) {
        self.send(request.client, &request.line);
        self.sync(request.client, request.length);
        self.judge.expect(request);
    }

    /// The answer tells when the work has ended. But a sync also hurries it, so half come late.
    fn sync(&mut self, client: u16, length: u64) {
        let delay = if self.dice.bool() { length + 1700 } else { 0 };
        self.later(delay, Later::Sync(client));
    }

    fn move_a_fader(&mut self, place: &Place) {
        let parameter = &place.parameter;
        if parameter.quantized || parameter.snap_steps > 0 {
            return;
        }
        let (client, words) = (self.new_client(), self.words(place));
        let [from, to] = [(); 2].map(|()| song::any_value(parameter, &mut self.dice));
        let (gap, is_raw) = (self.dice.u64(3..12) * STEP, self.dice.bool());
        let count = self.dice.u64(600..2500) / gap;
        let fader = words.fader().filter(|_| self.dice.bool());
        for step in 0..=count {
            let raw = f64::from((from + (to - from) * step as f64 / count as f64) as f32);
            let mut request = set_of(client, place, words.clone(), raw, is_raw);
            if let Some(address) = &fader {
                request.line = format!("{address}/raw {raw}");
            }
            request.way = Way::Moving;
            if step == count {
                let (count, line) = (count + 1, &request.line);
                self.note(&format!(
                    "client {client} starts {count} sets, {gap} ms apart, up to {line}"
                ));
            }
            self.later(step * gap, Later::Send(Box::new(request)));
        }
        self.later(count * gap + 600, Later::Sync(client));
    }

    fn nudge(&mut self) {
        let Some(place) = self.pick(|place| place.part == Part::Volume) else {
            return;
        };
        let (value, id) = (&self.judge.values[&place.id()], place.id());
        let is_timed = |request: &Request| matches!(request.way, Way::Timed(_));
        // Where a nudge leads can be judged only if it is plain what it counts from.
        if value.rested.is_none()
            || self.judge.is_stale()
            || self.judge.may_have_missed_a_hand(id)
            || self.judge.open_requests(id).any(is_timed)
        {
            return;
        }
        let decibels = if value.raw > 0.7 { -0.5 } else { 0.5 };
        let (client, words) = (self.new_client(), self.words(&place));
        let (count, length) = (self.dice.u64(1..6), self.dice.u64(..2) * 200);
        for click in 0..count {
            let line = format!("{} {decibels} dB", words.line("nudge"));
            let goal = Goal::By(decibels * RAW_DECIBEL);
            let mut request = Request::new(client, line, words.clone(), goal);
            request.way = Way::Moving;
            fade(&mut request, length);
            if click == 0 {
                self.note(&format!(
                    "client {client} starts {count} of {}",
                    request.line
                ));
            }
            self.later(click * 50, Later::Send(Box::new(request)));
        }
        self.later(count * 50, Later::Sync(client));
    }

    fn timed_cue(&mut self, place: &Place) {
        let (client, ahead) = (self.new_client(), self.dice.u64(3..40) * 100);
        let length = if self.dice.u8(..4) == 0 { 1000 } else { 0 };
        let mut request = self.new_set(client, place, length);
        request.way = Way::Timed(self.judge.wall + ahead);
        self.note(&format!(
            "client {client} sends, for {ahead} ms later, {}",
            request.line
        ));
        let cue = (self.stage).timed(Duration::from_millis(ahead), &[&request.line]);
        self.stage.send_packet(client, &cue);
        let number = self.judge.expect(request);
        self.later(ahead, Later::Due(number));
        self.later(ahead + 200, Later::Sync(client));
    }

    /// The second step is of the mixer, so the address in an error tells which step it is about.
    fn cue_with_a_slow_sweep(&mut self, second: &Place) {
        let first = self.pick(|place| place.parameter.lag_ticks > 0);
        let Some(first) = first.filter(|_| second.device().is_none()) else {
            return;
        };
        let client = self.new_client();
        let steps = [&first, second].map(|place| self.new_set(client, place, 0));
        let lines = steps.each_ref().map(|step| step.line.as_str());
        self.note(&format!(
            "client {client} sends the cue {}",
            lines.join("; ")
        ));
        self.stage.send_packet(client, &bundle(&lines));
        for mut step in steps {
            step.may_wait = true;
            self.judge.expect(step);
        }
        self.sync(client, 0);
    }

    /// Exemption: snapshots do not yet follow a set that is edited, so this keeps to plain names.
    fn recall(&mut self, place: &Place) {
        let words = Words::new(place, Style::Name, false);
        let track = &place.track;
        if track.name != track.bare_name()
            || place.indices().is_none()
            || words.find(&self.judge.layout).is_none()
            || self.judge.is_stale()
            || self.judge.values[&place.id()].is_automated()
        {
            return;
        }
        let raw = song::any_value(&place.parameter, &mut self.dice);
        let (name, text) = (&place.parameter.name, place.parameter.text_at(raw));
        let file = match &place.part {
            Part::Volume => format!("[{}]\nvolume = '{text}'", track.name),
            Part::Send(_) => format!("[{}]\n'send {name}' = '{text}'", track.name),
            Part::Device(device, _) => {
                format!("[{}.'{}']\n'{name}' = '{text}'", track.name, device.name)
            }
        };
        let client = self.new_client();
        self.note(&format!("snapshot {client} is {}", file.replace('\n', " ")));
        self.stage.write_snapshot(&client.to_string(), &file);
        let mut request = set_of(client, place, words, raw, false);
        request.line = format!("/unit/snapshot/recall {client}");
        request.way = Way::Recall;
        fade(&mut request, self.dice.u64(..2) * 2000);
        self.ask(request);
    }

    fn calibrate(&mut self) {
        if let Some(place) = self.pick(|place| place.device().is_some()) {
            let (client, words) = (self.new_client(), self.words(&place));
            let mut request = Request::new(client, words.line("calibrate"), words, Goal::Calibrate);
            request.may_wait = true;
            self.ask(request);
        }
    }

    /// It asks for raw values, which can be compared with the simulator's with no rounding.
    fn listen(&mut self, place: &Place, is_get: bool) {
        let (client, mut words) = (self.new_client(), self.words(place));
        // Without its return's name, a send can only be followed as a place.
        if matches!(place.part, Part::Send(_)) && !words.names_a_return() {
            words = Words::new(place, Style::Index, false);
        }
        let verb = if is_get { "get" } else { "start_listen" };
        self.send(client, &format!("{} raw", words.line(verb)));
        self.judge.expect_reports(client, words, is_get);
    }

    pub fn stop_doubtful_subscriptions(&mut self) {
        let now = self.judge.now;
        let doubtful = self.judge.watches.extract_if(.., |watch| {
            !watch.is_get && watch.in_doubt_since.is_some_and(|at| now > at + PATIENCE)
        });
        for watch in Vec::from_iter(doubtful) {
            let line = format!("{} raw", watch.words.line("stop_listen"));
            self.stage.send_as(watch.client, &line);
        }
    }

    /// The judge is not told, since an echo must change nothing.
    fn echo(&mut self) {
        let place = self.pick(|place| place.part == Part::Volume);
        if let Some(address) = place.and_then(|place| self.words(&place).fader()) {
            self.note(&format!(
                "client {ECHO} listens to {address}, and echoes it"
            ));
            self.stage.send_as(ECHO, &address);
        }
    }
}

fn set_of(client: u16, place: &Place, words: Words, raw: f64, is_raw: bool) -> Request {
    let line = match is_raw {
        true => format!("{} {raw} raw", words.line("set")),
        false => format!("{} '{}'", words.line("set"), place.parameter.text_at(raw)),
    };
    let mut request = Request::new(client, line, words, Goal::To(raw));
    request.may_wait = place.device().is_some() && (!is_raw || place.parameter.is_deaf);
    request
}

fn fade(request: &mut Request, length: u64) {
    if length > 0 {
        request.line += &format!(" over {length} ms");
        request.length = length;
    }
}

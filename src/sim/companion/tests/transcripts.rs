//! Replays the transcripts against the simulated companion. Their README explains the lines.

use std::collections::{HashMap, VecDeque};
use std::fs;
use std::net::SocketAddr;
use std::path::Path;

use rosc::OscType;

use super::edits;
use crate::sim::companion::VERSION;
use crate::sim::companion::wire::{bundle, message};
use crate::sim::{Live, packet};

const FOLDER: &str = "companion/tests/transcripts";
const OPENING: &str = "opening.txt";
const SESSION: i32 = 7;
const LOWEST_HANDLE: i32 = 1 << 30;
const TURNS_IN_A_SECOND: f64 = 100.0;

/// A message's address and then its arguments, or the one thing that a `look` has seen.
type Line = Vec<OscType>;

#[derive(Default)]
struct Replay {
    live: Live,
    /// The names of the senders so far. Each has its index for a port.
    senders: Vec<String>,
    port: u16,
    handles: HashMap<String, i32>,
    heard: VecDeque<Line>,
    ignored: Vec<OscType>,
    last_seq: i32,
    turns_after_step: usize,
}

impl Replay {
    fn new() -> Self {
        let mut live = Live::new(edits::empty_song());
        live.companion.load();
        Self {
            live,
            senders: vec!["first".into()],
            turns_after_step: 1,
            ..Self::default()
        }
    }

    fn play(&mut self, path: &Path) -> Result<(), String> {
        let text = fs::read_to_string(path).unwrap();
        for (number, line) in (1..).zip(text.lines()) {
            let is_as_written = match words(line)[..] {
                _ if line.starts_with('#') => true,
                [] => true,
                ["<", ref wanted @ ..] => self.take_if_it_fits(wanted),
                ["<<", ref wanted @ ..] => {
                    let has_come = self.take_if_it_fits(wanted);
                    while self.take_if_it_fits(wanted) {}
                    has_come
                }
                _ if !self.heard.is_empty() => false,
                ref step => {
                    self.step(step);
                    true
                }
            };
            if !is_as_written {
                return Err(format!(
                    "{}:{number}: heard {:?}",
                    path.display(),
                    self.heard
                ));
            }
        }
        match self.heard.is_empty() {
            true => Ok(()),
            false => Err(format!(
                "{}, at its end: heard {:?}",
                path.display(),
                self.heard
            )),
        }
    }

    fn step(&mut self, words: &[&str]) {
        let turns_in =
            |seconds: &str| (seconds.parse::<f64>().unwrap() * TURNS_IN_A_SECOND).round() as usize;
        match *words {
            [">", ref messages @ ..] => {
                self.send(messages);
                self.pass_turns(self.turns_after_step);
            }
            ["live", ref all @ ..] => {
                for edit in all.split(|word| *word == ";") {
                    edits::edit(&mut self.live, edit);
                }
                self.pass_turns(self.turns_after_step);
            }
            ["look", path, what] => {
                let seen = edits::look(&mut self.live, path, what);
                self.heard.push_back(vec![seen]);
            }
            ["wait", seconds] => {
                for _ in 0..turns_in(seconds) {
                    self.send(&["/ping"]);
                    self.pass_turns(1);
                }
            }
            ["silence", seconds] => self.pass_turns(turns_in(seconds)),
            ["stall", seconds] => {
                self.live.frozen = true;
                self.pass_turns(turns_in(seconds));
                self.live.frozen = false;
            }
            ["reopen"] => {
                self.live.restart();
                self.pass_turns(1);
            }
            ["sender", name] => {
                if !self.senders.iter().any(|known| known == name) {
                    self.senders.push(name.into());
                }
                self.port = self.senders.iter().position(|it| it == name).unwrap() as u16;
            }
            ["turns", count] => self.turns_after_step = count.parse().unwrap(),
            ["ignore", ref addresses @ ..] => {
                self.ignored = addresses.iter().map(|&it| it.into()).collect();
            }
            _ => panic!("no such step: {words:?}"),
        }
    }

    fn value(&self, word: &str) -> OscType {
        if word.starts_with('@') {
            self.handles[word].into()
        } else if word == "VERSION" {
            VERSION.into()
        } else if let Ok(switch) = word.parse() {
            OscType::Bool(switch)
        } else if let Ok(number) = word.parse() {
            OscType::Int(number)
        } else if let Ok(number) = word.parse() {
            OscType::Float(number)
        } else {
            word.trim_matches('"').into()
        }
    }

    fn send(&mut self, words: &[&str]) {
        let read = |words: &[&str]| message(words[0], words[1..].iter().map(|it| self.value(it)));
        let mut messages = Vec::from_iter(words.split(|word| *word == ";").map(read));
        let header = if words[0] == "/to" {
            messages.remove(0)
        } else {
            let seqs = messages
                .iter()
                .filter_map(|it| it.args.first()?.clone().int());
            self.last_seq = seqs.fold(self.last_seq, i32::max);
            message("/to", [VERSION, SESSION, self.last_seq].map(Into::into))
        };
        let sender = SocketAddr::from(([127, 0, 0, 1], self.port));
        self.live
            .companion
            .receive(sender, &bundle(header, messages));
    }

    fn pass_turns(&mut self, count: usize) {
        for _ in 0..count {
            self.live.serve_companion();
            for (receiver, datagram) in self.live.companion.take_replies() {
                assert_eq!(receiver.port(), self.port, "a reply went to another sender");
                for message in packet::unpack(&datagram).unwrap() {
                    let line = [vec![message.addr.into()], message.args].concat();
                    if !self.ignored.contains(&line[0]) {
                        self.heard.push_back(line);
                    }
                }
            }
        }
    }

    fn take_if_it_fits(&mut self, wanted: &[&str]) -> bool {
        let Some(line) = self.heard.front().cloned() else {
            return false;
        };
        let fits = line.len() == wanted.len()
            && wanted
                .iter()
                .zip(&line)
                .all(|(word, heard)| self.fits(word, heard));
        if fits {
            self.heard.pop_front();
        }
        fits
    }

    fn fits(&mut self, word: &str, heard: &OscType) -> bool {
        if word.starts_with('@') && !self.handles.contains_key(word) {
            match *heard {
                OscType::Int(new @ LOWEST_HANDLE..)
                    if self.handles.values().all(|&it| it != new) =>
                {
                    self.handles.insert(word.into(), new);
                }
                _ => return false,
            }
        }
        word == "*" || self.value(word) == *heard
    }
}

/// A text in quotes is one word, and keeps its quotes.
fn words(line: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let ends_word = |letter| {
        is_quoted ^= letter == '"';
        letter == ' ' && !is_quoted
    };
    line.split(ends_word)
        .filter(|word| !word.is_empty())
        .collect()
}

#[test]
fn every_transcript_is_answered_as_the_real_script_answers_it() {
    let entries = fs::read_dir(FOLDER).unwrap();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    paths.retain(|path| path.extension().is_some_and(|it| it == "txt") && !path.ends_with(OPENING));
    assert!(!paths.is_empty());
    let mut differences = String::new();
    for path in paths {
        let mut replay = Replay::new();
        let opened = replay.play(&Path::new(FOLDER).join(OPENING));
        if let Err(difference) = opened.and_then(|()| replay.play(&path)) {
            differences += &format!("\n{difference}");
        }
    }
    assert!(differences.is_empty(), "{differences}");
}

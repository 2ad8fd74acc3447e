//! The exceptions that the script has met in Live. A parameter that `raises` is their only source.

use rosc::{OscMessage, OscType};

use super::wire::message;
use crate::sim::Song;

const MOST_KEPT: usize = 100;

/// They outlast a session.
#[derive(Default)]
pub struct Faults {
    /// Each different fault, oldest first.
    texts: Vec<String>,
    /// How many of them the session has been told.
    told: usize,
    /// One has happened since the script last proved that it can serve.
    is_in_doubt: bool,
}

impl Faults {
    /// `doing` completes the words "while ...".
    pub fn note(&mut self, doing: &str) {
        let text = format!("RuntimeError: not available (while {doing})");
        if !self.texts.contains(&text) && self.texts.len() < MOST_KEPT {
            self.texts.push(text);
        }
        self.is_in_doubt = true;
    }

    /// A new session is told all of them again.
    pub fn start_session(&mut self) {
        self.told = 0;
    }

    pub fn tell(&mut self, out: &mut Vec<OscMessage>) {
        let untold = self.texts[self.told..].iter();
        out.extend(untold.map(|text| message("/fault", [text.as_str().into()])));
        self.told = self.texts.len();
    }

    /// Gives `/broken` unless the script can serve, which it tries on the main track's volume.
    pub fn prove(&mut self, song: &Song) -> Option<OscMessage> {
        self.is_in_doubt = false;
        song.main.volume.raises.then(|| {
            self.note("reading the main volume");
            message("/broken", self.latest(1))
        })
    }

    pub fn prove_if_in_doubt(&mut self, song: &Song) -> Option<OscMessage> {
        self.is_in_doubt.then(|| self.prove(song)).flatten()
    }

    pub fn latest(&self, count: usize) -> Vec<OscType> {
        let latest = &self.texts[self.texts.len().saturating_sub(count)..];
        latest.iter().map(|text| text.as_str().into()).collect()
    }
}

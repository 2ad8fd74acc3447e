//! What each client would get with no proxy, from a Live of its own.

use std::collections::VecDeque;

use unitosc::unstable::osc;
use unitosc::unstable::sim::{Live, Mixer, Song};

use super::script::{CLIENTS, Line};
use crate::stage::message;

/// The Lives share two things: what is written, and the end of a tick. An exception ends the tick
/// for everybody, and no proxy can undo that.
pub struct Apart {
    lives: [Live; CLIENTS.len()],
    waiting: VecDeque<(u16, Vec<Line>)>,
    pub frozen: bool,
}

impl Apart {
    pub fn new() -> Self {
        Self {
            lives: CLIENTS.map(|_| Live::new(Song::demo())),
            waiting: VecDeque::new(),
            frozen: false,
        }
    }

    pub fn send(&mut self, client: u16, lines: &[Line]) {
        self.waiting.push_back((client, lines.to_vec()));
    }

    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn turn(&mut self, track: usize, control: Mixer, raw: f64) {
        for live in &mut self.lives {
            live.turn_mixer(track, control, raw);
        }
    }

    pub fn tick(&mut self) {
        self.lives.iter_mut().for_each(Live::tick);
        while !self.frozen
            && let Some((client, lines)) = self.waiting.pop_front()
        {
            if lines.iter().any(|line| self.raises(client, line)) {
                return;
            }
        }
    }

    /// Handles a line, and tells whether it raised.
    fn raises(&mut self, sender: u16, line: &Line) -> bool {
        let mut has_raised = false;
        for (client, live) in CLIENTS.into_iter().zip(&mut self.lives) {
            if client == sender || line.is_write {
                live.errors.clear();
                live.receive(&message(&line.text));
                live.drain();
                has_raised |= live
                    .errors
                    .iter()
                    .any(|error| error.starts_with("Error handling"));
            }
        }
        has_raised
    }

    /// What the client at this place in `CLIENTS` has got since the last call.
    pub fn take(&mut self, place: usize) -> Vec<String> {
        let mut texts = Vec::new();
        for reply in self.lives[place].take_replies() {
            osc::walk(&reply, |message| texts.push(message.to_string())).unwrap();
        }
        texts
    }
}

//! The faders that one client is moving, and what each of them stood for when its move began.

use std::time::{Duration, Instant};

use crate::engine::ids::{ParameterId, Table, Ticket};
use crate::engine::request::{Bank, Viewpoint};

const MAX_CONTROLS: usize = 1024;
/// Sets that follow each other more quickly than this are one move.
const PAUSE: Duration = Duration::from_millis(500);
/// A script's sets come all at once, and a hand's take longer than this.
const SHORTEST_MOVE: Duration = Duration::from_millis(30);

/// The latest move of a control that goes by a bank or by the selection.
struct Grip {
    viewpoint: Viewpoint,
    parameter: Option<ParameterId>,
    ticket: Ticket,
    began: Instant,
    last: Instant,
}

impl Grip {
    fn is_held(&self, now: Instant) -> bool {
        now - self.last < PAUSE && self.last - self.began >= SHORTEST_MOVE
    }
}

#[derive(Default)]
pub struct Grips {
    grips: Table<u64, Grip>,
}

impl Grips {
    /// The viewpoint for a fader's set. Until a move ends, it stays what it was at its start.
    pub fn grip(&mut self, now: Instant, control: u64, ticket: Ticket, bank: Bank) -> Viewpoint {
        if self.grips.len() >= MAX_CONTROLS {
            self.grips.retain(|_, grip| now - grip.last < SHORTEST_MOVE);
        }
        let mut new = Grip {
            viewpoint: Viewpoint::at_rest(bank),
            parameter: None,
            ticket,
            began: now,
            last: now,
        };
        match self.grips.get_mut(&control) {
            Some(grip) if ticket == grip.ticket => return grip.viewpoint,
            Some(grip) if grip.is_held(now) => {
                grip.ticket = ticket;
                grip.last = now;
                return Viewpoint {
                    is_moving: true,
                    ..grip.viewpoint
                };
            }
            Some(grip) if now - grip.last < PAUSE && grip.viewpoint.bank == bank => {
                new.began = grip.began
            }
            _ => {}
        }
        let viewpoint = new.viewpoint;
        if self.grips.len() < MAX_CONTROLS {
            self.grips.insert(control, new);
        }
        viewpoint
    }

    pub fn note_found(
        &mut self,
        control: u64,
        ticket: Ticket,
        viewpoint: Viewpoint,
        parameter: Option<ParameterId>,
    ) {
        if let Some(grip) = self
            .grips
            .get_mut(&control)
            .filter(|grip| grip.ticket == ticket)
        {
            grip.viewpoint = viewpoint;
            grip.parameter = parameter;
        }
    }

    /// When a move may be over that is still on something else than its control now stands for.
    pub fn held_elsewhere_until(
        &self,
        now: Instant,
        control: u64,
        parameter: Option<ParameterId>,
    ) -> Option<Instant> {
        let grip = self.grips.get(&control)?;
        (grip.is_held(now) && grip.parameter != parameter).then_some(grip.last + PAUSE)
    }

    pub fn let_go(&mut self) {
        self.grips.clear();
    }
}

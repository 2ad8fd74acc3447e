//! Where one client's controls stand: its banks, the faders under its fingers, and pickup.

use super::fader_moves::FaderMoves;
use crate::context::{ParameterId, Table, Ticket};
use crate::engine::request::Bank;
use crate::protocol::{Command, StoredCommand};

const MAX_CONTROLS: usize = 1024;

/// Where a control with pickup was last.
#[derive(Clone, Copy)]
pub struct Pickup {
    /// As a share of its parameter's range.
    pub position: f64,
    /// What it has set to that position, and by which request.
    pub holds: Option<(ParameterId, Ticket)>,
}

#[derive(Default)]
pub struct Controls {
    bank: Bank,
    /// The highest `@n` in its commands so far, for each bank.
    widths: Bank,
    /// Its last command about a place among the parameters of what is selected.
    last_on_selection: Option<StoredCommand>,
    fader_moves: FaderMoves,
    pickups: Table<u64, Pickup>,
    last_stop: Ticket,
}

impl Controls {
    pub fn bank(&self) -> Bank {
        self.bank
    }

    pub fn set_bank(&mut self, bank: Bank) {
        self.bank = bank;
    }

    pub fn widths(&mut self) -> &mut Bank {
        &mut self.widths
    }

    pub fn last_on_selection(&self) -> Option<&StoredCommand> {
        self.last_on_selection.as_ref()
    }

    pub fn note_on_selection(&mut self, command: &Command) {
        match &mut self.last_on_selection {
            Some(stored) => stored.replace(command),
            none => *none = Some(StoredCommand::new(command)),
        }
    }

    pub fn fader_moves(&mut self) -> &mut FaderMoves {
        &mut self.fader_moves
    }

    pub fn note_stop(&mut self, ticket: Ticket) {
        self.last_stop = ticket;
    }

    /// Whether a `/unit/stop` has come after that request.
    pub fn has_stopped(&self, ticket: Ticket) -> bool {
        self.last_stop > ticket
    }

    pub fn pickup(&self, control: u64) -> Option<Pickup> {
        self.pickups.get(&control).copied()
    }

    pub fn note_pickup(&mut self, control: u64, pickup: Pickup) {
        if self.pickups.len() >= MAX_CONTROLS && !self.pickups.contains_key(&control) {
            self.pickups.clear();
        }
        self.pickups.insert(control, pickup);
    }
}

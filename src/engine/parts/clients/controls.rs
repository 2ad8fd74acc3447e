//! Where one client's controls stand: its banks, the faders that it is moving, and pickup.
//!
//! A *bank* is the offset from which `@1`, `@2` and so on count. With *pickup*, a control has no
//! effect until it has reached the value in Live, so that the value does not jump.

use super::fader_moves::FaderMoves;
use crate::context::{ParameterId, Table, Ticket};
use crate::engine::request::Bank;
use crate::protocol::{Command, StoredCommand};

const MAX_CONTROLS: usize = 1024;

/// Where a control with pickup was last.
#[derive(Clone, Copy)]
pub struct Pickup {
    /// The control's position, as a share of its parameter's range.
    pub position: f64,
    /// If the control has picked up, the parameter that it has set and the request that did so.
    pub holds: Option<(ParameterId, Ticket)>,
}

#[derive(Default)]
pub struct Controls {
    bank: Bank,
    /// For each bank, the highest `@n` in the client's commands so far. That is the width of a
    /// page.
    widths: Bank,
    /// The client's last command that had both `@selected` and a place in the bank of parameters.
    /// It shows which device that bank pages through.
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

    /// Whether the client has sent a `/unit/stop` after the request with this ticket.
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

//! Where one client's controls stand: its banks, the faders under its fingers, and pickup.

use super::grips::Grips;
use crate::engine::ids::{ParameterId, Table, Ticket};
use crate::engine::request::Bank;
use crate::protocol::{Command, StoredCommand};

const MAX_CONTROLS: usize = 1024;
/// As a share of the range. A control this near to Live's value is at it.
const NEAR: f64 = 0.01;

struct Pickup {
    position: f64,
    /// What it has set to that position.
    holds: Option<ParameterId>,
}

#[derive(Default)]
pub struct Controls {
    bank: Bank,
    /// The highest `@n` in its commands so far, for each bank.
    widths: Bank,
    /// Its last command about a place among the parameters of what is selected.
    last_on_selection: Option<StoredCommand>,
    grips: Grips,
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

    pub fn grips(&mut self) -> &mut Grips {
        &mut self.grips
    }

    pub fn note_stop(&mut self, ticket: Ticket) {
        self.last_stop = ticket;
    }

    /// Whether a `/unit/stop` has come after that request.
    pub fn has_stopped(&self, ticket: Ticket) -> bool {
        self.last_stop > ticket
    }

    /// Whether a control that has come to `position` may set a parameter that stands at `present`.
    pub fn picks_up(&mut self, control: u64, id: ParameterId, position: f64, present: f64) -> bool {
        if self.pickups.len() >= MAX_CONTROLS && !self.pickups.contains_key(&control) {
            self.pickups.clear();
        }
        let has_passed = self.pickups.get(&control).is_some_and(|last| {
            let is_still_held = last.holds == Some(id) && (last.position - present).abs() <= NEAR;
            is_still_held || (last.position - present) * (position - present) <= 0.0
        });
        let is_picked_up = has_passed || (position - present).abs() <= NEAR;
        self.pickups.insert(
            control,
            Pickup {
                position,
                holds: is_picked_up.then_some(id),
            },
        );
        is_picked_up
    }
}

//! Sets, gets and listeners.

use std::collections::{BTreeMap, HashMap};

use rosc::{OscMessage, OscType};

use super::loan::Loan;
use super::parameters::write;
use super::wire::{Failure, message, text};
use crate::sim::api::Api;
use crate::sim::properties::float;
use crate::sim::{Parameter, Song};

/// A handle and a control.
pub type Value = [i32; 2];

#[derive(Clone, Copy, Default)]
pub struct LastSet {
    pub seq: i32,
    pub before: f64,
    pub after: f64,
}

impl LastSet {
    pub fn answer(self, seq: i32, reading: [OscType; 2], is_automated: bool) -> OscMessage {
        let last = [
            self.seq.into(),
            float(self.before),
            float(self.after),
            i32::from(is_automated).into(),
        ];
        message(
            "/value",
            [seq.into()].into_iter().chain(reading).chain(last),
        )
    }
}

struct Listener {
    parameter: u64,
    pushed: Option<f64>,
}

#[derive(Default)]
pub struct Values {
    sets: HashMap<Value, LastSet>,
    listeners: BTreeMap<Value, Listener>,
}

impl Values {
    pub fn listener_count(&self) -> usize {
        self.listeners.len()
    }

    pub fn last_set(&self, value: Value) -> LastSet {
        self.sets.get(&value).copied().unwrap_or_default()
    }

    pub fn set(
        &mut self,
        live: &mut Api,
        seq: i32,
        value: Value,
        id: u64,
        raw: f64,
    ) -> Result<(), Failure> {
        if seq > self.last_set(value).seq {
            let before = live.song.by_id(id).ok_or(Failure::Gone)?.value;
            let after = write(live, id, raw)?.value;
            self.sets.insert(value, LastSet { seq, before, after });
        }
        Ok(())
    }

    /// Gives the first push, unless that has to wait.
    pub fn listen(
        &mut self,
        value: Value,
        parameter: &Parameter,
        loan: &Loan,
    ) -> Option<OscMessage> {
        let pushed = (!loan.holds(parameter.id)).then_some(parameter.value);
        let listener = Listener {
            parameter: parameter.id,
            pushed,
        };
        self.listeners.insert(value, listener);
        pushed.map(|_| push(value, parameter))
    }

    pub fn unlisten(&mut self, value: Value) {
        self.listeners.remove(&value);
    }

    pub fn report_changes(&mut self, song: &Song, loan: &Loan, out: &mut Vec<OscMessage>) {
        self.listeners.retain(|&value, listener| {
            let Some(parameter) = song.by_id(listener.parameter) else {
                return false;
            };
            if listener.pushed != Some(parameter.value) && !loan.holds(parameter.id) {
                listener.pushed = Some(parameter.value);
                out.push(push(value, parameter));
            }
            true
        });
    }
}

fn push(value: Value, parameter: &Parameter) -> OscMessage {
    message(
        "/push",
        value
            .map(OscType::Int)
            .into_iter()
            .chain([float(parameter.value), text(&parameter.reported_text())]),
    )
}

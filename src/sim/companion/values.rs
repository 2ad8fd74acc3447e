//! Sets, gets and pushes.

use std::collections::{BTreeMap, HashMap};

use rosc::{OscMessage, OscType};

use super::controls::{Address, Control};
use super::loan::Loan;
use super::undo::UndoSteps;
use super::wire::{Failure, message, text};
use super::writes::Write;
use crate::sim::api::Api;
use crate::sim::properties::float;

/// A `/set` or a `/glide`.
pub struct Set {
    pub seq: i32,
    pub control: Control,
    pub raw: f64,
    pub fade: Option<Fade>,
}

/// What a `/glide` says about its fade, by which a hand on the value is noticed.
pub struct Fade {
    pub first_seq: i32,
    pub slack: f64,
    pub start: Option<f64>,
}

struct Listener {
    control: Control,
    /// What Live gave when this was last looked at.
    seen: f64,
    owes_push: bool,
}

#[derive(Default)]
pub struct Values {
    /// Each with its `SEQ`.
    last_sets: HashMap<Control, (i32, Write)>,
    listeners: BTreeMap<Address, Listener>,
}

impl Values {
    pub fn listener_count(&self) -> usize {
        self.listeners.len()
    }

    pub fn set(
        &mut self,
        live: &mut Api,
        loan: &mut Loan,
        undo: &mut UndoSteps,
        set: Set,
    ) -> Result<(), Failure> {
        let Set {
            seq, control, raw, ..
        } = set;
        if seq <= self.last_sets.get(&control).map_or(0, |last| last.0) {
            return Ok(());
        }
        let before = control.raw(live.song, loan)?;
        let slack = match &set.fade {
            Some(fade) => self.check_for_hand(live, control, before, fade)?,
            None => 0.0,
        };
        control.write(live, loan, raw)?;
        undo.note_write(live.turn, set.fade.is_some());
        let after = control.raw(live.song, loan)?;
        let mut write = Write::new(before, raw, after, live.turn);
        write.slack = slack;
        self.last_sets.insert(control, (seq, write));
        Ok(())
    }

    /// Fails if a hand has moved the value. Otherwise gives the slack for the fade's next write.
    fn check_for_hand(
        &mut self,
        live: &Api,
        control: Control,
        present: f64,
        fade: &Fade,
    ) -> Result<f64, Failure> {
        let mut slack = fade.slack;
        let (expected, next_slack) = match (self.last_sets.get_mut(&control), fade.start) {
            (Some((seq, write)), _) if *seq >= fade.first_seq => {
                if control.is_of_plug_in(live.song) {
                    slack = slack.max(write.snapping_slack(present));
                }
                (write.outcome(present, live.turn), slack)
            }
            (_, Some(start)) => (start, 0.0),
            (_, None) => (present, slack),
        };
        if (present - expected).abs() > slack && !control.is_automated(live) {
            return Err(Failure::Taken);
        }
        Ok(next_slack)
    }

    /// There is no answer while Live may still give the value from before a write.
    pub fn get(
        &mut self,
        live: &Api,
        loan: &Loan,
        seq: i32,
        control: Control,
    ) -> Result<Option<OscMessage>, Failure> {
        let raw = control.raw(live.song, loan)?;
        if self.is_lagging(control, raw, live.turn) {
            return Ok(None);
        }
        let (set_seq, before, after) = match self.last_sets.get_mut(&control) {
            Some((set_seq, write)) => (*set_seq, write.before, write.outcome(raw, live.turn)),
            None => (0, 0.0, 0.0),
        };
        let args = [
            seq.into(),
            float(raw),
            text(&control.text(live.song)),
            set_seq.into(),
            float(before),
            float(after),
            i32::from(control.is_automated(live)).into(),
        ];
        Ok(Some(message("/value", args)))
    }

    /// One item of `/readings`. `None` if the parameter cannot be read just now.
    pub fn reading(&mut self, live: &Api, id: u64) -> Option<Vec<OscType>> {
        let control = Control::Parameter(id);
        let raw = control.read(live.song).ok()?;
        let is_automated = i32::from(control.is_automated(live));
        let item = vec![
            float(raw),
            text(&control.text(live.song)),
            is_automated.into(),
        ];
        (!self.is_lagging(control, raw, live.turn)).then_some(item)
    }

    /// Gives the first push, unless that has to wait.
    pub fn listen(
        &mut self,
        live: &Api,
        loan: &Loan,
        address: Address,
        control: Control,
    ) -> Result<Option<OscMessage>, Failure> {
        let seen = control.read(live.song)?;
        let push = self.push(live, loan, address, control);
        let owes_push = push.is_none();
        self.listeners.insert(
            address,
            Listener {
                control,
                seen,
                owes_push,
            },
        );
        Ok(push)
    }

    pub fn unlisten(&mut self, address: Address) {
        self.listeners.remove(&address);
    }

    /// Stands in for Live's calls to the listeners.
    pub fn notice_changes(&mut self, live: &Api) {
        self.listeners.retain(|_, listener| {
            let present = listener.control.read(live.song);
            if let Ok(present) = present {
                listener.owes_push |= present != listener.seen;
                listener.seen = present;
            }
            !matches!(present, Err(Failure::Gone))
        });
    }

    pub fn push_changes(&mut self, live: &Api, loan: &Loan, out: &mut Vec<OscMessage>) {
        let mut listeners = std::mem::take(&mut self.listeners);
        for (&address, listener) in listeners.iter_mut().filter(|(_, it)| it.owes_push) {
            let push = self.push(live, loan, address, listener.control);
            listener.owes_push = push.is_none();
            out.extend(push);
        }
        self.listeners = listeners;
    }

    /// There is none while the value is borrowed or lags.
    fn push(
        &mut self,
        live: &Api,
        loan: &Loan,
        [handle, number]: Address,
        control: Control,
    ) -> Option<OscMessage> {
        let raw = control.raw(live.song, loan).ok()?;
        if control.is_borrowed(loan) || self.is_lagging(control, raw, live.turn) {
            return None;
        }
        let text = text(&control.text(live.song));
        Some(message(
            "/push",
            [handle.into(), number.into(), float(raw), text],
        ))
    }

    fn is_lagging(&mut self, control: Control, present: f64, turn: u64) -> bool {
        let last = self.last_sets.get_mut(&control);
        last.is_some_and(|(_, write)| write.is_lagging(present, turn))
    }
}

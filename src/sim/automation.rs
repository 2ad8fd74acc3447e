//! Envelopes that move parameters with no message and no hand.

use std::time::Duration;

use super::Song;

struct Envelope {
    /// The raw value at so many seconds.
    curve: Box<dyn Fn(f64) -> f64 + Send>,
    parameter: u64,
    is_overridden: bool,
}

#[derive(Default)]
pub struct Automation {
    envelopes: Vec<Envelope>,
    elapsed: Duration,
}

impl Automation {
    pub fn add(&mut self, parameter: u64, curve: Box<dyn Fn(f64) -> f64 + Send>) {
        self.envelopes.retain(|other| other.parameter != parameter);
        self.envelopes.push(Envelope {
            curve,
            parameter,
            is_overridden: false,
        });
    }

    pub fn is_empty(&self) -> bool {
        self.envelopes.is_empty()
    }

    /// Any write does this, even one of the present value.
    pub fn override_for(&mut self, parameter: u64) {
        for envelope in &mut self.envelopes {
            envelope.is_overridden |= envelope.parameter == parameter;
        }
    }

    pub fn plays(&self, parameter: u64) -> bool {
        let mut envelopes = self.envelopes.iter();
        envelopes.any(|envelope| envelope.parameter == parameter && !envelope.is_overridden)
    }

    pub fn enable_again(&mut self) {
        for envelope in &mut self.envelopes {
            envelope.is_overridden = false;
        }
    }

    pub fn enable_again_for(&mut self, parameter: u64) {
        for envelope in &mut self.envelopes {
            envelope.is_overridden &= envelope.parameter != parameter;
        }
    }

    pub fn play(&mut self, song: &mut Song, time: Duration) {
        self.elapsed += time;
        for envelope in &self.envelopes {
            if !envelope.is_overridden
                && let Some(parameter) = song.by_id_mut(envelope.parameter)
            {
                parameter.turn((envelope.curve)(self.elapsed.as_secs_f64()));
            }
        }
    }
}

//! One parameter: its raw value, and the text that Live shows for it.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::arguments::Exception;
use super::law::Law;
use super::text::Style;

#[derive(Clone)]
pub struct Parameter {
    /// Survives moves and clones. A track or device made by `duplicate` has new ones.
    pub id: u64,
    pub name: String,
    pub min: f64,
    pub max: f64,
    pub value: f64,
    pub quantized: bool,
    /// False while a macro holds the parameter.
    pub enabled: bool,
    /// A rack's macro that is mapped, so that a question about its text may reach a plug-in.
    pub is_mapped: bool,
    /// Live raises when the companion reads its value or its range.
    pub raises: bool,
    /// The text that AbletonOSC reads follows the value this many ticks late.
    pub lag_ticks: usize,
    /// Asked for the text of any value, it gives the present one. So does one that lags.
    pub is_deaf: bool,
    /// Asked for the text of an end that it is not at, it crashes Live.
    pub is_fragile: bool,
    /// Its range is divided into this many equal steps, and a value snaps to the nearest. 0 is none.
    pub snap_steps: u32,
    /// As in a Live under load, a read in the same tick or turn as a write gives the value before it.
    pub reads_late: bool,
    /// What a read gives until then.
    pub(super) stale: Option<f64>,
    display: Arc<dyn Fn(f64) -> String + Send + Sync>,
    /// The value at the start of each of the last `lag_ticks` ticks, oldest first.
    earlier: VecDeque<f64>,
}

/// Live keeps raw values in single precision.
fn stored(raw: f64) -> f64 {
    f64::from(raw as f32)
}

pub(super) fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Parameter {
    /// A continuous parameter; `display` turns a raw value into its text.
    pub fn new(
        name: &str,
        min: f64,
        max: f64,
        value: f64,
        display: impl Fn(f64) -> String + Send + Sync + 'static,
    ) -> Self {
        Self {
            id: fresh_id(),
            name: name.to_owned(),
            min: stored(min),
            max: stored(max),
            value: stored(value),
            quantized: false,
            enabled: true,
            is_mapped: false,
            raises: false,
            lag_ticks: 0,
            is_deaf: false,
            is_fragile: false,
            snap_steps: 0,
            reads_late: false,
            stale: None,
            display: Arc::new(display),
            earlier: VecDeque::new(),
        }
    }

    /// A quantized parameter with one choice at each whole raw value from 0.
    pub fn choice(name: &str, choices: &[&str], selected: usize) -> Self {
        let last = choices.len().saturating_sub(1) as f64;
        let choices: Vec<String> = choices.iter().map(|&text| text.to_owned()).collect();
        let display = move |raw: f64| choices.get(raw as usize).cloned().unwrap_or_default();
        Self {
            quantized: true,
            ..Self::new(name, 0.0, last, selected as f64, display)
        }
    }

    pub fn switch(name: &str, on: bool) -> Self {
        Self::choice(name, &["Off", "On"], usize::from(on))
    }

    pub fn show_as(&mut self, display: impl Fn(f64) -> String + Send + Sync + 'static) {
        self.display = Arc::new(display);
    }

    /// What Live shows once any lag has passed.
    pub fn text(&self) -> String {
        self.text_at(self.value)
    }

    pub fn text_at(&self, raw: f64) -> String {
        (self.display)(raw)
    }

    /// The raw value that a script reads at this moment.
    pub(super) fn reported_value(&self) -> f64 {
        self.stale.unwrap_or(self.value)
    }

    /// The text that a script reads at this moment.
    pub(super) fn reported_text(&self) -> String {
        self.text_at(*self.earlier.front().unwrap_or(&self.reported_value()))
    }

    /// Live's `str_for_value`, which checks nothing. `None` is a crash.
    pub(super) fn asked_text(&self, raw: f64) -> Option<String> {
        let is_other_end = (raw == self.min || raw == self.max) && raw != self.value;
        if !(self.min..=self.max).contains(&raw) || (self.is_fragile && is_other_end) {
            None
        } else if self.is_deaf || self.lag_ticks > 0 {
            Some(self.reported_text())
        } else {
            Some(self.text_at(raw))
        }
    }

    pub(super) fn start_tick(&mut self) {
        if self.lag_ticks > 0 {
            self.earlier.push_back(self.value);
        }
        while self.earlier.len() > self.lag_ticks {
            self.earlier.pop_front();
        }
    }

    /// A write through Live's API, which raises on a value that `turn` would clamp.
    pub(super) fn write(&mut self, raw: f64) -> Result<(), Exception> {
        if !self.enabled {
            return Err(Exception::Disabled);
        }
        if !(self.min..=self.max).contains(&raw) {
            return Err(Exception::OutOfRange);
        }
        let before = self.reported_value();
        self.turn(raw);
        self.stale = self.reads_late.then_some(before);
        Ok(())
    }

    pub(super) fn turn(&mut self, raw: f64) {
        let mut raw = raw.max(self.min).min(self.max);
        if self.snap_steps > 0 && self.max > self.min {
            let step = (self.max - self.min) / f64::from(self.snap_steps);
            raw = self.min + ((raw - self.min) / step).round() * step;
        }
        self.stale = None;
        self.value = if self.quantized {
            raw.trunc()
        } else {
            stored(raw)
        };
    }

    pub(super) fn renew_id(&mut self) {
        self.id = fresh_id();
    }
}

/// It shows what `law` makes of its travel through the raw range.
pub(super) fn ranged(
    name: &str,
    [min, max]: [f64; 2],
    value: f64,
    law: impl Law,
    style: impl Style,
) -> Parameter {
    Parameter::new(name, min, max, value, move |raw| {
        style(law(((raw - min) / (max - min)).clamp(0.0, 1.0)))
    })
}

/// The raw range is 0..1.
pub(super) fn knob(name: &str, value: f64, law: impl Law, style: impl Style) -> Parameter {
    ranged(name, [0.0, 1.0], value, law, style)
}

impl fmt::Debug for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} = {} ({})", self.name, self.value, self.text())
    }
}

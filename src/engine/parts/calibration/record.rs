//! What is known of one parameter beyond its profile. Copies of a device share a profile, but each
//! may be in another mode, so each has records of its own.

use std::sync::Arc;
use std::time::Instant;

use super::correction::Correction;
use super::sweep::Depth;
use crate::context::Mark;
use crate::engine::request::Request;
use crate::live::Reading;
use crate::profile::Calibration;
use crate::protocol::ClientError;

pub struct LastSweep {
    pub at: Instant,
    pub depth: Depth,
    pub has_written: bool,
    pub result: Result<(), ClientError>,
}

#[derive(Default)]
pub struct ParameterRecord {
    /// A mode that a reading has contradicted.
    distrusted: Option<Arc<Calibration>>,
    /// The last reading that was checked against the profile. It says which mode the parameter is in.
    seen: Option<Reading>,
    /// When the profile was last seen to fit what Live shows.
    verified: Option<(Instant, Mark)>,
    swept: Option<LastSweep>,
    correction: Correction,
}

impl ParameterRecord {
    /// The mode that the parameter was last seen in.
    pub fn mode(&self, stored: Arc<Calibration>) -> Arc<Calibration> {
        let seen = self
            .seen
            .as_ref()
            .filter(|_| stored.modes().nth(1).is_some());
        let mode = seen.and_then(|seen| stored.modes_showing(seen.raw, &seen.text).next().cloned());
        mode.unwrap_or(stored)
    }

    pub fn trusts(&self, mode: &Calibration) -> bool {
        self.distrusted
            .as_ref()
            .is_none_or(|distrusted| distrusted.points != mode.points)
    }

    /// Takes a reading that contradicts a mode, which is distrusted from then on.
    pub fn note_miss(&mut self, mode: Arc<Calibration>, reading: Reading) {
        self.distrusted = Some(mode);
        self.seen = Some(reading);
    }

    /// Takes a reading that some mode can show.
    pub fn note_fit(&mut self, stored: &Arc<Calibration>, reading: Reading) {
        // A reading that the last mode can show is no sign of a change, even if another mode fits
        // too.
        if !self
            .mode(stored.clone())
            .curve()
            .expects(reading.raw, &reading.text)
        {
            self.seen = Some(reading);
        }
        if stored.modes().nth(1).is_some() {
            self.distrusted = None;
        }
    }

    pub fn note_verified(&mut self, now: Instant, mark: Mark) {
        self.verified = Some((now, mark));
    }

    pub fn verified(&self) -> Option<(Instant, Mark)> {
        self.verified
    }

    /// `sample` is a reading by which the measured mode can be found again.
    pub fn note_swept(&mut self, swept: LastSweep, sample: Option<Reading>, mark: Mark) {
        if swept.result.is_ok() {
            self.distrusted = None;
            self.seen = sample;
            self.verified = Some((swept.at, mark));
        }
        self.swept = Some(swept);
    }

    pub fn swept(&self) -> Option<&LastSweep> {
        self.swept.as_ref()
    }

    /// The last sweep, if it ended after the request arrived.
    pub fn swept_for(&self, request: &Request) -> Option<&LastSweep> {
        self.swept().filter(|swept| swept.at >= request.arrived)
    }

    pub fn correction(&mut self) -> &mut Correction {
        &mut self.correction
    }
}

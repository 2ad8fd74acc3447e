//! The profiles on disk, with what has been learned since they were loaded laid over them. Both
//! tables are keyed by `Device::key` and the parameter's index.

use std::sync::Arc;

use crate::context::{Context, Effect, Table};
use crate::live::Device;
use crate::profile::{Calibration, Library, Save};

const MAX_OVERLAID: usize = 8192;

#[derive(Default)]
pub struct Profiles {
    library: Arc<Library>,
    /// The profiles that are on their way to the disk, each with the revision from which the
    /// library will include it.
    learned: Table<(u64, usize), (u64, Arc<Calibration>)>,
    /// The profiles that have been worked out for a device from a short-form profile, a *sketch*.
    sketched: Table<(u64, usize), Arc<Calibration>>,
    revision: u64,
}

impl Profiles {
    pub fn replace_library(&mut self, library: Arc<Library>) {
        self.learned
            .retain(|_, (revision, _)| *revision > library.revision);
        self.sketched.clear();
        self.library = library;
    }

    /// A learned profile goes before a stored one, and a stored one before a sketch.
    pub fn get(&mut self, device: &Device, index: usize) -> Option<Arc<Calibration>> {
        let key = (device.key, index);
        let range = *device.ranges.get(index)?;
        let learned = self.learned.get(&key).map(|(_, calibration)| calibration);
        let stored = || {
            self.library
                .measured(device.key, index)
                .filter(|stored| stored.range == range)
        };
        if let Some(calibration) = learned.or_else(stored).or_else(|| self.sketched.get(&key)) {
            return Some(calibration.clone());
        }
        let sketch = self
            .library
            .sketch(&device.identity.device)
            .filter(|_| range.is_valid())?;
        let calibration = Arc::new(sketch.calibration(&device.names, index, range)?);
        if self.sketched.len() >= MAX_OVERLAID {
            self.sketched.clear();
        }
        self.sketched.insert(key, calibration.clone());
        Some(calibration)
    }

    /// Uses a calibration from now on, beside those of other modes, and has it saved.
    pub fn learn(
        &mut self,
        cx: &mut Context,
        device: &Device,
        calibration: Calibration,
    ) -> Arc<Calibration> {
        let calibration = Arc::new(match self.get(device, calibration.index) {
            Some(known) => known.with_mode(calibration),
            None => calibration,
        });
        // The curve is fitted at its first use. That is done here, before the profile is shared, so
        // that a set never has to wait for another thread that is fitting it.
        calibration.curve();
        self.revision += 1;
        let revision = self.revision;
        if self.learned.len() >= MAX_OVERLAID {
            self.learned.clear();
        }
        self.learned.insert(
            (device.key, calibration.index),
            (revision, calibration.clone()),
        );
        let identity = device.identity.clone();
        cx.emit(Effect::Save(Save {
            identity,
            calibration: calibration.clone(),
            revision,
        }));
        calibration
    }
}

//! Every stored profile, as the socket thread sees them.

use std::sync::Arc;

use foldhash::HashMap;

use super::sketch::Sketch;
use super::{Calibration, ProfileFile};

#[derive(Debug, Default)]
pub struct Library {
    /// By the device's key and the parameter's index.
    measured: HashMap<(u64, usize), Arc<Calibration>>,
    sketches: HashMap<u64, Arc<Sketch>>,
    /// The revision of the last `Save` that it includes.
    pub revision: u64,
}

impl Library {
    /// Where two files describe the same parameter, the first wins.
    pub fn new<'a>(files: impl IntoIterator<Item = &'a ProfileFile>) -> Self {
        let mut library = Self::default();
        for file in files {
            match file {
                ProfileFile::Measured(profile) => {
                    let key = profile.identity().key();
                    for calibration in profile.calibrations() {
                        let entry = library.measured.entry((key, calibration.index));
                        entry.or_insert_with(|| calibration.clone());
                    }
                }
                ProfileFile::Sketch(sketch) => {
                    if let Some(key) = Sketch::name_key(&sketch.plugin_name) {
                        library
                            .sketches
                            .entry(key)
                            .or_insert_with(|| sketch.clone());
                    }
                }
            }
        }
        library
    }

    pub fn insert(&mut self, key: u64, calibration: Arc<Calibration>) {
        self.measured.insert((key, calibration.index), calibration);
    }

    pub fn measured(&self, key: u64, index: usize) -> Option<&Arc<Calibration>> {
        self.measured.get(&(key, index))
    }

    pub fn sketch(&self, device: &str) -> Option<&Sketch> {
        self.sketches
            .get(&Sketch::name_key(device)?)
            .map(Arc::as_ref)
    }
}

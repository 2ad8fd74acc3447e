//! The profiles folder. Only the disk thread and the commands use it.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use foldhash::fast::FixedState;

use super::format::{self, Profile, ProfileFile};
use super::sketch::Sketch;
use super::{Calibration, Identity, Library};
use crate::quote::quoted;
use crate::source::{self, Diagnostic, Source, write_atomically};

/// How many calibrations wait in memory while the disk refuses them.
const MAX_UNSAVED: usize = 8192;

/// One parameter to keep. Saving by parameter leaves hand edits of the others alone.
#[derive(Clone, Debug)]
pub struct Save {
    pub identity: Identity,
    pub calibration: Arc<Calibration>,
    pub revision: u64,
}

#[derive(Default)]
struct Stored {
    stamp: Option<(u64, SystemTime)>,
    /// A hash of the text that `last_good` was read from.
    text: Option<u64>,
    last_good: Option<ProfileFile>,
    error: Option<Diagnostic>,
}

impl Stored {
    /// The same text keeps the same profile, and with it the curves that were fitted.
    fn read(&mut self, path: &Path) {
        let read = Source::read(path, format::MAX_BYTES).and_then(|source| {
            let text = Some(FixedState::default().hash_one(source.text()));
            if text != self.text {
                self.last_good = Some(format::parse(&source)?);
                self.text = text;
            }
            Ok(())
        });
        self.error = read.err();
    }
}

pub struct Store {
    folder: PathBuf,
    files: BTreeMap<PathBuf, Stored>,
    unsaved: BTreeMap<(u64, usize), Save>,
    revision: u64,
    folder_error: Option<Diagnostic>,
}

/// Size and time, unless the file is so new that another write could leave both the same.
fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok()?;
    let modified = metadata.modified().ok()?;
    let is_new = modified
        .elapsed()
        .is_ok_and(|age| age < Duration::from_secs(2));
    (!is_new).then_some((metadata.len(), modified))
}

impl Store {
    pub fn open(folder: &Path) -> Self {
        let mut store = Self {
            folder: folder.into(),
            files: BTreeMap::new(),
            unsaved: BTreeMap::new(),
            revision: 0,
            folder_error: None,
        };
        store.rescan();
        store
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Reads what changed. A broken file keeps its last good version.
    pub fn rescan(&mut self) {
        let listed = source::list(&self.folder, "json");
        let unreadable =
            |error| Diagnostic::about(&self.folder, format!("cannot read the folder: {error}"));
        self.folder_error = listed.as_ref().err().map(unreadable);
        let Ok(paths) = listed else { return };
        let mut before = std::mem::take(&mut self.files);
        for path in paths {
            let mut stored = before.remove(&path).unwrap_or_default();
            let stamp = stamp(&path);
            if stamp.is_none() || stamp != stored.stamp {
                stored.stamp = stamp;
                stored.read(&path);
            }
            self.files.insert(path, stored);
        }
    }

    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        let files = self
            .files
            .values()
            .filter_map(|stored| stored.error.as_ref());
        self.folder_error.iter().chain(files)
    }

    /// The errors, and a warning for each file that an earlier one overrules.
    pub fn problems(&self) -> Vec<Diagnostic> {
        let mut problems: Vec<_> = self.errors().cloned().collect();
        let mut firsts = BTreeMap::new();
        for (path, file) in self.files() {
            let key = match file {
                ProfileFile::Measured(profile) => Some(profile.identity().key()),
                ProfileFile::Sketch(sketch) => Sketch::name_key(&sketch.plugin_name),
            };
            let first = *firsts.entry(key).or_insert(path);
            if first != path && key.is_some() {
                let message = format!("{} is for the same device, and wins", first.display());
                let problem = Diagnostic::about(path, message).with_help("remove one of them");
                problems.push(problem.into_warning());
            }
        }
        problems
    }

    fn with_health(&self, healthy: bool) -> impl Iterator<Item = (&PathBuf, &ProfileFile)> {
        let files = self
            .files
            .iter()
            .filter(move |(_, stored)| stored.error.is_none() == healthy);
        files.filter_map(|(path, stored)| Some((path, stored.last_good.as_ref()?)))
    }

    /// Sound files first, since new readings only ever go into those.
    pub fn files(&self) -> impl Iterator<Item = (&PathBuf, &ProfileFile)> {
        self.with_health(true).chain(self.with_health(false))
    }

    pub fn library(&self) -> Library {
        let mut library = Library::new(self.files().map(|(_, file)| file));
        for (&(key, _), save) in &self.unsaved {
            library.insert(key, save.calibration.clone());
        }
        library.revision = self.revision;
        library
    }

    /// Takes a calibration into the library. `write` puts it on disk.
    pub fn put(&mut self, save: Save) {
        self.revision = self.revision.max(save.revision);
        if self.unsaved.len() == MAX_UNSAVED {
            self.unsaved.pop_first();
        }
        self.unsaved
            .insert((save.identity.key(), save.calibration.index), save);
    }

    /// What cannot be written stays in the library, and is tried again by the next call.
    pub fn write(&mut self) -> io::Result<()> {
        while let Some((&(key, _), first)) = self.unsaved.first_key_value() {
            let existing = self.with_health(true).find_map(|(path, file)| match file {
                ProfileFile::Measured(old) if old.identity().key() == key => {
                    Some((path.clone(), old.clone()))
                }
                _ => None,
            });
            let (path, mut profile) = existing.unwrap_or_else(|| {
                (
                    self.free_path(&first.identity.file_stem()),
                    Profile::new(&first.identity),
                )
            });
            for (_, save) in self.unsaved.range((key, 0)..=(key, usize::MAX)) {
                profile.put(save.calibration.clone());
            }
            write_atomically(&path, &profile.to_json()?)?;
            let last_good = Some(ProfileFile::Measured(profile));
            self.files.insert(
                path,
                Stored {
                    last_good,
                    ..Stored::default()
                },
            );
            self.unsaved.retain(|&(other, _), _| other != key);
        }
        Ok(())
    }

    /// A name that no file has, so that nothing is ever overwritten unread.
    fn free_path(&self, stem: &str) -> PathBuf {
        let mut path = self.folder.join(format!("{stem}.json"));
        for number in 2..10_000 {
            if !path.exists() {
                break;
            }
            path = self.folder.join(format!("{stem}-{number}.json"));
        }
        path
    }

    /// Checks a file and brings it into the folder. Gives the number of parameters in it.
    pub fn import(&mut self, path: &Path) -> Result<usize, Diagnostic> {
        let unwritable = |store: &Self, error| {
            Diagnostic::about(&store.folder, format!("cannot write there: {error}"))
        };
        match format::read(path)? {
            ProfileFile::Measured(profile) => {
                for calibration in profile.calibrations().cloned() {
                    self.put(Save {
                        identity: profile.identity(),
                        calibration,
                        revision: 0,
                    });
                }
                self.write().map_err(|error| unwritable(self, error))?;
                Ok(profile.calibrations().count())
            }
            ProfileFile::Sketch(sketch) => {
                let key = Sketch::name_key;
                let same_device = self.files().find(|(_, file)| {
                    matches!(file, ProfileFile::Sketch(old) if key(&old.plugin_name) == key(&sketch.plugin_name))
                });
                if let Some((taken, _)) = same_device {
                    let message = format!(
                        "{} already describes {}",
                        taken.display(),
                        quoted(&sketch.plugin_name)
                    );
                    return Err(
                        Diagnostic::about(path, message).with_help("remove that file first")
                    );
                }
                let device = sketch.plugin_name.clone();
                let identity = Identity {
                    device,
                    class: String::new(),
                    fingerprint: 0,
                    place: String::new(),
                };
                let copy = self.free_path(&identity.file_stem());
                let copied = std::fs::read(path).and_then(|bytes| write_atomically(&copy, &bytes));
                copied.map_err(|error| unwritable(self, error))?;
                self.rescan();
                Ok(sketch.outline().count())
            }
        }
    }
}

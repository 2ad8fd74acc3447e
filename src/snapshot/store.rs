//! The folder of snapshots. A file with a mistake keeps its last good version.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Draft, Shelf, Snapshot, name};
use crate::quote::quoted;
use crate::source::{self, Diagnostic, Source, write_atomically};

const MAX_FILE_BYTES: u64 = 8 << 20;
const MAX_VALUES_IN_ALL: usize = 1_000_000;

#[derive(Default)]
struct File {
    /// A hash of the text that was last read.
    content: u64,
    snapshot: Option<Arc<Snapshot>>,
    problem: Option<Diagnostic>,
}

pub struct Store {
    folder: PathBuf,
    files: BTreeMap<PathBuf, File>,
    problem: Option<Diagnostic>,
    most_values: usize,
}

fn stem(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// For a client, which cannot be shown the line itself.
fn in_one_line(problem: &Diagnostic) -> String {
    let line = problem.line.map(|line| format!("line {line}: "));
    let help = problem.help.as_ref().map(|help| format!(" ({help})"));
    let [line, help] = [line, help].map(Option::unwrap_or_default);
    format!("{line}{}{help}", problem.message)
}

impl File {
    fn refresh(&mut self, path: &Path) {
        let source = Source::read(path, MAX_FILE_BYTES);
        let content = source
            .as_ref()
            .map_or(0, |source| crate::units::exact_key(source.text()));
        if std::mem::replace(&mut self.content, content) == content && source.is_ok() {
            return;
        }
        match source.and_then(|source| Snapshot::parse(&source)) {
            Ok(snapshot) => (self.snapshot, self.problem) = (Some(Arc::new(snapshot)), None),
            Err(problem) => self.problem = Some(problem),
        }
    }
}

impl Store {
    pub fn open(folder: &Path) -> Self {
        Self::with_room_for(MAX_VALUES_IN_ALL, folder)
    }

    pub(super) fn with_room_for(most_values: usize, folder: &Path) -> Self {
        let mut store = Self {
            folder: folder.into(),
            files: BTreeMap::new(),
            problem: None,
            most_values,
        };
        store.rescan();
        store
    }

    pub fn rescan(&mut self) {
        let listed = source::list(&self.folder, "toml");
        self.problem = listed.as_ref().err().map(|error| {
            Diagnostic::about(&self.folder, format!("cannot read this folder: {error}"))
        });
        let Ok(paths) = listed else { return };
        let mut known = std::mem::take(&mut self.files);
        let mut room = self.most_values;
        for path in paths {
            let mut file = known.remove(&path).unwrap_or_default();
            file.refresh(&path);
            match room.checked_sub(file.snapshot.as_deref().map_or(0, Snapshot::value_count)) {
                Some(left) => room = left,
                None => {
                    let problem = Diagnostic::about(
                        &path,
                        format!("this brings the snapshots over {} values", self.most_values),
                    );
                    file = File {
                        problem: Some(problem.with_help("move those of other shows away")),
                        ..File::default()
                    };
                }
            }
            self.files.insert(path, file);
        }
    }

    pub fn problems(&self) -> impl Iterator<Item = &Diagnostic> {
        self.problem
            .iter()
            .chain(self.files.values().flat_map(|file| &file.problem))
    }

    pub fn shelf(&self) -> Shelf {
        let mut shelf = Shelf::default();
        for (path, file) in &self.files {
            let name = stem(path);
            let mistake = file.problem.as_ref().map(in_one_line);
            let loaded = file.snapshot.clone();
            shelf.insert(&name, loaded.ok_or(mistake.clone().unwrap_or_default()));
            if let Some(mistake) = mistake {
                shelf.note_mistake(&name, mistake);
            }
        }
        shelf
    }

    /// A file that breaks a limit would not be loaded, or would keep another from being loaded.
    fn check_room(&self, path: &Path, values: usize, bytes: usize) -> Result<(), String> {
        let others = self.files.iter().filter(|(other, _)| *other != path);
        let counts = others.filter_map(|(_, file)| Some(file.snapshot.as_ref()?.value_count()));
        if !path.exists() && self.files.len() >= source::MAX_FILES {
            Err(format!(
                "there are {} snapshots already; move some away",
                source::MAX_FILES
            ))
        } else if counts.sum::<usize>() + values > self.most_values {
            Err(format!(
                "this would bring the snapshots over {} values; move those of other shows away",
                self.most_values
            ))
        } else if bytes as u64 > MAX_FILE_BYTES {
            Err("a snapshot's file may have 8 MiB; save it track by track".into())
        } else {
            Ok(())
        }
    }

    fn path_of(&self, name: &str) -> Option<PathBuf> {
        let key = name::key(name);
        let mut paths = self.files.keys();
        paths.rfind(|path| name::key(&stem(path)) == key).cloned()
    }

    /// The file is kept as `NAME.toml.bak`. The error is for a client.
    pub fn delete(&mut self, name: &str) -> Result<(), String> {
        self.rescan();
        let path = self.path_of(name).ok_or_else(|| {
            format!(
                "no snapshot is called {}; `unitosc snapshot list` shows them",
                quoted(name)
            )
        })?;
        let renamed = fs::rename(&path, path.with_extension("toml.bak"));
        self.rescan();
        renamed.map_err(|error| format!("cannot rename {}: {error}", path.display()))
    }

    /// The file that had that name before is kept as `NAME.toml.bak`. The error is for a client.
    pub fn save(&mut self, draft: &Draft) -> Result<(), String> {
        self.rescan();
        let known = self.path_of(draft.name.as_str());
        let path =
            known.unwrap_or_else(|| self.folder.join(format!("{}.toml", draft.name.as_str())));
        let text = draft.text();
        Snapshot::parse(&Source::from_text("", &text)).map_err(|problem| problem.message)?;
        self.check_room(&path, draft.snapshot.value_count(), text.len())?;
        let write = || {
            if path.exists() {
                write_atomically(&path.with_extension("toml.bak"), &fs::read(&path)?)?;
            }
            write_atomically(&path, text.as_bytes())
        };
        write().map_err(|error| {
            format!(
                "cannot write {}: {error}; check [files] snapshots",
                path.display()
            )
        })?;
        self.rescan();
        self.files
            .get(&path)
            .and_then(|file| file.problem.as_ref())
            .map_or(Ok(()), |problem| Err(problem.message.clone()))
    }
}

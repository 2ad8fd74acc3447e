//! The folder of snapshots. A file with a mistake keeps its last good version.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Draft, Shelf, Snapshot, name};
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
}

fn stem(path: &Path) -> String {
    path.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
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
        let mut store = Self {
            folder: folder.into(),
            files: BTreeMap::new(),
            problem: None,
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
        let mut room = MAX_VALUES_IN_ALL;
        for path in paths {
            let mut file = known.remove(&path).unwrap_or_default();
            file.refresh(&path);
            match room.checked_sub(file.snapshot.as_deref().map_or(0, Snapshot::value_count)) {
                Some(left) => room = left,
                None => {
                    let problem = Diagnostic::about(
                        &path,
                        format!("this brings the snapshots over {MAX_VALUES_IN_ALL} values"),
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
            let cause = || {
                file.problem
                    .as_ref()
                    .map(|problem| problem.message.clone())
                    .unwrap_or_default()
            };
            shelf.insert(&stem(path), file.snapshot.clone().ok_or_else(cause));
        }
        shelf
    }

    /// The file that had that name before is kept as `NAME.toml.bak`. The error is for a client.
    pub fn save(&mut self, draft: &Draft) -> Result<(), String> {
        self.rescan();
        let key = name::key(draft.name.as_str());
        let known = self
            .files
            .keys()
            .rfind(|path| name::key(&stem(path)) == key)
            .cloned();
        let path =
            known.unwrap_or_else(|| self.folder.join(format!("{}.toml", draft.name.as_str())));
        let text = draft.text();
        Snapshot::parse(&Source::from_text("", &text)).map_err(|problem| problem.message)?;
        if !path.exists() && self.files.len() >= source::MAX_FILES {
            return Err(format!(
                "there are {} snapshots already; move some away",
                source::MAX_FILES
            ));
        }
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

//! Loads a folder of rules, and keeps each file's last good version.

use std::path::{Path, PathBuf};

use super::MAX_RULES;
use super::compile::{self, Compiled};
use super::set::RuleSet;
use crate::config::Target;
use crate::source::{self, Diagnostic, Source};

pub const MAX_FILE_BYTES: u64 = 4 * 1024 * 1024;
const MAX_WARNINGS: usize = 50;

struct GoodFile {
    path: PathBuf,
    source: Source,
    targets: Vec<Target>,
    compiled: Compiled,
}

#[derive(Default)]
pub struct Loader {
    files: Vec<GoodFile>,
    /// Rules that come after those of the folder. It is no mistake if those hide them.
    built_in: Option<GoodFile>,
}

impl GoodFile {
    fn compile(path: &Path, source: Source, targets: &[Target]) -> Result<Self, Vec<Diagnostic>> {
        let compiled = compile::file(&source, targets)?;
        Ok(Self {
            path: path.into(),
            source,
            targets: targets.into(),
            compiled,
        })
    }

    /// The file as it is now or, failing that, as it last worked.
    fn refresh(
        path: &Path,
        last: Option<Self>,
        targets: &[Target],
        problems: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let is_current = |last: &Self, source: &Source| {
            last.source == *source && last.targets == targets && !last.compiled.reads_tables
        };
        let fresh = match Source::read(path, MAX_FILE_BYTES) {
            Ok(source) if last.as_ref().is_some_and(|last| is_current(last, &source)) => {
                return last;
            }
            Ok(source) => Self::compile(path, source, targets),
            Err(error) => Err(vec![error]),
        };
        match fresh {
            Ok(file) => Some(file),
            Err(errors) => {
                problems.extend(errors);
                last.map(|last| last.retarget(targets))
            }
        }
    }

    /// A target that moves is followed even while the file is broken.
    fn retarget(self, targets: &[Target]) -> Self {
        if self.targets == targets {
            return self;
        }
        Self::compile(&self.path, self.source.clone(), targets).unwrap_or(self)
    }
}

impl Loader {
    pub fn with_built_in(source: Source) -> Self {
        Self {
            files: Vec::new(),
            built_in: GoodFile::compile(Path::new(""), source, &[]).ok(),
        }
    }

    /// The rules to use now, with every error and warning. Only changed files are compiled again.
    pub fn load(&mut self, folder: &Path, targets: &[Target]) -> (RuleSet, Vec<Diagnostic>) {
        let mut problems = Vec::new();
        match source::list(folder, "toml") {
            Ok(paths) => self.refresh(&paths, targets, &mut problems),
            Err(error) => problems.push(Diagnostic::about(
                folder,
                format!("cannot read this folder: {error}"),
            )),
        }
        let origins = self
            .files
            .iter()
            .chain(&self.built_in)
            .flat_map(|file| file.compiled.rules.iter().map(move |rule| (file, rule)));
        let (files, rules): (Vec<_>, Vec<_>) =
            origins.map(|(file, rule)| (file, rule.clone())).unzip();
        let set = RuleSet::new(rules);
        let warnings = set.rules.iter().flat_map(|rule| &rule.warnings);
        problems.extend(
            warnings
                .take(MAX_WARNINGS)
                .map(|warning| warning.diagnostic.clone()),
        );
        let in_folder: usize = self
            .files
            .iter()
            .map(|file| file.compiled.rules.len())
            .sum();
        let hidden = set.hidden().filter(|&(hidden, _)| hidden < in_folder);
        problems.extend(hidden.take(MAX_WARNINGS).map(|(hidden, by)| {
            let message = format!(
                "this rule never runs: the rule at {} takes all its messages",
                set.label(by)
            );
            let warning = files[hidden]
                .source
                .error_at(set.rules[hidden].offset, message);
            warning
                .into_warning()
                .with_help("the first match wins: move it above that rule, or narrow that one")
        }));
        (set, problems)
    }

    fn refresh(&mut self, paths: &[PathBuf], targets: &[Target], problems: &mut Vec<Diagnostic>) {
        let known = self.files.drain(..).map(|file| (file.path.clone(), file));
        let mut known: foldhash::HashMap<_, _> = known.collect();
        let mut room = MAX_RULES;
        for path in paths {
            let Some(file) = GoodFile::refresh(path, known.remove(path), targets, problems) else {
                continue;
            };
            match room.checked_sub(file.compiled.rules.len()) {
                Some(left) => {
                    room = left;
                    self.files.push(file);
                }
                None => problems.push(compile::too_many(path)),
            }
        }
    }
}

//! Puts a rule into `learned.toml`, which the user may have edited.
//!
//! Only the lines of the control's earlier learned rule are ever changed. Every other byte stays, and
//! so do the encoding and the line ends. A file with a mistake is not written at all.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::control::Control;
use super::error::LearnError;
use super::rule::{self, HEADER, Send};
use super::target::Target;
use crate::config;
use crate::osc::Message;
use crate::rules::{self, Loader, Outcome, Rewrite, RuleSet};
use crate::source::toml::{Document, Node};
use crate::source::{self, Diagnostic, Lines, Source};

const NAME: &str = "learned.toml";
const INTRODUCTION: &str = "\
# Written by `unitosc learn` and the dashboard's Map. You may edit this file.
# A rule that is marked \"learned\" is replaced when its control is learned again.
";
/// A learned rule with any other key has been worked on by hand.
const LEARNED_KEYS: [&str; 6] = ["match", "when", "send", "args", "feedback", "drop"];

pub struct RulesFile<'a> {
    pub path: PathBuf,
    bytes: Vec<u8>,
    source: Source,
    receivers: &'a [config::Target],
}

/// The file with a new rule in it.
pub struct Edit {
    pub bytes: Vec<u8>,
    pub rule: String,
    pub replaced: String,
}

/// A rule that was learned for a control before.
struct Earlier {
    /// From its header to its last key, counted from 0. A comment below that is the next rule's.
    lines: Range<usize>,
    text: String,
    sends: Vec<Send>,
    /// It has comments or keys of the user's, so it is kept as a comment when it is replaced.
    has_handiwork: bool,
}

/// The rules that take the control's messages at its two ends.
fn matching(rules: &RuleSet, control: &Control) -> [Option<usize>; 2] {
    control.examples.each_ref().map(|example| {
        match rules.apply(&Message::parse(example).ok()?, &mut Rewrite::default()) {
            Outcome::Matched { rule, .. } | Outcome::Refused { rule, .. } => Some(rule),
            Outcome::Unmatched => None,
        }
    })
}

fn entry<'a>(table: Node<'a>, key: &str) -> Option<Node<'a>> {
    table.entries().ok()?.into_iter().find(|it| it.key() == key)
}

/// The messages of a rule that take a value from the control.
fn sends_of(section: Node) -> Vec<Send> {
    let read = |table, address_key| {
        let args = entry(table, "args")?;
        let value_at = args
            .list()
            .ok()?
            .into_iter()
            .find_map(|arg| entry(arg, "arg"))?;
        Some(Send {
            value_at: value_at.integer(0, i64::MAX).ok()? as usize,
            address: entry(table, address_key)?.as_written().into(),
            args: args.as_written().into(),
        })
    };
    match entry(section, "send").map(Node::list) {
        Some(Ok(list)) => Vec::from_iter(list.into_iter().filter_map(|it| read(it, "address"))),
        _ => Vec::from_iter(read(section, "send")),
    }
}

impl<'a> RulesFile<'a> {
    /// Fails if the file has a mistake or cannot be written. It need not exist.
    pub fn read(folder: &Path, receivers: &'a [config::Target]) -> Result<Self, LearnError> {
        let path = folder.join(NAME);
        let bytes = match fs::symlink_metadata(&path) {
            Ok(_) => source::read_bytes(&path, rules::MAX_FILE_BYTES)?,
            Err(_) => INTRODUCTION.into(),
        };
        if fs::metadata(&path).is_ok_and(|file| file.permissions().readonly()) {
            let problem = Diagnostic::about(&path, "this file is read-only");
            return Err(problem
                .with_help("allow writing to it, or rename it")
                .into());
        }
        source::check_writable(folder).map_err(|error| unwritable(&path, &error))?;
        Self::of_bytes(path, bytes, receivers)
    }

    pub(super) fn of_bytes(
        path: PathBuf,
        bytes: Vec<u8>,
        receivers: &'a [config::Target],
    ) -> Result<Self, LearnError> {
        let source = Source::from_bytes(path.display().to_string(), &bytes)?;
        let mistakes = RuleSet::compile(&source, receivers).err();
        if let Some(mut mistake) = mistakes.into_iter().flatten().next() {
            mistake.message = format!(
                "nothing is learned until this is mended: {}",
                mistake.message
            );
            return Err(mistake.into());
        }
        Ok(Self {
            path,
            bytes,
            source,
            receivers,
        })
    }

    /// Fails if a rule of the user's own takes the control, in this file or in another.
    pub fn check_is_free(&self, control: &Control) -> Result<(), LearnError> {
        let folder = self.path.parent().unwrap_or(Path::new("."));
        let (rules, _) = Loader::default().load(folder, self.receivers);
        let earlier = self.earlier(control);
        let is_learned = |label: &str| {
            let label_of = |rule: &Earlier| format!("{NAME}:{}", rule.lines.start + 1);
            let mut labels = earlier.iter().map(label_of);
            labels.any(|own| own.eq_ignore_ascii_case(label))
        };
        let taking = matching(&rules, control).into_iter().flatten();
        match taking
            .map(|rule| rules.label(rule))
            .find(|label| !is_learned(label))
        {
            Some(label) => Err(LearnError::Unsuitable(format!(
                "{} already has your rule at {label}; remove that rule, or use another control",
                control.name()
            ))),
            None => Ok(()),
        }
    }

    /// The learned rules that are for this very control. One whose pattern has been widened by hand
    /// serves other controls too, and counts as the user's own.
    fn earlier(&self, control: &Control) -> Vec<Earlier> {
        let Ok(document) = Document::parse(&self.source) else {
            return Vec::new();
        };
        let sections = entry(document.root(), "rule").and_then(|rules| rules.sections().ok());
        let sections = sections.unwrap_or_default();
        let lines = Vec::from_iter(self.source.text().lines());
        let first_line = |section: &Node| self.source.line_of(section.offset()) - 1;
        let ends = sections.iter().skip(1).map(first_line).chain([lines.len()]);
        let pattern = rule::pattern(&control.address);
        let earlier = sections.iter().zip(ends).filter_map(|(&section, next)| {
            let start = first_line(&section);
            let header = lines.get(start)?.replace([' ', '\t'], "");
            let after_mark = header.strip_prefix(&HEADER.replace(' ', ""))?;
            if entry(section, "match")?.text().ok()? != pattern {
                return None;
            }
            let has_toml = |line: &&str| !line.trim().is_empty() && !line.trim().starts_with('#');
            let end = start + lines.get(start..next)?.iter().rposition(has_toml)? + 1;
            let text = lines[start..end].join("\n") + "\n";
            let alone = self.compile(&Source::from_text(self.source.name(), &text))?;
            matching(&alone, control).into_iter().flatten().next()?;
            let is_foreign = |entry: &Node| !LEARNED_KEYS.contains(&entry.key());
            Some(Earlier {
                has_handiwork: !after_mark.is_empty()
                    || lines[start + 1..end].iter().any(|line| line.contains('#'))
                    || section.entries().ok()?.iter().any(is_foreign),
                lines: start..end,
                sends: sends_of(section),
                text,
            })
        });
        earlier.collect()
    }

    fn compile(&self, source: &Source) -> Option<RuleSet> {
        RuleSet::compile(source, self.receivers).ok()
    }

    /// The new rule takes the place of the earlier one, or else goes to the end.
    pub(super) fn with_rule(&self, control: &Control, target: &Target) -> Result<Edit, LearnError> {
        let earlier = self.earlier(control);
        let sends = Vec::from_iter(earlier.iter().flat_map(|rule| rule.sends.clone()));
        let rule = rule::spell(control, target, &sends);
        let mut lines = Lines::new(&self.bytes);
        // From the last to the first, so that each edit leaves the places of the others true.
        for (at, old) in earlier.iter().enumerate().rev() {
            let mut range = old.lines.clone();
            if old.has_handiwork {
                lines.comment_out(range.clone());
                range.start = range.end;
            } else if at > 0 && self.source.text().lines().nth(range.start - 1) == Some("") {
                range.start -= 1;
            }
            lines.replace(range, if at == 0 { &rule } else { "" });
        }
        if earlier.is_empty() {
            let text = self.source.text();
            let has_gap = text.is_empty() || text.ends_with("\n\n");
            let gap = if has_gap { "" } else { "\n" };
            lines.replace(lines.count()..lines.count(), &format!("{gap}{rule}"));
        }
        let bytes = lines.to_bytes();
        self.check_works(&bytes, control, &rule)?;
        let replaced = Vec::from_iter(earlier.into_iter().map(|rule| rule.text)).join("\n");
        Ok(Edit {
            bytes,
            rule,
            replaced,
        })
    }

    /// The last guard: the new file must load, and must take the control's messages.
    fn check_works(&self, bytes: &[u8], control: &Control, rule: &str) -> Result<(), LearnError> {
        let source = Source::from_bytes(self.source.name().into(), bytes);
        let rules = source.ok().and_then(|source| self.compile(&source));
        let works = rules.is_some_and(|rules| !matching(&rules, control).contains(&None));
        if works && bytes.len() as u64 <= rules::MAX_FILE_BYTES {
            return Ok(());
        }
        let alone = RuleSet::compile(&Source::from_text(NAME, rule), self.receivers);
        Err(match alone.err().into_iter().flatten().next() {
            Some(mistake) => LearnError::Unsuitable(format!(
                "no rule can be written for {}: {}",
                control.name(),
                mistake.message
            )),
            None => Diagnostic::about(&self.path, "no [[rule]] can be added to this file as it is")
                .with_help("give it another name that ends in .toml, and a new one will be begun")
                .into(),
        })
    }

    /// A crash leaves the old file or the new one. A link stays a link, and permissions stay too.
    pub(super) fn save(&self, bytes: &[u8]) -> Result<(), LearnError> {
        let path = fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.clone());
        let old = fs::metadata(&path);
        source::write_atomically(&path, bytes).map_err(|error| unwritable(&self.path, &error))?;
        if let Ok(old) = old {
            // The rule is saved, also on a disk that has no permissions.
            let _ = fs::set_permissions(&path, old.permissions());
        }
        Ok(())
    }
}

fn unwritable(path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::about(path, format!("cannot write this file: {error}"))
        .with_help("allow writing to its folder, or change `rules` under [files] in proxy.toml")
}

//! Finds files that look as if they were meant to count, and that this configuration never reads.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{Config, FILE_NAME, MAX_BYTES, data_folder};
use crate::source::toml::{Document, Node};
use crate::source::{self, Diagnostic, Source};

const MAX_WARNINGS: usize = 50;
const MAX_ENTRIES: usize = 4096;
const MAX_SUBFOLDERS: usize = 64;
/// A file says what it is within so many bytes.
const SNIFFED_BYTES: u64 = 16 * 1024;
const MAX_COMPARED_BYTES: u64 = 16 << 20;

/// What editors leave behind, and what people add in order to switch a file off.
const SET_ASIDE: [&str; 12] = [
    "bak", "backup", "old", "orig", "off", "disabled", "swp", "swo", "tmp", "save", "example",
    "sample",
];
/// They wait in a subfolder until they are wanted.
const SHIPPED_EXAMPLES: [&str; 3] = ["aleph.toml", "float-indices.toml", "soundweb.toml"];
/// What a text editor may give a file unasked.
const ADDED: [&str; 7] = ["txt", "rtf", "text", "doc", "docx", "md", ""];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Rules,
    Profiles,
    Snapshots,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Rules, Self::Profiles, Self::Snapshots];

    /// Its key under `[files]`, which is also its usual folder.
    fn key(self) -> &'static str {
        match self {
            Self::Rules => "rules",
            Self::Profiles => "profiles",
            Self::Snapshots => "snapshots",
        }
    }

    fn extension(self) -> &'static str {
        match self {
            Self::Profiles => "json",
            Self::Rules | Self::Snapshots => "toml",
        }
    }

    fn folder(self, config: &Config) -> &Path {
        match self {
            Self::Rules => &config.files.rules,
            Self::Profiles => &config.files.profiles,
            Self::Snapshots => &config.files.snapshots,
        }
    }

    fn of_contents(path: &Path) -> Option<Self> {
        let mut bytes = Vec::new();
        // Opening a named pipe would block.
        let file = path.is_file().then(|| File::open(path).ok())??;
        file.take(SNIFFED_BYTES).read_to_end(&mut bytes).ok()?;
        // What is left is the same in UTF-16 and in any code page.
        bytes.retain(|byte| byte.is_ascii() && ![0, b' ', b'\t'].contains(byte));
        let text = String::from_utf8_lossy(&bytes);
        let has_line = |start: &str| text.split(['\n', '\r']).any(|line| line.starts_with(start));
        if has_line("[[rule]]") || text.starts_with("{\\rtf") && text.contains("[[rule]]") {
            Some(Self::Rules)
        } else if text.starts_with('{')
            && (text.contains("\"fingerprint\":") || text.contains("\"plugin_name\":"))
        {
            text.contains("\"parameters\":").then_some(Self::Profiles)
        } else {
            let has_value = ["volume=", "mute=", "_raw="].into_iter().any(has_line);
            (has_value && has_line("[") && !has_line("[calibration]")).then_some(Self::Snapshots)
        }
    }
}

fn warning(path: &Path, cause: impl Into<String>, help: impl Into<String>) -> Diagnostic {
    Diagnostic::about(path, cause)
        .with_help(help)
        .into_warning()
}

fn name_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// By name, without those that are hidden or set aside.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.take(MAX_ENTRIES).map(|entry| entry.path()));
    paths.retain(|path| {
        let name = name_of(path).to_lowercase();
        let last = name.rsplit('.').next().unwrap_or_default();
        !name.starts_with(['.', '~', '#']) && !name.ends_with('~') && !SET_ASIDE.contains(&last)
    });
    paths.sort();
    paths
}

fn is_same(first: &Path, second: &Path) -> bool {
    first
        .canonicalize()
        .is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

/// The name that a file would have without what has been added after its extension.
fn without_addition(name: &str, extension: &str) -> Option<String> {
    let end = name.to_ascii_lowercase().rfind(&format!(".{extension}"))? + 1 + extension.len();
    let is_added = name[end..].starts_with(|letter: char| !letter.is_alphanumeric());
    is_added.then(|| name[..end].into())
}

fn misnamed(path: &Path, meant: &str) -> Diagnostic {
    let extension = meant.rsplit('.').next().unwrap_or_default();
    let cause = format!("this file is not read, since its name does not end in .{extension}");
    let help = match name_of(path).to_lowercase().rsplit('.').next() {
        Some("rtf" | "doc" | "docx") => {
            format!("save it as plain text, named {meant} (in TextEdit: Format, Make Plain Text)")
        }
        _ => format!("rename it to {meant}; Explorer and Finder may hide the ending"),
    };
    warning(path, cause, help)
}

/// Warnings for all that seems meant for unitosc and does not count.
pub fn overlooked(config: &Config) -> Vec<Diagnostic> {
    find(config, Path::new("."), data_folder().as_deref())
}

/// `here` is the current folder, and `data` the one that is used when there is no configuration.
fn find(config: &Config, here: &Path, data: Option<&Path>) -> Vec<Diagnostic> {
    let parent = config.path.as_deref().and_then(Path::parent);
    let home = parent
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(here);
    let mut warnings = unread_configurations(config, home, data);
    warnings.extend(
        config
            .path
            .iter()
            .flat_map(|path| odd_folders(config, path)),
    );
    for kind in Kind::ALL {
        warnings.extend(misnamed_files(kind, kind.folder(config)));
    }
    let mut roots = vec![home];
    // A folder with a configuration of its own belongs to another show.
    roots.extend((!here.join(FILE_NAME).exists()).then_some(here));
    roots.extend(data);
    warnings.extend(misplaced_files(config, &roots, data));
    warnings.dedup();
    warnings.truncate(MAX_WARNINGS);
    warnings
}

fn unread_configurations(config: &Config, home: &Path, data: Option<&Path>) -> Vec<Diagnostic> {
    let own = config.path.as_deref();
    let meant = own.map_or(FILE_NAME.into(), name_of);
    let is_meant = |name: &str| name.eq_ignore_ascii_case(&meant);
    let mut warnings = Vec::new();
    for path in entries(home) {
        let name = name_of(&path);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
        let is_renamed = own.is_none()
            && is_meant(&format!("{stem}.toml"))
            && ["txt", "rtf", "tml"].contains(&extension);
        if own.is_some_and(|own| is_same(own, &path)) || path.is_dir() {
            continue;
        } else if is_meant(&name) || is_meant(stem) && extension.eq_ignore_ascii_case("toml") {
            let cause = format!("this file is not read, since its name is not exactly {meant}");
            warnings.push(warning(&path, cause, "rename it, or give it with --config"));
        } else if is_renamed || without_addition(&name, "toml").is_some_and(|name| is_meant(&name))
        {
            warnings.push(misnamed(&path, &meant));
        }
    }
    let in_data = data.map(|data| data.join(FILE_NAME));
    if let Some(path) = in_data.filter(|path| own.is_none() && path.exists()) {
        let cause = "this file is not read, since it is not in the current folder";
        warnings.push(warning(
            &path,
            cause,
            "start unitosc in its folder, or give it with --config",
        ));
    }
    warnings
}

/// The entries of `[files]` that do not lead where their writer thinks.
fn odd_folders(config: &Config, path: &Path) -> Vec<Diagnostic> {
    let Ok(source) = Source::read(path, MAX_BYTES) else {
        return Vec::new();
    };
    let Ok(document) = Document::parse(&source) else {
        return Vec::new();
    };
    let tables = document.root().entries().unwrap_or_default();
    let files = tables.into_iter().filter(|table| table.key() == "files");
    let odd = |node: Node| {
        let kind = Kind::ALL
            .into_iter()
            .find(|kind| kind.key() == node.key())?;
        let (written, folder) = (node.text().ok()?, kind.folder(config));
        let (cause, help) = if let Some(variable) = source::variable_in(written) {
            let cause = format!(
                "`{variable}` is taken as it stands, so the folder is {}",
                folder.display()
            );
            (
                cause,
                "write the path in full, or begin it with ~/ for your home folder".into(),
            )
        } else if folder.exists() || kind != Kind::Rules && written == kind.key() {
            // The usual folders for what unitosc writes are made when they are first needed.
            return None;
        } else {
            let siblings = entries(folder.parent()?);
            let names = Vec::from_iter(
                siblings
                    .iter()
                    .filter(|path| path.is_dir())
                    .map(|path| name_of(path)),
            );
            let help = match source::nearest(&name_of(folder), names.iter().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}`? If not, create the folder"),
                None => "create it, or correct the path, which is relative to this file".into(),
            };
            (
                format!(
                    "the folder {} does not exist, so no {} are loaded",
                    folder.display(),
                    kind.key()
                ),
                help,
            )
        };
        Some(node.error(cause).with_help(help).into_warning())
    };
    files
        .flat_map(|files| files.entries().unwrap_or_default())
        .filter_map(odd)
        .collect()
}

fn misnamed_files(kind: Kind, folder: &Path) -> Vec<Diagnostic> {
    let extension = kind.extension();
    let meant = |path: &Path| {
        let name = name_of(path);
        let (stem, own) = name.rsplit_once('.').unwrap_or((&name, ""));
        let may_be_slip = ADDED.contains(&own.to_lowercase().as_str())
            || source::nearest(own, [extension]).is_some();
        let is_of_kind = || may_be_slip && Kind::of_contents(path) == Some(kind);
        without_addition(&name, extension)
            .or_else(|| is_of_kind().then(|| format!("{stem}.{extension}")))
    };
    let unread = entries(folder).into_iter();
    unread
        .filter(|path| {
            !source::is_listed(path, extension)
                && path.is_file()
                && !name_of(path).to_lowercase().starts_with("readme")
        })
        .filter_map(|path| Some(misnamed(&path, &meant(&path)?)))
        .collect()
}

/// The roots, their subfolders with likely names, and the configured folders with theirs. No other
/// subfolder is opened, since macOS would ask for leave to read Documents or the Desktop.
fn likely_folders(config: &Config, roots: &[&Path]) -> Vec<PathBuf> {
    let subfolders = |folder: &Path| entries(folder).into_iter().filter(|path| path.is_dir());
    let is_likely =
        |path: &PathBuf| source::nearest(&name_of(path), Kind::ALL.map(Kind::key)).is_some();
    let mut all = Vec::new();
    for &root in roots {
        all.push(root.to_owned());
        all.extend(subfolders(root).filter(is_likely).take(MAX_SUBFOLDERS));
    }
    for folder in Kind::ALL.map(|kind| kind.folder(config)) {
        all.push(folder.to_owned());
        if !roots.iter().any(|root| is_same(root, folder)) {
            all.extend(subfolders(folder).take(MAX_SUBFOLDERS));
        }
    }
    let mut folders: Vec<PathBuf> = Vec::new();
    for folder in all {
        if !folders.iter().any(|other| is_same(other, &folder)) {
            folders.push(folder);
        }
    }
    folders
}

fn misplaced_files(config: &Config, roots: &[&Path], data: Option<&Path>) -> Vec<Diagnostic> {
    let mut groups: BTreeMap<(PathBuf, Kind), Vec<String>> = BTreeMap::new();
    for folder in likely_folders(config, roots) {
        let is_read = |kind: &Kind| is_same(kind.folder(config), &folder);
        let read_as = Vec::from_iter(Kind::ALL.into_iter().filter(is_read));
        for path in entries(&folder) {
            let name = name_of(&path);
            // What is read as the wrong kind has an error of its own.
            let is_loaded = read_as
                .iter()
                .any(|kind| source::is_listed(&path, kind.extension()));
            let has_extension = |extension| {
                source::is_listed(&path, extension) || without_addition(&name, extension).is_some()
            };
            let is_example =
                folder.ends_with("examples") && SHIPPED_EXAMPLES.contains(&name.as_str());
            if is_loaded || is_example || !["toml", "json"].into_iter().any(has_extension) {
                continue;
            }
            // `init` leaves the data folder's files behind, and their copies go on changing.
            let is_copied = |kind: &Kind| {
                let copy = kind.folder(config).join(&name);
                let is_left_behind = data.is_some_and(|data| folder.starts_with(data));
                let read = |path: &Path| source::read_bytes(path, MAX_COMPARED_BYTES).ok();
                copy.exists() && (is_left_behind || read(&copy) == read(&path))
            };
            if let Some(kind) =
                Kind::of_contents(&path).filter(|kind| !is_read(kind) && !is_copied(kind))
            {
                groups.entry((folder.clone(), kind)).or_default().push(name);
            }
        }
    }
    let describe = |((folder, kind), names): ((PathBuf, Kind), Vec<String>)| {
        let (key, own) = (kind.key(), kind.folder(config).display());
        let more = match names.len().saturating_sub(5) {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        let listed = names[..names.len().min(5)].join(", ");
        let cause = format!("{key} are read only from {own}, so this is not: {listed}{more}");
        let help = match data.is_some_and(|data| folder == data.join(key)) {
            true => "`unitosc init` in your configuration's folder copies them there",
            false if config.path.is_none() => {
                "move them there, or run `unitosc init` to have this folder's `rules`, `profiles` and `snapshots` read"
            }
            false => {
                "move them there, or change [files]; a file or folder whose name begins with ~ is passed over"
            }
        };
        warning(&folder, cause, help)
    };
    groups.into_iter().map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const RULE: &str = "[[rule]]\nmatch = '/a'\ndrop = true\n";
    const PROFILE: &str = r#"{ "plugin_name": "A", "parameters": {} }"#;

    /// The warnings, for a show in `show` and a data folder in `data`.
    fn said(files: &[(&str, &str)]) -> Vec<String> {
        let root = tempfile::tempdir().unwrap();
        let (show, data) = (root.path().join("show"), root.path().join("data"));
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let config = match files.iter().any(|(name, _)| *name == "show/proxy.toml") {
            true => Config::load(Some(&show.join(FILE_NAME))),
            false => Config::parse(&Source::from_text("", ""), &data),
        };
        let warnings = find(&config.unwrap(), &show, Some(&data));
        warnings
            .iter()
            .map(|warning| warning.to_string().replace('\\', "/"))
            .collect()
    }

    #[test]
    fn each_file_that_does_not_count_is_named_once() {
        for (name, text, expected) in [
            ("show/proxy.toml.txt", "", "rename it to proxy.toml;"),
            (
                "show/rules/my.toml.rtf",
                "{\\rtf1",
                "plain text, named my.toml",
            ),
            ("show/rules/My.TOML.TXT", "", "rename it to My.TOML;"),
            ("show/rules/my.toml (1)", RULE, "rename it to my.toml;"),
            ("show/rules/my.txt", RULE, "rename it to my.toml;"),
            ("show/rules/my.tml", RULE, "rename it to my.toml;"),
            ("show/rules/my", RULE, "rename it to my.toml;"),
            ("show/profiles/x.json.txt", "", "rename it to x.json;"),
            (
                "show/snapshots/Verse.toml.txt",
                "",
                "rename it to Verse.toml;",
            ),
            ("show/my.toml", RULE, "this is not: my.toml"),
            ("show/rule/my.toml", RULE, "this is not: my.toml"),
            (
                "show/rules/tour/my.toml",
                RULE,
                "tour: warning: rules are read only",
            ),
            ("show/profiles/my.toml", RULE, "rules are read only"),
            ("show/rules/examples/my.toml", RULE, "this is not: my.toml"),
            ("show/rules/x.json", PROFILE, "profiles are read only"),
            (
                "show/Verse.toml",
                "[Bass]\nvolume = -6",
                "snapshots are read only",
            ),
            ("data/profiles/x.json", PROFILE, "`unitosc init`"),
            ("data/rules/my.toml", RULE, "`unitosc init`"),
        ] {
            let said = said(&[("show/proxy.toml", ""), (name, text)]);
            assert!(
                said.len() == 1 && said[0].contains(expected),
                "{name}: {said:#?}"
            );
        }
    }

    #[test]
    fn with_no_configuration_the_current_folder_is_searched() {
        for (name, text, expected) in [
            ("show/proxy.toml.txt", "", "rename it to proxy.toml;"),
            ("show/proxy.txt", "", "rename it to proxy.toml;"),
            ("show/proxy.toml.toml", "", "not exactly proxy.toml"),
            ("data/proxy.toml", "", "--config"),
            ("show/rules/my.toml", RULE, "run `unitosc init`"),
            ("show/profiles/x.json", PROFILE, "run `unitosc init`"),
        ] {
            let said = said(&[(name, text)]);
            assert!(
                said.len() == 1 && said[0].contains(expected),
                "{name}: {said:#?}"
            );
        }
    }

    #[test]
    fn a_folder_that_leads_nowhere_is_named() {
        for (line, expected) in [
            ("rules = 'rules'", "proxy.toml:2:9: warning: the folder"),
            ("profiles = 'curvs'", "did you mean `curves`?"),
            ("snapshots = 'scenes'", "no snapshots are loaded"),
            (
                "profiles = '%APPDATA%\\unitosc'",
                "`%APPDATA%` is taken as it stands",
            ),
            ("rules = '$HOME/rules'", "`$HOME`"),
            ("rules = '${HOME}/rules'", "`${HOME}`"),
            ("rules = '~\\rules'", "`~`"),
        ] {
            let config = format!("[files]\n{line}");
            let said = said(&[("show/proxy.toml", &config), ("show/curves/.keep", "")]);
            assert!(
                said.len() == 1 && said[0].contains(expected),
                "{line}: {said:#?}"
            );
        }
    }

    #[test]
    fn what_is_set_aside_or_copied_is_left_in_peace() {
        let said = said(&[
            ("show/proxy.toml", super::super::SHIPPED),
            ("show/proxy.toml.bak", ""),
            ("show/Cargo.toml", "[package]\nname = 'a'"),
            ("show/package.json", "{}"),
            ("show/rules/my.toml", RULE),
            ("show/my.toml", RULE),
            ("show/rules/my.toml~", RULE),
            ("show/rules/a.toml.off", RULE),
            ("show/rules/notes.txt", "The faders are on page 2."),
            ("show/rules/examples/aleph.toml", RULE),
            ("show/rules/~unused/a.toml", RULE),
            ("show/snapshots/Verse.toml.bak", "[Bass]\nvolume = -6"),
            ("show/profiles/x.json", PROFILE),
            ("data/profiles/x.json", PROFILE),
        ]);
        assert_eq!(said, [""; 0]);
    }
}

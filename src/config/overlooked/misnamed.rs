//! Files that are in the right folder under the wrong name.

use std::path::Path;

use super::kind::Kind;
use super::paths::{entries, is_same, name_of, warning, without_addition};
use crate::config::{Config, FILE_NAME};
use crate::source::{self, Diagnostic};

/// What a text editor may give a file unasked.
const ADDED: [&str; 7] = ["txt", "rtf", "text", "doc", "docx", "md", ""];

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

/// `home` is the folder of the configuration, or the current one if there is none.
pub fn configurations(config: &Config, home: &Path, data: Option<&Path>) -> Vec<Diagnostic> {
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
        }
        if is_meant(&name) || is_meant(stem) && extension.eq_ignore_ascii_case("toml") {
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

pub fn files(kind: Kind, folder: &Path) -> Vec<Diagnostic> {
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

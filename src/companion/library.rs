//! Where Live keeps its User Library and its log.

use std::path::{Path, PathBuf};
use std::{env, fs};

/// Names the folder that holds a `Live VERSION` folder for each release, in place of the usual one.
const PREFERENCES_VARIABLE: &str = "UNITOSC_LIVE_PREFERENCES";

#[derive(Debug, Default)]
pub struct Folders {
    /// The preferences of each release, newest first.
    releases: Vec<PathBuf>,
    usual_library: Option<PathBuf>,
}

impl Folders {
    pub fn of_this_computer() -> Self {
        let (preferences, documents) = if let Some(given) = env::var_os(PREFERENCES_VARIABLE) {
            (Some(given.into()), None)
        } else if cfg!(target_os = "macos") {
            let preferences = dirs::preference_dir().map(|folder| folder.join("Ableton"));
            (preferences, dirs::audio_dir())
        } else if cfg!(windows) {
            let preferences = dirs::config_dir().map(|folder| folder.join("Ableton"));
            (preferences, dirs::document_dir())
        } else {
            (None, None)
        };
        Self {
            releases: preferences.as_deref().map(releases).unwrap_or_default(),
            usual_library: documents.map(|folder| folder.join("Ableton").join("User Library")),
        }
    }

    /// `Remote Scripts` in a User Library that exists. The folder itself may not yet.
    pub fn remote_scripts(&self) -> Option<PathBuf> {
        let configured = self.releases.iter().find_map(|release| {
            user_library(&fs::read_to_string(release.join("Library.cfg")).ok()?)
        });
        // If the configured one is on a disk that is unplugged, Live would not look in the usual one.
        let library = configured.or_else(|| self.usual_library.clone())?;
        library.is_dir().then(|| library.join("Remote Scripts"))
    }

    /// The log of the release that ran last.
    pub fn log(&self) -> Option<PathBuf> {
        let logs = self.releases.iter().rev();
        logs.map(|release| release.join("Log.txt"))
            .filter_map(|log| Some((fs::metadata(&log).ok()?.modified().ok()?, log)))
            .max_by_key(|(modified, _)| *modified)
            .map(|(_, log)| log)
    }
}

fn releases(preferences: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(preferences).into_iter().flatten().flatten();
    let mut found: Vec<_> = entries
        .filter_map(|entry| Some((version(entry.file_name().to_str()?)?, entry.path())))
        .collect();
    found.sort();
    let newest_first = found.into_iter().rev().map(|(_, release)| release);
    // Windows has one more level.
    newest_first
        .map(|release| match release.join("Preferences") {
            inner if inner.is_dir() => inner,
            _ => release,
        })
        .collect()
}

/// The numbers of `Live 12.1.5`. A beta, such as `Live 12.2b3`, counts as its release.
fn version(folder: &str) -> Option<Vec<u32>> {
    let mut words = folder.strip_prefix("Live ")?.split(['b', ' ']);
    let numbers = words.next()?.split('.');
    numbers.map(|number| number.parse().ok()).collect()
}

fn user_library(config: &str) -> Option<PathBuf> {
    let (_, rest) = config.split_once("<UserLibrary>")?;
    let (section, _) = rest.split_once("</UserLibrary>")?;
    let value = |element: &str| {
        let (_, rest) = section.split_once(element)?;
        let rest = rest.trim_start().strip_prefix("Value=")?;
        let quote = rest.chars().next().filter(|c| ['"', '\''].contains(c))?;
        unescape(rest.split(quote).nth(1)?).filter(|value| !value.is_empty())
    };
    Some(Path::new(&value("<ProjectPath")?).join(value("<ProjectName")?))
}

fn unescape(text: &str) -> Option<String> {
    let mut pieces = text.split('&');
    let mut plain = pieces.next()?.to_owned();
    for piece in pieces {
        let (entity, rest) = piece.split_once(';')?;
        plain.push(match entity {
            "amp" => '&',
            "lt" => '<',
            "gt" => '>',
            "quot" => '"',
            "apos" => '\'',
            _ => char::from_u32(match entity.strip_prefix("#x") {
                Some(hex) => u32::from_str_radix(hex, 16).ok()?,
                None => entity.strip_prefix('#')?.parse().ok()?,
            })?,
        });
        plain.push_str(rest);
    }
    Some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_go_by_number() {
        assert!(version("Live 12.10") > version("Live 12.9.1"));
        assert!(version("Live 11.0") > version("Live 9.7.7"));
        assert_eq!(version("Live 12.2b3"), Some(vec![12, 2]));
        assert_eq!(version("Live Reports"), None);
    }

    #[test]
    fn the_path_is_the_user_librarys_and_is_unescaped() {
        let config = r#"<Other><ProjectPath Value="/no" /></Other><UserLibrary><LibraryProject Id="0">
            <ProjectName Value='My "Library"' /><ProjectPath Value="/R&amp;B/Zo&#235;&#x27;s" />
            </LibraryProject></UserLibrary>"#;
        let wanted = Path::new("/R&B/Zoë's").join("My \"Library\"");
        assert_eq!(user_library(config), Some(wanted));
        for broken in ["&amp", "&#xD800;", "&nothing;"] {
            assert_eq!(user_library(&config.replace("&amp;", broken)), None);
        }
        assert_eq!(user_library("<UserLibrary></UserLibrary>"), None);
    }

    #[test]
    fn the_usual_library_serves_only_if_it_exists() {
        let library = tempfile::tempdir().unwrap();
        let folders = Folders {
            releases: vec![library.path().join("Live 12.0")],
            usual_library: Some(library.path().into()),
        };
        let wanted = library.path().join("Remote Scripts");
        assert_eq!(folders.remote_scripts(), Some(wanted));
        drop(library);
        assert_eq!(folders.remote_scripts(), None);
    }
}

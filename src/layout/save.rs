//! Puts a layout on disk without losing the user's edits.
//!
//! The last line of the rules file holds a checksum of each file as it was written.

use std::fs;
use std::path::{Path, PathBuf};

use super::surface::Layout;
use crate::source::{self, Diagnostic, write_atomically};

const SEAL: &str = "# Checksums, by which `unitosc layout` notices edits:";
pub const KEPT: &str = "nothing was written; move it away, or overwrite it with --force";
const MAX_BYTES: u64 = 16 << 20;

pub struct Saved {
    pub patch: PathBuf,
    pub rules: PathBuf,
}

/// Without carriage returns, which Git adds on Windows.
pub fn checksum(bytes: &[u8]) -> String {
    let mut crc = flate2::Crc::new();
    for part in bytes.split(|&byte| byte == b'\r') {
        crc.update(part);
    }
    format!("{:08x}", crc.sum())
}

pub fn existing(path: &Path) -> Result<Option<Vec<u8>>, Diagnostic> {
    let is_there = fs::symlink_metadata(path).is_ok();
    is_there
        .then(|| source::read_bytes(path, MAX_BYTES))
        .transpose()
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    write_atomically(path, bytes).map_err(|error| {
        Diagnostic::about(path, format!("cannot write this file: {error}"))
            .with_help("choose another folder with --out, or under [files] in proxy.toml")
    })
}

impl Layout {
    /// Writes both files, or neither if one was edited and `force` is not given.
    pub fn save(
        &self,
        patch_folder: &Path,
        rules_folder: &Path,
        force: bool,
    ) -> Result<Saved, Diagnostic> {
        let saved = Saved {
            patch: patch_folder.join(format!("{}.{}", self.stem, self.extension)),
            rules: rules_folder.join(format!("{}.toml", self.stem)),
        };
        let body = format!("{}\n", self.rules);
        let sums = [checksum(body.as_bytes()), checksum(&self.patch)];
        if !force {
            self.refuse_edited(&saved, &sums[1])?;
        }
        let rules = format!("{body}{SEAL} {}\n", sums.join(" "));
        for (path, bytes) in [
            (&saved.patch, &*self.patch),
            (&saved.rules, rules.as_bytes()),
        ] {
            write(path, bytes)?;
        }
        Ok(saved)
    }

    fn refuse_edited(&self, saved: &Saved, new_patch_sum: &str) -> Result<(), Diagnostic> {
        let edited = |path: &Path| {
            Diagnostic::about(path, "this file is not as `unitosc layout` left it").with_help(KEPT)
        };
        let mut old_patch_sum = String::new();
        if let Some(bytes) = existing(&saved.rules)? {
            let text = String::from_utf8_lossy(&bytes);
            let (body, sums) = text.rsplit_once(SEAL).unwrap_or((&text, ""));
            match sums.split_whitespace().collect::<Vec<_>>()[..] {
                [rules, patch] if rules == checksum(body.as_bytes()) => {
                    old_patch_sum = patch.into()
                }
                [] if checksum(&bytes) == checksum(self.rules.as_bytes()) => {}
                _ => return Err(edited(&saved.rules)),
            }
        }
        match existing(&saved.patch)?.map(|bytes| checksum(&bytes)) {
            Some(sum) if sum != old_patch_sum && sum != new_patch_sum => Err(edited(&saved.patch)),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_untouched_files_are_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let save = |version: &str, force| {
            let layout = Layout {
                stem: "a".into(),
                extension: "pd",
                patch: version.into(),
                rules: format!("# {version}\n"),
            };
            layout.save(folder.path(), &folder.path().join("rules"), force)
        };
        save("one", false).unwrap();
        let Saved { patch, rules } = save("two", false).unwrap();
        let written = fs::read_to_string(&rules).unwrap();
        for edited in [format!("# mine\n{written}"), format!("{written}# mine\n")] {
            fs::write(&rules, edited).unwrap();
            assert!(save("three", false).is_err());
        }
        fs::write(&rules, written.replace('\n', "\r\n")).unwrap();
        save("three", false).unwrap();
        fs::write(&patch, "mine").unwrap();
        assert!(save("four", false).is_err());
        assert!(fs::read_to_string(&rules).unwrap().starts_with("# three"));
        save("four", true).unwrap();
        assert_eq!(fs::read_to_string(&patch).unwrap(), "four");
    }
}

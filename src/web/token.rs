//! The secret in the play page's link, which lets another device in.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt::Write as _, fs};

use arc_swap::ArcSwap;
use subtle::ConstantTimeEq;

const BYTES: usize = 16;

pub struct Token {
    text: ArcSwap<String>,
    file: Option<PathBuf>,
}

fn random() -> io::Result<String> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes.iter().fold(String::new(), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    }))
}

/// A file that is empty or damaged must not make a token that can be guessed.
fn read(file: &Path) -> Option<String> {
    let mut text = String::new();
    let mut start = fs::File::open(file).ok()?.take(4 * BYTES as u64);
    start.read_to_string(&mut text).ok()?;
    let text = text.trim();
    let is_whole = text.len() == 2 * BYTES && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_whole.then(|| text.into())
}

/// A temporary file is readable by its owner alone, and stays so when it is renamed.
fn write(file: &Path, text: &str) -> io::Result<()> {
    let attempt = || {
        let folder = file.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut draft = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(draft, "{text}")?;
        draft.persist(file).map(drop).map_err(io::Error::from)
    };
    attempt().map_err(|error| {
        io::Error::other(format!(
            "cannot keep the token in {}: {error}",
            file.display()
        ))
    })
}

impl Token {
    /// With the user's own data, and not beside a configuration that may be shared.
    pub fn usual_file() -> io::Result<PathBuf> {
        let folder = dirs::data_local_dir()
            .ok_or_else(|| io::Error::other("there is no home folder to keep the token in"))?;
        Ok(folder.join("unitosc").join("token"))
    }

    /// The one in that file, or else a new one, which is written there.
    pub fn load(file: PathBuf) -> io::Result<Self> {
        match read(&file) {
            Some(text) => Ok(Self {
                text: ArcSwap::from_pointee(text),
                file: Some(file),
            }),
            None => Self::create(Some(file)),
        }
    }

    /// With no file, it lasts until the proxy stops.
    pub fn create(file: Option<PathBuf>) -> io::Result<Self> {
        let text = ArcSwap::default();
        let token = Self { text, file };
        token.renew()?;
        Ok(token)
    }

    pub(super) fn renew(&self) -> io::Result<()> {
        let text = random()?;
        if let Some(file) = &self.file {
            write(file, &text)?;
        }
        self.text.store(Arc::new(text));
        Ok(())
    }

    pub(super) fn text(&self) -> Arc<String> {
        self.text.load_full()
    }

    pub(super) fn matches(&self, offered: &str) -> bool {
        self.text.load().as_bytes().ct_eq(offered.as_bytes()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_survives_a_restart_until_it_is_renewed() {
        let folder = tempfile::tempdir().unwrap();
        let load = || Token::load(folder.path().join("new/token")).unwrap();
        let token = load();
        let first = load().text();
        assert!(token.matches(&first));
        token.renew().unwrap();
        assert!(!token.matches(&first) && token.matches(&load().text()));
    }

    #[test]
    fn a_damaged_file_is_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("token");
        for damaged in ["", "abc", &"z".repeat(32)] {
            fs::write(&file, damaged).unwrap();
            let token = Token::load(file.clone()).unwrap();
            assert!(!token.matches(damaged));
            assert_eq!(read(&file).as_ref(), Some(&*token.text()));
        }
    }
}

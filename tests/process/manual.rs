//! Runs every example in the manual as a new user would: after `init`, from the top of its page.
//! It does so beside the demo, and beside `run` with AbletonOSC alone.
//!
//! `tests/scripts` runs those in Python, and `mcp.rs` the one for an agent.

use std::fs;
use std::path::{Path, PathBuf};

use unitosc::unstable::sim::Song;

use crate::stage::*;

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir("docs")
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.chain(["README.md".into()]).collect()
}

fn read(page: &Path) -> String {
    fs::read_to_string(page).unwrap().replace("\r\n", "\n")
}

/// What `init` writes, on free ports.
fn init(stage: &Stage) {
    fs::remove_file(stage.path("proxy.toml")).unwrap();
    stage.expect(0, "init");
    let mut config = stage.read("proxy.toml");
    for (usual, own) in [
        ("11000", stage.live),
        ("11001", stage.live_replies),
        ("11010", stage.layout),
        ("11011", stage.layout_replies),
        ("11012", free_address()),
        ("11020", stage.udp),
        ("11080", free_address()),
        ("11081", free_address()),
    ] {
        config = config.replace(usual, &own.port().to_string());
    }
    stage.write(
        "proxy.toml",
        &config.replace("# reply_address", "reply_address"),
    );
}

struct Reader {
    /// Started anew after each change of a file, since a reload takes a moment. It is dropped
    /// first, since Windows cannot remove a folder that is in use.
    proxy: Option<Process>,
    stage: Stage,
    is_beside_demo: bool,
}

/// The demo's Live set has more in it than AbletonOSC alone reaches.
fn without_count(printed: &str) -> String {
    match printed.contains(" values") {
        true => printed.replace(|letter: char| letter.is_ascii_digit(), ""),
        false => printed.into(),
    }
}

impl Reader {
    fn save(&mut self, name: &str, text: &str) {
        self.proxy = None;
        self.stage.write(name, text);
    }

    fn start(&self) -> Process {
        if !self.is_beside_demo {
            return self.stage.run();
        }
        let demo = self.stage.spawn("demo");
        demo.await_line("unitosc send");
        demo
    }

    fn run(&mut self, words: &str) -> String {
        if !words.starts_with("try") && words != "check" && self.proxy.is_none() {
            self.proxy = Some(self.start());
        }
        self.stage
            .expect(0, words)
            .replace('\\', "/")
            .replace("\r\n", "\n")
    }

    /// Gives false for a block that is not for this test.
    fn follow(&mut self, language: &str, text: &str) -> bool {
        match (language, text.lines().next().unwrap()) {
            ("toml", "# Add to proxy.toml") => {
                self.save("proxy.toml", &(self.stage.read("proxy.toml") + text));
            }
            ("toml", heading) => self.save(heading.strip_prefix("# ").unwrap(), text),
            ("json", _) => self.save(&format!("profiles/{}.json", text.len()), text),
            ("text", _) => {
                for message in text.lines() {
                    let printed = self.run(&format!("send {message}"));
                    assert!(!printed.contains("/unit/warning"), "{message}: {printed}");
                }
            }
            ("console", _) => {
                for example in text.split("$ unitosc ").skip(1) {
                    let (words, shown) = example.split_once('\n').unwrap();
                    let printed = self.run(words);
                    match words {
                        "check" => assert_has(&printed, &[shown]),
                        _ if self.is_beside_demo => assert_eq!(printed, shown, "{words}"),
                        _ => assert_eq!(without_count(&printed), without_count(shown), "{words}"),
                    }
                }
            }
            ("sh" | "python" | "jsonc" | "output", _) => return false,
            _ => panic!("nothing runs a block of {language:?}"),
        }
        true
    }
}

#[test]
fn every_example_works_with_abletonosc_alone() {
    follow_every_page(false);
}

#[test]
fn every_example_works_beside_the_demo() {
    follow_every_page(true);
}

fn follow_every_page(is_beside_demo: bool) {
    let mut followed = 0;
    // That page is for developers: its blocks are a diagram and Rust.
    for page in pages()
        .into_iter()
        .filter(|page| !page.ends_with("architecture.md"))
    {
        let text = read(&page);
        let blocks = Vec::from_iter(text.split("```").skip(1).step_by(2));
        if blocks.is_empty() {
            continue;
        }
        let (stage, _live) = Stage::with(Song::demo());
        init(&stage);
        let mut reader = Reader {
            stage,
            proxy: None,
            is_beside_demo,
        };
        for block in blocks {
            let (language, text) = block.split_once('\n').unwrap();
            followed += usize::from(reader.follow(language, text));
        }
        if !text.contains("$ unitosc check") {
            assert_has(&reader.run("check"), &["No problems found."]);
        }
    }
    assert!(followed >= 25, "{followed}");
}

/// The files and folders that a release archive has beside the binary.
fn archived() -> Vec<PathBuf> {
    let script = read(Path::new(".ci/archive"));
    let list = script
        .lines()
        .find_map(|line| line.strip_prefix("contents=(")?.strip_suffix(')'));
    let items = list.unwrap().split(' ');
    items.map(|item| fs::canonicalize(item).unwrap()).collect()
}

#[test]
fn every_link_leads_somewhere_in_the_release_archive() {
    let archived = archived();
    let anchor = |heading: &str| {
        let kept = |letter: char| letter.is_alphanumeric() || matches!(letter, ' ' | '-');
        let words = heading.replace(|letter| !kept(letter), "");
        words.trim().to_lowercase().replace(' ', "-")
    };
    for page in pages() {
        let text = read(&page);
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let path = match file {
                "" => page.clone(),
                _ => page.parent().unwrap().join(file),
            };
            let is_archived = |path: PathBuf| archived.iter().any(|item| path.starts_with(item));
            assert!(
                path.canonicalize().is_ok_and(is_archived),
                "{page:?} links to {link}"
            );
            if !section.is_empty() {
                let target = read(&path);
                let mut headings = target.lines().filter(|line| line.starts_with("##"));
                assert!(
                    headings.any(|line| anchor(line) == section),
                    "{page:?} links to {link}"
                );
            }
        }
    }
}

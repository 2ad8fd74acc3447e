//! The walls between modules that private fields cannot keep: layers, and no circles.

mod layers {
    pub mod circles;
    mod examples;
    mod module;
    pub mod uses;
}

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use layers::circles;
use layers::uses::{self, Use};

/// From the top down, each a folder or a file without its `.rs`. A module may use only those on
/// lower layers.
const LAYERS: &[&[&str]] = &[
    &[
        "src/engine/jobs/closing",
        "src/engine/jobs/packet",
        "src/engine/jobs/resume",
    ],
    &["src/engine/jobs/timed"],
    &["src/engine/jobs/inbound"],
    &["src/engine/jobs/cue"],
    &["src/engine/jobs/dispatch", "src/engine/jobs/check"],
    &["src/engine/jobs/snapshot"],
    &["src/engine/jobs/execute"],
    &["src/engine/jobs/feedback"],
    &[
        "src/engine/jobs/read",
        "src/engine/jobs/set",
        "src/engine/jobs/pass",
    ],
    &["src/engine/jobs/events", "src/engine/jobs/presence"],
    &["src/engine/jobs/find"],
    &["src/engine/jobs/waiting"],
    &["src/engine/jobs/refusal", "src/engine/jobs/attempt"],
    &["src/engine/parts/movers"],
    &[
        "src/engine/parts/calibration",
        "src/engine/parts/clients",
        "src/engine/parts/fades",
        "src/engine/parts/observer",
        "src/engine/parts/scheduler",
        "src/engine/parts/song",
        "src/engine/parts/timetable",
        "src/engine/parts/watches",
        "src/engine/parts/writer",
    ],
    &["src/engine/values"],
    &["src/engine/request"],
    &["src/engine/hand_check"],
    &["src/live/router"],
    &["src/live/disturbance", "src/live/pass"],
    &["src/live/scripts"],
    &["src/live/stock", "src/live/companion"],
    &["src/live/link"],
    &["src/context"],
];

fn uses_in_the_source() -> BTreeSet<Use> {
    uses::all(|file| fs::read_to_string(file).ok())
}

/// The entry of `LAYERS` that a module belongs to, and how far down that is.
fn layer_of(module: &Path) -> Option<(&'static str, usize)> {
    LAYERS.iter().enumerate().find_map(|(depth, layer)| {
        let entry = layer.iter().find(|entry| module.starts_with(entry))?;
        Some((*entry, depth))
    })
}

#[test]
fn no_module_uses_one_above_or_beside_it() {
    for entry in LAYERS.concat().into_iter().map(Path::new) {
        let exists = entry.is_dir() || entry.with_extension("rs").is_file();
        assert!(
            exists,
            "{entry:?} is in the table of layers, but not in the source"
        );
    }
    let mut faults = String::new();
    for it in uses_in_the_source() {
        if let Some((user, user_depth)) = layer_of(&it.user)
            && let Some((owner, owner_depth)) = layer_of(&it.owner)
            && user != owner
            && owner_depth <= user_depth
        {
            faults += &format!("{it}\n");
        }
    }
    assert!(faults.is_empty(), "\n{faults}");
}

#[test]
fn no_folder_has_modules_that_use_each_other_in_a_circle() {
    let uses = uses_in_the_source();
    let mut faults = String::new();
    for (folder, circles) in circles::by_folder(&uses) {
        for circle in circles {
            faults += &format!("A circle in {}:\n", folder.display());
            faults.extend(circle.iter().map(|it| format!("    {it}\n")));
        }
    }
    assert!(faults.is_empty(), "\n{faults}");
}

#[test]
fn nothing_below_the_seam_uses_the_engine() {
    for it in uses_in_the_source() {
        let is_below = it.user.starts_with("src/live") || it.user.starts_with("src/context");
        assert!(!is_below || !it.owner.starts_with("src/engine"), "{it}");
    }
}

fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    let Ok(entries) = fs::read_dir(path) else {
        let text = fs::read_to_string(path).unwrap();
        let product = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        return vec![(path.into(), product.into())];
    };
    entries
        .flat_map(|entry| sources(&entry.unwrap().path()))
        .collect()
}

#[test]
fn only_what_talks_to_abletonosc_knows_its_addresses() {
    let talkers = ["src/live/link", "src/live/stock", "src/live/pass"];
    let folders = ["src/engine", "src/live", "src/context"];
    for (path, text) in folders.into_iter().map(Path::new).flat_map(sources) {
        assert!(
            talkers.iter().any(|talker| path.starts_with(talker)) || !text.contains("/live/"),
            "{path:?}"
        );
    }
}

//! The walls inside the engine that private fields cannot keep.

use std::fs;
use std::path::{Path, PathBuf};

/// From the top down. A module may use those on lower layers, and leaves may use each other.
const LAYERS: [&[&str]; 5] = [
    &["commands"],
    &[
        "clients",
        "scheduler",
        "song",
        "calibration",
        "writer",
        "fades",
        "timetable",
        "watches",
        "observer",
    ],
    &["values"],
    &["backend"],
    &[
        "context", "timers", "request", "ids", "outbox", "stats", "monitor", "hand",
    ],
];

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

fn module(name: &str) -> Vec<(PathBuf, String)> {
    let folder = Path::new("src/engine").join(name);
    sources(&if folder.exists() {
        folder
    } else {
        folder.with_extension("rs")
    })
}

#[test]
fn no_module_uses_one_above_or_beside_it() {
    for (depth, layer) in LAYERS.iter().enumerate() {
        let barred = LAYERS[..(depth + 1).min(LAYERS.len() - 1)].concat();
        for name in *layer {
            for (path, text) in module(name) {
                let is_top = path.parent().unwrap().ends_with("engine")
                    || path.ends_with(Path::new(name).join("mod.rs"));
                for other in barred.iter().filter(|other| *other != name) {
                    let uses = text.contains(&format!("engine::{other}"))
                        || is_top && text.contains(&format!("super::{other}"));
                    assert!(!uses, "{path:?} uses {other}");
                }
            }
        }
    }
}

#[test]
fn only_the_stock_back_end_knows_abletonoscs_addresses() {
    for (path, text) in sources(Path::new("src/engine")) {
        assert!(
            path.starts_with("src/engine/backend/stock") || !text.contains("/live/"),
            "{path:?}"
        );
    }
}

//! Any bytes as a profile, as a snapshot and as a `proxy.toml`, in any encoding.
#![no_main]

use std::fs;

use libfuzzer_sys::fuzz_target;
use unitosc::unstable::config::Config;
use unitosc::unstable::curve::Goal;
use unitosc::unstable::profile::{self, Calibration, Library, ProfileFile};
use unitosc::unstable::snapshot::Snapshot;
use unitosc::unstable::source::Source;
use unitosc::unstable::source::toml::{Document, Node};

/// The loader looks host names up, and a fuzzer must not send its inventions to a name server.
fn may_name_a_host(node: Node) -> bool {
    let is_host = |text: &str| text.contains(':') && text.parse::<std::net::SocketAddr>().is_err();
    let mut children = node.entries().or(node.list()).into_iter().flatten();
    node.text().is_ok_and(is_host) || children.any(may_name_a_host)
}

fn play(calibration: &Calibration) {
    let (curve, range) = (calibration.curve(), calibration.range);
    if let Some((low, high)) = curve.extent()
        && let Some(aim) = curve.aim(Goal::Amount(low.midpoint(high), curve.unit()), 0)
    {
        assert!((range.min..=range.max).contains(&aim.raw), "{aim:?}");
    }
}

fuzz_target!(|data: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path();
    fs::write(path, data).unwrap();

    if let Ok(source) = Source::read(path, 1 << 20) {
        if !Document::parse(&source).is_ok_and(|document| may_name_a_host(document.root())) {
            drop(Config::parse(&source, "").map_err(|problem| problem.to_string()));
        }
        drop(Snapshot::parse(&source).map_err(|problem| problem.to_string()));
    }
    let loaded = match profile::read(path) {
        Ok(loaded) => loaded,
        Err(problem) => return drop(problem.to_string()),
    };
    Library::new([&loaded]);
    match loaded {
        ProfileFile::Sketch(sketch) => sketch.outline().for_each(|it| play(&it)),
        ProfileFile::Measured(measured) => {
            measured.calibrations().for_each(|it| play(it));
            fs::write(path, measured.to_json().unwrap()).unwrap();
            profile::read(path).expect("a saved profile loads");
        }
    }
});

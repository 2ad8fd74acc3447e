//! A Live set of the size that bands take on stage, for testing the play page.

use crate::sim::devices::{compressor, eq_eight, large_plugin};
use crate::sim::{Song, Track};

/// Within a group, the names differ only after their first words.
const GROUPS: [&str; 7] = [
    "Backing Vocals",
    "Backing Guitars",
    "Orchestra Strings",
    "Orchestra Brass",
    "Percussion Overdubs",
    "Synthesizer Layers",
    "Playback Stems From The Second Album",
];
const PARTS: [&str; 8] = [
    "Left High",
    "Left Low",
    "Right High",
    "Right Low",
    "Verse 1",
    "Verse 2",
    "Chorus 1",
    "Chorus 2",
];

/// With the demo's four tracks and the band's, there are then sixty. The first new one has a
/// plug-in with 80 parameters.
pub fn add_tracks(song: &mut Song) {
    let first = song.tracks.len();
    for group in GROUPS {
        for part in PARTS {
            let devices = vec![eq_eight(), compressor()];
            song.tracks
                .push(Track::new(&format!("{group} {part}"), devices));
        }
    }
    song.tracks.pop();
    song.tracks[first].devices.insert(0, large_plugin());
}

//! Random requests, faults and edits. Whatever happens, the proxy writes no parameter that nobody
//! asked for, leaves no track muted and no sweep unrestored, and keeps passing traffic.

use std::collections::{HashMap, HashSet};

use unitosc::unstable::sim::{Song, Track, devices};

use crate::stage::{Faults, Stage, TICK};

/// What is known of the set may be a second old, and a datagram may be late after that.
const GRACE_TICKS: u64 = 13;

const SET: [(&str, &str, &str, [&str; 2]); 5] = [
    ("Bass", "Auto Filter", "Frequency", ["300 Hz", "5.00 kHz"]),
    ("Bass", "Auto Filter", "Filter Type", ["Notch", "Comb"]),
    ("Bass", "Compressor", "Ratio", ["3.00 : 1", "8.00 : 1"]),
    ("Keys", "Reverb", "Decay Time", ["2.20 s", "500 ms"]),
    (
        "Old Pad",
        "Auto Filter",
        "Frequency",
        ["120 Hz", "2.00 kHz"],
    ),
];

/// These are only ever calibrated, so they must end as they began.
const CALIBRATED: [(&str, &str, &str); 4] = [
    ("Bass", "Auto Filter", "Resonance"),
    ("Keys", "Reverb", "Predelay"),
    ("Keys", "Delay", "Device On"),
    ("Old Pad", "Auto Filter", "Resonance"),
];

fn find(song: &Song, (track, device, name): (&str, &str, &str)) -> (usize, usize) {
    let at = song
        .tracks
        .iter()
        .position(|other| other.name == track)
        .unwrap();
    let index = song.tracks[at]
        .devices
        .iter()
        .position(|other| other.name == device)
        .unwrap();
    assert!(song.find_parameter(at, index, name).is_some());
    (at, index)
}

fn parameter<'a>(
    song: &'a Song,
    names: (&str, &str, &str),
) -> &'a unitosc::unstable::sim::Parameter {
    let (track, device) = find(song, names);
    song.parameter(track, device, names.2)
}

fn disturb(stage: &mut Stage, edits: &mut Vec<u64>) {
    let dice = &mut stage.dice;
    let kind = dice.u8(0..12);
    println!("tick {}: disturbance {kind}", stage.live.ticks());
    let tracks = &mut stage.live.song.tracks;
    match kind {
        0 => {
            stage.faults = Faults {
                loss: 0.1,
                duplicates: 0.03,
                delays: 0.03,
            }
        }
        1 | 2 => stage.faults = Faults::default(),
        3 => {
            stage.live.frozen = true;
            let ticks = dice.u32(2..60);
            stage.ticks(ticks);
            stage.live.frozen = false;
            stage.ticks(3);
        }
        4 => {
            let (a, b) = (dice.usize(..tracks.len()), dice.usize(..tracks.len()));
            if dice.bool() {
                tracks.swap(a, b)
            } else {
                tracks[a].devices.reverse()
            }
            edits.push(stage.live.ticks());
            // The one known gap: a mute on its way now hits another track, and only the next
            // tick's replies can tell. So those are neither lost nor cut off by a kill.
            let faults = std::mem::take(&mut stage.faults);
            stage.ticks(4);
            stage.faults = faults;
        }
        5 => {
            let recording = dice.u8(0..3) == 0;
            stage.live.set_recording(recording);
        }
        6 => stage.restart(),
        7 => stage.send_as(2, "/live/track/get/name 99"),
        8 if stage.faults.loss == 0.0 => {
            stage.ticks(2);
            stage.send_as(2, "/live/song/create_audio_track 0");
        }
        9 => stage.send_as(2, "/live/device/start_listen/parameter/value 1 0 1"),
        _ => {}
    }
}

fn request(stage: &mut Stage) {
    let line = if stage.dice.u8(0..4) == 0 {
        let (track, device, name) = CALIBRATED[stage.dice.usize(..CALIBRATED.len())];
        format!("/unit/device/calibrate '{track}' '{device}' '{name}'")
    } else {
        let (track, device, name, texts) = SET[stage.dice.usize(..SET.len())];
        format!(
            "/unit/device/set '{track}' '{device}' '{name}' '{}'",
            texts[stage.dice.usize(..2)]
        )
    };
    stage.send(&line);
}

fn run(seed: u64) {
    let mut song = Song::demo();
    song.tracks
        .push(Track::new("Spare", vec![devices::utility()]));
    song.tracks[3].mute = true;
    song.parameter_mut(2, 1, "Predelay").lag_ticks = 1;
    let mutes: HashMap<_, _> = song
        .tracks
        .iter()
        .map(|track| (track.name.clone(), track.mute))
        .collect();
    let named = SET.map(|(track, device, name, _)| (track, device, name));
    let asked: HashSet<_> = named
        .iter()
        .chain(&CALIBRATED)
        .map(|&names| parameter(&song, names).id)
        .collect();
    let before = CALIBRATED.map(|names| parameter(&song, names).value);

    let (mut stage, mut edits) = (Stage::new(song, |_| {}), Vec::new());
    stage.dice.seed(seed);
    stage.lingers = seed.is_multiple_of(2);
    for _ in 0..40 {
        if stage.dice.bool() {
            request(&mut stage)
        } else {
            disturb(&mut stage, &mut edits)
        }
        let pause = stage.dice.u32(0..60);
        stage.run(TICK / 10 * pause);
    }
    stage.faults = Faults::default();
    stage.live.set_recording(false);
    stage.ticks(400);

    let follows_edit = |tick: u64| {
        edits
            .iter()
            .any(|&edit| (edit..=edit + GRACE_TICKS).contains(&tick))
    };
    for write in &stage.live.writes {
        assert!(
            asked.contains(&write.id) || follows_edit(write.tick),
            "seed {seed}: {write:?}"
        );
    }
    for track in &stage.live.song.tracks {
        // After a kill, a set that is not as the sweep left it is reported instead. A doubled
        // datagram can make it so.
        let warning = format!("track {:?} is left muted", track.name);
        let was_reported = stage.warnings.iter().any(|text| text.ends_with(&warning));
        assert!(
            !track.mute || mutes.get(&track.name) == Some(&true) || was_reported,
            "seed {seed}: {} is left muted",
            track.name
        );
    }
    for (names, before) in CALIBRATED.into_iter().zip(before) {
        let parameter = parameter(&stage.live.song, names);
        let was_hit = stage.live.writes.iter().any(|write| {
            write.id == parameter.id
                && !write.muted
                && write.raw != before
                && follows_edit(write.tick)
        });
        assert!(
            parameter.value == before || was_hit,
            "seed {seed}: {names:?} is left at {}",
            parameter.value
        );
    }
    assert!(stage.journal.is_none(), "seed {seed}");

    stage.heard.clear();
    for (track, device, name, [text, _]) in SET {
        let heard = stage.ask(&format!(
            "/unit/device/set '{track}' '{device}' '{name}' '{text}'"
        ));
        assert_eq!(
            parameter(&stage.live.song, (track, device, name)).text(),
            text,
            "seed {seed}: {heard:?}"
        );
    }
    stage.send_as(3, "/live/test");
    stage.ticks(2);
    assert_eq!(stage.take(3), ["/live/test ok"], "seed {seed}");
}

/// `CHAOS_SEEDS=0..5000` searches further.
#[test]
fn the_promise_holds_through_random_faults_and_edits() {
    let seeds = std::env::var("CHAOS_SEEDS").unwrap_or("0..60".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let seeds = first.parse().unwrap()..end.parse().unwrap();
    let failed: Vec<u64> = seeds
        .filter(|&seed| std::panic::catch_unwind(|| run(seed)).is_err())
        .collect();
    assert_eq!(failed, [0; 0]);
}

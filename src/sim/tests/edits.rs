//! A person's edits, and what Live changes along with them.

use std::collections::HashSet;

use super::*;

fn named(names: &[&str]) -> Song {
    let tracks = names.iter().map(|name| Track::new(name, Vec::new()));
    Song::new(tracks.collect())
}

fn names(tracks: &[Track]) -> Vec<&str> {
    tracks.iter().map(|track| track.name.as_str()).collect()
}

fn sends(track: &Track) -> Vec<f64> {
    track.sends.iter().map(|send| send.value).collect()
}

#[test]
fn default_names_follow_their_place_and_typed_numbers_do_not() {
    let mut song = named(&["#-Conga", "# Vox", "3-Typed"]);
    assert_eq!(names(&song.tracks), ["1-Conga", "2 Vox", "3-Typed"]);
    let conga = song.tracks[0].id();
    let new = song.insert_track(0, Track::new("#-Audio", Vec::new()));
    assert_eq!(
        names(&song.tracks),
        ["1-Audio", "2-Conga", "3 Vox", "3-Typed"]
    );
    song.move_to(conga, 9);
    assert_eq!(
        names(&song.tracks),
        ["1-Audio", "2 Vox", "3-Typed", "4-Conga"]
    );
    song.rename(conga, "4 Hands");
    song.delete(new);
    assert_eq!(names(&song.tracks), ["1 Vox", "3-Typed", "4 Hands"]);
    assert_eq!(song.undo_delete(), Some(new));
    assert_eq!(
        names(&song.tracks),
        ["1-Audio", "2 Vox", "3-Typed", "4 Hands"]
    );
    assert_eq!(song.undo_delete(), None);
}

#[test]
fn a_new_track_has_another_colour_and_a_duplicate_the_same() {
    let mut song = named(&["A", "B"]);
    song.insert_track(1, Track::new("C", Vec::new()));
    let colors = HashSet::<i32>::from_iter(song.tracks.iter().map(|track| track.color));
    assert_eq!(colors.len(), 3);
    let copy = song.duplicate(song.tracks[0].id());
    assert_eq!(copy, Some(song.tracks[1].id()));
    assert_eq!(song.tracks[0].color, song.tracks[1].color);
    assert_ne!(song.tracks[0].id(), song.tracks[1].id());
    assert_ne!(song.tracks[0].sends[0].id, song.tracks[1].sends[0].id);
}

#[test]
fn returns_are_relettered_and_their_sends_go_with_them() {
    let mut song = named(&["Vox"]);
    let reverb = song.returns[0].id();
    let wedge = song.add_return("Wedge", Vec::new()).unwrap();
    for (send, raw) in song.tracks[0].sends.iter_mut().zip([0.25, 0.5, 0.75]) {
        send.value = raw;
    }
    let to_reverb = song.tracks[0].sends[0].id;
    song.move_to(wedge, 0);
    assert_eq!(names(&song.returns), ["A-Wedge", "B-Reverb", "C-Delay"]);
    assert_eq!(sends(&song.tracks[0]), [0.75, 0.25, 0.5]);
    song.delete(reverb);
    assert_eq!(names(&song.returns), ["A-Wedge", "B-Delay"]);
    assert_eq!(sends(&song.tracks[0]), [0.75, 0.5]);
    song.insert_track(1, Track::new("New", Vec::new()));
    song.undo_delete();
    assert_eq!(sends(&song.tracks[0]), [0.75, 0.25, 0.5]);
    assert_eq!(song.tracks[0].sends[1].id, to_reverb);
    assert_eq!(sends(&song.tracks[1]), [0.0; 3]);
}

#[test]
fn a_track_that_comes_back_has_its_sends_in_the_present_order() {
    let mut song = named(&["Vox"]);
    song.tracks[0].sends[0].value = 0.5;
    song.delete(song.tracks[0].id());
    song.move_to(song.returns[0].id(), 1);
    song.undo_delete();
    assert_eq!(sends(&song.tracks[0]), [0.0, 0.5]);
}

#[test]
fn a_device_keeps_its_id_wherever_it_goes() {
    let mut song = Song::deep();
    let [delay, rack] = ["Keys>Delay", "Keys>Split"].map(|path| song.device_at(path).id);
    let low = song.track_at("Keys>Split>Low").id();
    assert!(!song.move_device(rack, low, 0));
    assert_eq!(song.tracks[2].devices[3].id, rack);
    assert!(song.move_device(delay, low, 0) && song.rename(delay, "Echo"));
    let copy = song.duplicate(delay).unwrap();
    assert!(song.move_to(copy, 0) && song.delete(delay) && !song.delete(delay));
    assert!(song.device_by_id(delay).is_none());
    song.undo_delete();
    let devices = &song.track_by_id(low).unwrap().devices;
    assert_eq!([devices[0].id, devices[1].id], [copy, delay]);
    assert_eq!(devices[1].name, "Echo");
}

#[test]
fn abletonosc_edits_have_the_same_effects() {
    let mut live = Live::new(named(&["# Vox"]));
    let lines = [
        "song/create_midi_track 0",
        "song/delete_return_track 0",
        "song/get/track_names",
        "track/get/send 1 1",
    ];
    assert_eq!(
        tick(&mut live, &lines),
        [
            "song/get/track_names 1-MIDI 2 Vox",
            "error Error handling OSC message: Index out of range"
        ]
    );
    tick(&mut live, &["song/create_return_track"]);
    assert_eq!(names(&live.song.returns), ["A-Delay", "B-Return"]);
}

//! WebSockets as clients of the engine, and their limits on both ports.

use std::io::Write;

use serde_json::json;
use tungstenite::Message as Frame;
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Mixer, Song, Track};
use unitosc::unstable::web::limits::{MAX_FRAME, MAX_SOCKETS, MESSAGES_PER_SECOND};

use crate::stage::*;

fn client_count(stage: &Stage) -> usize {
    stage.post("state", json!({}))["clients"]
        .as_array()
        .unwrap()
        .len()
}

#[test]
fn a_page_is_a_client_until_it_closes() {
    let stage = Stage::new(Song::demo());
    let mut page = stage.pages().socket("/api/play");
    page.send("/unit/track/Bass/volume/text", &[]);
    page.until("0.0 dB");
    stage
        .live
        .with(|live| live.turn_mixer(1, Mixer::Volume, 0.7));
    page.until("-6.0 dB");
    page.send("/unit/track/Bass/volume", &[Arg::Int(-12)]);
    page.until("-12.0 dB");
    eventually(|| (client_count(&stage) == 1).then_some(()));
    assert!(stage.live.with(|live| live.listener_count()) > 0);
    drop(page);
    eventually(|| (client_count(&stage) == 0).then_some(()));
    eventually(|| (stage.live.with(|live| live.listener_count()) == 0).then_some(()));
}

#[test]
fn a_page_hears_of_a_new_track_and_of_a_silent_live() {
    let stage = Stage::new(Song::demo());
    let mut page = stage.pages().socket("/api/play");
    page.until(r#""liveAnswers":true"#);
    stage.post("tracks", json!({}));
    stage
        .live
        .with(|live| live.by_hand(|song| song.tracks.push(Track::new("Vox", Vec::new()))));
    page.until("setChanged");
    stage.live.with(|live| live.frozen = true);
    page.until(r#""liveAnswers":false"#);
}

#[test]
fn no_other_page_can_open_one() {
    let stage = Stage::new(Song::demo());
    let sockets = [
        (stage.pages(), "/api/play"),
        (stage.pages(), "/api/dashboard"),
        (stage.oscquery(), "/"),
    ];
    for (port, path) in sockets {
        for origin in ["http://other.example", "http://127.0.0.1:1", "null"] {
            assert_eq!(
                port.try_socket(path, Some(origin)).err(),
                Some(403),
                "{path} {origin}"
            );
        }
        assert!(
            port.try_socket(path, Some(&format!("http://{}", port.0)))
                .is_ok()
        );
    }
}

#[test]
fn there_is_room_for_only_so_many() {
    let stage = Stage::new(Song::demo());
    let mut open = Vec::from_iter((0..MAX_SOCKETS).map(|_| stage.oscquery().socket("/")));
    assert_eq!(stage.oscquery().try_socket("/", None).err(), Some(503));
    stage.pages().socket("/api/play").until("liveAnswers");
    open.pop();
    eventually(|| stage.oscquery().try_socket("/", None).ok());
}

#[test]
fn rubbish_is_passed_over_and_a_frame_too_long_closes_it() {
    let stage = Stage::new(Song::demo());
    let mut socket = stage.oscquery().socket("/");
    let rubbish = [
        Frame::binary(vec![]),
        Frame::binary(vec![0xff; 7]),
        Frame::text("{"),
        Frame::text("[]"),
    ];
    rubbish
        .into_iter()
        .for_each(|frame| socket.0.send(frame).unwrap());
    socket.send("/unit/ping", &[]);
    assert_eq!(socket.next().unwrap(), "/unit/pong");
    let _ = socket.0.send(Frame::binary(vec![0; MAX_FRAME + 1]));
    let _ = socket.0.send(Frame::binary(osc::encode("/unit/ping", &[])));
    assert_eq!(socket.next(), None);
}

#[test]
fn a_flood_is_slowed_down_and_its_last_value_lands() {
    let stage = Stage::new(Song::demo());
    let mut socket = stage.oscquery().socket("/");
    let start = std::time::Instant::now();
    for step in (0..3 * MESSAGES_PER_SECOND).rev() {
        socket.send(
            "/unit/track/Bass/volume",
            &[Arg::Float(-6.0 - step as f32 / 100.0)],
        );
    }
    socket.send("/unit/sync", &[]);
    socket.until("/unit/synced");
    // A slow machine only makes it later.
    assert!(start.elapsed().as_secs_f32() > 1.9);
    let volume = stage.live.with(|live| live.song.tracks[1].volume.value);
    assert!((volume - 0.7).abs() < 1e-4, "{volume}");
}

#[test]
fn one_that_never_reads_is_cut_off_and_holds_up_nobody() {
    let stage = Stage::new(Song::demo());
    // In a slow build the flood can outlast the status's own wait, so its error is a "not yet".
    let await_clients = |count| {
        eventually(|| {
            let state = stage.post("state", json!({}));
            (state["clients"].as_array()?.len() == count).then_some(())
        })
    };
    let mut stalled = stage.oscquery().socket("/");
    let stream = stalled.0.get_mut();
    stream
        .set_write_timeout(Some(std::time::Duration::from_millis(100)))
        .unwrap();
    socket2::SockRef::from(&*stream)
        .set_recv_buffer_size(4096)
        .unwrap();
    // A masked frame that asks for a long answer.
    let question = osc::encode("/unit/stats", &[]);
    let frame = [
        &[0x82, 0x80 | question.len() as u8, 0, 0, 0, 0][..],
        &question,
    ]
    .concat();
    stream.write_all(&frame.repeat(3000)).unwrap();
    await_clients(1);
    let mut other = stage.oscquery().socket("/");
    other.send("/unit/track/Bass/volume", &[Arg::Int(-6)]);
    other.send("/unit/sync", &[]);
    assert_eq!(other.next().unwrap(), "/unit/synced");
    drop(other);
    await_clients(0);
}

//! The protocol, driven with short lines of text. `#Name` stands for the handle last seen with that name.

use std::net::UdpSocket;

use proptest::prelude::*;
use rosc::OscType;

use super::*;
use crate::sim::{Live, Server, Song, Track, devices, packet};
use crate::testing::seeded;

struct Proxy {
    live: Live,
    port: u16,
    session: i32,
    seq: i32,
    handles: Vec<(String, i32)>,
}

impl Proxy {
    fn new(song: Song) -> Self {
        let mut live = Live::new(song);
        live.companion.load();
        let mut proxy = Self {
            live,
            port: 1,
            session: 7,
            seq: 0,
            handles: Vec::new(),
        };
        proxy.ask("/hello");
        proxy.ask("/list # 0 tracks; /list # 0 others");
        proxy
    }

    /// With the parameters of one of a track's devices known.
    fn at(song: Song, track: &str, device: &str) -> Self {
        let mut proxy = Self::new(song);
        proxy.ask(&format!("/list # #{track} devices"));
        proxy.ask(&format!("/describe # #{device}"));
        proxy
    }

    /// Requests are separated by `;`, and a lone `#` is the next `SEQ`.
    fn datagram(&mut self, lines: &str) -> Vec<u8> {
        let mut requests = Vec::new();
        for line in lines.split("; ") {
            let mut words = line.split(' ');
            let mut request = message(words.next().unwrap(), []);
            for word in words {
                self.seq += i32::from(word == "#");
                let number = word
                    .parse()
                    .map(OscType::Int)
                    .or(word.parse().map(OscType::Float));
                request.args.push(match word.strip_prefix('#') {
                    Some("") => self.seq.into(),
                    Some(name) => self
                        .handles
                        .iter()
                        .rfind(|it| it.0 == name)
                        .expect(name)
                        .1
                        .into(),
                    None => number.unwrap_or(word.into()),
                });
            }
            requests.push(request);
        }
        wire::bundle(
            message("/to", [VERSION, self.session, self.seq].map(Into::into)),
            requests,
        )
    }

    /// All messages of one turn.
    fn turn(&mut self) -> Vec<String> {
        self.live.serve_companion();
        let mut lines = Vec::new();
        for (_, datagram) in self.live.companion.take_replies() {
            assert!(datagram.len() <= 9216);
            for message in packet::unpack(&datagram).unwrap() {
                let mut line = message.addr;
                for (at, arg) in message.args.iter().enumerate() {
                    line += &match (arg, message.args.get(at + 1)) {
                        (&OscType::Int(handle @ 0x4000_0000..), Some(OscType::String(name))) => {
                            self.handles.push((name.replace(' ', "_"), handle));
                            String::new()
                        }
                        (OscType::Int(0x4000_0000..), _) => " #".into(),
                        (OscType::Int(number), _) => format!(" {number}"),
                        (OscType::Float(number), _) => format!(" {number:?}"),
                        (other, _) => format!(" {}", other.clone().string().unwrap()),
                    };
                }
                lines.push(line);
            }
        }
        lines
    }

    fn exchange(&mut self, lines: &str) -> Vec<String> {
        let datagram = self.datagram(lines);
        self.live
            .companion
            .receive(([127, 0, 0, 1], self.port).into(), &datagram);
        self.turn()
    }

    /// Without the header and `/done`.
    fn ask(&mut self, lines: &str) -> Vec<String> {
        let mut answers = self.exchange(lines);
        answers.retain(|line| !line.starts_with("/from") && !line.starts_with("/done"));
        answers
    }
}

fn synth() -> Song {
    Song::new(vec![Track::new("Lead", vec![devices::synth_plugin()])])
}

#[test]
fn a_chain_of_a_midi_rack_has_no_mixer() {
    let rack = devices::midi_rack("Arps", vec![Track::chain("Up", Vec::new())]);
    let mut proxy = Proxy::at(
        Song::new(vec![Track::midi("Lead", vec![rack])]),
        "Lead",
        "Arps",
    );
    proxy.ask("/list # #Arps chains");
    assert_eq!(
        proxy.ask("/describe # #Up"),
        ["/device 6 ChainMixerDevice ChainMixerDevice", "/end 6 0"]
    );
    assert_eq!(
        proxy.ask("/get # #Up 0; /set # #Up 1 0.5; /listen # #Up 0; /set # #Up 100 1.0"),
        ["/failed 7 absent", "/failed 8 absent", "/failed 9 absent"]
    );
    assert!(proxy.live.song.track_at("Lead>Arps>Up").mute);
}

#[test]
fn a_meter_is_the_louder_channel_and_midi_is_silence() {
    let tracks = vec![
        Track::new("Vox", Vec::new()),
        Track::midi("Notes", Vec::new()),
    ];
    let mut proxy = Proxy::new(Song::new(tracks));
    for track in &mut proxy.live.song.tracks {
        (track.meter, track.meter_right) = (0.25, 0.5);
    }
    assert_eq!(
        proxy.ask("/get # #Vox 104; /get # #Notes 104"),
        ["/value 3 0.5  0 0.0 0.0 0", "/value 4 0.0  0 0.0 0.0 0"]
    );
}

#[test]
fn a_late_read_catches_up_in_the_next_turn() {
    let mut proxy = Proxy::new(Song::demo());
    proxy.live.song.tracks[1].panning.reads_late = true;
    let late = proxy.ask("/set # #Bass 1 0.5; /get # #Bass 1");
    assert!(late[0].starts_with("/value 4 0.0 C"), "{late:?}");
    assert!(proxy.ask("/get # #Bass 1")[0].starts_with("/value 5 0.5 25R"));
}

#[test]
fn one_sender_at_a_time_has_a_session_until_it_falls_silent() {
    let mut proxy = Proxy::new(Song::demo());
    assert_eq!(proxy.exchange("/ping"), ["/from 2 7 3", "/done 2 0"]);
    proxy.port = 2;
    proxy.session = 8;
    assert_eq!(
        proxy.exchange("/set # #Bass 0 0.5"),
        ["/from 2 8 0", "/unknown"]
    );
    assert_eq!(proxy.ask("/hello"), ["/busy"]);
    assert_eq!(proxy.ask("/report"), ["/line A simulated Live", "/end 0 1"]);
    (0..BUSY).for_each(|_| drop(proxy.turn()));
    assert_eq!(proxy.ask("/hello")[1], "/tempo 120.0 4 4");
    assert_eq!(proxy.ask("/get # #Bass 0"), ["/failed 4 gone"]);
    (0..=SILENCE).for_each(|_| drop(proxy.turn()));
    assert_eq!(proxy.ask("/ping"), ["/unknown"]);
    proxy.live.companion.other_version = Some(9);
    assert_eq!(proxy.exchange("/hello"), ["/from 9 8 0"]);
    assert_eq!(proxy.live.writes, []);
}

#[test]
fn a_set_load_makes_a_new_script_and_a_freeze_only_delays() {
    let mut proxy = Proxy::new(Song::demo());
    proxy.live.frozen = true;
    assert!(proxy.exchange("/ping").is_empty());
    proxy.live.frozen = false;
    assert_eq!(proxy.turn()[1], "/done 2 0");
    proxy.live.load(Song::deep());
    assert_eq!(proxy.ask("/ping"), ["/bye", "/unknown"]);
    proxy.live.companion.crash();
    assert!(proxy.exchange("/hello").is_empty());
}

#[test]
fn the_whole_set_is_listed_and_written_while_abletonosc_sees_its_part() {
    let mut proxy = Proxy::new(Song::deep());
    assert_eq!(
        proxy.ask("/list # 0 others"),
        [
            "/part 3 0 A-Hall 0 16744448 1 B-Echo 0 16744448 1 Main 0 16744448 1",
            "/end 3 3"
        ]
    );
    assert_eq!(
        proxy.ask("/describe # #Main")[..2],
        [
            "/device 4 MixerDevice MixerDevice",
            "/part 4 0 Volume 0.0 1.0 0 Pan -1.0 1.0 0 Cue 0.0 1.0 0 Crossfader -1.0 1.0 0"
        ]
    );
    for step in [
        "#Keys devices",
        "#Split chains",
        "#High devices",
        "#Space chains",
        "#Wet devices",
    ] {
        proxy.ask(&format!("/list # {step}"));
    }
    proxy.ask("/describe # #Auto_Filter");
    proxy
        .live
        .by_hand(|song| song.track_at("Keys>Split>High").mute = true);
    proxy.ask("/set # #Frequency -1 0.69897; /set # #Wet 0 0.25; /set # #Crossfader -1 1.0");
    let song = &mut proxy.live.song;
    let path = "Keys>Split>High>Space>Wet";
    assert_eq!(
        song.parameter_at(&format!("{path}>Auto Filter>Frequency"))
            .text(),
        "2.50 kHz"
    );
    assert_eq!(song.track_at(path).volume.text(), "-6.02 dB");
    let written = proxy
        .live
        .writes
        .iter()
        .map(|it| (it.track, it.device, it.muted));
    assert_eq!(
        Vec::from_iter(written),
        [(2, Some(3), true), (2, Some(3), true), (6, None, false)]
    );
    assert_eq!(song.tracks.len(), 4);
}

#[test]
fn a_long_list_takes_several_turns_and_a_change_is_told_once() {
    let tracks = (0..200).map(|n| Track::new(&format!("{n:é>99}"), Vec::new()));
    let mut proxy = Proxy::new(Song::new(tracks.collect()));
    assert_eq!(proxy.turn().last().unwrap(), "/done 2 0");
    assert_eq!(
        proxy.exchange("/list # 0 tracks").last().unwrap(),
        "/done 3 1"
    );
    assert!(proxy.turn().contains(&"/end 3 200".into()));
    assert_eq!(proxy.handles.len(), 403);
    for told in [&["/changed 0"][..], &[]] {
        proxy.live.by_hand(|song| song.tracks.swap(0, 1));
        assert_eq!(proxy.ask("/ping"), told);
    }
}

#[test]
fn a_set_follows_its_thing_and_is_not_undone_by_an_older_one() {
    let mut proxy = Proxy::new(Song::demo());
    assert_eq!(proxy.ask("/listen # #Bass 1"), ["/push # 1 0.0 C"]);
    proxy.live.song.tracks.reverse();
    assert_eq!(
        proxy.ask("/set 9 #Bass 1 0.5; /set 8 #Bass 1 0.25; /get 10 #Bass 1; /set 11 #Bass 1 1.5"),
        [
            "/value 10 0.5 25R 9 0.0 0.5 0",
            "/failed 11 range",
            "/changed 0",
            "/push # 1 0.5 25R"
        ]
    );
    assert!(
        proxy
            .ask("/unlisten 12 #Bass 1; /set 13 #Bass 1 0.75")
            .is_empty()
    );
    proxy.live.song.tracks[2].volume.enabled = false;
    assert_eq!(proxy.ask("/set 14 #Bass 0 0.5"), ["/failed 14 disabled"]);
}

#[test]
fn texts_write_nothing_and_keep_off_the_ends_of_a_plug_in() {
    let mut proxy = Proxy::at(synth(), "Lead", "Prism_Synth");
    assert_eq!(proxy.ask("/texts # #Voices 0.01 0.99")[0], "/part 5 0 1 16");
    assert_eq!(proxy.ask("/texts # #Voices 0.5 1.0"), ["/failed 6 range"]);
    assert_eq!(
        proxy.ask("/texts # #Device_On 0.0 1.0")[0],
        "/part 7 0 Off On"
    );
    proxy.live.song.parameter_mut(0, 0, "Voices").is_deaf = true;
    assert_eq!(proxy.ask("/texts # #Voices 0.01 0.99")[0], "/part 8 0 9 9");
    assert_eq!(proxy.live.writes, []);
}

#[test]
fn the_end_of_a_fragile_parameter_crashes_live() {
    let mut proxy = Proxy::at(Song::demo(), "Bass", "Auto_Filter");
    proxy.live.song.parameter_mut(1, 0, "Resonance").is_fragile = true;
    assert_eq!(proxy.ask("/texts # #Resonance 0.0")[1], "/end 5 1");
    assert!(proxy.ask("/texts # #Resonance 1.0").is_empty());
    assert_eq!(
        proxy.live.crashes,
        [proxy.live.song.parameter(1, 0, "Resonance").id]
    );
    assert!(proxy.live.frozen && !proxy.live.companion.is_loaded());
}

#[test]
fn what_is_borrowed_is_silent_and_comes_back_with_what_it_dragged() {
    let mut song = synth();
    let device = song.tracks[0].devices.remove(0);
    let drags = |all: &mut [crate::sim::Parameter]| all[2].value = all[2].value.max(all[6].value);
    song.tracks[0].devices.push(device.with_reaction(drags));
    let mut proxy = Proxy::at(song, "Lead", "Prism_Synth");
    proxy.ask("/listen # #Voices -1; /events # 1");
    assert_eq!(proxy.ask("/borrow # #Voices #Main"), ["/failed 7 no_mute"]);
    assert_eq!(
        proxy.ask("/borrow # #Voices #Lead; /try # 0.0 1.0"),
        ["/end 8 0", "/part 9 0 0.0 1 1.0 16", "/end 9 2"]
    );
    assert_eq!(
        proxy.ask("/return #; /return #"),
        ["/value 10 0.5 9 0 0.0 0.0 0", "/end 11 0"]
    );
    assert!(proxy.live.writes.iter().all(|write| write.muted) && !proxy.live.song.tracks[0].mute);
    assert_eq!(proxy.live.song.parameter(0, 0, "Attack").value, 0.5);
}

#[test]
fn a_hand_a_recording_or_the_end_of_the_session_ends_a_loan() {
    let ends: [(fn(&mut Live), _, _); 4] = [
        (
            |live| live.turn(0, 0, 6, 0.25),
            0.25,
            &["/failed 7 taken"][..],
        ),
        (|live| live.set_mute(0, false), 0.5, &["/failed 7 taken"]),
        (
            |live| live.set_recording(true),
            0.5,
            &["/failed 7 recording"],
        ),
        (Live::unload_companion, 0.5, &["/bye"]),
    ];
    for (end, raw, told) in ends {
        let mut proxy = Proxy::at(synth(), "Lead", "Prism_Synth");
        proxy.ask("/borrow # #Voices #Lead; /try # 1.0");
        end(&mut proxy.live);
        assert_eq!(proxy.ask("/try # 0.0"), told);
        assert_eq!(proxy.live.song.parameter(0, 0, "Voices").value, raw);
        assert!(!proxy.live.song.tracks[0].mute);
    }
}

#[test]
fn events_are_numbered() {
    let mut proxy = Proxy::new(Song::demo());
    proxy.ask("/events # 1");
    proxy.live.by_hand(|song| {
        song.tracks[0] = Track::new("New", Vec::new());
        song.tracks[1].name = "Sub".into();
        song.tracks[1].mute = true;
        song.tempo = 90.0;
    });
    assert_eq!(
        proxy.ask("/ping"),
        [
            "/tempo 90.0 4 4",
            "/changed 0",
            "/live/seq 1 0.0 /live/track/deleted 0",
            "/live/seq 2 0.0 /live/track/added 0 New",
            "/live/seq 3 0.0 /live/track/renamed 1 Sub",
            "/live/seq 4 0.0 /live/track/mute 1 1",
            "/live/seq 5 0.0 /live/transport/tempo 90.0"
        ]
    );
}

#[test]
fn the_server_answers_the_sender() {
    let any_port = ([127, 0, 0, 1], 0).into();
    let mut server = Server::start(Song::demo(), any_port, 0).unwrap();
    let address = server.accompany(any_port).unwrap();
    let socket = UdpSocket::bind(any_port).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    socket
        .send_to(&Proxy::new(Song::demo()).datagram("/hello"), address)
        .unwrap();
    let mut buffer = [0; 256];
    let length = socket.recv(&mut buffer).unwrap();
    assert_eq!(packet::unpack(&buffer[..length]).unwrap()[1].addr, "/hello");
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn no_request_ends_the_session(
        line in "/(list|describe|texts|set|get|listen|borrow|try|return|events)\
            ( (#|#Lead|#Voices|#Prism_Synth|0|-1|-2147483648|0\\.5|NaN|inf|chains|devices)){0,4}"
    ) {
        let mut proxy = Proxy::at(synth(), "Lead", "Prism_Synth");
        let answers = proxy.exchange(&line);
        prop_assert!(answers.last().unwrap().starts_with("/done"));
    }
}

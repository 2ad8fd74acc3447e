//! What only the simulator does. The transcripts have all that it shares with the real script.
//!
//! Requests are short lines of text, in which `#Name` stands for the handle last seen with that name.

mod edits;
mod transcripts;

use std::net::UdpSocket;

use proptest::prelude::*;
use rosc::OscType;

use super::*;
use crate::sim::{Live, Server, Song, Track, devices, packet};
use crate::testing::seeded;

struct Proxy {
    live: Live,
    seq: i32,
    handles: Vec<(String, i32)>,
}

impl Proxy {
    fn new(song: Song) -> Self {
        let mut live = Live::new(song);
        live.companion.load();
        let mut proxy = Self {
            live,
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
            message("/to", [VERSION, 7, self.seq].map(Into::into)),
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
            .receive(([127, 0, 0, 1], 1).into(), &datagram);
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
    proxy.ask("/describe # #Main");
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
fn a_long_list_takes_several_turns() {
    let tracks = (0..200).map(|n| Track::new(&format!("{n:é>99}"), Vec::new()));
    let mut proxy = Proxy::new(Song::new(tracks.collect()));
    assert_eq!(proxy.turn().last().unwrap(), "/done 2 0");
    assert_eq!(
        proxy.exchange("/list # 0 tracks").last().unwrap(),
        "/done 3 1"
    );
    assert!(proxy.turn().contains(&"/end 3 200".into()));
    assert_eq!(proxy.handles.len(), 403);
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

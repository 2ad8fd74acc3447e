//! `unitosc install`, and what `doctor` says about the companion.

use std::fs;
use std::net::UdpSocket;
use std::thread;

use unitosc::unstable::companion::{RELEASE, VERSION};
use unitosc::unstable::osc::{self, Arg};

use crate::stage::*;

const SCRIPT: &str = "R&B/User Library/Remote Scripts/unitosc";
const LOG: &str = "Ableton/Live 12.10/Log.txt";
const CHOSEN: &str = "info: MidiRemoteScript 2 [Control Surface=\"unitosc\" Input=\"None\"]\n";

/// Live's folders, and a port for the companion: that of the layout's replies, which is free here.
struct Computer(Stage);

impl Computer {
    fn new() -> Self {
        let computer = Self(Stage::new());
        computer.add_release("Live 12.10", "R&B");
        computer.configure(computer.0.layout_replies.port());
        computer
    }

    fn configure(&self, port: u16) {
        let Stage {
            udp,
            live,
            live_replies,
            ..
        } = self.0;
        let config = format!(
            "[live]\naddress = '{live}'\nreply_address = '{live_replies}'\n\
             [[listen]]\naddress = '{udp}'\nreply_port = 'source'\n\
             [companion]\naddress = '127.0.0.1:{port}'\n"
        );
        self.0.write("proxy.toml", &config);
    }

    fn add_release(&self, release: &str, library: &str) {
        let folder = self.0.path(library);
        fs::create_dir_all(folder.join("User Library")).unwrap();
        let config = format!(
            "<Ableton><ContentLibrary><UserLibrary><LibraryProject Id=\"0\">\n\
             <ProjectName Value=\"User Library\" />\n<ProjectPath Value=\"{}\" />\n\
             </LibraryProject></UserLibrary></ContentLibrary></Ableton>",
            folder.display().to_string().replace('&', "&amp;")
        );
        self.0
            .write(&format!("Ableton/{release}/Library.cfg"), &config);
    }

    /// Answers one datagram in the script's place, and gives the request in it.
    fn answer(&self, version: i32, replies: &[&str]) -> thread::JoinHandle<String> {
        let socket = UdpSocket::bind(self.0.layout_replies).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut bundle = osc::BUNDLE_HEADER.to_vec();
        let header = osc::encode("/from", &[version, 0, 0].map(Arg::Int));
        osc::append_to_bundle(&mut bundle, &header);
        for reply in replies {
            osc::append_to_bundle(&mut bundle, &packet(reply));
        }
        thread::spawn(move || {
            let (mut buffer, mut request) = ([0; 1024], String::new());
            let (length, sender) = socket.recv_from(&mut buffer).unwrap();
            osc::walk(&buffer[..length], |message| request = message.to_string()).unwrap();
            socket.send_to(&bundle, sender).unwrap();
            request
        })
    }
}

#[test]
fn install_replaces_only_its_own_folder_in_the_newest_library() {
    let computer = Computer::new();
    let stage = &computer.0;
    computer.add_release("Live 12.9.1", "Older");
    let said = stage.expect(0, "install");
    assert_has(&said, &["1. Start Live", "2. In Live, choose unitosc"]);
    let port = format!("PORT = {}", stage.layout_replies.port());
    assert_has(&stage.read(&format!("{SCRIPT}/settings.py")), &[&port]);
    assert!(!stage.path("Older/User Library/Remote Scripts").exists());

    stage.write(&format!("{SCRIPT}/dropped.py"), "");
    stage.write(&format!("{SCRIPT}2/theirs.py"), "kept");
    stage.expect(0, "install");
    assert!(!stage.path(SCRIPT).join("dropped.py").exists());
    assert_eq!(stage.read(&format!("{SCRIPT}2/theirs.py")), "kept");
    let beside = fs::read_dir(stage.path(SCRIPT).parent().unwrap()).unwrap();
    assert_eq!(beside.count(), 2);
}

#[test]
fn install_finds_the_library_in_windows_deeper_folders() {
    let computer = Computer::new();
    let stage = &computer.0;
    computer.add_release("Live 13.0/Preferences", "Newer");
    assert_has(&stage.expect(0, "install"), &["Newer"]);
}

#[test]
fn install_refuses_what_is_not_its_own_and_names_the_way_out() {
    let computer = Computer::new();
    let stage = &computer.0;
    stage.write("scripts/unitosc/__init__.py", "mine");
    let said = stage.expect(1, "install --to scripts");
    assert_has(&said, &["is not the companion"]);
    assert_eq!(stage.read("scripts/unitosc/__init__.py"), "mine");
    let said = stage.expect(1, "install --to proxy.toml");
    assert_has(&said, &["cannot write"]);
    fs::remove_dir_all(stage.path("R&B")).unwrap();
    assert_has(&stage.expect(1, "install"), &["not found", "--to"]);
}

#[test]
fn doctor_tells_apart_why_the_companion_is_silent() {
    let computer = Computer::new();
    let stage = &computer.0;
    let _live = stage.start_live(small_song());
    let says = |parts: &[&str]| assert_has(&stage.expect(0, "doctor"), parts);
    says(&["not installed", "No problems found"]);
    stage.expect(0, "install");
    says(&["is installed, and is not running", "1 warning"]);
    stage.write(LOG, &CHOSEN.replace("unitosc", "AbletonOSC"));
    says(&["not chosen"]);
    let error = "info: RemoteScriptError: File \"unitosc/link.py\"\ninfo: RemoteScriptError: Oh no";
    stage.write(LOG, &format!("{CHOSEN}{error}"));
    says(&["failed to load: Oh no"]);

    let holder = UdpSocket::bind(stage.layout_replies).unwrap();
    stage.write(LOG, &format!("{CHOSEN}unitosc: cannot open port 1"));
    says(&["for the companion, is taken by"]);
    stage.write(LOG, &format!("{CHOSEN}unitosc: listening on port 1"));
    says(&["dialog box"]);
    drop(holder);

    computer.configure(stage.layout.port());
    says(&["installed for another port"]);
    stage.write(&format!("{SCRIPT}/server.py"), "");
    says(&["outdated", "`unitosc install` again"]);
}

#[test]
fn doctor_compares_the_version_that_answers() {
    let computer = Computer::new();
    let stage = &computer.0;
    let _live = stage.start_live(small_song());
    stage.expect(0, "install");
    let own = format!("/release {RELEASE}");
    for (version, replies, wanted) in [
        (
            VERSION,
            &[own.as_str(), "/serves"][..],
            ["the companion answers", "No problems found"],
        ),
        (
            VERSION,
            &["/release 0.1.7", "/serves"],
            ["has version 0.1.7, and this is", "restart Live"],
        ),
        (
            VERSION + 1,
            &["/release 9.0.0"],
            [
                "newer than this unitosc: it has version 9.0.0",
                "restart Live",
            ],
        ),
        (
            1,
            &[],
            ["has version 0.1, and this is", "in Live is outdated"],
        ),
    ] {
        let script = computer.answer(version, replies);
        assert_has(&stage.expect(0, "doctor"), &wanted);
        assert_eq!(script.join().unwrap(), "/prove");
    }
}

#[test]
fn doctor_says_why_a_companion_that_answers_cannot_work() {
    let computer = Computer::new();
    let stage = &computer.0;
    let _live = stage.start_live(small_song());
    stage.expect(0, "install");
    let own = format!("/release {RELEASE}");
    for (replies, cause) in [
        (&[own.as_str(), "/broken TypeError"][..], "TypeError"),
        (&[own.as_str()], "it was asked to try listing"),
    ] {
        let script = computer.answer(VERSION, replies);
        let wanted = format!("cannot work in this Live: {cause}");
        assert_has(&stage.expect(0, "doctor"), &[&wanted, "1 warning"]);
        script.join().unwrap();
    }
}

#[test]
fn a_report_leaves_out_fragile_plug_ins_and_says_if_it_is_incomplete() {
    let computer = Computer::new();
    let stage = &computer.0;
    assert_has(&stage.expect(1, "doctor --report"), &["does not answer"]);
    assert!(!stage.path("unitosc-report.txt").exists());

    stage.write("profiles/.fragile-plugins", "Sampler\n");
    let script = computer.answer(VERSION, &["/line first", "/line second", "/end 0 2"]);
    stage.expect(0, "doctor --report");
    assert_eq!(script.join().unwrap(), "/report Sampler");
    assert!(
        stage
            .read("unitosc-report.txt")
            .ends_with("\nfirst\nsecond\n")
    );

    let _script = computer.answer(VERSION, &["/line first", "/end 0 2"]);
    let said = stage.expect(1, "doctor --report cut.txt");
    assert_has(&said, &["broke off after \"first\""]);
    assert_has(&stage.read("cut.txt"), &["first", "incomplete"]);
}

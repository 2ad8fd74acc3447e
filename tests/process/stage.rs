//! A folder, free ports, a simulated Live and the means to run `unitosc` among them.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use unitosc::unstable::osc::{self, Arg, Message};
use unitosc::unstable::sim::{Server, Song, Track, devices};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);
pub const MEASURED: &str = include_str!("../fixtures/auto-filter-format-1.json");
pub const SHORT_FORM: &str = include_str!("../fixtures/auto-filter-short-form.json");
pub const JOURNAL: &str = "profiles/.unfinished-sweep";

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// From below the range that the system hands out, so that no other test is given it meanwhile.
pub fn free_address() -> SocketAddr {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    loop {
        let offset = std::process::id() % 40 * 300 + TAKEN.fetch_add(1, Ordering::Relaxed);
        let address = SocketAddr::from((Ipv4Addr::LOCALHOST, 20_000 + (offset % 12_000) as u16));
        if UdpSocket::bind(address).is_ok() && TcpListener::bind(address).is_ok() {
            return address;
        }
    }
}

/// One track with Live 11's Auto Filter, which has few parameters and so calibrates quickly.
pub fn small_song() -> Song {
    Song::new(vec![Track::new("Pad", vec![devices::auto_filter_11()])])
}

/// The same, with a Frequency whose text lags, so that its sweep spans many ticks.
pub fn lagging_song() -> Song {
    let mut song = small_song();
    song.parameter_mut(0, 0, "Frequency").lag_ticks = 2;
    song
}

pub struct Stage {
    folder: TempDir,
    pub udp: SocketAddr,
    pub tcp: SocketAddr,
    /// A listener that replies to `layout_replies`.
    pub layout: SocketAddr,
    pub layout_replies: SocketAddr,
    pub live: SocketAddr,
    pub live_replies: SocketAddr,
}

impl Stage {
    pub fn new() -> Self {
        let stage = Self {
            folder: tempfile::tempdir().unwrap(),
            udp: free_address(),
            tcp: free_address(),
            layout: free_address(),
            layout_replies: free_address(),
            live: free_address(),
            live_replies: free_address(),
        };
        stage.configure("");
        stage
    }

    pub fn with(song: Song) -> (Self, Server) {
        let stage = Self::new();
        let live = stage.start_live(song);
        (stage, live)
    }

    /// `more` continues the table of the `udp` listener. Unless it names a companion, none is looked
    /// for, since the usual port may be a real one's.
    pub fn configure(&self, more: &str) {
        let Self {
            udp,
            tcp,
            layout,
            live,
            live_replies,
            ..
        } = self;
        let reply_port = self.layout_replies.port();
        let mut config = format!(
            "[live]\naddress = '{live}'\nreply_address = '{live_replies}'\n\
             [[listen]]\naddress = '{tcp}'\ntransport = 'tcp'\n\
             [[listen]]\naddress = '{layout}'\nreply_port = {reply_port}\n\
             [[listen]]\naddress = '{udp}'\nreply_port = 'source'\n{more}\n"
        );
        if !more.contains("[companion]") {
            config += "[companion]\nenabled = false\n";
        }
        self.write("proxy.toml", &config);
    }

    pub fn start_live(&self, song: Song) -> Server {
        Server::start(song, self.live, self.live_replies.port()).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `unitosc` in the folder. The words are split at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unitosc"));
        command
            .args(words.split(' '))
            .current_dir(self.folder.path())
            .env_remove("CLICOLOR_FORCE")
            // Files in the data folder of whoever runs the tests would be warned of.
            .env("HOME", self.path("home"))
            .env_remove("XDG_DATA_HOME")
            .env("UNITOSC_LIVE_PREFERENCES", self.path("Ableton"));
        command
    }

    /// Starts a command, with all that it prints going to a log.
    pub fn spawn(&self, words: &str) -> Process {
        self.spawn_in("", words)
    }

    pub fn spawn_in(&self, subfolder: &str, words: &str) -> Process {
        let logs = tempfile::tempdir().unwrap();
        let log = File::create(logs.path().join("log")).unwrap();
        let child = self
            .command(words)
            .current_dir(self.path(subfolder))
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap();
        Process { child, logs }
    }

    /// Runs a command to its end, and gives all that it printed.
    #[track_caller]
    pub fn expect(&self, code: i32, words: &str) -> String {
        self.spawn(words).expect(code)
    }

    #[track_caller]
    pub fn run(&self) -> Process {
        let proxy = self.spawn("run");
        proxy.await_line("  profiles ");
        proxy
    }

    pub fn client(&self) -> Client {
        Client::new((Ipv4Addr::LOCALHOST, 0).into(), self.udp)
    }
}

/// Killed when dropped.
pub struct Process {
    child: Child,
    logs: TempDir,
}

impl Process {
    pub fn output(&self) -> String {
        let bytes = fs::read(self.logs.path().join("log")).unwrap();
        String::from_utf8_lossy(&bytes).into()
    }

    #[track_caller]
    pub fn await_line(&self, part: &str) {
        until(&format!("it prints {part:?}"), || {
            self.output().contains(part)
        });
    }

    #[track_caller]
    pub fn expect(mut self, code: i32) -> String {
        until("it exits", || self.child.try_wait().unwrap().is_some());
        assert_eq!(self.child.wait().unwrap().code(), Some(code));
        let output = self.output();
        assert!(!output.contains('\x1b'), "an escape sequence in a pipe");
        output
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("unitosc printed:\n{}", self.output());
        }
    }
}

/// A message as one would type it: `/unit/device/set 1 0 Frequency 2500 Hz`.
pub fn packet(line: &str) -> Vec<u8> {
    let mut words = line.split(' ');
    let address = words.next().unwrap();
    let typed = |word| {
        let number = str::parse(word)
            .map(Arg::Int)
            .or(word.parse().map(Arg::Float));
        number.unwrap_or(Arg::Str(word))
    };
    osc::encode(address, &words.map(typed).collect::<Vec<_>>())
}

pub struct Client {
    socket: UdpSocket,
    proxy: SocketAddr,
}

impl Client {
    pub fn new(own: SocketAddr, proxy: SocketAddr) -> Self {
        let socket = UdpSocket::bind(own).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self { socket, proxy }
    }

    pub fn send(&self, line: &str) {
        self.socket.send_to(&packet(line), self.proxy).unwrap();
    }

    #[track_caller]
    pub fn receive(&self) -> String {
        let mut buffer = [0; 8192];
        let length = self.socket.recv(&mut buffer).expect("a reply");
        Message::parse(&buffer[..length]).unwrap().to_string()
    }

    /// Sends a message, and gives the replies once the proxy is done with it.
    #[track_caller]
    pub fn ask(&self, line: &str) -> String {
        self.send(line);
        self.send("/unit/sync");
        let replies = std::iter::repeat_with(|| self.receive());
        let replies: Vec<_> = replies
            .take_while(|reply| reply != "/unit/synced")
            .collect();
        replies.join("\n")
    }

    #[cfg(target_os = "linux")]
    pub fn stat(&self, name: &str) -> String {
        let stats = self.ask("/unit/stats");
        let mut words = stats.split(' ').skip_while(|word| *word != name);
        words.nth(1).unwrap().into()
    }
}

/// What Live shows for a parameter of a track's first device.
pub fn shown(live: &Server, track: usize, name: &str) -> String {
    live.with(|live| live.song.parameter(track, 0, name).text())
}

/// Every device parameter's raw value, and every track's mute.
pub fn state(live: &Server) -> (Vec<f32>, Vec<bool>) {
    live.with(|live| {
        let tracks = live.song.tracks.iter();
        let parameters = tracks
            .clone()
            .flat_map(|t| &t.devices)
            .flat_map(|d| &d.parameters);
        (
            parameters.map(|p| p.value as f32).collect(),
            tracks.map(|t| t.mute).collect(),
        )
    })
}

/// How many parameter writes Live has seen since this was last asked.
pub fn take_writes(live: &Server) -> usize {
    live.with(|live| std::mem::take(&mut live.writes).len())
}

/// Waits until the slow sweep of `lagging_song` has muted the track and moved the value.
#[track_caller]
pub fn await_slow_sweep(stage: &Stage, live: &Server) {
    until("the sweep is under way", || {
        let is_moved = |song: &Song| song.parameter(0, 0, "Frequency").value != 135.0;
        stage.path(JOURNAL).exists()
            && live.with(|live| live.song.tracks[0].mute && is_moved(&live.song))
    });
}

//! A proxy with its web server, and the least of an HTTP and a WebSocket client.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::time::Duration;
use std::{fs, thread};

use serde_json::{Value, json};
use tungstenite::client::IntoClientRequest;
use tungstenite::{HandshakeError, Message as Frame, WebSocket};
use unitosc::unstable::config::Config;
use unitosc::unstable::net::{Options, Proxy};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Server, Song};
use unitosc::unstable::web::{Settings, Web};

pub const JSON: &str = "Content-Type: application/json\r\n";
/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Stage {
    web: Web,
    pub proxy: Proxy,
    pub live: Server,
    pub folder: tempfile::TempDir,
}

pub fn any_port() -> SocketAddr {
    ([127, 0, 0, 1], 0).into()
}

/// Waits for what another thread does, however slow the machine.
#[track_caller]
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let mut attempts = (0..600).map(|_| {
        thread::sleep(Duration::from_millis(50));
        attempt()
    });
    attempts.find_map(|found| found).expect("it never happened")
}

impl Stage {
    pub fn new(song: Song) -> Self {
        Self::start(song, false, "")
    }

    pub fn accompanied(song: Song) -> Self {
        let stage = Self::start(song, true, "");
        eventually(|| (stage.post("state", json!({}))["stats"]["companion"] == 1.0).then_some(()));
        stage
    }

    /// `more` continues the listener's table.
    pub fn start(song: Song, has_companion: bool, more: &str) -> Self {
        let mut live = Server::start(song, any_port(), 0).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("proxy.toml");
        fs::write(&path, format!("[[listen]]\nreply_port = 'source'\n{more}")).unwrap();
        let mut config = Config::load(Some(&path)).unwrap();
        config.listen[0].address = any_port();
        config.companion.enabled = has_companion;
        if has_companion {
            config.companion.address = live.accompany(any_port()).unwrap();
        }
        config.live.address = live.address();
        config.live.reply_address = any_port();
        let (web, proxy) = serve(config);
        Self {
            web,
            proxy,
            live,
            folder,
        }
    }

    pub fn restart(self) -> Self {
        let config = Config::clone(&self.proxy.handle.config());
        drop((self.web, self.proxy));
        let (web, proxy) = serve(config);
        Self {
            web,
            proxy,
            live: self.live,
            folder: self.folder,
        }
    }

    pub fn pages(&self) -> Port {
        Port(self.web.pages.unwrap())
    }

    pub fn oscquery(&self) -> Port {
        Port(self.web.oscquery.unwrap())
    }

    pub fn post(&self, route: &str, body: Value) -> Value {
        self.pages().json(&post(route, JSON, &body.to_string()))
    }

    pub fn udp_client(&self) -> UdpSocket {
        let client = UdpSocket::bind(any_port()).unwrap();
        client
            .connect(self.proxy.handle.listeners[0].address)
            .unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        client
    }

    /// Sends from a new port, and gives what came back before it had landed.
    pub fn tell(&self, address: &str, args: &[Arg]) -> Vec<String> {
        let (client, mut buffer) = (self.udp_client(), [0; 9216]);
        client.send(&osc::encode(address, args)).unwrap();
        client.send(&osc::encode("/unit/sync", &[])).unwrap();
        let replies = std::iter::repeat_with(|| {
            let length = client.recv(&mut buffer).unwrap();
            worded(&buffer[..length])
        });
        replies
            .take_while(|reply| reply != "/unit/synced")
            .collect()
    }

    /// What Live shows for a parameter such as `Bass>Auto Filter>Frequency`.
    pub fn text(&self, path: &str) -> String {
        self.live.with(|live| live.song.parameter_at(path).text())
    }

    pub fn writes(&self) -> usize {
        self.live
            .with(|live| live.writes.len() + live.mute_writes.len())
    }
}

fn serve(config: Config) -> (Web, Proxy) {
    let proxy = Proxy::start(config, Options::default()).unwrap();
    let settings = Settings {
        pages: Some(any_port()),
        oscquery: Some(any_port()),
        ..Settings::default()
    };
    (Web::start(settings, &proxy.handle).unwrap(), proxy)
}

fn worded(packet: &[u8]) -> String {
    let mut messages = Vec::new();
    osc::walk(packet, |message| messages.push(message.to_string())).unwrap();
    messages.join("\n")
}

pub fn get(path: &str) -> String {
    format!("GET {path} HTTP/1.1\r\nHost: HOST\r\n\r\n")
}

pub fn post(route: &str, headers: &str, body: &str) -> String {
    let length = body.len();
    format!(
        "POST /api/{route} HTTP/1.1\r\nHost: HOST\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
    )
}

#[derive(Clone, Copy)]
pub struct Port(pub SocketAddr);

impl Port {
    pub fn connect(self) -> TcpStream {
        let stream = TcpStream::connect(self.0).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    /// HOST in the request stands for this port's address.
    pub fn send(self, request: &str) -> TcpStream {
        let mut stream = self.connect();
        let _ = stream.write_all(
            request
                .replace(": HOST", &format!(": {}", self.0))
                .replace("//HOST", &format!("//{}", self.0))
                .as_bytes(),
        );
        stream
    }

    pub fn exchange(self, request: &str) -> String {
        let mut response = String::new();
        let _ = self.send(request).read_to_string(&mut response);
        response
    }

    pub fn status(self, request: &str) -> u16 {
        let response = self.exchange(request);
        response.get(9..12).map_or(0, |code| code.parse().unwrap())
    }

    pub fn json(self, request: &str) -> Value {
        serde_json::from_str(self.exchange(request).split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    pub fn get(self, path: &str) -> Value {
        self.json(&get(path))
    }

    /// Gives the status if it is refused.
    pub fn try_socket(self, path: &str, origin: Option<&str>) -> Result<Socket, u16> {
        let mut request = format!("ws://{}{path}", self.0)
            .into_client_request()
            .unwrap();
        if let Some(origin) = origin {
            request
                .headers_mut()
                .insert("Origin", origin.parse().unwrap());
        }
        match tungstenite::client(request, self.connect()) {
            Ok((socket, _)) => Ok(Socket(socket)),
            Err(HandshakeError::Failure(tungstenite::Error::Http(response))) => {
                Err(response.status().as_u16())
            }
            Err(error) => panic!("{error}"),
        }
    }

    pub fn socket(self, path: &str) -> Socket {
        self.try_socket(path, None).unwrap()
    }
}

pub struct Socket(pub WebSocket<TcpStream>);

impl Socket {
    pub fn send(&mut self, address: &str, args: &[Arg]) {
        self.0
            .send(Frame::binary(osc::encode(address, args)))
            .unwrap();
    }

    pub fn command(&mut self, command: &str, path: &str) {
        let text = json!({ "COMMAND": command, "DATA": path }).to_string();
        self.0.send(Frame::text(text)).unwrap();
    }

    /// The next OSC packet or text, or `None` once it is closed.
    pub fn next(&mut self) -> Option<String> {
        loop {
            match self.0.read().ok()? {
                Frame::Binary(packet) => return Some(worded(&packet)),
                Frame::Text(text) => return Some(text.to_string()),
                _ => {}
            }
        }
    }

    /// Reads up to the first that holds `part`, and gives those before it.
    #[track_caller]
    pub fn until(&mut self, part: &str) -> Vec<String> {
        let (mut before, deadline) = (Vec::new(), std::time::Instant::now() + PATIENCE);
        while let Some(next) = self.next().filter(|_| std::time::Instant::now() < deadline) {
            if next.contains(part) {
                return before;
            }
            before.push(next);
        }
        panic!(
            "{part} never came, only {:?}",
            &before[before.len().saturating_sub(5)..]
        );
    }
}

//! The settings in `proxy.toml`.

mod loops;
mod overlooked;
mod parse;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use ipnet::IpNet;

pub use self::loops::own_addresses;
pub use self::overlooked::overlooked;
use crate::source::{Diagnostic, Source};

pub const FILE_NAME: &str = "proxy.toml";

/// The commented file that `init` writes, which is also the built-in default.
pub const SHIPPED: &str = include_str!("../../proxy.toml");

const MAX_BYTES: u64 = 256 * 1024;

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    pub listen: Vec<Listen>,
    pub live: Live,
    pub files: Files,
    pub calibration: Calibration,
    pub tick: Tick,
    pub dashboard: Option<SocketAddr>,
    pub oscquery: Option<SocketAddr>,
    pub observer: Option<SocketAddr>,
    pub companion: Companion,
    pub targets: Vec<Target>,
    /// The file that was read; none for the built-in default.
    pub path: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Listen {
    pub address: SocketAddr,
    pub reply_port: ReplyPort,
    pub transport: Transport,
    pub allow: Option<Vec<IpNet>>,
    pub time_tags: TimeTags,
}

/// Whose clocks are trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeTags {
    /// Only this computer's.
    Local,
    All,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplyPort {
    Fixed(u16),
    Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Live {
    pub address: SocketAddr,
    pub reply_address: SocketAddr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Companion {
    pub address: SocketAddr,
    /// Never while Live is on another computer, since a companion here would be in another Live.
    pub enabled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Files {
    pub rules: PathBuf,
    pub profiles: PathBuf,
    pub snapshots: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calibration {
    pub mode: Mode,
    pub mute: bool,
    pub out_of_range: OutOfRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Auto,
    ThreePoint,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutOfRange {
    Clamp,
    Refuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    pub coalesce: bool,
    pub coalesce_raw: bool,
    pub burst: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub name: String,
    pub address: SocketAddr,
}

fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

fn every_interface(like: SocketAddr) -> IpAddr {
    match like {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    }
}

impl Default for Listen {
    fn default() -> Self {
        Self {
            address: loopback(11010),
            reply_port: ReplyPort::Fixed(11011),
            transport: Transport::Udp,
            allow: None,
            time_tags: TimeTags::Local,
        }
    }
}

impl Default for Calibration {
    fn default() -> Self {
        Self {
            mode: Mode::Auto,
            mute: true,
            out_of_range: OutOfRange::Clamp,
        }
    }
}

impl Default for Tick {
    fn default() -> Self {
        Self {
            coalesce: true,
            coalesce_raw: false,
            burst: 96,
        }
    }
}

impl Listen {
    pub fn allows(&self, sender: IpAddr) -> bool {
        match (&self.allow, sender.to_canonical()) {
            (Some(networks), ip) => networks.iter().any(|network| network.contains(&ip)),
            (None, IpAddr::V4(ip)) => ip.is_loopback() || ip.is_private() || ip.is_link_local(),
            (None, IpAddr::V6(ip)) => {
                ip.is_loopback() || ip.is_unique_local() || ip.is_unicast_link_local()
            }
        }
    }
}

impl Config {
    /// Reads the given file, else `./proxy.toml`, else the built-in default.
    pub fn load(explicit: Option<&Path>) -> Result<Self, Diagnostic> {
        let Some(path) = explicit.map(Path::to_owned).or_else(file_here) else {
            return Self::built_in();
        };
        let source = Source::read(&path, MAX_BYTES)?;
        // A bare file name has an empty parent, which cannot be watched or listed.
        let folder = path.parent().filter(|parent| *parent != Path::new(""));
        let config = Self::parse(&source, folder.unwrap_or(Path::new(".")))?;
        Ok(Self {
            path: Some(path),
            ..config
        })
    }

    pub fn built_in() -> Result<Self, Diagnostic> {
        let source = Source::from_text("built-in proxy.toml", SHIPPED);
        Self::parse(&source, data_folder().unwrap_or_default())
    }

    pub fn parse(source: &Source, base_folder: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        parse::config(source, base_folder.as_ref())
    }

    /// Makes the listeners and the web server's ports listen on every interface, if they are on loopback.
    pub fn open_to_lan(&mut self) {
        let listeners = self.listen.iter_mut().map(|listen| &mut listen.address);
        for address in listeners
            .chain(&mut self.dashboard)
            .chain(&mut self.oscquery)
        {
            if address.ip().is_loopback() {
                address.set_ip(every_interface(*address));
            }
        }
    }

    /// The same listener on `::1`, for a client that takes `localhost` for that. `None` unless it
    /// serves 127.0.0.1, or if its packets could go round for ever there.
    pub fn ipv6_twin(&self, listen: &Listen) -> Option<Listen> {
        let serves_loopback = [Ipv4Addr::LOCALHOST, Ipv4Addr::UNSPECIFIED]
            .map(IpAddr::from)
            .contains(&listen.address.ip());
        let twin = Listen {
            address: (Ipv6Addr::LOCALHOST, listen.address.port()).into(),
            ..listen.clone()
        };
        let mut with_twin = self.clone();
        with_twin.listen.push(twin.clone());
        (serves_loopback && with_twin.check_loops().is_ok()).then_some(twin)
    }

    /// Refuses settings under which the proxy would receive its own packets.
    pub fn check_loops(&self) -> Result<(), String> {
        loops::check(self).map_err(|clash| format!("{}; {}", clash.cause, clash.fix))
    }

    /// The tables whose changes cannot be applied while the proxy runs.
    pub fn needs_restart(&self, new: &Self) -> Vec<&'static str> {
        let socket = |listen: &Listen| (listen.address, listen.transport, listen.reply_port);
        let old_sockets = self.listen.iter();
        let new_sockets = new.listen.iter();
        let tables = [
            (
                "listen",
                old_sockets.map(socket).ne(new_sockets.map(socket)),
            ),
            ("live", self.live != new.live),
            ("files", self.files != new.files),
            ("dashboard", self.dashboard != new.dashboard),
            ("oscquery", self.oscquery != new.oscquery),
            ("observer", self.observer != new.observer),
            ("companion", self.companion != new.companion),
        ];
        let changed = tables.into_iter().filter(|table| table.1);
        changed.map(|table| table.0).collect()
    }
}

/// Where the files are when there is no configuration.
fn data_folder() -> Option<PathBuf> {
    dirs::data_dir().map(|folder| folder.join("unitosc"))
}

/// A broken link counts as present, so that it is reported and not passed over.
fn file_here() -> Option<PathBuf> {
    let mut names = [FILE_NAME, "proxy.TOML", "PROXY.TOML"]
        .into_iter()
        .map(PathBuf::from);
    names.find(|path| path.symlink_metadata().is_ok())
}

#[cfg(test)]
mod tests;

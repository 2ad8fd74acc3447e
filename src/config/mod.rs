//! The settings in `proxy.toml`.

mod allow;
mod gaps;
mod loops;
mod overlooked;
mod parse;
mod tables;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::{Path, PathBuf};

use ipnet::IpNet;

pub use self::allow::Allow;
pub use self::gaps::gaps_in_allow;
pub use self::loops::own_addresses;
use self::loops::{Addresses, Setting};
pub use self::overlooked::overlooked;
use self::parse::Positions;
use self::tables::every_interface;
pub use self::tables::{
    Calibration, Companion, Files, Listen, Live, Mode, OutOfRange, ReplyPort, Target, Tick,
    TimeTags, Transport,
};
use crate::source::toml::Document;
use crate::source::{Diagnostic, Source};

pub const FILE_NAME: &str = "proxy.toml";

/// The commented file that `init` writes, which is also the built-in default.
pub const SHIPPED: &str = include_str!("../../proxy.toml");

const MAX_BYTES: u64 = 256 * 1024;

const KEYS: [&str; 11] = [
    "allow",
    "listen",
    "live",
    "files",
    "calibration",
    "tick",
    "dashboard",
    "oscquery",
    "observer",
    "companion",
    "targets",
];

/// What a flag of the command opens to the network, beyond what the file does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Opening {
    #[default]
    Nothing,
    /// `--phone`
    Pages,
    /// `--lan`
    Everything,
}

impl Opening {
    pub fn of_flags(phone: bool, lan: bool) -> Self {
        match (phone, lan) {
            (_, true) => Self::Everything,
            (true, _) => Self::Pages,
            _ => Self::Nothing,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// The `allow` at the top of the file.
    pub allow: Option<Vec<IpNet>>,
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
    /// `unitosc demo` has put its simulated Live and its own profiles in place of the file's.
    pub is_demo: bool,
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
        let document = Document::parse(source)?;
        let root = document.root().table(&KEYS)?;
        let mut positions = Positions::new();
        let allow = root.read("allow", parse::networks)?;
        let listen = parse::listeners(&root, allow.as_deref(), &mut positions)?;
        let live = parse::live(&root, &mut positions)?;
        let mut config = Self {
            allow,
            listen,
            live,
            companion: parse::companion(&root, live, &mut positions)?,
            files: parse::files(&root, base_folder.as_ref())?,
            calibration: root
                .read("calibration", parse::calibration)?
                .unwrap_or_default(),
            tick: root.read("tick", parse::tick)?.unwrap_or_default(),
            dashboard: root.read("dashboard", |node| parse::dashboard(node, &mut positions))?,
            oscquery: root.read("oscquery", |node| {
                parse::socket(node, Setting::OscQuery, 11081, &mut positions)
            })?,
            observer: root.read("observer", |node| {
                parse::socket(node, Setting::Observer, 9002, &mut positions)
            })?,
            targets: root
                .read("targets", |node| parse::targets(node, &mut positions))?
                .unwrap_or_default(),
            path: None,
            is_demo: false,
        };
        // A configuration from before the companion may have given its usual port to something else.
        if root.get("companion").is_none()
            && loops::is_in_use(&config.addresses(), config.companion.address.port())
        {
            config.companion.enabled = false;
        }
        loops::check(&config.addresses()).map_err(|clash| {
            let position = |setting| positions.iter().find(|(other, _)| *other == setting)?.1;
            let node = clash.settings.into_iter().find_map(position);
            node.unwrap_or(root.node)
                .error(clash.cause)
                .with_help(clash.fix)
        })?;
        Ok(config)
    }

    /// Makes the ports that are to be opened listen on every interface, if they are on loopback.
    pub fn open(&mut self, opening: Opening) {
        let mut addresses = Vec::new();
        if opening != Opening::Nothing {
            addresses.extend(&mut self.dashboard);
        }
        if opening == Opening::Everything {
            addresses.extend(self.listen.iter_mut().map(|listen| &mut listen.address));
            addresses.extend(&mut self.oscquery);
        }
        for address in addresses {
            if address.ip().is_loopback() {
                address.set_ip(every_interface(*address));
            }
        }
    }

    /// Whether the `allow` at the top of the file has this sender, if there is one.
    pub fn allows(&self, sender: IpAddr) -> bool {
        let at_top = self.allow.as_deref();
        at_top.is_none_or(|networks| allow::is_listed(networks, sender))
    }

    /// These settings, with all that can be taken from `new` while the proxy runs.
    pub fn updated(&self, new: &Self) -> Self {
        let mut updated = Self {
            allow: new.allow.clone(),
            calibration: new.calibration,
            tick: new.tick,
            targets: new.targets.clone(),
            ..self.clone()
        };
        for listen in &mut updated.listen {
            let socket = (listen.address, listen.transport);
            let mut in_file = new.listen.iter();
            match in_file.find(|other| (other.address, other.transport) == socket) {
                Some(same) => {
                    listen.allow = same.allow.clone();
                    listen.time_tags = same.time_tags;
                }
                // A listener that has left the file stays open until a restart.
                None if matches!(listen.allow, Allow::Own(_)) => {}
                None => listen.allow = Allow::inheriting(new.allow.as_deref()),
            }
        }
        updated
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
        loops::check(&self.addresses()).map_err(|clash| format!("{}; {}", clash.cause, clash.fix))
    }

    fn addresses(&self) -> Addresses<'_> {
        Addresses {
            listen: &self.listen,
            live: self.live,
            companion: self.companion,
            dashboard: self.dashboard,
            oscquery: self.oscquery,
            observer: self.observer,
            targets: &self.targets,
        }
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

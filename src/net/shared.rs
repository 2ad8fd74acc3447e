//! What the proxy's threads share, and what they send each other.

use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::AtomicU64;

use arc_swap::ArcSwap;
use crossbeam_channel::Sender;

use super::moves::Moves;
use crate::config::{Config, Opening};
use crate::engine::{Notice, Overview, Ticket};
use crate::profile::Library;
use crate::rules::RuleSet;
use crate::snapshot::Shelf;
use crate::source::Diagnostic;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub opening: Opening,
    /// Also listen on a free loopback port, for a client inside this process.
    pub private_listener: bool,
    /// Leave a sweep that was cut short to a later run, since undoing it writes to Live.
    pub only_reads: bool,
    /// The text of a rules file that counts after those of the folder.
    pub built_in_rules: Option<&'static str>,
}

/// Something for the user to read.
#[derive(Clone, Debug)]
pub enum Report {
    Notice(Notice),
    Problem(Diagnostic),
}

pub enum Order {
    /// Something in `Shared` was replaced.
    Reload,
    JournalWritten,
    FragileWritten,
    SnapshotWritten(Ticket, Result<(), String>),
    Watch(bool),
    /// A connection of the web server's, and whose WebSocket it carries.
    Attach(TcpStream, Option<SocketAddr>),
    Overview(Sender<Overview>),
    Stop,
}

pub struct Shared {
    pub config: ArcSwap<Config>,
    pub rules: ArcSwap<RuleSet>,
    pub rules_revision: AtomicU64,
    pub library: ArcSwap<Library>,
    pub shelf: ArcSwap<Shelf>,
    pub problems: ArcSwap<Vec<Diagnostic>>,
    pub moves: Moves,
    pub orders: Sender<Order>,
    pub waker: mio::Waker,
    pub reports: Sender<Report>,
}

impl Shared {
    pub fn order(&self, order: Order) {
        if self.orders.send(order).is_ok() {
            let _ = self.waker.wake();
        }
    }

    /// A reader that has stalled loses reports, and holds up nobody.
    pub fn report(&self, report: Report) {
        let _ = self.reports.try_send(report);
    }
}

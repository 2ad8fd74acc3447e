//! The web server: the dashboard and the play page on one port, and OSCQuery on another.
//!
//! It has one thread, which sleeps while nobody is connected. It learns about the proxy through
//! `net::Handle`, and about Live as a client of the engine.

mod bridge;
mod changes;
mod gate;
pub mod limits;
mod link;
mod lock;
mod lookout;
mod oscquery;
mod outline;
mod pages;
mod refusal;
mod server;
mod site;
mod status;
mod token;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use tokio::sync::oneshot;

pub use self::link::{Link, lan_addresses};
pub use self::token::Token;

use self::site::Site;
use crate::client::reachable;
use crate::net::{BindError, Handle, Role};

#[derive(Default)]
pub struct Settings {
    pub pages: Option<SocketAddr>,
    pub oscquery: Option<SocketAddr>,
    /// Without one, no other device gets the pages.
    pub token: Option<Token>,
    /// The name under which Zeroconf announces this computer.
    pub host_name: Option<String>,
}

/// Stops when dropped.
pub struct Web {
    /// Where the two ports are, if they are wanted and could be opened.
    pub pages: Option<SocketAddr>,
    pub oscquery: Option<SocketAddr>,
    /// One port that is taken is no reason to go without the other.
    pub failures: Vec<BindError>,
    site: Arc<Site>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

fn bind(role: Role, address: SocketAddr) -> Result<tokio::net::TcpListener, BindError> {
    let open = || {
        let listener = TcpListener::bind(address)?;
        listener.set_nonblocking(true)?;
        tokio::net::TcpListener::from_std(listener)
    };
    open().map_err(|source| BindError::new(role, address, source))
}

impl Web {
    pub fn start(settings: Settings, proxy: &Handle) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            // A soundcheck may hold one of them for a long time.
            .max_blocking_threads(3)
            .thread_name("web helper")
            .build()?;
        let entered = runtime.enter();
        let site = Arc::new(Site::new(proxy.clone(), settings.token, settings.host_name));
        let mut failures = Vec::new();
        let mut serve = |role, address: Option<SocketAddr>, routes| match bind(role, address?) {
            Ok(listener) => {
                let address = listener.local_addr().ok();
                runtime.spawn(server::serve(listener, routes));
                address
            }
            Err(failure) => {
                failures.push(failure);
                None
            }
        };
        let pages = serve(Role::Dashboard, settings.pages, pages::routes(&site));
        let oscquery = serve(Role::OscQuery, settings.oscquery, oscquery::routes(&site));
        runtime.spawn(lookout::watch(site.clone()));
        drop(entered);

        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new().name("web".into()).spawn(move || {
            let _ = runtime.block_on(stopped);
            // A soundcheck that is under way must not hold up the exit.
            runtime.shutdown_background();
        })?;
        Ok(Self {
            pages,
            oscquery,
            failures,
            site,
            running: Some((stop, thread)),
        })
    }

    /// For a browser on this computer.
    pub fn dashboard_url(&self) -> Option<String> {
        Some(format!("http://{}/", reachable(self.pages?)))
    }

    /// The play page as other devices open it, on each network that this computer is on.
    pub fn links(&self) -> Vec<Link> {
        self.pages
            .map_or(Vec::new(), |address| self.site.links(address.port()))
    }
}

impl Drop for Web {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

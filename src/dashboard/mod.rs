//! A status page for a browser on this computer.
//!
//! It has threads of its own, which all sleep while no page is open. It learns about the proxy
//! through `net::Handle`, and about Live as an ordinary OSC client.

mod actions;
mod curves;
mod http;
mod lane;
mod routes;
mod set;
mod traffic;
mod watch;

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::net::{BindError, Handle, Role, StartError};
use routes::Site;

/// A browser opens at most six.
pub const MAX_CONNECTIONS: usize = 48;

/// Stops listening when dropped.
pub struct Dashboard {
    address: SocketAddr,
    stopping: Arc<AtomicBool>,
}

impl Dashboard {
    /// `proxy` needs its private listener.
    pub fn start(address: SocketAddr, proxy: &Handle) -> Result<Self, StartError> {
        let listener = TcpListener::bind(address).map_err(|source| BindError {
            role: Role::Dashboard,
            address,
            source,
        })?;
        let address = listener.local_addr()?;
        let site = Arc::new(Site::new(address, proxy)?);
        let stopping = Arc::new(AtomicBool::new(false));
        let stopped = stopping.clone();
        thread::Builder::new()
            .name("dashboard".into())
            .spawn(move || accept(&listener, &site, &stopped))?;
        Ok(Self { address, stopping })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn url(&self) -> String {
        format!("http://{}/", self.address())
    }
}

impl Drop for Dashboard {
    fn drop(&mut self) {
        self.stopping.store(true, Ordering::SeqCst);
        // Only a connection ends the wait for one.
        let _ = TcpStream::connect_timeout(&self.address, Duration::from_millis(200));
    }
}

fn accept(listener: &TcpListener, site: &Arc<Site>, stopping: &AtomicBool) {
    for stream in listener.incoming() {
        if stopping.load(Ordering::SeqCst) {
            return;
        }
        let Ok(stream) = stream else {
            // Out of file handles, probably, and trying again at once would spin.
            thread::sleep(Duration::from_millis(100));
            continue;
        };
        // Each connection's thread holds one reference, and this thread the first.
        if Arc::strong_count(site) > MAX_CONNECTIONS {
            http::turn_away(stream);
            continue;
        }
        let site = site.clone();
        let _: io::Result<_> = thread::Builder::new()
            .name("dashboard request".into())
            .spawn(move || http::serve(stream, |request| site.answer(request)));
    }
}

/// Nothing here is left half changed by a panic, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

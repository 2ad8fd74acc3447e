//! The processes that are compared, and what Linux says that they cost.

use std::net::{SocketAddr, UdpSocket};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs};

pub const RELAY_FLAG: &str = "--relay";

pub fn free_socket() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").unwrap()
}

fn free_address() -> SocketAddr {
    free_socket().local_addr().unwrap()
}

/// The least that any relay can do: one blocking receive and one send.
pub fn relay(from: &str, to: &str) -> ! {
    let (inward, outward) = (UdpSocket::bind(from).unwrap(), free_socket());
    // As much room as the proxy asks for, so that their losses compare.
    let _ = socket2::SockRef::from(&inward).set_recv_buffer_size(4 << 20);
    let (to, mut buffer): (SocketAddr, _) = (to.parse().unwrap(), vec![0; 65_536]);
    loop {
        if let Ok((length, _)) = inward.recv_from(&mut buffer) {
            let _ = outward.send_to(&buffer[..length], to);
        }
    }
}

/// Ends when dropped.
pub struct Process {
    pub address: SocketAddr,
    child: Child,
}

impl Process {
    fn spawn(address: SocketAddr, command: &mut Command) -> Option<Self> {
        let command = command.stdin(Stdio::null()).stdout(Stdio::null());
        let child = command.spawn().ok()?;
        Some(Self { address, child })
    }

    pub fn bare_relay(to: SocketAddr) -> Self {
        let (address, mut command) = (free_address(), Command::new(env::current_exe().unwrap()));
        command.args([RELAY_FLAG, &address.to_string(), &to.to_string()]);
        Self::spawn(address, &mut command).expect("the benchmark can start itself")
    }

    /// `None` if it is not installed.
    pub fn socat(to: SocketAddr) -> Option<Self> {
        let address = free_address();
        let from = format!("UDP4-RECV:{},bind={}", address.port(), address.ip());
        let args = ["-u", &from, &format!("UDP4-SENDTO:{to}")];
        Self::spawn(address, Command::new("socat").args(args))
    }

    /// Its rules and profiles are in `folder`.
    pub fn proxy(live: SocketAddr, folder: &Path, coalesce: bool) -> Self {
        let tables = format!(
            "[companion]\nenabled = false\n[tick]\ncoalesce = {coalesce}\n\
             [dashboard]\naddress = '127.0.0.1:0'\n[oscquery]\naddress = '127.0.0.1:0'\n"
        );
        Self::proxy_with(live, folder, &tables)
    }

    /// `tables` are the rest of its configuration.
    pub fn proxy_with(live: SocketAddr, folder: &Path, tables: &str) -> Self {
        let address = free_address();
        let config = format!(
            "[[listen]]\naddress = '{address}'\nreply_port = 'source'\n\
             [live]\naddress = '{live}'\nreply_address = '127.0.0.1:0'\n{tables}"
        );
        fs::write(folder.join("proxy.toml"), config).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_unitosc"));
        Self::spawn(address, command.arg("run").current_dir(folder)).expect("unitosc starts")
    }

    /// The sum over its threads of a figure in a file under `/proc`.
    fn sum(&self, file: &str, figure: impl Fn(&str) -> Option<f64>) -> Option<f64> {
        let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).ok()?;
        let read = |thread: fs::DirEntry| fs::read_to_string(thread.path().join(file)).ok();
        threads.map(|thread| figure(&read(thread.ok()?)?)).sum()
    }

    pub fn cpu_time(&self) -> Option<Duration> {
        let nanos = self.sum("schedstat", |text| text.split(' ').next()?.parse().ok());
        Some(Duration::from_secs_f64(nanos? / 1e9))
    }

    pub fn wake_ups(&self) -> Option<f64> {
        self.sum("status", |text| field(text, "voluntary_ctxt_switches:"))
    }

    pub fn resident_megabytes(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        Some(field(&status, "VmRSS:")? * 1024.0 / 1e6)
    }
}

fn field(status: &str, name: &str) -> Option<f64> {
    let line = status.lines().find_map(|line| line.strip_prefix(name))?;
    line.split_whitespace().next()?.parse().ok()
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

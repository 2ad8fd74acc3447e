//! Which program holds a port, as far as the system's own tools will say.

use std::fmt;
use std::process::Command;

use crate::config::Transport;

#[derive(Debug, PartialEq)]
pub struct Holder {
    pub name: String,
    process: u32,
    pub is_on_every_interface: bool,
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (process {})", self.name, self.process)
    }
}

fn output(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).output().ok()?;
    Some(String::from_utf8_lossy(&output.stdout).into())
}

/// `None` if the address has another port.
fn is_on_every_interface(local: &str, port: u16) -> Option<bool> {
    let (host, found) = local.rsplit_once(':')?;
    (found.parse() == Ok(port)).then_some(matches!(host, "*" | "0.0.0.0" | "[::]"))
}

impl Holder {
    pub fn of(transport: Transport, port: u16) -> Option<Self> {
        let protocol = match transport {
            Transport::Udp => "UDP",
            Transport::Tcp => "TCP",
        };
        if !cfg!(windows) {
            let selection = format!("-i{protocol}:{port}");
            return Self::from_lsof(
                &output("lsof", &["-nPbw", "+c0", "-Fpcn", &selection])?,
                port,
            );
        }
        let mut holder = Self::from_netstat(&output("netstat", &["-ano"])?, protocol, port)?;
        let filter = format!("PID eq {}", holder.process);
        let task = output("tasklist", &["/FI", &filter, "/FO", "CSV", "/NH"])?;
        holder.name = task.strip_prefix('"')?.split('"').next()?.into();
        Some(holder)
    }

    pub fn is_unitosc(&self) -> bool {
        self.name.to_lowercase().starts_with("unitosc")
    }

    /// One field a line, marked by its first letter. Sockets that only send to the port are listed too.
    fn from_lsof(listing: &str, port: u16) -> Option<Self> {
        let mut process = 0;
        let mut name = "";
        for (field, value) in listing.lines().filter_map(|line| line.split_at_checked(1)) {
            match field {
                "p" => process = value.parse().ok()?,
                "c" => name = value,
                "n" => {
                    if let Some(is_open) = is_on_every_interface(value.split("->").next()?, port) {
                        return Some(Self {
                            name: name.into(),
                            process,
                            is_on_every_interface: is_open,
                        });
                    }
                }
                _ => {}
            }
        }
        None
    }

    /// Only the columns that Windows does not translate are used.
    fn from_netstat(listing: &str, protocol: &str, port: u16) -> Option<Self> {
        listing.lines().find_map(|line| {
            let mut columns = line.split_whitespace();
            columns.next().filter(|&first| first == protocol)?;
            Some(Self {
                is_on_every_interface: is_on_every_interface(columns.next()?, port)?,
                process: columns.last()?.parse().ok().filter(|&id| id != 0)?,
                name: String::new(),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lsof_names_the_receiver_and_not_a_sender() {
        let listing = "p7\ncpd\nf3\nn127.0.0.1:5000->127.0.0.1:11001\np42\ncMax\nf9\nn*:11001\n";
        let holder = Holder::from_lsof(listing, 11001).unwrap();
        assert_eq!(holder.to_string(), "Max (process 42)");
        assert!(holder.is_on_every_interface);
    }

    #[test]
    fn netstat_is_read_in_any_language() {
        let listing = "Aktive Verbindungen\r\n  TCP  0.0.0.0:11001  0.0.0.0:0  ABHÖREN  5\r\n  \
                       UDP  127.0.0.1:1100  *:*  6\r\n  UDP  127.0.0.1:11001  *:*  42\r\n";
        let process = |protocol| {
            Holder::from_netstat(listing, protocol, 11001)
                .unwrap()
                .process
        };
        assert_eq!((process("TCP"), process("UDP")), (5, 42));
    }
}

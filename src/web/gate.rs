//! Keeps other web pages out, on both ports.
//!
//! A browser lets any page send requests to this computer. `Origin` and `Sec-Fetch-Site` tell when
//! one does, and `Host` tells when it has made a name of its own resolve to this computer.

use std::net::{IpAddr, SocketAddr};

use axum::http::HeaderMap;
use axum::http::uri::Authority;

use super::refusal::Refusal;

/// The two ends of a connection.
#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub peer: SocketAddr,
    pub local: SocketAddr,
}

impl Caller {
    pub fn new(peer: SocketAddr, local: SocketAddr) -> Self {
        let plain =
            |address: SocketAddr| SocketAddr::new(address.ip().to_canonical(), address.port());
        Self {
            peer: plain(peer),
            local: plain(local),
        }
    }

    pub fn is_this_computer(&self) -> bool {
        self.peer.ip().is_loopback()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Port {
    /// A link on another page may lead here.
    Pages,
    /// Its clients are programs, and some leave the port out of `Host`.
    OscQuery,
}

/// A header that is given twice could be read two ways, and is refused.
pub fn header<'a>(headers: &'a HeaderMap, name: &str) -> Result<Option<&'a str>, Refusal> {
    let mut values = headers.get_all(name).iter().map(|value| value.to_str());
    match (values.next().transpose(), values.next()) {
        (Ok(value), None) => Ok(value.map(str::trim)),
        _ => Err(Refusal::bad_request(format!(
            "send {name} only once, in plain ASCII"
        ))),
    }
}

fn is_own_host(host: &str, local: SocketAddr, port: Port, host_name: Option<&str>) -> bool {
    let Ok(authority) = host.parse::<Authority>() else {
        return false;
    };
    let name = authority
        .host()
        .trim_matches(['[', ']'])
        .trim_end_matches('.');
    let is_own_name = match name.parse::<IpAddr>() {
        Ok(ip) => ip.to_canonical() == local.ip(),
        Err(_) => [Some("localhost"), host_name]
            .into_iter()
            .flatten()
            .any(|own| own.trim_end_matches('.').eq_ignore_ascii_case(name)),
    };
    let left_out = match port {
        Port::Pages => 80,
        Port::OscQuery => local.port(),
    };
    is_own_name && !host.contains('@') && authority.port_u16().unwrap_or(left_out) == local.port()
}

pub fn check(
    headers: &HeaderMap,
    local: SocketAddr,
    port: Port,
    host_name: Option<&str>,
) -> Result<(), Refusal> {
    let host = header(headers, "Host")?.unwrap_or_default();
    let is_own_origin = header(headers, "Origin")?.is_none_or(|origin| {
        let origin = origin.strip_prefix("http://");
        origin.is_some_and(|origin| origin.eq_ignore_ascii_case(host))
    });
    let is_link = port == Port::Pages && header(headers, "Sec-Fetch-Dest")? == Some("document");
    let is_own_site = matches!(
        header(headers, "Sec-Fetch-Site")?,
        None | Some("none" | "same-origin")
    );
    if is_own_host(host, local, port, host_name) && is_own_origin && (is_own_site || is_link) {
        return Ok(());
    }
    Err(Refusal::forbidden(format!(
        "unitosc answers no other web page, and no other name; open http://{local}/"
    )))
}

#[cfg(test)]
mod tests {
    use axum::http::HeaderName;

    use super::*;

    fn admits(port: Port, lines: &str) -> bool {
        let pairs = lines.split("; ").map(|line| {
            let (name, value) = line.split_once(": ").unwrap();
            (name.parse::<HeaderName>().unwrap(), value.parse().unwrap())
        });
        let local = ([192, 168, 1, 5], 11080).into();
        check(&pairs.collect(), local, port, Some("unitosc-5.local.")).is_ok()
    }

    #[test]
    fn only_this_computers_own_names_and_pages_are_let_in() {
        for (lines, on_pages, on_oscquery) in [
            ("Host: 192.168.1.5:11080", true, true),
            ("Host: 192.168.1.5", false, true),
            ("Host: 192.168.1.5:80", false, false),
            ("Host: 192.168.1.6:11080", false, false),
            ("Host: UNITOSC-5.local.:11080", true, true),
            ("Host: other.local:11080", false, false),
            ("Host: other@192.168.1.5:11080", false, false),
            ("Host: localhost.example:11080", false, false),
            (
                "Host: localhost:11080; Origin: http://localhost:11080",
                true,
                true,
            ),
            (
                "Host: localhost:11080; Origin: http://localhost:8000",
                false,
                false,
            ),
            ("Host: localhost:11080; Origin: null", false, false),
            (
                "Host: localhost:11080; Sec-Fetch-Site: same-site",
                false,
                false,
            ),
            (
                "Host: localhost:11080; Sec-Fetch-Site: cross-site; Sec-Fetch-Dest: document",
                true,
                false,
            ),
            ("Accept: */*", false, false),
        ] {
            let admitted = [Port::Pages, Port::OscQuery].map(|port| admits(port, lines));
            assert_eq!(admitted, [on_pages, on_oscquery], "{lines}");
        }
    }
}

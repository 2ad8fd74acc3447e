//! Accepts the connections of one port, and holds each to the limits.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::{CONNECTION, CONTENT_SECURITY_POLICY, HOST};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use axum::{Extension, Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Instant, sleep, timeout};
use tokio_io_timeout::TimeoutStream;

use super::gate::Caller;
use super::limits::{
    MAX_CONNECTIONS, MAX_CONNECTIONS_PER_HOST, MAX_HEAD, MAX_HEADERS, PATIENCE,
    REQUESTS_PER_SECOND, Rate,
};
use super::refusal::JSON;

const MAX_HOSTS: usize = 256;
/// Little, so that a reader that has stalled is soon noticed and holds little memory.
const SEND_BUFFER: usize = 128 * 1024;
const LINGER: Duration = Duration::from_millis(250);

/// `connect-src` comes last, so that `content_policy` can add to it.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; connect-src 'self'";

const POLICY: [(&str, &str); 5] = [
    ("x-frame-options", "DENY"),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

struct Host {
    rate: Rate,
    /// Each open connection holds a clone.
    ticket: Arc<()>,
}

impl Host {
    fn connections(&self) -> usize {
        Arc::strong_count(&self.ticket) - 1
    }
}

#[derive(Debug, PartialEq)]
enum Excess {
    Connections,
    Requests,
}

#[derive(Default)]
struct Hosts(HashMap<IpAddr, Host>);

impl Hosts {
    /// Gives a ticket to hold for as long as the connection is open.
    fn admit(&mut self, now: Instant, ip: IpAddr) -> Result<Arc<()>, Excess> {
        self.0
            .retain(|_, host| host.connections() > 0 || !host.rate.is_rested(now));
        let alike = self
            .0
            .iter()
            .filter(|(other, _)| other.is_loopback() == ip.is_loopback());
        let (hosts, connections) = alike.fold((0, 0), |(hosts, connections), (_, host)| {
            (hosts + 1, connections + host.connections())
        });
        if connections >= MAX_CONNECTIONS || hosts >= MAX_HOSTS && !self.0.contains_key(&ip) {
            return Err(Excess::Connections);
        }
        let host = self.0.entry(ip).or_insert_with(|| Host {
            rate: Rate::per_second(now, REQUESTS_PER_SECOND),
            ticket: Arc::default(),
        });
        if !ip.is_loopback() && host.connections() >= MAX_CONNECTIONS_PER_HOST {
            return Err(Excess::Connections);
        }
        if !host.rate.delay(now).is_zero() {
            return Err(Excess::Requests);
        }
        host.rate.count(now, 1);
        Ok(host.ticket.clone())
    }
}

/// Safari before 16 does not count a WebSocket to the page's own host as `'self'`, so the policy
/// names that host too. A `Host` that could add anything else to the policy is left out.
fn content_policy(host: Option<&HeaderValue>) -> HeaderValue {
    let is_plain = |host: &&str| {
        host.chars()
            .all(|letter| letter.is_ascii_alphanumeric() || ".-:".contains(letter))
    };
    host.and_then(|host| host.to_str().ok())
        .filter(is_plain)
        .and_then(|host| format!("{CONTENT_POLICY} ws://{host}").try_into().ok())
        .unwrap_or(HeaderValue::from_static(CONTENT_POLICY))
}

/// Each connection takes one request, so that counting connections limits requests too.
async fn finish(request_headers: HeaderMap, mut response: Response) -> Response {
    let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
    let headers = response.headers_mut();
    let policy = content_policy(request_headers.get(HOST));
    headers.entry(CONTENT_SECURITY_POLICY).or_insert(policy);
    for (name, value) in POLICY {
        headers.insert(name, HeaderValue::from_static(value));
    }
    if !is_upgrade {
        headers.insert(CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

pub async fn serve(listener: TcpListener, routes: Router) {
    let routes = routes.layer(middleware::map_response(finish));
    let mut hosts = Hosts::default();
    // Each connection that is being turned away politely holds a clone.
    let leaving = Arc::new(());
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            // Out of file handles, probably, and trying again at once would spin.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let Ok(local) = stream.local_addr() else {
            continue;
        };
        let caller = Caller::new(peer, local);
        match hosts.admit(Instant::now(), caller.peer.ip()) {
            Ok(ticket) => {
                let routes = routes.clone().layer(Extension(caller));
                tokio::spawn(answer(stream, routes, ticket));
            }
            Err(excess) if Arc::strong_count(&leaving) <= MAX_CONNECTIONS => {
                tokio::spawn(turn_away(stream, excess, leaving.clone()));
            }
            Err(_) => {}
        }
    }
}

async fn answer(stream: TcpStream, routes: Router, _ticket: Arc<()>) {
    let _ = stream.set_nodelay(true);
    let socket = SockRef::from(&stream);
    let _ = socket.set_send_buffer_size(SEND_BUFFER);
    // Finds a device that left the network without closing.
    let _ = socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(Duration::from_secs(30)));
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(PATIENCE));
    let _ = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(PATIENCE)
        .max_buf_size(MAX_HEAD)
        .max_headers(MAX_HEADERS)
        // Some OSCQuery clients look for "Content-Length" in exactly that spelling.
        .title_case_headers(true)
        .half_close(true)
        .serve_connection(
            TokioIo::new(Box::pin(stream)),
            TowerToHyperService::new(routes),
        )
        .with_upgrades()
        .await;
}

async fn turn_away(mut stream: TcpStream, excess: Excess, _ticket: Arc<()>) {
    let (status, cause) = match excess {
        Excess::Connections => (
            StatusCode::SERVICE_UNAVAILABLE,
            "too many connections; close some pages",
        ),
        Excess::Requests => (
            StatusCode::TOO_MANY_REQUESTS,
            "too many requests in a second; listen over the WebSocket instead",
        ),
    };
    let body = serde_json::json!({ "error": cause }).to_string();
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {JSON}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    );
    let _ = timeout(LINGER, async {
        stream.write_all(response.as_bytes()).await?;
        stream.shutdown().await?;
        // Closing with input unread would reset the connection, and take the response with it.
        let mut request = stream.take(MAX_HEAD as u64);
        tokio::io::copy(&mut request, &mut tokio::io::sink()).await
    })
    .await;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_policy_names_the_pages_own_socket_and_nothing_else() {
        let policy = |host| content_policy(Some(&HeaderValue::from_static(host)));
        let named = format!("{CONTENT_POLICY} ws://192.168.1.5:11080");
        assert_eq!(policy("192.168.1.5:11080"), named);
        for host in ["*", "a b", "a;script-src", "[::1]:11080"] {
            assert_eq!(policy(host), CONTENT_POLICY, "{host}");
        }
    }

    fn other(last: u8) -> IpAddr {
        [192, 168, 1, last].into()
    }

    #[test]
    fn other_devices_cannot_lock_out_each_other_or_this_computer() {
        let mut hosts = Hosts::default();
        let now = Instant::now();
        let mut fill = |ip| Vec::from_iter((0..100).filter_map(|_| hosts.admit(now, ip).ok()));
        let open = [
            other(1),
            other(2),
            other(3),
            other(4),
            [127, 0, 0, 1].into(),
        ]
        .map(&mut fill);
        assert_eq!(open.each_ref().map(Vec::len), [16, 16, 16, 0, 48]);
        drop(open);
        assert_eq!(fill(other(4)).len(), 16);
    }

    #[test]
    fn a_host_that_asks_too_often_has_to_wait() {
        let mut hosts = Hosts::default();
        let now = Instant::now();
        let admitted = (0..1000).filter(|_| hosts.admit(now, other(1)).is_ok());
        assert_eq!(admitted.count(), 200);
        assert_eq!(hosts.admit(now, other(1)), Err(Excess::Requests));
        assert!(hosts.admit(now, other(2)).is_ok());
        assert!(
            hosts
                .admit(now + Duration::from_millis(10), other(1))
                .is_ok()
        );
    }
}

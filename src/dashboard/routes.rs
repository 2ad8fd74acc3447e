//! Who may ask, and what answers each path.

use std::io;
use std::net::SocketAddr;

use serde::de::DeserializeOwned;

use super::http::{Refusal, Request, Response, Status};
use super::lane::Lane;
use super::watch::Watch;
use super::{actions, set};
use crate::net::Handle;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("page/", $name)))),*]
    };
}

const FILES: [(&str, &str); 13] = files![
    "index.html",
    "icon.svg",
    "style.css",
    "panels.css",
    "theme.js",
    "main.js",
    "api.js",
    "dom.js",
    "status.js",
    "traffic.js",
    "set.js",
    "parameter.js",
    "plot.js",
];

fn file(path: &str) -> Option<Response> {
    let wanted = match path.strip_prefix('/')? {
        "" => "index.html",
        name => name,
    };
    let (name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html",
        Some("css") => "text/css",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript",
    };
    Some(Response::file(content_type, text))
}

pub struct Site {
    address: SocketAddr,
    watch: Watch,
    /// Three lanes, so that a long sweep holds up neither browsing nor trying a value.
    reading: Lane,
    trying: Lane,
    calibrating: Lane,
}

impl Site {
    pub fn new(address: SocketAddr, proxy: &Handle) -> io::Result<Self> {
        let private = proxy
            .private_address
            .ok_or_else(|| io::Error::other("the proxy has no listener for the dashboard"))?;
        Ok(Self {
            address,
            watch: Watch::start(proxy.clone())?,
            reading: Lane::new(private, "reading the set"),
            trying: Lane::new(private, "setting a value"),
            calibrating: Lane::new(private, "calibrating"),
        })
    }

    pub fn answer(&self, request: &Request) -> Result<Response, Refusal> {
        self.admit(request)?;
        if let Some(file) = file(&request.path) {
            expect_method(request, "GET")?;
            return Ok(file);
        }
        let answer = match request.path.as_str() {
            "/api/state" => self.watch.state(&body(request)?),
            "/api/curves" => self.watch.curves(&body(request)?),
            "/api/tracks" => set::tracks(&body(request)?, &self.reading),
            "/api/parameters" => set::parameters(&body(request)?, &self.reading),
            "/api/value" => actions::value(&body(request)?, &self.reading),
            "/api/try" => actions::try_value(&body(request)?, &self.trying),
            "/api/calibrate" => actions::calibrate(&body(request)?, &self.calibrating),
            _ => Err(Status::NotFound.because("there is no such page; the dashboard is at /")),
        };
        Ok(Response::json(&answer?))
    }

    /// Host stops a foreign name that resolves to this computer; Origin stops other pages.
    fn admit(&self, request: &Request) -> Result<(), Refusal> {
        let host = request.header("Host")?.unwrap_or_default();
        let is_own_page = |origin: &str| {
            let origin = origin.strip_prefix("http://");
            origin.is_some_and(|origin| origin.eq_ignore_ascii_case(host))
        };
        if is_own_host(host, self.address) && request.header("Origin")?.is_none_or(is_own_page) {
            return Ok(());
        }
        Err(Status::Forbidden.because(format!(
            "the dashboard answers only its own page; open http://{}/",
            self.address
        )))
    }
}

fn is_own_host(host: &str, address: SocketAddr) -> bool {
    let own = [address.to_string(), format!("localhost:{}", address.port())];
    // Browsers leave out port 80.
    let spellings = [host.to_owned(), format!("{host}:80")];
    spellings
        .iter()
        .any(|host| own.contains(&host.to_ascii_lowercase()))
}

fn expect_method(request: &Request, method: &'static str) -> Result<(), Refusal> {
    match request.method == method {
        true => Ok(()),
        false => Err(Status::WrongMethod(method).because(format!("use {method} here"))),
    }
}

/// Even reads are JSON POSTs, which no form, link or image of another page can make.
fn body<T: DeserializeOwned>(request: &Request) -> Result<T, Refusal> {
    expect_method(request, "POST")?;
    let content_type = request.header("Content-Type")?.unwrap_or_default();
    let media_type = content_type.split(';').next().unwrap_or_default();
    if !media_type.trim().eq_ignore_ascii_case("application/json") {
        return Err(Status::NotJson.because("send Content-Type: application/json"));
    }
    serde_json::from_slice(&request.body)
        .map_err(|error| Status::BadRequest.because(format!("the body is wrong: {error}")))
}

//! Just enough HTTP: one request a connection, bounded in size and time.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

/// Browsers send along the cookies of everything else that runs on localhost.
const MAX_HEAD: usize = 16 * 1024;
const MAX_HEADERS: usize = 64;
const MAX_BODY: usize = 8 * 1024;
/// For a whole request, and again for a whole response, however slowly the bytes trickle.
const PATIENCE: Duration = Duration::from_secs(5);
const LINGER: Duration = Duration::from_millis(250);

const POLICY: &str = "Content-Security-Policy: default-src 'none'; script-src 'self'; \
    style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'\r\n\
    X-Frame-Options: DENY\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n";

#[derive(Clone, Copy, Debug)]
pub enum Status {
    Ok,
    BadRequest,
    Forbidden,
    NotFound,
    /// With the method that is allowed.
    WrongMethod(&'static str),
    Conflict,
    LengthRequired,
    BodyTooLarge,
    NotJson,
    HeadTooLarge,
    Unavailable,
    LiveSilent,
}

impl Status {
    fn line(self) -> &'static str {
        match self {
            Self::Ok => "200 OK",
            Self::BadRequest => "400 Bad Request",
            Self::Forbidden => "403 Forbidden",
            Self::NotFound => "404 Not Found",
            Self::WrongMethod(_) => "405 Method Not Allowed",
            Self::Conflict => "409 Conflict",
            Self::LengthRequired => "411 Length Required",
            Self::BodyTooLarge => "413 Content Too Large",
            Self::NotJson => "415 Unsupported Media Type",
            Self::HeadTooLarge => "431 Request Header Fields Too Large",
            Self::Unavailable => "503 Service Unavailable",
            Self::LiveSilent => "504 Gateway Timeout",
        }
    }

    pub fn because(self, cause: impl Into<String>) -> Refusal {
        Refusal(self, cause.into())
    }
}

#[derive(Debug)]
pub struct Refusal(Status, String);

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Status::Unavailable.because(format!("cannot reach the proxy: {error}"))
    }
}

pub struct Request {
    pub method: String,
    /// Without the query.
    pub path: String,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Request {
    /// A header that is given twice could be read two ways, and is refused.
    pub fn header(&self, name: &str) -> Result<Option<&str>, Refusal> {
        let is_named = |header: &&(String, String)| header.0.eq_ignore_ascii_case(name);
        let mut found = self.headers.iter().filter(is_named);
        match (found.next(), found.next()) {
            (first, None) => Ok(first.map(|(_, value)| value.trim())),
            _ => Err(Status::BadRequest.because(format!("send {name} only once"))),
        }
    }

    fn body_length(&self) -> Result<usize, Refusal> {
        if self.header("Transfer-Encoding")?.is_some() {
            return Err(Status::LengthRequired.because("send the body with a Content-Length"));
        }
        match self.header("Content-Length")?.unwrap_or("0").parse() {
            Ok(length @ ..=MAX_BODY) => Ok(length),
            Ok(_) => {
                Err(Status::BodyTooLarge
                    .because(format!("send a body of at most {MAX_BODY} bytes")))
            }
            Err(_) => Err(Status::BadRequest.because("Content-Length must be a number")),
        }
    }
}

pub struct Response {
    status: Status,
    content_type: &'static str,
    body: Cow<'static, str>,
}

impl Response {
    pub fn file(content_type: &'static str, text: &'static str) -> Self {
        Self {
            status: Status::Ok,
            content_type,
            body: text.into(),
        }
    }

    pub fn json(value: &Value) -> Self {
        Self {
            status: Status::Ok,
            content_type: "application/json",
            body: value.to_string().into(),
        }
    }

    fn bytes(&self) -> Vec<u8> {
        let allow = match self.status {
            Status::WrongMethod(method) => format!("Allow: {method}\r\n"),
            _ => String::new(),
        };
        format!(
            "HTTP/1.1 {}\r\nContent-Type: {}; charset=utf-8\r\nContent-Length: {}\r\n{allow}{POLICY}\r\n{}",
            self.status.line(),
            self.content_type,
            self.body.len(),
            self.body
        )
        .into_bytes()
    }
}

impl From<Refusal> for Response {
    fn from(Refusal(status, cause): Refusal) -> Self {
        Self {
            status,
            ..Self::json(&json!({ "error": cause }))
        }
    }
}

/// The request and the length of its head, or `None` if more must be read.
fn parse(bytes: &[u8]) -> Result<Option<(Request, usize)>, Refusal> {
    let too_large = || {
        Status::HeadTooLarge.because("the headers are too long; clear the cookies for this host")
    };
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut head = httparse::Request::new(&mut headers);
    let length = match head.parse(&bytes[..bytes.len().min(MAX_HEAD)]) {
        Ok(httparse::Status::Complete(length)) => length,
        Ok(httparse::Status::Partial) if bytes.len() < MAX_HEAD => return Ok(None),
        Ok(httparse::Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
            return Err(too_large());
        }
        Err(_) => {
            return Err(Status::BadRequest.because("this port is for a browser, over plain HTTP"));
        }
    };
    let owned = |header: &httparse::Header| {
        let value = String::from_utf8_lossy(header.value);
        (header.name.to_owned(), value.into_owned())
    };
    let target = head.path.unwrap_or_default();
    let request = Request {
        method: head.method.unwrap_or_default().into(),
        path: target.split('?').next().unwrap_or_default().into(),
        headers: head.headers.iter().map(owned).collect(),
        body: Vec::new(),
    };
    Ok(Some((request, length)))
}

/// A stream whose reads and writes share one deadline.
struct Hurried<'a>(&'a TcpStream, Instant);

impl<'a> Hurried<'a> {
    fn new(stream: &'a TcpStream, patience: Duration) -> Self {
        Self(stream, Instant::now() + patience)
    }

    fn time_left(&self) -> io::Result<Option<Duration>> {
        match self.1.saturating_duration_since(Instant::now()) {
            Duration::ZERO => Err(ErrorKind::TimedOut.into()),
            left => Ok(Some(left)),
        }
    }
}

impl Read for Hurried<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(self.time_left()?)?;
        self.0.read(buffer)
    }
}

impl Write for Hurried<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.set_write_timeout(self.time_left()?)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `None` if the other side left or fell silent.
fn receive(mut stream: impl Read) -> Result<Option<Request>, Refusal> {
    let (mut bytes, mut chunk) = (Vec::new(), [0; 4096]);
    loop {
        match stream.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return Ok(None),
            Ok(length) => bytes.extend_from_slice(&chunk[..length]),
        }
        if let Some((mut request, head)) = parse(&bytes)?
            && let Some(body) = bytes.get(head..head + request.body_length()?)
        {
            request.body = body.to_vec();
            return Ok(Some(request));
        }
    }
}

pub fn serve(stream: TcpStream, answer: impl FnOnce(&Request) -> Result<Response, Refusal>) {
    let Some(request) = receive(Hurried::new(&stream, PATIENCE)).transpose() else {
        return;
    };
    let response = request.and_then(|request| answer(&request));
    let bytes = response.unwrap_or_else(Response::from).bytes();
    let _ = stream.set_nodelay(true);
    let _ = Hurried::new(&stream, PATIENCE).write_all(&bytes);
    // Closing with input unread would reset the connection, and take the response with it.
    let _ = stream.shutdown(Shutdown::Write);
    let _ = io::copy(&mut Hurried::new(&stream, LINGER), &mut io::sink());
}

/// Never waits, since the accepting thread calls it.
pub fn turn_away(mut stream: TcpStream) {
    let refusal = Status::Unavailable.because("too many connections; close some dashboard pages");
    if stream.set_nonblocking(true).is_ok() {
        let _ = stream.write(&Response::from(refusal).bytes());
    }
}

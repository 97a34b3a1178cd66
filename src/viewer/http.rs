//! Just enough HTTP for one page: a request and a response on each connection.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

const MAX_HEAD: usize = 32 << 10;
const MAX_BODY: usize = 16 << 10;
/// The time within which a whole request must arrive.
const PATIENCE: Duration = Duration::from_secs(10);
/// The Content-Security-Policy: the page may load nothing but its own parts, and be framed by no
/// other.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub(super) struct HttpRequest {
    pub method: String,
    /// The request's path, with its query.
    pub target: String,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

pub(super) struct Response {
    status: u16,
    kind: &'static str,
    body: Vec<u8>,
}

impl HttpRequest {
    /// Reads a request. The error is the response to one that is malformed, too large or too slow.
    pub fn read(mut stream: &TcpStream) -> Result<Self, Response> {
        let (deadline, mut bytes) = (Instant::now() + PATIENCE, Vec::new());
        let mut read_more = |bytes: &mut Vec<u8>| {
            let mut buffer = [0; 4096];
            let waits =
                stream.set_read_timeout(Some(deadline.saturating_duration_since(Instant::now())));
            match waits.and_then(|()| stream.read(&mut buffer)) {
                Ok(count @ 1..) => {
                    bytes.extend_from_slice(&buffer[..count]);
                    Ok(())
                }
                _ => Err(Response::refusal(408, "the request did not come whole")),
            }
        };
        let (mut request, start) = loop {
            read_more(&mut bytes)?;
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut head = httparse::Request::new(&mut headers);
            match head.parse(&bytes) {
                Err(_) => return Err(Response::refusal(400, "the request is malformed")),
                _ if bytes.len() > MAX_HEAD => {
                    return Err(Response::refusal(431, "the request is too long"));
                }
                Ok(httparse::Status::Partial) => {}
                Ok(httparse::Status::Complete(length)) => break (Self::of(&head), length),
            }
        };
        let length = request.header("content-length").next().map_or(Ok(0), str::parse::<usize>);
        match length {
            _ if request.header("transfer-encoding").next().is_some() => {
                Err(Response::refusal(411, "the request must state its length"))
            }
            Ok(length @ ..=MAX_BODY) => {
                while bytes.len() < start + length {
                    read_more(&mut bytes)?;
                }
                request.body = bytes[start..start + length].to_vec();
                Ok(request)
            }
            _ => Err(Response::refusal(413, "the request is too large")),
        }
    }

    fn of(head: &httparse::Request) -> Self {
        let header = |own: &httparse::Header| {
            (own.name.to_ascii_lowercase(), String::from_utf8_lossy(own.value).trim().to_owned())
        };
        Self {
            method: head.method.unwrap_or_default().to_owned(),
            target: head.path.unwrap_or_default().to_owned(),
            headers: head.headers.iter().map(header).collect(),
            body: Vec::new(),
        }
    }

    /// Each value of the header with this name, which is in lower case.
    pub fn header(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.iter().filter(move |own| own.0 == name).map(|own| own.1.as_str())
    }
}

impl Response {
    pub fn of(kind: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { status: 200, kind, body: body.into() }
    }

    pub fn json(value: &serde_json::Value) -> Self {
        Self::of("application/json", value.to_string())
    }

    pub fn refusal(status: u16, message: &str) -> Self {
        Self { status, ..Self::of("text/plain; charset=utf-8", message) }
    }

    pub fn send(&self, mut stream: &TcpStream) -> io::Result<()> {
        let Self { status, kind, body } = self;
        let (reason, length) = (if *status == 200 { "OK" } else { "Refused" }, body.len());
        let head = format!(
            "HTTP/1.1 {status} {reason}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n\
             Content-Security-Policy: {POLICY}\r\nX-Content-Type-Options: nosniff\r\n\
             Referrer-Policy: same-origin\r\nCache-Control: no-store\r\nConnection: close\r\n\r\n"
        );
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(body))?;
        // Closing with bytes unread would reset the connection, and lose a refusal.
        stream.shutdown(Shutdown::Write)?;
        stream.set_read_timeout(Some(Duration::from_millis(200)))?;
        let deadline = Instant::now() + Duration::from_secs(1);
        while Instant::now() < deadline && stream.read(&mut [0; 4096])? > 0 {}
        Ok(())
    }
}

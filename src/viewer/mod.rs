//! The live viewer: a page in the browser, and the server on this machine that draws for it.

mod controls;
mod http;
mod session;
mod watch;

use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use serde::Deserialize;
use sha2::{Digest, Sha256};

use crate::driver::Options;
use crate::error::{Error, Result};
use crate::load::SceneFile;
use controls::Changes;
use http::{HttpRequest, Response};
use session::Session;

const MAX_CONNECTIONS: usize = 64;

/// A server that listens, but does not answer until it [serves](Self::serve).
pub(crate) struct Viewer {
    listener: TcpListener,
    gate: Gate,
    session: Arc<Session>,
}

/// The port and the secret token that a request must have to be answered.
#[derive(Clone)]
struct Gate {
    port: u16,
    token: String,
}

/// The body of a request for another picture.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ViewRequest {
    changes: Changes,
    /// Whether the user is still dragging, so that a draft will do.
    draft: bool,
}

/// The body of a request for the value at a pixel.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Pointer {
    panel: usize,
    /// The position across and down the panel, from 0 to 1.
    at: [f64; 2],
}

impl Viewer {
    /// Starts to listen. With `port` 0 it takes any that is free.
    pub fn new(file: SceneFile, options: Options, port: u16) -> Result<Self> {
        let listen = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
            listener.local_addr().map(|address| (listener, address.port()))
        };
        let (listener, port) = listen().map_err(|error| {
            Error::input(format!("cannot listen on port {port}: {error}; choose another --port"))
        })?;
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|error| Error::failed(format!("no random token: {error}")))?;
        let token = secret.iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self { listener, gate: Gate { port, token }, session: Session::new(file, options)? })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.gate.port, self.gate.token)
    }

    /// Draws and answers until the options' monitor interrupts.
    pub fn serve(self) -> Result<()> {
        let Self { listener, gate, session } = self;
        let (served, watched) = (session.clone(), session.clone());
        let started = thread::Builder::new().spawn(move || accept(&listener, &gate, &served));
        let started =
            started.and_then(|_| thread::Builder::new().spawn(move || watch::watch(&watched)));
        started.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        session.work();
        Ok(())
    }
}

fn accept(listener: &TcpListener, gate: &Gate, session: &Arc<Session>) {
    let open = AtomicUsize::new(0);
    let converse = |stream: TcpStream| {
        let answered =
            HttpRequest::read(&stream).and_then(|request| answer(&request, gate, session));
        // A page that has gone needs no answer.
        let _ = answered.unwrap_or_else(|refusal| refusal).send(&stream);
        open.fetch_sub(1, Ordering::Relaxed);
    };
    thread::scope(|scope| {
        loop {
            match (open.load(Ordering::Relaxed) < MAX_CONNECTIONS).then(|| listener.accept()) {
                Some(Ok((stream, _))) => {
                    open.fetch_add(1, Ordering::Relaxed);
                    if thread::Builder::new().spawn_scoped(scope, || converse(stream)).is_err() {
                        open.fetch_sub(1, Ordering::Relaxed);
                    }
                }
                _ => thread::sleep(Duration::from_millis(20)),
            }
        }
    });
}

impl Gate {
    /// The request's target after the token, if it is admitted. Another site can reach this port by
    /// DNS rebinding or from a form, so the host and the origin are checked as well.
    fn admit<'a>(&self, request: &'a HttpRequest) -> Option<&'a str> {
        let is_own = |host: &str| {
            let (name, port) = host.split_once(':').unwrap_or((host, "80"));
            ["127.0.0.1", "localhost"].contains(&name) && port == self.port.to_string()
        };
        let (token, rest) = request.target.strip_prefix('/')?.split_once('/')?;
        // Digests are compared so that the time taken tells nothing of the token.
        let is_admitted = Sha256::digest(token) == Sha256::digest(&self.token)
            && request.header("host").count() == 1
            && request.header("host").all(is_own)
            && request.header("origin").all(|own| own.strip_prefix("http://").is_some_and(is_own));
        is_admitted.then_some(rest)
    }
}

fn answer(request: &HttpRequest, gate: &Gate, session: &Session) -> Result<Response, Response> {
    let forbidden = || Response::refusal(403, "open the URL that `wobtrace view` printed");
    let target = gate.admit(request).ok_or_else(forbidden)?;
    let (name, query) = target.split_once('?').unwrap_or((target, ""));
    let refuse = |error: Error| Response::refusal(400, &error.to_string());
    let malformed = |error: serde_json::Error| Response::refusal(400, &error.to_string());
    Ok(match (request.method.as_str(), name) {
        ("GET", "") => Response::of("text/html; charset=utf-8", include_str!("page.html")),
        ("GET", "page.css") => Response::of("text/css; charset=utf-8", include_str!("page.css")),
        ("GET", "page.js") => {
            Response::of("text/javascript; charset=utf-8", include_str!("page.js"))
        }
        ("GET", "state") => {
            let mut known = query.split('-').map(|own| own.parse().unwrap_or(0));
            Response::json(&session.news(known.next().unwrap_or(0), known.next().unwrap_or(0)))
        }
        ("GET", "view.toml") => Response::of("text/plain; charset=utf-8", session.toml()),
        ("GET", "picture.png") => {
            Response::of("image/png", session.export(|render| render.png()).map_err(refuse)?)
        }
        ("GET", "picture.exr") => {
            Response::of("image/x-exr", session.export(session::exr).map_err(refuse)?)
        }
        ("POST", "view") => {
            let ViewRequest { changes, draft } =
                serde_json::from_slice(&request.body).map_err(malformed)?;
            Response::json(&session.change(changes, draft).map_err(refuse)?)
        }
        ("POST", "probe") => {
            let Pointer { panel, at } = serde_json::from_slice(&request.body).map_err(malformed)?;
            Response::json(&session.read(panel, at))
        }
        _ => Response::refusal(404, "there is no such thing here"),
    })
}

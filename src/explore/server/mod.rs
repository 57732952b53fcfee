//! The HTTP server, which gives the page at `/` and passes each `POST /api/NAME` to the [`Explorer`].
//!
//! `guard` decides which requests are answered at all.

mod guard;

use super::explorer::{Explorer, Reply};
use crate::error::{Error, Result};
use guard::{Guard, Refusal};
use oxhttp::ListeningServer;
use oxhttp::model::header::{CONNECTION, CONTENT_DISPOSITION, CONTENT_TYPE};
use oxhttp::model::{Body, HeaderValue, Method, Request, Response, StatusCode, Version};
use std::io::{self, Read};
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

/// Each connection has a thread and two file descriptors, of which macOS allows 256. A browser opens about six.
const MOST_CONNECTIONS: usize = 100;
/// A silent connection is closed after this time. Browsers open some in advance, and keep them for up to a minute.
const SILENCE: Duration = Duration::from_secs(120);
/// A client that is cut off while it sends may never read its refusal, so a body of up to this size is read and discarded.
const MOST_DISCARDED_BYTES: u64 = 16 << 20;

/// The headers of every response. The page's own content security policy is in the page, but a policy there cannot
/// forbid framing.
const SAFETY_HEADERS: [(&str, &str); 6] = [
    ("cache-control", "no-store"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("x-frame-options", "DENY"),
    ("content-security-policy", "frame-ancestors 'none'"),
    ("cross-origin-resource-policy", "same-origin"),
];

/// A server that is listening on the loopback interface.
pub struct Server {
    /// The page's address, with the token.
    pub address: String,
    listening: ListeningServer,
}

impl Server {
    /// Starts to listen on `port`, or without one on any free port.
    pub fn start(explorer: Arc<Explorer>, port: Option<u16>) -> Result<Self> {
        let port = port.map_or_else(free_port, Ok)?;
        let site = Arc::new(Site { guard: Guard::new(port)?, page: explorer.page(), explorer });
        let address = site.guard.address();
        let listening = oxhttp::Server::new(move |request| site.respond(request))
            .bind((Ipv4Addr::LOCALHOST, port))
            .with_global_timeout(SILENCE)
            .with_max_concurrent_connections(MOST_CONNECTIONS)
            .spawn()
            .map_err(|error| {
                Error::other(format!("cannot listen on port {port}: {error}"))
                    .mend("name another with --port, or leave that flag out to get a free one")
            })?;
        Ok(Self { address, listening })
    }

    /// Serves until the process is ended. There is nothing to tidy up, so Ctrl-C needs no handler.
    pub fn wait(self) -> Result<()> {
        self.listening.join().map_err(|error| Error::other(format!("the server stopped: {error}")))
    }
}

/// oxhttp cannot tell which port the system gave it, so a free one is found first.
fn free_port() -> Result<u16> {
    let address = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).and_then(|listener| listener.local_addr());
    address.map(|address| address.port()).map_err(|error| Error::other(format!("cannot listen: {error}")))
}

struct Site {
    guard: Guard,
    page: String,
    explorer: Arc<Explorer>,
}

impl Site {
    fn respond(&self, request: &mut Request<Body>) -> Response<Body> {
        let mut response = self.route(request).unwrap_or_else(|refusal| {
            let mut response = content("text/plain; charset=utf-8", format!("{}\n", refusal.reason));
            *response.status_mut() = refusal.status;
            response
        });
        for (name, value) in SAFETY_HEADERS {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        close_after(request, &mut response);
        response
    }

    fn route(&self, request: &mut Request<Body>) -> std::result::Result<Response<Body>, Refusal> {
        self.guard.admit(request)?;
        let path = request.uri().path().to_string();
        if request.method() == Method::GET && path == "/" {
            return Ok(content("text/html; charset=utf-8", self.page.clone()));
        }
        let not_found = || Refusal::new(StatusCode::NOT_FOUND, "There is nothing at this address.");
        let name = path.strip_prefix("/api/").filter(|_| request.method() == Method::POST);
        let name = name.ok_or_else(not_found)?;
        match self.explorer.reply(name, &guard::read_body(request.body_mut())?) {
            Reply::Json(json) => Ok(content("application/json", json)),
            Reply::File { name, bytes } => Ok(attachment(&name, bytes)),
            Reply::Unknown => Err(not_found()),
            Reply::Malformed(cause) => {
                Err(Refusal::new(StatusCode::BAD_REQUEST, format!("The request cannot be read: {cause}.")))
            }
        }
    }
}

fn content(media_type: &'static str, body: impl Into<Body>) -> Response<Body> {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

/// A file that the browser saves and never shows. Its name comes from the case, so it is percent-encoded.
fn attachment(name: &str, bytes: Vec<u8>) -> Response<Body> {
    let encode = |byte: u8| match byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let disposition = format!("attachment; filename*=UTF-8''{}", String::from_iter(name.bytes().map(encode)));
    let mut response = content("application/octet-stream", bytes);
    let disposition = HeaderValue::try_from(disposition).unwrap_or(HeaderValue::from_static("attachment"));
    response.headers_mut().insert(CONTENT_DISPOSITION, disposition);
    response
}

/// Ends the connection with this response. Otherwise oxhttp would read a refused body of any length to its end, and
/// would print an error whenever a browser resets a connection that it had kept open.
fn close_after(request: &mut Request<Body>, response: &mut Response<Body>) {
    let unread = std::mem::take(request.body_mut());
    if unread.len().is_none_or(|length| length <= MOST_DISCARDED_BYTES) {
        // A client that has gone needs no answer.
        let _ = io::copy(&mut unread.take(MOST_DISCARDED_BYTES), &mut io::sink());
    }
    request.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    // oxhttp never sends the header `Connection`, but a response in HTTP/1.0 means the same without it.
    *response.version_mut() = Version::HTTP_10;
}

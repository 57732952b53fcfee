//! Decides which requests the server answers.
//!
//! Any web page that the user has open can send requests to a loopback port, and so can other users of the machine. The
//! token keeps both out. The checks of `Host` and `Origin` also stop a site whose name was made to resolve to 127.0.0.1.

use crate::error::{Error, Result};
use oxhttp::model::header::{HOST, ORIGIN};
use oxhttp::model::{Body, HeaderValue, Request, StatusCode};
use std::io::Read;

/// 128 random bits cannot be guessed.
const TOKEN_BYTES: usize = 16;
/// The page's largest request holds two states, which is a few kilobytes even with a hundred controls moved.
const MOST_REQUEST_BYTES: u64 = 64 << 10;
/// The names by which this machine calls itself. Browsers never ask a name server for `localhost`.
const OWN_NAMES: [&str; 2] = ["127.0.0.1", "localhost"];
/// Browsers leave this port out of `Host` and `Origin`.
const DEFAULT_PORT: u16 = 80;

/// Why a request is not answered.
pub struct Refusal {
    pub status: StatusCode,
    /// A sentence, which the browser may show in place of the page.
    pub reason: String,
}

impl Refusal {
    pub fn new(status: StatusCode, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into() }
    }
}

pub struct Guard {
    port: u16,
    token: String,
}

impl Guard {
    /// A guard with a new token, from the system's source of random numbers.
    pub fn new(port: u16) -> Result<Self> {
        let mut bytes = [0; TOKEN_BYTES];
        getrandom::fill(&mut bytes).map_err(|error| Error::other(format!("cannot make a token: {error}")))?;
        Ok(Self { port, token: bytes.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/?token={}", self.port, self.token)
    }

    pub fn admit(&self, request: &Request<Body>) -> std::result::Result<(), Refusal> {
        let reason = if !self.is_addressed_here(request) {
            "This server answers only to its own address, and only to its own page."
        } else if !self.has_token(request) {
            "The token in this address is missing or wrong. Open the whole address that `elastihub explore` \
             printed, which is new each time it starts."
        } else {
            return Ok(());
        };
        Err(Refusal::new(StatusCode::FORBIDDEN, reason))
    }

    /// A request may name its host in its first line as well as in `Host`, so both are checked.
    fn is_addressed_here(&self, request: &Request<Body>) -> bool {
        let headers = request.headers();
        let is_own_host = |host: &HeaderValue| host.to_str().is_ok_and(|host| self.is_own(host));
        let is_own_origin = |origin: &HeaderValue| {
            let host = origin.to_str().ok().and_then(|origin| origin.strip_prefix("http://"));
            host.is_some_and(|host| self.is_own(host))
        };
        request.uri().authority().is_some_and(|authority| self.is_own(authority.as_str()))
            && headers.get_all(HOST).iter().all(is_own_host)
            && headers.get_all(ORIGIN).iter().all(is_own_origin)
    }

    fn is_own(&self, authority: &str) -> bool {
        let (name, port) = match authority.split_once(':') {
            Some((name, port)) => (name, port.parse().ok()),
            None => (authority, Some(DEFAULT_PORT)),
        };
        OWN_NAMES.contains(&name) && port == Some(self.port)
    }

    fn has_token(&self, request: &Request<Body>) -> bool {
        let mut pairs = request.uri().query().unwrap_or_default().split('&');
        let token = pairs.find_map(|pair| pair.strip_prefix("token="));
        token.is_some_and(|token| are_equal_in_constant_time(token.as_bytes(), self.token.as_bytes()))
    }
}

/// The time that this takes does not tell how much of a guess was right. A token's length is no secret.
fn are_equal_in_constant_time(given: &[u8], secret: &[u8]) -> bool {
    let differing_bits = (given.iter().zip(secret))
        .fold(0, |bits, (given, secret)| std::hint::black_box(bits | (given ^ secret)));
    given.len() == secret.len() && differing_bits == 0
}

/// Reads a body that is within the limit. One that is sent in chunks states no length, so it is counted as it comes.
pub fn read_body(body: &mut Body) -> std::result::Result<Vec<u8>, Refusal> {
    let mut bytes = Vec::new();
    if body.len().is_none_or(|length| length <= MOST_REQUEST_BYTES) {
        (body.take(MOST_REQUEST_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|_| Refusal::new(StatusCode::BAD_REQUEST, "The request is incomplete."))?;
        if bytes.len() as u64 <= MOST_REQUEST_BYTES {
            return Ok(bytes);
        }
    }
    let reason = format!("A request may have at most {MOST_REQUEST_BYTES} bytes.");
    Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, reason))
}

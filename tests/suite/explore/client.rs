//! Starts `elastihub explore`, and talks to it over a plain socket, so that a test decides every byte of a request.

use crate::support::Desk;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Stdio};

/// A running server, which is ended when it is dropped.
pub struct Served {
    pub child: Child,
    pub port: u16,
    pub token: String,
}

pub struct Response {
    pub status: u16,
    /// The status line and the headers.
    pub head: String,
    pub body: Vec<u8>,
}

impl Response {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }
}

impl Served {
    /// The desk is also the server's temporary folder and its search path, so that a test sees any file that it leaves,
    /// and decides which programs it finds.
    #[track_caller]
    pub fn start(desk: &Desk, flags: &str) -> Self {
        let mut command = desk.command(&format!("explore --no-open {flags}"), &[]);
        command
            .envs(["TMPDIR", "PATH"].map(|name| (name, desk.path(""))))
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.split_once("http://127.0.0.1:").and_then(|(_, rest)| rest.split_once("/?token="));
        let (port, token) = address.unwrap_or_else(|| panic!("explore {flags}: {:?}", child.wait()));
        Self { port: port.parse().unwrap(), token: token.trim().into(), child }
    }

    /// `request` is the method and the target, and `headers` are whole lines.
    pub fn send(&self, request: &str, headers: &[&str], body: &[u8]) -> Response {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).unwrap();
        let headers = String::from_iter(headers.iter().map(|header| format!("{header}\r\n")));
        stream
            .write_all(&[format!("{request} HTTP/1.1\r\n{headers}\r\n").as_bytes(), body].concat())
            .unwrap();
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").unwrap();
        let head = String::from_utf8(bytes[..end].to_vec()).unwrap();
        Response { status: head[9..12].parse().unwrap(), head, body: bytes.split_off(end + 4) }
    }

    pub fn host(&self) -> String {
        format!("Host: 127.0.0.1:{}", self.port)
    }

    pub fn post(&self, name: &str, body: &str) -> Response {
        let length = format!("Content-Length: {}", body.len());
        self.send(
            &format!("POST /api/{name}?token={}", self.token),
            &[&self.host(), &length],
            body.as_bytes(),
        )
    }

    #[track_caller]
    pub fn ask(&self, name: &str, request: Value) -> Value {
        let response = self.post(name, &request.to_string());
        assert_eq!(response.status, 200, "{}", response.text());
        serde_json::from_slice(&response.body).unwrap()
    }

    /// The answer with these controls moved.
    #[track_caller]
    pub fn answer(&self, set: Value) -> Value {
        self.ask("answer", json!({ "state": { "set": set } }))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        // A test may have ended it already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

//! Just enough of an HTTP server for one page: loopback only, one thread, one request a connection.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind, Read, Write},
    net::{Ipv4Addr, Ipv6Addr, TcpListener, TcpStream},
    ops::Range,
    thread,
    time::{Duration, Instant},
};

use zeroize::Zeroizing;

use crate::{MAX_ANSWER_BYTES, PasskeyError};

/// Browsers send the cookies of every other server on `localhost`, which can be many.
const MAX_HEAD_BYTES: usize = 32 << 10;
/// A browser sends about twenty.
const MAX_HEADERS: usize = 64;
/// A browser opens six, and leaves some idle. Past this, the oldest is dropped.
const MAX_CONNECTIONS: usize = 32;
/// How often to look for a port that is free on both loopback addresses.
const BIND_TRIES: usize = 8;
/// The standard library cannot wait on several sockets. Nobody notices this delay.
const POLL: Duration = Duration::from_millis(10);
/// A response fits the socket's buffer, so a write that waits this long has gone wrong.
const WRITE_TIMEOUT: Duration = Duration::from_secs(1);

const POLICY: &str = "Content-Security-Policy: default-src 'none'; script-src 'self'; \
    style-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'\r\n\
    Cross-Origin-Opener-Policy: same-origin\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    Referrer-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n";

pub(super) struct Server {
    listeners: Vec<TcpListener>,
    port: u16,
    connections: VecDeque<Connection>,
    started: Instant,
    timeout: Duration,
}

struct Connection {
    stream: TcpStream,
    /// Never grows, so that no unwiped copy of a PRF output is left behind.
    buffer: Zeroizing<Vec<u8>>,
    filled: usize,
}

pub(super) struct Request {
    connection: Connection,
    head: Head,
}

struct Head {
    method: String,
    path: String,
    headers: Vec<(String, String)>,
    body: Range<usize>,
}

enum Progress {
    Waiting,
    Closed,
    Refused(Response),
    Complete(Head),
}

pub(super) struct Response {
    status: u16,
    media_type: &'static str,
    body: String,
}

impl Server {
    pub(super) fn bind(timeout: Duration) -> io::Result<Self> {
        for _ in 0..BIND_TRIES {
            let v4 = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
            let port = v4.local_addr()?.port();
            // Browsers try `::1` first, so whoever held that port there would be handed the link.
            let listeners = match TcpListener::bind((Ipv6Addr::LOCALHOST, port)) {
                Ok(v6) => vec![v4, v6],
                Err(error) if error.kind() == ErrorKind::AddrInUse => continue,
                Err(_) => vec![v4],
            };
            listeners.iter().try_for_each(|listener| listener.set_nonblocking(true))?;
            let (connections, started) = (VecDeque::new(), Instant::now());
            return Ok(Self { listeners, port, connections, started, timeout });
        }
        Err(ErrorKind::AddrInUse.into())
    }

    pub(super) fn port(&self) -> u16 {
        self.port
    }

    /// Waits for a whole request.
    pub(super) fn next(&mut self) -> Result<Request, PasskeyError> {
        while self.started.elapsed() < self.timeout {
            let accepted = self.accept();
            for _ in 0..self.connections.len() {
                let Some(mut connection) = self.connections.pop_front() else { break };
                match connection.advance() {
                    Progress::Waiting => self.connections.push_back(connection),
                    Progress::Closed => {}
                    Progress::Refused(response) => connection.respond(&response),
                    Progress::Complete(head) => return Ok(Request { connection, head }),
                }
            }
            if !accepted {
                thread::sleep(POLL);
            }
        }
        Err(PasskeyError::TimedOut(self.timeout))
    }

    /// Takes one connection from each listener, and says whether there was any.
    fn accept(&mut self) -> bool {
        let mut any = false;
        for (stream, _) in self.listeners.iter().filter_map(|listener| listener.accept().ok()) {
            any = true;
            if stream.set_nonblocking(true).is_err() {
                continue;
            }
            if self.connections.len() == MAX_CONNECTIONS {
                self.connections.pop_front();
            }
            let buffer = Zeroizing::new(vec![0; MAX_HEAD_BYTES + MAX_ANSWER_BYTES]);
            self.connections.push_back(Connection { stream, buffer, filled: 0 });
        }
        any
    }
}

impl Connection {
    fn advance(&mut self) -> Progress {
        match self.stream.read(&mut self.buffer[self.filled..]) {
            Ok(0) => Progress::Closed,
            Ok(length) => {
                self.filled += length;
                parse(&self.buffer[..self.filled])
            }
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::Interrupted => Progress::Waiting,
                _ => Progress::Closed,
            },
        }
    }

    fn respond(mut self, Response { status, media_type, body }: &Response) {
        let message = format!(
            "HTTP/1.1 {status} \r\n{POLICY}Content-Type: {media_type}; charset=utf-8\r\n\
             Content-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let mut send = || {
            self.stream.set_nonblocking(false)?;
            self.stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
            self.stream.write_all(message.as_bytes())
        };
        // A client that has gone is owed nothing.
        drop(send());
    }
}

impl Request {
    pub(super) fn method(&self) -> &str {
        &self.head.method
    }

    pub(super) fn path(&self) -> &str {
        &self.head.path
    }

    /// The header of this lower-case name, if it was sent exactly once.
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        let mut values = values(&self.head.headers, name);
        values.next().filter(|_| values.next().is_none())
    }

    pub(super) fn body(&self) -> &[u8] {
        &self.connection.buffer[self.head.body.clone()]
    }

    pub(super) fn respond(self, response: &Response) {
        self.connection.respond(response);
    }
}

impl Response {
    pub(super) fn ok(media_type: &'static str, body: impl Into<String>) -> Self {
        Self { status: 200, media_type, body: body.into() }
    }

    pub(super) fn json(value: &serde_json::Value) -> Self {
        Self::ok("application/json", value.to_string())
    }

    pub(super) fn text(status: u16, body: &str) -> Self {
        Self { status, media_type: "text/plain", body: body.to_owned() }
    }
}

fn parse(bytes: &[u8]) -> Progress {
    let refuse = |status, why| Progress::Refused(Response::text(status, why));
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut request = httparse::Request::new(&mut headers);
    let start = match request.parse(&bytes[..bytes.len().min(MAX_HEAD_BYTES)]) {
        Ok(httparse::Status::Complete(length)) => length,
        Ok(httparse::Status::Partial) if bytes.len() < MAX_HEAD_BYTES => return Progress::Waiting,
        Ok(httparse::Status::Partial) => return refuse(431, "The headers are too long."),
        Err(_) => return refuse(400, "This is not an HTTP request."),
    };
    let headers: Vec<_> = (request.headers.iter())
        .map(|it| (it.name.to_ascii_lowercase(), String::from_utf8_lossy(it.value).into_owned()))
        .collect();
    let lengths: Vec<_> = values(&headers, "content-length").map(str::parse::<usize>).collect();
    let length = match (&lengths[..], values(&headers, "transfer-encoding").next()) {
        ([], None) => 0,
        ([Ok(length)], None) if *length <= MAX_ANSWER_BYTES => *length,
        ([Ok(_)], None) => return refuse(413, "The body is too long."),
        _ => return refuse(400, "A body needs one Content-Length."),
    };
    if bytes.len() < start + length {
        return Progress::Waiting;
    }
    let text = |part: Option<&str>| part.unwrap_or_default().to_owned();
    let (method, path) = (text(request.method), text(request.path));
    Progress::Complete(Head { method, path, headers, body: start..start + length })
}

fn values<'a>(headers: &'a [(String, String)], name: &str) -> impl Iterator<Item = &'a str> {
    headers.iter().filter(move |(other, _)| other == name).map(|(_, value)| value.as_str())
}

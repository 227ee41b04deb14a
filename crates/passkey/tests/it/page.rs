//! The page's server, over real loopback sockets.

use std::{
    io::{Read, Write},
    net::TcpStream,
    thread,
    time::Duration,
};

use serde_json::Value;
use vouchdb_passkey::{Page, PasskeyError, PasskeyFile};

use crate::{authenticator::Authenticator, wallet};

fn send(host: &str, request: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(host).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response)
}

#[test]
fn only_the_page_that_was_served_can_take_a_step() {
    let page = Page::bind(Duration::from_secs(120)).unwrap();
    let url = page.url();
    assert!(!format!("{page:?}").contains(&url[url.len() - 32..]));
    let server = thread::spawn(|| {
        let mut file = PasskeyFile::new(wallet().address(), Page::DOMAIN).unwrap();
        page.protect(&mut file, &wallet(), "key", 7).map(|_| file)
    });
    let (host, query) = url.strip_prefix("http://").unwrap().split_once('/').unwrap();
    let origin = format!("http://{host}");
    let get = |query: &str, headers: &str| {
        send(host, &format!("GET /{query} HTTP/1.1\r\n{headers}\r\n\r\n"))
    };
    let post = |origin: &str, key: &str, body: &str| {
        let headers = format!("Host: {host}\r\nOrigin: {origin}\r\nX-Vouch-Key: {key}");
        let length = body.len();
        send(
            host,
            &format!("POST /step HTTP/1.1\r\n{headers}\r\nContent-Length: {length}\r\n\r\n{body}"),
        )
    };
    // More than the server keeps. None of them says anything.
    let _idle: Vec<_> = (0..40).map(|_| TcpStream::connect(host).unwrap()).collect();

    let own = format!("Host: {host}");
    assert_eq!(get("", &own).0, 403);
    assert_eq!(get(&query[..query.len() - 1], &own).0, 403);
    assert_eq!(get(query, "Host: example.org").0, 403);
    assert_eq!(get(query, &format!("{own}\r\nHost: example.org")).0, 403);
    assert_eq!(get(query, &format!("{own}\r\nSec-Purpose: prefetch")).0, 503);
    assert_eq!(get(query, &format!("{own}\r\nContent-Length: 99999999")).0, 413);
    assert_eq!(get(query, &format!("{own}\r\nTransfer-Encoding: chunked")).0, 400);
    assert_eq!(get("other", &own).0, 404);
    assert_eq!(send(host, "\0\r\n\r\n").0, 400);
    assert_eq!(send(host, &format!("GET /{}", "a".repeat((32 << 10) - 5))).0, 431);

    let (status, html) = get(query, &own);
    assert_eq!(status, 200);
    assert!(html.contains("Content-Security-Policy: default-src 'none'"));
    assert_eq!(get(query, &own).0, 410);

    let key = &html.split_once("data-key=\"").unwrap().1[..32];
    assert_eq!(post("http://localhost", key, "null").0, 403);
    assert_eq!(post(&origin, query.strip_prefix("?token=").unwrap(), "null").0, 403);

    let (mut authenticator, mut answer) = (Authenticator::new(1, &origin), Value::Null);
    for expected in ["create", "confirm", "done"] {
        let (_, response) = post(&origin, key, &answer.to_string());
        let step: Value = serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap();
        assert_eq!(step["step"], expected);
        answer = step.get("challenge").map(|it| authenticator.json(it)).unwrap_or_default();
    }
    assert_eq!(server.join().unwrap().unwrap().list()[0].name, "key");
}

#[test]
fn a_page_that_nobody_opens_times_out() {
    let mut file = PasskeyFile::new(wallet().address(), Page::DOMAIN).unwrap();
    let page = Page::bind(Duration::from_millis(20)).unwrap();
    assert!(matches!(page.protect(&mut file, &wallet(), "key", 7), Err(PasskeyError::TimedOut(_))));
}

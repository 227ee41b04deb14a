//! Bad requests, the server's bounds, and its routes for operators.

use std::{io::Read, time::Duration};

use vouchdb_server::{HttpLimits, Rate};

use super::Site;

const RARE: Rate = Rate { burst: 2, interval: Duration::from_secs(3600) };

#[test]
fn every_refusal_is_json() {
    let site = Site::new();
    let ada = site.member("ada", "user");
    let (huge, deep) = (format!("\"{}\"", "x".repeat(3 << 20)), "[".repeat(10_000));
    for (status, route, body) in [
        (404, "GET /nowhere", ""),
        (404, "GET /v1/nonsense/nodes/a", ""),
        (404, &format!("GET /v1/profiles/{}", ada.address), ""),
        (405, "GET /auth/login", ""),
        (405, "DELETE /health", ""),
        (400, "GET /v1/profiles/nobody", ""),
        (400, "POST /auth/login", r#"{"email": 1}"#),
        (400, "PUT ~/nodes/a", "{"),
        (400, "PUT ~/nodes/a", ""),
        (400, "PUT ~/nodes/a", &deep),
        (400, "GET ~/nodes/%ff", ""),
        (400, "PUT ~/nodes/a%00", "1"),
        (400, "GET ~/query?limit=many", ""),
        (400, "GET ~/events?filter=%7B", ""),
        (400, "POST ~/query", r#"{"filter": {"a": {"$nonsense": 1}}}"#),
        (400, "POST ~/query", r#"{"fliter": {}}"#),
        (400, "GET ~/edges", ""),
        (413, "PUT ~/nodes/a", &huge),
        (413, "POST /auth/register", &huge[..20_000]),
    ] {
        let answer = site.call(&ada.token, route, body);
        assert_eq!(answer.status, status, "{route}: {}", answer.body);
        answer.refused(status);
    }
    let chunked = format!(
        "PUT /v1/{}/nodes/a HTTP/1.1\r\nauthorization: Bearer {}\r\nconnection: close\r\n\
         transfer-encoding: chunked\r\n\r\n280000\r\n{}\r\n0\r\n\r\n",
        site.db.id(),
        ada.token,
        &huge[..0x28_0000]
    );
    site.raw(&chunked).refused(413);
}

#[test]
fn an_address_has_a_rate_which_only_a_proxy_can_reassign() {
    for (behind_proxy, last) in [(false, 429), (true, 200)] {
        let (mut site, mut limits) = (Site::new(), HttpLimits::default());
        (limits.requests, limits.behind_proxy) = (RARE, behind_proxy);
        site.serve(site.gateway.router(), limits);
        let statuses = ["a, 192.0.2.1", "b, 192.0.2.1", "c, 192.0.2.1", "192.0.2.2"].map(|from| {
            site.send("GET /health", &format!("x-forwarded-for: {from}\r\n"), "").status
        });
        assert_eq!(statuses, [200, 200, 429, last]);
    }
    let site = Site::with(|config| config.sign_ins = RARE);
    assert_eq!([(); 3].map(|()| site.send("POST /auth/anonymous", "", "").status), [201, 201, 429]);
}

#[test]
fn silent_and_surplus_connections_are_closed() {
    let (mut site, mut limits) = (Site::new(), HttpLimits::default());
    (limits.connections_per_address, limits.header_timeout) = (1, Duration::from_secs(3600));
    site.serve(site.gateway.router(), limits.clone());
    let _first = site.connect();
    assert_eq!(site.connect().read(&mut [0]).unwrap(), 0);

    limits.header_timeout = Duration::from_millis(1);
    site.serve(site.gateway.router(), limits);
    site.connect().read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn shutdown_ends_event_streams() {
    let (mut site, mut limits) = (Site::new(), HttpLimits::default());
    limits.shutdown_grace = Duration::from_secs(3600);
    site.serve(site.gateway.router(), limits);
    let mut events = site.events(&site.anonymous(), "public:");
    site.runtime.spawn(site.server.take().unwrap().shutdown());
    assert_eq!(events.next(), None);
}

#[test]
fn only_listed_origins_pass_a_preflight() {
    let site = Site::with(|config| config.cors_origins = vec!["https://app.example".into()]);
    let allows = |route: &str, origin: &str| {
        let headers = format!("origin: {origin}\r\naccess-control-request-method: PUT\r\n");
        let allowed = format!("access-control-allow-origin: {origin}");
        site.send(route, &headers, "").head.contains(&allowed)
    };
    assert!(allows("OPTIONS ~/nodes/a", "https://app.example"));
    assert!(allows("GET /auth/me", "https://app.example"));
    assert!(!allows("OPTIONS ~/nodes/a", "https://other.example"));
}

#[test]
fn every_described_route_exists_and_is_counted() {
    let site = Site::new();
    let description = site.send("GET /openapi.json", "", "").json(200);
    let mut refused = 0;
    for (path, methods) in description["paths"].as_object().unwrap() {
        let path = path.replace(['{', '}'], "");
        for (method, operation) in methods.as_object().unwrap() {
            let status = site.send(&format!("{} {path}", method.to_uppercase()), "", "").status;
            assert!(status != 404 && status != 405, "{method} {path}");
            assert_eq!(status == 401, operation.get("security").is_none(), "{method} {path}");
            refused += usize::from(status >= 400);
        }
    }
    assert!(refused > 10);
    let line = format!("vouch_http_requests_total{{outcome=\"refused\"}} {refused}\n");
    assert!(site.send("GET /metrics", "", "").body.contains(&line));
}

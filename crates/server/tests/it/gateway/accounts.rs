//! Registering, logging in and linking, and what an account may write.

use std::sync::Arc;

use serde_json::json;
use vouchdb_server::{
    Gateway,
    gateway::{AccountKey, Config, SetupError, pbkdf2_sha256},
};

use super::{PASSWORD, SECRET, Site};

#[test]
fn an_address_is_registered_once_in_any_letter_case() {
    let site = Site::new();
    let ada = site.member("Ada", "guest");
    site.sign("POST /auth/register", "ada@EXAMPLE.com", "other").refused(409);
    let again = site.sign("POST /auth/login", "ADA@example.com", PASSWORD).account(200);
    assert_eq!(again.address, ada.address);
    assert_eq!(
        site.sign("POST /auth/login", "ada@example.com", "wrong").refused(401),
        site.sign("POST /auth/login", "nobody@example.com", "wrong").refused(401)
    );
    site.sign("POST /auth/register", "no address", PASSWORD).refused(400);
    site.sign("POST /auth/register", "bo@example.com", "").refused(400);
}

#[test]
fn writes_are_signed_by_the_account_and_follow_its_current_role() {
    let site = Site::new();
    let ada = site.member("ada", "guest");
    let put = || site.call(&ada.token, "PUT ~/nodes/note", "1");
    assert!(put().refused(403).contains("guest"));
    site.db.roles().assign(ada.address, "user").unwrap();
    assert_eq!(put().json(200)["value"], 1);
    assert_eq!(site.db.get("note").unwrap().unwrap().author, Some(ada.address));
    let me = site.call(&ada.token, "GET /auth/me", "").json(200);
    assert_eq!(me["ugroups"], json!(["user", "guest"]));
    site.db.roles().assign(ada.address, "guest").unwrap();
    put().refused(403);
}

#[test]
fn nodes_and_edges_come_back_exactly_as_written() {
    let site = Site::new();
    let ada = site.member("ada", "admin");
    let call = |route: &str, body: &str| site.call(&ada.token, route, body);
    let (id, value) = (
        format!("{}:orders/17", ada.address),
        r#"{"z":123456789012345678901234567890,"a":1.10,"s":"\u00e9"}"#,
    );
    assert!(call(&format!("PUT ~/nodes/{id}"), value).body.contains(value));
    let escaped = id.replace(':', "%3A").replace('/', "%2F");
    let stored = serde_json::to_string(&site.db.get(&id).unwrap()).unwrap();
    assert_eq!(call(&format!("GET ~/nodes/{escaped}"), "").body, stored);
    assert!(call("GET ~/query?sort=a&desc=true&limit=1", "").body.contains(value));
    assert_eq!(call(&format!("PATCH ~/nodes/{id}"), r#"{"a":2}"#).json(200)["value"]["a"], 2);

    let big = json!("x".repeat(1 << 20));
    let other = call("POST ~/nodes", &big.to_string()).json(201);
    assert_eq!((&other["value"], &other["owner"]), (&big, &json!(ada.address)));
    let to = other["id"].as_str().unwrap();
    let edge = json!({"from": id, "to": to, "label": "next", "value": [1]});
    assert_eq!(call("POST ~/edges", &edge.to_string()).json(201), edge);
    assert_eq!(call(&format!("GET ~/edges?to={to}"), "").json(200), json!({"edges": [edge]}));
    assert_eq!(call(&format!("DELETE ~/edges?from={id}&to={to}&label=next"), "").status, 204);
    assert_eq!(call(&format!("GET ~/edges?from={id}"), "").json(200), json!({"edges": []}));
    assert_eq!(call(&format!("DELETE ~/nodes/{id}"), "").status, 204);
    for method in ["GET", "PATCH", "DELETE"] {
        call(&format!("{method} ~/nodes/{id}"), r#"{"a":3}"#).refused(404);
    }
}

#[test]
fn linking_keeps_the_address_and_an_unlinked_account_ends_with_its_token() {
    let site = Site::new();
    let (kept, _) = (site.anonymous(), site.member("taken", "guest"));
    let link = |email: &str| {
        let body = json!({"email": email, "password": PASSWORD}).to_string();
        site.call(&kept.token, "POST /auth/link", &body)
    };
    let is_anonymous =
        || site.call(&kept.token, "GET /auth/me", "").json(200)["isAnonymous"].take();
    link("taken@example.com").refused(409);
    assert_eq!(is_anonymous(), true);
    assert_eq!(link("ada@example.com").account(200).address, kept.address);
    assert_eq!(is_anonymous(), false);
    link("second@example.com").refused(409);

    let (refreshed, dropped) = (site.anonymous(), site.anonymous());
    site.pass(3000);
    let refreshed = site.call(&refreshed.token, "POST /auth/refresh", "").account(200);
    site.pass(3000);
    let again = site.sign("POST /auth/login", "ada@example.com", PASSWORD).account(200);
    assert_eq!(again.address, kept.address);
    site.call(&refreshed.token, "GET /auth/me", "").json(200);
    let stored =
        vouchdb_server::Records::get(&*site.records, "account", dropped.address.as_bytes());
    assert_eq!(stored.unwrap(), None);
}

#[test]
fn the_default_role_is_given_once_and_never_to_anonymous_accounts() {
    let site = Site::with(|config| config.default_role = Some("user".into()));
    let (ada, nobody) = (site.member("ada", "guest"), site.anonymous());
    let role = |address| site.db.roles().get(address).unwrap().role;
    assert_eq!((role(ada.address), role(nobody.address)), ("user".into(), "guest".into()));
    site.db.roles().assign(ada.address, "guest").unwrap();
    site.sign("POST /auth/login", "ada@example.com", PASSWORD).json(200);
    assert_eq!(role(ada.address), "guest");
    site.db.sign_out();
    assert_eq!(role(site.member("bo", "guest").address), "guest");
}

#[test]
fn guessing_is_stopped_for_one_address_and_for_a_while() {
    let site = Site::new();
    for number in 0..40 {
        site.member(&number.to_string(), "guest");
    }
    let login = |name, password| site.sign("POST /auth/login", name, password);
    for _ in 0..12 {
        login("0@example.com", PASSWORD).json(200);
    }
    for name in ["0@example.com", "unknown@example.com"] {
        for _ in 0..10 {
            login(name, "guess").refused(401);
        }
        let answer = login(name, PASSWORD);
        answer.refused(429);
        assert!(answer.head.contains("retry-after: 900"), "{}", answer.head);
    }
    login("1@example.com", PASSWORD).json(200);
    site.pass(900);
    login("0@example.com", PASSWORD).json(200);
}

#[test]
fn a_hash_from_elsewhere_logs_in_before_and_after_it_is_strengthened() {
    let site = Site::with(|config| config.password_rounds = 100_001);
    let (salt, mut hash) = ([9; 16], [0; 32]);
    pbkdf2_sha256(PASSWORD.as_bytes(), &salt, 100_000, &mut hash);
    let stored = format!("{}:{}", hex::encode(salt), hex::encode(hash)).parse().unwrap();
    let owner = site.gateway.import_account("ada@example.com", &stored).unwrap();
    for _ in 0..2 {
        assert_eq!(site.gateway.login("ada@example.com", PASSWORD, None).unwrap().owner, owner);
    }
}

#[test]
fn a_new_secret_keeps_addresses_and_a_new_account_key_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("key");
    let key = || AccountKey::load_or_create(&file).unwrap();
    let site = Site::with(|config| *config = Config::new(SECRET, key()).unwrap());
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777, 0o600);
    let ada = site.member("ada", "guest");
    let start = |config| Gateway::new(config, site.records.clone(), Arc::new(site.db.clone()));

    assert_eq!(
        start(site.config.clone()).unwrap().authenticate(&ada.token).unwrap().address(),
        ada.address
    );
    let rotated = start(Config::new(&[1; 32], key()).unwrap()).unwrap();
    assert!(rotated.authenticate(&ada.token).is_err());
    let token = rotated.login("ada@example.com", PASSWORD, None).unwrap().token;
    assert_eq!(rotated.authenticate(&token).unwrap().address(), ada.address);

    let other = Config::new(SECRET, AccountKey::generate().unwrap()).unwrap();
    assert!(matches!(start(other), Err(SetupError::WrongAccountKey)));
    assert!(matches!(Config::new(&[1; 31], key()), Err(SetupError::ShortSecret(31))));
}

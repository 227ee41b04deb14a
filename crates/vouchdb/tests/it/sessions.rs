//! Sessions, fences and news of voided writes.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use serde_json::json;
use vouchdb::{
    DEFAULT_FENCE_GRACE, DEFAULT_SESSION_TTL, Db, ErrorKind, NodeId, ServeOptions, Verdict,
    identity::{ExchangeSecret, SessionKey, SessionRequest},
    replica::{Clock, Options},
};

use crate::cast::{constitution, device, sync, wallet, who};

#[test]
fn an_external_wallet_certifies_a_session() {
    let (db, external) = (Db::in_memory(constitution()).unwrap(), wallet(1));
    let unlock = external.sign_message(ExchangeSecret::message(db.id()).as_bytes());
    let (key, now) = (SessionKey::generate().unwrap(), db.replica().now());
    let request =
        SessionRequest::new(key, external.address(), db.id(), &unlock, now, DEFAULT_SESSION_TTL)
            .unwrap();
    db.sign_in(request.finish(external.sign_message(request.message().as_bytes())).unwrap())
        .unwrap();
    assert_eq!(db.put("hello").unwrap().owner(), Some(external.address()));
    assert_eq!(db.current_user().unwrap().unwrap().standing.role, "superadmin");
    db.sign_out();
    assert_eq!(db.put("again").unwrap_err().kind(), ErrorKind::Denied);
}

#[test]
fn an_upgraded_session_keeps_its_key_and_one_revocation_ends_both() {
    let (root, visitor) = (device(1), Db::in_memory(constitution()).unwrap());
    let anonymous = visitor.sessions().start_anonymous(DEFAULT_SESSION_TTL).unwrap();
    let upgraded = visitor.sessions().upgrade(&wallet(2), DEFAULT_SESSION_TTL).unwrap();
    assert_eq!(anonymous.certificate().session(), upgraded.certificate().session());
    root.sessions().revoke(upgraded.certificate().session(), &[]).unwrap();
    for session in [anonymous, upgraded] {
        let db = root.signed_in_as(session).unwrap();
        let refusal = db.put_at(NodeId::profile(who(&db)), &json!({})).unwrap_err();
        assert!(refusal.to_string().contains("revoked"), "{refusal}");
    }
}

#[test]
fn an_author_hears_that_a_write_was_voided_and_that_it_was_restored() {
    let (root, bob) = (device(1), device(2));
    root.roles().assign(who(&bob), "user").unwrap();
    sync(&bob, &root);
    let mut revisions = bob.revisions().unwrap();
    let late = bob.batch().put("note", "offline").commit().unwrap();
    root.roles().assign(who(&bob), "guest").unwrap();
    assert_eq!(sync(&bob, &root).own_voided, 1);
    assert_eq!(root.roles().restore(who(&bob), None).unwrap(), 1);
    assert_eq!(sync(&bob, &root).own_voided, 0);
    let heard = revisions.take().unwrap().into_iter();
    let heard: Vec<_> = heard.map(|it| (it.commit, it.verdict == Verdict::Counts)).collect();
    assert_eq!(heard, [(late, false), (late, true)]);
    assert!(!revisions.missed_some());
}

#[test]
fn an_author_hears_that_there_were_more_revisions_than_are_listed() {
    const WRITES: usize = 520;
    let (root, bob) = (device(1), device(2));
    root.roles().assign(who(&bob), "user").unwrap();
    sync(&bob, &root);
    for number in 0..WRITES {
        bob.put(&number).unwrap();
    }
    let mut revisions = bob.revisions().unwrap();
    root.roles().assign(who(&bob), "guest").unwrap();
    assert_eq!(sync(&bob, &root).own_voided, WRITES as u64);
    assert!(revisions.take().unwrap().len() < WRITES && revisions.missed_some());
    assert!(revisions.take().unwrap().is_empty() && !revisions.missed_some());
}

#[tokio::test]
async fn a_serving_assigner_fences_after_the_grace_and_not_before() {
    let time = Arc::new(AtomicU64::new(1_000_000));
    let open = |time: Arc<AtomicU64>| {
        let clock = Clock::new(move || time.load(Ordering::SeqCst));
        Db::from(Options::default().clock(clock).in_memory(constitution()).unwrap())
    };
    let (server, stale) = (open(time.clone()), open(Arc::new(AtomicU64::new(1_000_000))));
    server.sign_in(wallet(1)).unwrap();
    server.roles().assign(wallet(2).address(), "user").unwrap();
    sync(&stale, &server);
    stale.sessions().start(&wallet(2), Duration::from_secs(1)).unwrap();
    stale.put_at("in-time", &1).unwrap();
    sync(&stale, &server);

    let dir = tempfile::tempdir().unwrap();
    let grace = DEFAULT_FENCE_GRACE.as_millis() as u64;
    for (id, now, counts) in
        [("in-grace", 1_000_000 + grace, true), ("too-late", 1_001_000 + grace, false)]
    {
        time.store(now, Ordering::SeqCst);
        server.serve_with("127.0.0.1:0", ServeOptions::default()).await.unwrap().shutdown().await;
        stale.put_at(id, &1).unwrap();
        stale.bundle(dir.path().join(id)).unwrap();
        server.sync_bundle(dir.path().join(id), &Default::default()).unwrap();
        assert_eq!(server.get(id).unwrap().is_some(), counts, "{id}");
    }
    assert!(server.get("in-time").unwrap().is_some());
}

#[test]
fn a_log_that_a_thief_started_on_another_device_can_be_cut() {
    for stolen_session in [true, false] {
        let [root, bob, thief] = [1, 2, 2].map(device);
        root.roles().assign(who(&bob), "user").unwrap();
        let session =
            stolen_session.then(|| bob.sessions().start(&wallet(2), DEFAULT_SESSION_TTL).unwrap());
        session.clone().into_iter().for_each(|session| thief.sign_in(session).unwrap());
        let [honest, theft] = [(&bob, "honest"), (&thief, "stolen")].map(|(db, value)| {
            sync(db, &root);
            let commit = db.batch().put("note", value).commit().unwrap();
            sync(db, &root);
            commit
        });
        let cut = match session {
            Some(session) => root.sessions().revoke(session.certificate().session(), &[honest]),
            None => root.roles().assign(who(&bob), vouchdb::Assign::new("guest").void_from(theft)),
        };
        assert_eq!(cut.map(|cut| (cut.kept, cut.left_out)).unwrap(), (1, 1));
        assert_eq!(root.get_as::<String>("note").unwrap().unwrap(), "honest");
    }
}

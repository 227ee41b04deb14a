//! Live results.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc,
    },
    task::{Context, Poll, Wake, Waker},
    time::Duration,
};

use futures_core::Stream;
use serde_json::json;
use vouchdb::{
    Access, Assign, Db, EventKind, Filter, Node, Query, Walk, Watch, WatchStream, field,
    replica::{Clock, Options, View},
};

use crate::cast::{constitution, device, sync, wallet, who};

/// Only a test that is failing waits this long.
const DEADLINE: Duration = Duration::from_secs(60);

fn ready(watch: &mut Watch) -> String {
    let events = std::iter::from_fn(|| watch.try_next().unwrap());
    Vec::from_iter(events.map(|event| format!("{} {}", event.kind, event.node.id))).join(", ")
}

#[test]
fn nodes_enter_and_leave_a_window() {
    let db = device(1);
    let score = |id, score: u8| drop(db.put_at(id, &json!({"score": score})).unwrap());
    [("a", 1), ("b", 2), ("c", 3)].into_iter().for_each(|(id, points)| score(id, points));
    let mut top = db.watch(Query::default().sort("score").descending().limit(2)).unwrap();
    assert_eq!(ready(&mut top), "initial c, initial b");
    score("d", 9);
    assert_eq!(ready(&mut top), "removed b, added d");
    score("c", 4);
    assert_eq!(ready(&mut top), "updated c");
    score("a", 0);
    assert_eq!(ready(&mut top), "");
    db.remove("d").unwrap();
    assert_eq!(ready(&mut top), "removed d, added b");
}

#[test]
fn a_voided_write_is_taken_back_and_a_restored_one_returns() {
    let (root, bob) = (device(1), device(2));
    root.roles().assign(who(&bob), "user").unwrap();
    root.put_at("note", "old").unwrap();
    sync(&root, &bob);
    bob.put_at("note", "late").unwrap();
    let mut watch = bob.watch_node("note").unwrap();
    let mut next = || watch.try_next().unwrap().map(|it| format!("{} {}", it.kind, it.node.value));
    assert_eq!(next().unwrap(), r#"initial "late""#);
    root.roles().assign(who(&bob), "guest").unwrap();
    sync(&root, &bob);
    assert_eq!(next().unwrap(), r#"updated "old""#);
    root.roles().restore(who(&bob), None).unwrap();
    sync(&root, &bob);
    assert_eq!(next().unwrap(), r#"updated "late""#);
}

#[test]
fn an_ordinary_write_tests_only_its_own_node() {
    let db = device(1);
    (0..50).fold(db.batch(), |batch, n| batch.put(format!("n{n}"), &n)).commit().unwrap();
    db.link("n1", "", "n2").unwrap();
    let looks = Arc::new(AtomicU64::new(0));
    let counter = looks.clone();
    let counting = db.through(move |_: &View, node: Node| {
        counter.fetch_add(1, Ordering::SeqCst);
        Ok(Some(node))
    });
    let walk = Filter::ids(["n1"]).edge(Walk::default(), Filter::all());
    let queries = [Query::default(), Query::default().limit(3), walk.into()];
    let mut watches = queries.map(|query| counting.watch(query).unwrap());
    watches.iter_mut().for_each(|watch| drop(ready(watch)));

    looks.store(0, Ordering::SeqCst);
    db.put_at("n10", "changed").unwrap();
    assert_eq!(watches.each_mut().map(ready), ["updated n10", "updated n10", ""]);
    assert_eq!(looks.load(Ordering::SeqCst), 3);
    db.link("n2", "", "n3").unwrap();
    assert_eq!(watches.each_mut().map(ready), ["", "", "added n3"]);
}

#[test]
fn a_subscriber_that_falls_behind_the_journal_misses_nothing() {
    let db = Db::in_memory(constitution().with_trust(true)).unwrap();
    db.put_at("n/gone", &0).unwrap();
    let mut watch = db.watch(Filter::prefix("n/")).unwrap();
    assert_eq!(ready(&mut watch), "initial n/gone");
    let start = db.replica().generation().unwrap();
    db.batch().remove("n/gone").put("n/new", &1).commit().unwrap();
    (0..1200).for_each(|n| drop(db.put_at("other", &n).unwrap()));
    assert_eq!(db.view().unwrap().changes_since(start).unwrap().nodes, None);
    assert_eq!(ready(&mut watch), "removed n/gone, added n/new");

    (0..600).fold(db.batch(), |batch, n| batch.put(format!("n/{n}"), &n)).commit().unwrap();
    assert_eq!(ready(&mut watch).matches("added").count(), 600);
}

#[test]
fn a_watch_looks_again_when_its_reader_or_their_rights_change() {
    let db = device(1);
    let (id, bob) = (db.put(&1).unwrap(), wallet(2).address());
    let granted = db.through(|view: &View, node: Node| {
        Ok(view.acls()?.iter().any(|entry| *entry.target.as_id() == node.id).then_some(node))
    });
    let mut watch = granted.watch(Filter::all()).unwrap();
    db.acls().grant(&id, bob, Access::READ).unwrap();
    assert_eq!(ready(&mut watch), format!("added {id}"));

    db.put_secret_at("diary", &json!({"mood": "plum"})).unwrap();
    let mut watch = db.watch(field("mood").exists(true)).unwrap();
    assert_eq!(ready(&mut watch), "initial diary");
    db.sign_out();
    assert_eq!(ready(&mut watch), "removed diary");
}

#[test]
fn a_blocked_watch_gets_a_write_and_can_be_stopped() {
    let db = device(1);
    let mut watch = db.watch_node("a").unwrap();
    assert_eq!(watch.next_timeout(Duration::from_millis(1)).unwrap(), None);
    let (stopper, (sender, events)) = (watch.stopper(), mpsc::channel());
    let thread = std::thread::spawn(move || watch.for_each(|it| sender.send(it.unwrap()).unwrap()));
    db.put_at("a", &1).unwrap();
    assert_eq!(events.recv_timeout(DEADLINE).unwrap().kind, EventKind::Added);
    stopper.stop();
    assert_eq!(events.recv_timeout(DEADLINE), Err(mpsc::RecvTimeoutError::Disconnected));
    thread.join().unwrap();
}

struct Bell(mpsc::Sender<()>);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        _ = self.0.send(());
    }
}

/// With no runtime: the stream waits, `cause` wakes it, and then it has an event.
fn woken_by(stream: &mut WatchStream, cause: impl FnOnce()) -> Option<EventKind> {
    let (sender, rings) = mpsc::channel();
    let waker = Waker::from(Arc::new(Bell(sender)));
    let mut poll = || Pin::new(&mut *stream).poll_next(&mut Context::from_waker(&waker));
    assert!(poll().is_pending());
    cause();
    loop {
        rings.recv_timeout(DEADLINE).unwrap();
        if let Poll::Ready(event) = poll() {
            return event.map(|event| event.unwrap().kind);
        }
    }
}

#[test]
fn a_stream_wakes_for_a_write_by_any_handle_an_expiry_and_a_stop() {
    let (dir, time) = (tempfile::tempdir().unwrap(), Arc::new(AtomicU64::new(1000)));
    let shared = time.clone();
    let options = Options::default().clock(Clock::new(move || shared.load(Ordering::SeqCst)));
    let db = Db::from(options.clone().create(dir.path(), constitution()).unwrap());
    let apart = Db::from(options.open(dir.path()).unwrap());
    [&db, &apart].iter().for_each(|db| db.sign_in(wallet(1)).unwrap());

    let mut stream = db.watch(field("role").eq("user")).unwrap().into_stream();
    let assign = |db: &Db, seed, role| _ = db.roles().assign(wallet(seed).address(), role).unwrap();
    let (added, removed) = (Some(EventKind::Added), Some(EventKind::Removed));
    assert_eq!(woken_by(&mut stream, || assign(&db, 2, Assign::new("user"))), added);
    let expiring = Assign::new("user").expires(2000);
    assert_eq!(woken_by(&mut stream, || assign(&apart, 3, expiring)), added);
    assert_eq!(woken_by(&mut stream, || time.store(2000, Ordering::SeqCst)), removed);
    let stopper = stream.watch().stopper();
    assert_eq!(woken_by(&mut stream, || stopper.stop()), None);
}

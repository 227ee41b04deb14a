//! Values, merging, batches and durability.

use vouchdb_rbac::{Permission, Reason::Lacks};
use vouchdb_replica::{Clock, Direction, Error, Op, Payload, Rejection, Replica, Write};
use vouchdb_signing::RunError;

use crate::mesh::*;

#[test]
fn concurrent_patches_merge_field_by_field_over_the_latest_put() {
    let mesh = Mesh::new();
    let [one, two] = mesh.devices([ROOT, ROOT]);
    one.commit(put("note", r#"{"a":0}"#));
    sync([&one, &two]);
    two.commit(patch("note", r#"{"lost":1}"#));
    one.commit(put("note", r#"{"a":1,"b":1}"#));
    two.commit(patch("note", r#"{"b":2,"c":2}"#));
    one.commit(patch("note", r#"{"c":3}"#));

    mesh.in_every_order(|view| assert_eq!(view.value("note"), r#"{"a":1,"b":2,"c":3}"#));
}

#[test]
fn an_edge_merges_on_its_own_and_hides_while_an_end_is_missing() {
    let mesh = Mesh::new();
    let [one, two] = mesh.devices([ROOT, ROOT]);
    one.write(|it| it.commit(vec![put("a", "1"), put("b", "2"), link("a", "b", "1")])).unwrap();
    sync([&one, &two]);
    one.commit(Op::Unlink(edge("a", "b")));
    two.commit(link("a", "b", "2"));
    one.commit(remove("b"));
    mesh.in_every_order(|view| {
        assert_eq!(view.edges_from(&id("a"), None).unwrap(), []);
        assert_eq!(view.edges_to(&id("b"), None).unwrap(), []);
    });

    one.commit(put("b", "3"));
    mesh.in_every_order(|view| {
        let edges = view.edges_from(&id("a"), Some("to")).unwrap();
        assert_eq!(Vec::from_iter(edges.iter().map(|edge| edge.value.as_str())), ["2"]);
        assert_eq!(view.edges_to(&id("b"), None).unwrap(), edges);
    });
}

#[test]
fn numbers_come_back_as_they_were_written() {
    let mesh = Mesh::new();
    let [root] = mesh.devices([ROOT]);
    root.commit(put("n", r#"{"max":18446744073709551615,"min":-9223372036854775808,"f":1.10}"#));
    root.commit(patch("n", r#"{"odd":9007199254740993}"#));

    let exact = r#"{"max":18446744073709551615,"min":-9223372036854775808,"f":1.10,"odd":9007199254740993}"#;
    mesh.in_every_order(|view| assert_eq!(view.value("n"), exact));
}

#[test]
fn a_batch_counts_whole_or_not_at_all() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let grant = root.assign(BOB, "user");
    sync([&root, &bob]);
    let ops = [put("allowed", "1"), put("public:news", "2")];
    assert_eq!(denied(bob.write(|it| it.commit(ops.to_vec()))).node, Some(id("public:news")));
    let writes = ops.map(|op| Write { op, lead: 0, entry: None }).to_vec();
    let forced = mesh.force(&mut bob.pen(Some(grant)), mesh.now(), Payload::Writes(writes));

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(forced), void(Lacks(Permission::Publish)));
        assert_eq!(view.value("allowed"), "absent");
    });
}

#[test]
fn a_transaction_that_fails_leaves_nothing() {
    let mesh = Mesh::new();
    let [root] = mesh.devices([ROOT]);
    let before = root.view().status().unwrap();
    let outcome = root.write(|writer| {
        writer.commit(vec![put("first", "1")])?;
        assert!(writer.get(&id("first"))?.is_some());
        writer.commit(vec![remove("missing")])
    });
    assert!(matches!(outcome, Err(Error::NotFound(_))));
    assert_eq!(root.view().status().unwrap(), before);
}

#[test]
fn a_reopened_replica_has_its_state_its_pool_and_its_log() {
    let (mesh, folder) = (Mesh::new(), tempfile::tempdir().unwrap());
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.assign(BOB, "user");
    sync([&root, &bob]);
    bob.commit(put("early", "1"));
    let write = |replica: &Replica, op| {
        replica.write(Some(&root.signer), |writer| writer.commit(vec![op])).unwrap()
    };

    let replica = mesh.options().create(&folder, mesh.constitution()).unwrap();
    write(&replica, put("own", "2"));
    replica.ingest(replica.check(&[mesh.last_run()]), vouchdb_replica::Source::LOCAL).unwrap();
    let before = replica.view().unwrap().status().unwrap();
    drop(replica);
    assert!(matches!(Replica::create(&folder, mesh.constitution()), Err(Error::Exists(_))));

    let again = mesh.adopt(ROOT, mesh.options().open(&folder).unwrap());
    assert_eq!((again.view().status().unwrap(), 1), (before.clone(), before.pending));
    write(&again.replica, put("more", "3"));
    assert_eq!(again.view().status().unwrap().logs, 1);
    again.pull(&root, Direction::Forward);
    assert_eq!(["early", "own", "more"].map(|node| again.view().value(node)), ["1", "2", "3"]);
    assert_eq!(again.replica.verify(|_| {}).unwrap().faults, [""; 0]);
}

#[test]
fn a_run_signed_by_the_wrong_key_is_dropped_and_counted() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let mut pen = root.pen(None);
    pen.signer = bob.signer.clone();
    let forged = mesh.force(&mut pen, mesh.now(), batch(put("note", "1"), None));

    let report = root.receive(&[mesh.last_run()]);
    assert!(matches!(report.rejected[..], [Rejection::Invalid(RunError::Forged(_))]));
    assert_eq!((root.view().verdict(forged), root.view().status().unwrap().rejected), (None, 1));
}

#[test]
fn a_commit_from_the_far_future_is_refused_and_its_device_starts_a_new_log() {
    let (mesh, ahead) = (Mesh::new(), Mesh::new());
    let [peer] = mesh.devices([ROOT]);
    let folder = tempfile::tempdir().unwrap();
    let device = ahead.adopt(ROOT, ahead.options().create(&folder, mesh.constitution()).unwrap());
    device.commit(put("before", "1"));
    ahead.wait(101 * YEAR);
    device.commit(put("future", "2"));

    let mended = mesh.adopt(ROOT, mesh.options().open(&folder).unwrap());
    mended.commit(put("after", "3"));
    assert_eq!(mended.view().status().unwrap().logs, 2);
    let report = peer.pull(&mended, Direction::Forward);
    assert_eq!(report.rejected, [Rejection::Future(address(ROOT))]);
    let values = ["before", "future", "after"].map(|node| peer.view().value(node));
    assert_eq!(values, ["1", "absent", "3"]);
}

#[test]
fn a_version_that_would_overflow_is_refused() {
    let mesh = Mesh::new();
    let root = mesh.device(ROOT, |options| options.clock(Clock::new(|| START)));
    let write = Write { op: put("note", "1"), lead: u64::MAX, entry: None };
    mesh.force(&mut root.pen(None), START, Payload::Writes(vec![write]));
    assert_eq!(root.receive(&[mesh.last_run()]).rejected, [Rejection::Future(address(ROOT))]);
}

//! ACLs, copies and clocks.

use std::fs;

use vouchdb_acl::{
    Access, Change,
    Reason::{ForeignEntry, NotOwner, ReadOnlyField, Revoked},
    Rights, Target,
};
use vouchdb_rbac::{Cut, Reason::ForeignGrant};
use vouchdb_replica::{Cause, Clock, Payload, Reason, Rejection};
use vouchdb_signing::RunError;

use crate::mesh::*;

fn document() -> Target {
    owned(ROOT, "document").try_into().unwrap()
}

#[test]
fn citing_someone_elses_grant_or_entry_is_void() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let (hers, his) = (root.assign(ALICE, "admin"), root.assign(BOB, "user"));
    root.write(|it| it.grant(&document(), address(ALICE).into(), &Access::ALL.into())).unwrap();
    let entry = root.last_commit();
    let by_grant = mesh.force(&mut bob.pen(Some(hers)), mesh.now(), batch(put("note", "1"), None));
    let overwrite = batch(put(document(), "2"), Some(entry));
    let by_entry = mesh.force(&mut bob.pen(Some(his)), mesh.now(), overwrite);

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(by_grant), void(ForeignGrant(hers)));
        assert_eq!(view.verdict(by_entry), barred(ForeignEntry(entry)));
        assert_eq!([view.value("note"), view.value(document())], ["absent"; 2]);
    });
}

#[test]
fn a_write_that_races_the_loss_of_w_is_void() {
    let mesh = Mesh::new();
    let [owner, bob] = mesh.devices([ROOT, BOB]);
    owner.assign(BOB, "user");
    owner.write(|it| it.grant(&document(), address(BOB).into(), &Access::WRITE.into())).unwrap();
    sync([&owner, &bob]);
    let seen = bob.commit(put(document(), r#""seen""#));
    sync([&owner, &bob]);
    let offline = bob.commit(put(document(), r#""offline""#));
    owner.write(|it| it.revoke(&document(), address(BOB).into(), Access::WRITE)).unwrap();
    let revocation = owner.last_commit();

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(seen), COUNTS);
        assert_eq!(view.verdict(offline), barred(Revoked(revocation)));
        assert_eq!(view.value(document()), r#""seen""#);
    });
}

#[test]
fn a_collaborator_cannot_change_the_acl_or_a_read_only_field() {
    let mesh = Mesh::new();
    let [owner, bob] = mesh.devices([ROOT, BOB]);
    let grant = owner.assign(BOB, "user");
    owner.commit(put(document(), r#"{"price":1}"#));
    let (grantee, rights) =
        (address(BOB).into(), Rights::new(Access::ALL).mask("price", Access::READ));
    owner.write(|it| it.grant(&document(), grantee, &rights)).unwrap();
    let entry = owner.last_commit();
    sync([&owner, &bob]);

    let (discount, read_only) =
        (patch(document(), r#"{"price":0}"#), ReadOnlyField("price".into()));
    let widen = bob.write(|it| it.grant(&document(), address(CAROL).into(), &Access::ALL.into()));
    assert_eq!(denied(widen).cause, Cause::Void(Reason::Acl(NotOwner)));
    let refusal = denied(bob.try_commit(discount.clone()));
    assert_eq!(refusal.cause, Cause::Void(Reason::Acl(read_only.clone())));

    let (rights, replaces, cut) = (Access::ALL.into(), vec![entry], Cut::default());
    let unmask = Payload::Acl(Change { target: document(), grantee, rights, replaces, cut });
    let mut pen = bob.pen(Some(grant));
    let change = mesh.force(&mut pen, mesh.now(), unmask);
    let write = mesh.force(&mut pen, mesh.now(), batch(discount, Some(entry)));

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(change), barred(NotOwner));
        assert_eq!(view.verdict(write), barred(read_only.clone()));
        assert_eq!(view.value(document()), r#"{"price":1}"#);
    });
}

#[test]
fn a_commit_from_another_database_is_dropped() {
    let (mesh, elsewhere) = (Mesh::new(), Mesh::with(|settings| settings.with_welcome(false)));
    let ([root], [twin]) = (mesh.devices([ROOT]), elsewhere.devices([ROOT]));
    root.commit(put("note", r#""ours""#));
    elsewhere.wait(DAY);
    let foreign = twin.commit(put("note", r#""theirs""#));
    mesh.replay(elsewhere.last_run());
    let rejection = Rejection::Invalid(RunError::Foreign(twin.replica.id()));
    assert_eq!(root.receive(&[elsewhere.last_run()]).rejected, [rejection]);

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(foreign), None);
        assert_eq!(view.value("note"), r#""ours""#);
        assert!(view.status().unwrap().rejected > 0);
    });
}

#[test]
fn both_copies_of_a_folder_keep_their_writes() {
    let (mesh, folders) = (Mesh::new(), [(); 2].map(|()| tempfile::tempdir().unwrap()));
    let original =
        mesh.adopt(ROOT, mesh.options().create(&folders[0], mesh.constitution()).unwrap());
    original.commit(put("before", "0"));
    for file in fs::read_dir(&folders[0]).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folders[1].path().join(file.file_name())).unwrap();
    }
    let copy = mesh.adopt(ROOT, mesh.options().open(&folders[1]).unwrap());
    original.commit(put("original", "1"));
    copy.commit(put("copy", "2"));
    sync([&original, &copy]);
    copy.commit(put("after", "3"));

    mesh.in_every_order(|view| {
        let values = ["before", "original", "copy", "after"].map(|node| view.value(node));
        assert_eq!(values, ["0", "1", "2", "3"]);
        let status = view.status().unwrap();
        assert_eq!((status.logs, status.forks, status.void), (1, 1, 0));
    });
}

#[test]
fn a_peer_that_was_away_for_a_year_does_not_bring_back_a_removed_node() {
    let mesh = Mesh::new();
    let [root, away] = mesh.devices([ROOT, ROOT]);
    root.commit(put("note", r#"{"a":1}"#));
    sync([&root, &away]);
    root.commit(remove("note"));
    mesh.wait(YEAR);
    let late = away.commit(patch("note", r#"{"b":2}"#));
    sync([&root, &away]);

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(late), COUNTS);
        assert_eq!(view.value("note"), "absent");
    });
}

#[test]
fn a_write_from_2099_loses_to_one_that_has_seen_it() {
    const IN_2099: u64 = 4_080_000_000_000;
    let mesh = Mesh::new();
    let [root, other] = mesh.devices([ROOT, ROOT]);
    let wrong = mesh.device(ROOT, |options| options.clock(Clock::new(|| IN_2099)));
    wrong.commit(put("note", r#""2099""#));
    sync([&root, &wrong]);
    root.commit(put("note", r#""overwritten""#));
    // The wrong time has not spread to other nodes.
    root.commit(put("elsewhere", "1"));
    other.commit(put("elsewhere", "2"));

    mesh.in_every_order(|view| {
        assert_eq!([view.value("note"), view.value("elsewhere")], [r#""overwritten""#, "2"]);
    });
}

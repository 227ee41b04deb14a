//! What the constitution changes.

use vouchdb_rbac::{Constitution, Role, Roles};
use vouchdb_replica::{Assign, Error, Refusal};

use crate::mesh::*;

fn guests_can<const N: usize>(can: [&str; N]) -> impl FnOnce(Constitution) -> Constitution {
    let user = Role::new(["write", "link", "sync"]).inherits(["guest"]);
    let roles = Roles::with([("guest", Role::new(can)), ("user", user)]).unwrap();
    |settings| settings.with_roles(roles)
}

#[test]
fn in_a_trusted_database_anyone_writes_anything_unsigned() {
    let mesh = Mesh::with(|settings| settings.with_trust(true));
    let [bob] = mesh.devices([BOB]);
    bob.commit(put(owned(ALICE, "diary"), "1"));
    let unsigned = mesh.last_run();
    mesh.in_every_order(|view| assert_eq!(view.value(owned(ALICE, "diary")), "1"));
    bob.replica.write(None, |writer| writer.commit(vec![put("public:a", "2")])).unwrap();

    let secure = Mesh::new();
    let [root] = secure.devices([ROOT]);
    assert_eq!(root.receive(&[unsigned]).rejected[0].class(), "foreign");
    let nobody = root.replica.write(None, |writer| writer.commit(vec![put("a", "1")]));
    assert!(matches!(nobody, Err(Error::SignedOut)));
}

#[test]
fn in_an_open_database_a_guest_writes_but_only_what_the_role_allows() {
    let mesh = Mesh::with(guests_can(["read", "sync", "write"]));
    let [bob] = mesh.devices([BOB]);
    bob.commit(put(profile(BOB), r#"{"n":1}"#));
    bob.commit(put(profile(BOB), r#"{"n":2}"#));
    bob.commit(put("note", "1"));
    denied(bob.try_commit(remove("note")));
    denied(bob.try_commit(put(owned(ALICE, "diary"), "1")));

    mesh.in_every_order(|view| {
        assert_eq!(view.value(profile(BOB)), r#"{"n":2,"role":"guest"}"#);
        assert_eq!(view.value("note"), "1");
    });
}

#[test]
fn a_closed_database_goes_only_to_those_who_hold_sync_now() {
    let mesh = Mesh::with(guests_can([]));
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let credential = bob.signer.credential(bob.replica.id());
    let may_sync = |credential| root.view().may_sync(credential).unwrap();
    let closed = Err(Refusal::Closed(Some(address(BOB))));
    assert_eq!(may_sync(None), Err(Refusal::Closed(None)));
    assert_eq!(may_sync(Some(&credential)), closed);
    root.assign(BOB, Assign::new("user").expires(START + DAY));
    assert_eq!(may_sync(Some(&credential)), Ok(()));

    let digest = root.view().status().unwrap().digest;
    mesh.wait(DAY);
    assert_eq!(may_sync(Some(&credential)), closed);
    assert_eq!(root.view().status().unwrap().digest, digest);
}

#[test]
fn with_the_welcome_off_a_newcomer_has_no_profile() {
    let mesh = Mesh::with(|settings| settings.with_welcome(false));
    let [bob] = mesh.devices([BOB]);
    denied(bob.try_commit(put(profile(BOB), "{}")));
    mesh.force(&mut bob.pen(None), START, batch(put(profile(BOB), "{}"), None));
    mesh.in_every_order(|view| assert_eq!(view.value(profile(BOB)), "absent"));
}

#[test]
fn with_acls_off_the_role_is_enough_except_for_a_profile() {
    let mesh = Mesh::with(|settings| settings.with_acls(false));
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.assign(BOB, "user");
    sync([&root, &bob]);
    bob.commit(put(owned(ALICE, "diary"), "1"));
    denied(bob.try_commit(put(profile(ALICE), "{}")));
    mesh.in_every_order(|view| assert_eq!(view.value(owned(ALICE, "diary")), "1"));
}

#[test]
fn concurrent_roles_that_limit_each_other_show_as_contested() {
    let role = |own| Role::new(["write", own]).inherits(["guest"]);
    let roles = Roles::with([("editor", role("edit")), ("reviewer", role("approve"))]).unwrap();
    let mesh = Mesh::with(|settings| settings.with_roles(roles));
    let [one, two] = mesh.devices([ROOT, ROOT]);
    one.assign(BOB, "editor");
    two.assign(BOB, "reviewer");
    let can = |view: &vouchdb_replica::View| {
        ["write", "edit", "approve"].map(|it| view.can(address(BOB), it).unwrap())
    };
    mesh.in_every_order(|view| {
        assert_eq!((&*view.role(BOB), can(view)), ("contested", [true, false, false]));
    });

    one.assign(BOB, "editor");
    mesh.in_every_order(|view| {
        assert_eq!((&*view.role(BOB), can(view)), ("editor", [true, true, false]));
    });
}

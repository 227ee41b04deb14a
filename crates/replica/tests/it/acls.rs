//! Ownership, collections and field masks.

use vouchdb_acl::{Access, Grantee, Rights, Target};
use vouchdb_replica::Error;

use crate::mesh::*;

fn target(name: &str) -> Target {
    owned(ALICE, name).try_into().unwrap()
}

/// Alice, who owns the nodes, and Bob, who is an admin.
fn pair(mesh: &Mesh) -> [Device<'_>; 2] {
    let [root, alice, bob] = mesh.devices([ROOT, ALICE, BOB]);
    root.assign(ALICE, "user");
    root.assign(BOB, "admin");
    sync([&root, &alice, &bob]);
    [alice, bob]
}

#[test]
fn a_collection_covers_its_own_nodes_and_each_bit_its_own_action() {
    let mesh = Mesh::new();
    let [alice, bob] = pair(&mesh);
    let grant = |bits: Access| {
        alice.write(|it| it.grant(&target("orders/*"), Grantee::Everyone, &bits.into())).unwrap();
        sync([&alice, &bob]);
    };
    grant(Access::WRITE);
    let order = owned(ALICE, "orders/2024/1");
    bob.commit(put(&order, "1"));
    bob.commit(link(&order, profile(BOB), "null"));
    denied(bob.try_commit(put(owned(ALICE, "orders"), "1")));
    denied(bob.try_commit(put(owned(ALICE, "orders2/1"), "1")));
    denied(bob.try_commit(remove(&order)));
    grant(Access::DELETE);
    bob.commit(remove(&order));
}

#[test]
fn ownership_binds_a_root_except_in_removing() {
    let mesh = Mesh::new();
    let [alice, _] = pair(&mesh);
    let [root] = mesh.devices([ROOT]);
    alice.commit(put(target("diary"), "1"));
    sync([&root, &alice]);
    denied(root.try_commit(put(target("diary"), "2")));
    denied(root.try_commit(put(profile(ALICE), "{}")));
    root.commit(remove(target("diary")));
}

#[test]
fn a_mask_bars_a_put_and_a_patch_of_its_field_and_no_other() {
    let mesh = Mesh::new();
    let [alice, bob] = pair(&mesh);
    let order = owned(ALICE, "orders/1");
    alice.commit(put(&order, r#"{"price":1}"#));
    let rights = Rights::new(Access::READ | Access::WRITE).mask("price", Access::READ);
    alice.write(|it| it.grant(&target("orders/*"), address(BOB).into(), &rights)).unwrap();
    sync([&alice, &bob]);

    denied(bob.try_commit(put(&order, r#"{"price":1}"#)));
    denied(bob.try_commit(patch(&order, r#"{"note":1,"price":2}"#)));
    // The same field, spelt with an escape.
    denied(bob.try_commit(patch(&order, r#"{"\u0070rice":2}"#)));
    bob.commit(patch(&order, r#"{"note":1}"#));
    assert_eq!(bob.view().rights(address(BOB), &order).unwrap().on_field("price"), Access::READ);
    mesh.in_every_order(|view| assert_eq!(view.value(&order), r#"{"price":1,"note":1}"#));
}

#[test]
fn a_mask_outlasts_concurrent_changes_even_while_it_takes_nothing_away() {
    let mesh = Mesh::new();
    let [alice, bob] = pair(&mesh);
    let [phone] = mesh.devices([ALICE]);
    sync([&alice, &phone]);
    let grant = |by: &Device<'_>, rights: Rights| {
        by.write(|it| it.grant(&target("order"), address(BOB).into(), &rights)).unwrap()
    };
    for device in [&alice, &phone] {
        grant(device, Rights::new(Access::READ).mask("price", Access::READ));
    }
    sync([&alice, &phone]);
    assert_eq!(grant(&alice, Access::WRITE.into()).on_field("price"), Access::READ);
    sync([&alice, &bob]);
    denied(bob.try_commit(put(target("order"), "{}")));
}

#[test]
fn a_change_that_would_have_no_effect_is_refused() {
    let mesh = Mesh::new();
    let [alice, _] = pair(&mesh);
    let (bob, write) = (address(BOB).into(), Rights::new(Access::WRITE));
    alice.write(|it| it.grant(&target("orders/*"), bob, &write)).unwrap();
    for outcome in [
        alice.write(|it| it.grant(&target("orders/*"), bob, &write)),
        alice.write(|it| it.grant(&target("diary"), address(ALICE).into(), &write)),
        alice.write(|it| it.revoke(&target("diary"), bob, Access::WRITE)),
        alice.write(|it| it.revoke(&target("orders/1"), bob, Access::WRITE)),
        alice
            .write(|it| it.grant(&target("orders/1"), bob, &write.clone().mask("a", Access::READ))),
    ] {
        assert!(matches!(outcome, Err(Error::NoEffect(_))), "{outcome:?}");
    }
}

#[test]
fn the_entries_of_a_demoted_owner_stand() {
    let mesh = Mesh::new();
    let [alice, bob] = pair(&mesh);
    let [root] = mesh.devices([ROOT]);
    alice
        .write(|it| it.grant(&target("plan"), address(BOB).into(), &Access::WRITE.into()))
        .unwrap();
    sync([&root, &alice]);
    root.assign(ALICE, "guest");
    sync([&root, &alice, &bob]);
    denied(alice.write(|it| it.revoke(&target("plan"), address(BOB).into(), Access::WRITE)));
    bob.commit(put(target("plan"), "1"));
    mesh.in_every_order(|view| assert_eq!(view.value(target("plan")), "1"));
}

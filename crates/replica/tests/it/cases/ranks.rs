//! Assigners, sessions and fences.

use vouchdb_rbac::{
    Act, Assignment, Cut,
    Permission::AssignRole,
    Reason::{Demoted, NeedsRootWallet, SessionExpired, SessionRevoked, VoidGrant},
};
use vouchdb_replica::{Assign, Cause, Payload};
use vouchdb_wire::CommitId;

use crate::mesh::*;

fn assignment(person: u8, role: &str, replaces: Vec<CommitId>) -> Payload {
    let (address, role, cut) = (address(person), role.into(), Cut::default());
    Payload::Act(Act::Assign(Assignment { address, role, expires: None, replaces, cut }))
}

#[test]
fn a_promotion_falls_with_the_superadmin_who_made_it() {
    let mesh = Mesh::new();
    let [root, alice, bob] = mesh.devices([ROOT, ALICE, BOB]);
    root.assign(ALICE, "superadmin");
    sync([&root, &alice]);
    let promotion = alice.assign(BOB, "user");
    sync([&alice, &bob]);
    let write = bob.commit(put("note", "1"));
    let by = root.assign(ALICE, "user");

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(promotion), void(Demoted { permission: AssignRole, by }));
        assert_eq!(view.verdict(write), void(VoidGrant(promotion)));
        assert_eq!([view.role(BOB), view.value("note")], ["guest", "absent"]);
    });
}

#[test]
fn two_superadmins_who_demote_each_other_both_stay() {
    let mesh = Mesh::new();
    let [root, alice, bob] = mesh.devices([ROOT, ALICE, BOB]);
    let grants = [root.assign(ALICE, "superadmin"), root.assign(BOB, "superadmin")];
    sync([&root, &alice, &bob]);
    let refusal = denied(alice.write(|writer| writer.assign(address(BOB), "guest")));
    assert_eq!(refusal.cause, Cause::Outranked);
    let mut pens = [alice.pen(Some(grants[0])), bob.pen(Some(grants[1]))];
    mesh.force(&mut pens[0], mesh.now(), assignment(BOB, "guest", vec![grants[1]]));
    mesh.force(&mut pens[1], mesh.now(), assignment(ALICE, "guest", vec![grants[0]]));
    let later = mesh.force(&mut pens[1], mesh.now(), assignment(CAROL, "user", vec![]));

    mesh.in_every_order(|view| {
        assert_eq!([view.role(ALICE), view.role(BOB)], ["superadmin"; 2]);
        assert_eq!(view.verdict(later), COUNTS);
    });
}

#[test]
fn an_appointed_superadmin_cannot_appoint_another() {
    let mesh = Mesh::new();
    let [root, alice, bob] = mesh.devices([ROOT, ALICE, BOB]);
    let grant = root.assign(ALICE, "superadmin");
    sync([&root, &alice]);
    assert!(denied(alice.write(|it| it.assign(address(BOB), "superadmin"))).needs_root_wallet());
    let appointment = assignment(BOB, "superadmin", vec![]);
    let forced = mesh.force(&mut alice.pen(Some(grant)), mesh.now(), appointment);
    let write = mesh.force(&mut bob.pen(Some(forced)), mesh.now(), batch(put("note", "1"), None));

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(forced), void(NeedsRootWallet));
        assert_eq!(view.verdict(write), void(VoidGrant(forced)));
        assert_eq!(view.role(BOB), "guest");
    });
}

#[test]
fn a_fence_stops_an_expired_session_that_never_wrote_from_backdating() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let grant = root.assign(BOB, "user");
    let (lost, while_valid) = (bob.log_in(BOB, DAY), mesh.now());
    mesh.wait(10 * DAY);
    let write = mesh.force(&mut lost.pen(Some(grant)), while_valid, batch(put("note", "1"), None));
    // This is the window that a fence closes.
    mesh.in_every_order(|view| assert_eq!(view.verdict(write), COUNTS));

    let [unaware] = mesh.devices([ROOT]);
    let fence = unaware.write(|it| it.fence(address(BOB), mesh.now() - 7 * DAY)).unwrap().commit;
    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(write), void(SessionExpired { fence: Some(fence) }));
        assert_eq!([view.value("note"), view.role(BOB)], ["absent", "user"]);
    });
}

#[test]
fn a_renewal_stands_against_a_stale_fence() {
    let mesh = Mesh::new();
    let [root, server, bob] = mesh.devices([ROOT, ALICE, BOB]);
    root.assign(ALICE, "superadmin");
    root.assign(BOB, Assign::new("user").expires(START + DAY));
    sync([&root, &server]);
    root.assign(BOB, Assign::new("user").expires(START + YEAR));
    sync([&root, &bob]);
    let write = bob.commit(put("note", "1"));
    mesh.wait(10 * DAY);
    assert_eq!(server.view().role(BOB), "guest");
    let fence = server.write(|it| it.fence(address(BOB), mesh.now() - 7 * DAY)).unwrap().commit;

    mesh.in_every_order(|view| {
        assert_eq!([view.verdict(fence), view.verdict(write)], [COUNTS, COUNTS]);
        assert_eq!([view.role(BOB), view.value("note")], ["user", "1"]);
    });
}

#[test]
fn revoking_a_roots_stolen_session_voids_all_that_rests_on_it() {
    let mesh = Mesh::new();
    let [root, laptop, bob] = mesh.devices([ROOT, ROOT, BOB]);
    let thief = laptop.log_in(ROOT, YEAR);
    let promotion = thief.assign(BOB, "admin");
    sync([&thief, &bob]);
    let write = bob.commit(put("note", "1"));
    let revocation = root.write(|it| it.revoke_session(thief.session(), &[])).unwrap().commit;

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(promotion), void(SessionRevoked(revocation)));
        assert_eq!(view.verdict(write), void(VoidGrant(promotion)));
        assert_eq!([view.role(BOB), view.value("note")], ["guest", "absent"]);
    });
}

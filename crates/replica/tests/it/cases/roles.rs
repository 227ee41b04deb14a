//! Guests, promotions and demotions.

use vouchdb_rbac::{
    Permission::{Delete, Write},
    Reason::Demoted,
};
use vouchdb_replica::Verdict;
use vouchdb_sim::Signed;

use crate::mesh::*;

#[test]
fn a_newcomer_who_calls_themself_superadmin_is_a_guest() {
    let mesh = Mesh::new();
    let [bob] = mesh.devices([BOB]);
    let welcome = bob.commit(put(profile(BOB), r#"{"role":"superadmin","name":"Bob"}"#));

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(welcome), COUNTS);
        assert_eq!(view.value(profile(BOB)), r#"{"name":"Bob","role":"guest"}"#);
        assert!(!view.can(address(BOB), "write").unwrap());
    });
}

#[test]
fn a_guest_who_writes_again_elsewhere_links_or_removes_changes_nothing() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.commit(put("note", "1"));
    bob.commit(put(profile(BOB), r#"{"name":"Bob"}"#));
    sync([&root, &bob]);
    let before = root.view().status().unwrap().digest;
    let attempts = [
        put(profile(BOB), r#"{"name":"Robert"}"#),
        put("note", "2"),
        link(profile(BOB), "note", "null"),
        remove("note"),
    ];
    let forced = attempts.map(|op| {
        assert!(denied(bob.try_commit(op.clone())).permission().is_some());
        mesh.force(&mut bob.pen(None), mesh.now(), batch(op, None))
    });

    mesh.in_every_order(|view| {
        assert_eq!(view.status().unwrap().digest, before);
        assert_eq!(forced.map(|commit| view.verdict(commit)), [None, None, None, None]);
    });
}

#[test]
fn a_write_that_arrives_before_its_grant_is_pending_and_then_counts() {
    let mesh = Mesh::new();
    let [root, bob, carol] = mesh.devices([ROOT, BOB, CAROL]);
    let grant = root.assign(BOB, "user");
    sync([&root, &bob]);
    let write = bob.commit(put("note", "1"));

    carol.receive(&[mesh.last_run()]);
    assert_eq!(carol.view().verdict(write), Some(Verdict::Pending(grant)));
    assert_eq!(carol.view().value("note"), "absent");

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(write), COUNTS);
        assert_eq!(view.value("note"), "1");
    });
}

#[test]
fn a_write_that_was_synced_outlives_a_demotion() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.assign(BOB, "user");
    sync([&root, &bob]);
    let writes = [bob.commit(put("first", "1")), bob.commit(put("second", "2"))];
    sync([&root, &bob]);
    root.assign(BOB, "guest");

    mesh.in_every_order(|view| {
        assert_eq!(writes.map(|write| view.verdict(write)), [COUNTS, COUNTS]);
        assert_eq!(
            [view.value("first"), view.value("second"), view.role(BOB)],
            ["1", "2", "guest"]
        );
    });
}

#[test]
fn a_write_that_races_a_demotion_is_void_until_it_is_restored() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.commit(put("note", r#""older""#));
    root.assign(BOB, "user");
    sync([&root, &bob]);
    let write = bob.commit(put("note", r#""offline""#));
    let by = root.assign(BOB, "guest");

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(write), void(Demoted { permission: Write, by }));
        assert_eq!(view.value("note"), r#""older""#);
    });

    assert_eq!(root.write(|writer| writer.restore(address(BOB), None)).unwrap(), 1);
    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(write), COUNTS);
        assert_eq!([view.value("note"), view.role(BOB)], [r#""offline""#, "guest"]);
    });
}

#[test]
fn a_demoted_user_cannot_backdate_fork_or_start_a_new_log() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let grant = root.assign(BOB, "user");
    let mut pen = bob.pen(Some(grant));
    let mut fork = pen.clone();
    let kept = mesh.force(&mut pen, mesh.now(), batch(put("kept", "1"), None));
    root.receive(&[mesh.last_run()]);
    let by = root.assign(BOB, "guest");
    let forced = [&mut pen, &mut fork, &mut bob.pen(Some(grant))]
        .map(|pen| mesh.force(pen, START, batch(put("late", "2"), None)));

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(kept), COUNTS);
        for commit in forced {
            assert_eq!(view.verdict(commit), void(Demoted { permission: Write, by }));
        }
        assert_eq!([view.value("kept"), view.value("late")], ["1", "absent"]);
    });
}

#[test]
fn a_write_that_races_a_promotion_counts() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.assign(BOB, "user");
    sync([&root, &bob]);
    root.assign(BOB, "admin");
    let write = bob.commit(put("note", "1"));

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(write), COUNTS);
        assert_eq!([view.value("note"), view.role(BOB)], ["1", "admin"]);
    });
}

#[test]
fn an_admin_who_is_being_made_a_user_keeps_a_write_but_not_a_removal() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    root.commit(put("old", "1"));
    root.assign(BOB, "admin");
    sync([&root, &bob]);
    let (write, removal) = (bob.commit(put("new", "2")), bob.commit(remove("old")));
    let by = root.assign(BOB, "user");

    mesh.in_every_order(|view| {
        assert_eq!(view.verdict(write), COUNTS);
        assert_eq!(view.verdict(removal), void(Demoted { permission: Delete, by }));
        assert_eq!([view.value("old"), view.value("new")], ["1", "2"]);
    });
}

#[test]
fn replaying_an_old_promotion_does_not_undo_a_demotion() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let grant = root.assign(BOB, "admin");
    let promotion = mesh.last_run();
    let by = root.assign(BOB, "guest");
    mesh.replay(promotion.clone());
    // Bob also signs its words again, in a log of his own.
    let payload = Signed::unpack(&promotion).unwrap().remove(0).commit.payload;
    let mut pen = bob.pen(Some(grant));
    let copy = mesh.force(&mut pen, mesh.now(), payload);
    let write = mesh.force(&mut pen, mesh.now(), batch(put("note", "1"), None));

    mesh.in_every_order(|view| {
        assert_eq!(view.role(BOB), "guest");
        assert!(matches!(view.verdict(copy), Some(Verdict::Void(_))));
        assert_eq!(view.verdict(write), void(Demoted { permission: Write, by }));
    });
}

#[test]
fn a_demotion_holds_against_an_assigner_who_never_saw_it() {
    let mesh = Mesh::with(|settings| settings.superadmin(address(ALICE)));
    let [root, alice, bob] = mesh.devices([ROOT, ALICE, BOB]);
    root.assign(BOB, "user");
    sync([&root, &alice]);
    let by = root.assign(BOB, "guest");
    alice.assign(BOB, "guest");
    alice.assign(BOB, "user");
    sync([&alice, &bob]);
    let write = bob.commit(put("note", "1"));

    mesh.in_every_order(|view| {
        assert_eq!(view.role(BOB), "guest");
        assert_eq!(view.verdict(write), void(Demoted { permission: Write, by }));
    });
}

#[test]
fn a_commit_that_was_withheld_is_void_and_so_is_the_next() {
    let mesh = Mesh::new();
    let [root, bob] = mesh.devices([ROOT, BOB]);
    let grant = root.assign(BOB, "admin");
    let mut pen = bob.pen(Some(grant));
    let withheld = mesh.force(&mut pen, mesh.now(), batch(put("first", "1"), None));
    let sent = mesh.force(&mut pen, mesh.now(), batch(put("second", "2"), None));
    root.receive(&[mesh.last_run()]);
    assert_eq!(root.view().verdict(sent), Some(Verdict::Pending(withheld)));
    let by = root.assign(BOB, "guest");

    mesh.in_every_order(|view| {
        for commit in [withheld, sent] {
            assert_eq!(view.verdict(commit), void(Demoted { permission: Write, by }));
        }
        assert_eq!([view.value("first"), view.value("second")], ["absent"; 2]);
    });
}

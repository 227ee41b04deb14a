//! Bundles and folders as sources, and what `verify` finds.

use std::fs;

use serde_json::json;
use vouchdb::{
    Db, Signer,
    replica::Direction,
    signing::{Run, RunBuilder},
};

use crate::support::{Device, eventually};

fn position(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}

#[test]
fn a_bundle_is_cloned_and_a_later_one_brings_only_what_is_new() {
    let (alice, bob) = (Device::founder(), Device::blank());
    alice.ok("put 1 --id a");
    alice.ok("bundle all.bundle");
    bob.ok(&format!("clone {}", alice.file("all.bundle")));
    alice.ok("put 2 --id b");
    assert_eq!(alice.json("bundle all.bundle")["commits"], 2);
    let moved = bob.json(&format!("sync {}", alice.file("all.bundle")));
    assert_eq!(moved, json!({"received": 1, "sent": 0, "rejected": 0}));
    assert_eq!(bob.digest(), alice.digest());
    bob.exits(2, &format!("sync {} --follow", alice.file("all.bundle")));
}

#[test]
fn a_run_signed_by_the_wrong_key_inside_a_bundle_is_rejected_and_counted() {
    let (alice, bob, mallory) = (Device::founder(), Device::blank(), Device::blank());
    bob.ok(&format!("clone {}", alice.db()));
    alice.ok("put 1 --id a");
    alice.ok("bundle all.bundle");

    let view = Db::open(alice.path(".vouch")).unwrap().view().unwrap();
    let stretch = view.plan_all().unwrap()[0];
    let honest = view.runs(&stretch, Direction::Forward).next().unwrap().unwrap().bytes;
    let run = Run::decode(&honest).unwrap();
    let mut builder = RunBuilder::new(run.header().clone(), run.parent());
    builder.push(run.bodies().iter().next().unwrap()).unwrap();
    let forged = builder.sign(&Signer::from(mallory.wallet.clone())).run().encode();
    let mut bundle = fs::read(alice.path("all.bundle")).unwrap();
    let start = position(&bundle, &honest).unwrap();
    bundle[start..][..honest.len()].copy_from_slice(&forged);
    bob.write("forged.bundle", bundle);

    let moved = bob.exits(1, "sync forged.bundle --json").says("forged").json();
    assert_eq!(moved, json!({"received": 0, "sent": 0, "rejected": 1}));
    assert!(bob.value("a").is_null() && bob.json("status")["rejected"] == 1);
    bob.exits(1, "clone forged.bundle --db other").says("forged");
    assert!(!bob.path("other").exists());
    bob.ok(&format!("sync {}", alice.file("all.bundle")));
    assert_eq!(bob.value("a"), 1);
}

#[test]
fn a_truncated_bundle_leaves_no_clone_unless_a_part_is_asked_for() {
    let (alice, bob) = (Device::founder(), Device::blank());
    alice.ok("put 1 --id a");
    alice.ok("bundle all.bundle");
    let bundle = fs::read(alice.path("all.bundle")).unwrap();
    bob.write("cut.bundle", &bundle[..bundle.len() - 3]);
    bob.exits(1, "clone cut.bundle").says("truncated").says("--partial");
    assert!(!bob.path(".vouch").exists());
    bob.exits(1, "clone cut.bundle --partial").says("was kept");
    assert_eq!(bob.value("a"), 1);

    bob.write("list.txt", "a shopping list, and no bundle at all");
    bob.exits(1, "sync list.txt").says("not a vouchdb bundle");
}

#[test]
fn a_folder_can_be_followed() {
    let (alice, bob) = (Device::founder(), Device::blank());
    bob.ok(&format!("clone {}", alice.db()));
    let follower = bob.start("sync --follow --json");
    follower.next_line();
    alice.ok("put 1 --id a");
    eventually("Bob has it", || bob.value("a") == 1);
}

#[test]
fn a_copied_folder_forks_and_both_writes_survive() {
    let alice = Device::founder();
    alice.ok("put 0 --id before");
    fs::create_dir(alice.path("copy")).unwrap();
    fs::copy(alice.path(".vouch/store.redb"), alice.path("copy/store.redb")).unwrap();
    alice.ok("put 1 --id here");
    alice.ok("put 2 --id there --db copy");
    alice.ok("sync copy");
    assert_eq!([alice.value("there"), alice.value("here --db copy")], [2, 1]);
    assert_eq!(alice.json("status")["forks"], 1);
    alice.ok("verify").prints("1 fork.");
}

#[test]
fn verify_fails_on_a_store_that_was_edited() {
    let alice = Device::founder();
    alice.ok(r#"put "genuine" --id a"#);
    alice.ok("verify");
    let mut store = fs::read(alice.path(".vouch/store.redb")).unwrap();
    while let Some(start) = position(&store, b"genuine") {
        store[start..][..7].copy_from_slice(b"altered");
    }
    alice.write(".vouch/store.redb", store);
    assert_eq!(alice.exits(1, "verify --json").says("fault").json()["ok"], false);
}

#[test]
fn a_store_with_a_lost_page_is_an_error_and_not_a_crash() {
    const PAGE: usize = 4096;
    let alice = Device::founder();
    alice.ok(r#"put "genuine" --id a"#);
    let mut store = fs::read(alice.path(".vouch/store.redb")).unwrap();
    while let Some(start) = position(&store, b"genuine") {
        store[start / PAGE * PAGE..][..PAGE].fill(0);
    }
    alice.write(".vouch/store.redb", store);
    assert!(!alice.exits(1, "verify").says("damaged").err.contains("panicked"));
}

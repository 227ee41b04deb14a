//! Wallets, and who signs.

use crate::support::{Device, PASSPHRASE, text};

#[test]
fn three_commands_reach_a_first_write_and_later_ones_ask_for_nothing() {
    let mut device = Device::blank();
    device.set("VOUCH_PASSPHRASE", PASSPHRASE);
    let made = device.json("identity new");
    device.ok("init notes").prints("Logged in");
    device.unset("VOUCH_PASSPHRASE");
    let id = text(&device.json("put 1")["id"]);
    assert_eq!(device.json(&format!("get {id}"))["author"], made["address"]);
    assert_eq!(device.json("identity show")["address"], made["address"]);

    device.ok("logout");
    device.exits(3, "put 2").says("vouch login").says("VOUCH_MNEMONIC");
    device.exits(3, "login").says("VOUCH_PASSPHRASE");
    assert_eq!(device.value(&id), 1);
}

#[test]
fn with_no_passphrase_a_wallet_is_printed_and_not_stored() {
    let device = Device::blank();
    let made = device.ok("identity new --json").says("not stored").json();
    let pasted =
        format!("\u{feff}{}\r\n", text(&made["mnemonic"]).to_uppercase().replace(' ', ",\n"));
    let recovered = device.run_with("identity recover --json", pasted.as_bytes());
    assert_eq!(recovered.says("not stored").json()["address"], made["address"]);
    assert!(!device.path("home").exists());
    device.exits(4, "identity show");

    let misspelt = format!("abandon abandom {}", "abandon ".repeat(10));
    assert_eq!(
        device.run_with("identity recover", misspelt.as_bytes()).says("abandon").code,
        Some(2)
    );
}

#[test]
fn a_new_wallet_keeps_the_old_one_which_can_be_imported_again() {
    let device = Device::with_keystore();
    let made = device.ok("identity new --json").says("previous wallet").json();
    assert_eq!(device.json("identity show")["address"], made["address"]);
    let kept = format!("home/keys/old-{}-1.json", device.address());
    assert_eq!(device.json(&format!("identity import {kept}"))["address"], device.address());
}

#[test]
fn an_export_never_overwrites_and_opens_only_with_its_passphrase() {
    let (stored, mut scripted) = (Device::with_keystore(), Device::scripted());
    scripted.exits(2, "identity export key.json").says("VOUCH_PASSPHRASE");
    scripted.set("VOUCH_PASSPHRASE", PASSPHRASE);
    for device in [&stored, &scripted] {
        device.ok("identity export key.json");
        let keystore = vouchdb::keyring::read_keystore(device.path("key.json")).unwrap();
        assert_eq!(keystore.decrypt(PASSPHRASE).unwrap().address(), device.wallet.address());
    }
    stored.exits(1, "identity export key.json").says("exists");

    let mut other = Device::blank();
    other.set("VOUCH_PASSPHRASE", "a guess");
    other.exits(3, &format!("identity import {}", stored.file("key.json"))).says("passphrase");
}

#[test]
fn the_mnemonic_comes_before_the_session_and_stores_no_key() {
    let mut alice = Device::with_keystore();
    alice.ok("init notes");
    let guest = Device::scripted();
    alice.set("VOUCH_MNEMONIC", &guest.phrase());
    alice.exits(3, "put 1").says(&format!("vouch role set {} user", guest.address()));
    alice.set("VOUCH_MNEMONIC", "not a phrase");
    alice.exits(2, "put 1").says("VOUCH_MNEMONIC");
    alice.ok("status");

    guest.ok("init own");
    guest.ok("put 1");
    assert!(!guest.path("home").exists());
}

#[test]
fn with_no_session_the_passphrase_lets_the_wallet_sign() {
    let mut alice = Device::with_keystore();
    alice.ok("init notes");
    alice.ok("logout");
    alice.ok("put 1 --id one");
    assert!(alice.lines("log one")[0]["session"].is_null());
    alice.set("VOUCH_PASSPHRASE", "a guess");
    alice.exits(3, "put 2 --id one").says("passphrase is wrong");
}

#[test]
fn nobody_need_be_signed_in_to_make_someone_elses_database() {
    let (alice, nobody) = (Device::founder(), Device::blank());
    nobody.exits(2, "init notes").says("--superadmin");
    assert!(!nobody.path(".vouch").exists());
    let made = nobody.json(&format!("init notes --superadmin {}", alice.address().to_lowercase()));
    assert_eq!(made["database"], alice.json("status")["database"]);
    assert_eq!(made["roots"][0], alice.address());
}

//! The passkey file's place beside the keystore.

use std::fs;

use vouchdb_identity::Identity;
use vouchdb_keyring::{
    IfOccupied::{KeepOld, Refuse},
    KeyringError, ProtectedWallet, read_keystore, read_protected,
};

use crate::{keyring, wallet};

fn protected(number: u8, passkeys: &str) -> ProtectedWallet {
    ProtectedWallet { address: wallet(number).address(), passkeys: passkeys.into() }
}

#[test]
fn the_last_way_in_is_never_deleted() {
    let ((_folder, keyring), one) = (keyring(), protected(1, "a"));
    keyring.save_wallet(&wallet(1), "x", Refuse).unwrap();
    assert!(matches!(keyring.delete_keystores(one.address), Err(KeyringError::OnlyCopy(_))));

    keyring.save_protected(&one, None, Refuse).unwrap();
    keyring.delete_keystores(one.address).unwrap();
    assert!(keyring.keystore().unwrap().is_none());
    assert_eq!(keyring.address().unwrap(), Some(one.address));
    assert!(matches!(keyring.delete_protected(&one), Err(KeyringError::OnlyCopy(_))));
    #[cfg(unix)]
    assert_eq!(crate::mode(&keyring.passkeys_path()), 0o600);

    keyring.save_wallet(&wallet(1), "y", Refuse).unwrap();
    keyring.delete_protected(&one).unwrap();
    assert_eq!(keyring.protected().unwrap(), None);
}

#[test]
fn a_change_made_meanwhile_is_not_undone() {
    let ((_folder, keyring), [a, b, c]) = (keyring(), ["a", "b", "c"].map(|it| protected(1, it)));
    keyring.save_protected(&a, None, Refuse).unwrap();
    keyring.save_protected(&b, Some(&a), Refuse).unwrap();
    for stale in [None, Some(&a)] {
        assert!(matches!(keyring.save_protected(&c, stale, Refuse), Err(KeyringError::Changed(_))));
    }
    assert_eq!(keyring.protected().unwrap(), Some(b));
}

#[test]
fn another_wallet_is_set_aside_whichever_way_it_is_stored() {
    let ((_folder, keyring), one) = (keyring(), protected(1, "a"));
    keyring.save_protected(&one, None, Refuse).unwrap();
    let refused = keyring.save_wallet(&wallet(2), "x", Refuse);
    assert!(matches!(refused, Err(KeyringError::Occupied { .. })));
    let saved = keyring.save_wallet(&wallet(2), "x", KeepOld).unwrap();
    assert_eq!(read_protected(saved.kept_passkeys.unwrap()).unwrap(), one);
    assert_eq!(keyring.protected().unwrap(), None);

    let kept = keyring.save_protected(&one, None, KeepOld).unwrap().kept.unwrap();
    assert_eq!(keyring.address().unwrap(), Some(one.address));
    keyring.delete_keystores(one.address).unwrap();
    assert_eq!(read_keystore(&kept).unwrap().address(), Some(wallet(2).address()));

    // A kept keystore would be a way round its wallet's passkeys.
    keyring.save_protected(&protected(2, "b"), None, KeepOld).unwrap();
    keyring.delete_keystores(wallet(2).address()).unwrap();
    assert!(!kept.exists());
}

#[test]
fn an_unreadable_passkey_file_is_named_and_kept() {
    let (_folder, keyring) = keyring();
    keyring.save_protected(&protected(1, "a"), None, Refuse).unwrap();
    fs::write(keyring.passkeys_path(), b"\x81\x02").unwrap();
    assert!(matches!(keyring.address(), Err(KeyringError::NewerPasskeys { version: 2, .. })));
    fs::write(keyring.passkeys_path(), "junk").unwrap();
    assert!(matches!(keyring.protected(), Err(KeyringError::DamagedPasskeys(_))));
    let saved = keyring.save_wallet(&wallet(1), "x", KeepOld).unwrap();
    assert_eq!(fs::read(saved.kept_passkeys.unwrap()).unwrap(), b"junk");
}

#[test]
fn it_remembers_which_wallets_had_a_phrase() {
    let (_folder, keyring) = keyring();
    for (wallet, expected) in [(Identity::generate().unwrap(), true), (wallet(1), false)] {
        keyring.save_wallet(&wallet, "x", KeepOld).unwrap();
        assert_eq!(keyring.had_phrase(wallet.address()), expected);
    }
}

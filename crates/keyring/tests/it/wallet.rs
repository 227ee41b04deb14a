use std::{collections::BTreeSet, fs, thread};

use vouchdb_identity::{Keystore, KeystoreCost, KeystoreError};
use vouchdb_keyring::{
    IfOccupied::{KeepOld, Refuse},
    Keyring, KeyringError, read_keystore,
};

use crate::{keyring, wallet};

#[test]
fn an_empty_keyring_says_so_and_creates_nothing() {
    let (folder, keyring) = keyring();
    assert_eq!(keyring.address().unwrap(), None);
    assert!(matches!(keyring.unlock("pass"), Err(KeyringError::NoWallet(_))));
    assert!(matches!(keyring.export(folder.path().join("out")), Err(KeyringError::NoWallet(_))));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_file_is_not_a_home() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let message = Keyring::open(file.path()).unwrap_err().to_string();
    assert_eq!(message, format!("cannot keep keys in {}: not a directory", file.path().display()));
}

#[test]
fn the_address_needs_no_passphrase_and_the_key_does() {
    let (_folder, keyring) = keyring();
    keyring.save_wallet(&wallet(1), "pass", Refuse).unwrap();
    let reopened = Keyring::open(keyring.home()).unwrap();
    assert_eq!(reopened.address().unwrap(), Some(wallet(1).address()));
    assert_eq!(*reopened.unlock("pass").unwrap().expose_secret(), [1; 32]);
    assert!(reopened.unlock("other").unwrap_err().is_wrong_passphrase());
}

#[cfg(unix)]
#[test]
fn only_the_user_can_read_the_files() {
    let (folder, keyring) = keyring();
    keyring.save_wallet(&wallet(1), "pass", Refuse).unwrap();
    let kept = keyring.save_wallet(&wallet(2), "pass", KeepOld).unwrap().kept.unwrap();
    let exported = folder.path().join("out.json");
    keyring.export(&exported).unwrap();
    for file in [keyring.wallet_path(), kept, exported] {
        assert_eq!(crate::mode(&file), 0o600, "{file:?}");
    }
    assert_eq!(crate::mode(keyring.wallet_path().parent().unwrap()), 0o700);
    assert_eq!(crate::mode(keyring.home()), 0o700);
}

#[test]
fn another_wallet_is_refused_or_kept_but_never_lost() {
    let (_folder, keyring) = keyring();
    keyring.save_wallet(&wallet(1), "one", Refuse).unwrap();
    let refusal = keyring.save_wallet(&wallet(2), "two", Refuse).unwrap_err();
    assert!(refusal.to_string().contains(&wallet(1).address().to_string()), "{refusal}");
    assert_eq!(keyring.unlock("one").unwrap().address(), wallet(1).address());

    let first = keyring.save_wallet(&wallet(2), "two", KeepOld).unwrap().kept.unwrap();
    keyring.save_wallet(&wallet(1), "again", KeepOld).unwrap();
    let second = keyring.save_wallet(&wallet(3), "three", KeepOld).unwrap().kept.unwrap();
    for (file, passphrase) in [(first, "one"), (second, "again")] {
        let old = read_keystore(file).unwrap().decrypt(passphrase).unwrap();
        assert_eq!(old.address(), wallet(1).address());
    }
    assert_eq!(keyring.address().unwrap(), Some(wallet(3).address()));
}

#[test]
fn saving_the_same_wallet_changes_its_passphrase() {
    let (_folder, keyring) = keyring();
    keyring.save_wallet(&wallet(1), "weak", Refuse).unwrap();
    assert_eq!(keyring.save_wallet(&wallet(1), "strong", Refuse).unwrap().kept, None);
    assert!(keyring.unlock("weak").unwrap_err().is_wrong_passphrase());
    assert_eq!(keyring.unlock("strong").unwrap().address(), wallet(1).address());
}

#[test]
fn an_unreadable_wallet_is_named_and_kept_whole() {
    let (_folder, keyring) = keyring();
    keyring.save_wallet(&wallet(1), "pass", Refuse).unwrap();
    let damaged = vec![b'?'; 100_000];
    fs::write(keyring.wallet_path(), &damaged).unwrap();
    assert!(keyring.address().unwrap_err().to_string().contains("wallet.json"));
    let refusal = keyring.save_wallet(&wallet(1), "pass", Refuse);
    assert!(matches!(refusal, Err(KeyringError::Occupied { address: None, .. })));
    let kept = keyring.save_wallet(&wallet(1), "pass", KeepOld).unwrap().kept.unwrap();
    assert_eq!(fs::read(kept).unwrap(), damaged);
}

#[test]
fn racing_writers_lose_no_wallet() {
    let (_folder, keyring) = keyring();
    let kept: Vec<_> = thread::scope(|scope| {
        let keyring = &keyring;
        let save = |n| scope.spawn(move || keyring.save_wallet(&wallet(n), "pass", KeepOld));
        let writers: Vec<_> = (1..=8).map(save).collect();
        writers.into_iter().filter_map(|writer| writer.join().unwrap().unwrap().kept).collect()
    });
    let files = kept.into_iter().chain([keyring.wallet_path()]);
    let found: BTreeSet<_> = files.map(|f| read_keystore(f).unwrap().address().unwrap()).collect();
    assert_eq!(found, (1..=8).map(|n| wallet(n).address()).collect());
}

#[test]
fn an_export_imports_elsewhere_and_overwrites_nothing() {
    let ((folder, here), (_other, there)) = (keyring(), keyring());
    let file = folder.path().join("backup.json");
    here.save_wallet(&wallet(1), "pass", Refuse).unwrap();
    here.export(&file).unwrap();
    here.save_wallet(&wallet(2), "pass", KeepOld).unwrap();
    assert!(matches!(here.export(&file), Err(KeyringError::Exists(_))));

    assert!(there.import(&file, "wrong", Refuse).unwrap_err().is_wrong_passphrase());
    assert_eq!(there.address().unwrap(), None);
    assert_eq!(there.import(&file, "pass", Refuse).unwrap().address, wallet(1).address());
    assert_eq!(there.unlock("pass").unwrap().address(), wallet(1).address());
}

#[test]
fn importing_adds_a_missing_address() {
    let (folder, keyring) = keyring();
    let file = folder.path().join("theirs.json");
    let json = Keystore::encrypt(&wallet(1), "pass", KeystoreCost::LIGHT).unwrap().to_json();
    fs::write(&file, json.replace("\"address\"", "\"comment\"")).unwrap();
    assert_eq!(read_keystore(&file).unwrap().address(), None);
    keyring.import(&file, "pass", Refuse).unwrap();
    assert_eq!(keyring.address().unwrap(), Some(wallet(1).address()));
}

#[test]
fn a_wrong_file_is_refused_by_name() {
    let (folder, keyring) = keyring();
    let file = folder.path().join("film.mp4");
    assert!(keyring.import(&file, "pass", Refuse).unwrap_err().to_string().contains("film.mp4"));
    fs::write(&file, vec![0; 1 << 20]).unwrap();
    let refusal = keyring.import(&file, "pass", Refuse);
    assert!(matches!(refusal, Err(KeyringError::Keystore { cause: KeystoreError::TooLong, .. })));
}

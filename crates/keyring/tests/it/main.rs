//! The keyring, on real files.

#![allow(clippy::unwrap_used)]

mod passkeys;
mod sessions;
mod wallet;

use tempfile::TempDir;
use vouchdb_identity::{Identity, KeystoreCost};
use vouchdb_keyring::Keyring;

/// A keyring whose home does not exist yet.
fn keyring() -> (TempDir, Keyring) {
    let folder = tempfile::tempdir().unwrap();
    let keyring = Keyring::open(folder.path().join("data/home")).unwrap();
    (folder, keyring.with_cost(KeystoreCost::LIGHT))
}

fn wallet(number: u8) -> Identity {
    Identity::from_secret_bytes(&[number; 32]).unwrap()
}

#[cfg(unix)]
fn mode(path: &std::path::Path) -> u32 {
    std::os::unix::fs::PermissionsExt::mode(&path.metadata().unwrap().permissions()) & 0o777
}

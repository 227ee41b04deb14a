//! The wallet's keystore.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
};

use vouchdb_identity::{Address, Identity, Keystore, KeystoreError, MAX_KEYSTORE_BYTES};

use crate::{Keyring, KeyringError, files};

/// What to do when saving a wallet where there is a different one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IfOccupied {
    /// Fail with [`KeyringError::Occupied`], and change nothing.
    Refuse,
    /// Save the new wallet, and keep the old file under another name.
    KeepOld,
}

/// What saving a wallet did.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SavedWallet {
    /// The wallet that the keyring now holds.
    pub address: Address,
    /// Where the wallet that it replaced was put. Tell the user.
    pub kept: Option<PathBuf>,
}

/// Reads any keystore file, so that a wrong file can be refused before a passphrase is asked for.
pub fn read_keystore(path: impl AsRef<Path>) -> Result<Keystore, KeyringError> {
    let path = path.as_ref();
    let bytes = files::read(path, MAX_KEYSTORE_BYTES).map_err(KeyringError::io("read", path))?;
    Keystore::from_bytes(&bytes).map_err(KeyringError::keystore(path))
}

impl Keyring {
    /// Where the wallet's keystore is, or would be.
    pub fn wallet_path(&self) -> PathBuf {
        self.keys_folder().join("wallet.json")
    }

    /// The saved wallet, still encrypted, if there is one.
    pub fn keystore(&self) -> Result<Option<Keystore>, KeyringError> {
        let path = self.wallet_path();
        let bytes = files::read_if_present(&path, MAX_KEYSTORE_BYTES)?;
        let keystore = bytes.map(|bytes| Keystore::from_bytes(&bytes));
        keystore.transpose().map_err(KeyringError::keystore(&path))
    }

    /// The saved wallet's address, if there is one. It needs no passphrase.
    pub fn address(&self) -> Result<Option<Address>, KeyringError> {
        let Some(keystore) = self.keystore()? else { return Ok(None) };
        let missing = || {
            let expected = "present: import the file, which adds it";
            let cause = KeystoreError::Field { field: "address", expected };
            KeyringError::Keystore { path: self.wallet_path(), cause }
        };
        keystore.address().map(Some).ok_or_else(missing)
    }

    /// Opens the saved wallet.
    pub fn unlock(&self, passphrase: &str) -> Result<Identity, KeyringError> {
        self.required()?.decrypt(passphrase).map_err(KeyringError::keystore(&self.wallet_path()))
    }

    /// Saves a wallet under a passphrase.
    ///
    /// Saving the same wallet again changes its passphrase, and leaves no copy under the old one.
    pub fn save_wallet(
        &self,
        wallet: &Identity,
        passphrase: &str,
        if_occupied: IfOccupied,
    ) -> Result<SavedWallet, KeyringError> {
        let json = Keystore::encrypt(wallet, passphrase, self.cost)?.to_json();
        let path = self.wallet_path();
        let _lock = files::lock(&self.keys_folder())?;

        let mut kept = None;
        if let Some(old) = files::read_if_present(&path, MAX_KEYSTORE_BYTES)? {
            // A file that cannot be read may still be someone's only copy of a key.
            let address = Keystore::from_bytes(&old).ok().and_then(|old| old.address());
            if address != Some(wallet.address()) {
                match if_occupied {
                    IfOccupied::Refuse => return Err(KeyringError::Occupied { path, address }),
                    IfOccupied::KeepOld => kept = Some(self.keep_old(address)?),
                }
            }
        }
        files::replace(&path, json.as_bytes()).map_err(KeyringError::io("write", &path))?;
        Ok(SavedWallet { address: wallet.address(), kept })
    }

    /// Saves the wallet in another tool's keystore, under the same passphrase.
    ///
    /// It is encrypted afresh, which confirms its address and brings it to this keyring's cost.
    pub fn import(
        &self,
        file: impl AsRef<Path>,
        passphrase: &str,
        if_occupied: IfOccupied,
    ) -> Result<SavedWallet, KeyringError> {
        let file = file.as_ref();
        let wallet = read_keystore(file)?.decrypt(passphrase);
        self.save_wallet(&wallet.map_err(KeyringError::keystore(file))?, passphrase, if_occupied)
    }

    /// Writes the saved wallet, still encrypted, to a file that does not exist yet.
    pub fn export(&self, file: impl AsRef<Path>) -> Result<(), KeyringError> {
        let file = file.as_ref();
        match files::create(file, self.required()?.to_json().as_bytes()) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(KeyringError::Exists(file.to_owned()))
            }
            result => result.map_err(KeyringError::io("write", file)),
        }
    }

    fn keys_folder(&self) -> PathBuf {
        self.home().join("keys")
    }

    fn required(&self) -> Result<Keystore, KeyringError> {
        self.keystore()?.ok_or_else(|| KeyringError::NoWallet(self.wallet_path()))
    }

    /// Copies rather than moves, so that a crash never leaves the keyring without a wallet.
    fn keep_old(&self, address: Option<Address>) -> Result<PathBuf, KeyringError> {
        let name = address.map_or_else(|| "unknown".to_owned(), |address| address.to_string());
        let numbered = |number: u64| self.keys_folder().join(format!("old-{name}-{number}.json"));
        let mut number = 1;
        while numbered(number).exists() {
            number += 1;
        }
        let kept = numbered(number);
        File::open(self.wallet_path())
            .and_then(|old| files::create(&kept, old))
            .map_err(KeyringError::io("keep the old wallet as", &kept))?;
        Ok(kept)
    }
}

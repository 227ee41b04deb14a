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
#[non_exhaustive]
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
    /// Where the keystore of the wallet that it replaced was put. Tell the user.
    pub kept: Option<PathBuf>,
    /// Likewise for that wallet's passkey file.
    pub kept_passkeys: Option<PathBuf>,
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
        let Some(keystore) = self.keystore()? else {
            return Ok(self.passkey_file()?.map(|protected| protected.address));
        };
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
        let _lock = files::lock(&self.keys_folder())?;
        let address = wallet.address();
        let saved = self.install(address, &self.wallet_path(), json.as_bytes(), if_occupied)?;
        if wallet.phrase().is_some() {
            let marker = self.phrase_marker(address);
            files::replace(&marker, &[]).map_err(KeyringError::io("write", &marker))?;
        }
        Ok(saved)
    }

    /// Whether this wallet was ever saved from a recovery phrase, which its user was thus shown or
    /// has typed. For one that was only imported, the keystore may be the only copy.
    pub fn had_phrase(&self, address: Address) -> bool {
        self.phrase_marker(address).exists()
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

    /// Writes one of a wallet's two files, and sets aside those of any other wallet. The caller
    /// holds the lock.
    pub(crate) fn install(
        &self,
        address: Address,
        path: &Path,
        bytes: &[u8],
        if_occupied: IfOccupied,
    ) -> Result<SavedWallet, KeyringError> {
        // A file that cannot be read may still be someone's only copy of a key.
        let keystore = files::read_if_present(&self.wallet_path(), MAX_KEYSTORE_BYTES)?
            .map(|old| Keystore::from_bytes(&old).ok().and_then(|old| old.address()));
        let passkeys = self.passkey_file().transpose().map(|old| Some(old.ok()?.address));

        let mut displaced = Vec::new();
        let mut set_aside = |path: PathBuf, holds: Option<Option<Address>>| {
            let Some(other) = holds.filter(|holds| *holds != Some(address)) else {
                return Ok(None);
            };
            if if_occupied == IfOccupied::Refuse {
                return Err(KeyringError::Occupied { path, address: other });
            }
            let kept = self.keep_old(&path, other)?;
            displaced.push(path);
            Ok(Some(kept))
        };
        let kept = set_aside(self.wallet_path(), keystore)?;
        let kept_passkeys = set_aside(self.passkeys_path(), passkeys)?;

        files::replace(path, bytes).map_err(KeyringError::io("write", path))?;
        for old in displaced.iter().filter(|old| *old != path) {
            files::remove(old).map_err(KeyringError::io("delete", old))?;
        }
        Ok(SavedWallet { address, kept, kept_passkeys })
    }

    fn phrase_marker(&self, address: Address) -> PathBuf {
        self.keys_folder().join(format!("{address}.had-phrase"))
    }

    pub(crate) fn keys_folder(&self) -> PathBuf {
        self.home().join("keys")
    }

    fn required(&self) -> Result<Keystore, KeyringError> {
        self.keystore()?.ok_or_else(|| KeyringError::NoWallet(self.wallet_path()))
    }

    /// Copies rather than moves, so that a crash never leaves the keyring without a wallet.
    fn keep_old(&self, old: &Path, address: Option<Address>) -> Result<PathBuf, KeyringError> {
        let name = address.map_or_else(|| "unknown".to_owned(), |address| address.to_string());
        let extension = old.extension().unwrap_or_default().display();
        let numbered = |number: u64| old.with_file_name(format!("old-{name}-{number}.{extension}"));
        let mut number = 1;
        while numbered(number).exists() {
            number += 1;
        }
        let kept = numbered(number);
        File::open(old)
            .and_then(|old| files::create(&kept, old))
            .map_err(KeyringError::io("keep the old wallet as", &kept))?;
        Ok(kept)
    }
}

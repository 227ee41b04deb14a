//! The wallet's passkey file. Its contents are opaque here, apart from the address beside them.

use std::{
    io,
    path::{Path, PathBuf},
};

use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_identity::Address;
use vouchdb_wire::{decode, encode, leading_version};

use crate::{IfOccupied, Keyring, KeyringError, SavedWallet, files};

const VERSION: u64 = 1;

/// Twice the largest passkey file. This bounds what a wrong file costs to read.
const MAX_STORED_BYTES: usize = 256 << 10;

/// A wallet that passkeys protect.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ProtectedWallet {
    /// The wallet's address.
    pub address: Address,
    /// The passkey file, as `vouchdb-passkey` writes it.
    pub passkeys: Vec<u8>,
}

#[derive(Serialize_tuple, Deserialize_tuple)]
struct Stored {
    version: u64,
    address: Address,
    #[serde(with = "serde_bytes")]
    passkeys: Vec<u8>,
}

/// Reads a copy of a keyring's passkey file, such as one that was kept when its wallet was replaced.
pub fn read_protected(path: impl AsRef<Path>) -> Result<ProtectedWallet, KeyringError> {
    let path = path.as_ref();
    let bytes = files::read(path, MAX_STORED_BYTES).map_err(KeyringError::io("read", path))?;
    match (leading_version(&bytes), decode::<Stored>(&bytes)) {
        (Ok(VERSION), Ok(Stored { address, passkeys, .. })) => {
            Ok(ProtectedWallet { address, passkeys })
        }
        (Ok(version), _) if version > VERSION => {
            Err(KeyringError::NewerPasskeys { path: path.to_owned(), version })
        }
        _ => Err(KeyringError::DamagedPasskeys(path.to_owned())),
    }
}

impl Keyring {
    /// Where the wallet's passkey file is, or would be.
    pub fn passkeys_path(&self) -> PathBuf {
        self.keys_folder().join("wallet.passkeys")
    }

    /// The saved wallet's passkeys, if it has any.
    pub fn protected(&self) -> Result<Option<ProtectedWallet>, KeyringError> {
        let Some(protected) = self.passkey_file()? else { return Ok(None) };
        // A crash while one wallet replaces another can leave a file of each. The keystore wins.
        let other = self.keystore().ok().flatten().and_then(|keystore| keystore.address());
        Ok(other.is_none_or(|other| other == protected.address).then_some(protected))
    }

    /// Saves a wallet's passkeys. A keystore of the same wallet stays.
    ///
    /// `previous` is what this wallet's passkeys were when they were read. A ceremony takes
    /// minutes, so this fails with [`KeyringError::Changed`] rather than undo a change made since.
    pub fn save_protected(
        &self,
        wallet: &ProtectedWallet,
        previous: Option<&ProtectedWallet>,
        if_occupied: IfOccupied,
    ) -> Result<SavedWallet, KeyringError> {
        let (path, address) = (self.passkeys_path(), wallet.address);
        let bytes =
            encode(&Stored { version: VERSION, address, passkeys: wallet.passkeys.clone() });
        if bytes.len() > MAX_STORED_BYTES {
            return Err(KeyringError::io("write", &path)(io::ErrorKind::FileTooLarge.into()));
        }
        let _lock = files::lock(&self.keys_folder())?;
        if self.protected().ok().flatten().filter(|it| it.address == address).as_ref() != previous {
            return Err(KeyringError::Changed(path));
        }
        self.install(address, &path, &bytes, if_occupied)
    }

    /// Deletes the passkey file, unless it is no longer `previous`, or is the wallet's only copy.
    pub fn delete_protected(&self, previous: &ProtectedWallet) -> Result<(), KeyringError> {
        let path = self.passkeys_path();
        let _lock = files::lock(&self.keys_folder())?;
        if self.protected()?.as_ref() != Some(previous) {
            return Err(KeyringError::Changed(path));
        }
        if self.keystore()?.and_then(|keystore| keystore.address()) != Some(previous.address) {
            return Err(KeyringError::OnlyCopy(path));
        }
        files::remove(&path).map(drop).map_err(KeyringError::io("delete", &path))
    }

    /// The keystores of a wallet that this keyring holds: the current one, and those it has kept.
    pub fn keystores_of(&self, address: Address) -> Result<Vec<PathBuf>, KeyringError> {
        let folder = self.keys_folder();
        let mut paths = files::list(&folder).map_err(KeyringError::io("read", &folder))?;
        let kept = format!("old-{address}-");
        paths.retain(|path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            (name == "wallet.json" || name.starts_with(&kept))
                && crate::read_keystore(path).is_ok_and(|it| it.address() == Some(address))
        });
        Ok(paths)
    }

    /// Deletes the [keystores of](Self::keystores_of) a wallet that passkeys protect, so that no
    /// passphrase opens it.
    pub fn delete_keystores(&self, address: Address) -> Result<(), KeyringError> {
        let _lock = files::lock(&self.keys_folder())?;
        if self.protected()?.is_none_or(|protected| protected.address != address) {
            return Err(KeyringError::OnlyCopy(self.wallet_path()));
        }
        (self.keystores_of(address)?.iter())
            .try_for_each(|it| files::remove(it).map(drop).map_err(KeyringError::io("delete", it)))
    }

    pub(crate) fn passkey_file(&self) -> Result<Option<ProtectedWallet>, KeyringError> {
        match read_protected(self.passkeys_path()) {
            Err(KeyringError::Io { cause, .. }) if cause.kind() == io::ErrorKind::NotFound => {
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}

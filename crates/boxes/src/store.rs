//! One store of a box, as a database to sync.

use std::{
    fs::DirBuilder,
    path::{Path, PathBuf},
};

use vouchdb_identity::{Address, Identity, Signer};
use vouchdb_rbac::{Constitution, Permission};
use vouchdb_replica::{Assign, Error as ReplicaError, Replica, Writer};

use crate::{Error, StoreRef, error::Result, layout::KEEPER};

/// A store's replica on this device, and the key that is its root.
#[derive(Debug, Clone)]
pub struct Store {
    reference: StoreRef,
    replica: Replica,
    signer: Signer,
}

impl Store {
    /// Which store it is.
    pub fn reference(&self) -> &StoreRef {
        &self.reference
    }

    /// The settings of its database.
    pub fn constitution(&self) -> &Constitution {
        self.replica.constitution()
    }

    /// Its replica.
    pub fn replica(&self) -> &Replica {
        &self.replica
    }

    /// The derived key, which signs its writes and proves its owner to a peer.
    pub fn signer(&self) -> &Signer {
        &self.signer
    }

    /// Lets the peer with this address hold the store, and says whether that took a write. Call it
    /// before syncing with a relay: a private store is sent only to its owner and its keepers.
    pub fn admit(&self, keeper: Address) -> Result<bool> {
        if self.replica.view()?.can(keeper, Permission::Sync.name())? {
            return Ok(false);
        }
        self.write(|writer| Ok(writer.assign(keeper, Assign::new(KEEPER))?))?;
        Ok(true)
    }

    /// Opens or makes the store in `folder`, or else in memory.
    pub(crate) fn open(
        folder: Option<PathBuf>,
        reference: StoreRef,
        signing: &Identity,
    ) -> Result<Self> {
        let constitution = reference.constitution();
        let replica = match folder {
            None => Replica::in_memory(constitution)?,
            Some(folder) => match existing(&folder)? {
                Some(replica) => replica,
                None => create(&folder, constitution)?,
            },
        };
        if replica.id() != reference.id() {
            return Err(Error::WrongStore(replica.id()));
        }
        Ok(Self { reference, replica, signer: signing.clone().into() })
    }

    pub(crate) fn write<T>(
        &self,
        work: impl FnOnce(&mut Writer<'_, '_, '_>) -> Result<T>,
    ) -> Result<T> {
        self.replica.write(Some(&self.signer), work)
    }
}

pub(crate) fn existing(folder: &Path) -> Result<Option<Replica>> {
    match Replica::open(folder) {
        Err(ReplicaError::NoReplica(_)) => Ok(None),
        opened => Ok(Some(opened?)),
    }
}

fn create(folder: &Path, constitution: Constitution) -> Result<Replica> {
    let mut builder = DirBuilder::new();
    // This may be the first to make the folder in which key files are later kept.
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    let made = builder.recursive(true).create(folder);
    made.map_err(|cause| Error::Folder { path: folder.to_owned(), cause })?;
    match Replica::create(folder, constitution) {
        // Another process got there first.
        Err(ReplicaError::Exists(_)) => Ok(Replica::open(folder)?),
        created => Ok(created?),
    }
}

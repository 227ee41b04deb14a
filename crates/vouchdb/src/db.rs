//! Opening a database, and who is signed in to it.

use std::{
    fmt,
    path::Path,
    sync::{Arc, PoisonError, RwLock},
};

use vouchdb_peer::Endpoint;
use vouchdb_replica::{Lens, Replica, View, Writer};

use crate::{Address, Constitution, DatabaseId, Error, Result, Signer, Status, Verification};

/// A replica of a database, and whoever is signed in to it. Clones share both.
#[derive(Clone)]
pub struct Db {
    replica: Replica,
    signer: Arc<RwLock<Option<Arc<Signer>>>>,
    endpoint: Endpoint,
    pub(crate) lenses: Vec<Arc<dyn Lens>>,
}

impl Db {
    /// Makes a replica in `folder`. Equal constitutions give the same database on any machine.
    pub fn create(folder: impl AsRef<Path>, constitution: Constitution) -> Result<Self> {
        Ok(Replica::create(folder, constitution)?.into())
    }

    /// Opens the replica in `folder`. Other processes may have it open too.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Replica::open(folder)?.into())
    }

    /// Makes a replica that is never written to disk.
    pub fn in_memory(constitution: Constitution) -> Result<Self> {
        Ok(Replica::in_memory(constitution)?.into())
    }

    /// The database's id.
    pub fn id(&self) -> DatabaseId {
        self.replica.id()
    }

    /// The database's settings.
    pub fn constitution(&self) -> &Constitution {
        self.replica.constitution()
    }

    /// The layer below, for what this one does not offer.
    pub fn replica(&self) -> &Replica {
        &self.replica
    }

    /// This replica and its signer, as the [`peer`](crate::peer) layer takes them.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Signs later writes with a wallet or a session.
    pub fn sign_in(&self, signer: impl Into<Signer>) -> Result<()> {
        let signer = signer.into();
        if let Some(other) =
            signer.certificate().map(|c| c.database()).filter(|id| *id != self.id())
        {
            return Err(Error::invalid(format!("the session is for another database, {other}")));
        }
        *self.signer.write().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(signer));
        Ok(())
    }

    /// Forgets the signer. The replica still verifies, reads and syncs, and nothing is voided.
    pub fn sign_out(&self) {
        *self.signer.write().unwrap_or_else(PoisonError::into_inner) = None;
    }

    /// Another handle on the same replica, with a signer of its own.
    pub fn signed_in_as(&self, signer: impl Into<Signer>) -> Result<Self> {
        let other = Self { lenses: self.lenses.clone(), ..Self::from(self.replica.clone()) };
        other.sign_in(signer)?;
        Ok(other)
    }

    /// Another handle with the same signer, whose `get`, `edges_*`, `query`, `count`, `path` and
    /// `watch` see nodes through `lens`, after sealed values are opened. Writes, history, exports
    /// and [`view`](Self::view) are not affected.
    #[must_use]
    pub fn through(&self, lens: impl Lens + 'static) -> Self {
        let mut other = self.clone();
        other.lenses.push(Arc::new(lens));
        other
    }

    /// The address that is signed in.
    pub fn address(&self) -> Option<Address> {
        self.signer().map(|signer| signer.address())
    }

    /// The state as it is now, for several reads that must agree.
    pub fn view(&self) -> Result<View> {
        Ok(self.replica.view()?)
    }

    /// Makes several commits in one durable transaction: all of them, or none if `work` fails. Each
    /// is judged on its own by peers; a [`batch`](Self::batch) is judged as one.
    pub fn transaction<T>(
        &self,
        work: impl FnOnce(&mut Writer<'_, '_, '_>) -> Result<T>,
    ) -> Result<T> {
        self.replica.write(self.signer().as_deref(), work)
    }

    /// Counts, and the digest by which peers compare states. It reads the whole graph.
    pub fn status(&self) -> Result<Status> {
        Ok(self.view()?.status()?)
    }

    /// Checks every signature, rebuilds the state from the logs and compares.
    pub fn verify(&self) -> Result<Verification> {
        Ok(self.replica.verify(drop)?)
    }

    pub(crate) fn signer(&self) -> Option<Arc<Signer>> {
        self.endpoint.signer()
    }
}

impl From<Replica> for Db {
    fn from(replica: Replica) -> Self {
        let signer: Arc<RwLock<Option<Arc<Signer>>>> = Arc::default();
        let current = signer.clone();
        let endpoint = Endpoint::new(replica.clone())
            .signer_from(move || current.read().unwrap_or_else(PoisonError::into_inner).clone());
        Self { replica, signer, endpoint, lenses: Vec::new() }
    }
}

impl fmt::Debug for Db {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Db")
            .field("replica", &self.replica)
            .field("address", &self.address())
            .finish()
    }
}

//! This side of a sync.

use std::{fmt, sync::Arc};

use vouchdb_identity::Signer;
use vouchdb_replica::Replica;

#[cfg(feature = "net")]
use crate::Custodian;

/// A replica, and who it is to its peers. Make one for each replica and clone it: its live
/// connections then share one watch on the store.
#[derive(Clone)]
pub struct Endpoint {
    replica: Replica,
    signer: Arc<dyn Fn() -> Option<Arc<Signer>> + Send + Sync>,
    #[cfg(feature = "net")]
    pub(crate) changes: crate::net::Changes,
    #[cfg(feature = "net")]
    pub(crate) custodian: Option<Arc<dyn Custodian>>,
}

impl Endpoint {
    /// An endpoint that is a guest to its peers. It still verifies and serves.
    pub fn new(replica: Replica) -> Self {
        Self {
            replica,
            signer: Arc::new(|| None),
            #[cfg(feature = "net")]
            changes: crate::net::Changes::default(),
            #[cfg(feature = "net")]
            custodian: None,
        }
    }

    /// Proves itself as `signer`.
    #[must_use]
    pub fn signed_by(self, signer: impl Into<Signer>) -> Self {
        let signer = Arc::new(signer.into());
        self.signer_from(move || Some(signer.clone()))
    }

    /// Asks `current` for the signer at each handshake, for a caller that signs in and out.
    #[must_use]
    pub fn signer_from(
        mut self,
        current: impl Fn() -> Option<Arc<Signer>> + Send + Sync + 'static,
    ) -> Self {
        self.signer = Arc::new(current);
        self
    }

    /// Consults `custodian` around whatever a connection stores.
    #[cfg(feature = "net")]
    #[must_use]
    pub fn kept_by(self, custodian: Arc<dyn Custodian>) -> Self {
        Self { custodian: Some(custodian), ..self }
    }

    /// Promises that nothing writes to the replica but this handle and its clones, so that live
    /// connections need not poll the store.
    #[cfg(feature = "net")]
    #[must_use]
    pub fn sole_writer(self) -> Self {
        Self { changes: crate::net::Changes::without_polling(), ..self }
    }

    /// The replica.
    pub fn replica(&self) -> &Replica {
        &self.replica
    }

    /// Who it would prove itself as now.
    pub fn signer(&self) -> Option<Arc<Signer>> {
        (self.signer)()
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint").field("replica", &self.replica).finish_non_exhaustive()
    }
}

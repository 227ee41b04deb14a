//! Sealed values: those that only their owner and chosen readers can open.

use std::collections::BTreeSet;

use serde::Serialize;
use vouchdb_replica::Error as ReplicaError;

use crate::{Db, Json, NodeId, Result, graph::parse};

impl Db {
    /// As [`put`](Self::put), encrypted for the signer alone until they grant R on it. Later puts
    /// and patches to the node stay sealed.
    pub fn put_secret<T: Serialize + ?Sized>(&self, value: &T) -> Result<NodeId> {
        let value = Json::from_serialize(value)?;
        self.transaction(|writer| {
            let id = writer.generate_id()?;
            let put = writer.seal(id.clone(), &value)?;
            writer.commit(vec![put])?;
            Ok(id)
        })
    }

    /// As [`put_at`](Self::put_at), encrypted for the node's owner and whoever holds R on it. A node
    /// with no owner is sealed for the signer alone, and cannot be shared.
    pub fn put_secret_at<T: Serialize + ?Sized>(
        &self,
        id: impl AsRef<str>,
        value: &T,
    ) -> Result<NodeId> {
        let id = parse(id)?;
        self.batch().put_secret(&id, value).commit()?;
        Ok(id)
    }

    /// Shares the signer's sealed nodes with readers who were waiting, and returns how many nodes
    /// that was. Every sync does this, so it is needed only after taking in runs by hand.
    pub fn share_secrets(&self) -> Result<u64> {
        let Some(owner) = self.address() else { return Ok(0) };
        let waiting = self.view()?.waiting_for(owner)?.into_iter();
        let nodes = BTreeSet::from_iter(waiting.filter(|it| it.key_known).map(|it| it.node));
        if nodes.is_empty() {
            return Ok(0);
        }
        match self.replica().write(self.signer().as_deref(), |writer| writer.share(nodes)) {
            // An owner who may no longer write leaves their readers waiting.
            Err(ReplicaError::Denied(_)) => Ok(0),
            shared => Ok(shared?),
        }
    }
}

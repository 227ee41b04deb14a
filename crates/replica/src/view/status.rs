//! Counts, and the digest of the visible state.

use std::fmt;

use serde::{Serialize, Serializer};
use sha2::{Digest as _, Sha256};
use vouchdb_acl::Kind;
use vouchdb_wire::DatabaseId;

use super::View;
use crate::{
    error::Result,
    tables::{journal, logs::Log},
};

/// A hash of everything that a reader can see: nodes, edges, roles with their expiries, and ACLs.
/// Two replicas with equal digests give equal answers. It does not move with the clock.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest([u8; 32]);

impl Digest {
    /// The hash itself.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Digest({self:.12})")
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A replica in figures.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// The database's id.
    pub database: DatabaseId,
    /// The digest of the visible state.
    pub digest: Digest,
    /// Nodes that exist, `user:` nodes included.
    pub nodes: u64,
    /// How many of those are `user:` nodes.
    pub users: u64,
    /// Edges whose ends both exist.
    pub edges: u64,
    /// Logs held.
    pub logs: u64,
    /// Commits in those logs, whatever their verdicts.
    pub commits: u64,
    /// Commits that are void.
    pub void: u64,
    /// Commits that wait for a grant, a parent or an ACL entry.
    pub pending: u64,
    /// Places where a log has forked.
    pub forks: u64,
    /// Runs that this replica has dropped since it was made.
    pub rejected: u64,
}

impl View {
    /// Counts the state and hashes it, in one pass over all of it.
    pub fn status(&self) -> Result<Status> {
        let mut state = StateHash::default();
        state.add(&("vouchdb state", 1, self.shared.id));
        let (mut nodes, mut users, mut edges) = (0, 0, 0);
        for node in self.nodes("")? {
            let mut node = node?;
            if let Kind::Profile(_) = node.id.kind() {
                node.value = node.value.without("role");
                users += 1;
            }
            state.add(&("node", &node.id, &node.value, node.author, node.time));
            nodes += 1;
        }
        for edge in self.edges()? {
            let edge = edge?;
            state.add(&("edge", &edge.from, &edge.label, &edge.to, &edge.value));
            edges += 1;
        }
        let mut timelines = self.timelines()?;
        timelines.sort_by_key(|(address, _)| *address);
        for (address, timeline) in &timelines {
            for standing in timeline.iter() {
                state.add(&(
                    "role",
                    address,
                    &standing.role,
                    standing.expires,
                    &standing.permissions,
                ));
            }
        }
        for entry in self.acls()? {
            // A union lists only the masks that narrow, so equal rights hash alike.
            let rights = entry.rights.union(&Default::default());
            state.add(&("acl", &entry.target, entry.grantee, rights));
        }

        let (mut logs, mut commits) = (0, 0);
        for log in Log::all(&self.tables)? {
            (logs, commits) = (logs + 1, commits + log?.commits(None));
        }
        let totals = journal::latest(&self.tables)?.1;
        Ok(Status {
            database: self.shared.id,
            digest: Digest(state.hash.finalize().into()),
            nodes,
            users,
            edges,
            logs,
            commits,
            void: totals.void,
            pending: totals.pending + totals.pooled_commits,
            forks: totals.forks,
            rejected: totals.rejected,
        })
    }
}

/// SHA-256 over a sequence of CBOR items.
#[derive(Default)]
struct StateHash {
    hash: Sha256,
    item: Vec<u8>,
}

impl StateHash {
    fn add(&mut self, item: &impl Serialize) {
        self.item.clear();
        vouchdb_wire::encode_into(item, &mut self.item);
        self.hash.update(&self.item);
    }
}

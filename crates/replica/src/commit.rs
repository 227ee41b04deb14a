//! What a commit's body holds.

use serde::{Deserialize, Serialize};
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_acl::{Change, NodeId};
use vouchdb_graph::Json;
use vouchdb_identity::Address;
use vouchdb_rbac::{Act, Constitution};
use vouchdb_signing::RunError;
use vouchdb_wire::CommitId;

/// The longest label of an edge. It is part of the edge's key.
pub const MAX_LABEL_BYTES: usize = 1024;

/// The largest profile that an address with no grant may put. Addresses cost nothing to make.
pub const MAX_WELCOME_BYTES: usize = 4096;

/// How far ahead of its own clock a replica takes in a time or a version: 100 years. This keeps
/// "one more than the last version" from overflowing.
pub(crate) const MAX_LEAD: u64 = 36_525 * 24 * 60 * 60 * 1000;

/// One act of authority or one batch of writes. It counts whole, or not at all.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Commit {
    /// When its author says that it was made, in milliseconds since 1970.
    pub time: u64,
    /// What it does.
    pub payload: Payload,
}

/// What a commit does.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Payload {
    /// Changes the graph.
    Writes(Vec<Write>),
    /// Assigns, revokes, fences or restores.
    Act(Act),
    /// Changes an ACL.
    Acl(Change),
}

/// A change to the graph, as it is signed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Write {
    /// The change.
    pub op: Op,
    /// Its version, less its commit's time. It is 0 unless it overwrites something later.
    pub lead: u64,
    /// The ACL entry that it is made under, if its author is not the owner.
    pub entry: Option<CommitId>,
}

/// A change to the graph.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Op {
    /// Replaces a node's value.
    Put(NodeId, Json),
    /// Sets the top-level fields of this object on a node.
    Patch(NodeId, Json),
    /// Removes a node.
    Remove(NodeId),
    /// Adds an edge or replaces its value, which is `null` for none.
    Link(EdgeId, Json),
    /// Removes an edge.
    Unlink(EdgeId),
}

/// Names an edge. Two nodes have at most one edge with each label, in each direction.
#[derive(
    Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize_tuple, Deserialize_tuple,
)]
pub struct EdgeId {
    /// Its source, whose rules guard it.
    pub from: NodeId,
    /// Its label, which may be empty.
    pub label: String,
    /// Its destination.
    pub to: NodeId,
}

impl Commit {
    /// The body that is hashed and signed.
    pub fn encode(&self) -> Vec<u8> {
        vouchdb_wire::encode(self)
    }

    /// Reads a body, in canonical form only.
    pub fn decode(body: &[u8]) -> Result<Self, RunError> {
        let commit: Self = vouchdb_wire::decode(body)?;
        commit.validate().map_err(RunError::Malformed)?;
        Ok(commit)
    }

    /// Its writes; none if it is an act.
    pub fn writes(&self) -> &[Write] {
        match &self.payload {
            Payload::Writes(writes) => writes,
            _ => &[],
        }
    }

    pub(crate) fn validate(&self) -> Result<(), String> {
        if matches!(&self.payload, Payload::Writes(writes) if writes.is_empty()) {
            return Err("a batch needs at least one write".into());
        }
        self.writes().iter().try_for_each(|write| write.op.validate())
    }

    /// The greatest time or version in `commits`.
    pub(crate) fn horizon_of(commits: &[Self]) -> u64 {
        let lead =
            |commit: &Self| commit.writes().iter().map(|write| write.lead).max().unwrap_or(0);
        commits.iter().map(|commit| commit.time.saturating_add(lead(commit))).max().unwrap_or(0)
    }

    /// Whether this, as the first commit of a log with no grant, is `author`'s welcome. In an open
    /// database a profile is an ordinary write.
    pub(crate) fn is_welcome(&self, constitution: &Constitution, author: Address) -> bool {
        let [Write { op: Op::Put(id, profile), lead: 0, entry: None }] = self.writes() else {
            return false;
        };
        id.kind() == vouchdb_acl::Kind::Profile(author)
            && profile.as_str().len() <= MAX_WELCOME_BYTES
            && constitution.has_welcome()
            && !(constitution.is_open()
                || constitution.is_trusted()
                || constitution.is_root(author))
    }
}

impl Op {
    /// The node whose rules guard it: for an edge, the source.
    pub fn node(&self) -> &NodeId {
        match self {
            Self::Put(id, _) | Self::Patch(id, _) | Self::Remove(id) => id,
            Self::Link(edge, _) | Self::Unlink(edge) => &edge.from,
        }
    }

    pub(crate) fn validate(&self) -> Result<(), String> {
        match self {
            Self::Patch(_, fields) if !fields.is_object() => {
                Err("a patch is a JSON object of the fields to set".into())
            }
            Self::Link(EdgeId { label, .. }, _) | Self::Unlink(EdgeId { label, .. })
                if label.len() > MAX_LABEL_BYTES || label.chars().any(char::is_control) =>
            {
                Err(format!(
                    "a label is at most {MAX_LABEL_BYTES} bytes, with no control characters"
                ))
            }
            _ => Ok(()),
        }
    }
}

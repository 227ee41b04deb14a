//! What an ACL entry covers, and whom it is for.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use vouchdb_identity::Address;

use crate::{Kind, NodeId, ParseError};

/// One owned node, or a collection of them: `<address>:orders/*`, or `<address>:*` for all.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "NodeId", into = "NodeId")]
pub struct Target {
    id: NodeId,
    owner: Address,
}

impl Target {
    /// Every target that covers `id`, narrowest first. There are none if it is not an owned id.
    pub fn covering(id: &NodeId) -> Vec<Self> {
        let Ok(exact) = Self::try_from(id.clone()) else { return Vec::new() };
        let text = id.as_str();
        let ends = text.rmatch_indices('/').chain(text.match_indices(':').take(1));
        let collections = ends.filter_map(|(at, _)| format!("{}*", &text[..=at]).parse().ok());
        let mut targets: Vec<Self> = [exact].into_iter().chain(collections).collect();
        targets.dedup();
        targets
    }

    /// Whether `id` is this node, or in this collection.
    pub fn covers(&self, id: &NodeId) -> bool {
        self.prefix().map_or(self.id == *id, |prefix| id.as_str().starts_with(prefix))
    }

    /// What the ids in the collection start with, if this is a collection.
    pub fn prefix(&self) -> Option<&str> {
        let prefix = self.id.as_str().strip_suffix('*')?;
        let whole_owner = prefix.split_once(':').is_some_and(|(_, name)| name.is_empty());
        (prefix.ends_with('/') || whole_owner).then_some(prefix)
    }

    /// The only address that may change its ACL.
    pub fn owner(&self) -> Address {
        self.owner
    }

    /// The target as it is written.
    pub fn as_id(&self) -> &NodeId {
        &self.id
    }
}

impl TryFrom<NodeId> for Target {
    type Error = ParseError;

    fn try_from(id: NodeId) -> Result<Self, ParseError> {
        match id.kind() {
            Kind::Owned(owner) => Ok(Self { id, owner }),
            Kind::Profile(_) => Err(ParseError::Profile(id.to_string())),
            Kind::Public | Kind::Shared => Err(ParseError::Unowned(id.to_string())),
        }
    }
}

impl From<Target> for NodeId {
    fn from(target: Target) -> Self {
        target.id
    }
}

impl FromStr for Target {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        NodeId::new(text)?.try_into()
    }
}

impl AsRef<str> for Target {
    fn as_ref(&self) -> &str {
        self.id.as_str()
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.fmt(f)
    }
}

/// Whom an entry is for. It serializes as the address, or as null for everyone.
///
/// Another kind would change who may write, so the list is closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "Option<Address>", into = "Option<Address>")]
pub enum Grantee {
    /// Every address.
    Everyone,
    /// One address.
    Address(Address),
}

impl Grantee {
    /// Whether the entry is for `address`.
    pub fn includes(self, address: Address) -> bool {
        self == Self::Everyone || self == Self::Address(address)
    }
}

impl From<Address> for Grantee {
    fn from(address: Address) -> Self {
        Self::Address(address)
    }
}

impl From<Option<Address>> for Grantee {
    fn from(address: Option<Address>) -> Self {
        address.map_or(Self::Everyone, Self::Address)
    }
}

impl From<Grantee> for Option<Address> {
    fn from(grantee: Grantee) -> Self {
        match grantee {
            Grantee::Everyone => None,
            Grantee::Address(address) => Some(address),
        }
    }
}

impl FromStr for Grantee {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        if text.eq_ignore_ascii_case("everyone") {
            return Ok(Self::Everyone);
        }
        text.parse::<Address>().map(Self::Address).map_err(|e| ParseError::Grantee(e.to_string()))
    }
}

impl fmt::Display for Grantee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Everyone => f.pad("everyone"),
            Self::Address(address) => address.fmt(f),
        }
    }
}

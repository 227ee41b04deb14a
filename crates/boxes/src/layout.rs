//! Which databases a DID has. Changing anything here changes the id of every store.

use serde::{Deserialize, Serialize};
use vouchdb_rbac::{Constitution, GUEST, Role, Roles};
use vouchdb_secure_payload::multihash;
use vouchdb_wire::DatabaseId;

use crate::{Did, Error, error::Result};

/// The role that lets a relay hold a private store's ciphertext, and write nothing.
pub(crate) const KEEPER: &str = "keeper";

/// The longest name of a space. A person has to read it in their wallet's prompt.
pub const MAX_SPACE_NAME_BYTES: usize = 128;

/// What a store is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StoreKind {
    /// Lists the other stores, and holds the link. Anyone may fetch it.
    Root,
    /// Plain entries. Anyone may fetch it.
    Public,
    /// Encrypted entries, in a closed database.
    Private,
}

/// Names one store of a box. It holds no secret.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoreRef {
    /// What it is for.
    pub kind: StoreKind,
    /// The DID of the box, or of the space.
    pub did: Did,
    /// The space that it is part of, if any.
    pub space: Option<String>,
}

impl StoreKind {
    /// `root`, `public` or `private`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Root => "root",
            Self::Public => "public",
            Self::Private => "private",
        }
    }
}

impl StoreRef {
    /// The settings of its database.
    pub fn constitution(&self) -> Constitution {
        self.did.constitution(self.kind)
    }

    /// The id of its database.
    pub fn id(&self) -> DatabaseId {
        self.constitution().id()
    }

    pub(crate) fn new(kind: StoreKind, did: &Did, space: Option<&str>) -> Self {
        Self { kind, did: did.clone(), space: space.map(str::to_owned) }
    }
}

impl Did {
    /// The settings of this DID's store of that kind, from which its id follows.
    pub fn constitution(&self, kind: StoreKind) -> Constitution {
        let open = Constitution::new(format!("{}.{}", multihash(&self.to_string()), kind.name()))
            .superadmin(self.signing_address())
            .with_welcome(false);
        if kind == StoreKind::Private { open.with_roles(closed_roles()) } else { open }
    }
}

pub(crate) fn check_space_name(name: &str) -> Result<()> {
    let trimmed = !name.is_empty() && name.trim() == name;
    if trimmed && name.len() <= MAX_SPACE_NAME_BYTES && !name.chars().any(char::is_control) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "a space's name is 1 to {MAX_SPACE_NAME_BYTES} bytes, with no control characters and no \
         white space at either end"
    )))
}

#[expect(clippy::expect_used, reason = "a fixed table, which every test of a private store builds")]
fn closed_roles() -> Roles {
    Roles::with([
        (GUEST, Role::default()),
        (KEEPER, Role::new(["read", "sync"])),
        ("user", Role::new(["write", "link"]).inherits([KEEPER])),
    ])
    .expect("no cycle and no unknown parent")
}

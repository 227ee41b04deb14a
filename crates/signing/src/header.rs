//! What a log says about itself.

use std::sync::Arc;

use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use sha2::{Digest, Sha256};
use vouchdb_identity::{Address, Certificate, Credential, Signer};
use vouchdb_wire::{CommitId, DatabaseId, LogId};

use crate::{FORMAT_VERSION, Head, RunError};

/// The start of a log. It is not signed itself: its hash is the first link of the chain, so every
/// run's signature covers it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LogHeader(Arc<Hashed>);

#[derive(Debug, PartialEq, Eq)]
struct Hashed {
    id: LogId,
    bytes: Vec<u8>,
    fields: Fields,
}

#[derive(Debug, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
struct Fields {
    version: u64,
    database: DatabaseId,
    author: Address,
    credential: Option<Credential>,
    grant: Option<CommitId>,
    #[serde(with = "serde_bytes")]
    nonce: [u8; 16],
}

impl LogHeader {
    /// The header of a log that `signer` writes under `grant`. A random `nonce` keeps apart two
    /// devices with the same signer.
    pub fn new(
        database: DatabaseId,
        signer: &Signer,
        grant: Option<CommitId>,
        nonce: [u8; 16],
    ) -> Self {
        Self::from_parts(
            database,
            signer.address(),
            Some(signer.credential(database)),
            grant,
            nonce,
        )
    }

    /// A header with any contents. Only a trusted database accepts one with no credential.
    pub fn from_parts(
        database: DatabaseId,
        author: Address,
        credential: Option<Credential>,
        grant: Option<CommitId>,
        nonce: [u8; 16],
    ) -> Self {
        let fields = Fields { version: FORMAT_VERSION, database, author, credential, grant, nonce };
        Self::hashed(vouchdb_wire::encode(&fields), fields)
    }

    /// Reads a header. What it claims is unproven until a run of its log is verified.
    pub fn decode(bytes: &[u8]) -> Result<Self, RunError> {
        RunError::check_version(bytes)?;
        let fields = vouchdb_wire::decode(bytes)?;
        Ok(Self::hashed(bytes.to_vec(), fields))
    }

    fn hashed(bytes: Vec<u8>, fields: Fields) -> Self {
        let id = LogId::from_bytes(Sha256::digest(&bytes).into());
        Self(Arc::new(Hashed { id, bytes, fields }))
    }

    /// The encoded header.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// The log's id.
    pub fn id(&self) -> LogId {
        self.0.id
    }

    /// What the log's first commit follows.
    pub fn origin(&self) -> Head {
        Head::origin(self.id())
    }

    /// The database that the log belongs to.
    pub fn database(&self) -> DatabaseId {
        self.0.fields.database
    }

    /// Whose log it is.
    pub fn author(&self) -> Address {
        self.0.fields.author
    }

    /// The key that signs it, and the author's X25519 key.
    pub fn credential(&self) -> Option<&Credential> {
        self.0.fields.credential.as_ref()
    }

    /// The certificate, if a session signs it.
    pub fn certificate(&self) -> Option<&Certificate> {
        self.credential()?.certificate()
    }

    /// The role assignment that it acts under.
    pub fn grant(&self) -> Option<CommitId> {
        self.0.fields.grant
    }
}

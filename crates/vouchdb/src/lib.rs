#![doc = include_str!("../README.md")]

mod acls;
mod batch;
mod db;
mod error;
mod files;
mod graph;
mod history;
mod peers;
mod roles;
mod secrets;
mod sessions;

pub use acls::{Acls, Collection};
pub use batch::Batch;
pub use db::Db;
pub use error::{Error, ErrorKind, Result};
pub use files::{Exported, Import, ImportProgress, Imported};
pub use history::Revisions;
#[cfg(feature = "net")]
pub use peers::{ServeOptions, Serving};
pub use peers::{Source, Synced};
pub use roles::{DEFAULT_FENCE_GRACE, RoleBook};
pub use sessions::{Sessions, User};
pub use vouchdb_acl::{Access, Grantee, Kind, NodeId, Rights, Target};
pub use vouchdb_formats as formats;
pub use vouchdb_graph::Json;
pub use vouchdb_identity as identity;
pub use vouchdb_identity::{Address, DEFAULT_SESSION_TTL, Identity, Session, Signer};
pub use vouchdb_keyring as keyring;
pub use vouchdb_peer as peer;
pub use vouchdb_peer::{Options as SyncOptions, Url};
pub use vouchdb_rbac as rbac;
pub use vouchdb_rbac::{Constitution, Permission, Role, Roles, Standing};
pub use vouchdb_replica as replica;
pub use vouchdb_replica::{
    AclEntry, Assign, CutMade, Denied, Digest, DueFence, Edge, HistoryFilter, Node, Record, Redone,
    Revision, SessionInfo, Status, Verdict, Verification, Waiting,
};
pub use vouchdb_signing as signing;
pub use vouchdb_wire::{CommitId, DatabaseId, SessionId};

#![doc = include_str!("../README.md")]

mod access;
mod entry;
mod error;
mod id;
mod judge;
mod target;

pub use access::{Access, Rights};
pub use entry::{Change, EntryTerms, in_force};
pub use error::{ParseError, Reason};
pub use id::{Kind, MAX_ID_BYTES, NodeId};
pub use judge::{Action, Needs, needs};
pub use target::{Grantee, Target};

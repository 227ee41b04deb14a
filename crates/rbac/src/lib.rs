#![doc = include_str!("../README.md")]

mod act;
mod constitution;
mod dossier;
mod history;
mod permission;
mod reason;
mod roles;
mod standing;
mod terms;

pub use act::{Act, Assignment, Cut, Fence, MAX_CUT_HEADS, Object, Rank, Restore, Revocation};
pub use constitution::{Constitution, ConstitutionError};
pub use dossier::Dossier;
pub use history::{Filed, History, Replacing};
pub use permission::Permission;
pub use reason::Reason;
pub use roles::{CONTESTED, GUEST, Role, Roles, SUPERADMIN};
pub use standing::{Standing, Timeline};
pub use terms::{Permit, Position, Reach, Terms};

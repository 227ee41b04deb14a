//! Acts of authority, as they are signed.

use serde::{Deserialize, Serialize};
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_identity::Address;
use vouchdb_signing::Head;
use vouchdb_wire::{CommitId, LogId, SessionId};

use crate::{Constitution, Permission, Permit, Reason, Replacing};

/// The most heads in one cut. A full cut is under 2.5 MiB, and so fits in a run.
pub const MAX_CUT_HEADS: usize = 1 << 15;

/// How much authority a log has. It only flows down, so no verdict can depend on itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rank {
    /// Rank 0: signed by a root's wallet.
    Root,
    /// Rank 1: signed by a root's session, or under a grant with `assignRole`.
    Assigner,
    /// Rank 2: any other.
    Member,
}

impl Rank {
    /// Whether an act of this rank can cut a log of rank `other`.
    pub fn outranks(self, other: Self) -> bool {
        self < other
    }

    /// The rank of a log under a grant of `role`.
    pub fn of_role(constitution: &Constitution, role: &str) -> Self {
        let assigns = constitution.roles().allows(role, Permission::AssignRole.name());
        if assigns { Self::Assigner } else { Self::Member }
    }
}

/// The history that an act leaves standing: some heads, and their ancestors.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Head>")]
pub struct Cut(Vec<Head>);

impl Cut {
    /// Cuts of up to `size` heads that between them name `heads`. There is always one, and it holds
    /// the heads that were given first.
    pub fn split(heads: &[Head], size: usize) -> (Self, Vec<Self>) {
        let mut cuts = heads.chunks(size.clamp(1, MAX_CUT_HEADS)).map(|heads| {
            let mut heads = heads.to_vec();
            heads.sort_unstable();
            heads.dedup();
            Self(heads)
        });
        (cuts.next().unwrap_or_default(), cuts.collect())
    }

    /// The heads, in order.
    pub fn heads(&self) -> &[Head] {
        &self.0
    }

    /// The heads in one log.
    pub fn heads_in(&self, log: LogId) -> &[Head] {
        let from = &self.0[self.0.partition_point(|head| head.log < log)..];
        &from[..from.partition_point(|head| head.log == log)]
    }
}

impl TryFrom<Vec<Head>> for Cut {
    type Error = String;

    fn try_from(heads: Vec<Head>) -> Result<Self, String> {
        if heads.len() > MAX_CUT_HEADS {
            return Err(format!("a cut has more than {MAX_CUT_HEADS} heads"));
        }
        if !heads.is_sorted_by(|a, b| a < b) {
            return Err("a cut's heads are out of order".into());
        }
        Ok(Self(heads))
    }
}

/// Gives an address a role.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Assignment {
    /// Who gets it.
    pub address: Address,
    /// The role's name.
    pub role: String,
    /// From this time on, it stands for guest.
    pub expires: Option<u64>,
    /// The newest counting assignments to the address that the assigner knew.
    pub replaces: Vec<CommitId>,
    /// The address's commits that stand even if the new role would not allow them.
    pub cut: Cut,
}

impl Replacing for Assignment {
    fn replaces(&self) -> &[CommitId] {
        &self.replaces
    }
}

/// Ends a device session. It names the key and no address, so it reaches a session that has not
/// written yet, and both halves of an anonymous session that was upgraded.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Revocation {
    /// The session.
    pub session: SessionId,
    /// The session's commits that stand.
    pub cut: Cut,
}

/// Closes an address's past to backdating.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Fence {
    /// Whose past it is.
    pub address: Address,
    /// Commits outside the cut are judged as if made no earlier than this.
    pub time: u64,
    /// The commits that are judged at their own time.
    pub cut: Cut,
}

/// Widens the cut of an assignment, a revocation or a fence of the same rank or below.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Restore {
    /// The address whose commits it keeps.
    pub address: Address,
    /// The earlier act.
    pub act: CommitId,
    /// The heads to add.
    pub cut: Cut,
}

/// What an assigner can do.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Act {
    /// Gives a role.
    Assign(Assignment),
    /// Ends a session.
    Revoke(Revocation),
    /// Closes the past.
    Fence(Fence),
    /// Widens a cut.
    Restore(Restore),
}

/// What an [`Act`] is done to. Acts are filed under it, and one that was filed nowhere would bind
/// nobody, so the list is closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Object {
    /// An address.
    Address(Address),
    /// A session, whichever address certified it.
    Session(SessionId),
}

impl Act {
    /// What it is done to.
    pub fn object(&self) -> Object {
        match self {
            Self::Assign(Assignment { address, .. })
            | Self::Fence(Fence { address, .. })
            | Self::Restore(Restore { address, .. }) => Object::Address(*address),
            Self::Revoke(Revocation { session, .. }) => Object::Session(*session),
        }
    }

    /// Its cut.
    pub fn cut(&self) -> &Cut {
        match self {
            Self::Assign(Assignment { cut, .. })
            | Self::Revoke(Revocation { cut, .. })
            | Self::Fence(Fence { cut, .. })
            | Self::Restore(Restore { cut, .. }) => cut,
        }
    }

    /// Whether the act counts in a commit with this permit.
    pub fn judge(&self, constitution: &Constitution, permit: &Permit<'_>) -> Result<(), Reason> {
        permit.require(Permission::AssignRole)?;
        let Self::Assign(Assignment { address, role, .. }) = self else { return Ok(()) };
        if constitution.is_root(*address) {
            Err(Reason::AssignsToRoot)
        } else if !constitution.roles().contains(role) {
            Err(Reason::UnknownRole)
        } else if !permit.rank().outranks(Rank::of_role(constitution, role)) {
            Err(Reason::NeedsRootWallet)
        } else {
            Ok(())
        }
    }
}

//! Judging one commit. This reads no store and no clock.

use std::{collections::HashMap, fmt};

use serde::{Deserialize, Serialize};
use vouchdb_acl::{Action, EntryTerms, Needs};
use vouchdb_identity::Address;
use vouchdb_rbac::{Constitution, Permission, Permit, Position, Terms};
use vouchdb_wire::CommitId;

use crate::{Commit, Op, Payload, Write};

/// What the commits that a replica holds make of one of them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It is part of the state.
    Counts,
    /// It cites, or follows, this commit, which has not arrived.
    Pending(CommitId),
    /// It breaks a rule.
    Void(Reason),
}

impl Verdict {
    /// `counts`, `pending` or `void`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Counts => "counts",
            Self::Pending(_) => "pending",
            Self::Void(_) => "void",
        }
    }

    /// Why it does not count, in words.
    pub fn reason(&self) -> Option<String> {
        match self {
            Self::Counts => None,
            Self::Pending(id) => Some(format!("it waits for the commit {}", id.short())),
            Self::Void(reason) => Some(reason.to_string()),
        }
    }
}

/// The rule that a void commit breaks.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reason {
    /// A rule of roles or sessions.
    Role(vouchdb_rbac::Reason),
    /// A rule of ownership.
    Acl(vouchdb_acl::Reason),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Role(reason) => reason.fmt(f),
            Self::Acl(reason) => reason.fmt(f),
        }
    }
}

/// The terms of the ACL entries that some commits cite; `None` for one that has not arrived.
pub(crate) type Entries = HashMap<CommitId, Option<EntryTerms>>;

/// All that a verdict on a commit of one log depends on.
pub(crate) struct Court<'a> {
    pub(crate) constitution: &'a Constitution,
    pub(crate) author: Address,
    pub(crate) terms: &'a Terms,
    pub(crate) entries: &'a Entries,
}

impl Court<'_> {
    pub(crate) fn verdict(&self, position: Position, commit: &Commit, welcome: bool) -> Verdict {
        self.examine(position, commit, welcome).0
    }

    /// The verdict, and the place of the write that decides it, if one does.
    pub(crate) fn examine(
        &self,
        position: Position,
        commit: &Commit,
        welcome: bool,
    ) -> (Verdict, Option<usize>) {
        if self.constitution.is_trusted() {
            return (Verdict::Counts, None);
        }
        let permit = match self.terms.permit(position, commit.time) {
            Ok(_) if welcome => return (Verdict::Counts, None),
            Ok(permit) => permit,
            Err(reason) => return (Verdict::Void(Reason::Role(reason)), None),
        };
        let outcome = match &commit.payload {
            Payload::Writes(writes) => return self.batch(&permit, position, writes),
            Payload::Act(act) => act.judge(self.constitution, &permit).map_err(Reason::Role),
            // The role comes first, as for a write: what a guest's role forbids is not even stored.
            Payload::Acl(change) => match permit.require(Permission::Write) {
                Ok(()) if change.target.owner() == self.author => Ok(()),
                Ok(()) => Err(Reason::Acl(vouchdb_acl::Reason::NotOwner)),
                Err(reason) => Err(Reason::Role(reason)),
            },
        };
        (outcome.map_or_else(Verdict::Void, |()| Verdict::Counts), None)
    }

    fn batch(
        &self,
        permit: &Permit<'_>,
        position: Position,
        writes: &[Write],
    ) -> (Verdict, Option<usize>) {
        let mut outcome = (Verdict::Counts, None);
        for (place, write) in writes.iter().enumerate() {
            match self.write(permit, position, write) {
                Verdict::Counts => {}
                void @ Verdict::Void(_) => return (void, Some(place)),
                pending @ Verdict::Pending(_) => outcome = (pending, Some(place)),
            }
        }
        outcome
    }

    fn write(&self, permit: &Permit<'_>, position: Position, write: &Write) -> Verdict {
        let id = write.op.node();
        // Only an entry cares which fields a patch sets, so they are parsed only for one.
        let needs =
            vouchdb_acl::needs(self.constitution, permit, self.author, id, action(&write.op, &[]));
        let entry = match (needs, write.entry) {
            (Ok(Needs::Nothing), _) => return Verdict::Counts,
            (Err(reason), _) => return Verdict::Void(Reason::Role(reason)),
            (Ok(Needs::Entry), Some(entry)) => entry,
            (Ok(_), _) => return Verdict::Void(Reason::Acl(vouchdb_acl::Reason::NotOwner)),
        };
        let Some(Some(terms)) = self.entries.get(&entry) else { return Verdict::Pending(entry) };
        match terms.judge(self.author, id, action(&write.op, &patched_fields(&write.op)), position)
        {
            Ok(()) => Verdict::Counts,
            Err(reason) => Verdict::Void(Reason::Acl(reason)),
        }
    }
}

pub(crate) fn action<'a>(op: &Op, fields: &'a [String]) -> Action<'a> {
    match op {
        Op::Put(..) => Action::Put,
        Op::Patch(..) => Action::Patch(fields),
        Op::Remove(_) => Action::Remove,
        Op::Link(..) | Op::Unlink(_) => Action::Link,
    }
}

pub(crate) fn patched_fields(op: &Op) -> Vec<String> {
    match op {
        Op::Patch(_, fields) => fields.fields().unwrap_or_default().into_keys().collect(),
        _ => Vec::new(),
    }
}

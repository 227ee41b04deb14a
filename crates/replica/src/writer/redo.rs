//! Resubmitting one's own void writes.

use vouchdb_rbac::Reason::SessionRevoked;
use vouchdb_wire::{CommitId, SessionId};

use super::Writer;
use crate::{
    Op, Payload, Reason, Verdict,
    error::{Error, Result},
    tables::{REDONE, blocks, ledger, logs::Log, registers},
};

/// What [`Writer::redo`] did, in commits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Redone {
    /// Made again.
    pub redone: u64,
    /// Left alone for good: the author has since written the same nodes, or they are gone.
    pub outdated: u64,
    /// Left for later: they still would not count.
    pub denied: u64,
}

impl Writer<'_, '_, '_> {
    /// Makes the author's void writes again, oldest first, as new commits. Those of a revoked
    /// session may be a thief's, so they are made only if it is named.
    pub fn redo(&mut self, session: Option<SessionId>) -> Result<Redone> {
        self.flush()?;
        let (mut outcome, mut denial) = (Redone::default(), None);
        for (_, id, ops) in self.void_batches(session)? {
            match if ops.is_empty() { Ok(None) } else { self.commit(ops).map(Some) } {
                Ok(Some(_)) => outcome.redone += 1,
                Ok(None) | Err(Error::NotFound(_) | Error::Invalid(_)) => outcome.outdated += 1,
                Err(Error::Denied(denied)) => {
                    outcome.denied += 1;
                    denial.get_or_insert(denied);
                    continue;
                }
                Err(error) => return Err(error),
            }
            self.engine.txn.put(REDONE, id.as_bytes(), &[])?;
        }
        match denial {
            Some(denied) if outcome.redone == 0 => Err(denied.into()),
            _ => Ok(outcome),
        }
    }

    /// Each void batch by time, less the writes that the author has since made obsolete.
    fn void_batches(&self, session: Option<SessionId>) -> Result<Vec<(u64, CommitId, Vec<Op>)>> {
        let mut batches = Vec::new();
        for log in Log::of_author(self.tables(), self.author)? {
            let mut block = Vec::new().into_iter();
            for (position, head, verdict) in ledger::uncounted(self.tables(), log.id())? {
                let wanted = match verdict {
                    Verdict::Void(Reason::Role(SessionRevoked(_))) => log.session() == session,
                    verdict => matches!(verdict, Verdict::Void(_)),
                };
                if !wanted || self.tables().get(REDONE, head.id.as_bytes())?.is_some() {
                    continue;
                }
                let held = match block.find(|held: &blocks::Held| held.position == position) {
                    Some(held) => Some(held),
                    None => {
                        block = blocks::read_from(self.tables(), log.id(), position)?.into_iter();
                        block.next()
                    }
                };
                let Some((time, Payload::Writes(writes))) =
                    held.map(|held| (held.commit.time, held.commit.payload))
                else {
                    continue;
                };
                let mut ops = Vec::new();
                for write in writes {
                    let rewritten = |row: registers::Row<'_>| {
                        row.origin.author(write.op.node()) == self.author && row.origin.time > time
                    };
                    if self.stored(&registers::key_of(&write.op), rewritten)? != Some(true) {
                        ops.push(write.op);
                    }
                }
                batches.push((time, head.id, ops));
            }
        }
        // Stable, so that commits of one millisecond stay in the order of their log.
        batches.sort_by_key(|(time, ..)| *time);
        Ok(batches)
    }
}

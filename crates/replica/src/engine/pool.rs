//! Runs that wait for their grant or their parent. They are in no log yet, and are not forwarded.

use vouchdb_signing::{Head, Run};
use vouchdb_store::{Read, Span};
use vouchdb_wire::{CommitId, LogId};

use super::Engine;
use crate::{
    error::{Error, Result},
    intake::Parsed,
    tables::{self, POOL, ledger::OVERHEAD_BYTES, logs::Log},
};

impl Engine<'_, '_> {
    /// Keeps a run until `missing` comes. `waits_on` is that grant's id, or else the log's.
    ///
    /// A `needed` run is outside the bound, and makes what it lacks needed too. So a history that is
    /// offered newest first gets in whole, however much of it is void until its end is known.
    pub(super) fn pool(
        &mut self,
        parsed: &Parsed,
        waits_on: [u8; 32],
        missing: CommitId,
        needed: bool,
    ) -> Result<()> {
        let (parent, head) = (parsed.run.after(0), parsed.run.head());
        let key =
            [&waits_on[..], &parent.seq.to_be_bytes(), parent.id.as_bytes(), head.id.as_bytes()]
                .concat();
        let newly_needed = needed && !self.is_awaited(&[missing])?;
        if newly_needed {
            self.await_commit(missing, None)?;
        }
        if self.txn.get(POOL, &key)?.is_some() {
            // Another pass can now get further, so this is progress too.
            self.report.pooled += u64::from(newly_needed);
            return Ok(());
        }
        let bytes = parsed.run.run().encode();
        let pooled_bytes = self.totals.pooled_bytes + bytes.len() as u64 + OVERHEAD_BYTES;
        // Only one run for each missing commit is exempt, or one needed commit could carry in any
        // number of others. The rest can come once that commit has.
        if !newly_needed && pooled_bytes > self.shared.options.budgets.pending_bytes {
            self.report.deferred += 1;
            return Ok(());
        }
        self.txn.put(POOL, &key, &bytes)?;
        self.totals.pooled_bytes = pooled_bytes;
        self.totals.pooled_commits += parsed.commits.len() as u64;
        self.report.pooled += 1;
        Ok(())
    }

    /// Takes out a run whose wait is over.
    pub(super) fn next_released(&mut self) -> Result<Option<Parsed>> {
        while let Some(&arrived) = self.arrivals.last().filter(|_| self.totals.pooled_commits > 0) {
            let Some((key, bytes)) = self.first_ready(arrived)? else {
                self.arrivals.pop();
                continue;
            };
            self.txn.remove(POOL, &key)?;
            let run = Run::decode(&bytes).and_then(|run| run.verified_earlier(self.shared.id));
            let parsed = run.and_then(Parsed::new).map_err(Error::damaged)?;
            let totals = &mut self.totals;
            totals.pooled_bytes =
                totals.pooled_bytes.saturating_sub(bytes.len() as u64 + OVERHEAD_BYTES);
            totals.pooled_commits =
                totals.pooled_commits.saturating_sub(parsed.commits.len() as u64);
            return Ok(Some(parsed));
        }
        self.arrivals.clear();
        Ok(None)
    }

    fn first_ready(&self, arrived: [u8; 32]) -> Result<Option<(Vec<u8>, Vec<u8>)>> {
        let mut waiting = self.txn.range(POOL, Span::prefix(&arrived))?.peekable();
        if waiting.peek().is_none() {
            return Ok(None);
        }
        let log = Log::load(self.txn, LogId::from_bytes(arrived))?;
        for row in waiting {
            let (key, bytes) = row?;
            let ready = match &log {
                None => true,
                Some(log) => {
                    let place: [u8; 72] = tables::tail(&key)?;
                    let seq = u64::from_be_bytes(tables::tail(&place[..8])?);
                    let id = CommitId::from_bytes(tables::tail(&place[..40])?);
                    // A run may name this log as its grant, and so be filed here though it is of
                    // another. Its wait never ends.
                    log.find(self.txn, &Head { log: log.id(), seq, id })?.is_some()
                        && Run::decode(&bytes).is_ok_and(|run| run.header().id() == log.id())
                }
            };
            if ready {
                return Ok(Some((key.to_vec(), bytes.to_vec())));
            }
        }
        Ok(None)
    }
}

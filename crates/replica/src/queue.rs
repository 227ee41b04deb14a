//! Letting concurrent writers share a transaction, and so a flush to disk and often a signature.

use std::{
    collections::HashMap,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
};

use vouchdb_identity::Signer;
use vouchdb_store::StoreError;
use vouchdb_wire::CommitId;

use crate::{
    Op, Replica, Writer,
    error::{Error, Result},
};

#[derive(Default)]
pub(crate) struct Queue {
    state: Mutex<State>,
    turn_ended: Condvar,
}

#[derive(Default)]
struct State {
    tickets: u64,
    waiting: Vec<Job>,
    /// Whether some caller is writing the jobs that were waiting before.
    busy: bool,
    done: HashMap<u64, Result<CommitId>>,
}

struct Job {
    ticket: u64,
    signer: Option<Arc<Signer>>,
    ops: Vec<Op>,
}

impl Replica {
    /// As [`Writer::commit`] in a transaction of its own, except that batches which are submitted
    /// while another is being stored go to disk together. One that is refused affects no other.
    pub fn commit(&self, signer: Option<Arc<Signer>>, ops: Vec<Op>) -> Result<CommitId> {
        let queue = &self.0.queue;
        let mut state = queue.lock();
        state.tickets += 1;
        let ticket = state.tickets;
        state.waiting.push(Job { ticket, signer, ops });
        loop {
            if let Some(outcome) = state.done.remove(&ticket) {
                return outcome;
            }
            if state.busy {
                state = queue.turn_ended.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let jobs = std::mem::take(&mut state.waiting);
            state.busy = true;
            drop(state);
            let mut turn = Turn {
                queue,
                tickets: jobs.iter().map(|job| job.ticket).collect(),
                outcomes: Vec::new(),
            };
            turn.outcomes = self.commit_together(jobs);
            drop(turn);
            state = queue.lock();
        }
    }

    fn commit_together(&self, jobs: Vec<Job>) -> Vec<Result<CommitId>> {
        let alone = |job: Job| self.write(job.signer.as_deref(), |writer| writer.commit(job.ops));
        if jobs.len() == 1 {
            return jobs.into_iter().map(alone).collect();
        }
        let same_signer = |a: &Job, b: &Job| {
            a.signer.as_ref().map(Arc::as_ptr) == b.signer.as_ref().map(Arc::as_ptr)
        };
        let together = self.transact(|engine| {
            let mut outcomes = Vec::new();
            for jobs in jobs.chunk_by(same_signer) {
                let mut writer = Writer::new(engine, jobs[0].signer.as_deref())?;
                for job in jobs {
                    match writer.commit(job.ops.clone()) {
                        Err(error @ Error::Store(_)) => return Err(error),
                        outcome => outcomes.push(outcome),
                    }
                }
                writer.flush()?;
            }
            Ok(outcomes)
        });
        // Nothing was stored, so each can try again and get an error of its own.
        together.map_or_else(|_| jobs.into_iter().map(alone).collect(), |(outcomes, _)| outcomes)
    }
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Answers every job of a turn when it ends, even by a panic in a listener.
struct Turn<'a> {
    queue: &'a Queue,
    tickets: Vec<u64>,
    outcomes: Vec<Result<CommitId>>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let unknown = || {
            Err(StoreError::Engine("the thread that was storing this write panicked".into()).into())
        };
        let outcomes = self.outcomes.drain(..).chain(std::iter::repeat_with(unknown));
        let mut state = self.queue.lock();
        state.done.extend(self.tickets.drain(..).zip(outcomes));
        state.busy = false;
        self.queue.turn_ended.notify_all();
    }
}

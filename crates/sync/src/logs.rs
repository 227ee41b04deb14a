//! What a comparison needs to know about the local side.

use std::{
    collections::{BTreeMap, BTreeSet},
    convert::Infallible,
    iter,
};

use vouchdb_signing::Head;
use vouchdb_wire::LogId;

/// A snapshot of the commits that one side holds. Each log is a tree, and a side that holds a commit
/// holds all of its ancestors.
pub trait Logs {
    /// A failure to read.
    type Error;

    /// The tip of every branch of every log.
    fn heads(&self) -> Result<Vec<Head>, Self::Error>;

    /// The tip of every branch of one log.
    fn heads_of(&self, log: LogId) -> Result<Vec<Head>, Self::Error>;

    /// Whether this commit is held.
    fn holds(&self, head: &Head) -> Result<bool, Self::Error>;

    /// The tips of one log, and their ancestors at distances 1, 2, 4, 8 and so on.
    fn locators(&self, log: LogId) -> Result<Vec<Head>, Self::Error>;
}

/// Logs that are only ids in memory: the plainest [`Logs`], for examples and for testing against.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct MemoryLogs {
    parents: BTreeMap<Head, Head>,
    tips: BTreeMap<LogId, BTreeSet<Head>>,
}

impl MemoryLogs {
    /// Adds the commit that `body` makes after `parent`, which is an origin or is held.
    pub fn append(&mut self, parent: Head, body: &[u8]) -> Head {
        let head = parent.next(body);
        if self.parents.insert(head, parent).is_none() {
            let tips = self.tips.entry(head.log).or_default();
            tips.remove(&parent);
            tips.insert(head);
        }
        head
    }

    /// The commits of `log` that someone holding `theirs` lacks.
    pub fn beyond(&self, log: LogId, theirs: &[Head]) -> BTreeSet<Head> {
        let shared: BTreeSet<_> = theirs.iter().flat_map(|&head| self.lineage(head)).collect();
        let ours = self.tips_of(log).flat_map(|tip| self.lineage(tip));
        ours.filter(|head| !shared.contains(head)).collect()
    }

    fn tips_of(&self, log: LogId) -> impl Iterator<Item = Head> {
        self.tips.get(&log).into_iter().flatten().copied()
    }

    /// A commit and its ancestors, newest first; nothing if it is not held.
    fn lineage(&self, head: Head) -> impl Iterator<Item = Head> {
        iter::successors(Some(head), |head| self.parents.get(head).copied())
            .take_while(|head| self.parents.contains_key(head))
    }
}

impl Logs for MemoryLogs {
    type Error = Infallible;

    fn heads(&self) -> Result<Vec<Head>, Infallible> {
        Ok(self.tips.values().flatten().copied().collect())
    }

    fn heads_of(&self, log: LogId) -> Result<Vec<Head>, Infallible> {
        Ok(self.tips_of(log).collect())
    }

    fn holds(&self, head: &Head) -> Result<bool, Infallible> {
        Ok(self.parents.contains_key(head))
    }

    fn locators(&self, log: LogId) -> Result<Vec<Head>, Infallible> {
        let lineages = self.tips_of(log).flat_map(|tip| self.lineage(tip).enumerate());
        Ok(lineages.filter(|(back, _)| back.count_ones() <= 1).map(|(_, head)| head).collect())
    }
}

//! Runs that are due to be sent.

use std::sync::Arc;

use vouchdb_replica::{Direction, EncodedRun, Stretch, View};

use crate::error::Result;

/// Stretches to send, with the snapshot to read them from.
pub(crate) struct Transfer {
    view: Arc<View>,
    stretches: Vec<Stretch>,
    direction: Direction,
}

impl Transfer {
    pub(crate) fn new(view: Arc<View>, mut stretches: Vec<Stretch>, direction: Direction) -> Self {
        view.order(&mut stretches);
        Self { view, stretches, direction }
    }

    pub(crate) fn commits(&self) -> u64 {
        self.stretches.iter().map(Stretch::commits).sum()
    }

    /// Reads each run only when it is asked for.
    pub(crate) fn runs(&self) -> impl Iterator<Item = Result<EncodedRun>> {
        let runs = self.stretches.iter().flat_map(|it| self.view.runs(it, self.direction));
        runs.map(|run| Ok(run?))
    }
}

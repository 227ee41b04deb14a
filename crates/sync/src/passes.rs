//! When to compare again, and when to stop.
//!
//! A replica may put off a run that it would take later, so one pass is not always enough, and the
//! two sides may never become equal. After each pass they swap tallies and apply the same rule to
//! the same two, so they agree on what follows without a further word.

use serde_tuple::{Deserialize_tuple, Serialize_tuple};

/// Ends a sync with a peer that claims progress for ever. Honest ones need two or three passes.
const MAX_PASSES: u32 = 32;

/// Passes in which all is accepted and yet the sides differ. A busy replica never stands still.
const MAX_CLEAN_PASSES: u32 = 3;

/// One side's account of one pass.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Tally {
    /// The [`digest`](crate::digest) of its heads afterwards, unless it withholds its data.
    #[serde(with = "serde_bytes")]
    pub digest: Option<[u8; 32]>,
    /// Commits that were new to it.
    pub received: u64,
    /// Runs that it dropped as forged, malformed or foreign.
    pub rejected: u64,
    /// Runs that it did not store, but might later.
    pub deferred: u64,
    /// Runs that it newly set aside until something else arrives.
    pub pooled: u64,
    /// Logs that it had to send from the same place as in the pass before, so that the other side
    /// must have kept none of it. This is what shows runs that were set aside in an earlier sync.
    pub resent: u64,
}

/// How a sync ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Both sides hold the same commits.
    Equal,
    /// Each side took all that the other held when the last pass began, but more has come since.
    Moving,
    /// A side withholds its data, or did not store all that it was sent. The tallies say which.
    Unequal,
}

/// Counts the passes of one sync.
#[derive(Debug, Clone, Default)]
pub struct Passes {
    done: u32,
    clean: u32,
}

impl Passes {
    /// Whether this pass sends each stretch newest run first, as all but the first do. A replica
    /// that puts off a long void history can then follow the chain down from a head that it needs.
    pub fn backward(&self) -> bool {
        self.done > 0
    }

    /// Ends a pass. `None` means that another follows. The order of the tallies does not matter.
    pub fn finish(&mut self, tallies: [&Tally; 2]) -> Option<Ending> {
        let any = |test: fn(&Tally) -> bool| tallies.into_iter().any(test);
        let withheld = any(|tally| tally.digest.is_none());
        let progress = any(|tally| tally.received > 0 || tally.pooled > 0);
        let put_off = any(|tally| tally.deferred > 0 || tally.pooled > 0);
        let clean = !put_off && !any(|tally| tally.rejected > 0 || tally.resent > 0);
        if !withheld && tallies[0].digest == tallies[1].digest {
            return Some(Ending::Equal);
        }

        let untried = put_off && !self.backward();
        self.done += 1;
        self.clean += u32::from(clean);
        let again = match (clean, withheld) {
            (true, false) => self.clean < MAX_CLEAN_PASSES,
            // A side that withholds is sent everything in each pass, so a second would add nothing.
            (true, true) => false,
            (false, _) => progress || untried,
        };
        if again && self.done < MAX_PASSES {
            return None;
        }
        Some(if clean && !withheld { Ending::Moving } else { Ending::Unequal })
    }
}

//! Checking a replica against its own logs.

use crate::{
    Clock, Direction, Options, Replica, Source, Status, StoreError,
    error::{Error, Result},
    query::index,
};

/// How much is verified, on all cores, before it is taken in.
const BATCH_BYTES: usize = 8 << 20;

/// What [`Replica::verify`] found.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verification {
    /// How many stored runs were checked; each has one signature, unless the database is trusted.
    pub runs: u64,
    /// The state that the logs give.
    pub rebuilt: Status,
    /// Each way in which the replica differs from that. It is sound if there is none.
    pub faults: Vec<String>,
}

impl Replica {
    /// Checks every page of the file, while writers wait. Then it checks every signature, rebuilds
    /// the state in memory from the logs, and compares.
    /// `progress` is told how many more commits have been checked.
    pub fn verify(&self, mut progress: impl FnMut(u64)) -> Result<Verification> {
        let mut faults = match self.0.store.check_pages() {
            Ok(()) => Vec::new(),
            Err(damage @ StoreError::Damaged(_)) => vec![damage.to_string()],
            Err(other) => return Err(other.into()),
        };
        let view = self.view()?;
        // What is held was taken in under the budgets and the clock of its day.
        let mut options = Options::default().clock(Clock::new(|| u64::MAX));
        options.keeps_everything = true;
        let copy = options.in_memory(self.constitution().clone())?;

        let mut runs = 0;
        let mut take = |batch: &mut Vec<Vec<u8>>, faults: &mut Vec<String>| {
            let report = copy.ingest(copy.check(batch), Source::LOCAL)?;
            faults.extend(report.rejected.iter().map(|why| format!("a stored run fails: {why}")));
            runs += std::mem::take(batch).len() as u64;
            progress(report.received);
            Ok::<_, Error>(())
        };
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for stretch in view.plan_all()? {
            for run in view.runs_of_size(&stretch, Direction::Forward, 0) {
                match run {
                    Ok(run) => {
                        bytes += run.bytes.len();
                        batch.push(run.bytes);
                    }
                    Err(error) => faults.push(error.to_string()),
                }
                if bytes >= BATCH_BYTES {
                    take(&mut batch, &mut faults)?;
                    bytes = 0;
                }
            }
        }
        take(&mut batch, &mut faults)?;

        let rebuilt = copy.view()?.status()?;
        match view.status() {
            Ok(stored) => faults.extend(differences(&stored, &rebuilt)),
            Err(error) => faults.push(error.to_string()),
        }
        faults.extend(index::faults(view.tables()).unwrap_or_else(|error| vec![error.to_string()]));
        Ok(Verification { runs, rebuilt, faults })
    }
}

fn differences(stored: &Status, rebuilt: &Status) -> impl Iterator<Item = String> {
    let figures = |status: &Status| {
        [
            ("the digest", status.digest.to_string()),
            ("the number of commits", status.commits.to_string()),
            ("the number of void commits", status.void.to_string()),
            ("the number of forks", status.forks.to_string()),
        ]
    };
    let pairs = figures(stored).into_iter().zip(figures(rebuilt));
    pairs.filter(|(stored, rebuilt)| stored != rebuilt).map(|((what, stored), (_, rebuilt))| {
        format!("{what} is {stored}, but the logs give {rebuilt}")
    })
}

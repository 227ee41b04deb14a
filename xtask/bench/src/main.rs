//! Measures vouchdb beside the bare store, in one run, and prints medians and ratios.

mod catch_up;
mod flood;
mod floor;
mod load;
mod local;
mod peers;
mod queries;
mod relay;
mod report;
mod scaling;

use std::{path::PathBuf, process::ExitCode, time::Instant};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Group = fn(&Bench) -> Result;

const GROUPS: &[(&str, Group)] = &[
    ("catch-up", catch_up::standard),
    ("shapes", catch_up::other_shapes),
    ("authors", catch_up::many_authors),
    ("million", catch_up::million),
    ("import", local::import),
    ("put", local::put),
    ("get", local::get),
    ("filters", queries::filters),
    ("one-commit", scaling::one_commit),
    ("scaling", scaling::ten_times_the_data),
    ("relay", relay::crowd),
    ("flood", flood::welcomes),
];

/// What one run was asked for.
struct Bench {
    /// Every size is divided by this. Only 1 gives figures that mean anything.
    shrink: usize,
    rounds: usize,
    /// Whether to measure other stores too.
    peers: bool,
    /// The folder that holds `data/air-routes-*.csv`.
    shared: Option<PathBuf>,
    scratch: tempfile::TempDir,
}

impl Bench {
    fn size(&self, full: usize) -> usize {
        (full / self.shrink).max(2)
    }

    fn folder(&self) -> Result<tempfile::TempDir> {
        Ok(tempfile::tempdir_in(&self.scratch)?)
    }

    /// Runs the contestants in turn, round after round, so that drift touches all alike. Each returns
    /// its own time in seconds; the result is their medians.
    fn race<const N: usize>(
        &self,
        mut contestants: [&mut dyn FnMut() -> Result<f64>; N],
    ) -> Result<[f64; N]> {
        let mut times = [(); N].map(|()| Vec::new());
        for _ in 0..self.rounds {
            for (contestant, times) in contestants.iter_mut().zip(&mut times) {
                times.push(contestant()?);
            }
        }
        Ok(times.map(median))
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// How many seconds `work` takes.
fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    let outcome = work()?;
    let seconds = start.elapsed().as_secs_f64();
    drop(std::hint::black_box(outcome));
    Ok(seconds)
}

fn ensure(holds: bool, what: &str) -> Result {
    if holds { Ok(()) } else { Err(format!("the benchmark went wrong: {what}").into()) }
}

fn main() -> ExitCode {
    match run(std::env::args().skip(1)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(mut arguments: impl Iterator<Item = String>) -> Result {
    let scratch = tempfile::Builder::new().prefix("vouchdb-bench").tempdir()?;
    let (mut bench, mut chosen) =
        (Bench { shrink: 1, rounds: 5, peers: false, shared: None, scratch }, Vec::new());
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            catch_up::RECEIVE => return catch_up::receive(&value()?, &value()?),
            relay::HOST => return relay::host(&value()?),
            flood::TAKE => return flood::take(&value()?, &value()?),
            "--peers" => bench.peers = true,
            "--quick" => (bench.shrink, bench.rounds) = (100, 1),
            "--rounds" => bench.rounds = value()?.parse::<usize>()?.max(1),
            "--shared" => bench.shared = Some(value()?.into()),
            name if GROUPS.iter().any(|(known, _)| *known == name) => chosen.push(argument),
            other => {
                let groups = Vec::from_iter(GROUPS.iter().map(|(name, _)| *name)).join(", ");
                return Err(format!("`{other}` is not an option, or one of: {groups}").into());
            }
        }
    }
    report::header(&bench);
    let wanted = |name: &str| chosen.is_empty() || chosen.iter().any(|it| it == name);
    GROUPS.iter().filter(|(name, _)| wanted(name)).try_for_each(|(_, group)| group(&bench))
}

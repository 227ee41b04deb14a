//! `cargo xtask conformance`: the project's own cases, and published test vectors, which are read
//! from outside the repository.
//!
//! A suite is a file of `cases` and a function that checks one. To add a suite, list it in `SUITES`.

mod air_routes;
mod boxes;
mod cbor;
mod cose;
mod gateway;
mod identity;
mod own;

use std::{collections::BTreeMap, fmt::Debug, fs, path::Path};

use serde_json::Value;

use crate::{Result, Task, root};

pub(crate) const TASK: Task = Task {
    name: "conformance",
    arguments: "[--shared DIR]",
    about: "Checks the cases in xtask/conformance. With --shared, also the vectors in DIR/vectors, and queries on DIR/data",
    run,
};

const SUITES: &[(&str, Check)] = &[
    ("bip39", identity::bip39),
    ("mnemonic-address", identity::mnemonic_address),
    ("eip55", identity::eip55),
    ("eip191", identity::eip191),
    ("keystore-v3", identity::keystore),
    ("cbor-rfc8949", cbor::check),
    ("cose-sign1", cose::check),
    ("box", boxes::check),
    ("gateway", gateway::check),
    ("jws-hs256-rfc7515", gateway::jws),
    ("pbkdf2-sha256-rfc7914", gateway::pbkdf2),
];

/// Checks one case, given its file and the case. An error is a failure.
type Check = fn(Json<'_>, Json<'_>) -> Result<Outcome>;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    /// Says what was checked, as it is not the same for every case of a file.
    Passed(&'static str),
    /// Says why the case does not apply.
    Skipped(String),
}

/// A part of a vector file. Asking for a field that is not there fails the case.
#[derive(Clone, Copy)]
struct Json<'a>(&'a Value);

#[derive(Default)]
struct Report {
    outcomes: BTreeMap<Outcome, usize>,
    failures: Vec<String>,
}

fn run(arguments: &[String]) -> Result {
    let shared = match arguments {
        [] => None,
        [flag, folder] if flag == "--shared" => Some(Path::new(folder)),
        _ => return Err(format!("usage: cargo xtask {} {}", TASK.name, TASK.arguments).into()),
    };
    let mut failures = 0;
    for (name, check) in own::SUITES {
        let file = read(&root().join(format!("xtask/conformance/{name}.json")));
        failures += tell(name, file.and_then(|file| Report::of(Json(&file), *check)));
    }
    match shared {
        Some(shared) => failures += published(shared)?,
        None => {
            println!("The published vectors were not checked: name their folder with --shared.")
        }
    }
    if failures == 0 { Ok(()) } else { Err(format!("{failures} failed").into()) }
}

/// Checks the published vectors, and counts the failures.
fn published(shared: &Path) -> Result<usize> {
    let vectors = shared.join("vectors");
    if !vectors.is_dir() {
        let place = vectors.display();
        return Err(format!("there is no folder {place}: name its parent with --shared").into());
    }

    let mut failures = 0;
    for (name, check) in SUITES {
        let report = read(&vectors.join(format!("{name}.json")))
            .and_then(|file| if *name == "box" { boxes::with_cases(file) } else { Ok(file) })
            .map(|file| if *name == "gateway" { gateway::with_cases(&file) } else { file })
            .and_then(|file| Report::of(Json(&file), *check));
        failures += tell(name, report);
    }
    Ok(failures + tell("air-routes", air_routes::check(&shared.join("data"))))
}

/// Prints a suite's report, and counts its failures. A suite that could not run is one.
fn tell(name: &str, report: Result<Report>) -> usize {
    let report = report
        .unwrap_or_else(|error| Report { failures: vec![error.to_string()], ..Report::default() });
    report.print(name);
    report.failures.len()
}

fn read(path: &Path) -> Result<Value> {
    let parse = || -> Result<Value> { Ok(serde_json::from_slice(&fs::read(path)?)?) };
    parse().map_err(|error| format!("{}: {error}", path.display()).into())
}

impl Report {
    fn of(file: Json<'_>, check: Check) -> Result<Self> {
        let mut report = Self::default();
        for (case, number) in file.list("cases")?.zip(1..) {
            match check(file, case) {
                Ok(outcome) => *report.outcomes.entry(outcome).or_default() += 1,
                Err(error) => report.failures.push(format!("case {number}: {error}")),
            }
        }
        if report.passed() == 0 && report.failures.is_empty() {
            return Err("no case was checked".into());
        }
        Ok(report)
    }

    fn passed(&self) -> usize {
        let passes = self.outcomes.iter().filter(|(kind, _)| matches!(kind, Outcome::Passed(_)));
        passes.map(|(_, count)| count).sum()
    }

    fn print(&self, name: &str) {
        let (passed, failed) = (self.passed(), self.failures.len());
        let skipped = self.outcomes.values().sum::<usize>() - passed;
        println!("{name}: {passed} passed, {failed} failed, {skipped} skipped");
        for (outcome, count) in &self.outcomes {
            match outcome {
                Outcome::Passed(what) => println!("  {count:>4} passed: {what}"),
                Outcome::Skipped(why) => println!("  {count:>4} skipped: {why}"),
            }
        }
        for failure in &self.failures {
            println!("       FAILED: {failure}");
        }
    }
}

impl<'a> Json<'a> {
    /// Follows a dotted path.
    fn get(self, path: &str) -> Option<&'a Value> {
        path.split('.').try_fold(self.0, |value, name| value.get(name))
    }

    fn has(self, path: &str) -> bool {
        self.get(path).is_some()
    }

    fn text(self, path: &str) -> Result<&'a str> {
        Ok(self.get(path).and_then(Value::as_str).ok_or_else(|| format!("no text `{path}`"))?)
    }

    fn hex(self, path: &str) -> Result<Vec<u8>> {
        Ok(hex::decode(self.text(path)?.trim_start_matches("0x"))?)
    }

    fn array<const N: usize>(self, path: &str) -> Result<[u8; N]> {
        Ok(self.hex(path)?.try_into().map_err(|_| format!("`{path}` is not {N} bytes"))?)
    }

    fn number(self, path: &str) -> Result<u64> {
        Ok(self.get(path).and_then(Value::as_u64).ok_or_else(|| format!("no number `{path}`"))?)
    }

    fn hex_list(self, path: &str) -> Result<Vec<Vec<u8>>> {
        let item = |item: Json<'_>| Ok(hex::decode(item.0.as_str().ok_or("an item is not text")?)?);
        self.list(path)?.map(item).collect()
    }

    fn list(self, path: &str) -> Result<impl Iterator<Item = Json<'a>>> {
        let list = self.get(path).and_then(Value::as_array).filter(|list| !list.is_empty());
        Ok(list.ok_or_else(|| format!("no `{path}`"))?.iter().map(Json))
    }
}

fn same<T: PartialEq + Debug>(what: &str, ours: T, expected: T) -> Result {
    if ours == expected {
        return Ok(());
    }
    Err(format!("{what}: expected {expected:02x?}, got {ours:02x?}").into())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_wrong_or_incomplete_case_fails() {
        let file = json!({ "cases": [
            { "address": "0x58A57ed9d8d624cBD12e2C467D34787555bB1b25" },
            { "address": "0x58a57ed9d8d624cbd12e2c467d34787555bb1b25" },
            {},
        ]});
        let report = Report::of(Json(&file), identity::eip55).unwrap();
        assert_eq!((report.passed(), report.failures.len()), (1, 2));
    }

    #[test]
    fn a_file_that_checks_nothing_fails() {
        for file in [json!({ "cases": [] }), json!({ "cases": [{ "language": "turkish" }] })] {
            assert!(Report::of(Json(&file), identity::bip39).is_err());
        }
    }
}

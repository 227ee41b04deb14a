//! `cargo xtask bench`: the benchmark in `xtask/bench`.

use crate::{Result, Task, cargo};

pub(crate) const TASK: Task = Task {
    name: "bench",
    arguments: "[GROUP]... [--shared DIR] [--peers] [--rounds N] [--quick]",
    about: "Measures vouchdb beside the bare store. --quick only shows that the benchmark runs",
    run,
};

fn run(arguments: &[String]) -> Result {
    let profile =
        if arguments.iter().any(|argument| argument == "--quick") { "dev" } else { "release" };
    let command = ["run", "--profile", profile, "--locked", "--package", "vouchdb-bench", "--"];
    cargo(command.into_iter().chain(arguments.iter().map(String::as_str)))
}

//! The project's own commands, run as `cargo xtask NAME`.
//!
//! Each is a module with a `TASK`, listed in `TASKS`.

mod bench;
mod conformance;
mod e2e;
mod fuzz;
mod package;
mod sim;
mod test;

use std::{
    env,
    error::Error,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

const TASKS: &[Task] =
    &[test::TASK, sim::TASK, conformance::TASK, bench::TASK, e2e::TASK, fuzz::TASK, package::TASK];

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

struct Task {
    name: &'static str,
    arguments: &'static str,
    about: &'static str,
    run: fn(&[String]) -> Result,
}

fn main() -> ExitCode {
    let arguments: std::result::Result<Vec<_>, _> =
        env::args_os().skip(1).map(|argument| argument.into_string()).collect();
    let Ok(arguments) = arguments else {
        eprintln!("error: an argument is not Unicode text");
        return ExitCode::from(2);
    };
    let name = arguments.first().map_or("help", String::as_str);
    if matches!(name, "help" | "--help" | "-h") {
        print!("{}", usage());
        return ExitCode::SUCCESS;
    }
    let Some(task) = TASKS.iter().find(|task| task.name == name) else {
        eprint!("error: there is no task `{name}`\n\n{}", usage());
        return ExitCode::from(2);
    };
    match (task.run)(&arguments[1..]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn usage() -> String {
    let entry =
        |task: &Task| format!("cargo xtask {} {}\n    {}\n", task.name, task.arguments, task.about);
    TASKS.iter().map(entry).collect()
}

/// The top folder of the workspace.
fn root() -> PathBuf {
    // Cargo sets this at run time too, which stays right if the checkout has moved since the build.
    let own = env::var_os("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Path::new(&own).parent().map(Path::to_owned).unwrap_or_default()
}

/// Runs cargo in the workspace, and fails if it does.
fn cargo<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Result {
    let arguments: Vec<_> = arguments.into_iter().collect();
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    let status = command.args(&arguments).current_dir(root()).status();
    if status.map_err(|error| format!("cannot run cargo: {error}"))?.success() {
        Ok(())
    } else {
        Err(format!("`cargo {}` failed", arguments.join(" ")).into())
    }
}

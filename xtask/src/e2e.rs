//! `cargo xtask e2e`: scenarios that drive the real program, and a real browser.
//!
//! Each is a module in `xtask/e2e/scenarios`, found by its file's name.

use std::{env, path::PathBuf, process::Command};

use crate::{Result, Task, cargo, root};

pub(crate) const TASK: Task = Task {
    name: "e2e",
    arguments: "[SCENARIO]...",
    about: "Runs the scenarios in xtask/e2e/scenarios, or those named. Needs Node.js and Chromium",
    run,
};

fn run(scenarios: &[String]) -> Result {
    let folder = root().join("xtask/e2e");
    if !folder.join("node_modules/playwright-core").exists() {
        return Err("the Node.js packages are missing: run `npm ci --prefix xtask/e2e`".into());
    }
    cargo(["build", "--locked", "--package", "vouchdb-cli"])?;
    let target = env::var_os("CARGO_TARGET_DIR").map_or("target".into(), PathBuf::from);
    let vouch = root().join(target).join(format!("debug/vouch{}", env::consts::EXE_SUFFIX));
    let status =
        Command::new("node").arg(folder.join("run.js")).arg(vouch).args(scenarios).status();
    if status.map_err(|error| format!("cannot run node: {error}"))?.success() {
        Ok(())
    } else {
        Err("the end-to-end scenarios did not pass".into())
    }
}

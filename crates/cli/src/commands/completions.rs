//! `completions`.

use std::io::{self, Write};

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::{cli::Cli, context::Context, failure::Result, output::write_failed};

/// Print a script that completes commands and flags in a shell
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  source <(vouch completions bash)")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, _: &Context) -> Result {
        // The generator panics if a write fails, so it is not given the real output.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "vouch", &mut script);
        io::stdout().write_all(&script).map_err(write_failed)
    }
}

#![doc = include_str!("../README.md")]

mod cli;
mod commands;
mod context;
mod failure;
mod gateway;
mod input;
mod keys;
mod logging;
mod output;
mod passkey;
mod progress;
mod prompt;
mod runtime;
mod staging;
mod text;
mod time;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    failure::report_damaged_stores();
    match cli::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

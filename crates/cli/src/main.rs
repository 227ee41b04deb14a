#![doc = include_str!("../README.md")]

mod cli;
mod commands;
mod context;
mod failure;
mod input;
mod keys;
mod output;
mod progress;
mod prompt;
mod runtime;
mod staging;
mod text;
mod time;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match cli::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

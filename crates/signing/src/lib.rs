#![doc = include_str!("../README.md")]

mod chain;
pub mod cose;
mod error;
mod header;
mod run;

pub use chain::{Bodies, Head};
pub use error::RunError;
pub use header::LogHeader;
pub use run::{MAX_BODY_BYTES, MAX_RUN_BYTES, MAX_RUN_COMMITS, Run, RunBuilder, VerifiedRun};

/// The version of the formats of headers, commits and runs.
pub const FORMAT_VERSION: u64 = 1;

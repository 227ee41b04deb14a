//! Tests of the public API.
#![allow(clippy::unwrap_used)]

mod canonical;
mod frame;
mod typed;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

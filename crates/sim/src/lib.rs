#![doc = include_str!("../README.md")]

mod exchange;
mod model;
mod pen;
mod rng;
mod tally;
mod world;

pub use exchange::{compare, held_by, missing_runs, runs_since};
pub use model::{Model, Ruling, Signed};
pub use pen::{Pen, session, wallet};
pub use tally::Tally;
pub use world::{narrate, simulate};

/// A property that does not hold, or a call that should not have failed.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

type Result<T = ()> = std::result::Result<T, Failure>;

//! Tests of the public API.
#![allow(clippy::unwrap_used)]

mod compare;
mod passes;

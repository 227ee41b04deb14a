//! The library, as an application uses it.
#![allow(clippy::unwrap_used)]

mod cast;
mod peers;
mod secrets;
mod sessions;

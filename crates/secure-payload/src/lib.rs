#![doc = include_str!("../README.md")]

mod sealed;

pub use sealed::{Place, Reader, SEALED_PREFIX, SHARED_FIELD, SealError, Sealed};

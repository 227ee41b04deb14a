#![doc = include_str!("../README.md")]

mod cbor;
mod id;

pub use cbor::{DecodeError, decode, encode, encode_into, leading_version};
pub use id::{CommitId, DatabaseId, LogId, ParseIdError, SessionId};

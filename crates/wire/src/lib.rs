#![doc = include_str!("../README.md")]

mod canonical;
mod cbor;
mod frame;
mod id;

pub use canonical::{MAX_DEPTH, check_canonical};
pub use cbor::{DecodeError, decode, decode_stored, encode, encode_into, leading_version};
pub use frame::{FRAME_VERSION, Frame, FrameError, FrameHeader, FrameType, MAX_PAYLOAD_BYTES};
pub use id::{CommitId, DatabaseId, LogId, ParseIdError, SessionId};

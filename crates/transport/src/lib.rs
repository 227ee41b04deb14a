#![doc = include_str!("../README.md")]

mod channel;
mod client;
mod close;
mod error;
mod hello;
mod key;
#[cfg(feature = "net")]
pub mod net;
mod options;
mod proof;
mod server;

pub use channel::{Channel, Message, Opener, Sealer};
pub use client::{Client, ProvenClient};
pub use close::{Close, CloseCode};
pub use error::Error;
pub use key::Cipher;
pub use options::{Entropy, Options};
pub use proof::Peer;
pub use server::{Rejection, Request, Server};

/// The largest payload of a handshake frame. It caps what a stranger can make us buffer, and is
/// several times the size of a proof with a session's certificate.
pub const MAX_HANDSHAKE_BYTES: usize = 2048;

#![doc = include_str!("../README.md")]

mod error;
mod files;
mod keyring;
mod passkeys;
mod sessions;
mod wallet;

pub use error::KeyringError;
pub use keyring::{HOME_VARIABLE, Keyring};
pub use passkeys::{ProtectedWallet, read_protected};
pub use wallet::{IfOccupied, SavedWallet, read_keystore};

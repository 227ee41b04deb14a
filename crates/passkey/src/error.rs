//! Why a passkey could not be added or used. No variant holds a secret.

use std::{io, time::Duration};

use vouchdb_identity::Address;

use crate::{MAX_FILE_BYTES, MAX_NAME_BYTES, MAX_PASSKEYS};

/// Why a passkey could not be added, used or removed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PasskeyError {
    /// The authenticator or the browser cannot derive a secret.
    #[error(
        "this authenticator or browser lacks the PRF extension, so it cannot derive the key that \
         encrypts the wallet: use another, or a passphrase"
    )]
    NoPrf,
    /// The browser gave no passkey. For privacy, it does not say which of the causes it was.
    #[error(
        "no passkey answered: the request was cancelled, the user was not verified, or the \
         authenticator holds none of this wallet's passkeys"
    )]
    Declined,
    /// The authenticator already holds one of this wallet's passkeys.
    #[error("this authenticator already protects the wallet")]
    AlreadyRegistered,
    /// The browser failed in another way. This is the name of its error.
    #[error("the browser could not use a passkey ({0})")]
    Browser(String),
    /// The challenge, origin, signature, counter or user verification is wrong.
    #[error("the passkey's answer was refused: {0}")]
    Refused(String),
    /// The answer is not the JSON that was expected.
    #[error("the browser's answer is malformed: {0}")]
    Malformed(&'static str),
    /// The passkey is genuine, but its PRF output does not decrypt the wallet.
    #[error(
        "the passkey does not open the wallet: its secret has changed, or the passkey file has"
    )]
    WrongSecret,
    /// The bytes are not a passkey file.
    #[error("the passkey file is damaged")]
    Damaged,
    /// The passkey file has this version, which is newer than this program.
    #[error("the passkey file has version {0}, which needs a newer vouchdb")]
    Newer(u64),
    /// The passkey file is for this other wallet.
    #[error("the passkey file is for another wallet, {0}")]
    OtherWallet(Address),
    /// The passkeys are bound to this other domain.
    #[error("these passkeys work only on {0}")]
    OtherDomain(String),
    /// The origin cannot run ceremonies for the domain.
    #[error("the origin must be an https URL within the passkeys' domain, or http on localhost")]
    Origin,
    /// There is no passkey to ask.
    #[error("no passkey protects the wallet")]
    Empty,
    /// No passkey has this name.
    #[error("no passkey is named {0:?}")]
    Unknown(String),
    /// A passkey has this name already.
    #[error("a passkey is already named {0:?}")]
    NameTaken(String),
    /// The name is empty, too long or unprintable.
    #[error("a passkey's name is 1 to {MAX_NAME_BYTES} bytes, with no control characters")]
    Name,
    /// There is no room for another passkey.
    #[error(
        "a wallet has at most {MAX_PASSKEYS} passkeys, in {MAX_FILE_BYTES} bytes: remove one first"
    )]
    Full,
    /// Nobody finished the page within this time.
    #[error("the passkey page was not completed within {} seconds", .0.as_secs())]
    TimedOut(Duration),
    /// The page could not be served.
    #[error("cannot serve the passkey page: {0}")]
    Io(#[from] io::Error),
    /// The operating system would not supply random bytes.
    #[error("the operating system's random number generator failed: {0}")]
    Random(String),
}

impl PasskeyError {
    /// Whether the user failed to show a passkey that opens the wallet.
    pub fn is_denied(&self) -> bool {
        matches!(self, Self::Declined | Self::Refused(_) | Self::WrongSecret)
    }
}

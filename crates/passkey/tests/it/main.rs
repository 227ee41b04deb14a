//! The ceremonies and the page, against an authenticator that really signs.

#![allow(clippy::unwrap_used)]

mod authenticator;
mod ceremonies;
mod page;

use vouchdb_identity::Identity;

const WALLET_KEY: [u8; 32] = [0xa7; 32];

fn wallet() -> Identity {
    Identity::from_secret_bytes(&WALLET_KEY).unwrap()
}

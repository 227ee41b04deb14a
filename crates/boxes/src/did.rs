//! The name of a box or a space.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use vouchdb_identity::{Address, Identity, PublicKey};

use crate::Error;

/// `z` marks base58btc.
const PREFIX: &str = "did:key:z";
/// The multicodec `secp256k1-pub`, as a varint.
const CODEC: [u8; 2] = [0xE7, 0x01];
/// Every such DID has this length. Checking it first bounds base58's quadratic decoding.
const TEXT_BYTES: usize = 57;

/// The `did:key` of a secp256k1 signing key.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Did {
    key: PublicKey,
    address: Address,
}

impl Did {
    /// The key that checks its signatures.
    pub fn public_key(&self) -> &PublicKey {
        &self.key
    }

    /// The address of that key, which is the root of its stores. It is not the wallet's address.
    pub(crate) fn signing_address(&self) -> Address {
        self.address
    }

    pub(crate) fn of(signing: &Identity) -> Self {
        Self { key: signing.public_key(), address: signing.address() }
    }
}

impl FromStr for Did {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let read = || {
            let digits = text.strip_prefix(PREFIX).filter(|_| text.len() == TEXT_BYTES)?;
            let bytes = bs58::decode(digits).into_vec().ok()?;
            let key = PublicKey::from_bytes(bytes.strip_prefix(&CODEC)?)?;
            Some(Self { address: key.address()?, key })
        };
        read().ok_or_else(|| {
            Error::Invalid("a box's DID is the did:key of a secp256k1 key: did:key:zQ3s…".into())
        })
    }
}

impl fmt::Display for Did {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = bs58::encode([&CODEC, self.key.as_bytes()].concat()).into_string();
        write!(f, "{PREFIX}{digits}")
    }
}

impl fmt::Debug for Did {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Did {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

impl<'de> Deserialize<'de> for Did {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

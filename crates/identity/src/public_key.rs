//! The keys that check signatures: ES256K for wallets, ES384 for sessions.

use std::fmt;

use k256::{ecdsa::signature::Verifier, elliptic_curve::scalar::IsHigh};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Address, bytes};

/// A public key, as a compressed SEC 1 point.
///
/// Finding the point costs a square root, so it is left until the key is used. A key that is not
/// on its curve verifies nothing and has no address.
///
/// The kind decides the algorithm that a signature must name, so the list is closed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum PublicKey {
    /// A wallet's key, on secp256k1.
    Wallet([u8; 33]),
    /// A session's key, on P-384.
    Session([u8; 49]),
}

/// A signature that this key did not make for this message, or that is not in its one valid form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the signature does not match the signer and the message")]
pub struct BadSignature;

impl PublicKey {
    /// Reads a compressed point, whose length tells its kind.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let bytes = compressed(bytes)?;
        bytes.try_into().map(Self::Wallet).or_else(|_| bytes.try_into().map(Self::Session)).ok()
    }

    /// The compressed point.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Wallet(bytes) => bytes,
            Self::Session(bytes) => bytes,
        }
    }

    /// Checks a signature `r || s`. A high `s` is refused, so that nobody but the signer can make a
    /// second valid signature out of a first.
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), BadSignature> {
        let valid = match self {
            Self::Wallet(_) => self.wallet_point().map(|key| es256k(&key, message, signature)),
            Self::Session(point) => es384(point, message, signature),
        };
        if valid == Some(true) { Ok(()) } else { Err(BadSignature) }
    }

    /// The address of a wallet's key. A session's key has none.
    pub fn address(&self) -> Option<Address> {
        self.wallet_point().as_ref().map(Address::of)
    }

    pub(crate) fn wallet_point(&self) -> Option<k256::ecdsa::VerifyingKey> {
        let Self::Wallet(point) = self else { return None };
        k256::ecdsa::VerifyingKey::from_sec1_bytes(compressed(point)?).ok()
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if matches!(self, Self::Wallet(_)) { "Wallet" } else { "Session" };
        write!(f, "{kind}({})", hex::encode(self.as_bytes()))
    }
}

impl Serialize for PublicKey {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        bytes::serialize(self.as_bytes(), serializer)
    }
}

impl<'de> Deserialize<'de> for PublicKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        bytes::deserialize(deserializer, "a compressed secp256k1 or P-384 key", Self::from_bytes)
    }
}

/// The curve crates also read a "compact" point of the same length, tagged 5. That would give one
/// key two encodings, and so one session two ids, of which a revocation names only one.
fn compressed(point: &[u8]) -> Option<&[u8]> {
    matches!(point, [2 | 3, ..]).then_some(point)
}

pub(crate) fn es256k(key: &k256::ecdsa::VerifyingKey, message: &[u8], signature: &[u8]) -> bool {
    k256::ecdsa::Signature::from_slice(signature).is_ok_and(|signature| {
        !bool::from(signature.s().is_high()) && key.verify(message, &signature).is_ok()
    })
}

fn es384(point: &[u8], message: &[u8], signature: &[u8]) -> Option<bool> {
    let signature = p384::ecdsa::Signature::from_slice(signature).ok()?;
    let key = p384::ecdsa::VerifyingKey::from_sec1_bytes(compressed(point)?).ok()?;
    Some(!bool::from(signature.s().is_high()) && key.verify(message, &signature).is_ok())
}

//! EIP-191 signatures: what Ethereum wallets make for `personal_sign`.

use std::{fmt, str::FromStr};

use k256::{
    ecdsa::{RecoveryId, Signature, SigningKey, VerifyingKey},
    elliptic_curve::scalar::IsHigh,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sha3::{Digest, Keccak256};
use zeroize::{Zeroize, Zeroizing};

use crate::{Address, BadSignature, bytes};

/// What Ethereum adds to the recovery bit to make `v`.
const V_OFFSET: u8 = 27;

/// A wallet's signature of a message: `r`, a low `s`, and a `v` of 27 or 28.
///
/// The signature of [`ExchangeSecret::message`](crate::ExchangeSecret::message) is a secret, so
/// every signature is wiped when dropped and redacted in `Debug`. `Display` gives it in hex.
#[derive(Clone, PartialEq, Eq)]
pub struct WalletSignature([u8; 65]);

/// Bytes or text that are not a wallet's signature.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseSignatureError {
    /// It is not 65 bytes long, or not hex.
    #[error("a wallet's signature is 65 bytes, or 130 hexadecimal digits")]
    Shape,
    /// The last byte is not a recovery id.
    #[error("the signature's last byte (v) is {0}, and must be 0, 1, 27 or 28")]
    RecoveryId(u8),
    /// `r` or `s` is zero, or not below the order of the curve.
    #[error("the signature's r or s is out of range")]
    Range,
    /// `s` is in the upper half of its range.
    #[error("the signature has a high s, which EIP-2 rules out because anyone can make one")]
    HighS,
}

/// The hash that EIP-191 signs for a message.
pub fn message_hash(message: &[u8]) -> [u8; 32] {
    Keccak256::new_with_prefix(format!("\x19Ethereum Signed Message:\n{}", message.len()))
        .chain_update(message)
        .finalize()
        .into()
}

impl WalletSignature {
    /// Reads `r || s || v`. Some hardware wallets give a `v` of 0 or 1, which becomes 27 or 28.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ParseSignatureError> {
        let mut signature = Self(bytes.try_into().map_err(|_| ParseSignatureError::Shape)?);
        match signature.0[64] {
            0 | 1 => signature.0[64] += V_OFFSET,
            27 | 28 => {}
            v => return Err(ParseSignatureError::RecoveryId(v)),
        }
        let scalars =
            Signature::from_slice(&bytes[..64]).map_err(|_| ParseSignatureError::Range)?;
        if scalars.s().is_high().into() {
            return Err(ParseSignatureError::HighS);
        }
        Ok(signature)
    }

    /// `r || s || v`.
    pub fn as_bytes(&self) -> &[u8; 65] {
        &self.0
    }

    /// The address that signed, if `message` is what was signed. Any other message gives some
    /// other address, so compare the result with the one that you expect.
    pub fn recover(&self, message: &[u8]) -> Result<Address, BadSignature> {
        let scalars = Signature::from_slice(&self.0[..64]).map_err(|_| BadSignature)?;
        let id = RecoveryId::new(self.0[64] != V_OFFSET, false);
        let key = VerifyingKey::recover_from_prehash(&message_hash(message), &scalars, id);
        Ok(Address::of(&key.map_err(|_| BadSignature)?))
    }

    pub(crate) fn sign(key: &SigningKey, message: &[u8]) -> Self {
        let (scalars, id) = key.sign_prehash_recoverable(&message_hash(message));
        let mut signature = Self([0; 65]);
        signature.0[..64].copy_from_slice(&scalars.to_bytes());
        signature.0[64] = V_OFFSET + u8::from(id.is_y_odd());
        signature
    }
}

impl FromStr for WalletSignature {
    type Err = ParseSignatureError;

    fn from_str(text: &str) -> Result<Self, ParseSignatureError> {
        let mut raw = Zeroizing::new([0; 65]);
        hex::decode_to_slice(bytes::strip_0x(text.trim()), raw.as_mut())
            .map_err(|_| ParseSignatureError::Shape)?;
        Self::from_bytes(raw.as_ref())
    }
}

impl fmt::Display for WalletSignature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("0x")?;
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl fmt::Debug for WalletSignature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("WalletSignature(redacted)")
    }
}

impl Drop for WalletSignature {
    fn drop(&mut self) {
        self.0.zeroize();
    }
}

impl Serialize for WalletSignature {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            serializer.serialize_bytes(&self.0)
        }
    }
}

impl<'de> Deserialize<'de> for WalletSignature {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let expected = "a wallet's signature with a low s";
        bytes::deserialize(deserializer, expected, |bytes| Self::from_bytes(bytes).ok())
    }
}

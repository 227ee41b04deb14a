//! Ethereum addresses, with the EIP-55 checksum.

use std::{fmt, str::FromStr};

use k256::ecdsa::VerifyingKey;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use sha3::{Digest, Keccak256};

use crate::bytes;

/// Names a wallet: the last 20 bytes of the Keccak-256 hash of its public key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address([u8; 20]);

/// Text that is not an address. The text is not repeated, as it may be a key pasted by mistake.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseAddressError {
    /// The `0x` is missing.
    #[error("an address starts with 0x, followed by 40 hexadecimal digits")]
    Prefix,
    /// The character at this position, counted from 1, is not a hexadecimal digit.
    #[error("character {0} of the address is not a hexadecimal digit")]
    Digit(usize),
    /// There are this many digits, instead of 40.
    #[error("an address has 40 hexadecimal digits after 0x, and this has {0}")]
    Length(usize),
    /// The letters are in mixed case, but not the one that EIP-55 gives.
    #[error(
        "the address fails its checksum (its capital letters), so it has a typo: copy it again"
    )]
    Checksum,
}

impl Address {
    /// The address of all zeros, for which nobody has a key.
    pub const ZERO: Self = Self([0; 20]);

    /// Wraps the bytes of an address.
    pub const fn from_bytes(bytes: [u8; 20]) -> Self {
        Self(bytes)
    }

    /// The bytes of the address.
    pub const fn as_bytes(&self) -> &[u8; 20] {
        &self.0
    }

    /// Reads `0x` and 40 digits, ignoring letter case. For what people type, use `parse`, which
    /// catches typos.
    pub fn parse_any_case(text: &str) -> Option<Self> {
        let mut bytes = [0; 20];
        hex::decode_to_slice(digits(text)?, &mut bytes).ok()?;
        Some(Self(bytes))
    }

    /// The EIP-55 form, with its `0x`, as ASCII.
    pub fn checksummed(&self) -> [u8; 42] {
        let nibble = |bytes: &[u8], at: usize| (bytes[at / 2] >> (4 - at % 2 * 4)) & 0xF;
        let mut text = [b'0'; 42];
        text[1] = b'x';
        let digits = &mut text[2..];
        for (at, digit) in digits.iter_mut().enumerate() {
            *digit = b"0123456789abcdef"[usize::from(nibble(&self.0, at))];
        }
        let hash = Keccak256::digest(&*digits);
        for (at, digit) in digits.iter_mut().enumerate() {
            if nibble(&hash, at) >= 8 {
                digit.make_ascii_uppercase();
            }
        }
        text
    }

    /// The two ends of the address, for people: `0x58A5…1b25`.
    pub fn short(&self) -> String {
        let text = self.to_string();
        format!("{}…{}", &text[..6], &text[38..])
    }

    pub(crate) fn of(key: &VerifyingKey) -> Self {
        let hash = Keccak256::digest(&key.to_sec1_point(false).as_bytes()[1..]);
        let mut bytes = [0; 20];
        bytes.copy_from_slice(&hash[12..]);
        Self(bytes)
    }
}

impl FromStr for Address {
    type Err = ParseAddressError;

    /// Accepts an address in one letter case, or in the mixed case of its checksum.
    fn from_str(text: &str) -> Result<Self, ParseAddressError> {
        let digits = digits(text).ok_or(ParseAddressError::Prefix)?;
        if let Some(at) = digits.chars().position(|c| !c.is_ascii_hexdigit()) {
            return Err(ParseAddressError::Digit(at + 3));
        }
        let address = Self::parse_any_case(text).ok_or(ParseAddressError::Length(digits.len()))?;
        let digits = digits.as_bytes();
        let mixed =
            digits.iter().any(u8::is_ascii_lowercase) && digits.iter().any(u8::is_ascii_uppercase);
        if mixed && digits != &address.checksummed()[2..] {
            return Err(ParseAddressError::Checksum);
        }
        Ok(address)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(str::from_utf8(&self.checksummed()).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            serializer.serialize_bytes(&self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
        } else {
            bytes::deserialize(deserializer, "an address", |b| b.try_into().ok().map(Self))
        }
    }
}

fn digits(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

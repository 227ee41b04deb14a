//! Canonical CBOR (RFC 8949, section 4.2.1) for serde types.
//!
//! Signed types are arrays, so there are no map keys to order. None is recursive, so the type
//! itself bounds how deep a decoder goes.

use minicbor::encode::Write;
use serde::{Deserialize, Serialize};

/// Why bytes were refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes are not CBOR of the expected shape, or end early.
    #[error("malformed CBOR: {0}")]
    Malformed(String),
    /// The bytes hold the expected value, but are not its one canonical encoding.
    #[error("the CBOR is not in canonical form, or has bytes left over")]
    NotCanonical,
    /// Arrays, maps or tags nest deeper than the limit.
    #[error("the CBOR nests too deeply")]
    TooDeep,
}

/// Encodes a value.
///
/// # Panics
///
/// If the type's `Serialize` reports an error of its own, which no derived one does.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(256);
    encode_into(value, &mut bytes);
    bytes
}

/// Appends the encoding of a value to `bytes`.
///
/// # Panics
///
/// As for [`encode`].
#[expect(clippy::expect_used, reason = "writing to a Vec cannot fail")]
pub fn encode_into<T: Serialize + ?Sized>(value: &T, bytes: &mut Vec<u8>) {
    value.serialize(&mut minicbor_serde::Serializer::new(bytes)).expect("a derived Serialize");
}

/// Decodes a value, accepting only the exact bytes that [`encode`] gives for it.
pub fn decode<'a, T: Deserialize<'a> + Serialize>(bytes: &'a [u8]) -> Result<T, DecodeError> {
    let value: T = decode_stored(bytes)?;
    let mut expected = Expected(bytes);
    let same = value.serialize(&mut minicbor_serde::Serializer::new(&mut expected)).is_ok();
    if same && expected.0.is_empty() { Ok(value) } else { Err(DecodeError::NotCanonical) }
}

/// Decodes what the caller encoded itself, in half the time of [`decode`]. It also takes other
/// encodings of a value, and ignores what follows it, so it is not for anything that a peer sent.
pub fn decode_stored<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T, DecodeError> {
    T::deserialize(&mut minicbor_serde::Deserializer::new(bytes))
        .map_err(|error| DecodeError::Malformed(error.to_string()))
}

/// Reads the version that opens every versioned format: the first item of an array.
///
/// The rest is left unread, so that a newer format is named as such whatever its shape.
pub fn leading_version(bytes: &[u8]) -> Result<u64, DecodeError> {
    let mut decoder = minicbor::Decoder::new(bytes);
    decoder
        .array()
        .and_then(|_| decoder.u64())
        .map_err(|error| DecodeError::Malformed(error.to_string()))
}

/// A sink that compares what is written with the bytes that it expects, without copying.
struct Expected<'a>(&'a [u8]);

#[derive(Debug, thiserror::Error)]
#[error("the encodings differ")]
struct Differs;

impl Write for Expected<'_> {
    type Error = Differs;

    fn write_all(&mut self, written: &[u8]) -> Result<(), Differs> {
        self.0 = self.0.strip_prefix(written).ok_or(Differs)?;
        Ok(())
    }
}

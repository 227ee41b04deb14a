//! Byte arrays in serde: a byte string in CBOR, and hex where people read it.

use std::fmt;

use serde::{Deserialize, Deserializer, Serializer, de};

pub(crate) fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    if serializer.is_human_readable() {
        serializer.serialize_str(&hex::encode(bytes))
    } else {
        serializer.serialize_bytes(bytes)
    }
}

/// Reads bytes and hands them to `convert`. A refusal says that `expected` was wanted.
pub(crate) fn deserialize<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    expected: &'static str,
    convert: fn(&[u8]) -> Option<T>,
) -> Result<T, D::Error> {
    let visitor = Bytes { expected, convert };
    if deserializer.is_human_readable() {
        let bytes = hex::decode(strip_0x(&String::deserialize(deserializer)?));
        de::Visitor::visit_bytes(visitor, &bytes.map_err(de::Error::custom)?)
    } else {
        deserializer.deserialize_bytes(visitor)
    }
}

pub(crate) fn strip_0x(text: &str) -> &str {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text)
}

struct Bytes<T> {
    expected: &'static str,
    convert: fn(&[u8]) -> Option<T>,
}

impl<T> de::Visitor<'_> for Bytes<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.expected)
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<T, E> {
        (self.convert)(bytes).ok_or_else(|| {
            E::custom(format_args!("these {} bytes are not {}", bytes.len(), self.expected))
        })
    }
}

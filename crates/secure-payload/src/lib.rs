#![doc = include_str!("../README.md")]

mod box_keys;
mod private_entry;
mod sealed;

pub use box_keys::{BOX_CONSENT, BoxKeyError, BoxKeys, box_seed, space_consent};
pub use private_entry::{Encrypted, EntryError, EntryKey, SALT_KEY, Salt, multihash};
pub use sealed::{Place, Reader, SEALED_PREFIX, SHARED_FIELD, SealError, Sealed};

//! The entries of a private store: a salted hash for the key, and NaCl secretbox for the value.

use std::fmt;

use base64::{Engine, engine::general_purpose::STANDARD};
use crypto_secretbox::{KeyInit, XSalsa20Poly1305, aead::AeadInPlace};
use serde::Deserialize;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

/// The key under which a private store holds its salt.
pub const SALT_KEY: &str = "3BOX_SALT";

/// Plaintext is padded to a multiple of this, which blurs the length of short values.
const BLOCK_BYTES: usize = 24;
const NONCE_BYTES: usize = 24;
const TAG_BYTES: usize = 16;

/// Why a private entry could not be encrypted or opened.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EntryError {
    /// It has not the shape of an entry, or what it holds has not.
    #[error("it is not a well-formed private entry")]
    Malformed,
    /// It has been altered, or another key encrypted it.
    #[error("it does not open: it was altered, or belongs to another box")]
    Altered,
    /// The operating system gave no random bytes.
    #[error("the system's random number generator failed: {0}")]
    Random(String),
}

/// The secretbox key of a private store. It is wiped when dropped.
#[derive(Clone)]
pub struct EntryKey(Zeroizing<[u8; 32]>);

/// The secret text that keeps a private store's keys from being guessed. It is wiped when dropped.
#[derive(Clone, PartialEq, Eq)]
pub struct Salt(Zeroizing<String>);

/// JSON text, padded and encrypted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Encrypted {
    nonce: [u8; NONCE_BYTES],
    ciphertext: Vec<u8>,
}

/// The SHA-256 multihash of `text`, in hex: `1220` and 64 digits.
pub fn multihash(text: &str) -> String {
    salted_multihash("", text)
}

impl EntryKey {
    /// Wraps a key.
    pub fn from_secret_bytes(bytes: &[u8; 32]) -> Self {
        Self(Zeroizing::new(*bytes))
    }

    /// The key itself.
    pub fn expose_secret(&self) -> &[u8; 32] {
        &self.0
    }

    /// Encrypts JSON text under a random nonce.
    pub fn encrypt(&self, json: &str) -> Result<Encrypted, EntryError> {
        let mut nonce = [0; NONCE_BYTES];
        getrandom::fill(&mut nonce).map_err(|error| EntryError::Random(error.to_string()))?;
        self.encrypt_with_nonce(json, nonce)
    }

    /// Encrypts JSON text under a given nonce, to check test vectors. Using one nonce twice
    /// reveals both texts, and lets anyone forge more. It is no part of the supported API.
    #[doc(hidden)]
    pub fn encrypt_with_nonce(
        &self,
        json: &str,
        nonce: [u8; NONCE_BYTES],
    ) -> Result<Encrypted, EntryError> {
        // No JSON does, and it would be taken for padding.
        if json.ends_with('\0') {
            return Err(EntryError::Malformed);
        }
        let padded = json.len().next_multiple_of(BLOCK_BYTES);
        let mut ciphertext = Vec::with_capacity(padded + TAG_BYTES);
        ciphertext.extend(json.as_bytes());
        ciphertext.resize(padded, 0);
        self.cipher()
            .encrypt_in_place(&nonce.into(), &[], &mut ciphertext)
            .map_err(|_| EntryError::Malformed)?;
        Ok(Encrypted { nonce, ciphertext })
    }

    /// Decrypts, and drops the padding. Any amount is accepted, since 3Box's JavaScript counts
    /// UTF-16 units where this counts bytes.
    pub fn decrypt(&self, encrypted: &Encrypted) -> Result<Zeroizing<String>, EntryError> {
        let mut bytes = Zeroizing::new(encrypted.ciphertext.clone());
        self.cipher()
            .decrypt_in_place(&encrypted.nonce.into(), &[], &mut *bytes)
            .map_err(|_| EntryError::Altered)?;
        let text = str::from_utf8(&bytes).map_err(|_| EntryError::Malformed)?;
        Ok(Zeroizing::new(text.trim_end_matches('\0').to_owned()))
    }

    fn cipher(&self) -> XSalsa20Poly1305 {
        XSalsa20Poly1305::new(self.expose_secret().into())
    }
}

impl Salt {
    /// Wraps a salt.
    pub fn from_secret_text(text: &str) -> Self {
        Self(Zeroizing::new(text.to_owned()))
    }

    /// The salt itself.
    pub fn expose_secret(&self) -> &str {
        &self.0
    }

    /// What the entry for `key` is stored under.
    pub fn stored_key(&self, key: &str) -> String {
        salted_multihash(&self.0, key)
    }

    /// The value to store under [`SALT_KEY`].
    pub fn encrypt(&self, key: &EntryKey) -> Result<Encrypted, EntryError> {
        let json = serde_json::to_string(self.expose_secret()).map(Zeroizing::new);
        key.encrypt(&json.map_err(|_| EntryError::Malformed)?)
    }

    /// Reads the value stored under [`SALT_KEY`].
    pub fn decrypt(stored: &Encrypted, key: &EntryKey) -> Result<Self, EntryError> {
        // The parser's own message could quote the plaintext.
        let text =
            serde_json::from_str(&key.decrypt(stored)?).map_err(|_| EntryError::Malformed)?;
        Ok(Self(Zeroizing::new(text)))
    }
}

impl Encrypted {
    /// Reads `{"nonce", "ciphertext"}`, both in base64.
    pub fn from_json(text: &str) -> Result<Self, EntryError> {
        #[derive(Deserialize)]
        struct Stored {
            nonce: String,
            ciphertext: String,
        }
        let read = || {
            let stored: Stored = serde_json::from_str(text).ok()?;
            let nonce = STANDARD.decode(stored.nonce).ok()?.try_into().ok()?;
            Some(Self { nonce, ciphertext: STANDARD.decode(stored.ciphertext).ok()? })
        };
        read().ok_or(EntryError::Malformed)
    }

    /// What [`from_json`](Self::from_json) reads.
    pub fn to_json(&self) -> String {
        let (nonce, ciphertext) = (STANDARD.encode(self.nonce), STANDARD.encode(&self.ciphertext));
        format!(r#"{{"nonce":"{nonce}","ciphertext":"{ciphertext}"}}"#)
    }
}

impl fmt::Debug for EntryKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("EntryKey(redacted)")
    }
}

impl fmt::Debug for Salt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Salt(redacted)")
    }
}

fn salted_multihash(salt: &str, text: &str) -> String {
    format!("1220{}", hex::encode(Sha256::new_with_prefix(salt).chain_update(text).finalize()))
}

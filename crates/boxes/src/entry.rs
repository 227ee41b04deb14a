//! An entry's text, which is the same in a public store and inside a private one's ciphertext.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use vouchdb_acl::NodeId;
use vouchdb_graph::Json;

use crate::{Error, error::Result};

/// The largest entry: its key and value, as JSON. Encrypted and in base64, it still fits a node.
pub const MAX_ENTRY_BYTES: usize = 2 << 20;

/// What the id of every entry's node starts with. No id with an owner or special rules does.
pub(crate) const ID_PREFIX: &str = "1220";

pub(crate) const VERSION: u64 = 1;

/// Keys and their values. A key is any text. A value comes back as it was written, but for white
/// space between its tokens.
pub trait Entries {
    /// The value of `key`.
    fn get(&self, key: &str) -> Result<Option<Json>>;

    /// Sets the value of `key`.
    fn set(&self, key: &str, value: &Json) -> Result<()>;

    /// Removes `key`, and says whether it was there.
    fn remove(&self, key: &str) -> Result<bool>;

    /// Every entry, in order of key.
    fn list(&self) -> Result<BTreeMap<String, Json>>;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Entry {
    version: u64,
    pub(crate) key: String,
    pub(crate) value: Json,
}

impl Entry {
    pub(crate) fn encode(key: &str, value: &Json) -> Result<Json> {
        let entry = Self { version: VERSION, key: key.to_owned(), value: value.clone() };
        let text = serde_json::to_string(&entry).map_err(|e| Error::Invalid(e.to_string()))?;
        if text.len() > MAX_ENTRY_BYTES {
            let size = text.len();
            let why = format!("the entry is {size} bytes, and the limit is {MAX_ENTRY_BYTES}");
            return Err(Error::Invalid(why));
        }
        Json::parse(&text).map_err(|cause| {
            Error::Invalid(format!("an entry puts its value one level deeper, which gives {cause}"))
        })
    }

    pub(crate) fn decode(node: &NodeId, text: &str) -> Result<Self> {
        versioned("box entry", node, text)
    }
}

/// Reads a JSON object that has a `version`. The parser's messages are dropped, since they can
/// quote private text.
pub(crate) fn versioned<'a, T: Deserialize<'a>>(
    what: &'static str,
    node: &NodeId,
    text: &'a str,
) -> Result<T> {
    #[derive(Deserialize)]
    struct Head {
        version: u64,
    }
    let malformed = || Error::bad_entry(node, format_args!("it is not a {what}"));
    match serde_json::from_str::<Head>(text).map_err(|_| malformed())?.version {
        VERSION => serde_json::from_str(text).map_err(|_| malformed()),
        0 => Err(malformed()),
        version => Err(Error::Newer { what, version }),
    }
}

/// The error for an entry that is stored under another key's id.
pub(crate) fn misplaced(node: &NodeId) -> Error {
    Error::bad_entry(node, "it holds the entry of another key")
}

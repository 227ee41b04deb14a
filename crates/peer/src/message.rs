//! The messages of a sync.

use serde::{Deserialize, Serialize};
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_sync::{Query, Reply, Tally};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Message {
    Open(Open),
    /// For a clone; or before `open`, as a request to pin.
    Constitution(#[serde(with = "serde_bytes")] Vec<u8>),
    Query(Query),
    Reply(Reply),
    /// How many commits are about to be sent.
    Sending(u64),
    Run(#[serde(with = "serde_bytes")] Vec<u8>),
    /// Follows the last run of a pass.
    End,
    Tally(Tally),
}

/// The client's first message.
#[derive(Debug, Serialize_tuple, Deserialize_tuple)]
pub(crate) struct Open {
    pub(crate) version: u64,
    /// Stay connected after the sync.
    pub(crate) live: bool,
    /// Send the constitution first.
    pub(crate) clone: bool,
}

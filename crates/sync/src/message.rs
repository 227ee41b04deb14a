//! What the side that would send asks, and what the other replies.

use serde::{Deserialize, Serialize};
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_signing::Head;

/// Heads in one probe: about 300 KiB, and few round trips when thousands of logs differ.
pub(crate) const MAX_PROBE: usize = 4096;

/// Queries in one comparison, so that neither side can keep the other at it for ever. It is enough
/// for some ten million differing logs.
pub(crate) const MAX_QUERIES: usize = 4096;

/// A question from the side that would send.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Query {
    /// Starts to compare the two sets of heads.
    Open(Opening),
    /// Continues with another negentropy message.
    Ranges(#[serde(with = "serde_bytes")] Vec<u8>),
    /// Asks which of these commits are held.
    Probe(Vec<Head>),
}

/// The start of a comparison.
#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
pub struct Opening {
    /// Goes into the hash that stands for each head.
    #[serde(with = "serde_bytes")]
    pub salt: [u8; 16],
    /// The first negentropy message.
    #[serde(with = "serde_bytes")]
    pub ranges: Vec<u8>,
}

/// The reply to a [`Query`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reply {
    /// This side holds nothing, or will not say what it holds. It answers any query.
    Nothing,
    /// A negentropy message.
    Ranges(#[serde(with = "serde_bytes")] Vec<u8>),
    /// One answer for each head of a probe.
    Answers(Vec<Answer>),
}

/// What is known of one probed commit.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Answer {
    /// It is held.
    Held,
    /// It is not.
    Lacking,
    /// It is not, and these are all the tips that this side has in its log.
    Tips(Vec<Head>),
}

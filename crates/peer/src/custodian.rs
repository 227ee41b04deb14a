//! What a host does around storing a peer's runs.

use crate::error::Result;

/// Stands between a replica and the peers that [connect](crate::Endpoint::kept_by) to it. Its calls
/// may block, and an error ends the connection: [`Error::Full`](crate::Error::Full) and
/// [`Error::Unavailable`](crate::Error::Unavailable) are told to the peer.
pub trait Custodian: Send + Sync + 'static {
    /// Called before a batch of about `bytes` is stored.
    fn make_room(&self, bytes: u64) -> Result<()>;

    /// Returns once all that the replica holds is safe to acknowledge. Called after each stored
    /// batch, and again before each tally.
    fn secure(&self) -> Result<()>;
}

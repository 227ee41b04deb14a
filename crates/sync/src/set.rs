//! A set of heads, as negentropy and the final comparison see it.

use negentropy::{Id, Negentropy, NegentropyStorageVector};
use sha2::{Digest, Sha256};
use vouchdb_signing::Head;

/// The size at which a negentropy message is cut short, and the rest left to later rounds.
const MESSAGE_BYTES: u64 = 1 << 20;

/// A hash of a set of heads, in any order. Two sides hold the same commits exactly when theirs agree.
pub fn digest(mut heads: Vec<Head>) -> [u8; 32] {
    heads.sort_unstable();
    heads.iter().fold(Sha256::new(), absorb).finalize().into()
}

/// What stands for a head. negentropy compares sums of these, and an author who knew them in advance
/// could search for heads whose sums collide, hiding commits for good. The salt prevents that.
pub(crate) fn item(salt: &[u8; 16], head: &Head) -> Id {
    Id::from_byte_array(absorb(Sha256::new_with_prefix(salt), head).finalize().into())
}

fn absorb(hash: Sha256, head: &Head) -> Sha256 {
    let hash = hash.chain_update(head.log.as_bytes()).chain_update(head.seq.to_be_bytes());
    hash.chain_update(head.id.as_bytes())
}

/// negentropy 0.5.3 checks each length and count in a message against the bytes that are left, and
/// moves only forward through the set, so a peer's message is handed to it as it came.
#[derive(Debug)]
pub(crate) struct Set(NegentropyStorageVector);

impl Set {
    pub(crate) fn new(items: impl Iterator<Item = Id>) -> Result<Self, negentropy::Error> {
        let mut storage = NegentropyStorageVector::new();
        for item in items {
            storage.insert(0, item)?;
        }
        storage.seal()?;
        Ok(Self(storage))
    }

    pub(crate) fn initiate(&self) -> Result<Vec<u8>, negentropy::Error> {
        Negentropy::borrowed(&self.0, MESSAGE_BYTES)?.initiate()
    }

    pub(crate) fn respond(&self, query: &[u8]) -> Result<Vec<u8>, negentropy::Error> {
        Negentropy::borrowed(&self.0, MESSAGE_BYTES)?.reconcile(query)
    }

    /// Adds to `only_ours` what `reply` shows the peer not to have. Returns the next query, if any.
    pub(crate) fn narrow(
        &self,
        reply: &[u8],
        only_ours: &mut Vec<Id>,
    ) -> Result<Option<Vec<u8>>, negentropy::Error> {
        let mut initiator = Negentropy::borrowed(&self.0, MESSAGE_BYTES)?;
        initiator.set_initiator();
        initiator.reconcile_with_ids(reply, only_ours, &mut Vec::new())
    }
}

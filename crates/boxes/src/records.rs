//! What a directory holds: signed records, which need no trust in whoever serves them.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use serde_tuple::{Deserialize_tuple, Serialize_tuple};
use vouchdb_identity::{Address, Identity, WalletSignature};
use vouchdb_wire::{DatabaseId, decode, encode, leading_version};

use crate::{Did, Error, StoreKind, Wallet, error::Result, wallet};

/// Caps what a stranger can make us parse. No record of this version reaches half of it.
pub const MAX_RECORD_BYTES: usize = 1024;

const VERSION: u64 = 1;

/// Says that an address and a box belong together, or no longer do. The wallet and the box's key
/// have both signed all of it: there is no way to hold one that has not been verified.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LinkRecord(Link);

/// Names the root store of a DID, whose key has signed it. There is no way to hold one that has
/// not been verified.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RootRecord(Rooted);

#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
struct Link {
    version: u64,
    address: Address,
    did: Did,
    sequence: u64,
    linked: bool,
    consent: WalletSignature,
    signature: ByteBuf,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize_tuple, Deserialize_tuple)]
struct Rooted {
    version: u64,
    did: Did,
    root: DatabaseId,
    sequence: u64,
    signature: ByteBuf,
}

impl LinkRecord {
    /// Reads a record, and checks both signatures.
    pub fn verify(bytes: &[u8]) -> Result<Self> {
        let link: Link = parse(bytes)?;
        check_signature(&link.did, &link.signed_bytes(), &link.signature)?;
        let consent = link_consent(link.address, &link.did, link.sequence, link.linked);
        if link.consent.recover(consent.as_bytes()) != Ok(link.address) {
            return Err(Error::BadRecord(format!("{} has not consented to it", link.address)));
        }
        Ok(Self(link))
    }

    /// What [`verify`](Self::verify) reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(&self.0)
    }

    /// The wallet's address. Compare it with the one that you asked a directory for.
    pub fn address(&self) -> Address {
        self.0.address
    }

    /// The box.
    pub fn did(&self) -> &Did {
        &self.0.did
    }

    /// Whether it makes the link, rather than withdraws it.
    pub fn is_linked(&self) -> bool {
        self.0.linked
    }

    /// 0 for the link of a first public write. Otherwise the time, in milliseconds since 1970, or
    /// one more than the sequence of the record that it replaced.
    pub fn sequence(&self) -> u64 {
        self.0.sequence
    }

    /// Whether it replaces `other`: it is for the same address, and later. Of two with one
    /// sequence a withdrawal wins, and then the greater encoding, so all directories agree.
    pub fn supersedes(&self, other: &Self) -> bool {
        let rank = |record: &Self| (record.0.sequence, !record.0.linked, record.to_bytes());
        self.address() == other.address() && rank(self) > rank(other)
    }

    pub(crate) fn sign(
        wallet: &dyn Wallet,
        signing: &Identity,
        sequence: u64,
        linked: bool,
    ) -> Result<Self> {
        let (address, did) = (wallet.address(), Did::of(signing));
        let consent = wallet::consent(wallet, &link_consent(address, &did, sequence, linked))?;
        let signature = ByteBuf::new();
        let mut link =
            Link { version: VERSION, address, did, sequence, linked, consent, signature };
        link.signature = signing.sign(&link.signed_bytes()).into();
        Ok(Self(link))
    }
}

impl RootRecord {
    /// Reads a record, and checks its signature and that it names that DID's own root store.
    pub fn verify(bytes: &[u8]) -> Result<Self> {
        let rooted: Rooted = parse(bytes)?;
        check_signature(&rooted.did, &rooted.signed_bytes(), &rooted.signature)?;
        if rooted.root != rooted.did.constitution(StoreKind::Root).id() {
            return Err(Error::BadRecord("it names a database that is not its root store".into()));
        }
        Ok(Self(rooted))
    }

    /// What [`verify`](Self::verify) reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        encode(&self.0)
    }

    /// The box. Compare it with the one that you asked a directory for.
    pub fn did(&self) -> &Did {
        &self.0.did
    }

    /// The id of its root store.
    pub fn root(&self) -> DatabaseId {
        self.0.root
    }

    /// When it was made, in milliseconds since 1970.
    pub fn sequence(&self) -> u64 {
        self.0.sequence
    }

    /// Whether it replaces `other`: it is for the same DID, and later.
    pub fn supersedes(&self, other: &Self) -> bool {
        let rank = |record: &Self| (record.0.sequence, record.to_bytes());
        self.did() == other.did() && rank(self) > rank(other)
    }

    pub(crate) fn sign(signing: &Identity, sequence: u64) -> Self {
        let did = Did::of(signing);
        let root = did.constitution(StoreKind::Root).id();
        let mut rooted =
            Rooted { version: VERSION, did, root, sequence, signature: ByteBuf::new() };
        rooted.signature = signing.sign(&rooted.signed_bytes()).into();
        Self(rooted)
    }
}

impl Link {
    fn signed_bytes(&self) -> Vec<u8> {
        let Self { version, address, did, sequence, linked, consent, signature: _ } = self;
        encode(&("vouchdb box link", version, address, did, sequence, linked, consent))
    }
}

impl Rooted {
    fn signed_bytes(&self) -> Vec<u8> {
        encode(&("vouchdb box root", self.version, &self.did, self.root, self.sequence))
    }
}

/// The wallet signs the sequence too, so a stolen box key cannot reuse an old consent.
fn link_consent(address: Address, did: &Did, sequence: u64, linked: bool) -> String {
    let act = if linked {
        "Link your address to your vouchdb box, so that anyone can find your public profile."
    } else {
        "Withdraw the link between your address and your vouchdb box."
    };
    format!("{act}\n\nAddress: {address}\nBox: {did}\nSequence: {sequence}\nVersion: {VERSION}")
}

fn parse<'a, T: Deserialize<'a> + Serialize>(bytes: &'a [u8]) -> Result<T> {
    if bytes.len() > MAX_RECORD_BYTES {
        return Err(Error::BadRecord(format!("it is over {MAX_RECORD_BYTES} bytes")));
    }
    let malformed = |cause: vouchdb_wire::DecodeError| Error::BadRecord(cause.to_string());
    match leading_version(bytes).map_err(malformed)? {
        VERSION => decode(bytes).map_err(malformed),
        0 => Err(Error::BadRecord("its format version is 0".into())),
        version => Err(Error::Newer { what: "directory record", version }),
    }
}

fn check_signature(did: &Did, message: &[u8], signature: &[u8]) -> Result<()> {
    let checked = did.public_key().verify(message, signature);
    checked.map_err(|_| Error::BadRecord(format!("{did} has not signed it")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(byte: u8) -> Identity {
        Identity::from_secret_bytes(&[byte; 32]).unwrap()
    }

    fn signed_again(mut link: Link, by: &Identity) -> Vec<u8> {
        link.signature = by.sign(&link.signed_bytes()).into();
        encode(&link)
    }

    #[test]
    fn a_box_key_alone_cannot_renew_flip_or_claim_a_link() {
        let link = LinkRecord::sign(&key(1), &key(2), 5, true).unwrap().0;
        assert!(LinkRecord::verify(&signed_again(link.clone(), &key(2))).is_ok());
        for forged in [
            signed_again(Link { sequence: 6, ..link.clone() }, &key(2)),
            signed_again(Link { linked: false, ..link.clone() }, &key(2)),
            signed_again(Link { address: key(3).address(), ..link.clone() }, &key(2)),
            signed_again(Link { did: Did::of(&key(3)), ..link.clone() }, &key(3)),
        ] {
            assert!(LinkRecord::verify(&forged).unwrap_err().to_string().contains("consented"));
        }
        let by_wallet = LinkRecord::verify(&signed_again(link, &key(1))).unwrap_err();
        assert!(by_wallet.to_string().contains("has not signed"));
    }

    #[test]
    fn later_records_win_and_a_withdrawal_wins_a_tie() {
        let record = |at, linked| LinkRecord::sign(&key(1), &key(2), at, linked).unwrap();
        let order = [record(0, true), record(5, true), record(5, false), record(6, true)];
        for (i, a) in order.iter().enumerate() {
            for (j, b) in order.iter().enumerate() {
                assert_eq!(a.supersedes(b), i > j);
            }
        }
        assert!(!LinkRecord::sign(&key(3), &key(2), 9, true).unwrap().supersedes(&order[0]));
        let (old, new) = (RootRecord::sign(&key(2), 1), RootRecord::sign(&key(2), 2));
        assert!(new.supersedes(&old) && !old.supersedes(&new));
        assert!(!RootRecord::sign(&key(3), 9).supersedes(&old));
    }

    #[test]
    fn a_did_cannot_name_the_root_store_of_another() {
        let mut rooted = RootRecord::sign(&key(2), 1).0;
        rooted.root = RootRecord::sign(&key(3), 1).root();
        rooted.signature = key(2).sign(&rooted.signed_bytes()).into();
        assert!(RootRecord::verify(&encode(&rooted)).is_err());
    }
}

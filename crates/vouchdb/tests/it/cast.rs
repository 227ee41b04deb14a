//! Wallets and replicas for the tests.

use vouchdb::{Address, Constitution, Db, Identity, SyncOptions, Synced};

pub(crate) fn wallet(seed: u8) -> Identity {
    Identity::from_secret_bytes(&[seed; 32]).unwrap()
}

pub(crate) fn constitution() -> Constitution {
    Constitution::new("test").superadmin(wallet(1).address())
}

/// A replica in memory, signed in with the wallet of `seed`. Seed 1 is the root.
pub(crate) fn device(seed: u8) -> Db {
    let db = Db::in_memory(constitution()).unwrap();
    db.sign_in(wallet(seed)).unwrap();
    db
}

pub(crate) fn who(db: &Db) -> Address {
    db.address().unwrap()
}

pub(crate) fn sync(a: &Db, b: &Db) -> Synced {
    a.sync_with(b, &SyncOptions::default()).unwrap()
}

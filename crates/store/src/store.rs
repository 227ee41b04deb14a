//! Opening a store, and starting its transactions.

use std::{
    path::Path,
    sync::{Arc, Mutex, PoisonError},
};

use redb::{ConcurrencyMode, ReadableDatabase};

use crate::{Snapshot, StoreError, Txn, rows::Maps};

/// The version of the tables in a store's file.
pub const FORMAT_VERSION: u64 = 1;

const FORMAT: redb::TableDefinition<'_, (), u64> = redb::TableDefinition::new("format");

/// redb would take 1 GiB. The operating system caches the file as well.
const CACHE_BYTES: usize = 96 << 20;

/// Tables in one file, or in memory.
pub struct Store(Inner);

enum Inner {
    Disk(Arc<redb::Database>),
    Memory { current: Mutex<Arc<Maps>>, writing: Mutex<()> },
}

impl Store {
    /// Opens the file at `path`, or makes it. Other processes may have it open too: their write
    /// transactions take turns with ours.
    pub fn open(path: &Path) -> Result<Self, StoreError> {
        Self::open_with_cache(path, CACHE_BYTES)
    }

    /// As [`open`](Self::open), keeping at most about `cache_bytes` of the file in memory.
    pub fn open_with_cache(path: &Path, cache_bytes: usize) -> Result<Self, StoreError> {
        let database = redb::Builder::new()
            .set_cache_size(cache_bytes)
            .set_concurrency_mode(ConcurrencyMode::MultiWriter)
            .create(path)
            .map_err(StoreError::engine)?;
        match format_version(&database).map_err(StoreError::engine)? {
            FORMAT_VERSION => Ok(Self(Inner::Disk(Arc::new(database)))),
            0 => Err(StoreError::damaged("its format version is 0")),
            newer => Err(StoreError::Newer(newer)),
        }
    }

    /// An empty store that lasts as long as this value.
    pub fn in_memory() -> Self {
        Self(Inner::Memory { current: Mutex::default(), writing: Mutex::default() })
    }

    /// The store as it is now.
    pub fn read(&self) -> Result<Snapshot, StoreError> {
        Ok(match &self.0 {
            Inner::Disk(database) => {
                let txn = database.begin_read().map_err(StoreError::engine)?;
                Snapshot::on_disk(txn, database.clone())
            }
            Inner::Memory { current, .. } => {
                Snapshot::in_memory(current.lock().unwrap_or_else(PoisonError::into_inner).clone())
            }
        })
    }

    /// Runs `work` in a transaction, after any other has ended. When this returns `Ok` its changes
    /// are durable; when `work` fails, none was made.
    pub fn write<T, E: From<StoreError>>(
        &self,
        work: impl FnOnce(&mut Txn<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        match &self.0 {
            Inner::Disk(database) => {
                let inner = database.begin_write().map_err(StoreError::engine)?;
                let mut txn = Txn::on_disk(&inner);
                let outcome = work(&mut txn)?;
                let changed = txn.has_changes();
                drop(txn);
                if changed {
                    inner.commit().map_err(StoreError::engine)?;
                } else {
                    inner.abort().map_err(StoreError::engine)?;
                }
                Ok(outcome)
            }
            Inner::Memory { current, writing } => {
                // A writer that panicked changed only its own copy.
                let _turn = writing.lock().unwrap_or_else(PoisonError::into_inner);
                let lock = || current.lock().unwrap_or_else(PoisonError::into_inner);
                let mut maps = Maps::clone(&lock());
                let outcome = work(&mut Txn::in_memory(&mut maps))?;
                *lock() = Arc::new(maps);
                Ok(outcome)
            }
        }
    }
}

/// Reads the version, and stamps a new file with ours.
fn format_version(database: &redb::Database) -> Result<u64, redb::Error> {
    use redb::ReadableTable;
    match database.begin_read()?.open_table(FORMAT) {
        Ok(table) => return Ok(table.get(())?.map_or(0, |version| version.value())),
        Err(redb::TableError::TableDoesNotExist(_)) => {}
        Err(error) => return Err(error.into()),
    }
    let txn = database.begin_write()?;
    txn.open_table(FORMAT)?.insert((), FORMAT_VERSION)?;
    txn.commit()?;
    Ok(FORMAT_VERSION)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_file_is_named_as_such() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("store");
        let txn = redb::Database::create(&path).unwrap();
        let write = txn.begin_write().unwrap();
        write.open_table(FORMAT).unwrap().insert((), FORMAT_VERSION + 1).unwrap();
        write.commit().unwrap();
        drop(txn);
        assert!(matches!(Store::open(&path), Err(StoreError::Newer(2))));
    }

    #[test]
    fn another_kind_of_file_is_refused_and_left_alone() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("store");
        std::fs::write(&path, "a shopping list\n".repeat(500)).unwrap();
        assert!(matches!(Store::open(&path), Err(StoreError::Damaged(_))));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "a shopping list\n".repeat(500));
    }
}

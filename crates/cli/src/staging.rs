//! Making a replica appear in its folder whole, or not at all.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use tempfile::TempDir;
use vouchdb::{Db, replica::Error as ReplicaError};

use crate::failure::{Failure, Result};

/// A hidden folder inside the real one, where a replica is built. Even a kill leaves nothing there
/// that would block a second try.
pub(crate) struct Staging {
    draft: TempDir,
    target: Target,
}

/// The real folder. If it was made for this and stays empty, it is removed again.
struct Target {
    path: PathBuf,
    made: bool,
}

impl Staging {
    /// Fails if `folder` holds a replica already.
    pub(crate) fn new(folder: &Path) -> Result<Self> {
        match Db::open(folder) {
            Err(vouchdb::Error::Replica(ReplicaError::NoReplica(_))) => {}
            Err(damaged) => return Err(damaged.into()),
            Ok(_) => return Err(occupied(folder)),
        }
        let target = Target { path: folder.to_owned(), made: !folder.exists() };
        let draft =
            fs::create_dir_all(folder).and_then(|()| TempDir::with_prefix_in(".new-", folder));
        Ok(Self { draft: draft.map_err(Failure::at(folder))?, target })
    }

    /// Where to make the replica.
    pub(crate) fn path(&self) -> &Path {
        self.draft.path()
    }

    /// Moves the replica into place. It must have been closed.
    pub(crate) fn finish(self) -> Result {
        let folder = &self.target.path;
        // Another command may have got there in the meantime.
        if Db::open(folder).is_ok() {
            return Err(occupied(folder));
        }
        let move_in = || {
            for entry in fs::read_dir(self.path())? {
                let entry = entry?;
                fs::rename(entry.path(), folder.join(entry.file_name()))?;
            }
            if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
        };
        move_in().map_err(Failure::at(folder))
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        if self.made {
            // This fails, as it should, once there is a replica in it.
            drop(fs::remove_dir(&self.path));
        }
    }
}

fn occupied(folder: &Path) -> Failure {
    Failure::from(ReplicaError::Exists(folder.to_owned()))
        .help("name another folder with --db, or bring this one up to date with `vouch sync`")
}

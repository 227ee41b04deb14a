//! Private files that appear whole or not at all, and survive a crash once written.

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;
use vouchdb_identity::Zeroizing;

use crate::KeyringError;

/// Starts the name of a file that is still being written.
const UNFINISHED: &str = ".vouch-unfinished-";

/// The sole right to change a folder, until this is dropped.
pub(crate) struct Lock {
    _file: File,
}

/// Makes a private folder if need be, and waits for other writers to leave it.
pub(crate) fn lock(folder: &Path) -> Result<Lock, KeyringError> {
    create_folder(folder).map_err(KeyringError::io("create", folder))?;
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(false);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.open(folder.join(".lock")).map_err(KeyringError::io("write in", folder))?;
    file.lock().map_err(KeyringError::io("lock", folder))?;
    remove_unfinished(folder).map_err(KeyringError::io("tidy", folder))?;
    Ok(Lock { _file: file })
}

/// Reads up to one byte more than `limit`, which is enough for a parser to refuse the file.
pub(crate) fn read(path: &Path, limit: usize) -> io::Result<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(Vec::with_capacity(limit + 1));
    File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(crate) fn read_if_present(
    path: &Path,
    limit: usize,
) -> Result<Option<Zeroizing<Vec<u8>>>, KeyringError> {
    if_present(read(path, limit)).map_err(KeyringError::io("read", path))
}

/// What a folder holds, in order. One that is missing holds nothing.
pub(crate) fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = if_present(fs::read_dir(folder))?.into_iter().flatten();
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Writes a file in place of any that is there.
pub(crate) fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    stage(path, bytes)?.persist(path)?;
    sync_parent(path)
}

/// Writes a file, or fails with `AlreadyExists`.
pub(crate) fn create(path: &Path, contents: impl Read) -> io::Result<()> {
    stage(path, contents)?.persist_noclobber(path)?;
    sync_parent(path)
}

/// Deletes a file, and says whether there was one.
pub(crate) fn remove(path: &Path) -> io::Result<bool> {
    let removed = if_present(fs::remove_file(path))?.is_some();
    sync_parent(path)?;
    Ok(removed)
}

/// Writes a file beside `path`. On Unix it has mode 0600 from the start.
fn stage(path: &Path, mut contents: impl Read) -> io::Result<NamedTempFile> {
    let mut file = tempfile::Builder::new().prefix(UNFINISHED).tempfile_in(parent(path))?;
    // `io::copy` would leave the secret in a buffer of its own.
    let mut buffer = Zeroizing::new([0; 4096]);
    loop {
        match contents.read(buffer.as_mut())? {
            0 => break,
            length => file.write_all(&buffer[..length])?,
        }
    }
    file.as_file().sync_all()?;
    Ok(file)
}

/// A writer that was killed leaves secrets behind, which must not outlive a logout.
fn remove_unfinished(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with(UNFINISHED) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

fn create_folder(folder: &Path) -> io::Result<()> {
    let missing: Vec<_> = folder.ancestors().take_while(|folder| !folder.exists()).collect();
    let mut builder = DirBuilder::new();
    builder.recursive(true);
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(folder)?;
    missing.into_iter().try_for_each(sync_parent)
}

/// A new name is durable only once its folder is. Windows cannot open a folder to flush it.
fn sync_parent(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(parent(path))?.sync_all() } else { Ok(()) }
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

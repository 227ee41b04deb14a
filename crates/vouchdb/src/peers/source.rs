//! Where commits can be had.

use std::{fmt, path::PathBuf};

use vouchdb_peer::Bundle;

use crate::{DatabaseId, Db, Error, Result, Url};

/// A peer, a replica's folder or a bundle file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// A peer that listens.
    Url(Url),
    /// The folder of a replica on this machine.
    Folder(PathBuf),
    /// A bundle file.
    Bundle(PathBuf),
}

impl Source {
    /// Text with `://` in it is a URL. Anything else is a path, and what is there tells its kind.
    pub fn find(text: &str) -> Result<Self> {
        if text.contains("://") {
            return Ok(Self::Url(text.parse()?));
        }
        let path = PathBuf::from(text);
        match path.metadata() {
            Ok(found) if found.is_dir() => Ok(Self::Folder(path)),
            Ok(_) => Ok(Self::Bundle(path)),
            Err(cause) => Err(Error::File { path, cause }),
        }
    }

    /// Its database, unless it is a URL that names none. A session must be certified for it before
    /// a closed database can be cloned.
    pub fn database(&self) -> Result<Option<DatabaseId>> {
        Ok(match self {
            Self::Url(url) => url.database(),
            Self::Folder(folder) => Some(Db::open(folder)?.id()),
            Self::Bundle(file) => Some(Bundle::open(file)?.constitution().id()),
        })
    }

    pub(super) fn is_same_place(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Url(a), Self::Url(b)) => a.with_database(None) == b.with_database(None),
            (Self::Folder(a), Self::Folder(b)) => {
                std::path::absolute(a).ok() == std::path::absolute(b).ok()
            }
            _ => self == other,
        }
    }
}

impl From<Url> for Source {
    fn from(url: Url) -> Self {
        Self::Url(url)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(url) => url.fmt(f),
            Self::Folder(path) | Self::Bundle(path) => path.display().fmt(f),
        }
    }
}

//! Files that appear whole or not at all.

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};
use tempfile::TempPath;

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    /// Something is in its place.
    #[error("{} already exists; pass --force to replace it", .0.display())]
    Exists(PathBuf),
    /// It could not be read back.
    #[error("{} would be larger than the {} MiB that can be read back", path.display(), limit >> 20)]
    TooLarge {
        /// The file.
        path: PathBuf,
        /// The most that it may hold, in bytes.
        limit: u64,
    },
    /// The system refused.
    #[error("cannot write {}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
}

impl OutputError {
    pub(crate) fn io(path: &Path, source: io::Error) -> Self {
        Self::Io { path: path.to_owned(), source }
    }
}

/// A complete file under a temporary name. Dropping it leaves nothing behind.
///
/// Files that belong together are all staged before any is committed, so that a full disk does not
/// leave new ones beside old ones.
#[derive(Debug)]
#[must_use = "the file appears only on `commit`"]
pub struct Staged {
    /// Closed, since a chain can have more schedules than a process may have open files.
    file: TempPath,
    path: PathBuf,
}

impl Staged {
    /// Writes the future content of `path` beside it, and makes the folder if need be.
    pub fn new(
        path: PathBuf,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self, OutputError> {
        let write = || {
            let folder = path.parent().unwrap_or(Path::new("."));
            fs::create_dir_all(folder)?;
            // The default of a temporary file would be for its owner alone to read.
            let file = tempfile::Builder::new().make_in(folder, |p| fs::File::create_new(p))?;
            let mut out = BufWriter::new(file.as_file());
            content(&mut out)?;
            out.into_inner()?.sync_all()?;
            Ok(file.into_temp_path())
        };
        let file = write().map_err(|error| OutputError::io(&path, error))?;
        Ok(Self { file, path })
    }

    /// Gives the file up if it holds more than `limit` bytes.
    pub fn at_most(self, limit: u64) -> Result<Self, OutputError> {
        match self.file.metadata() {
            Ok(metadata) if metadata.len() <= limit => Ok(self),
            Ok(_) => Err(OutputError::TooLarge { path: self.path, limit }),
            Err(error) => Err(OutputError::io(&self.path, error)),
        }
    }

    /// Gives the file its name. One that already has the name is replaced only if `overwrite`.
    pub fn commit(self, overwrite: bool) -> Result<(), OutputError> {
        let Self { file, path } = self;
        let moved = if overwrite { file.persist(&path) } else { file.persist_noclobber(&path) };
        moved.map(drop).map_err(|failure| match failure.error.kind() {
            io::ErrorKind::AlreadyExists if !overwrite => OutputError::Exists(path),
            _ => OutputError::io(&path, failure.error),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_is_given_up_leaves_the_old_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let stage = |text: &str| Staged::new(path.clone(), |out| write!(out, "{text}")).unwrap();
        stage("old").at_most(3).unwrap().commit(false).unwrap();

        assert!(matches!(stage("new").commit(false), Err(OutputError::Exists(_))));
        assert!(matches!(stage("new").at_most(2), Err(OutputError::TooLarge { .. })));
        let failed = Staged::new(path.clone(), |_| Err(io::ErrorKind::StorageFull.into()));
        assert!(matches!(failed, Err(OutputError::Io { .. })));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

//! What is wrong with an input, and in which file.

use super::{MAX_SIZE, limits::MAX_TRANSACTIONS};
use block_stm_evm::ScheduleError;
use std::{
    io,
    path::{Path, PathBuf},
};

/// A file or a folder that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct InputError {
    /// The file or the folder.
    pub path: PathBuf,
    /// What is wrong with it.
    pub cause: Cause,
}

/// What is wrong with a file or a folder.
#[derive(Debug, thiserror::Error)]
pub enum Cause {
    /// The system cannot read it.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// It starts as gzip, but does not go on so.
    #[error("the gzip data is corrupt or cut off: {0}")]
    Gzip(#[source] io::Error),
    /// It holds more than [`MAX_SIZE`] bytes.
    #[error("the content is larger than the limit of {} MiB", MAX_SIZE >> 20)]
    TooLarge,
    /// It holds too many transactions in one block or list.
    #[error("there are more transactions than the limit of {MAX_TRANSACTIONS}")]
    TooManyTransactions,
    /// It is not a list in RLP.
    #[error("not an RLP list of transactions in hex: {0}")]
    Rlp(String),
    /// It is not text in a known encoding.
    #[error("not text in UTF-8 or UTF-16: {0}")]
    Encoding(String),
    /// It holds nothing but white space.
    #[error("the file is empty")]
    Empty,
    /// It is not JSON.
    #[error("not valid JSON: {0}")]
    Json(#[from] serde_json::Error),
    /// It is a JSON-RPC reply without a result.
    #[error("the node replied with {0}")]
    Rpc(String),
    /// It is not a schedule for its block.
    #[error(transparent)]
    Schedule(#[from] ScheduleError),
    /// A part of it is wrong.
    #[error("{place}: {problem}")]
    Content {
        /// A JSON path, a line or a block.
        place: String,
        /// What is wrong there.
        problem: String,
    },
    /// A folder lacks what it should hold, or holds two versions of it.
    #[error("{0}")]
    Layout(String),
}

impl Cause {
    pub(super) fn at(place: impl ToString, problem: impl ToString) -> Self {
        Self::Content { place: place.to_string(), problem: problem.to_string() }
    }

    pub(crate) fn in_file(self, path: &Path) -> InputError {
        InputError { path: path.to_owned(), cause: self }
    }
}

/// The start of `text`, short enough for a message and safe for a terminal.
pub(super) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 80;
    let start: String = text.chars().take(LENGTH).flat_map(char::escape_debug).collect();
    if text.chars().nth(LENGTH).is_some() { start + "..." } else { start }
}

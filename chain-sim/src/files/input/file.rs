//! Finds a file and gives its bytes, gzipped or not.

use super::{Cause, InputError, MAX_SIZE, text};
use flate2::bufread::MultiGzDecoder;
use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file's content. Its first bytes say whether it is compressed, since names often lie.
#[derive(Debug)]
pub(super) enum FileContent {
    Plain(BufReader<File>),
    Gzip(Box<MultiGzDecoder<BufReader<File>>>),
}

impl FileContent {
    pub(super) fn open(path: &Path) -> Result<Self, Cause> {
        let mut file = BufReader::new(File::open(path)?);
        Ok(if file.fill_buf()?.starts_with(&GZIP_MAGIC) {
            Self::Gzip(Box::new(MultiGzDecoder::new(file)))
        } else {
            Self::Plain(file)
        })
    }

    /// Appends `count` bytes to `out`, or fewer at the end of the file, and says how many.
    pub(super) fn append(&mut self, count: u64, out: &mut Vec<u8>) -> Result<u64, Cause> {
        let read = match self {
            Self::Plain(file) => file.take(count).read_to_end(out)?,
            Self::Gzip(file) => file.take(count).read_to_end(out).map_err(Cause::Gzip)?,
        };
        Ok(read as u64)
    }
}

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>, Cause> {
    let file = File::open(path)?;
    if file.metadata()?.len() > MAX_SIZE {
        return Err(Cause::TooLarge);
    }
    unpack(read_all(file)?)
}

pub(super) fn read_stdin() -> Result<Vec<u8>, Cause> {
    unpack(read_all(io::stdin().lock())?)
}

/// It reads in pieces, since one growing buffer would take several times the limit to reach it.
pub(crate) fn read_all(source: impl Read) -> Result<Vec<u8>, Cause> {
    const PIECE: u64 = 16 << 20;
    let (mut source, mut pieces) = (source.take(MAX_SIZE + 1), Vec::new());
    loop {
        let mut piece = Vec::with_capacity(if pieces.is_empty() { 0 } else { PIECE as usize });
        let read = source.by_ref().take(PIECE).read_to_end(&mut piece)?;
        pieces.push(piece);
        if (read as u64) < PIECE {
            return if source.limit() == 0 { Err(Cause::TooLarge) } else { Ok(pieces.concat()) };
        }
    }
}

/// Gzip is measured before any of it is kept, so that a small file cannot fill the memory.
fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>, Cause> {
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes);
    }
    let content = || MultiGzDecoder::new(&bytes[..]).take(MAX_SIZE + 1);
    let size = io::copy(&mut content(), &mut io::sink()).map_err(Cause::Gzip)?;
    if size > MAX_SIZE {
        return Err(Cause::TooLarge);
    }
    let mut unpacked = Vec::with_capacity(size as usize);
    content().read_to_end(&mut unpacked).map_err(Cause::Gzip)?;
    Ok(unpacked)
}

pub(super) fn read_text(path: &Path) -> Result<String, Cause> {
    text::decode(read_bytes(path)?)
}

/// Those of `name` and `name.gz` that `folder` holds.
pub(crate) fn present(folder: &Path, name: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let paths = [folder.join(name), folder.join(format!("{name}.gz"))];
    paths.into_iter().filter(|path| path.symlink_metadata().is_ok())
}

/// The path of `name` or `name.gz` in `folder`. If both are there, they must hold the same.
pub(crate) fn find(folder: &Path, name: &str) -> Result<Option<PathBuf>, InputError> {
    let mut paths = present(folder, name);
    let first = paths.next();
    if let (Some(plain), Some(packed)) = (&first, &paths.next()) {
        let read = |path: &Path| read_bytes(path).map_err(|cause| cause.in_file(path));
        if read(plain)? != read(packed)? {
            let problem = format!("{name} and {name}.gz differ; remove one of them");
            return Err(Cause::Layout(problem).in_file(folder));
        }
    }
    Ok(first)
}

/// As [`find`], for a file that must be there.
pub(crate) fn require(folder: &Path, name: &str) -> Result<PathBuf, InputError> {
    find(folder, name)?.ok_or_else(|| {
        let cause = match folder.read_dir() {
            Ok(_) => Cause::Layout(format!("the folder has no {name} or {name}.gz")),
            Err(error) => error.into(),
        };
        cause.in_file(folder)
    })
}

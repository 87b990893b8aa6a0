//! What the paths on a command line stand for.

use super::{Cause, InputError, block_folder, file};
use crate::files::names;
use std::{
    collections::HashSet,
    fs,
    path::{Path, PathBuf},
};

/// A folder that `replay` can run.
#[derive(Debug)]
pub(crate) enum Replayable {
    Block(PathBuf),
    Chain(PathBuf),
}

impl Replayable {
    pub(crate) fn path(&self) -> &Path {
        let (Self::Block(path) | Self::Chain(path)) = self;
        path
    }
}

/// `path` itself if it can be replayed, and otherwise the folders in it, by block number.
pub(crate) fn replayables(path: &Path) -> Result<Vec<Replayable>, InputError> {
    if path.is_file() {
        super::blocks::refuse_archive(path)?;
        let problem = "this is a file; give the folder that holds the block or the chain";
        return Err(Cause::Layout(problem.to_owned()).in_file(path));
    }
    if let Some(single) = classify(path) {
        return Ok(vec![single]);
    }
    let (mut folders, files): (Vec<_>, Vec<_>) =
        children(path)?.into_iter().partition(|it| it.is_dir());
    folders.sort_by_key(|folder| folder.file_name()?.to_str()?.parse::<u64>().ok());
    let nothing = |path| {
        let problem =
            "found no block (block.json, prestate.json) or chain (genesis.json, chain.rlp)";
        Cause::Layout(problem.to_owned()).in_file(path)
    };
    let mut found = Vec::new();
    for folder in &folders {
        match classify(folder) {
            Some(replayable) => found.push(replayable),
            // Skipping a folder named for a block would let a failed download pass unseen.
            None if has_name(folder, |name| name.parse::<u64>().is_ok()) => {
                return Err(nothing(folder));
            }
            None => {}
        }
    }
    if found.is_empty() {
        let mut files = files.iter().filter(|file| file.is_file());
        files.try_for_each(|file| super::blocks::refuse_archive(file))?;
        return Err(nothing(path));
    }
    Ok(found)
}

/// One file is enough to tell, so that the lack of the others is reported.
fn classify(folder: &Path) -> Option<Replayable> {
    let has = |files: [&str; 2]| files.iter().any(|n| file::present(folder, n).next().is_some());
    if has([block_folder::BLOCK, block_folder::PRESTATE]) {
        Some(Replayable::Block(folder.to_owned()))
    } else if has([names::GENESIS, names::BLOCKS]) {
        Some(Replayable::Chain(folder.to_owned()))
    } else {
        None
    }
}

/// `path` itself if it is a file, and otherwise every JSON file below it, in order of name.
pub(crate) fn json_files(path: &Path) -> Result<Vec<PathBuf>, InputError> {
    let io = |path: &Path, error| Cause::Io(error).in_file(path);
    if !path.metadata().map_err(|error| io(path, error))?.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let (mut files, mut folders, mut seen) = (Vec::new(), vec![path.to_owned()], HashSet::new());
    while let Some(folder) = folders.pop() {
        // Links may lead in a circle.
        if !seen.insert(folder.canonicalize().map_err(|error| io(&folder, error))?) {
            continue;
        }
        for child in children(&folder)? {
            if child.is_dir() {
                folders.push(child);
            } else if has_name(&child, |name| name.ends_with(".json") || name.ends_with(".json.gz"))
            {
                files.push(child);
            }
        }
    }
    files.sort();
    Ok(files)
}

/// Hidden entries are left out: they hold indexes and the system's notes, not input.
fn children(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let list = || fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect();
    let listed: std::io::Result<Vec<_>> = list();
    let mut paths = listed.map_err(|error| Cause::Io(error).in_file(folder))?;
    paths.retain(|path| !has_name(path, |name| name.starts_with('.')));
    paths.sort();
    Ok(paths)
}

/// Tests the last part of `path`, in lower case.
fn has_name(path: &Path, test: impl FnOnce(&str) -> bool) -> bool {
    path.file_name().is_some_and(|name| test(&name.to_string_lossy().to_lowercase()))
}

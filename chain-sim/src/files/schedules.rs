//! A folder of schedules, each named for its block's number.

pub use crate::files::input::schedule::Format;
use crate::files::{
    input::{self, Cause, InputError},
    output::{OutputError, Staged},
};
use block_stm_evm::Schedule;
use std::{fs, io, path::PathBuf};

/// The folder, which need not exist.
#[derive(Clone, Debug)]
pub struct Schedules(pub PathBuf);

impl Schedules {
    /// The schedule of `block`, which has `transactions`. If both forms are there, they must agree.
    pub fn read(&self, block: u64, transactions: usize) -> Result<Option<Schedule>, InputError> {
        let mut found = None;
        for format in Format::ALL {
            let Some(path) = input::file::find(&self.0, &format.name(block))? else { continue };
            let schedule = input::schedule::read(&path, format, transactions)?;
            if found.as_ref().is_some_and(|other| *other != schedule) {
                let problem = format!("{block}.bin and {block}.json differ; remove one of them");
                return Err(Cause::Layout(problem).in_file(&self.0));
            }
            found = Some(schedule);
        }
        Ok(found)
    }

    /// As [`read`](Self::read), for a schedule that must be there.
    pub fn require(&self, block: u64, transactions: usize) -> Result<Schedule, InputError> {
        self.read(block, transactions)?.ok_or_else(|| {
            let problem = format!("the schedule is missing: found no {block}.bin or {block}.json");
            Cause::Layout(problem).in_file(&self.0)
        })
    }

    /// Whether there is a file for `block`, sound or not.
    pub fn has(&self, block: u64) -> bool {
        let mut names = Format::ALL.into_iter().map(|format| format.name(block));
        names.any(|name| input::file::present(&self.0, &name).next().is_some())
    }

    /// Stages the file for `block`, with what [`Format::encode`] gave.
    pub fn stage(&self, block: u64, format: Format, bytes: &[u8]) -> Result<Staged, OutputError> {
        Staged::new(self.0.join(format.name(block)), |out| out.write_all(bytes))
    }

    /// Fails if there is any schedule.
    pub fn ensure_absent(&self) -> Result<(), OutputError> {
        self.files()?.into_iter().min().map_or(Ok(()), |path| Err(OutputError::Exists(path)))
    }

    /// Removes every schedule, and the folder unless something else is in it.
    pub fn clear(&self) -> Result<(), OutputError> {
        for path in self.files()? {
            fs::remove_file(&path).map_err(|error| OutputError::io(&path, error))?;
        }
        // A folder that stays does no harm, whatever the reason.
        let _ = fs::remove_dir(&self.0);
        Ok(())
    }

    fn files(&self) -> Result<Vec<PathBuf>, OutputError> {
        let list = || fs::read_dir(&self.0)?.map(|entry| Ok(entry?.path())).collect();
        let listed: io::Result<Vec<_>> = list();
        let mut paths = match listed {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            other => other.map_err(|error| OutputError::io(&self.0, error))?,
        };
        paths.retain(|path| {
            path.file_name().and_then(|name| name.to_str()).is_some_and(is_schedule)
        });
        Ok(paths)
    }
}

fn is_schedule(name: &str) -> bool {
    let name = name.strip_suffix(".gz").unwrap_or(name);
    let block = name.split('.').next().and_then(|number| number.parse().ok());
    block.is_some_and(|block| Format::ALL.iter().any(|format| format.name(block) == name))
}

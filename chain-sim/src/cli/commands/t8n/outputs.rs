//! Sends each output of `t8n` to its file or stream.

use crate::{
    files::output::{OutputError, Staged},
    t8n::{Error, Outcome},
};
use serde::{Serialize, Serializer};
use std::{
    collections::BTreeMap,
    fs,
    io::{self, BufWriter, Write},
    path::Path,
};

#[derive(Debug, clap::Args)]
pub(super) struct Outputs {
    /// The folder for the output files; it is made if need be
    #[arg(long = "output.basedir", value_name = "DIR", default_value = ".")]
    basedir: String,
    /// The accounts after: a file, `stdout`, `stderr`, or empty for none
    #[arg(long = "output.alloc", value_name = "FILE", default_value = "alloc.json")]
    alloc: String,
    /// The roots, receipts and rejected transactions, likewise
    #[arg(long = "output.result", value_name = "FILE", default_value = "result.json")]
    result: String,
    /// The included transactions as RLP, likewise [default: none]
    #[arg(long = "output.body", value_name = "FILE")]
    body: Option<String>,
}

#[derive(Clone, Copy)]
enum Part {
    Alloc,
    Result,
    Body,
}

/// One part of an outcome.
struct Output<'a>(Part, &'a Outcome);

impl Serialize for Output<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Part::Alloc => self.1.alloc.serialize(serializer),
            Part::Result => self.1.result.serialize(serializer),
            Part::Body => self.1.body.serialize(serializer),
        }
    }
}

impl Outputs {
    /// The parts for one stream go into one object.
    pub(super) fn write(&self, outcome: &Outcome) -> Result<(), Error> {
        let (mut files, mut stdout, mut stderr) = (Vec::new(), Vec::new(), Vec::new());
        for (key, part, target) in [
            ("alloc", Part::Alloc, self.alloc.as_str()),
            ("result", Part::Result, &self.result),
            ("body", Part::Body, self.body.as_deref().unwrap_or("")),
        ] {
            let output = Output(part, outcome);
            match target {
                "" => {}
                "stdout" => stdout.push((key, output)),
                "stderr" => stderr.push((key, output)),
                name => files.extend(stage(&Path::new(&self.basedir).join(name), &output)?),
            }
        }
        files.into_iter().try_for_each(|file| file.commit(true))?;
        stream("standard output", io::stdout().lock(), stdout)?;
        stream("standard error", io::stderr().lock(), stderr)
    }
}

/// A device, a pipe or a link is written to at once, since renaming would put a file in its place.
fn stage(path: &Path, output: &Output<'_>) -> Result<Option<Staged>, OutputError> {
    if path.symlink_metadata().is_ok_and(|metadata| !metadata.is_file()) {
        let written = fs::File::create(path).and_then(|file| pretty(file, output));
        return written.map(|()| None).map_err(|error| OutputError::io(path, error));
    }
    Staged::new(path.to_owned(), |out| pretty(out, output)).map(Some)
}

fn stream(
    name: &'static str,
    out: impl Write,
    parts: Vec<(&str, Output<'_>)>,
) -> Result<(), Error> {
    if parts.is_empty() {
        return Ok(());
    }
    match pretty(out, &BTreeMap::from_iter(parts)) {
        // The reader has seen all it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other.map_err(|error| Error::Stream(name, error)),
    }
}

fn pretty(out: impl Write, value: &impl Serialize) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    serde_json::to_writer_pretty(&mut out, value)?;
    writeln!(out)?;
    out.flush()
}

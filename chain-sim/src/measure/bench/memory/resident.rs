//! This process's resident memory, as Linux reports it.

use std::{fs, io};

pub(super) fn current_mib() -> io::Result<f64> {
    status("VmRSS:")
}

/// The most since [`reset_peak`].
pub(super) fn peak_mib() -> io::Result<f64> {
    status("VmHWM:")
}

pub(super) fn reset_peak() -> io::Result<()> {
    // See proc_pid_clear_refs(5).
    fs::write("/proc/self/clear_refs", "5")
}

fn status(field: &str) -> io::Result<f64> {
    let text = fs::read_to_string("/proc/self/status")?;
    let value = text.lines().find_map(|line| line.strip_prefix(field)?.strip_suffix("kB"));
    let kib = value.and_then(|value| value.trim().parse::<f64>().ok());
    kib.map(|kib| kib / 1024.0).ok_or_else(|| io::Error::other(format!("found no {field}")))
}

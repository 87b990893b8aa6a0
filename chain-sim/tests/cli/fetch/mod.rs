//! `chain-sim fetch`: from a real anvil, and from a mock that fails in every way.

mod anvil;
mod failures;
mod mock;
mod omissions;

use crate::support::{Ran, Scratch};

/// Runs `fetch` straight at `url`, whatever proxy the environment names.
fn fetch(scratch: &Scratch, url: &str, arguments: &str) -> Ran {
    let mut command = scratch.command(&format!("fetch --rpc {url} {arguments}"));
    for name in ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY"] {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    Ran::from(command.output().unwrap())
}

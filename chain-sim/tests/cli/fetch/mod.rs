//! `chain-sim fetch`: from a real anvil, and from a mock that fails in every way.

mod anvil;
mod failures;
mod mock;
mod omissions;

use crate::support::{Ran, Scratch, into_closed_pipe};
use std::process::Command;

/// `fetch` straight at `url`, whatever proxy the environment names.
fn command(scratch: &Scratch, url: &str, arguments: &str) -> Command {
    let mut command = scratch.command(&format!("fetch --rpc {url} {arguments}"));
    for name in ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY"] {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    command
}

fn fetch(scratch: &Scratch, url: &str, arguments: &str) -> Ran {
    Ran::from(command(scratch, url, arguments).output().unwrap())
}

#[test]
fn a_closed_pipe_does_not_lose_the_block() {
    let (scratch, node) = (Scratch::new(), mock::Mock::start(|_, _, _| None));
    let arguments = format!("--block {} --out out", mock::NUMBER);
    assert_eq!(into_closed_pipe(command(&scratch, &node.url, &arguments)), Some(0));
    scratch.run("replay out --runs 1").exits(0);
}

//! What all commands share: help, arguments and standard output.

use crate::support::{BLOCK, Scratch, assert_contains};
use clap::CommandFactory;
use serde_json::json;
use std::io;

#[test]
fn the_help_of_every_command_has_an_example() {
    let scratch = Scratch::new();
    assert_contains(&scratch.run("--help").exits(0).out, &["Exit status"]);
    for command in chain_sim::Cli::command().get_subcommands().map(clap::Command::get_name) {
        let help = scratch.run(&format!("{command} --help")).exits(0).out;
        assert_contains(&help, &["Example", &format!("  chain-sim {command}")]);
    }
}

#[test]
fn wrong_usage_is_status_2() {
    let scratch = Scratch::block();
    for (arguments, word) in [
        ("", "Usage"),
        ("replay", "PATH"),
        ("replay . --threads 0", "from 1 to 1024"),
        ("replay . --threads 1025", "from 1 to 1024"),
        ("replay . --runs 0", "--runs"),
        ("replay . --mode psychic", "sequential"),
        ("blocktest . --mode sequential,sequential", "--mode"),
        ("mine . --block-txs 0", "--block-txs"),
        ("mine . --miner locking", "ordered"),
        ("mine . --schedule-format xml", "bin, json"),
        ("validate", "DIR"),
        ("blocktest . --interleave soon", "--interleave"),
    ] {
        scratch.run(arguments).refuses(&[word]);
    }
}

#[test]
fn a_closed_pipe_leaves_the_verdict_in_the_status() {
    let scratch = Scratch::block();
    let status = |arguments| {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let mut command = scratch.command(arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code()
    };
    assert_eq!(status("replay . --runs 1"), Some(0));
    scratch.edit(BLOCK, |block| block["gasUsed"] = json!(1));
    assert_eq!(status("replay . --runs 1 --json"), Some(1));
    assert_eq!(status("replay nowhere"), Some(2));
}

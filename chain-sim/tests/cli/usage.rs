//! What all commands share: help, arguments and standard output.

use crate::support::{BLOCK, Scratch, assert_contains, fixture, into_closed_pipe};
use chain_sim::Cli;
use clap::{CommandFactory, Parser};
use serde_json::json;

fn commands() -> Vec<String> {
    Cli::command().get_subcommands().map(|command| command.get_name().to_owned()).collect()
}

#[test]
fn the_help_of_every_command_has_an_example_that_parses() {
    let scratch = Scratch::new();
    assert_contains(&scratch.run("--help").exits(0).out, &["Exit status"]);
    for command in commands().into_iter().chain([String::new()]) {
        let help = scratch.run(&format!("{command} --help")).exits(0).out.replace("\\\n", "");
        let (_, examples) = help.split_once("\nExample").expect(&command);
        assert_contains(examples, &[&format!("\n  chain-sim {command}")]);
        for line in examples.lines().filter(|line| line.starts_with("  chain-sim ")) {
            let words = line.split_whitespace().take_while(|word| !["|", ">", "#"].contains(word));
            Cli::try_parse_from(words).expect(line);
        }
    }
}

#[test]
fn the_version_is_the_crate_s() {
    let version = Scratch::new().run("--version").exits(0).out;
    assert_eq!(version, format!("chain-sim {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_completions_of_every_shell_know_every_command() {
    let (scratch, commands) = (Scratch::new(), commands());
    let words = Vec::from_iter(commands.iter().map(String::as_str).chain(["no-lazy-storage"]));
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = scratch.run(&format!("completions {shell}")).exits(0).out;
        assert_contains(&script, &words);
        assert_eq!(scratch.run(&format!("completions {shell} --json")).exits(0).json(), script);
    }
    scratch.run("completions dos").refuses(&["bash"]);
}

#[test]
fn no_command_fails_on_a_closed_pipe() {
    let scratch = crate::t8n::inputs();
    scratch.write("test.json", std::fs::read(fixture("blocktest.json")).unwrap());
    scratch.run("gen auction --txs 8 --out chain").exits(0);
    scratch.run("mine chain").exits(0);
    for command in commands().iter().map(String::as_str).chain(["--help", "--version"]) {
        let arguments = match command {
            "--help" | "--version" | "demo" => "",
            "analyze" | "validate" => "chain",
            "bench" => "--quick --suite p2p",
            "blocktest" => "test.json",
            "completions" => "bash",
            "gen" => "auction --txs 8 --out other",
            "mine" => "chain --force",
            "replay" => "chain --runs 1",
            "run" => "--blocks 2",
            "t8n" => "--state.fork Cancun --output.alloc stdout --output.result stderr",
            // It is tried beside its mock node.
            "fetch" => continue,
            _ => panic!("`{command}` is not tried"),
        };
        let status = into_closed_pipe(scratch.command(&format!("{command} {arguments}")));
        assert_eq!(status, Some(0), "{command}");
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
        ("mine . --miner psychic", "ordered, locking"),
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
    let status = |arguments| into_closed_pipe(scratch.command(arguments));
    assert_eq!(status("replay . --runs 1"), Some(0));
    scratch.edit(BLOCK, |block| block["gasUsed"] = json!(1));
    assert_eq!(status("replay . --runs 1 --json"), Some(1));
    assert_eq!(status("replay nowhere"), Some(2));
}

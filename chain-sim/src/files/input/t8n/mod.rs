//! The three inputs of `t8n`, each from a file or from one object on standard input.

mod env;
mod transactions;

pub(crate) use env::{Env, Ommer};
pub(crate) use transactions::Entry;

use super::{
    Cause, InputError, alloc, document, file,
    json::{self, Json},
    node::Node,
    scalar::BareWord,
    text,
};
use crate::chain::world::World;
use std::path::Path;

/// The name that stands for standard input.
const STDIN: &str = "stdin";

/// Where each input is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sources<'a> {
    pub(crate) alloc: &'a Path,
    pub(crate) env: &'a Path,
    pub(crate) txs: &'a Path,
}

#[derive(Debug)]
pub(crate) struct Input {
    pub(crate) world: World,
    pub(crate) env: Env,
    pub(crate) transactions: Vec<Entry>,
}

/// Transactions that come with a key are signed for `chain_id`.
pub(crate) fn read(sources: Sources<'_>, chain_id: u64) -> Result<Input, InputError> {
    let stdin = Path::new(STDIN);
    let in_stdin = |cause: Cause| cause.in_file(stdin);
    let piped = if [sources.alloc, sources.env, sources.txs].contains(&stdin) {
        let read = || Ok(json::parse(&text::decode(file::read_stdin()?)?)?);
        read().map_err(in_stdin)?
    } else {
        Json::Null
    };
    let piped = Node::root(&piped);

    let accounts = |node: Node<'_>| alloc::read(node, BareWord::Hex);
    let accounts = if sources.alloc == stdin {
        let given = piped.get("alloc").and_then(|node| node.map(accounts).transpose());
        given.map_err(in_stdin)?.unwrap_or_default()
    } else {
        document::read(sources.alloc, accounts)?
    };
    let env = if sources.env == stdin {
        piped.required("env").map_err(in_stdin)?
    } else {
        document::read(sources.env, |node| node.parse())?
    };
    let transactions = if sources.txs == stdin {
        transactions::from_members(piped, chain_id).map_err(in_stdin)?
    } else {
        let text = file::read_text(sources.txs);
        text.and_then(|text| transactions::from_text(&text, chain_id))
            .map_err(|cause| cause.in_file(sources.txs))?
    };
    Ok(Input { world: World::new(accounts), env, transactions })
}

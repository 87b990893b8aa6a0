//! Input past a limit is refused, and the message names the limit.

use crate::support::{BLOCK, PRESTATE, Scratch, gzip};
use alloy_rlp::Header;
use std::fs::File;

const TOO_MANY: usize = 1_000_001;
const TRANSACTIONS: &str = "more transactions than the limit of 1000000";

fn zeros(count: usize) -> String {
    format!("[{}0]", "0,".repeat(count - 1))
}

fn rlp_list(payload: &[u8]) -> Vec<u8> {
    let mut list = Vec::new();
    Header { list: true, payload_length: payload.len() }.encode(&mut list);
    [&list, payload].concat()
}

#[test]
fn json_is_limited_in_size_depth_and_values() {
    let scratch = Scratch::block();
    File::create(scratch.path().join(PRESTATE)).unwrap().set_len((512 << 20) + 1).unwrap();
    scratch.replay().refuses(&["limit of 512 MiB"]);
    scratch.write(PRESTATE, gzip(&[b' '; 1 << 20]).repeat(513));
    scratch.replay().refuses(&["limit of 512 MiB"]);
    scratch.write(PRESTATE, "[".repeat(128));
    scratch.replay().refuses(&["recursion limit"]);
    scratch.write(PRESTATE, zeros(20_000_001));
    scratch.replay().refuses(&["more values than the limit of 20000000"]);
}

#[test]
fn every_list_of_transactions_is_limited() {
    let scratch = Scratch::block();
    scratch.edit(BLOCK, |block| block["transactions"] = vec![0; TOO_MANY].into());
    scratch.replay().refuses(&[TRANSACTIONS]);

    let scratch = Scratch::mined("bin");
    scratch.write("txs.hex", "0\n".repeat(TOO_MANY));
    scratch.run("mine . --force").refuses(&[TRANSACTIONS]);
    let list = rlp_list(&vec![0xc0; TOO_MANY]);
    scratch.write("chain.rlp", rlp_list(&[&[0xc0], &list[..]].concat()));
    scratch.replay().refuses(&[TRANSACTIONS]);

    let scratch = crate::t8n::inputs();
    for txs in [zeros(TOO_MANY), alloy_primitives::hex::encode(list)] {
        scratch.write("txs.json", txs);
        assert!(scratch.run("t8n").exits(10).err.contains(TRANSACTIONS));
    }
}

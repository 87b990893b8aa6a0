//! Files as people save them give the result of the clean ones.

use crate::support::{BLOCK, HASHES, PRESTATE, Scratch, gzip, utf16};
use alloy_primitives::U256;
use serde_json::{Map, Value, json};

/// Status 0 means that every field and every slot that the block reads came through unchanged.
#[track_caller]
fn replays_after(rewrite: impl Fn(&str) -> Vec<u8>) {
    let scratch = Scratch::block();
    for name in [BLOCK, PRESTATE, HASHES] {
        scratch.write(name, rewrite(&scratch.read(name)));
    }
    assert_eq!(scratch.replay().exits(0).json()["blocks"][0]["txs"], 200);
}

/// Rewrites each piece of text between quotes that starts with `0x`, given the one before it.
fn map_hex(text: &str, rewrite: impl Fn(&str, &str) -> Option<String>) -> Vec<u8> {
    let (mut out, mut previous) = (String::new(), "");
    for (index, piece) in text.split('"').enumerate() {
        if index % 2 == 0 {
            out += piece;
        } else {
            let new = piece.strip_prefix("0x").and_then(|digits| rewrite(previous, digits));
            out += &new.unwrap_or(format!("\"{piece}\""));
            previous = piece;
        }
    }
    out.into_bytes()
}

fn decimal(key: &str, digits: &str) -> Option<U256> {
    const NUMBERS: &str = "number gasLimit gasUsed timestamp difficulty baseFeePerGas nonce gas \
        value gasPrice maxFeePerGas maxPriorityFeePerGas chainId type v r s yParity balance \
        amount index validatorIndex blobGasUsed excessBlobGas";
    NUMBERS.split(' ').any(|name| name == key).then(|| U256::from_str_radix(digits, 16).unwrap())
}

/// Rewrites the keys and values of all storage.
#[track_caller]
fn replays_with_words(spell: fn(U256) -> String) {
    let scratch = Scratch::block();
    scratch.edit(PRESTATE, |state| {
        let accounts = state.as_object_mut().unwrap().values_mut();
        for storage in accounts.filter_map(|account| account.get_mut("storage")?.as_object_mut()) {
            let word = |text: &str| spell(text.parse().unwrap());
            let slots = storage.iter().map(|(k, v)| (word(k), json!(word(v.as_str().unwrap()))));
            *storage = slots.collect();
        }
    });
    scratch.replay().exits(0);
}

#[test]
fn gzip_is_told_by_content_under_either_name() {
    replays_after(|text| gzip(text.as_bytes()));
    let scratch = Scratch::block();
    scratch.write("block.json.gz", gzip(scratch.read(BLOCK).as_bytes()));
    scratch.write("prestate.json.gz", scratch.read(PRESTATE));
    scratch.remove(PRESTATE);
    // Both names are there for the block, with the same content.
    scratch.replay().exits(0);
    scratch.remove(BLOCK);
    scratch.replay().exits(0);
}

#[test]
fn a_byte_order_mark_and_crlf_are_skipped() {
    replays_after(|text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes());
}

#[test]
fn utf16_is_read_in_either_order_with_or_without_a_mark() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        replays_after(|text| utf16(text, order));
        replays_after(|text| utf16(&format!("\u{feff}{text}"), order));
    }
    replays_after(|text| gzip(&utf16(text, u16::to_le_bytes)));
}

#[test]
fn a_json_rpc_reply_is_unwrapped() {
    replays_after(|text| format!(r#"{{"jsonrpc": "2.0", "id": 1, "result": {text}}}"#).into());
    replays_after(|text| format!(r#"{{"result": {text}, "error": null}}"#).into());
}

#[test]
fn hex_may_be_in_any_case() {
    replays_after(|text| map_hex(text, |_, hex| Some(format!("\"0X{}\"", hex.to_uppercase()))));
}

#[test]
fn numbers_may_be_decimal_strings_or_json_numbers_of_any_size() {
    replays_after(|text| map_hex(text, |key, hex| Some(format!("\"{}\"", decimal(key, hex)?))));
    // A signature's `r` and `s` have 256 bits, and the loss of one would change the sender.
    replays_after(|text| map_hex(text, |key, hex| Some(decimal(key, hex)?.to_string())));
}

#[test]
fn a_small_whole_number_may_be_written_as_a_float() {
    let small = |key: &str, hex: &str| u32::try_from(decimal(key, hex)?).ok();
    replays_after(|text| map_hex(text, |key, hex| Some(format!("{}.0", small(key, hex)?))));
}

#[test]
fn storage_may_be_short_padded_or_decimal() {
    replays_with_words(|word| format!("{word:#x}"));
    replays_with_words(|word| format!("{word:064x}"));
    replays_with_words(|word| word.to_string());
}

#[test]
fn the_first_sight_in_a_list_of_traces_wins() {
    let scratch = Scratch::block();
    scratch.edit(PRESTATE, |state| {
        let [mut accounts, mut slots, mut stale] = [(); 3].map(|()| Map::new());
        for (address, account) in state.as_object().unwrap() {
            let mut account = account.clone();
            let storage = account.as_object_mut().unwrap().remove("storage").unwrap_or(json!({}));
            let keys = storage.as_object().unwrap().keys();
            let overwritten: Map<_, _> = keys.map(|key| (key.clone(), json!("0x0"))).collect();
            accounts.insert(address.clone(), account);
            slots
                .insert(address.clone(), json!({"balance": "0x0", "nonce": 9, "storage": storage}));
            stale.insert(address.clone(), json!({"balance": "0x0", "storage": overwritten}));
        }
        let traces = json!([{"txHash": "0x01", "result": accounts}, {"result": slots}, stale]);
        *state = json!({"jsonrpc": "2.0", "id": 1, "result": traces});
    });
    scratch.replay().exits(0);
}

#[test]
fn what_follows_from_the_rest_may_be_left_out() {
    let scratch = Scratch::block();
    scratch.remove(HASHES);
    scratch.edit(BLOCK, |block| {
        block["hash"] = Value::Null;
        for tx in block["transactions"].as_array_mut().unwrap() {
            tx["data"] = tx["input"].take();
            tx.as_object_mut().unwrap().retain(|key, value| {
                !matches!(key.as_str(), "from" | "hash" | "yParity")
                    && (key != "type" || value != "0x0")
            });
        }
    });
    scratch.replay().exits(0);
}

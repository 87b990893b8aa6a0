//! A seeded mutation fuzzer for the two forms of a schedule.

use crate::support::{B256, setting};
use alloy_primitives::keccak256;
use block_stm_evm::Schedule;
use fastrand::Rng;
use std::time::{Duration, Instant};

const QUICK_ROUNDS: u64 = 20_000;

const BINARY_TOKENS: &[&[u8]] = &[
    &[0],
    &[0x80],
    &[0x80, 0],
    &[0xff, 0xff, 0xff, 0xff, 0x0f],
    &[0x80, 0x80, 0x80, 0x80, 0x10],
    &[0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01],
    &[0x81, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x02],
    &[0x80; 18],
];

const JSON_TOKENS: &[&[u8]] = &[
    b"[",
    b"]",
    b"[],",
    b",",
    b"{",
    b"}",
    b"\"",
    b"\\u",
    b"0",
    b"0,",
    b"-1",
    b"1e9",
    b"0.5",
    b" ",
    b"null",
    b"4294967296",
    b"18446744073709551616",
    b"\"gas\":[],",
    &[b'['; 200],
];

fn schedule(rng: &mut Rng) -> Schedule {
    let longest = if rng.u8(..32) == 0 { 300 } else { 8 };
    let rows: Vec<_> = (0..rng.u32(..longest))
        .map(|tx| {
            let dependencies = (0..rng.u32(..=tx.min(4))).map(|_| rng.u32(..tx)).collect();
            (dependencies, rng.u64(..) >> rng.u32(..64))
        })
        .collect();
    let (transactions, most) = (rows.len(), [0, 2, 16][rng.usize(..3)]);
    let schedule = Schedule::new(B256::repeat_byte(rng.u8(..)), rows).unwrap();
    let lazy = |_| (0..rng.u8(..=most)).map(|_| rng.u32(..) >> rng.u32(..32)).collect();
    schedule.with_lazy_slots((0..transactions).map(lazy)).unwrap()
}

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>, tokens: &[&[u8]]) {
    for _ in 0..rng.u8(1..4) {
        let start = rng.usize(..=bytes.len());
        let span = start..bytes.len().min(start + rng.usize(..4));
        let replacement = match rng.u8(..8) {
            0 => return bytes.truncate(start),
            1 => Vec::new(),
            2 => bytes[span.clone()].repeat(2),
            3 => span.clone().map(|_| rng.u8(..)).collect(),
            4 | 5 => bytes[span.clone()].iter().map(|byte| byte ^ (1 << rng.u8(..8))).collect(),
            _ => tokens[rng.usize(..tokens.len())].to_vec(),
        };
        bytes.splice(span, replacement);
    }
}

fn assert_well_formed(schedule: &Schedule, transactions: usize) {
    assert_eq!(schedule.transactions(), transactions);
    for tx in 0..transactions {
        let dependencies = schedule.dependencies(tx);
        assert!(dependencies.is_sorted_by(|a, b| a < b));
        assert!(schedule.lazy_slots(tx).is_sorted_by(|a, b| a < b));
        assert!(dependencies.iter().all(|&dependency| (dependency as usize) < tx));
    }
}

/// Returns whether the binary and the JSON mutant were accepted as another schedule.
fn round(seed: u64) -> [bool; 2] {
    let rng = &mut Rng::with_seed(seed);
    let original = schedule(rng);
    let (mut bytes, json, length) = (original.to_bytes(), original.to_json(), original.gas().len());
    assert_eq!(Schedule::from_bytes(&bytes, length).as_ref(), Ok(&original), "seed {seed}");
    assert_eq!(Schedule::from_json(&json, length).as_ref(), Ok(&original), "seed {seed}");
    let length = if rng.u8(..16) == 0 { rng.usize(..) >> rng.u32(..usize::BITS) } else { length };

    mutate(rng, &mut bytes, BINARY_TOKENS);
    // Most mutants get a right checksum, or it would hide every other check.
    if rng.u8(..4) != 0
        && let Some((body, checksum)) = bytes.split_last_chunk_mut::<4>()
    {
        checksum.copy_from_slice(&keccak256(body)[..4]);
    }
    let binary = Schedule::from_bytes(&bytes, length).inspect(|accepted| {
        assert_well_formed(accepted, length);
        assert_eq!(accepted.to_bytes(), bytes, "seed {seed}");
    });

    let mut json = json.into_bytes();
    mutate(rng, &mut json, JSON_TOKENS);
    let json = Schedule::from_json(&String::from_utf8_lossy(&json), length).inspect(|accepted| {
        assert_well_formed(accepted, length);
        let again = Schedule::from_json(&accepted.to_json(), length);
        assert_eq!(again.as_ref(), Ok(accepted), "seed {seed}");
    });
    [binary, json].map(|decoded| decoded.is_ok_and(|decoded| decoded != original))
}

#[test]
fn mutated_schedules_are_refused_or_well_formed() {
    let duration = Duration::from_secs(setting("FUZZ_SECONDS").unwrap_or(0));
    let (start, mut rounds, mut accepted) = (Instant::now(), 0, [0, 0]);
    while rounds < QUICK_ROUNDS || start.elapsed() < duration {
        let [binary, json] = round(rounds);
        accepted = [accepted[0] + u64::from(binary), accepted[1] + u64::from(json)];
        rounds += 1;
    }
    println!("{rounds} mutants for each decoder; accepted as [binary, JSON]: {accepted:?}");
    assert!(accepted.iter().all(|&count| 0 < count && count < rounds / 2), "{accepted:?}");
}

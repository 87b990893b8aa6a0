//! Version 1 of the schedule stays readable and valid. Its golden files must never change.

use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{Schedule, ScheduleError};

const BINARY: &[u8] = include_bytes!("../../../../fixtures/schedules/v1.bin");
const JSON: &str = include_str!("../../../../fixtures/schedules/v1.json");

/// What each transaction of the golden block waits for.
const DEPENDENCIES: [&[u32]; 12] =
    [&[], &[], &[], &[0], &[1, 2], &[1, 2], &[], &[6], &[], &[], &[], &[8]];

/// A slot, a balance that is read, a sender who needs credits, new code, one sender's nonces, and
/// a counter that becomes lazy.
fn golden_block() -> Scenario {
    let mut s = Scenario::new(Fork::Cancun);
    let (doubler, watcher, wallet, counter) = (at(0), at(1), at(2), at(4));
    s.world.contract(counter, increment(0));
    s.world.contract(doubler, op!(SSTORE, 0, op!(MUL, op!(SLOAD, 0), 2)));
    s.world.store(doubler, 0, 3);
    s.world.contract(watcher, op!(SSTORE, 0, op!(BALANCE, wallet)));
    s.extend([
        Tx::call(user(0), doubler),
        Tx::transfer(user(1), wallet, 200_000),
        Tx::transfer(user(2), wallet, 200_000),
        Tx::call(user(3), doubler),
        Tx::call(user(4), watcher),
        Tx::transfer(wallet, at(3), 1),
        Tx::create(user(5), deploying(&op!(SSTORE, 0, 1))),
        Tx::call(user(6), user(5).create(0)),
        Tx::call(user(7), counter),
        Tx::transfer(user(0), user(1), 1),
        Tx::transfer(user(0), user(1), 1),
        Tx::call(user(8), counter),
    ]);
    s
}

#[test]
fn the_golden_files_decode_to_the_known_schedule() {
    let s = golden_block();
    let stock = s.stock();
    let rows = (0..).zip(DEPENDENCIES).map(|(tx, row)| (row.to_vec(), stock.gas(tx)));
    let expected = Schedule::new(s.blocks[0].header.hash_slow(), rows).unwrap();
    let lazy = (0..12).map(|tx| if tx == 11 { vec![0] } else { vec![] });
    let expected = expected.with_lazy_slots(lazy).unwrap();
    assert_eq!(Schedule::from_bytes(BINARY, 12).as_ref(), Ok(&expected));
    assert_eq!(Schedule::from_json(JSON, 12).as_ref(), Ok(&expected));
    assert_eq!((&*expected.to_bytes(), &*expected.to_json()), (BINARY, JSON.trim_end()));
}

#[test]
fn the_golden_block_still_gets_and_passes_its_golden_schedule() {
    let report = golden_block().check_racing();
    assert_eq!(report.schedules[0].to_bytes(), BINARY);
    assert_eq!([report.slot(at(0), 0), report.slot(at(1), 0)], [12, 400_000]);
}

#[test]
fn every_cut_flipped_bit_and_trailing_byte_is_noticed() {
    for end in 0..BINARY.len() {
        assert!(Schedule::from_bytes(&BINARY[..end], 12).is_err(), "cut at {end}");
        for bit in 0..8 {
            let mut damaged = BINARY.to_vec();
            damaged[end] ^= 1 << bit;
            assert!(Schedule::from_bytes(&damaged, 12).is_err(), "bit {bit} of byte {end}");
        }
    }
    assert!(Schedule::from_bytes(&[BINARY, &[0]].concat(), 12).is_err());
}

#[test]
fn another_version_or_length_is_named() {
    let mut later = BINARY.to_vec();
    later[4] = 99;
    assert_eq!(Schedule::from_bytes(&later, 12), Err(ScheduleError::UnknownVersion(99)));
    assert_eq!(
        Schedule::from_json(r#"{"version":99}"#, 12),
        Err(ScheduleError::UnknownVersion(99))
    );
    let wrong_length = Err(ScheduleError::WrongLength { found: 12, expected: 11 });
    assert_eq!(Schedule::from_bytes(BINARY, 11), wrong_length);
    assert_eq!(Schedule::from_json(JSON, 11), wrong_length);
}

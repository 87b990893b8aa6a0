//! The inner loop and the remembered hashes, against revm's own instructions, on generated code at every fork.

use crate::support::asm::{Code, op};
use crate::support::*;
use fastrand::Rng;

const INTRINSIC_GAS: u64 = 21_000;
const STACK_LIMIT: usize = 1_024;
const BINARY: [u8; 18] =
    [ADD, SUB, MUL, EXP, LT, GT, EQ, AND, OR, XOR, SHL, SHR, SAR, DIV, MOD, SLT, SGT, SIGNEXTEND];
const OF_THE_FRAME: [u8; 5] = [ADDRESS, CALLER, CALLVALUE, CALLDATASIZE, RETURNDATASIZE];

fn edge(rng: &mut Rng) -> U256 {
    let bits = [0, 5, 8, 32, 63, 64, 128, 192, 255, 256][rng.usize(..10)];
    (U256::ONE << bits as usize).wrapping_add(U256::from(rng.u8(..3))).wrapping_sub(U256::ONE)
}

/// A push of any width, whose data may look like jump destinations.
fn push(rng: &mut Rng) -> Code {
    if rng.bool() {
        return edge(rng).into();
    }
    let width = [rng.u8(1..=32), 1, 2, 3, 4, 8, 16, 20][rng.usize(..8)];
    let data = (0..width).map(|_| if rng.bool() { JUMPDEST } else { rng.u8(..) });
    Code([PUSH0 + width].into_iter().chain(data).collect())
}

/// Inside, at the end of and beyond the memory that is paid for, and sometimes beyond any.
fn offset(rng: &mut Rng) -> Code {
    match rng.u8(..24) {
        0 => edge(rng).into(),
        _ => [0, 1, 31, 32, 33, 64, 96, 100, 768][rng.usize(..9)].into(),
    }
}

/// solc's `(1 << n) - 1`, sometimes with one byte changed.
fn mask(rng: &mut Rng) -> Code {
    let mut code = vec![PUSH1, 1, PUSH1, 1, PUSH1, rng.u8(..), SHL, SUB];
    if rng.u8(..4) == 0 {
        code[rng.usize(1..8)] = [MUL, SUB, DUP1][rng.usize(..3)];
    }
    Code(code)
}

/// Code that starts with `depth` words on the stack, and ends at a jump destination.
fn program(rng: &mut Rng, depth: usize) -> Code {
    let mut code = Code(vec![PC; depth.saturating_sub(4)]);
    code = (0..depth.min(4)).fold(code, |code, _| code + push(rng));
    let (mut jumps, mut destinations) = (Vec::new(), Vec::new());
    for _ in 0..rng.u8(1..24) {
        let here = code.0.len();
        let piece = match rng.u8(..32) {
            0..=3 => push(rng),
            4..=6 => op!(BINARY[rng.usize(..BINARY.len())]),
            7..=9 => op!(BINARY[rng.usize(..BINARY.len())], edge(rng), edge(rng)),
            10 | 11 => op!(DUP1 + rng.u8(..16)),
            12 | 13 => op!(SWAP1 + rng.u8(..16)),
            14 | 15 => op!([POP, ISZERO, NOT, GAS, PC, MSIZE, PUSH0][rng.usize(..7)]),
            16 | 17 => op!(MSTORE, offset(rng)),
            18 | 19 => op!(MLOAD, offset(rng)),
            24 => op!([ADDMOD, MULMOD][rng.usize(..2)]),
            25 => op!(OF_THE_FRAME[rng.usize(..OF_THE_FRAME.len())]),
            26 => op!(CALLDATALOAD, offset(rng)),
            27 => op!(KECCAK256, offset(rng), [31, 32, 64, 65][rng.usize(..4)]),
            28 | 29 => mask(rng),
            30 | 31 => {
                let first = [SWAP1 + rng.u8(..3), POP][rng.usize(..2)];
                Code([vec![first], vec![POP; [1, 2, rng.usize(..10)][rng.usize(..3)]]].concat())
            }
            20 => {
                destinations.push(here);
                op!(JUMPDEST)
            }
            _ => {
                // A jump right behind `PUSH2` has paths of its own. A wide target may have a high
                // bit that must not be cut off.
                let width = [2, 2, 3, 32][rng.usize(..4)];
                let mut target = [vec![PUSH0 + width], vec![0; width.into()]].concat();
                if width == 32 && rng.u8(..4) == 0 {
                    target[[1, 16, 24][rng.usize(..3)]] = 1;
                }
                let conditions: [&[u8]; 6] =
                    [&[], &[], &[PUSH1, 0], &[ISZERO], &[EQ], &[DUP1, DUP1, EQ]];
                let condition = conditions[rng.usize(..6)].to_vec();
                jumps.push(here + condition.len() + target.len() - 2);
                Code([condition, target, vec![[JUMP, JUMPI, JUMPI][rng.usize(..3)]]].concat())
            }
        };
        code = code + piece;
    }
    destinations.push(code.0.len());
    for jump in jumps {
        let ahead = destinations.iter().find(|&&destination| destination > jump);
        let target = match rng.u8(..10) {
            0 => rng.usize(..code.0.len() + 40),
            1 => destinations[rng.usize(..destinations.len())],
            _ => *ahead.unwrap(),
        };
        code.0[jump..jump + 2].copy_from_slice(&(target as u16).to_be_bytes());
    }
    // The loop leaves the last eight bytes to revm, so most programs have that many to spare.
    code + Code(vec![JUMPDEST; rng.usize(1..=9).max(rng.usize(..12))])
}

/// Holds the ledger's machine and a speculator's to the stock output.
fn compare(fork: Fork, code: Code, gas: impl IntoIterator<Item = u64>, seed: u64) -> Output {
    let mut s = Scenario::new(fork);
    s.world.contract(at(0), code);
    s.extend(gas.into_iter().map(|gas| Tx::call(user(0), at(0)).gas(INTRINSIC_GAS + gas)));
    let stock = s.stock();
    for driver in [Driver::Threads(1), Driver::Interleaved(seed)] {
        let (output, _) = s.execute(&mut driver.executor());
        output.assert_same(&stock, &format!("{fork}, seed {seed}, {driver:?}"));
    }
    stock
}

fn cases(each: u64) -> impl Iterator<Item = (Fork, u64)> {
    FORKS.into_iter().cycle().zip(0..each * FORKS.len() as u64)
}

#[test]
fn generated_code_leaves_the_stock_stack_memory_and_gas() {
    let mut successes = 0;
    for (fork, seed) in cases(200) {
        let rng = &mut Rng::with_seed(seed);
        let save = |code, word: u64| code + op!(MSTORE, 128 + 32 * word);
        let code = (0..18).fold(program(rng, 28), save) + op!(LOG1, 0, op!(MSIZE), op!(GAS));
        // Enough for a loop to pass the point where a speculative run looks up.
        successes += u32::from(compare(fork, code, [100_000], seed).statuses()[0]);
    }
    assert!((1_500..2_900).contains(&successes), "{successes}");
}

#[test]
fn arithmetic_on_edge_values_gives_the_stock_words() {
    let words = |rng: &mut Rng| match rng.u8(..4) {
        0 => U256::from(rng.u8(..34)),
        1 => U256::from_limbs([(); 4].map(|()| rng.u64(..))),
        2 => !edge(rng),
        _ => edge(rng),
    };
    for (seed, opcode) in (0..).zip(BINARY.into_iter().chain([ADDMOD, MULMOD])) {
        let rng = &mut Rng::with_seed(seed);
        let log = |_| op!(LOG1, 0, 0, op!(opcode, words(rng), words(rng), words(rng)));
        let code = (0..600).map(log).fold(Code::default(), |code, piece| code + piece);
        assert_eq!(compare(Fork::Osaka, code, [2_000_000], seed).statuses(), [true]);
    }
}

#[test]
fn a_frame_sees_its_own_input_and_hashes_whatever_its_caller_saw() {
    let mut s = Scenario::new(Fork::Osaka);
    let log = |word: Code| op!(LOG1, 0, 0, word);
    let mut code = op!(CALLDATACOPY, 0, 0, 96);
    code = OF_THE_FRAME.into_iter().fold(code, |code, opcode| code + log(op!(opcode)));
    for offset in [0, 1, 31, 32, 33, 63, 64, 65] {
        code = code + log(op!(CALLDATALOAD, offset));
        // One word and the same word with zeros behind it must not be taken for each other.
        code = code + log(op!(KECCAK256, offset, 32)) + log(op!(KECCAK256, offset, 64));
    }
    s.world.contract(at(1), code.clone() + op!(RETURN, 0, 7));
    let calls =
        op!(CALL, 100_000, at(1), 3, 1, 40, 0, 0) + op!(DELEGATECALL, 100_000, at(1), 2, 64, 0, 0);
    s.world.contract(at(0), code.clone() + calls + code);
    for length in [0, 31, 32, 33, 64, 65, 96] {
        let input = Vec::from_iter(1..=length).into();
        s.push(Tx { input, ..Tx::call(user(length.into()), at(0)).value(5) });
    }
    assert_eq!(s.check().statuses(), [true; 7]);
}

#[test]
fn powers_and_masks_of_every_width_are_the_stock_words() {
    let log = |word: Code| op!(LOG1, 0, 0, word);
    let powers = [0, 1, 2, 3, 4, 10, 256]
        .into_iter()
        .flat_map(|base: u64| (0..=257_u64).map(move |exponent| op!(EXP, base, exponent)));
    let masks = (0..=u8::MAX).map(|bits| Code(vec![PUSH1, 1, PUSH1, 1, PUSH1, bits, SHL, SUB]));
    let code = powers.chain(masks).map(log).fold(Code::default(), |code, piece| code + piece);
    assert_eq!(compare(Fork::Osaka, code, [2_000_000], 0).statuses(), [true]);
}

#[test]
fn a_memory_grows_by_zeros_whatever_an_earlier_frame_left_there() {
    let mut s = Scenario::new(Fork::Osaka);
    let grow = |offsets: [u64; 4]| {
        let store = |code, offset: u64| {
            code + op!(MSTORE, offset, U256::MAX) + op!(LOG1, 0, op!(MSIZE), op!(GAS))
        };
        offsets.into_iter().fold(Code::default(), store)
    };
    s.world.contract(at(1), grow([0, 32, 64, 96]) + grow([128, 160, 192, 224]));
    s.world.contract(at(2), grow([1, 65, 160, 100_000]));
    let call = |callee| op!(CALL, 2_000_000, at(callee), 0, 0, 32, 0, 0);
    let code = grow([0, 0, 1, 64]) + call(1) + call(2) + call(1) + grow([97, 192, 230, 1_000]);
    s.world.contract(at(0), code);
    s.extend((0..2).map(|sender| Tx::call(user(sender), at(0)).gas(5_000_000)));
    assert_eq!(s.check().statuses(), [true; 2]);
}

#[test]
fn the_stack_runs_out_and_over_where_it_does_in_revm() {
    let mut successes = [0; 2];
    for (fork, seed) in cases(120) {
        let rng = &mut Rng::with_seed(seed);
        let side = rng.usize(..2);
        let depth = [rng.usize(..18), STACK_LIMIT - rng.usize(..6)][side];
        // The end of the code may cut a push short.
        let last = Code(vec![PUSH0 + rng.u8(1..=32); rng.usize(..3)]);
        let output = compare(fork, program(rng, depth) + last, [5_000], seed);
        successes[side] += u32::from(output.statuses()[0]);
    }
    assert!(successes.iter().all(|count| (90..800).contains(count)), "{successes:?}");
}

#[test]
fn gas_runs_out_at_every_step_as_it_does_in_revm() {
    let mut swept = 0;
    for (fork, seed) in cases(16) {
        let code = program(&mut Rng::with_seed(seed), 18);
        let ample = compare(fork, code.clone(), [400], seed);
        let needed = ample.gas(0) - INTRINSIC_GAS;
        let statuses = compare(fork, code, 0..=needed, seed).statuses();
        swept += u32::from(!statuses[0] && statuses[needed as usize]);
    }
    assert!(swept > 100, "{swept}");
}

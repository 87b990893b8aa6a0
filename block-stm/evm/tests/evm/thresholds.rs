//! Every instruction on a contended slot, while the slot moves across the values where its result
//! changes.

use crate::support::asm::*;
use crate::support::*;
use revm::bytecode::opcode::OpCode;

const STEPS: u64 = 6;

fn slot() -> Code {
    op!(SLOAD, 0)
}

fn log(word: Code) -> Code {
    op!(LOG1, 0, 0, word)
}

/// Runs `probe` at each step of slot 0 across `edge`, upwards or downwards as `seed` has it.
fn cross(edge: U256, probe: Code, seed: u64, label: &str) -> Report {
    let mut s = Scenario::new(Fork::Osaka);
    let step = if seed.is_multiple_of(2) { U256::ONE } else { U256::MAX };
    s.world.contract(at(0), on(0, op!(SSTORE, 0, op!(ADD, slot(), step))) + probe);
    let start = edge.wrapping_sub(step.wrapping_mul(U256::from(STEPS - 2)));
    s.world.slots.insert((at(0), U256::ZERO), start);
    s.world.store(at(0), 1, 7);
    s.world.fund(at(0), 1_000);
    s.extend((0..2 * STEPS).map(|tx| Tx::call(user(tx), at(0)).argument(tx % 2)));
    s.compare([Driver::Interleaved(seed)], &format!("{label} at {edge:#x}"))
}

fn opcodes() -> impl Iterator<Item = OpCode> {
    (0..=u8::MAX).filter_map(OpCode::new).filter(|opcode| !(DUP1..=SWAP16).contains(&opcode.get()))
}

#[test]
fn a_future_escapes_through_no_operand_of_any_instruction() {
    let (mut seed, mut commits) = (0, 0);
    for opcode in opcodes() {
        let inputs = usize::from(opcode.inputs());
        for (position, edge) in (0..inputs).flat_map(|at| [0, 5, 32].map(|edge| (at, edge))) {
            let mut operands = vec![Code::from([2, 33, 5][seed as usize / 2 % 3]); inputs];
            operands[position] = slot();
            let prelude = op!(MSTORE, 0, U256::MAX / U256::from(251)) + op!(TSTORE, 5, 9);
            let mut probe = prelude + apply(opcode.get(), operands);
            if opcode.outputs() > 0 {
                probe = log(probe);
            }
            probe = probe + op!(LOG3, 0, 96, op!(GAS), op!(TLOAD, 5), op!(TLOAD, 2));
            let label = format!("operand {position} of {opcode}");
            let report = cross(U256::from(edge), probe, seed, &label);
            commits += report.total(|stats| stats.speculative_commits);
            seed += 1;
        }
    }
    assert!(seed > 300 && commits > seed, "{commits} in {seed} blocks");
}

#[test]
fn a_future_escapes_through_no_jump_that_the_inner_loop_fuses() {
    let conditions = [slot(), op!(ISZERO, slot()), op!(EQ, slot(), 0), op!(EQ, 0, slot())];
    // The probe comes behind this, and `PUSH2` needs its place in the whole code.
    let start = on(0, op!(SSTORE, 0, op!(ADD, slot(), U256::ONE))).0.len();
    for (seed, condition) in (0..).zip(conditions.into_iter().flat_map(|it| vec![it; 4])) {
        let skipped = log(1.into());
        let target = (start + condition.0.len() + 4 + skipped.0.len()) as u16;
        let jump = Code([&[PUSH2][..], &target.to_be_bytes(), &[JUMPI]].concat());
        let probe = condition + jump + skipped + op!(JUMPDEST) + log(2.into());
        let report = cross(U256::ZERO, probe, seed, "a fused jump");
        assert_eq!(report.statuses(), [true; 2 * STEPS as usize]);
    }
}

#[test]
fn every_rule_holds_at_zero_at_the_maximum_and_at_its_constant() {
    let (one, mut seed, mut lazy) = (U256::ONE, 0, 0);
    let (field, sign) = (one << 128_usize, one << 255_usize);
    let constants =
        [U256::ZERO, one, U256::from(8), field - one, field, !(field - one), sign, !U256::ZERO];
    for opcode in [ADD, SUB, MUL, DIV, LT, GT, SLT, SGT, EQ, AND, OR, XOR, SHL, SHR] {
        for (constant, on_top) in constants.into_iter().flat_map(|it| [(it, true), (it, false)]) {
            for edge in [U256::ZERO, constant, U256::from(256), field, sign] {
                let rng = &mut fastrand::Rng::with_seed(seed);
                let future = if rng.u8(..4) == 0 { op!(NOT, slot()) } else { slot() };
                let result = match on_top {
                    true => op!(opcode, future, constant),
                    false => op!(opcode, constant, future),
                };
                // Only the first of these makes a result that is still a future exact.
                let probe = match rng.u8(..4) {
                    0 => log(result),
                    1 => log(op!(SUB, result, slot())),
                    2 => log(op!(LT, result, slot())),
                    _ => log(op!(ISZERO, result.clone())) + op!(SSTORE, 0, result),
                };
                let label = format!("{opcode:#x} with {constant:#x}, seed {seed}");
                let report = cross(edge, probe, seed, &label);
                lazy += report.schedules[0].lazy_slots(3).len();
                seed += 1;
            }
        }
    }
    assert!(lazy > 200, "{lazy} probes stayed lazy");
}

#[test]
fn the_order_of_two_moving_slots_is_kept() {
    for (seed, opcode) in (0..).zip([LT, GT, SLT, SGT].repeat(12)) {
        let edge = [U256::from(7), U256::from(8), U256::ZERO, U256::ONE << 255_usize][seed / 12];
        let other = if seed % 3 == 0 { op!(NOT, slot()) } else { op!(SLOAD, 1) };
        let probe = log(op!(opcode, slot(), other)) + increment(1);
        let report = cross(edge, probe, (seed / 4) as u64, &format!("{opcode:#x}, case {seed}"));
        assert_eq!(report.slot(at(0), 1), 7 + STEPS);
    }
}

/// The shadow stack takes the words below an instruction's inputs to be untouched, and its result
/// to be one word at most.
#[test]
fn no_instruction_reaches_below_its_inputs_in_revms_table() {
    let mut inactive = Vec::new();
    for opcode in (0..=u8::MAX).filter_map(OpCode::new) {
        let (byte, info) = (opcode.get(), opcode.info());
        let is_shuffle = (DUP1..=SWAP16).contains(&byte);
        assert!(info.outputs() <= 1 || is_shuffle, "{opcode}");
        let run = |below: Code, after: Code| {
            let end = below.0.len() + 2 * usize::from(info.inputs()) + 1;
            let operand = if matches!(byte, JUMP | JUMPI) { end as u64 } else { 0 };
            let mut code = below + apply(byte, vec![operand.into(); info.inputs().into()]);
            code.0.extend(vec![0; info.immediate_size().into()]);
            code.0.push(JUMPDEST);
            code.0.extend(vec![POP; info.outputs().into()]);
            let mut s = Scenario::new(Fork::Osaka);
            s.world.contract(at(0), code + after);
            s.world.store(at(0), 9, 1);
            s.push(Tx::call(user(0), at(0)));
            s.stock()
        };
        // A stack underflow would use up all the gas.
        if run(Code::default(), Code::default()).gas(0) == Tx::call(user(0), at(0)).gas {
            inactive.push(byte);
        } else if !info.is_terminating() {
            assert_eq!(run(77.into(), op!(SSTORE, 9)).slot(at(0), 9), 77, "{opcode}");
        }
    }
    // Amsterdam's: `SLOTNUM` has no inputs, and the next three make every future exact.
    assert_eq!(inactive, [SLOTNUM, DUPN, SWAPN, EXCHANGE, INVALID]);
}

//! The fixed gas costs that the loop has built in.

use revm::bytecode::opcode::*;

/// The fixed cost of an instruction that has a step.
pub(super) const fn cost(opcode: u8) -> u64 {
    match opcode {
        JUMPDEST => 1,
        POP | PUSH0 | ADDRESS | CALLER | CALLVALUE | CALLDATASIZE | RETURNDATASIZE | GAS => 2,
        MUL | DIV | MOD | SIGNEXTEND => 5,
        JUMP | ADDMOD | MULMOD => 8,
        JUMPI | EXP => 10,
        _ => 3,
    }
}

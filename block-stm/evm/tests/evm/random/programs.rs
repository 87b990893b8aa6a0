//! Generated contracts whose accesses depend on what they read.

use crate::support::asm::{self, Code, op};
use crate::support::*;
use fastrand::Rng;

/// Contracts use the slots below this, and answer the selectors below it.
pub(super) const SLOTS: u64 = 3;

pub(super) struct Programs<'a> {
    pub(super) rng: &'a mut Rng,
    pub(super) fork: Fork,
    pub(super) addresses: &'a [Address],
    /// Init code that can be deployed.
    pub(super) children: &'a [Code],
    pub(super) has_proofs: bool,
}

impl Programs<'_> {
    pub(super) fn contract(&mut self) -> Code {
        (0..SLOTS).fold(Code::default(), |code, selector| code + asm::on(selector, self.body()))
    }

    pub(super) fn init_code(&mut self) -> Code {
        let constructor = if self.rng.bool() { self.body() } else { Code::default() };
        let exit = asm::on(SLOTS - 1, op!(SELFDESTRUCT, self.address()));
        let runtime = if self.rng.u8(..6) == 0 { Code::default() } else { exit + self.body() };
        constructor + asm::deploying(&runtime)
    }

    fn body(&mut self) -> Code {
        (0..self.rng.u8(1..4)).fold(Code::default(), |code, _| code + self.statement())
    }

    fn statement(&mut self) -> Code {
        match self.rng.u8(..24) {
            0..=3 => op!(SSTORE, self.slot(), self.expression()),
            4 | 5 => asm::increment(self.slot()),
            6 => op!(SSTORE, self.slot(), self.rng.u64(..3)),
            7 => op!(SSTORE, self.slot(), op!(SUB, op!(SLOAD, self.slot()), self.amount())),
            8 | 9 => op!(LOG1, 0, 0, self.expression()),
            10 => op!(POP, self.expression()),
            11..=15 => op!(POP, self.call()),
            16 | 17 => op!(POP, self.creation()),
            18 => op!(SELFDESTRUCT, self.address()),
            19 if self.fork >= Fork::Byzantium => op!(REVERT, 0, 0),
            _ => asm::when(op!(AND, self.expression(), 1), self.statement()),
        }
    }

    fn expression(&mut self) -> Code {
        if self.has_proofs && self.rng.u8(..3) == 0 {
            return self.proof();
        }
        match self.rng.u8(..14) {
            0 | 1 => op!(BALANCE, self.address()),
            2 if self.fork >= Fork::Istanbul => op!(SELFBALANCE),
            3 | 4 if self.fork >= Fork::Constantinople => op!(EXTCODEHASH, self.address()),
            5 => op!(EXTCODESIZE, self.address()),
            6 => op!(EXTCODECOPY, self.address(), 0, 0, 32) + op!(MLOAD, 0),
            7 => self.call(),
            8 => self.creation(),
            9 => op!(ADD, self.expression(), self.expression()),
            10 => op!(ADD, op!(GAS), op!(BLOCKHASH, op!(SUB, op!(NUMBER), 1))),
            _ => op!(SLOAD, self.slot()),
        }
    }

    /// Whether it is valid often depends on the state, and sometimes the call itself is wrong.
    fn proof(&mut self) -> Code {
        // Of these only a KZG proof takes milliseconds when it is valid.
        let verifier = *Verifier::ALL.get(self.rng.usize(..24)).unwrap_or(&Verifier::Bn254);
        let flaw = match self.rng.u8(..4) {
            0 => op!(AND, op!(SLOAD, self.slot()), [2, 2, 2, 3][self.rng.usize(..4)]),
            _ => 0.into(),
        };
        match self.rng.u8(..48) {
            0 => return verify_two_pairs(flaw),
            1..4 => return multiply_generator(flaw, op!(SLOAD, self.slot()), 45_000),
            _ => {}
        }
        let (gas, bytes) = (verifier.gas(), verifier.input_bytes());
        let calls = [(gas - 1, bytes), (gas, bytes - 1), (200_000, 2 * bytes), (200_000, bytes)];
        let (gas, bytes) = *calls.get(self.rng.usize(..12)).unwrap_or(&(gas, bytes));
        verifier.input(flaw, op!(SLOAD, self.slot())) + verifier.call(gas, bytes)
    }

    fn call(&mut self) -> Code {
        let selector = op!(MSTORE, 0, self.rng.u64(..=SLOTS));
        let (gas, to) = ([0, 30_000, 90_000, 150_000][self.rng.usize(..4)], self.address());
        selector
            + match self.rng.u8(..8) {
                0 => op!(CALLCODE, gas, to, self.amount(), 0, 32, 0, 0),
                1 if self.fork >= Fork::Homestead => op!(DELEGATECALL, gas, to, 0, 32, 0, 0),
                2 if self.fork >= Fork::Byzantium => op!(STATICCALL, gas, to, 0, 32, 0, 0),
                _ => op!(CALL, gas, to, self.amount(), 0, 32, 0, 0),
            }
    }

    fn creation(&mut self) -> Code {
        let empty = Code::default();
        let init = self.rng.choice(self.children).unwrap_or(&empty);
        let value = self.rng.u64(..3) * 20;
        if self.fork >= Fork::Constantinople && self.rng.u8(..4) != 0 {
            asm::create2(init, value)
        } else {
            asm::create(init, value)
        }
    }

    fn slot(&mut self) -> Code {
        match self.rng.u8(..6) {
            0 => op!(MOD, op!(SLOAD, self.rng.u64(..SLOTS)), SLOTS),
            _ => self.rng.u64(..SLOTS).into(),
        }
    }

    fn amount(&mut self) -> Code {
        match self.rng.u8(..8) {
            0 | 1 => 0.into(),
            2 => op!(CALLVALUE),
            3 => op!(BALANCE, op!(ADDRESS)),
            _ => self.rng.u64(..60).into(),
        }
    }

    fn address(&mut self) -> Code {
        match self.rng.u8(..12) {
            0 => op!(COINBASE),
            1 => op!(ORIGIN),
            2 => op!(ADDRESS),
            3 => op!(CALLER),
            _ => self.addresses[self.rng.usize(..self.addresses.len())].into(),
        }
    }
}

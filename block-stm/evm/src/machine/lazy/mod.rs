//! Lazy storage: follows the value of a contended slot through the stack, so that a run which only
//! adds to it and compares it need not know it. `docs/lazy-storage.md` has the argument.
//!
//! The EVM always computes with the value that it saw. Beside its stack runs a shadow that marks
//! the words which would move with the slot; `algebra` says what each instruction needs of them.
//! While a slot is lazy, revm's journal holds a future of it: storing anything else makes it exact.

mod algebra;
mod laziness;
mod slots;

use algebra::Word;
use alloy_primitives::{Address, U256};
pub(crate) use laziness::{Laziness, NewSlot};
use revm::bytecode::opcode::{
    DUP1, DUP16, DUPN, EXCHANGE, JUMPI, OPCODE_INFO, POP, SSTORE, SWAP1, SWAP16, SWAPN,
};
use revm::state::EvmState;
use slots::SlotFuture;
pub(crate) use slots::{MAX_LAZY_SLOTS, Slots};
use std::mem;

/// Runs from the bottom of a frame's stack to its highest future.
type StackShadow = Vec<Option<SlotFuture>>;

#[derive(Default)]
pub(crate) struct Futures {
    pub(crate) slots: Slots,
    shadow: StackShadow,
    /// The shadows of the calling frames that have any, by depth.
    suspended: Vec<(usize, StackShadow)>,
}

impl Futures {
    pub(super) fn clear(&mut self) {
        let Self { slots, shadow, suspended } = self;
        slots.clear();
        shadow.clear();
        suspended.clear();
    }

    /// Whether the running frame has a future on its stack.
    #[inline]
    pub(super) fn is_live(&self) -> bool {
        !self.shadow.is_empty()
    }

    /// How many words of the stack reach up to its highest future.
    #[inline]
    pub(super) fn height(&self) -> usize {
        self.shadow.len()
    }

    /// The frame at `depth` starts or goes on.
    pub(super) fn enter(&mut self, depth: usize) {
        if let Some((_, shadow)) = self.suspended.pop_if(|(caller, _)| *caller == depth) {
            self.shadow = shadow;
            self.slots.has_settled = true;
            self.tidy();
        }
    }

    /// The frame at `depth` ends, or calls another.
    pub(super) fn leave(&mut self, depth: usize, goes_on: bool) {
        if goes_on && self.is_live() {
            self.suspended.push((depth, mem::take(&mut self.shadow)));
        }
        self.shadow.clear();
    }

    /// `SLOAD` has left the slot's value on top of a stack of `height`.
    pub(super) fn loaded(&mut self, address: &Address, slot: &U256, height: usize) {
        let future = self.slots.find(address, slot);
        self.put(height - 1, future);
    }

    /// Takes note of `SSTORE` on `stack` before it runs.
    pub(super) fn store(&mut self, address: &Address, stack: &[U256], journal: &EvmState) {
        let [.., value, slot] = stack else { return };
        let key = self.take(stack.len() - 1);
        key.into_iter().for_each(|future| self.slots.make_exact(future));
        let (stored, target) = (self.take(stack.len() - 2), self.slots.find(address, slot));
        let held = || journal.get(address)?.storage.get(slot);
        match target.filter(|_| stored == target).and_then(|future| Some((future, held()?))) {
            // The gas and the refund depend on which of the original, present and new value are equal,
            // and which are zero. All three shift together, so only being zero needs a constraint.
            Some((future, held)) => {
                for value in [held.original_value, held.present_value, *value] {
                    algebra::compare(&mut self.slots, value, future, U256::ZERO);
                }
            }
            None => stored.into_iter().chain(target).for_each(|it| self.slots.make_exact(it)),
        }
        self.tidy();
    }

    /// Takes note of any other instruction on `stack` before it runs. If it fails, so does the
    /// frame, and the shadow goes with it.
    #[inline(always)]
    pub(super) fn step(&mut self, opcode: u8, stack: &[U256]) {
        let (top, deepest) =
            (stack.len().wrapping_sub(1), stack.len().wrapping_sub(inputs(opcode)));
        match (opcode, self.shadow.get(deepest).copied()) {
            // How deep these reach is in the code, not in the table.
            (DUPN | SWAPN | EXCHANGE, _) => self.slots.make_all_exact(),
            (SSTORE, _) | (_, None) => return,
            (DUP1..=DUP16, Some(copied)) => return self.put(top + 1, copied),
            (SWAP1..=SWAP16, Some(lower)) => {
                self.shadow[deepest] = self.take(top);
                self.put(top, lower);
            }
            (POP, _) => self.shadow[deepest] = None,
            _ => self.compute(opcode, stack, deepest),
        }
        self.tidy();
    }

    /// Follows an instruction that does more than move words. `deepest` is the position of its last
    /// operand, and of its result.
    #[inline(never)]
    fn compute(&mut self, opcode: u8, stack: &[U256], deepest: usize) {
        let top = stack.len() - 1;
        let result = match (opcode, &stack[deepest..]) {
            (JUMPI, &[condition, _]) => {
                self.take(top).into_iter().for_each(|target| self.slots.make_exact(target));
                if let Some(future) = self.take(deepest) {
                    algebra::compare(&mut self.slots, condition, future, U256::ZERO);
                }
                None
            }
            (_, &[value]) => {
                self.take(top).and_then(|it| algebra::unary(&mut self.slots, opcode, value, it))
            }
            (_, &[b, a]) => {
                let a = Word { value: a, future: self.take(top) };
                let b = Word { value: b, future: self.take(deepest) };
                algebra::binary(&mut self.slots, opcode, a, b)
            }
            _ => {
                self.shadow.drain(deepest..).flatten().for_each(|it| self.slots.make_exact(it));
                None
            }
        };
        self.put(deepest, result);
    }

    #[inline(always)]
    fn take(&mut self, position: usize) -> Option<SlotFuture> {
        self.shadow.get_mut(position)?.take()
    }

    /// The place must be vacant.
    #[inline(always)]
    fn put(&mut self, position: usize, future: Option<SlotFuture>) {
        if future.is_some() {
            while self.shadow.len() <= position {
                self.shadow.push(None);
            }
            self.shadow[position] = future;
        }
    }

    /// Forgets the futures of exact slots, and ends the shadow at its highest future.
    #[inline(always)]
    fn tidy(&mut self) {
        if self.slots.has_settled {
            self.forget_settled();
        }
        while self.shadow.pop_if(|place| place.is_none()).is_some() {}
    }

    #[inline(never)]
    fn forget_settled(&mut self) {
        self.slots.has_settled = false;
        for place in &mut self.shadow {
            *place = place.filter(|&future| self.slots.is_live(future));
        }
    }
}

/// How many words of the stack `opcode` needs.
#[inline(always)]
pub(super) fn inputs(opcode: u8) -> usize {
    static INPUTS: [u8; 256] = {
        let (mut inputs, mut opcode) = ([0; 256], 0);
        while opcode < inputs.len() {
            if let Some(info) = &OPCODE_INFO[opcode] {
                inputs[opcode] = info.inputs();
            }
            opcode += 1;
        }
        inputs
    };
    INPUTS[usize::from(opcode)].into()
}

//! The loop's place in the code, and its fuel.
//!
//! A step is given the cursor by value and returns the next one, so a step that is not taken leaves
//! it as it was.

/// A place in the code.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'c> {
    pub(super) opcode: u8,
    /// The code behind the opcode.
    pub(super) rest: &'c [u8],
    /// The gas that the loop may still spend.
    pub(super) fuel: u64,
}

/// The eight bytes of code behind an opcode, the first in the lowest bits. They are loaded before the
/// loop branches on the opcode, so after a mispredicted branch the next one is already in a register.
#[derive(Clone, Copy)]
pub(super) struct Lookahead(u64);

impl<'c> Cursor<'c> {
    #[inline(always)]
    pub(super) fn at(code: &'c [u8], pc: usize, fuel: u64) -> Option<Self> {
        let (&opcode, rest) = code.get(pc..)?.split_first()?;
        Some(Self { opcode, rest, fuel })
    }

    /// The last eight bytes of the code have too few behind them, and are left to revm.
    #[inline(always)]
    pub(super) fn look_ahead(self) -> Option<Lookahead> {
        Some(Lookahead(u64::from_le_bytes(*self.rest.first_chunk()?)))
    }

    #[inline(always)]
    pub(super) fn pay(self, gas: u64) -> Option<Self> {
        Some(Self { fuel: self.fuel.checked_sub(gas)?, ..self })
    }

    /// Moves past the opcode and `skipped` more bytes, which are fewer than eight.
    #[inline(always)]
    pub(super) fn pass(self, ahead: Lookahead, skipped: u32) -> Self {
        Self { opcode: ahead.byte(skipped), rest: &self.rest[skipped as usize + 1..], ..self }
    }
}

impl Lookahead {
    #[inline(always)]
    pub(super) fn byte(self, position: u32) -> u8 {
        (self.0 >> (8 * position)) as u8
    }

    /// The big-endian number in the `width` bytes from `position` on. `width` is not zero.
    #[inline(always)]
    pub(super) fn number(self, position: u32, width: u32) -> u64 {
        (self.0 >> (8 * position)).swap_bytes() >> (u64::BITS - 8 * width)
    }

    /// How many times `byte` stands at the start, up to seven.
    #[inline(always)]
    pub(super) fn count_leading(self, byte: u8) -> u32 {
        ((self.0 ^ u64::from_le_bytes([byte; 8])) | 1 << 56).trailing_zeros() / 8
    }

    /// Whether the bytes equal `pattern` wherever that has one.
    #[inline(always)]
    pub(super) fn matches(self, pattern: [Option<u8>; 8]) -> bool {
        let mask = u64::from_le_bytes(pattern.map(|byte| byte.map_or(0, |_| u8::MAX)));
        self.0 & mask == u64::from_le_bytes(pattern.map(Option::unwrap_or_default))
    }
}

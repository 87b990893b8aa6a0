//! What the instructions compute from their operands. The short ones are written out by limbs, since
//! the compiler would not inline ruint's into so large a loop.

use alloy_primitives::U256;
use revm::bytecode::opcode::{ADD, AND, GT, LT, OR, SGT, SLT, SUB, XOR};

/// `a` is the top of the stack.
#[inline(always)]
pub(super) fn binary<const OPCODE: u8>(a: U256, b: U256) -> Option<U256> {
    const SIGN: U256 = U256::from_limbs([0, 0, 0, 1 << 63]);
    Some(match OPCODE {
        ADD => add(a, b),
        SUB => subtract(a, b).0,
        LT => flag(subtract(a, b).1),
        GT => flag(subtract(b, a).1),
        SLT => flag(subtract(a ^ SIGN, b ^ SIGN).1),
        SGT => flag(subtract(b ^ SIGN, a ^ SIGN).1),
        AND => a & b,
        OR => a | b,
        XOR => a ^ b,
        _ => return None,
    })
}

#[inline(always)]
fn add(a: U256, b: U256) -> U256 {
    let (a, b) = (a.into_limbs(), b.into_limbs());
    let (first, carry) = a[0].overflowing_add(b[0]);
    let (second, carry) = a[1].carrying_add(b[1], carry);
    let (third, carry) = a[2].carrying_add(b[2], carry);
    U256::from_limbs([first, second, third, a[3].carrying_add(b[3], carry).0])
}

/// The difference, and whether `a` is less than `b`.
#[inline(always)]
fn subtract(a: U256, b: U256) -> (U256, bool) {
    let (a, b) = (a.into_limbs(), b.into_limbs());
    let (first, borrow) = a[0].overflowing_sub(b[0]);
    let (second, borrow) = a[1].borrowing_sub(b[1], borrow);
    let (third, borrow) = a[2].borrowing_sub(b[2], borrow);
    let (fourth, borrow) = a[3].borrowing_sub(b[3], borrow);
    (U256::from_limbs([first, second, third, fourth]), borrow)
}

#[cold]
#[inline(never)]
pub(super) fn multiply([b, a]: &mut [U256; 2]) {
    *b = a.wrapping_mul(*b);
}

/// Before there were shifts, compilers reached a packed field by dividing by a power of two.
#[cold]
#[inline(never)]
pub(super) fn divide([divisor, dividend]: &mut [U256; 2]) {
    *divisor = match logarithm(*divisor) {
        Some(bits) => *dividend >> bits,
        None => dividend.checked_div(*divisor).unwrap_or_default(),
    };
}

/// Before there were shifts, compilers made masks and positions as powers of 2 and of 256.
#[cold]
#[inline(never)]
pub(super) fn exponentiate([exponent, base]: &mut [U256; 2]) {
    *exponent = match logarithm(*base).zip(small(*exponent)) {
        Some((bits, exponent)) => U256::ONE << bits.saturating_mul(exponent),
        None => base.pow(*exponent),
    };
}

/// The logarithm to base two, if that is a whole number.
#[inline(always)]
fn logarithm(word: U256) -> Option<usize> {
    is_zero(word & subtract(word, U256::ONE).0)
        .then(|| word.trailing_zeros())
        .filter(|&bits| bits < 256)
}

#[cold]
#[inline(never)]
pub(super) fn remainder([divisor, dividend]: &mut [U256; 2]) {
    *divisor = dividend.checked_rem(*divisor).unwrap_or_default();
}

#[cold]
#[inline(never)]
pub(super) fn add_modulo([modulus, b, a]: &mut [U256; 3]) {
    *modulus = a.add_mod(*b, *modulus);
}

#[cold]
#[inline(never)]
pub(super) fn multiply_modulo([modulus, b, a]: &mut [U256; 3]) {
    *modulus = a.mul_mod(*b, *modulus);
}

#[cold]
#[inline(never)]
pub(super) fn extend_sign([word, byte]: &mut [U256; 2]) {
    if let Some(unused @ 1..) = small(*byte).map(|byte| 8 * 31_usize.saturating_sub(byte)) {
        *word = (*word << unused).arithmetic_shr(unused);
    }
}

#[cold]
#[inline(never)]
pub(super) fn shift_left([word, bits]: &mut [U256; 2]) {
    *word = small(*bits).map_or(U256::ZERO, |bits| *word << bits);
}

#[cold]
#[inline(never)]
pub(super) fn shift_right([word, bits]: &mut [U256; 2]) {
    *word = small(*bits).map_or(U256::ZERO, |bits| *word >> bits);
}

#[inline(always)]
pub(super) fn flag(is_true: bool) -> U256 {
    U256::from_limbs([is_true.into(), 0, 0, 0])
}

#[inline(always)]
pub(super) fn is_zero(word: U256) -> bool {
    let [a, b, c, d] = word.into_limbs();
    a | b | c | d == 0
}

#[inline(always)]
pub(super) fn small(word: U256) -> Option<usize> {
    let [low, a, b, c] = word.into_limbs();
    usize::try_from(low).ok().filter(|_| a | b | c == 0)
}

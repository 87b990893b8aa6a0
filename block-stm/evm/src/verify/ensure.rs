//! The comparisons that the rules are made of. Each gives the violation that names its field.

use super::Violation;
use alloy_primitives::{B256, U256};

pub(super) type Checked = Result<(), Violation>;

pub(super) fn ensure(holds: bool, violation: Violation) -> Checked {
    if holds { Ok(()) } else { Err(violation) }
}

pub(super) fn same_hash(field: &'static str, found: B256, expected: B256) -> Checked {
    ensure(found == expected, Violation::WrongHash { field, found, expected })
}

pub(super) fn same_number(field: &'static str, found: u64, expected: impl Into<u128>) -> Checked {
    let (found, expected) = (U256::from(found), U256::from(expected.into()));
    ensure(found == expected, Violation::WrongNumber { field, found, expected })
}

pub(super) fn at_most(field: &'static str, found: u64, max: u64) -> Checked {
    ensure(found <= max, Violation::TooHigh { field, found, max })
}

pub(super) fn at_least(field: &'static str, found: u64, min: u64) -> Checked {
    ensure(found >= min, Violation::TooLow { field, found, min })
}

/// Checks that a field that depends on the fork is there exactly if it is `expected`, and then
/// gives both values.
pub(super) fn both<F, E>(
    field: &'static str,
    found: Option<F>,
    expected: Option<E>,
) -> Result<Option<(F, E)>, Violation> {
    match (found, expected) {
        (None, Some(_)) => Err(Violation::Missing { field }),
        (Some(_), None) => Err(Violation::Premature { field }),
        (found, expected) => Ok(found.zip(expected)),
    }
}

pub(super) fn same_optional_hash(
    field: &'static str,
    found: Option<B256>,
    expected: Option<B256>,
) -> Checked {
    both(field, found, expected)?.map_or(Ok(()), |(found, hash)| same_hash(field, found, hash))
}

pub(super) fn same_optional_number(
    field: &'static str,
    found: Option<u64>,
    expected: Option<impl Into<u128>>,
) -> Checked {
    both(field, found, expected)?.map_or(Ok(()), |(found, value)| same_number(field, found, value))
}

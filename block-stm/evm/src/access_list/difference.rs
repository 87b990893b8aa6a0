//! The first entry in which an access list differs from the true one.

use crate::AccessListError;
use alloy_eips::eip7928::{AccountChanges, SlotChanges};
use alloy_primitives::Address;
use std::ptr;

pub(crate) fn compare(
    given: &[AccountChanges],
    built: &[AccountChanges],
) -> Result<(), AccessListError> {
    if ptr::eq(given, built) {
        return Ok(());
    }
    let (address, problem) = match first_difference(given, built) {
        (None, None) => return Ok(()),
        (Some(given), Some(built)) if given.address == built.address => {
            (given.address, within(given, built))
        }
        (Some(given), built) if built.is_none_or(|built| given.address < built.address) => {
            (given.address, "is not accessed by the block, or is out of order".to_owned())
        }
        (given, built) => {
            let address = built.or(given).map_or(Address::ZERO, |account| account.address);
            (address, "is missing, or is out of order".to_owned())
        }
    };
    Err(AccessListError { address, problem })
}

fn within(given: &AccountChanges, built: &AccountChanges) -> String {
    let slots = || match first_difference(&given.storage_changes, &built.storage_changes) {
        (Some(given), Some(built)) if given.slot == built.slot => {
            let field = format!("change of slot {:#x}", given.slot);
            differ(&field, &given.changes, &built.changes, |it| {
                format!("{:#x} at index {}", it.new_value, it.block_access_index)
            })
        }
        _ => differ(
            "changed slot",
            &given.storage_changes,
            &built.storage_changes,
            |it: &SlotChanges| format!("{:#x}", it.slot),
        ),
    };
    slots()
        .or_else(|| {
            differ("read slot", &given.storage_reads, &built.storage_reads, |slot| {
                format!("{slot:#x}")
            })
        })
        .or_else(|| {
            differ("balance", &given.balance_changes, &built.balance_changes, |it| {
                format!("{} at index {}", it.post_balance, it.block_access_index)
            })
        })
        .or_else(|| {
            differ("nonce", &given.nonce_changes, &built.nonce_changes, |it| {
                format!("{} at index {}", it.new_nonce, it.block_access_index)
            })
        })
        .or_else(|| {
            differ("code", &given.code_changes, &built.code_changes, |it| {
                format!(
                    "hashed {} at index {}",
                    alloy_primitives::keccak256(it.new_code()),
                    it.block_access_index
                )
            })
        })
        .unwrap_or_else(|| "differs".to_owned())
}

fn differ<T: PartialEq>(
    field: &str,
    given: &[T],
    built: &[T],
    show: impl Fn(&T) -> String,
) -> Option<String> {
    match first_difference(given, built) {
        (None, None) => None,
        (Some(given), None) => Some(format!("has a surplus {field}: {}", show(given))),
        (None, Some(built)) => Some(format!("lacks a {field}: {}", show(built))),
        (Some(given), Some(built)) => {
            Some(format!("has the {field} {}, but should have {}", show(given), show(built)))
        }
    }
}

/// What the two lists hold at the first place where they differ; nothing if they are equal.
fn first_difference<'a, T: PartialEq>(
    given: &'a [T],
    built: &'a [T],
) -> (Option<&'a T>, Option<&'a T>) {
    let place = given.iter().zip(built).take_while(|(given, built)| given == built).count();
    (given.get(place), built.get(place))
}

//! The start of the critical path, as a table.

use super::parts::hex;
use crate::analysis::{
    structure::Structure,
    text::{self, grouped},
};
use maud::{Markup, html};

/// The steps that are listed, and the keys that are named for each.
const STEPS: usize = 40;
const KEYS: usize = 3;

/// Why `tx` waits for `on`.
pub(super) fn causes(structure: &Structure, on: u32, tx: u32) -> String {
    text::some_of(structure.keys_between(on, tx).map(|key| key.brief()), KEYS)
}

pub(super) fn table(structure: &Structure) -> Markup {
    let txs = &structure.critical_path.txs;
    html! {
        details {
            summary {
                "The critical path, step by step"
                @if txs.len() > STEPS { " (the first " (STEPS) " of " (grouped(txs.len())) ")" }
            }
            table {
                tr {
                    th.n { "Transaction" } th { "Hash" } th { "Sent to" } th.n { "Gas" }
                    th { "Waits for the one above because of" }
                }
                @for (step, &tx) in txs.iter().enumerate().take(STEPS) {
                    @let (hash, to) = structure.transactions[tx as usize];
                    tr {
                        td.n { (tx) }
                        td { (hex(format!("{hash:#x}"))) }
                        td {
                            @if let Some(to) = to { (hex(format!("{to:#x}"))) }
                            @else { "a new contract" }
                        }
                        td.n { (grouped(structure.dag.gas[tx as usize])) }
                        td { @if step > 0 { (causes(structure, txs[step - 1], tx)) } }
                    }
                }
            }
        }
    }
}

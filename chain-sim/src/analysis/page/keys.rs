//! The tables of what is in the way, and of what no longer is.

use super::parts::hex;
use crate::analysis::{
    hot::Hot,
    key::Key,
    structure::Structure,
    text::{counted, grouped, some_of, times},
};
use maud::{Markup, html};

/// How many transactions and sharers a row names.
const NAMED: usize = 4;

pub(super) fn hot(structure: &Structure) -> Markup {
    let spots = &structure.hot;
    html! {
        section.hot {
            h2 { "What is in the way" }
            @if spots.hot_keys.is_empty() {
                p { "Nothing: no transaction needs what another one changes." }
            } @else {
                p {
                    "A " b { "hot key" } " is a storage slot or an account that one transaction "
                    "changes and a later one needs. They are ranked by how far the limit of "
                    (times(structure.max_speedup)) " would rise if nothing waited for that key. "
                    "Where several keys cause the same waits, only removing all of them helps."
                    @if structure.critical_path.txs.len() == 1 {
                        " Here no key gains anything, since one transaction alone takes at least "
                        "as long as any chain. These cause the most waits."
                    }
                }
                table.keys {
                    tr { th { "Contract or account" } th { "Slot" } (headings("keys")) }
                    @for hot in &spots.hot_keys {
                        tr {
                            td { code { (format!("{:#x}", hot.cause.address)) } }
                            td { @match hot.cause.slot {
                                Some(slot) => (hex(format!("{slot:#x}"))),
                                None => span title="Its balance, nonce, code or existence" {
                                    "the account"
                                },
                            } }
                            (cells(hot, "key", Key::brief))
                        }
                    }
                }
                p { "The same for whole contracts, each with all of its slots:" }
                table.contracts {
                    tr { th { "Contract or account" } (headings("contracts")) }
                    @for hot in &spots.hot_contracts {
                        tr {
                            td { code { (format!("{:#x}", hot.cause.address)) } }
                            (cells(hot, "contract", |other| format!("{:#x}", other.address)))
                        }
                    }
                }
                @if !spots.ranking_complete {
                    p.note {
                        "There were too many keys to try. One that is not listed may gain more."
                    }
                }
            }
        }
    }
}

fn headings(others: &str) -> Markup {
    html! {
        th.n { "Limit without it" }
        th { "…and without the " (others) " behind the same waits" }
        th.n { "Steps on the critical path" }
        th { "Transactions" }
    }
}

fn cells<T>(hot: &Hot<T>, other: &str, name: impl Fn(&T) -> String) -> Markup {
    html! {
        td.n {
            @if hot.gain > 1.0 { b { (times(hot.max_speedup_without)) } }
            @else { span.note { "no gain" } }
        }
        td {
            @if !hot.shared_with.is_empty() {
                b { (times(hot.max_speedup_without_all)) } " "
                abbr.note title=(some_of(hot.shared_with.iter().map(name), NAMED)) {
                    (counted(hot.shared_with.len(), &format!("more {other}")))
                }
            }
        }
        td.n { (grouped(hot.critical)) }
        td { (some_of(hot.txs.iter(), NAMED)) }
    }
}

pub(super) fn commuted(structure: &Structure) -> Markup {
    let commuted = &structure.commuted;
    let kinds = [
        (&commuted.fees, "Fees", "Transactions pay the same block producer"),
        (&commuted.nonces, "Nonces", "One sender sends several transactions"),
        (&commuted.balances, "Balances", "Ether moves in or out of the same account"),
        (&commuted.lazy_slots, "Lazy slots", "A counter or a token balance is only added to"),
    ];
    let kinds = kinds.into_iter().filter(|(removed, ..)| removed.conflicts > 0);
    html! {
        section.commuted {
            h2 { "Conflicts that are already gone" }
            @if commuted.conflicts() == 0 {
                p { "None: nothing in this block commutes." }
            } @else {
                p {
                    "Additions give the same sum in any order: they " b { "commute" } ", so the "
                    "engine lets them run side by side. That removed "
                    (counted(commuted.conflicts(), "conflict")) " here. "
                    "With them the limit would be "
                    b { (times(commuted.max_speedup_if_kept)) } ", not "
                    (times(structure.max_speedup)) "."
                }
                table {
                    tr {
                        th { "Kind" } th { "What happens" } th.n { "Conflicts" }
                        th.n { "Limit if these had to wait" } th { "Most of them on" }
                    }
                    @for (removed, name, what) in kinds {
                        tr {
                            td { (name) } td { (what) }
                            td.n { (grouped(removed.conflicts)) }
                            td.n { (times(removed.max_speedup_if_kept)) }
                            td { @for busy in &removed.keys { div {
                                code title=(busy.key) { (busy.key.brief()) }
                                " (" (grouped(busy.conflicts)) ")"
                            } } }
                        }
                    }
                }
            }
        }
    }
}

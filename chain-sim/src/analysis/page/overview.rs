//! The sortable table of all blocks, which leads to each.

use crate::analysis::{
    Report,
    obstacle::Obstacle,
    report::Findings,
    text::{self, counted, grouped, printable, times},
};
use maud::{Markup, html};

const NUMBERS: [&str; 7] =
    ["Block", "Transactions", "Gas", "Edges", "Measured", "Limit", "16 cores, simulated"];

pub(super) fn section(report: &Report) -> Markup {
    let number = |value: f64, shown: String| html! { td.n data-value=(value) { (shown) } };
    html! {
        section #overview {
            h1 { "Parallelism of " (counted(report.blocks.len(), "block")) }
            p {
                "Speed-ups are over running one transaction after another. " b { "Measured" }
                " is Block-STM on " (counted(report.settings.threads.get(), "thread"))
                " of this machine. " b { "Edges" } " say which transaction waits for which, "
                "and the "
                b { "limit" } " is the most that they allow on any number of cores, if time goes "
                "by gas. Click a heading to sort, or a block to see where its parallelism goes."
            }
            table.sortable {
                thead { tr {
                    @for heading in NUMBERS { th.n { button { (heading) } } }
                    th { button { "In the way" } }
                    th.n { button { "Limit without it" } }
                } }
                tbody { @for (place, block) in report.blocks.iter().enumerate() { tr {
                    td.n data-value=(block.number) {
                        a href={ "#block-" (place) } title=(printable(&block.path)) {
                            (block.number)
                        }
                    }
                    (number(block.txs as f64, grouped(block.txs)))
                    (number(block.gas_used as f64, text::gas(block.gas_used as f64)))
                    @if let Some(findings) = &block.findings {
                        @let Findings { measured, prediction, structure, .. } = findings;
                        (number(structure.edges as f64, grouped(structure.edges)))
                        @for factor in [*measured, structure.max_speedup, prediction.predicted[&16]] {
                            @if block.txs == 0 { td {} } @else { (number(factor, times(factor))) }
                        }
                        @let obstacle = Obstacle::of(structure);
                        td.obstacle data-value=(obstacle) { (obstacle) }
                        @if let Some(limit) = obstacle.limit_without() {
                            (number(limit, times(limit)))
                        } @else { td {} }
                    } @else { td {} td {} td {} td {} td.invalid { "Invalid block" } td {} }
                } } }
            }
        }
    }
}

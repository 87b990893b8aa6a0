//! The happens-before graph, with each transaction as long as its gas and as early as it can start.

use super::{
    axis,
    drawing::{Drawing, LEFT, PITCH, Piece, WIDTH, middle},
    parts::legend,
    rows::{Row, Rows},
    steps,
};
use crate::analysis::{
    structure::Structure,
    text::{self, counted, grouped},
};
use maud::{Markup, html};

const ROWS: usize = 18;

/// The marker that all graphs of a page use.
pub(super) fn arrowheads() -> Markup {
    html! {
        svg.definitions {
            marker #arrow viewBox="0 0 6 6" refX="5" refY="3"
                markerWidth="6" markerHeight="6" orient="auto" {
                path d="M0 0L6 3L0 6z" {}
            }
        }
    }
}

pub(super) fn section(structure: &Structure) -> Markup {
    let Rows { rows, others, independent, starts } = Rows::new(structure, ROWS);
    let drawing = Drawing { structure, starts: &starts };
    let pieces =
        Vec::from_iter(rows.iter().enumerate().flat_map(|(at, row)| drawing.split(at, row)));
    let has_others = !others.is_empty();
    let mut folded = vec![(others, "in other chains"), (independent, "independent")];
    folded.retain(|(txs, _)| !txs.is_empty());
    let bottom = (rows.len() + folded.len()) * PITCH + 4;
    let (arrows, left_out) = drawing.arrows(&pieces);
    html! {
        section.graph {
            h2 { "Who waits for whom" }
            p {
                "The happens-before graph, laid out as if there were a core for every transaction. "
                "A box is a transaction, with its number in the block, as long as the gas that it "
                "uses. It waits for the box before it in its row, and for any arrow that leads to "
                "it. The longest chain is the " b { "critical path" } ". "
                "Point at a box for details."
            }
            (legend([
                ("critical", html! { "Critical path" }),
                ("linked", html! { "Other chains" }),
                ("folded", html! { "Many transactions, folded into one box" }),
            ]))
            svg viewBox={ "0 0 " (LEFT + WIDTH + 40.0) " " (bottom + 20) }
                role="img" aria-label="The happens-before graph" {
                @for gas in axis::marks(structure.critical_path.gas) {
                    (axis::mark(&format!("{:.1}", drawing.x(gas as u64)), bottom, &text::gas(gas)))
                }
                @for (at, row) in rows.iter().enumerate() { (name(at, &row_name(at, row))) }
                @for piece in &pieces { (drawing.piece(piece)) }
                @for (at, (txs, what)) in (rows.len()..).zip(&folded) {
                    (name(at, &format!("{} {what}", grouped(txs.len()))))
                    (drawing.piece(&Piece { row: at, txs, is_chain: false }))
                }
                @for arrow in arrows { (arrow) }
            }
            p.note {
                "The graph has " (counted(structure.edges, "edge")) "."
                @if has_others { " Those of the other chains are not drawn." }
                @if left_out > 0 {
                    " Of the arrows between these rows, " (grouped(left_out)) " are left out."
                }
                " " code { "--dot" } " writes it in full."
            }
            (steps::table(structure))
        }
    }
}

fn row_name(at: usize, row: &Row) -> String {
    match (at, row) {
        (0, _) => format!("Critical path of {}", grouped(row.txs().len())),
        (_, Row::Siblings(txs)) => format!("{} side by side", grouped(txs.len())),
        (_, Row::Chain(txs)) if txs.len() == 1 => format!("Transaction {}", txs[0]),
        (_, Row::Chain(txs)) => format!("Chain of {}", grouped(txs.len())),
    }
}

fn name(row: usize, name: &str) -> Markup {
    html! { text.name x=(LEFT - 10.0) y=(middle(row)) { (name) } }
}

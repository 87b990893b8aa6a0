//! The boxes and the arrows of the happens-before graph.

use super::{rows::Row, steps::causes};
use crate::analysis::{
    structure::Structure,
    text::{self, counted, grouped},
};
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};

/// The most arrows between rows.
const ARROWS: usize = 40;
/// The edges that a box's details name.
const WAITS: usize = 3;
/// In pixels: the room for the rows' names, the critical path, and the height of a row.
pub(super) const LEFT: f64 = 190.0;
pub(super) const WIDTH: f64 = 860.0;
pub(super) const PITCH: usize = 28;
/// Neighbours that are narrower than this become one box.
const NARROW: f64 = 9.0;
const LETTER: f64 = 6.6;

/// Transactions that are drawn as one box.
pub(super) struct Piece<'a> {
    pub(super) row: usize,
    pub(super) txs: &'a [u32],
    pub(super) is_chain: bool,
}

pub(super) struct Drawing<'a> {
    pub(super) structure: &'a Structure,
    pub(super) starts: &'a [u64],
}

pub(super) fn middle(row: usize) -> usize {
    row * PITCH + PITCH / 2 + 2
}

impl Drawing<'_> {
    pub(super) fn x(&self, gas: u64) -> f64 {
        LEFT + WIDTH * gas as f64 / self.structure.critical_path.gas.max(1) as f64
    }

    fn left(&self, tx: u32) -> f64 {
        self.x(self.starts[tx as usize])
    }

    fn right(&self, tx: u32) -> f64 {
        self.x(self.starts[tx as usize] + self.structure.dag.gas[tx as usize])
    }

    pub(super) fn split<'a>(&self, at: usize, row: &'a Row) -> Vec<Piece<'a>> {
        let is_narrow = |tx| self.right(tx) - self.left(tx) < NARROW;
        let joins = |&a: &u32, &b: &u32| {
            is_narrow(a) && is_narrow(b) && self.left(b) - self.right(a) < NARROW
        };
        match row {
            Row::Siblings(txs) => vec![Piece { row: at, txs, is_chain: false }],
            Row::Chain(txs) => {
                txs.chunk_by(joins).map(|txs| Piece { row: at, txs, is_chain: true }).collect()
            }
        }
    }

    pub(super) fn piece(&self, &Piece { row, txs, is_chain }: &Piece<'_>) -> Markup {
        let left = txs.iter().map(|&tx| self.left(tx)).fold(f64::MAX, f64::min);
        let right = txs.iter().map(|&tx| self.right(tx)).fold(left + 4.0, f64::max);
        let gas: u64 = txs.iter().map(|&tx| self.structure.dag.gas[tx as usize]).sum();
        let (label, mut details) = match txs {
            [tx] => (tx.to_string(), format!("Transaction {tx}")),
            _ if is_chain => (format!("{} in a row", grouped(txs.len())), listed(txs)),
            _ => (counted(txs.len(), "transaction"), listed(txs)),
        };
        details += &format!("\n{}", text::gas(gas as f64));
        if let [tx] = *txs {
            for &on in self.structure.schedule.dependencies(tx as usize).iter().rev().take(WAITS) {
                details += &format!("\nWaits for {on}: {}", causes(self.structure, on, tx));
            }
        }
        let class = match (row, is_chain) {
            (_, false) => "folded",
            (0, _) => "critical",
            _ => "linked",
        };
        let (width, y) = (right - left, middle(row));
        let tip = if is_chain { (width / 3.0).min(6.0) } else { 0.0 };
        let outline =
            format!("M{left:.1} {}h{:.1}l{tip:.1} 9l-{tip:.1} 9H{left:.1}z", y - 9, width - tip);
        html! {
            path class=(class) d=(outline) { title { (details) } }
            @if label.len() as f64 * LETTER + tip < width {
                @let x = left + (width - tip / 2.0) / 2.0;
                text.label x=(format!("{x:.1}")) y=(y) { (label) }
            }
        }
    }

    /// One arrow for each pair of boxes with an edge, unless they touch, and the number that are
    /// over the limit. Those that hold their transaction up come first.
    pub(super) fn arrows(&self, pieces: &[Piece<'_>]) -> (Vec<Markup>, usize) {
        let drawn = pieces.iter().enumerate();
        let drawn = drawn.flat_map(|(at, piece)| piece.txs.iter().map(move |&tx| (tx, at)));
        let piece_of = BTreeMap::from_iter(drawn);
        let mut edges = Vec::new();
        for (&tx, &to) in &piece_of {
            let sources = self.structure.schedule.dependencies(tx as usize).iter();
            edges.extend(sources.filter_map(|&on| Some((on, tx, *piece_of.get(&on)?, to))));
        }
        let slack = |on, tx| self.left(tx) - self.right(on);
        edges.retain(|&(on, tx, from, to)| {
            pieces[from].row != pieces[to].row || (from + 1 == to && slack(on, tx) >= NARROW)
        });
        edges.sort_by(|a, b| slack(a.0, a.1).total_cmp(&slack(b.0, b.1)));
        let mut joined = BTreeSet::new();
        edges.retain(|&(.., from, to)| joined.insert((from, to)));
        let arrow = |&(on, tx, from, to): &(u32, u32, usize, usize)| {
            let (x, y) = (self.right(on), middle(pieces[from].row));
            let (end, end_y) = (self.left(tx), middle(pieces[to].row));
            let course = if y == end_y {
                format!("M{x:.1} {y}H{end:.1}")
            } else {
                format!("M{x:.1} {y}C{:.1} {y} {:.1} {end_y} {end:.1} {end_y}", x + 8.0, end - 26.0)
            };
            let why = causes(self.structure, on, tx);
            html! { path.arrow d=(course) { title { (tx) " waits for " (on) ": " (why) } } }
        };
        let (along, across): (Vec<_>, Vec<_>) =
            edges.iter().partition(|&&(.., from, to)| pieces[from].row == pieces[to].row);
        let left_out = across.len().saturating_sub(ARROWS);
        (along.into_iter().chain(across.into_iter().take(ARROWS)).map(arrow).collect(), left_out)
    }
}

fn listed(txs: &[u32]) -> String {
    format!("Transactions {}", text::some_of(txs.iter(), 12))
}

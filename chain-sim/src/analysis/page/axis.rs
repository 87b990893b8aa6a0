//! What the graph and the timeline share: a scale from left to right, with marks at round numbers.

use maud::{Markup, html};
use plotters::coord::{ranged1d::Ranged, types::RangedCoordf64};

const MARKS: usize = 8;

/// Round numbers from 0 up to `end`.
pub(super) fn marks(end: u64) -> Vec<f64> {
    RangedCoordf64::from(0.0..end.max(1) as f64).key_points(MARKS)
}

/// A grid line at `x`, from the top down to its label at `bottom`.
pub(super) fn mark(x: &str, bottom: usize, label: &str) -> Markup {
    html! {
        line.grid x1=(x) x2=(x) y1="0" y2=(bottom) {}
        text.mark x=(x) y=(bottom + 14) { (label) }
    }
}
